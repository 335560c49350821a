#include "job/handover/handover.h"

#include <math.h>
#include <string.h>

#include "job/archive/archive.h"
#include "job/check/check.h"
#include "job/clock/clock.h"
#include "job/command/command.h"
#include "job/report/report.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"
#include "model/command.h"
#include "model/units.h"
#include "util/str.h"

/* Added to the tolerance, so that a clock which a sync has just verified passes a second
 * measurement. */
#define CLOCK_SLACK_S 1.0
/* A reset or a clearing that is not in our history, as from the keypad, counts if it is at most
 * this old. */
#define RECENT_S 1800
#define CLEARING "clear-archives"

struct survey {
    struct session *session;
    struct handover *out;
    struct visit_log log;
    struct check_result *findings; /* for the whole check; may be NULL */
};

static const struct {
    const char *name, *title;
} steps[STEP_COUNT] = {
    [STEP_SETTINGS] = {"settings", N_("Enter the settings")},
    [STEP_CHECK] = {"check", N_("Pass the commissioning check")},
    [STEP_CLOCK] = {"clock", N_("Sync the clock")},
    [STEP_TOTALS] = {"totals", N_("Reset the totals")},
    [STEP_ARCHIVES] = {"archives", N_("Clear the archives")},
    [STEP_MODE] = {"mode", N_("Take the jumper off")},
    [STEP_RECORD] = {"record", N_("Read the checksums and starting totals")},
};

static const struct {
    const char *name, *mark;
} states[] = {
    [STEP_TO_DO] = {"to-do", "[ ]"},
    [STEP_DONE] = {"done", "[✓]"},
    [STEP_NOT_APPLICABLE] = {"not-applicable", "[-]"},
    [STEP_UNDER_WAY] = {"in-progress", "[~]"},
};

const char *handover_step_name(enum handover_step step)
{
    return steps[step].name;
}

const char *handover_step_title(enum handover_step step)
{
    return _(steps[step].title);
}

const char *handover_state_name(enum step_state state)
{
    return states[state].name;
}

const char *handover_state_mark(enum step_state state)
{
    return states[state].mark;
}

static enum status conclude(struct handover_item *item, enum step_state state, const char *sentence)
{
    item->state = state;
    strbuf_join(&item->seen, " ", sentence);
    return STATUS_OK;
}

/* Frees the list. What the meter refuses is absent, and each step judges that for itself. */
static enum status read_listed(struct session *session, struct param_list *params,
                               struct error *error)
{
    enum status status = session_read(session, params, error);
    param_list_free(params);
    return status == STATUS_REFUSED ? STATUS_OK : status;
}

static bool is_failed_setting(const struct visit_write *write)
{
    return write->last && visit_write_failed(write) && !write->command && write->param &&
           snapshot_keeps(write->param);
}

/* A write that failed, unless the meter holds the wanted value by now. */
static const struct visit_write *find_failed_write(const struct survey *survey)
{
    const struct values *values = survey->session->values;
    for (size_t i = 0; i < survey->log.count; i++) {
        const struct visit_write *write = &survey->log.writes[i];
        if (!is_failed_setting(write))
            continue;
        struct value now = values_get(values, write->param);
        if (!param_same(write->param, values, &now, &write->entry.new_value))
            return write;
    }
    return NULL;
}

/* The check has just read all that the rules look at. */
static enum status judge_settings(struct survey *survey, struct handover_item *item,
                                  struct error *error)
{
    struct check_result result = {0};
    struct param_list params = {0};
    for (size_t i = 0; i < survey->log.count; i++)
        if (is_failed_setting(&survey->log.writes[i]))
            param_list_add(&params, survey->log.writes[i].param);
    enum status status = read_listed(survey->session, &params, error);
    if (status == STATUS_OK)
        status = check_settings(survey->session->values, &result, error);
    const struct visit_write *failed = find_failed_write(survey);
    if (failed) {
        item->field = failed->param;
        strbuf_printf(&item->seen, _("The meter does not hold the value last written to \"%s\"."),
                      phrase_text(failed->param->label));
    } else if (result.errors) {
        item->field = result.findings->fields.count ? result.findings->fields.items[0] : NULL;
        strbuf_add(&item->seen, result.findings->seen);
    } else {
        conclude(item, STEP_DONE,
                 _("The settings agree with each other. Compare them with the design and the "
                   "nameplates yourself."));
    }
    check_result_free(&result);
    return status;
}

static void conclude_check(struct handover_item *item, const struct check_result *result)
{
    strbuf_printf(&item->seen, _("Errors: %zu. Warnings: %zu."), result->errors,
                  result->count - result->errors);
    if (result->errors)
        conclude(item, STEP_TO_DO, result->findings->seen);
    else if (result->without_readings)
        conclude(item, STEP_TO_DO, _("The readings have not been checked since the last write."));
    else
        item->state = STEP_DONE;
}

static enum status judge_check(struct survey *survey, struct handover_item *item,
                               struct error *error)
{
    struct check_result own = {0}, *result = survey->findings ? survey->findings : &own;
    enum status status = check_meter(survey->session, result, error);
    survey->out->readings_checked = !result->without_readings;
    conclude_check(item, result);
    check_result_free(&own);
    return status;
}

static enum status recall_check(struct survey *survey, struct handover_item *item,
                                struct error *error)
{
    const struct handover *known = survey->out;
    struct check_result result = {0};
    enum status status =
        check_recall(survey->session, &known->clock, known->readings_checked, &result, error);
    conclude_check(item, &result);
    check_result_free(&result);
    return status;
}

static enum status judge_clock(struct survey *survey, struct handover_item *item,
                               struct error *error)
{
    struct clock_reading reading = {0};
    if (!survey->session->model->clock)
        return conclude(item, STEP_NOT_APPLICABLE, _("This model has no clock."));
    enum status status = clock_look(survey->session, &reading, error);
    survey->out->clock = reading;
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    if (status != STATUS_OK || !reading.known)
        return conclude(item, STEP_TO_DO, _("The meter's clock holds no valid time."));
    strbuf_printf(&item->seen, _("The meter's clock differs from this computer's by %s."),
                  clock_offset_words(reading.offset_s).text);
    if (reading.correction_ends)
        return conclude(item, STEP_UNDER_WAY, clock_correction_words(reading.correction_ends).text);
    if (fabs(reading.offset_s) <= CLOCK_TOLERANCE_S + CLOCK_SLACK_S + reading.uncertainty_s)
        item->state = STEP_DONE;
    else if (!survey->session->meter.driver->writer)
        return conclude(item, STEP_NOT_APPLICABLE, _("meterconf cannot set this model's clock."));
    return STATUS_OK;
}

/* How long ago this visit last sent the command, and no less than RECENT_S. */
static double age_of(const struct survey *survey, const struct command *command)
{
    double age_s = RECENT_S;
    for (size_t i = 0; i < survey->log.count; i++)
        if (survey->log.writes[i].command == command &&
            survey->log.writes[i].entry.outcome == OUTCOME_VERIFIED)
            age_s = fmax(RECENT_S, zone_now(survey->session->env->zone) -
                                       (double)survey->log.writes[i].entry.time);
    return age_s;
}

static void add_value(struct strbuf *out, const struct values *values, const struct param *param)
{
    struct value value = values_get(values, param);
    strbuf_join(out, " ", phrase_text(param->label));
    strbuf_add(out, ": ");
    if (param->tags & TAG_CHECKSUM)
        check_format_checksum(out, values, param);
    else
        units_format_with_unit(out, param, values, &value);
    strbuf_add(out, ".");
}

/* One that holds more than the present flow could have added since a reset. */
static const struct param *find_old_total(const struct survey *survey,
                                          const struct command *command)
{
    const struct values *values = survey->session->values;
    struct command_evidence evidence = {values, values, value_none(), age_of(survey, command)};
    for (size_t i = 0; i < command->reset_count; i++) {
        struct value fresh = command_total_was_reset(command, &command->resets[i], &evidence);
        if (!value_is_true(&fresh))
            return command->resets[i].total;
    }
    return NULL;
}

/* A factory reset also resets totals, but is never proposed. */
static enum status judge_totals(struct survey *survey, struct handover_item *item,
                                struct error *error)
{
    struct session *session = survey->session;
    for (size_t i = 0; i < session->model->command_count; i++) {
        const struct command *command = &session->model->commands[i];
        if (!command->reset_count || !str_matches("reset-*", command->name) ||
            !command_is_offered(command, session->env))
            continue;
        struct param_list params = {0};
        command_list_inputs(session->model, command, &params);
        TRY(read_listed(session, &params, error));
        item->command = command;
        const struct param *total = find_old_total(survey, command);
        if (total) {
            add_value(&item->seen, session->values, total);
            return conclude(item, STEP_TO_DO, _("That has not just started from zero."));
        }
    }
    if (!item->command)
        return conclude(item, STEP_NOT_APPLICABLE, _("This model has no command for it."));
    return conclude(item, STEP_DONE, _("The totals have just started from zero."));
}

/* The meter goes on recording, so a cleared archive holds what it has had the time to write. */
static enum status find_old_records(struct session *session, const struct archive *archive,
                                    double age_s, bool *found, struct error *error)
{
    const struct param *clock = session->model->clock;
    struct value now = clock ? values_get(session->values, clock) : value_none();
    int64_t to = (int64_t)(now.kind == VALUE_NUMBER ? now.number : zone_now(session->env->zone));
    int64_t from = to - (int64_t)age_s;
    size_t room = 1;
    while (archive->period != PERIOD_NONE &&
           period_step(archive->period, from, (int64_t)room) <= to)
        room++;
    struct records *records = NULL;
    enum status status = archive_is_present(session, archive, found, error);
    if (status == STATUS_OK && *found)
        status = archive_read(session, archive, &(struct archive_range){.last = room + 1}, &records,
                              error);
    if (!records)
        return status;
    const struct record_column *columns;
    size_t column_count = records_columns(records, &columns);
    *found = records_count(records) > room;
    for (size_t i = 0; i < records_count(records) * column_count; i++) {
        if (columns[i % column_count].role != COLUMN_END)
            continue;
        const struct export_cell *end = &records_row(records, i / column_count)[i % column_count];
        *found |= end->kind != CELL_TIME || end->number < (double)from;
    }
    records_free(records);
    return STATUS_OK;
}

/* The longest period comes first, since its few records usually settle it. */
static enum status judge_archives(struct survey *survey, struct handover_item *item,
                                  struct error *error)
{
    struct session *session = survey->session;
    const struct command *command = model_command(session->model, CLEARING);
    if (!command || !command_is_offered(command, session->env))
        return conclude(item, STEP_NOT_APPLICABLE, _("This model has no command for it."));
    item->command = command;
    for (size_t i = 0; i < (PERIOD_MONTH + 1) * command->clear_count; i++) {
        const struct archive *archive =
            model_archive(session->model, command->clears[i % command->clear_count]);
        if (!archive || archive->period != PERIOD_MONTH - i / command->clear_count)
            continue;
        bool found = false;
        enum status status =
            find_old_records(session, archive, age_of(survey, command), &found, error);
        if (status == STATUS_REFUSED || status == STATUS_UNSUPPORTED)
            return conclude(item, STEP_TO_DO, error->message);
        if (found && status == STATUS_OK)
            strbuf_printf(&item->seen, _("The archive \"%s\" holds earlier records."),
                          phrase_text(archive->label));
        if (found || status != STATUS_OK)
            return status;
    }
    return conclude(item, STEP_DONE, _("The archives hold no earlier records."));
}

/* The console reads the mode every second. */
static enum status recall_mode(struct survey *survey, struct handover_item *item,
                               struct error *error)
{
    const struct model *model = survey->session->model;
    int level = survey->out->level = values_level(survey->session->values);
    (void)error;
    if (!model->level_now || model->level_count < 2)
        return conclude(item, STEP_NOT_APPLICABLE, _("This model reports no access mode."));
    if (level == LEVEL_NONE)
        return conclude(item, STEP_TO_DO, _("The meter does not tell its mode."));
    strbuf_printf(&item->seen, _("The meter is in %s mode."),
                  phrase_text(model->levels[level].label));
    item->state = level == 0 ? STEP_DONE : STEP_TO_DO;
    return STATUS_OK;
}

static enum status judge_mode(struct survey *survey, struct handover_item *item,
                              struct error *error)
{
    TRY(session_read_available(survey->session, &survey->session->model->level_needs, error));
    return recall_mode(survey, item, error);
}

static enum status judge_record(struct survey *survey, struct handover_item *item,
                                struct error *error)
{
    struct session *session = survey->session;
    const struct model *model = session->model;
    struct param_list wanted = {0};
    for (size_t i = 0; i < model->param_count; i++)
        if (model->params[i].tags & TAG_CHECKSUM)
            param_list_add(&wanted, &model->params[i]);
    struct param_list totals = {0};
    report_list_totals(model, &totals);
    for (size_t i = 0; i < totals.count; i++)
        if (!(totals.items[i]->tags & TAG_EXPERT))
            param_list_add(&wanted, totals.items[i]);
    param_list_free(&totals);
    if (!wanted.count)
        return conclude(item, STEP_NOT_APPLICABLE, _("This model has no checksums or totals."));
    enum status status = STATUS_OK;
    if (handover_next(survey->out) != STEP_RECORD)
        conclude(item, STEP_TO_DO, _("They are final only once the steps above are done."));
    else if ((status = session_read(session, &wanted, error)) == STATUS_REFUSED)
        status = conclude(item, STEP_TO_DO, error->message);
    else
        item->state = STEP_DONE;
    for (size_t i = 0; item->state == STEP_DONE && i < wanted.count; i++)
        if (values_state(session->values, wanted.items[i]) == STATE_GOOD)
            add_value(&item->seen, session->values, wanted.items[i]);
    param_list_free(&wanted);
    return status;
}

static void tell_needed_mode(const struct session *session, struct handover_item *item)
{
    if (item->state != STEP_TO_DO || !item->command)
        return;
    int needed = param_level(&item->command->target, session->values);
    if (needed <= values_level(session->values))
        return;
    strbuf_add(&item->seen, " ");
    strbuf_printf(&item->seen, _("The command needs %s mode."),
                  phrase_text(session->model->levels[needed].label));
}

typedef enum status step_judge(struct survey *survey, struct handover_item *item,
                               struct error *error);

/* A step with no judge stays as it was seen. */
static enum status judge_steps(struct survey *survey, step_judge *const judges[STEP_COUNT],
                               struct error *error)
{
    static const enum handover_step order[STEP_COUNT] = {
        STEP_CLOCK, STEP_CHECK, STEP_SETTINGS, STEP_TOTALS, STEP_ARCHIVES, STEP_MODE, STEP_RECORD};
    struct handover *out = survey->out;
    for (size_t i = 0; i < STEP_COUNT; i++) {
        struct handover_item *item = &out->items[order[i]];
        struct strbuf seen = item->seen;
        job_report(survey->session->env, i, STEP_COUNT, _("Asking the meter about each step"));
        item->seen = (struct strbuf){0};
        strbuf_add_bytes(&item->seen, strbuf_text(&seen), judges[order[i]] ? 0 : item->own_length);
        strbuf_free(&seen);
        if (!judges[order[i]])
            continue;
        *item = (struct handover_item){.seen = item->seen};
        TRY(judges[order[i]](survey, item, error));
        item->own_length = item->seen.length;
    }
    for (size_t i = 0; i < STEP_COUNT; i++)
        tell_needed_mode(survey->session, &out->items[i]);
    for (size_t i = 0; i < survey->log.count; i++)
        out->last_set = survey->log.writes[i].entry.set_id;
    return STATUS_OK;
}

static void load_log(struct survey *survey)
{
    struct error cause = {""};
    if (visit_log_load(&survey->log, survey->session, 0, &cause) != STATUS_OK)
        job_notice(survey->session->env, "%s", cause.message);
}

enum status handover_survey(struct session *session, struct handover *out, struct error *error)
{
    static step_judge *const judges[STEP_COUNT] = {judge_settings, judge_check,    judge_clock,
                                                   judge_totals,   judge_archives, judge_mode,
                                                   judge_record};
    struct survey survey = {.session = session, .out = out};
    struct error cause = {""};
    load_log(&survey);
    enum status status = session_confirm(session, &cause);
    if (status == STATUS_OK)
        status = judge_steps(&survey, judges, &cause);
    arena_free(&survey.log.arena);
    return status == STATUS_OK ? status : FAIL(error, status, "%s", cause.message);
}

/* These two rest on the read-back that has just verified a write. */

static enum status trust_sync(struct survey *survey, struct handover_item *item,
                              struct error *error)
{
    (void)error;
    survey->out->clock = (struct clock_reading){.known = true};
    return conclude(item, STEP_DONE, _("The clock has just been synced, and measured again."));
}

static enum status trust_clearing(struct survey *survey, struct handover_item *item,
                                  struct error *error)
{
    (void)error;
    item->command = model_command(survey->session->model, CLEARING);
    return conclude(item, STEP_DONE, _("The archives hold no earlier records."));
}

/* A long jump of the clock may have cleared the archives, or put their records in the past. */
static void choose_judges(const struct model *model, const struct visit_write *write,
                          struct handover *known, step_judge *judges[STEP_COUNT])
{
    const struct command *command = write->command;
    bool verified = write->entry.outcome == OUTCOME_VERIFIED;
    if (strcmp(write->entry.action, "clock") == 0) {
        judges[STEP_CLOCK] = verified ? trust_sync : judge_clock;
        if (!known->clock.known || fabs(known->clock.offset_s) > CLOCK_JUMP_S ||
            (model->clock_rules.clearing && known->clock.offset_s > CHECK_CLOCK_WARNING_S))
            judges[STEP_ARCHIVES] = judge_archives;
    } else if (command) {
        if (command->reset_count)
            judges[STEP_TOTALS] = judge_totals;
        if (command->clear_count)
            judges[STEP_ARCHIVES] =
                verified && strcmp(command->name, CLEARING) == 0 ? trust_clearing : judge_archives;
    } else if (write->param && (write->param->tags & (TAG_CLOCK | TAG_TOTAL))) {
        judges[STEP_CLOCK] = judge_clock;
        judges[STEP_TOTALS] = judge_totals;
    } else {
        known->readings_checked = false;
    }
}

enum status handover_update(struct session *session, struct handover *handover,
                            enum handover_step step, struct check_result *findings,
                            struct error *error)
{
    step_judge *judges[STEP_COUNT] = {[STEP_SETTINGS] = judge_settings,
                                      [STEP_CHECK] =
                                          step == STEP_CHECK ? judge_check : recall_check,
                                      [STEP_CLOCK] = step == STEP_CLOCK ? judge_clock : NULL,
                                      [STEP_TOTALS] = step == STEP_TOTALS ? judge_totals : NULL,
                                      [STEP_MODE] = recall_mode,
                                      [STEP_RECORD] = judge_record};
    struct survey survey = {.session = session, .out = handover, .findings = findings};
    struct error cause = {""};
    load_log(&survey);
    for (size_t i = 0; i < survey.log.count; i++)
        if (survey.log.writes[i].entry.set_id > handover->last_set)
            choose_judges(session->model, &survey.log.writes[i], handover, judges);
    enum status status = judge_steps(&survey, judges, &cause);
    arena_free(&survey.log.arena);
    return status == STATUS_OK ? status : FAIL(error, status, "%s", cause.message);
}

struct handover handover_clone(const struct handover *handover)
{
    struct handover clone = *handover;
    for (size_t i = 0; i < STEP_COUNT; i++) {
        clone.items[i].seen = (struct strbuf){0};
        strbuf_add(&clone.items[i].seen, strbuf_text(&handover->items[i].seen));
    }
    return clone;
}

enum handover_step handover_next(const struct handover *handover)
{
    int step = 0;
    while (step < STEP_COUNT && handover->items[step].state != STEP_TO_DO)
        step++;
    return (enum handover_step)step;
}

void handover_free(struct handover *handover)
{
    for (size_t i = 0; i < STEP_COUNT; i++)
        strbuf_free(&handover->items[i].seen);
    *handover = (struct handover){0};
}
