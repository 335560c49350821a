/* The driver for any meter that speaks plain Modbus, and is wholly told by its descriptor. */
#ifndef METERCONF_DRIVER_MODBUS_MODBUS_H
#define METERCONF_DRIVER_MODBUS_MODBUS_H

#include "driver/archive.h"
#include "driver/driver.h"
#include "driver/modbus/newest.h"

#define MODBUS_DRIVER_NAME "modbus"

extern const struct driver modbus_driver;

/* How to know a model that does not tell its name: by a register that never changes. */
struct modbus_signature {
    enum table table;
    int address; /* from 0; -1 if the model has none */
    long long value;
};

enum status modbus_get_signature(const struct model_info *info, struct modbus_signature *out,
                                 struct error *error);

/* Vzlet's function 65, which reads archive records by their slot or by their time. */

#define FUNCTION65_DATA_MAX 251    /* bytes of records in one reply */
#define FUNCTION65_CENTURY_YEAR 70 /* a two-digit year from here on is of the 1900s */

enum function65_access {
    FUNCTION65_BY_SLOT,
    FUNCTION65_BY_TIME,
};

/* An archive's wire.* keys. */
struct function65_wire {
    unsigned index;
    const struct param *newest; /* NULL if the counters find it */
    struct time_counters counters;
    bool wraps;
    size_t first; /* the slot of the first record */
    bool by_time;
};

extern const struct archive_ops function65_ops;

enum status function65_get_wire(const struct model *model, const struct archive *archive,
                                struct function65_wire *out, struct error *error);

#endif
