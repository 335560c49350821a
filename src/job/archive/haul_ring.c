/* Walks back through an archive that is in the order of writing. Its stamps are in order only if
 * the clock was never set back, so a stretch is passed over only if its two ends are as many
 * periods as slots apart. */
#include <math.h>

#include "job/archive/haul.h"

/* The ends also agree if the clock was wrong and then corrected between them. So one skip covers at
 * most 1/STRETCHES of the ring. */
#define STRETCHES 16
/* Records past the range that are read to tell whether these were saved before. */
#define UNSURE_RECORDS_MAX 48
/* A cursor cannot skip records. It reads an hour past the range, in case the clock was set back,
 * within these limits on the count of records. */
#define CURSOR_MARGIN_S 3600
#define CURSOR_MARGIN_MIN 8
#define CURSOR_MARGIN_MAX 128
/* A stamp this long before the range comes from a reset clock, and does not end the walk. */
#define LOST_CLOCK_S (5 * 365 * 86400.0)

struct mark {
    size_t depth;
    struct record_span span; /* zeros until there is one */
};

struct ring_walk {
    struct source *source;
    struct haul *haul;
    struct haul_count count;
    struct mark first, last; /* dated records */
    int64_t saved_last;      /* the latest stamp that is saved */
    int64_t oldest_time;     /* of a cursor's oldest record */
    size_t earlier;          /* records in a row that lie before the range */
    size_t uneven;           /* a depth whose stamp is known not to follow on from `last` */
    bool met_saved;
};

static size_t smaller(size_t left, size_t right)
{
    return left < right ? left : right;
}

/* How many intervals start at that time or later, up to the one that starts at `start`. */
static size_t intervals_since(const struct archive *archive, int64_t time, int64_t start)
{
    if (start < time)
        return 0;
    if (archive->period != PERIOD_MONTH)
        return smaller((size_t)((start - time) / period_step(archive->period, 0, 1)) + 1,
                       archive->capacity);
    size_t count = 0;
    while (count < archive->capacity && period_step(PERIOD_MONTH, start, -(int64_t)count) >= time)
        count++;
    return count;
}

static bool can_pass_over(const struct ring_walk *walk)
{
    const struct archive_range *range = &walk->haul->range;
    return (range->from || range->to) && walk->source->archive->period != PERIOD_NONE &&
           walk->source->ops->kind != ARCHIVE_CURSOR;
}

static int64_t start_expected(const struct ring_walk *walk, size_t depth)
{
    return period_step(walk->source->archive->period, walk->last.span.start,
                       (int64_t)walk->last.depth - (int64_t)depth);
}

/* How many depths in a row from this one are likely to be needed. */
static size_t run_wanted(const struct ring_walk *walk, size_t depth)
{
    const struct haul *haul = walk->haul;
    const struct archive_range *range = &haul->range;
    size_t run = walk->source->archive->capacity;
    size_t bases = haul->bases - smaller(haul->bases, walk->count.bases);
    if (haul->only_new)
        run = 1 + depth;
    if (range->last)
        run = range->last - smaller(range->last, walk->count.wanted) + bases;
    if (can_pass_over(walk)) {
        int64_t start = start_expected(walk, depth);
        size_t within = intervals_since(walk->source->archive, range->from, start);
        if (!walk->last.span.time || (range->to && start >= range->to))
            return 1;
        run = smaller(run, within + (within || haul_lacks_base(haul, &walk->count) ? bases : 0));
    }
    return run ? run : 1;
}

/* The stamps so far show how many records lie back to the range's start, or to the saved ones. */
static void estimate(const struct ring_walk *walk, size_t depth, size_t run)
{
    struct source *source = walk->source;
    size_t held = source->walk.expected > depth ? source->walk.expected : source->walk.count;
    size_t end = smaller(source_next_saved(source, depth), held);
    source->left = end > depth ? smaller(run, end - depth) : 0;
    int64_t time = walk->last.span.time, horizon = walk->haul->range.from;
    if (source->options.trust != TRUST_NONE && walk->saved_last < time &&
        walk->saved_last > horizon)
        horizon = walk->saved_last;
    if (!horizon || time <= horizon || time >= walk->first.span.time)
        return;
    double per_second =
        (double)(walk->last.depth - walk->first.depth) / (double)(walk->first.span.time - time);
    source->left = (size_t)fmin((double)source->left, per_second * (double)(time - horizon) + 1);
}

static bool is_earlier(const struct ring_walk *walk, int64_t start)
{
    int64_t from = walk->haul->range.from;
    double now = job_host_time(walk->source->session->env);
    return start < from && (double)start > fmin((double)from, now) - LOST_CLOCK_S;
}

static void take(struct ring_walk *walk, size_t depth, const struct finding *finding,
                 bool after_gap)
{
    struct haul *haul = walk->haul;
    haul_count(haul, &walk->count, finding);
    haul_keep(haul, finding, after_gap);
    haul->misplaced += finding->slot == SLOT_MISPLACED;
    if (!haul->only_new)
        haul->held = walk->count.wanted;
    if (!finding->dated)
        return;
    walk->met_saved |= !finding->is_new;
    haul->held += haul->only_new && !walk->met_saved;
    walk->last = (struct mark){depth, finding->span};
    walk->earlier = is_earlier(walk, finding->span.start) ? walk->earlier + 1 : 0;
    if (walk->first.span.time)
        return;
    walk->first = walk->last;
    haul->newest_end = finding->span.end;
}

/* An oldest record that is later than this one shows that the clock went back in between. */
static bool cursor_is_past(struct ring_walk *walk, size_t depth)
{
    const struct archive_range *range = &walk->haul->range;
    int64_t time = walk->last.span.time;
    if (walk->oldest_time > time && (!range->to || walk->oldest_time < range->to))
        return false;
    size_t margin = time < range->from - CURSOR_MARGIN_S ? CURSOR_MARGIN_MIN : CURSOR_MARGIN_MAX;
    return walk->earlier >= margin && source_next_saved(walk->source, depth + 1) != depth + 1;
}

static bool needs_next(const struct ring_walk *walk)
{
    return haul_lacks_base(walk->haul, &walk->count) ||
           (source_is_unsure(walk->source) && walk->count.unneeded < UNSURE_RECORDS_MAX);
}

/* Once each interval of a range has its record, an older one with such a stamp would only be a
 * second copy of that time, from before the clock was set back. */
static bool has_each_interval(const struct ring_walk *walk)
{
    const struct archive_range *range = &walk->haul->range;
    const struct archive *archive = walk->source->archive;
    int64_t end =
        range->to && range->to < walk->haul->newest_end ? range->to : walk->haul->newest_end;
    return range->for_sums && archive->period != PERIOD_NONE && walk->earlier > 0 &&
           !walk->count.inside &&
           walk->count.wanted >= intervals_since(archive, range->from, end - 1);
}

static bool has_enough(struct ring_walk *walk, size_t depth)
{
    struct source *source = walk->source;
    if (walk->haul->only_new)
        return walk->met_saved && (!source_is_unsure(source) || depth > UNSURE_RECORDS_MAX);
    if (needs_next(walk))
        return false;
    if (haul_is_full(walk->haul, &walk->count) || has_each_interval(walk))
        return true;
    if (source->ops->kind == ARCHIVE_CURSOR)
        return cursor_is_past(walk, depth);
    if (source->ops->by_date)
        return walk->earlier > 0 && !walk->count.inside;
    /* The dates that a driver computes are in order. Only saved records may have other dates. */
    return source->ops->kind == ARCHIVE_UNSTAMPED && walk->earlier > 0 && !walk->count.inside &&
           source_next_saved(source, depth + 1) == SIZE_MAX;
}

/* The farthest depth to try next, from a record that lies outside the range. */
static size_t aim(const struct ring_walk *walk, size_t depth)
{
    struct source *source = walk->source;
    const struct archive *archive = source->archive;
    int64_t to = walk->haul->range.to, start = walk->last.span.start;
    size_t target = smaller(source->walk.count - 1, source_next_saved(source, depth + 1));
    if (to && start >= to)
        target = smaller(target, depth + intervals_since(archive, to, start));
    if (source->ops->kind != ARCHIVE_UNSTAMPED && !source->ops->by_date &&
        !(walk->haul->range.for_sums && start >= to))
        target = smaller(target, depth + archive->capacity / STRETCHES);
    if (depth < source->walk.seam)
        target = smaller(target, source->walk.seam - 1);
    return walk->uneven > depth ? smaller(target, (depth + walk->uneven) / 2) : target;
}

static enum status choose_next(struct ring_walk *walk, size_t depth, size_t *next,
                               struct error *error)
{
    *next = depth + 1;
    if (!can_pass_over(walk) || walk->last.depth != depth || !walk->last.span.time ||
        walk->count.inside || needs_next(walk))
        return STATUS_OK;
    for (size_t target; (target = aim(walk, depth)) > depth + 1;) {
        struct finding finding;
        walk->source->left = 0;
        TRY(source_get(walk->source, target, run_wanted(walk, target), &finding, error));
        if (finding.dated && finding.span.start == start_expected(walk, target)) {
            *next = target;
            return STATUS_OK;
        }
        walk->uneven = target;
    }
    return STATUS_OK;
}

/* A range is passed over in long steps, which might all miss the records that are saved. */
static enum status look_for_saved(struct ring_walk *walk, struct error *error)
{
    struct source *source = walk->source;
    if (!can_pass_over(walk) || !walk->saved_last || walk->saved_last >= walk->first.span.time ||
        source_next_saved(source, walk->first.depth + 1) != SIZE_MAX)
        return STATUS_OK;
    size_t depth = walk->first.depth +
                   intervals_since(source->archive, walk->saved_last + 1, walk->first.span.time);
    struct finding finding;
    return source_get(source, depth, 1, &finding, error);
}

static int64_t time_of_oldest(struct source *source)
{
    struct record_span span = {0};
    if (!source->walk.oldest)
        return 0;
    record_decode(source->archive, source->walk.oldest, source->record);
    return record_span(source->archive, source->record, &span) ? span.time : 0;
}

enum status haul_ring(struct source *source, struct haul *haul, struct error *error)
{
    struct ring_walk walk = {.source = source,
                             .haul = haul,
                             .saved_last = source_survey(source, 0, INT64_MAX).last,
                             .oldest_time = time_of_oldest(source)};
    haul->saw_newest = true;
    for (size_t depth = 0, previous = 0;;) {
        struct finding finding;
        size_t run = run_wanted(&walk, depth);
        estimate(&walk, depth, run);
        enum status status = source_get(source, depth, run, &finding, error);
        if (status != STATUS_OK || finding.slot == SLOT_END)
            return status;
        take(&walk, depth, &finding, depth > previous + 1);
        if (finding.dated && walk.first.depth == depth)
            status = look_for_saved(&walk, error);
        if (status != STATUS_OK || has_enough(&walk, depth))
            return status;
        previous = depth;
        status = choose_next(&walk, previous, &depth, error);
        if (status != STATUS_OK)
            return status;
    }
}
