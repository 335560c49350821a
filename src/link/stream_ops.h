/* The inside of a stream, for the link and for whatever implements one. */
#ifndef METERCONF_LINK_STREAM_OPS_H
#define METERCONF_LINK_STREAM_OPS_H

#ifndef METERCONF_MAY_SEND
#error "Change a meter through job/write/write.h"
#endif

#include "link/stream.h"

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

struct stream {
    const struct stream_ops *ops;
    enum stream_kind kind;
    void *state;    /* the implementation's own */
    bool simulated; /* no real meter is at the other end */
};

#endif
