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

/* The link takes all its time from the stream, so a simulated line can run on a virtual clock. */
struct stream_ops {
    enum status (*configure)(struct stream *stream, const struct line_settings *line,
                             struct error *error);
    /* May return before the bytes have left the wire. */
    enum status (*write)(struct stream *stream, const uint8_t *bytes, size_t count,
                         struct error *error);
    /* Returns as soon as there are bytes; STATUS_TIMEOUT once now_us() reaches the deadline.
     * Bytes that have already come are returned even if the deadline has passed. */
    enum status (*read)(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                        int64_t deadline_us, const struct cancel *cancel, struct error *error);
    int64_t (*now_us)(struct stream *stream);
    void (*close)(struct stream *stream);
    /* Sets whether a network drops what is undelivered at close() or exit. May be NULL. */
    void (*drop_on_close)(struct stream *stream, bool drop);
};

enum stream_kind {
    STREAM_SERIAL,
    STREAM_MODBUS_TCP, /* tcp://: always FRAMING_TCP */
    STREAM_GATEWAY,    /* raw://: serial frames, at line settings that we cannot change */
};

struct stream {
    const struct stream_ops *ops;
    enum stream_kind kind;
    void *state;    /* the implementation's own */
    bool simulated; /* no real meter is at the other end */
};

/* Opens and locks a device path, tcp://HOST:PORT or raw://HOST:PORT. Sends nothing. */
enum status stream_open(struct stream **out, const char *port, const struct cancel *cancel,
                        struct error *error);
/* The name of a gateway's port as that of the given kind of gateway. The caller frees it. */
char *stream_with_scheme(const char *port, enum stream_kind kind);
/* Gives a gateway that takes one client the time to see that the last has gone. */
void stream_await_release(const struct cancel *cancel);
/* Restores the port's settings. Accepts NULL. */
void stream_close(struct stream *stream);

#endif
