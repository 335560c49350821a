/* A pipe of bytes with a clock: a serial port, a pty, a TCP connection or a simulated line. */
#ifndef METERCONF_LINK_STREAM_H
#define METERCONF_LINK_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "link/frame/route.h"
#include "os/cancel.h"
#include "util/status.h"

struct stream;

enum stream_kind {
    STREAM_SERIAL,
    STREAM_MODBUS_TCP, /* tcp://: always FRAMING_TCP */
    STREAM_GATEWAY,    /* raw://: serial frames, at line settings that we cannot change */
};

/* Opens and locks a device path, tcp://HOST:PORT or raw://HOST:PORT. Sends nothing. */
enum status stream_open(struct stream **out, const char *port, const struct cancel *cancel,
                        struct error *error);
/* The name of a gateway's port as that of the given kind of gateway. The caller frees it. */
char *stream_with_scheme(const char *port, enum stream_kind kind);
/* Gives a gateway that takes one client the time to see that the last has gone. */
void stream_await_release(const struct cancel *cancel);
/* True if a simulator, or a replay, is known to be at its far end. */
bool stream_is_simulated(const struct stream *stream);
void stream_mark_simulated(struct stream *stream);
/* Restores the port's settings. Accepts NULL. */
void stream_close(struct stream *stream);

#endif
