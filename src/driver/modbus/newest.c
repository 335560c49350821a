/* From one record to the next, both the stamp and the time counters go on by a period. Setting the
 * clock breaks the run of stamps, and resetting the totals that of the counters. After the newest
 * record both break, and it is also the one that the meter's present clock and counters follow. */
#include "driver/modbus/newest.h"

#include <math.h>
#include <string.h>

#define MEAN_MONTH_S 2629800
#define FIRST_SLOTS 3 /* an archive is empty if these and the last are unused */
#define GROWTH_MAX 16 /* times the capacity */

/* The weights of the signs that a record is the newest. Each counts once for the stamps, and once
 * for the counters. */
enum {
    SIGN_FALLS = 1,
    SIGN_RECENT = 3,
    SIGN_BREAKS = 8,
    SIGNS_ALL = 2 * (SIGN_FALLS + SIGN_RECENT + SIGN_BREAKS),
};

struct mark {
    size_t slot;
    bool held;
    double stamp, counter; /* in periods */
    uint8_t bytes[ARCHIVE_RECORD_MAX];
};

struct search {
    struct archive_walk *walk;
    const struct time_counters *counters;
    slot_reader *read_slot;
    double period_s;
    struct mark now;
    struct ring_shape *shape;
    int best; /* the signs of shape->newest */
    bool tied;
};

static enum status read_now(struct search *search, struct error *error)
{
    struct meter *meter = search->walk->meter;
    struct read_item items[1 + NEWEST_COUNTERS_MAX] = {{.param = meter->model->clock}};
    size_t count = search->counters->count;
    for (size_t i = 0; i < count; i++)
        items[1 + i].param = search->counters->readings[i];
    enum status status = meter->driver->read(meter, items, 1 + count, NULL, error);
    search->now.stamp = items[0].stored.number / search->period_s;
    for (size_t i = 0; i < count; i++)
        search->now.counter += items[1 + i].stored.number / search->period_s;
    return status;
}

static enum status read_mark(struct search *search, size_t slot, struct mark *out,
                             struct error *error)
{
    const struct archive *archive = search->walk->archive;
    *out = (struct mark){.slot = slot};
    enum status status = search->read_slot(search->walk, slot, out->bytes, &out->held, error);
    struct values *record = values_new(archive->layout);
    record_decode(archive, out->bytes, record);
    out->stamp = values_get(record, archive->time).number / search->period_s;
    for (size_t i = 0; i < search->counters->count; i++)
        out->counter += values_get(record, search->counters->fields[i]).number / search->period_s;
    values_free(record);
    return status;
}

static bool runs_evenly(const struct mark *from, const struct mark *to, size_t steps)
{
    return from->held && to->held && fabs(to->stamp - from->stamp - (double)steps) < 0.5 &&
           fabs(to->counter - from->counter - (double)steps) < 0.5;
}

static int signs_of(double own, double next, bool has_next, double now)
{
    bool falls = !has_next || next < own;
    return SIGN_FALLS * falls + SIGN_BREAKS * (falls || next - own > 2) +
           SIGN_RECENT * (now - own > -0.1 && now - own < 1.1);
}

static void judge(struct search *search, const struct mark *own, const struct mark *next)
{
    if (!own->held)
        return;
    int signs = signs_of(own->stamp, next->stamp, next->held, search->now.stamp) +
                signs_of(own->counter, next->counter, next->held, search->now.counter);
    search->tied |= signs == search->best;
    if (signs <= search->best)
        return;
    search->best = signs;
    search->tied = false;
    search->shape->newest = own->slot;
    search->shape->wrapped = next->held;
    memcpy(search->shape->oldest, next->bytes, sizeof next->bytes);
}

/* Where the counters put the newest record, if that is between the two; otherwise halfway. */
static size_t aim(const struct search *search, const struct mark *low, const struct mark *high)
{
    size_t width = high->slot - low->slot;
    double ahead = floor(search->now.counter - low->counter);
    if (!low->held || ahead < 0 || ahead > (double)width)
        return low->slot + width / 2;
    return low->slot + (size_t)fmin(fmax(ahead, 1), (double)width - 1);
}

/* Judges each break between two slots, until one has every sign. */
static enum status look_between(struct search *search, const struct mark *low,
                                const struct mark *high, bool guesses, struct error *error)
{
    size_t width = high->slot - low->slot;
    if (search->best == SIGNS_ALL || width == 0 || (!low->held && !high->held) ||
        runs_evenly(low, high, width))
        return STATUS_OK;
    if (width == 1) {
        judge(search, low, high);
        return STATUS_OK;
    }
    struct mark middle;
    size_t slot = guesses ? aim(search, low, high) : low->slot + width / 2;
    TRY(read_mark(search, slot, &middle, error));
    /* A guess that was no help would be made again and again, a slot at a time. */
    bool was_near = slot == low->slot + 1 || slot == high->slot - 1;
    TRY(look_between(search, &middle, high, !was_near, error));
    return look_between(search, low, &middle, !was_near, error);
}

/* Later firmware may keep more records than the descriptor says. Moves `last` to the last one. */
static enum status find_last(struct search *search, const struct mark *first, struct mark *last,
                             struct error *error)
{
    const struct archive *archive = search->walk->archive;
    size_t unused = 0;
    while (last->held && !runs_evenly(last, first, 1) && unused != last->slot + 1) {
        size_t slot = unused                           ? (last->slot + unused) / 2
                      : last->slot < archive->capacity ? archive->capacity
                                                       : 2 * last->slot;
        if (slot > GROWTH_MAX * archive->capacity || slot > UINT16_MAX)
            return FAIL(error, STATUS_REFUSED,
                        _("The meter gives records of %s far past the end of an archive of %zu. "
                          "Check that the descriptor suits its firmware."),
                        archive->name, archive->capacity);
        struct mark mark;
        TRY(read_mark(search, slot, &mark, error));
        if (mark.held && memcmp(mark.bytes, first->bytes, archive->size) != 0)
            *last = mark;
        else
            unused = slot;
    }
    return STATUS_OK;
}

static enum status find_ends(struct search *search, struct mark *first, struct mark *last,
                             struct error *error)
{
    size_t capacity = search->walk->archive->capacity;
    enum status status = read_mark(search, 0, first, error);
    while (status == STATUS_OK && !first->held && first->slot + 1 < FIRST_SLOTS &&
           first->slot + 1 < capacity)
        status = read_mark(search, first->slot + 1, first, error);
    if (status != STATUS_OK)
        return status;
    TRY(read_mark(search, capacity - 1, last, error));
    return find_last(search, first, last, error);
}

enum status newest_find(struct archive_walk *walk, const struct time_counters *counters,
                        slot_reader *read_slot, struct ring_shape *out, struct error *error)
{
    enum period period = walk->archive->period;
    struct search search = {
        .walk = walk,
        .counters = counters,
        .read_slot = read_slot,
        .period_s = period == PERIOD_MONTH ? MEAN_MONTH_S : (double)period_step(period, 0, 1),
        .shape = out,
        .best = -1,
    };
    struct mark first, last;
    TRY(read_now(&search, error));
    TRY(find_ends(&search, &first, &last, error));
    *out = (struct ring_shape){.size = last.slot + 1};
    walk->clock = llround(search.now.stamp * search.period_s);
    judge(&search, &last, &first);
    enum status status = look_between(&search, &first, &last, true, error);
    if (search.tied)
        walk->notice = _("The clock was set and the totals were reset, so the order of the records "
                         "is in doubt. Go by their dates.");
    return status;
}
