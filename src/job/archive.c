/* Walks back through a meter's archive for as far as a range needs. */
#include <math.h>
#include <string.h>

#include "job/archive_source.h"
#include "util/spool.h"
#include "util/walltime.h"

/* Records that must lie before the range for the walk to end: one stamp may be out of order. */
#define EARLIER_RECORDS 2
#define EARLIER_SAMPLES 8
/* A stamp this long before the range comes from a clock that was lost, and ends nothing. */
#define LOST_CLOCK_S (5 * 365 * 86400.0)
/* Slots past the range that are searched for the totals that its first record starts from. */
#define BASE_SEARCH_MAX 48

struct haul_item {
    bool shown;
    uint8_t bytes[ARCHIVE_RECORD_MAX];
};

struct haul {
    struct source source;
    const struct archive_range *range;
    bool has_totals;
    struct spool *items; /* newest first; NULL if the records are only to be saved */
    size_t shown;
    int64_t first_time; /* of the first sound record; 0 until then */
    bool inside;        /* the last stamped record was within the range */
    size_t earlier;     /* records in a row that lie before the range */
    size_t unneeded;    /* slots since the last record that is shown */
    bool based;         /* a sound record was among those */
};

enum status archive_is_present(struct session *session, const struct archive *archive,
                               bool *present, struct error *error)
{
    const struct param *gate = &archive->gate;
    enum status status =
        gate->present ? session_read(session, &gate->shown_with, error) : STATUS_OK;
    *present = !gate->present || record_is(session->values, gate->present);
    return status;
}

/* The first depth from `depth` on, and before `limit`, whose stamp can be trusted. */
static enum status find_stamp(struct source *source, size_t *depth, size_t limit,
                              struct finding *out, struct error *error)
{
    for (; *depth < limit; ++*depth) {
        enum status status = source_get(source, *depth, 1, out, error);
        if (status != STATUS_OK || out->slot == SLOT_END || (out->timed && !out->corrupt))
            return status;
    }
    *out = (struct finding){.slot = SLOT_END};
    return STATUS_OK;
}

enum status archive_is_empty(struct session *session, const struct archive *archive, bool *empty,
                             struct error *error)
{
    struct source source;
    struct finding finding = {.slot = SLOT_HOLE};
    enum status status = source_open(&source, session, archive, false, error);
    source.expects_none = true;
    source.end = source.walk.count;
    for (size_t depth = 0; status == STATUS_OK && finding.slot == SLOT_HOLE; depth++)
        status = source_get(&source, depth, 1, &finding, error);
    *empty = status == STATUS_OK && finding.slot == SLOT_END;
    source_close(&source, NULL);
    return status;
}

/* How many intervals start at that time or later, up to the one that starts at `start`. */
static size_t intervals_since(const struct archive *archive, int64_t time, int64_t start)
{
    size_t count = 0;
    while (count < archive->capacity &&
           period_step(archive->period, start, -(int64_t)count) >= time)
        count++;
    return count;
}

/* Finds the newest record that starts before `to`, between the depths `low` and `high`. `guess` is
 * tried first, then its neighbour, then halves. */
static enum status bisect(struct source *source, int64_t to, size_t low, size_t high, size_t guess,
                          size_t *first, struct error *error)
{
    for (int round = 0; low < high; round++) {
        if (round == 0 && guess >= high)
            guess = high - 1;
        if (round > 1 || guess < low || guess >= high)
            guess = low + (high - low) / 2;
        struct finding finding;
        size_t depth = guess;
        enum status status = find_stamp(source, &depth, high, &finding, error);
        if (status != STATUS_OK)
            return status;
        bool later = finding.slot == SLOT_RECORD && finding.span.start >= to;
        low = later ? depth + 1 : low;
        high = later ? high : guess;
        guess = later ? low : high - 1;
    }
    *first = low;
    return STATUS_OK;
}

static enum status seek(struct source *source, int64_t to, size_t *first, struct error *error)
{
    struct finding newest;
    size_t depth = 0;
    enum status status = find_stamp(source, &depth, SIZE_MAX, &newest, error);
    if (status != STATUS_OK || newest.slot == SLOT_END || newest.span.start < to)
        return status;
    size_t guess = depth + intervals_since(source->archive, to, newest.span.start);
    /* Gaps only bring the range nearer. Later stamps beyond that are from a clock that ran ahead.
     */
    size_t high = source->walk.count;
    if (source->archive->period != PERIOD_NONE && guess < high)
        high = guess;
    guess = guess < source->walk.count ? guess : source->walk.count - 1;
    if (source->ops->locate && !source_has(source, guess))
        status = source->ops->locate(&source->walk, to - 1, &guess, error);
    return status == STATUS_OK ? bisect(source, to, depth + 1, high, guess, first, error) : status;
}

/* Once the first stamp is known, so is about how far the walk will go, and how much is saved. */
static void estimate(struct haul *haul, size_t depth, const struct finding *finding)
{
    struct source *source = &haul->source;
    const struct archive *archive = source->archive;
    int64_t oldest = haul->range->from;
    if (archive->period != PERIOD_NONE) {
        size_t end =
            depth + intervals_since(archive, oldest, finding->span.start) + EARLIER_RECORDS;
        source->end = oldest && end < source->end ? end : source->end;
        oldest =
            period_step(archive->period, finding->span.time, (int64_t)depth - (int64_t)source->end);
    }
    if (source->series)
        source->saved_ahead = series_count_since(source->series, oldest) -
                              series_count_since(source->series, finding->span.time + 1);
}

/* Samples have no set period, but those so far show how many lie back to the start of the range. */
static void extrapolate(struct haul *haul, size_t depth, int64_t time)
{
    struct source *source = &haul->source;
    int64_t from = haul->range->from;
    if (source->archive->period != PERIOD_NONE || !from || time < from || time >= haul->first_time)
        return;
    double per_second = (double)(depth - source->first) / (double)(haul->first_time - time);
    source->likely_end = depth + 1 + (size_t)(per_second * (double)(time - from));
}

static bool is_earlier(int64_t start, int64_t from)
{
    return start < from && (double)start > fmin((double)from, walltime_now()) - LOST_CLOCK_S;
}

static void take(struct haul *haul, size_t depth, const struct finding *finding)
{
    const struct archive_range *range = haul->range;
    int64_t newest_start = haul->source.walk.newest_start;
    bool within = finding_is_within(finding, range);
    if (finding->timed && !finding->corrupt) {
        haul->inside = within;
        haul->earlier = is_earlier(finding->span.start, range->from) ? haul->earlier + 1 : 0;
    } else if (newest_start && range->from) {
        haul->earlier +=
            period_step(haul->source.archive->period, newest_start, -(int64_t)depth) < range->from;
    }
    /* A record with no stamp to trust belongs with its neighbour. */
    struct haul_item item = {.shown = finding->slot == SLOT_RECORD && (within || haul->inside) &&
                                      (!range->last || haul->shown < range->last)};
    haul->shown += item.shown;
    haul->unneeded = item.shown ? 0 : haul->unneeded + 1;
    haul->based = !item.shown && (haul->based || finding->sound);
    memcpy(item.bytes, finding->bytes, sizeof item.bytes);
    if (haul->items && finding->slot == SLOT_RECORD && (item.shown || haul->has_totals))
        spool_add(haul->items, &item);
}

static bool has_enough(struct haul *haul, size_t depth)
{
    struct source *source = &haul->source;
    if (haul->has_totals && haul->shown > 0 && !haul->based && haul->unneeded < BASE_SEARCH_MAX)
        return false;
    if (haul->range->last && haul->shown == haul->range->last)
        return true;
    /* What is saved costs nothing, and a clock that was set back may have left more in it. */
    return haul->earlier >= (source->ops->sequential ? EARLIER_SAMPLES : EARLIER_RECORDS) &&
           !source_has(source, depth);
}

static enum status walk_back(struct haul *haul, struct error *error)
{
    struct source *source = &haul->source;
    const struct archive_range *range = haul->range;
    size_t depth = 0;
    enum status status = STATUS_OK;
    if (range->to && !source->ops->sequential)
        status = seek(source, range->to, &depth, error);
    source->first = depth;
    source->end = range->last && range->last < source->walk.count - depth
                      ? depth + range->last + haul->has_totals
                      : source->walk.count;
    for (; status == STATUS_OK && !has_enough(haul, depth); depth++) {
        struct finding finding;
        status = source_get(source, depth, depth < source->end ? source->end - depth : 1, &finding,
                            error);
        if (status != STATUS_OK || finding.slot == SLOT_END)
            break;
        if (finding.sound && !haul->first_time) {
            haul->first_time = finding.span.time;
            estimate(haul, depth, &finding);
        } else if (finding.sound) {
            extrapolate(haul, depth, finding.span.time);
        }
        take(haul, depth, &finding);
    }
    return status;
}

/* A failure of the link comes before one of the database. */
static enum status run(struct haul *haul, struct session *session, const struct archive *archive,
                       struct error *error)
{
    bool saving = session->serial[0];
    for (size_t i = 0; i < archive->layout->param_count; i++)
        haul->has_totals |= (archive->layout->params[i].tags & TAG_TOTAL) != 0;
    enum status status = source_open(&haul->source, session, archive, saving, error);
    if (status == STATUS_OK)
        status = walk_back(haul, error);
    bool has_fetched = haul->source.fetched > 1;
    enum status saved = source_close(&haul->source, status == STATUS_OK ? error : NULL);
    if (status == STATUS_OK && saved != STATUS_OK)
        error_append(error, _("The records were read, but are not saved for the next visit."));
    if (status != STATUS_OK && saved == STATUS_OK && saving && has_fetched)
        error_append(error, _("The records so far are saved. Read the archive again to go on."));
    return status == STATUS_OK ? saved : status;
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

enum status archive_read(struct session *session, const struct archive *archive,
                         const struct archive_range *range, struct records **out,
                         struct error *error)
{
    *out = NULL;
    enum status status = require_present(session, archive, error);
    if (status != STATUS_OK)
        return status;
    if (!session->serial[0])
        job_notice(session->env, _("This meter has no serial number, so its records are not saved "
                                   "for the next visit. Name it with --label to keep them."));
    struct haul haul = {.range = range,
                        .items = spool_new(offsetof(struct haul_item, bytes) + archive->size)};
    status = run(&haul, session, archive, error);
    if (status == STATUS_OK || status == STATUS_STORAGE)
        *out = records_new(session->model, archive, false);
    for (size_t left = *out ? spool_count(haul.items) : 0; left > 0; left--) {
        struct haul_item item;
        spool_get(haul.items, left - 1, &item);
        records_add(*out, item.bytes, item.shown);
    }
    spool_free(haul.items);
    return status;
}

enum status archive_save(struct session *session, const struct archive *archive,
                         struct archive_tally *out, struct error *error)
{
    *out = (struct archive_tally){0};
    if (!session->serial[0])
        return FAIL(error, STATUS_INVALID,
                    _("This meter has no serial number to save its archives under. Name it with "
                      "--label."));
    struct haul haul = {.range = &(struct archive_range){0}};
    enum status status = run(&haul, session, archive, error);
    *out = (struct archive_tally){status == STATUS_STORAGE ? 0 : haul.shown, haul.shown};
    return status;
}

enum status archive_save_latest(struct session *session, const struct archive *archive,
                                struct archive_tally *tally, struct error *error)
{
    return archive_save(session, archive, tally, error);
}

enum status archive_estimate_save(struct session *session, const struct archive *archive,
                                  double *seconds, struct error *error)
{
    struct source source;
    struct finding finding;
    enum status status = source_open(&source, session, archive, false, error);
    if (status == STATUS_OK)
        status = source_get(&source, 0, 1, &finding, error);
    *seconds =
        (double)(link_now_us(session->link) - source.started_us) / 1e6 * (double)source.walk.count;
    source_close(&source, NULL);
    return status;
}

enum status archive_save_all(struct session *session, struct error *error)
{
    enum status status = STATUS_OK;
    for (size_t i = 0; i < session->model->archive_count && status == STATUS_OK; i++) {
        bool present;
        struct archive_tally tally;
        status = archive_is_present(session, &session->model->archives[i], &present, error);
        if (status == STATUS_OK && present)
            status = archive_save(session, &session->model->archives[i], &tally, error);
    }
    return status;
}
