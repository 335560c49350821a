/* An open serial port, socket, pty or standard input. Deadlines are those of os/clock.h. */
#ifndef METERCONF_OS_CHANNEL_H
#define METERCONF_OS_CHANNEL_H

#include <stddef.h>
#include <stdint.h>

#include "os/cancel.h"
#include "util/status.h"

#define CHANNEL_WAIT_MAX 4

struct channel;

/* Borrowed, and never closed. It gives UTF-8, and a terminal's lines end in '\n' alone. */
struct channel *channel_stdin(void);
/* Returns as soon as there are bytes, even past the deadline. Otherwise STATUS_TIMEOUT,
 * STATUS_CANCELLED, or STATUS_PORT_LOST once the other end is gone. */
enum status channel_read(struct channel *channel, uint8_t *bytes, size_t size, size_t *count,
                         int64_t deadline_us, const struct cancel *cancel);
/* False if the other end is gone, or has not taken all by the deadline. It may return before the
 * bytes have left the wire. */
bool channel_write(struct channel *channel, const uint8_t *bytes, size_t count,
                   int64_t deadline_us);
/* Sleeps until one has bytes, has a client to accept, or is lost; bit N is set if channels[N] does.
 * 0 at the deadline or on cancellation. A NULL channel is skipped. */
unsigned channel_wait(struct channel *const *channels, size_t count, int64_t deadline_us,
                      const struct cancel *cancel);
/* A serial port gets its settings back. Accepts NULL. */
void channel_close(struct channel *channel);

#endif
