/* What a meter does when it is given a command, or a new time. */
#include <math.h>

#include "model/param.h"
#include "sim/meter/archive.h"

static bool holds(const struct sim_meter *meter, const struct expr *expr)
{
    struct value value = sim_meter_eval(meter, expr);
    return value_is_true(&value);
}

static bool is_behind_archives(const struct sim_meter *meter, double time)
{
    struct value earliest = sim_meter_eval(meter, meter->profile.clock.earliest);
    return earliest.kind == VALUE_NUMBER && time <= earliest.number;
}

bool sim_meter_refuses_time(const struct sim_meter *meter, double time)
{
    const struct sim_clock *clock = &meter->profile.clock;
    return holds(meter, clock->refused) ||
           (!holds(meter, clock->gradual) && is_behind_archives(meter, time));
}

void sim_meter_take_time(struct sim_meter *meter, double time)
{
    struct value value = value_number(time);
    if (holds(meter, meter->profile.clock.gradual))
        meter->clock_owed_s = time - sim_meter_clock(meter);
    else
        sim_meter_put(meter, meter->model->clock, &value);
}

static void clear_archives(struct sim_meter *meter, const struct command *command)
{
    for (size_t i = 0; i < command->clear_count; i++) {
        const struct archive *archive = model_archive(meter->model, command->clears[i]);
        if (archive)
            sim_archive_clear(meter, archive);
    }
}

/* The clock runs by itself, so a time that an effect stores must move it. */
static void apply_effects(struct sim_meter *meter, const struct command *command)
{
    const struct param *clock = meter->model->clock;
    double before = clock ? values_get(meter->values, clock).number : 0;
    sim_meter_apply_effects(meter, command->name);
    double moved_s = clock ? values_get(meter->values, clock).number - before : 0;
    if (moved_s != 0)
        sim_meter_set_clock(meter, sim_meter_clock(meter) + moved_s);
}

void sim_meter_carry_out(struct sim_meter *meter, const struct command *command,
                         const struct value *argument)
{
    const struct clock_rules *rules = &meter->model->clock_rules;
    const struct sim_command *manner = &meter->profile.commands[command - meter->model->commands];
    bool sets_clock = command == rules->clearing && command->takes_value;
    if (!sets_clock || is_behind_archives(meter, argument->number))
        clear_archives(meter, command);
    if (command == rules->shift)
        sim_meter_set_clock(meter, sim_meter_clock(meter) + argument->number);
    if (sets_clock)
        sim_meter_take_time(meter, argument->number);
    if (manner->initialises)
        sim_meter_initialise(meter, command->target.level);
    if (command->resets_link)
        sim_meter_reset_link(meter);
    for (size_t i = 0; command == meter->model->commit && i < meter->profile.link.count; i++)
        sim_meter_follow(meter, meter->profile.link.items[i]);
    meter->variables[SIM_ARGUMENT] = *argument;
    apply_effects(meter, command);
    int64_t silent_until_us = meter->now_us + llround(manner->silent_s * 1e6);
    if (meter->silent_until_us < silent_until_us)
        meter->silent_until_us = silent_until_us;
    meter->changed = true;
}

enum status sim_meter_run(struct sim_meter *meter, const struct command *command,
                          const struct value *argument)
{
    size_t index = (size_t)(command - meter->model->commands);
    if (param_check_access(&command->target, meter->values, NULL) != STATUS_OK)
        return STATUS_DENIED;
    if (command->takes_value &&
        param_check_value(&command->target, meter->values, argument, NULL) != STATUS_OK)
        return STATUS_INVALID;
    if (meter->forgetful)
        return STATUS_OK;
    meter->command_runs[index]++;
    if (!meter->profile.commands[index].ignored)
        sim_meter_undertake(meter, (struct sim_task){.command = command, .argument = *argument});
    return STATUS_OK;
}
