#include "job/archive/haul.h"

#include <string.h>

#include "os/spool.h"

/* Slots past the range that are searched for the totals that its first record starts from. */
#define BASE_SEARCH_MAX 48

enum status haul_plan(struct source *source, void *context, struct error *error)
{
    struct haul *haul = context;
    spool_free(haul->items);
    haul->items =
        haul->keeping ? spool_new(offsetof(struct haul_item, bytes) + source->archive->size) : NULL;
    haul->held = haul->misplaced = 0;
    haul->newest_end = 0;
    source->sees_whole_dates = !haul->range.last;
    return source->ops->kind == ARCHIVE_SLOTS ? haul_slots(source, haul, error)
                                              : haul_ring(source, haul, error);
}

void haul_keep(struct haul *haul, const struct finding *finding, bool after_gap)
{
    if (!haul->items || finding->slot != SLOT_RECORD)
        return;
    struct haul_item item = {.after_gap = after_gap};
    memcpy(item.bytes, finding->bytes, sizeof item.bytes);
    spool_add(haul->items, &item);
}

/* An interval that was closed early starts later than its stamp tells, so any overlap counts. */
static bool overlaps(const struct archive_range *range, struct record_span span)
{
    return (span.end > range->from || span.start >= range->from) &&
           (!range->to || span.start < range->to);
}

/* A record with no stamp to trust belongs with its neighbour. */
void haul_count(const struct haul *haul, struct haul_count *count, const struct finding *finding)
{
    const struct archive_range *range = &haul->range;
    if (finding->dated)
        count->inside = overlaps(range, finding->span);
    bool wanted = finding->slot == SLOT_RECORD && !haul_is_full(haul, count) &&
                  (count->inside || (!range->from && !range->to));
    count->wanted += wanted;
    count->unneeded = wanted ? 0 : count->unneeded + 1;
    count->bases = wanted ? 0 : count->bases + finding->sound;
}

/* The newest record that overlaps the range may turn out to start after it. */
bool haul_is_full(const struct haul *haul, const struct haul_count *count)
{
    const struct archive_range *range = &haul->range;
    return range->last && count->wanted >= range->last + (range->to != 0);
}

bool haul_lacks_base(const struct haul *haul, const struct haul_count *count)
{
    return count->wanted > 0 && count->bases < haul->bases && count->unneeded < BASE_SEARCH_MAX;
}

enum status haul_check_slots(const struct haul *haul, const struct archive *archive,
                             struct error *error)
{
    if (haul->misplaced == 0)
        return STATUS_OK;
    return FAIL(error, STATUS_REFUSED,
                _("Records of %s that lie in another record's slot are left out: %zu. Compare the "
                  "archive with the meter's display, and check that the descriptor suits its "
                  "firmware."),
                archive->name, haul->misplaced);
}
