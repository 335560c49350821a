/* What a meter does by itself: it keeps time, measures and counts. */
#include <math.h>
#include <string.h>

#include "sim/meter/archive.h"

#define MEASURE_PERIOD_US 500000
#define US_PER_HOUR 3.6e9
#define UNSUMMED_TAGS (TAG_CLOCK | TAG_VOLATILE | TAG_TOTAL | TAG_LINK)

static double elapsed_s(const struct sim_meter *meter)
{
    return (double)(meter->now_us - meter->started_us) / 1e6;
}

double sim_meter_clock(const struct sim_meter *meter)
{
    return meter->clock_at_start + elapsed_s(meter);
}

void sim_meter_set_clock(struct sim_meter *meter, double time)
{
    meter->clock_at_start = time - elapsed_s(meter);
    meter->clock_owed_s = 0;
    sim_archives_follow_clock(meter);
}

static void pass_time(struct sim_meter *meter, int64_t now_us)
{
    double most_s = meter->profile.clock.slew * (double)(now_us - meter->now_us) / 1e6;
    double made_up_s = fmax(-most_s, fmin(meter->clock_owed_s, most_s));
    meter->clock_at_start += made_up_s;
    meter->clock_owed_s -= made_up_s;
    meter->now_us = now_us;
}

static struct value get_slot(const void *context, size_t slot)
{
    const struct sim_meter *meter = context;
    const struct model *model = meter->model;
    return slot < model->param_count ? values_get(meter->values, &model->params[slot])
                                     : meter->variables[slot - model->param_count];
}

struct value sim_meter_eval(const struct sim_meter *meter, const struct expr *expr)
{
    struct expr_env env = {.get = get_slot, .context = meter};
    return expr_eval(expr, &env);
}

/* Three slow waves whose periods share no multiple. */
double sim_noise(int channel, double time_s)
{
    double x = time_s * (1 + channel * 0.037);
    return 0.55 * sin(x / 41 + channel * 1.7) + 0.3 * sin(x / 9.7 + channel * 4.1) +
           0.15 * sin(x / 2.3 + channel * 2.9);
}

/* FNV-1a, folded to 16 bits. */
static double sum_settings(const struct sim_meter *meter, unsigned calibration)
{
    uint32_t sum = 2166136261U;
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        if (!param->setting || param->format.encoding == ENCODING_DERIVED ||
            (param->tags & (UNSUMMED_TAGS | TAG_CALIBRATION)) != calibration)
            continue;
        struct value value = values_get(meter->values, param);
        bool is_text = value.kind == VALUE_TEXT;
        const uint8_t *bytes = is_text ? (const void *)value.text : (const void *)&value.number;
        for (size_t left = is_text ? strlen(value.text) : sizeof value.number; left > 0; left--)
            sum = (sum ^ *bytes++) * 16777619U;
    }
    return (sum ^ sum >> 16) & 0xFFFF;
}

static void look_at_building(struct sim_meter *meter)
{
    struct value *variable = &meter->variables[SIM_BUILDING];
    for (enum building_circuit circuit = 0; circuit < BUILDING_CIRCUITS; circuit++) {
        struct building_span hour =
            building_hour(&meter->building, circuit, (int64_t)sim_meter_clock(meter), 0);
        for (enum building_figure figure = 0; figure < BUILDING_FIGURES; figure++)
            *variable++ = value_number(building_figure(&hour, figure));
    }
}

static void update_variables(struct sim_meter *meter)
{
    struct value *variables = meter->variables;
    variables[SIM_TIME] = value_number(sim_meter_clock(meter));
    variables[SIM_ELAPSED] = value_number(elapsed_s(meter));
    variables[SIM_REQUESTS] = value_number((double)meter->requests);
    for (int i = 0; i < SIM_NOISE_COUNT; i++)
        variables[SIM_NOISE + i] = value_number(sim_noise(i, elapsed_s(meter)));
    look_at_building(meter);
    if (meter->changed) {
        variables[SIM_SETTINGS_SUM] = value_number(sum_settings(meter, 0));
        variables[SIM_CALIBRATION_SUM] = value_number(sum_settings(meter, TAG_CALIBRATION));
    }
}

/* A counter starts again from zero past its upper limit. */
static struct value grown(const struct sim_meter *meter, const struct param *param, double growth)
{
    double total = meter->cells[param->index].exact + growth;
    double limit = floor(param->max) + 1;
    return value_number(param->has_range && limit > 1 ? fmod(total, limit) : total);
}

static void apply_rule(struct sim_meter *meter, const struct sim_rule *rule, double hours)
{
    const struct model *model = meter->model;
    struct value value = sim_meter_eval(meter, rule->expr);
    if (rule->slot >= model->param_count) {
        meter->variables[rule->slot - model->param_count] = value;
        return;
    }
    const struct param *param = &model->params[rule->slot];
    if (meter->cells[rule->slot].pinned)
        return;
    if (rule->accumulates)
        value = grown(meter, param, value.kind == VALUE_NUMBER ? value.number * hours : 0);
    sim_meter_store(meter, param, &value);
}

static void apply_rules(struct sim_meter *meter, const struct sim_rules *rules, double hours)
{
    for (size_t i = 0; i < rules->count; i++)
        apply_rule(meter, &rules->items[i], hours);
}

void sim_meter_apply_effects(struct sim_meter *meter, const char *trigger)
{
    for (size_t i = 0; i < meter->profile.effect_count; i++) {
        if (strcmp(meter->profile.effects[i].trigger, trigger) == 0)
            apply_rules(meter, &meter->profile.effects[i].rules, 0);
    }
}

void sim_meter_measure(struct sim_meter *meter, int64_t now_us)
{
    /* A request is served as of its last byte, which can be ahead of the bus's clock. */
    if (now_us > meter->now_us)
        pass_time(meter, now_us);
    if (meter->model->clock) {
        struct value time = value_number(floor(sim_meter_clock(meter)));
        sim_meter_store(meter, meter->model->clock, &time);
    }
    int64_t interval_us = meter->now_us - meter->measured_us;
    if (!meter->changed && interval_us < MEASURE_PERIOD_US)
        return;
    update_variables(meter);
    apply_rules(meter, &meter->profile.readings, (double)interval_us / US_PER_HOUR);
    meter->measured_us = meter->now_us;
    sim_archives_advance(meter, meter->changed);
    meter->changed = false;
}

void sim_meter_advance(struct sim_meter *meter, int64_t now_us)
{
    sim_meter_catch_up(meter, now_us);
    sim_meter_measure(meter, now_us);
}
