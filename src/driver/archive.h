/* How a driver hands over an archive: record by record, from the newest backwards.
 *
 * A record's depth is its distance from the one that was newest at begin(), which has depth 0.
 * A record is archive->size bytes in the layout of the descriptor's fields. Where the wire's form
 * differs (two banks, a mask, no stamp) the driver puts it into that layout. One record must give
 * the same archive->stable_size bytes on every visit: that is how it is known among the saved ones.
 */
#ifndef METERCONF_DRIVER_ARCHIVE_H
#define METERCONF_DRIVER_ARCHIVE_H

#include "driver/driver.h"
#include "model/archive.h"

enum slot {
    SLOT_RECORD,    /* even an empty or corrupt one: the descriptor's expressions tell those */
    SLOT_HOLE,      /* nothing here, but older records may follow */
    SLOT_END,       /* nothing here, nor at any greater depth */
    SLOT_MISPLACED, /* each time it was asked, the meter gave a record of another slot */
};

enum archive_kind {
    /* Stamped records in the order of their writing. */
    ARCHIVE_RING,
    /* The same with no stamps: the driver dates them, and does so differently once the clock has
     * been set. */
    ARCHIVE_UNSTAMPED,
    /* read() is asked for each depth in turn. Stamps may repeat. */
    ARCHIVE_CURSOR,
    /* A record's slot follows from its stamp, and the meter does not say which is the newest. Each
     * depth is a slot, which may hold a record of any age. There is no SLOT_END. */
    ARCHIVE_SLOTS,
};

struct archive_walk {
    struct meter *meter;
    const struct archive *archive;
    size_t count;       /* no depth is this great; the capacity, unless begin() changes it */
    size_t expected;    /* a guess at the count, for the time left; 0 to take `count` */
    int64_t clock;      /* the meter's at begin(); 0 if it is not known */
    const char *notice; /* a translated warning for the engineer, which any operation may set */

    size_t seam; /* ring: its count if it has not wrapped yet; 0 if that is known */
    size_t newest_slot, ring_size; /* the slot of depth 0, and how many; 0 if not known */
    const uint8_t *oldest;         /* cursor: the record at which it ends; may be NULL */
    /* Slots: the start of the interval that depth 0 holds if the clock has always been right. Each
     * depth is then one period earlier. 0 if slots follow no such rule. */
    int64_t newest_start;
    /* Slots, from the job, and may be NULL: completes `bytes` if a saved record starts with their
     * first `size`. */
    bool (*recall)(void *context, uint8_t *bytes, size_t size);
    void *context;

    /* The driver's own, from one mem_alloc(); the job frees it. When replies turn out to be in
     * doubt, the job puts back an earlier copy of the walk and of this, and sets `rewound`. */
    void *state;
    size_t state_size;
    bool rewound;
    size_t overshoot; /* a rewound cursor had been handed so many records more */
};

struct archive_ops {
    enum archive_kind kind;
    bool by_date; /* a ring whose depths are periods before the newest stamp, and so in order */
    size_t header_size; /* a record's first bytes that the driver adds, and that may change */
    /* Unstamped: true for a record that counted nothing, and so may recur in any hour. */
    bool (*is_idle)(const uint8_t *bytes);
    /* Learns where the newest record is. It changes nothing in the meter but a cursor. */
    enum status (*begin)(struct archive_walk *walk, struct error *error);
    /* Fills *found and, for SLOT_RECORD, `bytes`, which start zeroed. The job expects to ask for
     * `wanted` depths in a row (at least 1, this one included), so read ahead no further. But for
     * ARCHIVE_SLOTS, a hole or an end has been asked about more than once. */
    enum status (*read)(struct archive_walk *walk, size_t depth, size_t wanted, uint8_t *bytes,
                        enum slot *found, struct error *error);
};

#endif
