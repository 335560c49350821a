/* Vzlet's function 65, which reads archive records by their slot or by their time. */
#ifndef METERCONF_DRIVER_MODBUS_FUNCTION65_H
#define METERCONF_DRIVER_MODBUS_FUNCTION65_H

#include "driver/archive.h"

#define FUNCTION65_DATA_MAX 251    /* bytes of records in one reply */
#define FUNCTION65_CENTURY_YEAR 70 /* a two-digit year from here on is of the 1900s */

enum function65_access {
    FUNCTION65_BY_SLOT,
    FUNCTION65_BY_TIME,
};

/* An archive's wire.* keys. */
struct function65_wire {
    unsigned index;
    const struct param *newest;
    bool wraps;
    size_t first; /* the slot of the first record */
    bool by_time;
};

extern const struct archive_ops function65_ops;

enum status function65_get_wire(const struct model *model, const struct archive *archive,
                                struct function65_wire *out, struct error *error);

#endif
