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

/* The requests that a model takes. */
struct modbus_manners {
    bool function6, function16;
    bool even_counts;
};

enum status modbus_get_manners(const struct model_info *info, struct modbus_manners *out,
                               struct error *error);

/* Vzlet's function 65, which reads archive records by their slot or by their time. */

#define FUNCTION65_DATA_MAX 251    /* bytes of records in one reply */
#define FUNCTION65_CENTURY_YEAR 70 /* a two-digit year from here on is of the 1900s */

enum function65_access {
    FUNCTION65_BY_SLOT,
    FUNCTION65_BY_TIME,
};

/* An archive's wire.* keys. Its slots are read with function 65, or lie in plain registers. */
struct ring_wire {
    const struct param *newest; /* NULL if it shifts, or the counters find it */
    struct time_counters counters;
    bool shifts; /* the newest record is the lowest, and each new one moves the others on */
    bool wraps;
    size_t first; /* the slot of the first record */

    unsigned index; /* function 65 */
    bool by_time;

    struct location place; /* registers: of the lowest record */
    int stride;            /* from one record to the next; 0 for function 65 */
};

enum status ring_get_wire(const struct model *model, const struct archive *archive,
                          struct ring_wire *out, struct error *error);
/* The registers of a slot. Where they shift, the lowest record counts as the last slot. */
struct location ring_place(const struct archive *archive, const struct ring_wire *wire,
                           size_t slot);

#endif
