#include "sim/wire.h"

#include <string.h>

/* A USB adapter hands bytes over in batches too, and a wake-up for each would only burn CPU. */
#define PIECE_US 4000

int64_t sim_wire_send(struct sim_wire *wire, const uint8_t *bytes, size_t count,
                      const struct line_settings *line, int64_t start_us)
{
    int64_t due_us = start_us;
    for (size_t i = 0; i < count && wire->count < SIM_WIRE_MAX; i++) {
        due_us = start_us + (line ? line_time_us(line, i + 1) : 0);
        size_t at = wire->count++;
        for (; at > 0 && wire->due_us[at - 1] > due_us; at--) {
            wire->bytes[at] = wire->bytes[at - 1];
            wire->due_us[at] = wire->due_us[at - 1];
        }
        wire->bytes[at] = bytes[i];
        wire->due_us[at] = due_us;
    }
    return due_us;
}

int64_t sim_wire_due_us(const struct sim_wire *wire)
{
    if (wire->count == 0)
        return SIM_NEVER;
    size_t last = 0;
    while (last + 1 < wire->count && wire->due_us[last + 1] <= wire->due_us[0] + PIECE_US)
        last++;
    return wire->due_us[last];
}

size_t sim_wire_take(struct sim_wire *wire, int64_t now_us, uint8_t *bytes, size_t size)
{
    size_t count = 0;
    while (count < size && count < wire->count && wire->due_us[count] <= now_us)
        count++;
    memcpy(bytes, wire->bytes, count);
    wire->count -= count;
    memmove(wire->bytes, wire->bytes + count, wire->count);
    memmove(wire->due_us, wire->due_us + count, wire->count * sizeof *wire->due_us);
    return count;
}
