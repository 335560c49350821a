/* Gathers a meter's rows and the changes of its settings. */
#include <math.h>
#include <stdlib.h>

#include "job/diagnose/parts.h"
#include "job/timeline/timeline.h"

#define UNBILLED_TAGS                                                                              \
    (TAG_IDENTITY | TAG_LINK | TAG_CLOCK | TAG_VOLATILE | TAG_SECRET | TAG_CHECKSUM |              \
     TAG_REPLY_DELAY | TAG_COSMETIC)

/* A session, or else a meter in the database. */
struct source {
    const struct job_env *env;
    struct session *session;
    const char *model_name, *serial;
};

void diagnose_conclude(struct diagnose_result *result, const struct setting_change *changes,
                       size_t count)
{
    diagnosis_make(&result->diagnosis, result->systems, result->count, changes, count);
    if (result->diagnosis.limits.length)
        strbuf_join(&result->notes, "\n", strbuf_text(&result->diagnosis.limits));
}

void diagnose_extent(const struct diagnose_result *result, int64_t *start, int64_t *end)
{
    *start = *end = 0;
    for (const struct heat_system *system = result->systems;
         system != END_OF(result->systems, result->count); system++) {
        if (system->count && (!*start || system->rows->start < *start))
            *start = system->rows->start;
        if (system->count && system->rows[system->count - 1].end > *end)
            *end = system->rows[system->count - 1].end;
    }
}

static bool bears_on_bill(const struct timeline_item *item)
{
    if (!outcome_may_have_changed(item->entry.outcome))
        return false;
    if (item->command)
        return item->command->reset_count > 0;
    return item->is_replacement || (item->param && !(item->param->tags & UNBILLED_TAGS));
}

static struct setting_change change_of(struct arena *arena, const struct timeline_item *item)
{
    struct strbuf words = {0};
    strbuf_add(&words, item->label);
    if (*item->new_words)
        strbuf_printf(&words, ": %s → %s", *item->old_words ? item->old_words : "?",
                      item->new_words);
    /* Records are stamped by the meter's clock, as its journal is. */
    int64_t time = item->journal_time ? item->journal_time : item->entry.time;
    struct setting_change change = {
        .since = item->entry.since && !item->journal_time ? item->entry.since : time,
        .time = time,
        .words = arena_strdup(arena, strbuf_text(&words)),
    };
    strbuf_free(&words);
    return change;
}

static int by_time(const void *left, const void *right)
{
    const struct setting_change *one = left, *other = right;
    return (one->time > other->time) - (one->time < other->time);
}

static void conclude_with(struct diagnose_result *result, const struct timeline *timeline)
{
    struct arena arena = {0};
    struct setting_change *changes = arena_alloc(&arena, timeline->count + 1, sizeof *changes);
    size_t count = 0;
    for (size_t i = 0; i < timeline->count; i++)
        if (bears_on_bill(&timeline->items[i]))
            changes[count++] = change_of(&arena, &timeline->items[i]);
    qsort(changes, count, sizeof *changes, by_time);
    diagnose_conclude(result, changes, count);
    arena_free(&arena);
}

static enum status conclude(const struct job_env *env, const struct statement *statement,
                            struct diagnose_result *result, struct error *error)
{
    const struct statement_meter *meter = &statement->meters[statement->meter_count - 1];
    struct strbuf subject = {0};
    strbuf_printf(&subject, "%s%s", meter->title, *meter->serial ? " №" : " ");
    history_format_meter(&subject, meter->serial, meter->origin);
    result->subject = arena_strdup(&result->diagnosis.arena, strbuf_text(&subject));
    strbuf_free(&subject);

    struct timeline timeline = {0};
    struct timeline_filter filter = {0};
    diagnose_extent(result, &filter.from, &filter.to);
    if (!filter.to)
        return FAIL(error, STATUS_INVALID,
                    _("That period has not begun yet. Give an earlier one."));
    filter.from -= DIAGNOSIS_LEAD_S;
    struct meter_key key = {statement->model->info.name, meter->serial, meter->origin};
    enum status status =
        *meter->serial ? timeline_load(&timeline, env, key, &filter, error) : STATUS_OK;
    if (status == STATUS_OK)
        conclude_with(result, &timeline);
    if (timeline.has_journal && !timeline.journal_time)
        strbuf_join(&result->notes, "\n",
                    _("No entry of the meter's journal is saved, so changes that others made may "
                      "be missing."));
    timeline_free(&timeline);
    return status;
}

static void copy_systems(struct diagnose_result *result, const struct statement *statement)
{
    result->systems = mem_alloc(statement->count, sizeof *result->systems);
    for (; result->count < statement->count; result->count++) {
        struct heat_system *system = &result->systems[result->count];
        *system = statement->systems[result->count].system;
        system->rows =
            system->count ? mem_dup(system->rows, system->count * sizeof *system->rows) : NULL;
    }
}

enum status diagnose_statement(const struct job_env *env, const struct statement *statement,
                               struct diagnose_result *out, struct error *error)
{
    copy_systems(out, statement);
    return conclude(env, statement, out, error);
}

static bool lacks_hours(const struct statement *hours)
{
    for (size_t i = 0; i < hours->count; i++) {
        const struct heat_system *system = &hours->systems[i].system;
        size_t missing = 0;
        for (size_t k = 0; k < system->count; k++) {
            missing = system->rows[k].state == ROW_MISSING ? missing + 1 : 0;
            if (missing >= 24 || (missing && k == 0))
                return true;
        }
    }
    return false;
}

/* The hours from `at` on that this day takes the place of: it does where it has none of its own,
 * and where the hours begin. */
static size_t hours_replaced(const struct heat_system *system, size_t at,
                             const struct heat_row *day, bool hours_begun)
{
    size_t count = 0, recorded = 0;
    for (; at + count < system->count && system->rows[at + count].end <= day->end; count++)
        recorded += system->rows[at + count].state == ROW_RECORDED;
    bool whole = count && system->rows[at].start == day->start &&
                 system->rows[at + count - 1].end == day->end;
    bool needed = recorded == 0 || (!hours_begun && recorded < count);
    return whole && needed && day->state == ROW_RECORDED && !(day->codes & 1U << CODE_FROM_HOURS)
               ? count
               : 0;
}

static void fill_with_days(struct heat_system *system, const struct heat_system *days)
{
    size_t kept = 0, day = 0;
    bool hours_begun = false, after_day = false;
    for (size_t at = 0; at < system->count; kept++) {
        struct heat_row row = system->rows[at];
        while (day < days->count && days->rows[day].start < row.start)
            day++;
        size_t replaced =
            day < days->count ? hours_replaced(system, at, &days->rows[day], hours_begun) : 0;
        /* What this hour carries is in the day before it already. */
        for (int i = 0; after_day && row.since < row.start && i < AMOUNT_COUNT; i++)
            row.value[i] = NAN;
        row.since = after_day ? row.start : row.since;
        system->rows[kept] = replaced ? days->rows[day] : row;
        hours_begun |= !replaced && row.state == ROW_RECORDED;
        after_day = replaced > 0;
        at += replaced ? replaced : 1;
    }
    system->count = kept;
    for (int i = 0; i < QUANTITY_COUNT; i++)
        system->resolution[i] = fmax(system->resolution[i], days->resolution[i]);
}

static enum status fetch(const struct source *source, const struct diagnose_request *request,
                         bool hourly, struct statement *out, struct error *error)
{
    struct statement_request asked = {request->from, request->to, .hourly = hourly,
                                      .rows_only = true};
    return source->session ? statement_read(source->session, &asked, out, error)
                           : statement_recall(source->env, source->model_name, source->serial,
                                              &asked, out, error);
}

static enum status gather(const struct source *source, const struct diagnose_request *request,
                          struct statement *hours, struct statement *days,
                          struct diagnose_result *out, struct error *error)
{
    enum status status =
        request->daily ? STATUS_UNSUPPORTED : fetch(source, request, true, hours, error);
    bool has_hours = status == STATUS_OK;
    if (!has_hours && status != STATUS_UNSUPPORTED && status != STATUS_INVALID)
        return status;
    if (!has_hours || lacks_hours(hours))
        status = fetch(source, request, false, days, error);
    if (status != STATUS_OK && !(has_hours && status == STATUS_INVALID))
        return status;
    copy_systems(out, has_hours ? hours : days);
    for (size_t i = 0; has_hours && status == STATUS_OK && i < out->count; i++)
        for (size_t k = 0; k < days->count; k++)
            if (days->systems[k].system.number == out->systems[i].number)
                fill_with_days(&out->systems[i], &days->systems[k].system);
    if (source->session)
        TRY(timeline_fetch_journal(source->session, error));
    return conclude(source->env, has_hours ? hours : days, out, error);
}

static enum status diagnose(const struct source *source, const struct diagnose_request *request,
                            struct diagnose_result *out, struct error *error)
{
    struct statement hours = {0}, days = {0};
    enum status status = gather(source, request, &hours, &days, out, error);
    statement_free(&hours);
    statement_free(&days);
    return status;
}

enum status diagnose_read(struct session *session, const struct diagnose_request *request,
                          struct diagnose_result *out, struct error *error)
{
    return diagnose(&(struct source){session->env, .session = session}, request, out, error);
}

enum status diagnose_recall(const struct job_env *env, const char *model_name, const char *serial,
                            const struct diagnose_request *request, struct diagnose_result *out,
                            struct error *error)
{
    return diagnose(&(struct source){env, NULL, model_name, serial}, request, out, error);
}

void diagnose_free(struct diagnose_result *result)
{
    for (size_t i = 0; i < result->count; i++)
        free(result->systems[i].rows);
    free(result->systems);
    diagnosis_free(&result->diagnosis);
    strbuf_free(&result->notes);
    *result = (struct diagnose_result){0};
}
