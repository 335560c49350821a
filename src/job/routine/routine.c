/* Reads the meter once, and works from what is then saved. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/routine/parts.h"
#include "job/visit/visit.h"
#include "store/archives.h"
#include "store/sites/rounds.h"
#include "util/local.h"
#include "util/walltime.h"

#define LOOK_BACK_MAX_S (366 * DAY_S)

/* What is saved of one archive, or with NULL of them all. */
struct holding {
    const struct archive *archive;
    size_t count;
    int64_t newest;
};

enum status routine_month(const struct routine_request *request, const char *report_day,
                          int64_t now, struct archive_range *out, char name[MONTH_NAME_MAX],
                          struct error *error)
{
    if (request->report_day)
        report_day = request->report_day;
    struct local_words last = statement_last_month(now, report_day);
    struct range_request range = {.month = {"--month", request->month ? request->month : last.text},
                                  .report_day = {"--report-day", *report_day ? report_day : NULL}};
    *name = '\0';
    TRY(range_parse(&range, out, error));
    struct civil_time end = walltime_to_civil(out->to - 1);
    snprintf(name, MONTH_NAME_MAX, "%04d-%02d", end.year, end.month);
    return STATUS_OK;
}

static enum status check_begun(const struct routine_request *request,
                               const struct archive_range *month, int64_t time, struct error *error)
{
    if (month->from > time)
        return FAIL(error, STATUS_INVALID, _("The month %s has not begun. Give an earlier one."),
                    request->month);
    return STATUS_OK;
}

enum status routine_check_request(const struct routine_request *request, struct error *error)
{
    struct archive_range month;
    char name[MONTH_NAME_MAX];
    int64_t now = (int64_t)zone_now(NULL);
    TRY(routine_month(request, "", now, &month, name, error));
    /* By a card's report day, a month may begin on the second day of the one before. */
    return check_begun(request, &month, now + 31 * DAY_S, error);
}

static enum status read_settings(struct routine *routine, struct session *session,
                                 const struct roles *roles, struct error *error)
{
    struct param_list all = {0};
    struct check_result check = {0};
    visit_list_params(session, &all);
    for (size_t i = 0; i < roles->settings.count; i++)
        param_list_add(&all, roles->settings.items[i]);
    for (size_t i = 0; i < roles->count; i++)
        for (size_t k = 0; roles->systems[i].live.time && k < roles->live.count; k++)
            param_list_add(&all, roles->live.items[k]);
    enum status status = check_meter_with(session, &all, &check, error);
    param_list_free(&all);
    if (status == STATUS_OK)
        status = visit_check_same_meter(session, error);
    if (status == STATUS_OK) {
        const struct command *shift = session->model->clock_rules.shift;
        findings_add_check(routine, session->model, &check);
        routine->result.checked = true;
        routine->result.has_clock = session->model->clock;
        routine->result.clock_is_settable =
            session->model->clock &&
            (shift ? &shift->target : session->model->clock)->level != LEVEL_NONE;
        routine->result.clock = check.clock;
    }
    check_result_free(&check);
    return status;
}

static void note_holding(void *context, const struct saved_archive *saved)
{
    struct holding *holding = context;
    if (holding->archive && strcmp(saved->key.archive, holding->archive->name) != 0)
        return;
    holding->count += saved->count;
    holding->newest = saved->last_time;
}

static struct holding holding_of(const struct session *session, const struct archive *archive)
{
    struct holding holding = {archive, 0, 0};
    archives_each(session->env->store, session_key(session), note_holding, &holding, NULL);
    return holding;
}

/* No figure is drawn from the months, so they are only carried on from the newest that is saved. */
static enum status read_new_months(struct session *session, const struct holding *holding,
                                   struct error *error)
{
    double age_s = fmax(job_host_time(session->env) - (double)holding->newest, 0);
    struct archive_tally tally = {.begun_us =
                                      link_now_us(session->link) - (int64_t)age_s * 1000000};
    return archive_save_latest(session, holding->archive, &tally, error);
}

/* An interrupted download has the newest records and lacks older ones, so once a reading has run to
 * its end, that is what the next one goes back to. */
static enum status read_since(struct session *session, const struct holding *holding, int64_t from,
                              int64_t last_read, struct error *error)
{
    const struct archive *archive = holding->archive;
    int64_t known = last_read ? last_read : holding->newest;
    if (known && known < from)
        from = known - known % DAY_S;
    if (archive->period == PERIOD_MONTH)
        from -= (walltime_to_civil(from).day - 1) * DAY_S;
    struct records *records = NULL;
    enum status status = archive_read(
        session, archive, &(struct archive_range){.from = from, .for_sums = true}, &records, error);
    if (records && status == STATUS_REFUSED) {
        job_notice(session->env, "%s", error->message);
        status = STATUS_OK;
    }
    records_free(records);
    return status;
}

static bool holds_counters(const struct roles *roles, const struct archive *archive)
{
    for (size_t i = 0; i < roles->count; i++)
        if (roles->systems[i].counters.archive == archive)
            return true;
    return false;
}

/* A meter's day may begin before midnight, and a period opens with the counters of the one before.
 */
static enum status read_archive(struct session *session, const struct archive *archive,
                                bool counters, int64_t from, int64_t last_read, struct error *error)
{
    bool present;
    TRY(archive_is_present(session, archive, &present, error));
    if (!present)
        return STATUS_OK;
    struct holding holding = holding_of(session, archive);
    from -= counters || archive->period == PERIOD_DAY ? DAY_S : 0;
    if (archive->period == PERIOD_MONTH && !counters && holding.newest)
        return read_new_months(session, &holding, error);
    return read_since(session, &holding, from, last_read, error);
}

static enum status read_records(struct session *session, const struct roles *roles, bool hourly,
                                int64_t from, int64_t last_read, struct error *error)
{
    const struct model *model = session->model;
    bool has_days = false;
    for (size_t i = 0; i < model->archive_count; i++)
        has_days |= model->archives[i].period == PERIOD_DAY;
    for (size_t i = 0; i < model->archive_count; i++) {
        const struct archive *archive = &model->archives[i];
        enum period period = archive->period;
        bool counters = holds_counters(roles, archive);
        if (counters || period == PERIOD_DAY || period == PERIOD_MONTH ||
            (period == PERIOD_HOUR && (hourly || !has_days)))
            TRY(read_archive(session, archive, counters, from, last_read, error));
    }
    return STATUS_OK;
}

static size_t count_saved(const struct session *session)
{
    return *session->serial ? holding_of(session, NULL).count : 0;
}

/* With no serial number or label nothing is saved, so the rows come from the meter. */
static enum status take_rows(struct session *session, struct statement_request request,
                             struct statement *out, struct error *error)
{
    request.already_read = *session->serial;
    return statement_read(session, &request, out, error);
}

static bool has_no_rows(enum status status)
{
    return status == STATUS_UNSUPPORTED || status == STATUS_INVALID;
}

/* Days that are lost, have a reset or are two meters' are made up from hours, which are not yet
 * saved. Those of days that the archive no longer holds are gone too. */
static bool needs_hours(const struct statement *statement)
{
    const struct heat_statement *page = statement->systems;
    const struct heat_row *total = &page->total;
    return statement->roles->systems->days.archive &&
           (total->codes & (1U << CODE_CORRUPT | 1U << CODE_RESET | 1U << CODE_REPLACED) ||
            total->since <= total->start - HOUR_S ||
            (total->codes & 1U << CODE_MISSING && page->system.rows->state == ROW_RECORDED));
}

static enum status make_statement(struct routine *routine, struct session *session,
                                  const struct archive_range *month, struct error *error)
{
    struct statement_request request = {.from = month->from, .to = month->to};
    enum status status = take_rows(session, request, &routine->statement, error);
    if (status == STATUS_OK && *session->serial && needs_hours(&routine->statement)) {
        statement_free(&routine->statement);
        status = statement_read(session, &request, &routine->statement, error);
    }
    if (!has_no_rows(status))
        return status;
    routine->no_statement =
        arena_strdup(&routine->holder.arena, status == STATUS_INVALID
                                                 ? error->message
                                                 : _("This model keeps no heat system's records."));
    return STATUS_OK;
}

/* With a `to` of 0, it goes up to the newest record, even if the meter's clock is ahead. */
static enum status diagnose(struct routine *routine, struct session *session, int64_t to,
                            struct error *error)
{
    double lead_s = fmin(fmax(routine->result.clock.offset_s, 0), LOOK_BACK_MAX_S);
    struct statement_request request = {.from = routine->since - routine->since % DAY_S,
                                        .to = to ? to : routine->time + (int64_t)lead_s,
                                        .rows_only = true};
    struct statement rows = {0};
    struct diagnose_result result = {0};
    enum status status = take_rows(session, request, &rows, error);
    if (status == STATUS_OK)
        status = diagnose_statement(session->env, &rows, &result, error);
    findings_add_diagnosis(routine, &result);
    diagnose_free(&result);
    statement_free(&rows);
    if (status == STATUS_INVALID)
        job_notice(session->env, _("There is no diagnosis. %s"), error->message);
    return has_no_rows(status) ? STATUS_OK : status;
}

/* All of one day's readings, or one night's, are the same visit. */
static enum status look_back(struct routine *routine, const struct session *session, bool is_visit,
                             const struct archive_range *month, struct last_rounds *last,
                             struct error *error)
{
    *last = (struct last_rounds){0};
    if (*session->serial)
        TRY(rounds_last(session->env->store, session_key(session), visit_began(routine->time), last,
                        error));
    routine->last_visit = last->visit;
    routine->since = is_visit && last->visit ? last->visit : month->from;
    if (is_visit && routine->since < routine->time - LOOK_BACK_MAX_S)
        routine->since = routine->time - LOOK_BACK_MAX_S;
    return STATUS_OK;
}

/* The start of last month, or the earliest that is needed. */
static int64_t records_from(const struct routine *routine, const struct archive_range *month)
{
    int64_t day = period_step(PERIOD_MONTH, routine->time - routine->time % DAY_S, -1);
    int64_t from = day - (walltime_to_civil(day).day - 1) * DAY_S;
    from = month->from < from ? month->from : from;
    return routine->since < from ? routine->since - routine->since % DAY_S : from;
}

static enum status read_all(struct routine *routine, struct session *session,
                            const struct roles *roles, const struct routine_request *request,
                            struct error *error)
{
    const struct job_env *env = session->env;
    const struct archive_range *month = &routine->month;
    struct last_rounds last;
    TRY(routine_month(request, routine->card->values[CARD_REPORT_DAY], routine->time,
                      &routine->month, routine->month_name, error));
    TRY(check_begun(request, month, routine->time, error));
    TRY(look_back(routine, session, request->is_visit, month, &last, error));
    TRY(read_settings(routine, session, roles, error));
    if (*session->serial)
        TRY(read_records(session, roles, request->hourly, records_from(routine, month), last.read,
                         error));
    struct visit visit = {0};
    visit_keep(session, &visit);
    /* Today's read proves nothing about the time before, and the console makes one unasked. */
    routine->compared = visit.since && (last.read || visit.since < visit_began(routine->time));
    visit_free(&visit);
    TRY(make_statement(routine, session, month, error));
    TRY(diagnose(routine, session, request->month && !request->is_visit ? month->to : 0, error));
    findings_add_statement(routine);
    findings_add_dues(routine);
    if (!*session->serial)
        return STATUS_OK;
    TRY(findings_add_changes(routine, session, !request->is_visit, error));
    return rounds_add(env->store, session_key(session), (int64_t)job_host_time(env),
                      request->is_visit, error);
}

enum status routine_read(struct routine *routine, struct session *session,
                         const struct routine_request *request, struct error *error)
{
    enum reader reader = local_write_for(READER_PERSON);
    routine->card = sites_recognise_session(session, &routine->holder);
    routine->time = (int64_t)job_host_time(session->env);
    size_t before = count_saved(session);
    struct error cause = {""};
    struct roles *roles = NULL;
    enum status status = roles_load(&roles, session->model, &cause);
    if (status == STATUS_OK)
        status = read_all(routine, session, roles, request, &cause);
    if (status == STATUS_OK)
        status = sites_adopt(routine->card, session, &cause);
    roles_free(roles);
    size_t after = count_saved(session);
    routine->result.new_records = after > before ? after - before : 0;
    local_write_for(reader);
    return status == STATUS_OK ? status : FAIL(error, status, "%s", cause.message);
}

void routine_free(struct routine *routine)
{
    statement_free(&routine->statement);
    arena_free(&routine->holder.arena);
    *routine = (struct routine){0};
}
