#include "link/stream_private.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "util/i18n.h"
#include "util/mem.h"
#include "util/walltime.h"

/* A frame fits any port's buffer, so a write that blocks this long will never finish. */
#define WRITE_LIMIT_US 2000000
#define RELEASE_US 100000

enum status stream_open(struct stream **out, const char *port, const struct cancel *cancel,
                        struct error *error)
{
    *out = NULL;
    if (strncmp(port, "tcp://", strlen("tcp://")) == 0)
        return network_open(out, port, STREAM_MODBUS_TCP, cancel, error);
    if (strncmp(port, "raw://", strlen("raw://")) == 0)
        return network_open(out, port, STREAM_GATEWAY, cancel, error);
    if (strstr(port, "://"))
        return FAIL(error, STATUS_INVALID,
                    _("%s is not a port. Give a device path, tcp://HOST:PORT or raw://HOST:PORT."),
                    port);
    return serial_open(out, port, error);
}

char *stream_with_scheme(const char *port, enum stream_kind kind)
{
    return mem_printf("%s%s", kind == STREAM_MODBUS_TCP ? "tcp" : "raw", strstr(port, "://"));
}

void stream_await_release(const struct cancel *cancel)
{
    fd_wait(-1, 0, monotonic_us() + RELEASE_US, cancel);
}

void stream_close(struct stream *stream)
{
    if (stream)
        stream->ops->close(stream);
}

enum status fd_wait(int fd, short events, int64_t deadline_us, const struct cancel *cancel)
{
    struct pollfd watched[] = {{.fd = fd, .events = events},
                               {.fd = cancel_fd(cancel), .events = POLLIN}};
    for (;;) {
        int64_t left_us = deadline_us - monotonic_us();
        if (left_us < 0)
            left_us = 0;
        /* poll() counts in milliseconds, too coarse for the silence between frames. */
        struct timespec timeout = {left_us / 1000000, left_us % 1000000 * 1000};
        int ready = ppoll(watched, COUNT_OF(watched), &timeout, NULL);
        if (cancel_requested(cancel))
            return STATUS_CANCELLED;
        if (ready > 0 && watched[0].revents)
            return STATUS_OK;
        if (monotonic_us() >= deadline_us && (ready >= 0 || errno != EINTR))
            return STATUS_TIMEOUT;
    }
}

enum status fd_stream_lost(const struct stream *stream, struct error *error)
{
    const struct fd_stream *self = stream->state;
    if (stream->kind == STREAM_SERIAL)
        return FAIL(error, STATUS_PORT_LOST, _("The port %s is gone. Plug the adapter in again."),
                    self->name);
    return FAIL(error, STATUS_PORT_LOST,
                _("The connection to %s was closed. Check the network, and that no other program "
                  "uses the gateway."),
                self->name);
}

static bool is_transient(ssize_t result)
{
    return result < 0 && (errno == EAGAIN || errno == EINTR);
}

enum status fd_stream_write(struct stream *stream, const uint8_t *bytes, size_t count,
                            struct error *error)
{
    const struct fd_stream *self = stream->state;
    int64_t deadline_us = monotonic_us() + WRITE_LIMIT_US;
    while (count > 0) {
        ssize_t done = stream->kind == STREAM_SERIAL ? write(self->fd, bytes, count)
                                                     : send(self->fd, bytes, count, MSG_NOSIGNAL);
        if (done > 0) {
            bytes += done;
            count -= (size_t)done;
        } else if (!is_transient(done) ||
                   fd_wait(self->fd, POLLOUT, deadline_us, NULL) != STATUS_OK) {
            return fd_stream_lost(stream, error);
        }
    }
    return STATUS_OK;
}

enum status fd_stream_read(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                           int64_t deadline_us, const struct cancel *cancel, struct error *error)
{
    const struct fd_stream *self = stream->state;
    *count = 0;
    do {
        enum status status = fd_wait(self->fd, POLLIN, deadline_us, cancel);
        if (status != STATUS_OK)
            return status;
        ssize_t done = read(self->fd, bytes, size);
        if (done > 0) {
            *count = (size_t)done;
            return STATUS_OK;
        }
        if (!is_transient(done))
            return fd_stream_lost(stream, error);
    } while (monotonic_us() < deadline_us);
    return STATUS_TIMEOUT;
}

int64_t fd_stream_now_us(struct stream *stream)
{
    (void)stream;
    return monotonic_us();
}
