/* Reads a range of a meter's archive. */
#include "job/archive/haul.h"
#include "job/archive/parts.h"
#include "os/spool.h"
#include "util/walltime.h"

/* A total that dips and recovers is known only from the record before the dip. */
#define BASES 2
#define BASES_BEFORE_LEAP 48
/* A meter may close an interval a little before its clock shows the end. */
#define AHEAD_TOLERANCE_S 120
#define PERIODS_BEHIND 2

enum status archive_is_present(struct session *session, const struct archive *archive,
                               bool *present, struct error *error)
{
    const struct param *gate = &archive->gate;
    enum status status =
        gate->present ? session_read(session, &gate->shown_with, error) : STATUS_OK;
    *present = !gate->present || record_is(session->values, gate->present);
    return status;
}

enum status archive_is_empty(struct session *session, const struct archive *archive, bool *empty,
                             struct error *error)
{
    struct source source;
    struct haul haul = {.range.last = 1};
    enum status status = source_open(&source, session, archive,
                                     (struct source_options){.expects_none = true}, error);
    if (status == STATUS_OK)
        status = source_run(&source, haul_plan, &haul, error);
    *empty = status == STATUS_OK && haul.held + haul.misplaced == 0;
    source_close(&source, NULL);
    return status;
}

static enum status require_present(struct session *session, const struct archive *archive,
                                   struct error *error)
{
    bool present;
    enum status status = archive_is_present(session, archive, &present, error);
    if (status == STATUS_OK && !present)
        return FAIL(error, STATUS_INVALID, _("This meter does not keep the archive %s."),
                    archive->name);
    return status;
}

static bool has_totals(const struct archive *archive)
{
    for (size_t i = 0; i < archive->layout->param_count; i++)
        if (archive->layout->params[i].tags & TAG_TOTAL)
            return true;
    return false;
}

static void tell_of_clock(const struct source *source, const struct haul *haul)
{
    enum period period = source->archive->period;
    int64_t clock = source->walk.clock;
    if (!clock || !haul->newest_end)
        return;
    char now[WALLTIME_TEXT_MAX], newest[WALLTIME_TEXT_MAX];
    walltime_format(now, clock, ' ');
    walltime_format(newest, haul->newest_end, ' ');
    if (haul->newest_end > clock + AHEAD_TOLERANCE_S)
        job_notice(source->session->env,
                   _("The meter's clock reads %.16s, but its records run to %.16s. The clock is "
                     "wrong, or was set back."),
                   now, newest);
    else if (haul->saw_newest && period != PERIOD_NONE &&
             period_step(period, haul->newest_end, PERIODS_BEHIND) <= clock)
        job_notice(source->session->env,
                   _("The meter's clock reads %.16s, but its records end at %.16s. The clock is "
                     "wrong, or the meter has not been recording."),
                   now, newest);
}

static void tell_of_saved(const struct source *source)
{
    const struct job_env *env = source->session->env;
    if (!source->series)
        return;
    const char *field = series_layout_change(source->series);
    if (field) {
        struct strbuf text = {0};
        archive_describe_change(&text, source->archive, field);
        job_notice(env, "%s %s", strbuf_text(&text), _("The two are kept apart."));
        strbuf_free(&text);
    }
    source_tell_of_saved(source);
    if (source->options.trust == TRUST_NONE && series_overruled(source->series) == 0)
        job_notice(env, "%s", _("No saved record differs from the meter's."));
}

static int64_t start_of_oldest(struct source *source, const struct haul *haul)
{
    int64_t oldest = INT64_MAX;
    for (size_t i = 0; source->archive->period == PERIOD_NONE && i < spool_count(haul->items);
         i++) {
        struct haul_item item;
        struct record_span span;
        spool_get(haul->items, i, &item);
        record_decode(source->archive, item.bytes, source->record);
        if (record_span(source->archive, source->record, &span) && span.start < oldest)
            oldest = span.start;
    }
    return oldest;
}

static void tell_of_gaps(struct source *source, const struct haul *haul, struct records *records)
{
    if (!haul->range.from || haul->range.for_sums)
        return;
    struct strbuf gaps = {0};
    int64_t newest_end = haul->newest_end ? haul->newest_end : source->walk.clock;
    int64_t first_end =
        archive_list_gaps(&gaps, records, &haul->range, start_of_oldest(source, haul), newest_end);
    if (gaps.length > 0)
        job_notice(source->session->env,
                   source_survey(source, haul->range.from + 1, first_end).last
                       ? _("The meter no longer holds records for %s. Some were saved earlier: "
                           "see them with --meter.")
                       : _("The meter holds no records for %s."),
                   strbuf_text(&gaps));
    strbuf_free(&gaps);
}

static struct records *gather(const struct source *source, const struct haul *haul)
{
    struct records *records = records_new(source->session->model, source->archive, false);
    records_limit(records, haul->range.from, haul->range.to);
    for (size_t left = spool_count(haul->items); left > 0; left--) {
        struct haul_item item;
        spool_get(haul->items, left - 1, &item);
        records_add(records, item.bytes, true);
        if (item.after_gap)
            records_break(records);
    }
    if (haul->range.last)
        records_keep_last(records, haul->range.last);
    return records;
}

static enum status fetch(struct source *source, struct haul *haul, struct records **out,
                         struct error *error)
{
    enum status status = source_run(source, haul_plan, haul, error);
    *out = status == STATUS_OK ? gather(source, haul) : NULL;
    if (!*out || !records_have_leap(*out) || !(haul->range.from || haul->range.last))
        return status;
    records_free(*out);
    haul->bases = BASES_BEFORE_LEAP;
    status = source_run(source, haul_plan, haul, error);
    *out = status == STATUS_OK ? gather(source, haul) : NULL;
    return status;
}

static enum status deliver(struct source *source, const struct haul *haul, struct records *records,
                           struct error *error)
{
    if (!haul->range.for_sums)
        archive_read_meanings(source->session, records);
    if (source->walk.notice)
        job_notice(source->session->env, "%s", source->walk.notice);
    tell_of_clock(source, haul);
    tell_of_saved(source);
    tell_of_gaps(source, haul, records);
    return haul_check_slots(haul, source->archive, error);
}

enum status archive_read(struct session *session, const struct archive *archive,
                         const struct archive_range *range, struct records **out,
                         struct error *error)
{
    *out = NULL;
    TRY(require_present(session, archive, error));
    struct source_options options = {.saving = session->serial[0],
                                     .trust = range->reread ? TRUST_NONE : TRUST_ALL,
                                     .reads_clock = !archive->address};
    if (!options.saving)
        job_notice(session->env, _("This meter has no serial number, so its records are not saved "
                                   "for the next visit. Name it with --label to keep them."));
    struct source source;
    struct haul haul = {.range = *range, .bases = has_totals(archive) ? BASES : 0, .keeping = true};
    enum status status = source_open(&source, session, archive, options, error);
    if (status == STATUS_OK)
        status = fetch(&source, &haul, out, error);
    if (status == STATUS_OK)
        status = deliver(&source, &haul, *out, error);
    spool_free(haul.items);
    bool has_saved = source.has_saved;
    enum status saved = source_close(&source, status == STATUS_OK ? error : NULL);
    if (status == STATUS_OK && saved != STATUS_OK)
        error_append(error, _("The records were read, but are not saved for the next visit."));
    if (!*out && saved == STATUS_OK && has_saved && !session->env->transient)
        error_append(error, _("The records so far are saved. Read the archive again to go on."));
    return status == STATUS_OK ? saved : status;
}
