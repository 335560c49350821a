/* The Термотроник ТВ7, which is only read. No maker's document stands behind this protocol: it is
 * what public drivers send. */
#ifndef METERCONF_DRIVER_TV7_TV7_H
#define METERCONF_DRIVER_TV7_TV7_H

#include "driver/archive.h"
#include "driver/driver.h"

extern const struct driver tv7_driver;
extern const struct dialect tv7_dialect;
extern const struct archive_ops tv7_archive_ops;

/* Addresses of holding registers, and counts of them. */
enum {
    TV7_SELECTION = 99, /* a stamp, a zero register, the archive's code, and another zero */
    TV7_SELECTION_COUNT = 5,
    TV7_EXTENT = 2676, /* the first times of the four archives, their last times, and the reset's */
    TV7_EXTENT_COUNT = 27,
    TV7_RECORD = 2740,
    TV7_RECORD_COUNT = 109,
    TV7_TOTALS_RECORD = 2868,
    TV7_TOTALS_RECORD_COUNT = 96,
    TV7_CLOCK = 3540,
    TV7_TIME_COUNT = 3,
};

enum tv7_archive {
    TV7_HOURS,
    TV7_DAYS,
    TV7_MONTHS,
    TV7_TOTALS,
    TV7_ARCHIVES,
};

#define TV7_NO_RECORD 0x84 /* an exception */
/* Times the capacity. A lost clock puts years between the first record and the last. */
#define TV7_SPAN_MAX 4
#define TV7_STAMP_SIZE 4
/* The driver puts a byte before each record: 1 if this meter's stamps are the ends of their hours,
 * and 0 if they are the starts. */
#define TV7_HEADER_SIZE 1

/* Its wire.archive, once the meter has been opened. */
enum tv7_archive tv7_code_of(const struct archive *archive);
/* Of TV7_STAMP_SIZE bytes, or of three registers. 0 if they hold no possible time. */
int64_t tv7_time(const uint8_t *bytes, bool is_stamp);
/* The request for the record with that stamp. */
struct frame tv7_select(int address, enum tv7_archive code, int64_t stamp);

#endif
