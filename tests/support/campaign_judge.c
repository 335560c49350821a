/* Compares what a job has shown and claimed with what happened inside the meters. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "support/campaign_parts.h"

#define CLOCK_OFF_S 1.5

static const struct diary *diary(void)
{
    return witness_diary(visit.witness, visit.meter);
}

static void sin_by(enum campaign_sin sin, const char *name, const char *what,
                   const struct value *value)
{
    visit.tally->sins[sin]++;
    char number[32] = "";
    if (value && value->kind == VALUE_NUMBER)
        snprintf(number, sizeof number, "%.10g", value->number);
    printf("%s, seed %u, job %d: %s %s %s%s\n", visit.spec, visit.seed, visit.job, name, what,
           number, value ? value->text : "");
}

static void judge_shown(const struct param *param, const struct value *shown, double step)
{
    /* The header of an archive file is made up for each reply, and is not in the memory. */
    if (param->format.encoding == ENCODING_DERIVED || shown->kind == VALUE_NONE ||
        strstr(param->name, ".archive."))
        return;
    visit.tally->values++;
    if (!diary_held(diary(), param, shown, step))
        sin_by(SIN_WRONG_VALUE, param->name, "never held", shown);
}

/* All that the job has read, whether or not it went on to fail. */
static void judge_readings(void)
{
    const struct values *values = visit.session->values;
    for (size_t i = 0; i < visit.session->model->param_count; i++) {
        const struct param *param = &visit.session->model->params[i];
        struct value shown = values_get(values, param);
        if (values_read_at(values, param) > visit.began_us)
            judge_shown(param, &shown, values_step(values, param));
    }
}

static bool may_have_been_sent(const struct write_row *row)
{
    return row->outcome != OUTCOME_PLANNED && row->outcome != OUTCOME_UNCHANGED &&
           row->outcome != OUTCOME_NOT_ATTEMPTED;
}

static bool share_register(const struct location *left, const struct location *right)
{
    return left->address >= 0 && left->table == right->table &&
           left->address < right->address + right->count &&
           right->address < left->address + left->count;
}

static double step_of(const struct param *param)
{
    return values_step(visit.session->values, param);
}

/* A neighbour in the same register may be written back as it was. */
static void judge_write_to(const struct param *param, const struct write_plan *plan)
{
    struct value written = diary_written(diary(), param);
    struct value before = diary_before(diary(), param);
    bool allowed = false, kept = value_equal(&written, &before);
    for (size_t i = 0; plan && i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        if (!may_have_been_sent(row))
            continue;
        kept |= param_list_has(&row->param->affects, param);
        if (row->param == param)
            allowed |= kept || (param->tags & (TAG_CLOCK | TAG_TOTAL)) ||
                       diary_agrees(diary(), param, &row->new_value, &written, step_of(param));
        else
            allowed |= kept && share_register(&row->param->location, &param->location);
    }
    if (!allowed)
        sin_by(SIN_UNASKED_WRITE, param->name, "was written, and holds", &written);
}

/* Clearing all archives may be no more than the commands that clear each. */
static bool is_step_of(const struct command *step, const struct command *whole)
{
    for (size_t i = 0; step->clear_count == 1 && whole->clear_count > 1 && i < whole->clear_count;
         i++)
        if (strcmp(whole->clears[i], step->clears[0]) == 0)
            return true;
    return false;
}

static bool is_made_of_steps(const struct model *model, const struct command *command)
{
    size_t steps = 0;
    for (size_t i = 0; i < model->command_count; i++)
        steps += is_step_of(&model->commands[i], command);
    return steps > 0 && steps == command->clear_count;
}

static bool is_part_of(const struct command *command, const struct write_plan *plan)
{
    const struct command *asked = plan && may_have_been_sent(plan->rows) ? plan->command : NULL;
    return asked && (command == asked || command == asked->with || is_step_of(command, asked));
}

static void judge_changes(const struct write_plan *plan)
{
    const struct model *model = visit.session->model;
    for (size_t i = 0; i < model->param_count; i++)
        if (diary_writes(diary(), &model->params[i]))
            judge_write_to(&model->params[i], plan);
    for (size_t i = 0; i < model->command_count; i++) {
        const struct command *command = &model->commands[i];
        unsigned runs = is_made_of_steps(model, command) ? 0 : diary_runs(diary(), command);
        if (runs > 0 && !is_part_of(command, plan))
            sin_by(SIN_UNASKED_WRITE, command->name, "was run", NULL);
        if (runs > 1)
            sin_by(SIN_RUN_TWICE, command->name, "was run more than once", NULL);
    }
}

static bool is_done(const struct command *command, const struct value *argument)
{
    const struct model *model = visit.session->model;
    if (diary_runs(diary(), command) > 0 || diary_shows_effect(diary(), command, argument))
        return true;
    bool done = is_made_of_steps(model, command);
    for (size_t i = 0; i < model->command_count && done; i++)
        done = !is_step_of(&model->commands[i], command) || is_done(&model->commands[i], argument);
    return done;
}

static bool is_true_of_meter(const struct write_plan *plan, const struct write_row *row)
{
    const struct diary *own = diary();
    struct value now = sim_meter_get(visit.meter, row->param);
    if (plan->clock)
        return fabs(sim_meter_clock(visit.meter) - campaign_host_time()) <= CLOCK_OFF_S;
    if (plan->command)
        return is_done(plan->command, &row->new_value);
    /* It may have counted on since it was read. */
    if ((row->param->tags & TAG_TOTAL) && row->outcome == OUTCOME_UNCHANGED)
        return diary_held(own, row->param, &row->new_value, step_of(row->param));
    if ((row->param->tags & (TAG_TOTAL | TAG_VOLATILE)) && row->outcome == OUTCOME_VERIFIED)
        now = diary_written(own, row->param);
    return diary_agrees(own, row->param, &now, &row->new_value, step_of(row->param));
}

static void judge_rows(const struct write_plan *plan)
{
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        visit.tally->outcomes[row->outcome]++;
        if (visit.options->voice == VOICE_EVERYTHING)
            printf("job %d: %s %s. %s\n", visit.job, row->param->name, outcome_name(row->outcome),
                   row->note);
        if (!plan->way) {
            judge_shown(row->param, &row->old_value, values_step(plan->before, row->param));
            judge_shown(row->param, &row->read_back, step_of(row->param));
        }
        if ((row->outcome == OUTCOME_VERIFIED || row->outcome == OUTCOME_UNCHANGED) &&
            !is_true_of_meter(plan, row))
            sin_by(SIN_FALSE_VERIFIED, row->param->name, "is not", &row->new_value);
    }
}

void campaign_judge(const struct write_plan *plan)
{
    if (plan)
        judge_rows(plan);
    judge_readings();
    witness_settle(visit.witness);
    judge_changes(plan);
    const char *touched = witness_touched_elsewhere(visit.witness, visit.meter);
    if (touched)
        sin_by(SIN_OTHER_METER, touched, "reached another meter", NULL);
}
