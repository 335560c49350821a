#include "job/check/check.h"

#include <math.h>
#include <stdlib.h>

#include "job/clock/clock.h"
#include "model/param.h"
#include "store/history.h"

#define PERIOD_USUAL_S 3 /* for a model whose rules do not say */
#define WAIT_MAX_S 15
#define WAIT_STEP_MS 500
#define WRITE_TIME_S 1    /* of one value, with its read-back, on a slow line */
#define FUTURE_MAX_S 1500 /* a later write was timed in another zone */

struct checker {
    struct rules *rules;
    const struct values *read;
    struct values *trusted;      /* the values that a conclusion may rest on */
    struct param_list explained; /* alarms that a rule has already spoken of */
    struct check_result *result;
};

static void add_finding(struct check_result *result, const char *id, enum severity severity,
                        const char *seen, const char *why, const char *advice,
                        const struct param_list *fields)
{
    struct check_finding finding = {mem_strdup(id), severity, mem_strdup(seen), NULL, {0}};
    struct strbuf message = {0};
    struct strbuf labels = {0};
    for (size_t i = 0; i < fields->count; i++) {
        const struct param *field = fields->items[i];
        param_list_add(&finding.fields, field);
        strbuf_printf(&labels, "%s%s (%s)", i ? ", " : "", phrase_text(field->label), field->name);
    }
    strbuf_printf(&message, "%s%s%s%s%s", seen, *why ? " " : "", why, *advice ? " " : "", advice);
    if (fields->count) {
        strbuf_add(&message, " ");
        strbuf_printf(&message,
                      fields->items[0]->level == LEVEL_NONE
                          ? _("See: %s.")
                          : ngettext("Field: %s.", "Fields: %s.", fields->count),
                      strbuf_text(&labels));
    }
    strbuf_free(&labels);
    finding.message = strbuf_take(&message);

    result->findings = mem_grow(result->findings, result->count, sizeof finding);
    size_t place = severity == SEVERITY_ERROR ? result->errors++ : result->count;
    for (size_t i = result->count++; i > place; i--)
        result->findings[i] = result->findings[i - 1];
    result->findings[place] = finding;
}

/* The jumpers' position is not a measurement, so it is never out of date. */
static struct values *keep_trusted(const struct values *values, bool with_readings)
{
    const struct model *model = values_model(values);
    struct values *trusted = values_new(model);
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (param->format.encoding == ENCODING_DERIVED || values_state(values, param) != STATE_GOOD)
            continue;
        struct value value = values_get(values, param);
        if (param->setting || with_readings || param_list_has(&model->level_needs, param))
            values_set(trusted, param, &value, 0);
    }
    return trusted;
}

/* A computed value may be invalid although all its inputs are sound. */
static struct value trusted_value(const void *context, size_t slot)
{
    const struct checker *checker = context;
    const struct param *param = &values_model(checker->trusted)->params[slot];
    return values_state(checker->read, param) == STATE_GOOD ? values_get(checker->trusted, param)
                                                            : value_none();
}

static struct value trusted_text(const void *context, size_t slot)
{
    const struct checker *checker = context;
    struct value value = trusted_value(context, slot);
    struct strbuf text = {0};
    param_format(&text, &values_model(checker->trusted)->params[slot], checker->trusted, &value);
    if (value.kind != VALUE_NONE)
        value = value_text(strbuf_text(&text));
    strbuf_free(&text);
    return value;
}

static void apply_rule(struct checker *checker, const struct rule *rule)
{
    struct value fired =
        expr_eval(rule->when, &(struct expr_env){trusted_value, trusted_text, checker});
    if (!value_is_true(&fired))
        return;
    struct strbuf seen = {0};
    rule_describe(&seen, rule, checker->trusted);
    add_finding(checker->result, rule->id, rule->severity, strbuf_text(&seen),
                phrase_text(rule->why), phrase_text(rule->advice), &rule->fields);
    strbuf_free(&seen);
    const size_t *slots = NULL;
    for (size_t i = expr_slots(rule->when, &slots); i-- > 0;)
        param_list_add(&checker->explained, &values_model(checker->trusted)->params[slots[i]]);
}

static void report_alarm(struct checker *checker, const struct param *alarm)
{
    struct value value = trusted_value(checker, alarm->index);
    if (!value_is_true(&value) || param_list_has(&checker->explained, alarm))
        return;
    struct strbuf seen = {0};
    strbuf_add(&seen, phrase_text(alarm->label));
    if (alarm->kind != KIND_CHOICE || param_choices(alarm, checker->trusted)->count > 2) {
        strbuf_add(&seen, ": ");
        param_format(&seen, alarm, checker->trusted, &value);
    }
    strbuf_add(&seen, ".");
    const char *help = phrase_text(alarm->help);
    bool mild = param_list_has(&checker->rules->mild_alarms, alarm);
    add_finding(checker->result, alarm->name, mild ? SEVERITY_WARNING : SEVERITY_ERROR,
                strbuf_text(&seen), *help ? help : _("The meter reports a fault."),
                _("Remove its cause before you leave."), &(struct param_list){&alarm, 1});
    strbuf_free(&seen);
}

static void apply_rules(struct rules *rules, const struct values *values, bool with_readings,
                        struct check_result *result)
{
    const struct model *model = values_model(values);
    struct checker checker = {rules, values, keep_trusted(values, with_readings), {0}, result};
    result->without_readings = !with_readings;
    for (size_t i = 0; i < rules->count; i++)
        apply_rule(&checker, &rules->items[i]);
    for (size_t i = 0; i < model->param_count; i++)
        if (model->params[i].tags & TAG_ALARM)
            report_alarm(&checker, &model->params[i]);
    param_list_free(&checker.explained);
    values_free(checker.trusted);
}

static enum status read_params(struct session *session, const struct param_list *params,
                               struct error *error)
{
    struct error cause;
    enum status status = session_read(session, params, &cause);
    if (status == STATUS_REFUSED)
        job_notice(session->env, _("Not everything could be checked. %s"), cause.message);
    else if (status != STATUS_OK)
        return FAIL(error, status, "%s", cause.message);
    return STATUS_OK;
}

static void add_clock_finding(struct check_result *result, const struct session *session,
                              const struct clock_reading *reading)
{
    const struct param *clock = session->model->clock;
    const char *advice = session->meter.driver->writer
                             ? _("Check the time zone, then sync the clock.")
                             : _("Check the time zone, then set the clock at the meter's keypad.");
    char *seen = !reading->known
                     ? mem_strdup(_("The meter's clock holds no valid time."))
                     : mem_printf(_("The meter's clock differs from this computer's by %s."),
                                  clock_offset_words(reading->offset_s).text);
    add_finding(result, "clock",
                fabs(reading->offset_s) > CHECK_CLOCK_ERROR_S ? SEVERITY_ERROR : SEVERITY_WARNING,
                seen, _("The archives are cut into hours and days by that clock."),
                reading->correction_ends ? clock_correction_words(reading->correction_ends).text
                                         : advice,
                &(struct param_list){&clock, 1});
    free(seen);
}

static enum status check_clock(struct session *session, struct check_result *result,
                               struct error *error)
{
    const struct param *clock = session->model->clock;
    struct param_list fields = {&clock, 1};
    int64_t asked_us = link_now_us(session->link);
    enum status status = clock ? read_params(session, &fields, error) : STATUS_OK;
    if (!clock || status != STATUS_OK)
        return status;
    struct value time = values_get(session->values, clock);
    double half_s = (double)(link_now_us(session->link) - asked_us) / 2e6;
    double host = job_host_time(session->env) - half_s;
    struct clock_reading *reading = &result->clock;
    *reading = (struct clock_reading){time.kind == VALUE_NUMBER, host,
                                      round(time.number + 0.5 - host), .uncertainty_s = 1 + half_s};
    if (reading->known && fabs(reading->offset_s) <= CHECK_CLOCK_WARNING_S)
        return STATUS_OK;
    TRY(clock_follow(session, reading, error));
    add_clock_finding(result, session, reading);
    return STATUS_OK;
}

/* The history tells only when a set began, so its end is reckoned generously. */
struct last_write {
    const struct model *model;
    int64_t set_id;
    double ended;
};

static void note_write(void *context, const struct history_entry *entry)
{
    struct last_write *last = context;
    if (entry->outcome == OUTCOME_UNCHANGED || entry->outcome == OUTCOME_NOT_ATTEMPTED ||
        entry->outcome == OUTCOME_OBSERVED)
        return;
    if (entry->set_id != last->set_id)
        last->ended = (double)entry->time + 1;
    last->set_id = entry->set_id;
    const struct command *command = model_command(last->model, entry->name);
    last->ended += WRITE_TIME_S + (command ? (double)command->silent_s : 0);
}

/* How long the readings may yet be those from before our last write. That write is over, so it is
 * never more than a period. */
static double seconds_until_fresh(const struct session *session, const struct rules *rules)
{
    struct last_write last = {.model = session->model};
    history_each(session->env->store, session_key(session), note_write, &last, NULL);
    struct value period = values_eval(session->values, rules->period_s);
    double period_s = period.kind == VALUE_NUMBER ? period.number : PERIOD_USUAL_S;
    double age_s = zone_now(session->env->zone) - last.ended;
    return age_s < -FUTURE_MAX_S ? 0 : period_s - fmax(age_s, 0);
}

/* A counter of measurements is proof. Without one, the period is waited out. */
static enum status await_measurement(struct session *session, const struct rules *rules,
                                     double wait_s, bool *fresh, struct error *error)
{
    const struct param *counter = rules->counter;
    struct param_list watched = {&counter, counter != NULL};
    *fresh = !counter && wait_s <= WAIT_MAX_S;
    if (!counter && !*fresh)
        return STATUS_OK;
    enum status status = read_params(session, &watched, error);
    struct value first = counter ? values_get(session->values, counter) : value_none();
    size_t steps = (size_t)ceil(fmin(wait_s + (counter != NULL), WAIT_MAX_S) * 1000 / WAIT_STEP_MS);
    for (size_t step = 0; status == STATUS_OK && step < steps; step++) {
        job_report(session->env, step, steps, _("Waiting for a measurement after the last write"));
        status = link_pause(session->link, WAIT_STEP_MS, error);
        if (status == STATUS_OK)
            status = read_params(session, &watched, error);
        struct value now = counter ? values_get(session->values, counter) : first;
        if (!value_equal(&first, &now)) {
            *fresh = true;
            break;
        }
    }
    return status;
}

static void list_alarms(const struct model *model, struct param_list *out)
{
    for (size_t i = 0; i < model->param_count; i++)
        if (model->params[i].tags & TAG_ALARM)
            param_list_add(out, &model->params[i]);
}

static void list_needs(const struct model *model, const struct rules *rules, struct param_list *out)
{
    for (size_t i = 0; i < rules->needs.count; i++)
        param_list_add(out, rules->needs.items[i]);
    list_alarms(model, out);
}

static enum status read_fresh(struct session *session, const struct rules *rules,
                              struct param_list *needs, bool *fresh, struct error *error)
{
    list_needs(session->model, rules, needs);
    int64_t started_us = link_now_us(session->link);
    enum status status = read_params(session, needs, error);
    double reading_s = (double)(link_now_us(session->link) - started_us) / 1e6;
    double wait_s = seconds_until_fresh(session, rules);
    *fresh = wait_s + reading_s <= 0;
    if (status != STATUS_OK || *fresh)
        return status;
    *fresh = wait_s <= 0;
    if (!*fresh)
        status = await_measurement(session, rules, wait_s, fresh, error);
    return status == STATUS_OK && *fresh ? read_params(session, needs, error) : status;
}

enum status check_meter_with(struct session *session, const struct param_list *also,
                             struct check_result *out, struct error *error)
{
    struct rules *rules = NULL;
    bool fresh = false;
    enum status status = rules_load(&rules, session->model, error);
    struct param_list needs = {0};
    for (size_t i = 0; i < also->count; i++)
        param_list_add(&needs, also->items[i]);
    if (status == STATUS_OK)
        status = read_fresh(session, rules, &needs, &fresh, error);
    param_list_free(&needs);
    if (status == STATUS_OK) {
        apply_rules(rules, session->values, fresh, out);
        status = check_clock(session, out, error);
    }
    if (status == STATUS_OK && !fresh)
        add_finding(out, "readings.old", SEVERITY_WARNING,
                    _("The meter has not measured since the last write."),
                    _("So only the settings were checked, not the readings or the fault flags."),
                    _("Check again after its next measurement."), &(struct param_list){0});
    rules_free(rules);
    return status;
}

enum status check_meter(struct session *session, struct check_result *out, struct error *error)
{
    return check_meter_with(session, &(struct param_list){0}, out, error);
}

static enum status judge_again(struct session *session, struct rules *rules, bool with_readings,
                               struct check_result *out, struct error *error)
{
    struct param_list needs = {0}, wanted = {0};
    list_needs(session->model, rules, &needs);
    for (size_t i = 0; i < needs.count; i++)
        if (!session_has_read(session, needs.items[i]))
            param_list_add(&wanted, needs.items[i]);
    param_list_free(&needs);
    apply_rules(rules, session->values, with_readings, out);
    if (out->errors)
        list_alarms(session->model, &wanted);
    enum status status = wanted.count ? read_params(session, &wanted, error) : STATUS_OK;
    if (wanted.count) {
        check_result_free(out);
        apply_rules(rules, session->values, with_readings, out);
    }
    param_list_free(&wanted);
    return status;
}

enum status check_recall(struct session *session, const struct clock_reading *clock,
                         bool with_readings, struct check_result *out, struct error *error)
{
    struct rules *rules = NULL;
    TRY(rules_load(&rules, session->model, error));
    enum status status = judge_again(session, rules, with_readings, out, error);
    rules_free(rules);
    if (session->model->clock && (!clock->known || fabs(clock->offset_s) > CHECK_CLOCK_WARNING_S))
        add_clock_finding(out, session, clock);
    return status;
}

enum status check_faults(struct session *session, struct check_result *out, struct error *error)
{
    struct rules *rules = NULL;
    TRY(rules_load(&rules, session->model, error));
    struct param_list alarms = {0};
    list_alarms(session->model, &alarms);
    enum status status = read_params(session, &alarms, error);
    if (status == STATUS_OK)
        apply_rules(&(struct rules){.mild_alarms = rules->mild_alarms}, session->values, true, out);
    param_list_free(&alarms);
    rules_free(rules);
    return status;
}

enum status check_settings(const struct values *values, struct check_result *out,
                           struct error *error)
{
    struct rules *rules = NULL;
    enum status status = rules_load(&rules, values_model(values), error);
    if (status == STATUS_OK)
        apply_rules(rules, values, false, out);
    rules_free(rules);
    return status;
}

void check_format_checksum(struct strbuf *out, const struct values *values,
                           const struct param *param)
{
    struct value value = values_get(values, param);
    param_format(out, param, values, &value);
    if (value.kind == VALUE_NUMBER && value.number >= 0 && value.number <= UINT32_MAX)
        strbuf_printf(out, " (0x%04X)", (unsigned)value.number);
}

void check_result_free(struct check_result *result)
{
    for (size_t i = 0; i < result->count; i++) {
        free(result->findings[i].id);
        free(result->findings[i].seen);
        free(result->findings[i].message);
        param_list_free(&result->findings[i].fields);
    }
    free(result->findings);
    *result = (struct check_result){0};
}
