/* A stream whose far end is a simulated bus in the same process. */
#include <stdlib.h>

#include "link/stream_ops.h"
#include "sim/bus.h"

struct sim_stream {
    struct stream stream;
    struct sim_bus *bus;
    struct line_settings line;
};

static enum status configure_line(struct stream *stream, const struct line_settings *line,
                                  struct error *error)
{
    (void)error;
    struct sim_stream *self = stream->state;
    if (stream->kind == STREAM_SERIAL)
        self->line = *line;
    return STATUS_OK;
}

static enum status fail_closed(struct error *error)
{
    return FAIL(error, STATUS_PORT_LOST,
                _("The connection to %s was closed. Check the network, and that no other program "
                  "uses the gateway."),
                "demo");
}

/* As with TCP, a write to a closed connection succeeds, and the next read fails. */
static enum status write_to_bus(struct stream *stream, const uint8_t *bytes, size_t count,
                                struct error *error)
{
    (void)error;
    struct sim_stream *self = stream->state;
    sim_bus_send(self->bus, &self->line, bytes, count);
    return STATUS_OK;
}

static enum status read_from_bus(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                                 int64_t deadline_us, const struct cancel *cancel,
                                 struct error *error)
{
    struct sim_bus *bus = ((struct sim_stream *)stream->state)->bus;
    *count = 0;
    while (!cancel_requested(cancel)) {
        int64_t due_us = sim_bus_due_us(bus);
        if (sim_bus_has_closed(bus))
            return fail_closed(error);
        int64_t until_us = due_us < deadline_us ? due_us : deadline_us;
        int64_t now_us = sim_bus_now_us(bus);
        if (now_us < until_us) {
            sim_bus_poll(bus, NULL, 0, until_us, cancel);
            continue;
        }
        *count = sim_bus_receive(bus, bytes, size);
        if (*count > 0)
            return STATUS_OK;
        if (now_us >= deadline_us)
            return FAIL(error, STATUS_TIMEOUT, _("No reply."));
    }
    return FAIL(error, STATUS_CANCELLED, _("Cancelled."));
}

static int64_t bus_time_us(struct stream *stream)
{
    return sim_bus_now_us(((struct sim_stream *)stream->state)->bus);
}

static void leave_bus(struct stream *stream)
{
    struct sim_stream *self = stream->state;
    sim_bus_hang_up(self->bus);
    free(self);
}

struct stream *sim_stream(struct sim_bus *bus)
{
    static const struct stream_ops ops = {
        .configure = configure_line,
        .write = write_to_bus,
        .read = read_from_bus,
        .now_us = bus_time_us,
        .close = leave_bus,
    };
    static const enum sim_access accesses[] = {[STREAM_SERIAL] = SIM_DIRECT,
                                               [STREAM_MODBUS_TCP] = SIM_MODBUS_TCP,
                                               [STREAM_GATEWAY] = SIM_GATEWAY};
    struct sim_stream *self = mem_alloc(1, sizeof *self);
    self->stream = (struct stream){
        .ops = &ops, .kind = sim_bus_stream_kind(bus), .state = self, .simulated = true};
    sim_bus_connect(bus, accesses[self->stream.kind]);
    self->bus = bus;
    return &self->stream;
}
