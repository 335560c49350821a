/* The driver for any meter that speaks plain Modbus, and is wholly told by its descriptor. */
#ifndef METERCONF_DRIVER_MODBUS_MODBUS_H
#define METERCONF_DRIVER_MODBUS_MODBUS_H

#include "driver/driver.h"

#define MODBUS_DRIVER_NAME "modbus"

extern const struct driver modbus_driver;

/* How to know a model that does not tell its name: by a register that never changes. */
struct modbus_signature {
    enum table table;
    int address; /* from 0; -1 if the model has none */
    long value;
};

enum status modbus_get_signature(const struct model_info *info, struct modbus_signature *out,
                                 struct error *error);

#endif
