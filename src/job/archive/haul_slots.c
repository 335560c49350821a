/* Searches an archive in which each date has its own slot. A slot holds the last record that was
 * written to it, whatever the clock says now, so records are sorted by their stamps. The clock only
 * tells where to start, and a search ends early only if the records bear it out. */
#include <stdlib.h>

#include "job/archive/haul.h"

/* Slots that are looked at again after a backup, beside one for each period that it took. */
#define LATEST_DEPTHS 3

struct sighting {
    int64_t age; /* periods before depth 0; negative if the stamp is ahead of the clock */
    struct finding finding;
};

enum look {
    UNSEEN,
    SEEN_RECORD,
    SEEN_HOLE,
    SEEN_MISPLACED,
};

struct search {
    struct source *source;
    struct haul *haul;
    size_t count;
    enum look *looks;           /* by depth */
    struct sighting *sightings; /* newest first */
    size_t sighting_count;
    bool clock_fits; /* some record lies where the clock puts it */
};

static void add_sighting(struct search *search, int64_t age, const struct finding *finding)
{
    size_t at = search->sighting_count++;
    for (; at > 0 && search->sightings[at - 1].age > age; at--)
        search->sightings[at] = search->sightings[at - 1];
    search->sightings[at] = (struct sighting){age, *finding};
}

/* *age is the depth itself unless the slot holds a record of another date. It may be NULL. */
static enum status visit(struct search *search, size_t depth, int64_t *age, struct error *error)
{
    struct finding finding;
    enum status status = source_get(search->source, depth, 1, &finding, error);
    int64_t own =
        finding.dated ? source_depth_of(search->source, finding.span.time) : (int64_t)depth;
    if (age)
        *age = own;
    if (status != STATUS_OK || search->looks[depth] != UNSEEN)
        return status;
    search->looks[depth] = finding.slot == SLOT_RECORD      ? SEEN_RECORD
                           : finding.slot == SLOT_MISPLACED ? SEEN_MISPLACED
                                                            : SEEN_HOLE;
    search->haul->misplaced += finding.slot == SLOT_MISPLACED;
    search->clock_fits |= finding.dated && own == (int64_t)depth;
    if (finding.slot == SLOT_RECORD)
        add_sighting(search, own, &finding);
    return STATUS_OK;
}

static enum status visit_down_to(struct search *search, size_t end, struct error *error)
{
    for (size_t depth = 0; depth < end && depth < search->count; depth++) {
        search->source->left = end - depth;
        TRY(visit(search, depth, NULL, error));
    }
    return STATUS_OK;
}

/* The slot of the present interval holds the oldest record, unless the clock was set back. */
static enum status look_ahead(struct search *search, struct error *error)
{
    int64_t age = -1;
    for (size_t depth = search->count - 1; depth > 0 && age < 0; depth--) {
        search->source->left = depth;
        TRY(visit(search, depth, &age, error));
    }
    return STATUS_OK;
}

static int64_t start_at(const struct search *search, int64_t age)
{
    return period_step(search->source->archive->period, search->source->walk.newest_start, -age);
}

/* Records that are ahead of the clock have taken the slots of older ones. */
static bool may_infer(struct search *search)
{
    struct source *source = search->source;
    return source->options.trust == TRUST_ALL &&
           (search->sighting_count == 0 || search->sightings[0].age >= 0) &&
           !source_survey(source, start_at(search, -1), start_at(search, -(int64_t)search->count))
                .last;
}

/* All records down to that age have been seen. `wrapped` says that its slot has a later one. */
static bool has_enough(const struct search *search, int64_t age, bool wrapped)
{
    const struct haul *haul = search->haul;
    struct haul_count count = {0};
    int64_t wanted_age = age;
    for (size_t i = 0; i < search->sighting_count && search->sightings[i].age <= age; i++) {
        haul_count(haul, &count, &search->sightings[i].finding);
        wanted_age = count.unneeded == 0 ? search->sightings[i].age : wanted_age;
    }
    count.unneeded = (size_t)(age - wanted_age);
    bool is_past = haul->range.from && start_at(search, age) <= haul->range.from;
    return (is_past || haul_is_full(haul, &count)) && (wrapped || !haul_lacks_base(haul, &count));
}

static size_t slots_left(const struct search *search, int64_t age, int64_t end, int64_t saved_age)
{
    const struct archive_range *range = &search->haul->range;
    if (range->from && source_depth_of(search->source, range->from) < end)
        end = source_depth_of(search->source, range->from) + 1;
    if (search->source->infers && saved_age > age && saved_age < end)
        end = saved_age;
    size_t left = end > age ? (size_t)(end - age) : 0, seen = search->sighting_count;
    return range->last > seen && range->last - seen < left ? range->last - seen : left;
}

/* Leaves in *reach the age down to which every record has been seen. */
static enum status walk_down(struct search *search, int64_t first, bool bounded, int64_t saved_age,
                             int64_t *reach, struct error *error)
{
    const struct archive_range *range = &search->haul->range;
    int64_t count = (int64_t)search->count;
    for (int64_t age = first; age < first + count; age++) {
        int64_t found;
        size_t depth = (size_t)((age % count + count) % count);
        search->source->left = slots_left(search, age, first + count, saved_age);
        enum status status = visit(search, depth, &found, error);
        bool wrapped = search->looks[depth] == SEEN_RECORD && found < age;
        bool may_end = (range->from || range->last) && (bounded || search->clock_fits);
        if (status != STATUS_OK || (may_end && has_enough(search, age, wrapped))) {
            *reach = age;
            return status;
        }
    }
    search->haul->saw_newest = true;
    return STATUS_OK;
}

/* A range with an end needs only its own slots, whatever the clock says. One that starts after the
 * meter's clock ends at the host's. */
static enum status search_range(struct search *search, int64_t *reach, struct error *error)
{
    struct source *source = search->source;
    const struct archive_range *range = &search->haul->range;
    int64_t present = start_at(search, -1), host = (int64_t)job_host_time(source->session->env);
    int64_t latest = host > present ? host : present;
    int64_t to = range->to || range->from <= present ? range->to : latest;
    int64_t first = to ? source_depth_of(source, to - 1) : 0;
    int64_t saved = source_survey(source, start_at(search, (int64_t)search->count), present).last;
    int64_t saved_age = saved ? source_depth_of(source, saved) : INT64_MAX;
    /* Saved records are relied on only once all that is newer has been seen. */
    bool catches_up = saved && first != 0 &&
                      (!range->from || saved_age <= source_depth_of(source, range->from) +
                                                        (int64_t)search->haul->bases);
    search->haul->saw_newest = !to;
    enum status status = visit(search, 0, NULL, error);
    source->may_join = false;
    if (status == STATUS_OK && (!to || to >= latest || saved))
        status = look_ahead(search, error);
    source->infers = may_infer(search);
    source->may_join = first == 0 || catches_up;
    if (status != STATUS_OK)
        return status;
    if (catches_up)
        status = visit_down_to(search, (size_t)saved_age + 2, error);
    return status == STATUS_OK ? walk_down(search, first, to != 0, saved_age, reach, error)
                               : status;
}

static enum status search_latest(struct search *search, struct error *error)
{
    const struct source *source = search->source;
    int64_t spent_s = (link_now_us(source->session->link) - search->haul->saved_us) / 1000000;
    size_t periods = (size_t)(spent_s / period_step(source->archive->period, 0, 1));
    enum status status = visit_down_to(search, LATEST_DEPTHS + periods, error);
    search->source->may_join = false;
    return status == STATUS_OK ? visit(search, search->count - 1, NULL, error) : status;
}

/* A blank slot beside a record, or where the newest should be, may have been a passing fault. */
static enum status ask_about_holes(struct search *search, struct error *error)
{
    size_t count = search->count;
    search->source->left = 0;
    for (size_t depth = 0; depth < count; depth++) {
        bool suspect = depth == 0 || search->looks[depth - 1] == SEEN_RECORD ||
                       (depth + 1 < count && search->looks[depth + 1] == SEEN_RECORD);
        if (search->looks[depth] != SEEN_HOLE || !suspect)
            continue;
        TRY(source_ask_again(search->source, depth, error));
    }
    return STATUS_OK;
}

static void hand_over(const struct search *search, int64_t reach)
{
    struct haul *haul = search->haul;
    struct haul_count count = {0};
    for (size_t i = 0; i < search->sighting_count && search->sightings[i].age <= reach; i++) {
        const struct finding *finding = &search->sightings[i].finding;
        haul_count(haul, &count, finding);
        haul_keep(haul, finding, false);
        haul->held = haul->only_new ? haul->held + finding->is_new : count.wanted;
        if (finding->dated && !haul->newest_end)
            haul->newest_end = finding->span.end;
    }
}

enum status haul_slots(struct source *source, struct haul *haul, struct error *error)
{
    size_t count = source->walk.count;
    struct search search = {.source = source,
                            .haul = haul,
                            .count = count,
                            .looks = mem_alloc(count, sizeof *search.looks),
                            .sightings = mem_alloc(count, sizeof *search.sightings)};
    int64_t reach = INT64_MAX;
    source->infers = false;
    source->may_join = haul->saw_newest = true;
    enum status status = !source->walk.newest_start ? visit_down_to(&search, count, error)
                         : haul->only_new           ? search_latest(&search, error)
                                                    : search_range(&search, &reach, error);
    if (status == STATUS_OK)
        status = ask_about_holes(&search, error);
    hand_over(&search, reach);
    free(search.looks);
    free(search.sightings);
    return status;
}
