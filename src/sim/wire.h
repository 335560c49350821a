/* Bytes on their way to the client, each with the moment at which it arrives. */
#ifndef METERCONF_SIM_WIRE_H
#define METERCONF_SIM_WIRE_H

#include <stddef.h>
#include <stdint.h>

#include "link/frame/route.h"
#include "os/clock.h"

#define SIM_WIRE_MAX 8192
#define SIM_NEVER NO_DEADLINE

/* Starts zeroed. */
struct sim_wire {
    uint8_t bytes[SIM_WIRE_MAX];
    int64_t due_us[SIM_WIRE_MAX];
    size_t count;
};

/* Sends from `start_us`, and returns when it ends. With `line` NULL bytes take no time. Frames that
 * overlap are mixed, and what does not fit is lost, as in an adapter that nobody reads. */
int64_t sim_wire_send(struct sim_wire *wire, const uint8_t *bytes, size_t count,
                      const struct line_settings *line, int64_t start_us);
/* When the next piece will have arrived, or SIM_NEVER. */
int64_t sim_wire_due_us(const struct sim_wire *wire);
/* Removes what has arrived by then, and returns its count. */
size_t sim_wire_take(struct sim_wire *wire, int64_t now_us, uint8_t *bytes, size_t size);

#endif
