/* The client's end of the bus, for the in-process stream and the server. Thread-safe. */
#ifndef METERCONF_SIM_BUS_H
#define METERCONF_SIM_BUS_H

#include "os/channel.h"
#include "sim/sim.h"
#include "sim/wire.h"

/* How the client is joined to the bus, and so which of its line settings matter. */
enum sim_access {
    SIM_DIRECT,
    SIM_PTY,        /* a pty keeps only the rate and the stop bits */
    SIM_GATEWAY,    /* it is set up to suit each meter */
    SIM_MODBUS_TCP, /* likewise, and the frames are Modbus TCP */
};

enum stream_kind sim_bus_stream_kind(const struct sim_bus *bus);
/* A client has come. What arrived before it is lost. */
void sim_bus_connect(struct sim_bus *bus, enum sim_access access);
/* The client has begun to send these bytes. Behind a gateway `line` is all zeros. */
void sim_bus_send(struct sim_bus *bus, const struct line_settings *line, const uint8_t *bytes,
                  size_t count);
/* When sim_bus_receive() is next worth calling, or SIM_NEVER. */
int64_t sim_bus_due_us(struct sim_bus *bus);
/* Takes what has arrived, and returns its count. */
size_t sim_bus_receive(struct sim_bus *bus, uint8_t *bytes, size_t size);
/* Whether the gateway has closed the client's connection. */
bool sim_bus_has_closed(struct sim_bus *bus);
/* The client is gone. Replies under way are forgotten, unless they are ordered to linger. */
void sim_bus_hang_up(struct sim_bus *bus);
/* channel_wait() until a moment by the bus's clock, or SIM_NEVER. A virtual clock jumps there. */
unsigned sim_bus_poll(struct sim_bus *bus, struct channel *const *channels, size_t count,
                      int64_t until_us, const struct cancel *cancel);

#endif
