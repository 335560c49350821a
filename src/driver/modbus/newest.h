/* Finds the newest record of a ring to which no register points. */
#ifndef METERCONF_DRIVER_MODBUS_NEWEST_H
#define METERCONF_DRIVER_MODBUS_NEWEST_H

#include "driver/archive.h"

#define NEWEST_COUNTERS_MAX 4

/* Counts of seconds whose sum grows with real time, whatever is done to the clock. The meter has
 * each as a reading, and as a field of its records. */
struct time_counters {
    const struct param *readings[NEWEST_COUNTERS_MAX], *fields[NEWEST_COUNTERS_MAX];
    size_t count;
};

struct ring_shape {
    size_t newest, size;
    bool wrapped;
    uint8_t oldest[ARCHIVE_RECORD_MAX]; /* in the slot after the newest */
};

/* *held is false if the slot is surely unused, or is past the ring's end. */
typedef enum status slot_reader(struct archive_walk *walk, size_t slot, uint8_t *bytes, bool *held,
                                struct error *error);

/* The size may exceed the archive's capacity. An empty ring gives slot 0. */
enum status newest_find(struct archive_walk *walk, const struct time_counters *counters,
                        slot_reader *read_slot, struct ring_shape *out, struct error *error);

#endif
