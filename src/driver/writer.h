/* The operations that change a meter. Only job/write and the drivers can compile this header. */
#ifndef METERCONF_DRIVER_WRITER_H
#define METERCONF_DRIVER_WRITER_H

#ifndef METERCONF_MAY_WRITE
#error "Change a meter through job/write/write.h"
#endif

#include "driver/driver.h"

struct write_item {
    const struct param *param;
    struct value stored;
    bool sent;          /* it may have reached the meter */
    enum status status; /* of its own request, once sent; STATUS_OK proves nothing */
};

struct driver_writer {
    /* Writes items whose order does not matter, and nothing else. Neighbours may share a request,
     * and parts of one register always do. It sends no request twice, and stops at a failure. */
    enum status (*write)(struct meter *meter, struct write_item *items, size_t count,
                         struct error *error);
    /* Optional. Sends a command, once, where a `write` of its target will not do. `item` holds the
     * target and the argument. The caller waits out the silence, and looks for the effect. */
    enum status (*run)(struct meter *meter, const struct command *command, struct write_item *item,
                       struct error *error);
};

#endif
