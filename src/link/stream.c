/* Streams over serial ports and TCP connections. */
#include "link/stream.h"

#include <stdlib.h>
#include <string.h>

#include "link/stream_ops.h"
#include "os/clock.h"
#include "os/serial.h"
#include "os/socket.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/number.h"

/* A frame fits any port's buffer, so a write that blocks this long will never finish. */
#define WRITE_LIMIT_US 2000000
#define RELEASE_US 100000
/* A receiver samples the stop bit 9.5 bits after the start, so about 5% is all that the two ends
 * may differ by. */
#define RATE_TOLERANCE_PERCENT 3
#define HOST_LENGTH_MAX 255

struct channel_stream {
    struct stream stream;
    struct channel *channel;
    char *name; /* as the user gave it */
};

static enum status fail_lost(const struct stream *stream, struct error *error)
{
    const struct channel_stream *self = stream->state;
    if (stream->kind == STREAM_SERIAL)
        return FAIL(error, STATUS_PORT_LOST, _("The port %s is gone. Plug the adapter in again."),
                    self->name);
    return FAIL(error, STATUS_PORT_LOST,
                _("The connection to %s was closed. Check the network, and that no other program "
                  "uses the gateway."),
                self->name);
}

static enum status configure_port(struct stream *stream, const struct line_settings *line,
                                  struct error *error)
{
    const struct channel_stream *self = stream->state;
    if (stream->kind != STREAM_SERIAL)
        return STATUS_OK; /* a gateway has its own settings */
    char format[4];
    line_format_name(line, format);
    struct serial_settings settings = {line->baud, line->data_bits, format[1], line->stop_bits};
    int rate = 0;
    enum status status = serial_configure(self->channel, &settings, &rate);
    if (status == STATUS_PORT_LOST)
        return fail_lost(stream, error);
    if (status != STATUS_OK)
        return FAIL(
            error, status,
            _("The port %s cannot be set to %d %s. Choose other settings, or another adapter."),
            self->name, line->baud, format);
    if (llabs((long long)rate - line->baud) * 100 <= (long long)line->baud * RATE_TOLERANCE_PERCENT)
        return STATUS_OK;
    return FAIL(error, STATUS_UNSUPPORTED,
                _("The port %s cannot run at %d bit/s: it gives %d instead. Choose another rate, "
                  "or another adapter."),
                self->name, line->baud, rate);
}

static enum status write_port(struct stream *stream, const uint8_t *bytes, size_t count,
                              struct error *error)
{
    const struct channel_stream *self = stream->state;
    bool sent = channel_write(self->channel, bytes, count, monotonic_us() + WRITE_LIMIT_US);
    return sent ? STATUS_OK : fail_lost(stream, error);
}

static enum status read_port(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                             int64_t deadline_us, const struct cancel *cancel, struct error *error)
{
    const struct channel_stream *self = stream->state;
    enum status status = channel_read(self->channel, bytes, size, count, deadline_us, cancel);
    return status == STATUS_PORT_LOST ? fail_lost(stream, error) : status;
}

static int64_t now_us(struct stream *stream)
{
    (void)stream;
    return monotonic_us();
}

static void close_port(struct stream *stream)
{
    struct channel_stream *self = stream->state;
    channel_close(self->channel);
    free(self->name);
    free(self);
}

static void drop_on_close(struct stream *stream, bool drop)
{
    const struct channel_stream *self = stream->state;
    if (stream->kind != STREAM_SERIAL)
        socket_drop_on_close(self->channel, drop);
}

/* SCHEME://HOST:PORT, or SCHEME://[HOST]:PORT for IPv6. */
static enum status connect_to(struct channel **out, const char *port, const struct cancel *cancel,
                              struct error *error)
{
    const char *start = port + strlen("tcp://"), *colon = strrchr(start, ':');
    size_t length = colon ? (size_t)(colon - start) : 0;
    if (length >= 2 && *start == '[' && colon[-1] == ']') {
        start++;
        length -= 2;
    }
    long long number = 0;
    if (!length || length > HOST_LENGTH_MAX || !number_parse_int(colon + 1, 1, UINT16_MAX, &number))
        return FAIL(error, STATUS_INVALID,
                    _("%s needs a host and a port from 1 to 65535, as in %.6s192.168.0.7:502."),
                    port, port);
    char host[HOST_LENGTH_MAX + 1] = "";
    memcpy(host, start, length);
    return socket_connect(out, host, (int)number, port, cancel, error);
}

enum status stream_open(struct stream **out, const char *port, const struct cancel *cancel,
                        struct error *error)
{
    static const struct stream_ops ops = {.configure = configure_port,
                                          .write = write_port,
                                          .read = read_port,
                                          .now_us = now_us,
                                          .close = close_port,
                                          .drop_on_close = drop_on_close};
    *out = NULL;
    enum stream_kind kind = STREAM_SERIAL;
    if (strncmp(port, "tcp://", strlen("tcp://")) == 0)
        kind = STREAM_MODBUS_TCP;
    else if (strncmp(port, "raw://", strlen("raw://")) == 0)
        kind = STREAM_GATEWAY;
    else if (strstr(port, "://"))
        return FAIL(error, STATUS_INVALID,
                    _("%s is not a port. Give a device path, tcp://HOST:PORT or raw://HOST:PORT."),
                    port);
    struct channel *channel = NULL;
    TRY(kind == STREAM_SERIAL ? serial_open(&channel, port, error)
                              : connect_to(&channel, port, cancel, error));
    struct channel_stream *self = mem_alloc(1, sizeof *self);
    *self = (struct channel_stream){
        {.ops = &ops, .kind = kind, .state = self}, channel, mem_strdup(port)};
    *out = &self->stream;
    return STATUS_OK;
}

char *stream_with_scheme(const char *port, enum stream_kind kind)
{
    return mem_printf("%s%s", kind == STREAM_MODBUS_TCP ? "tcp" : "raw", strstr(port, "://"));
}

void stream_await_release(const struct cancel *cancel)
{
    cancel_wait(cancel, monotonic_us() + RELEASE_US);
}

bool stream_is_simulated(const struct stream *stream)
{
    return stream->simulated;
}

void stream_mark_simulated(struct stream *stream)
{
    stream->simulated = true;
}

void stream_close(struct stream *stream)
{
    if (stream)
        stream->ops->close(stream);
}
