/* A new port or connection in place of one that was closed or has gone deaf. What is owed stays
 * owed: a gateway hands a late reply to whoever is connected. */
#include "link/link_private.h"

#include <stdlib.h>

#include "os/clock.h"
#include "util/i18n.h"
#include "util/mem.h"

#define DEAF_PORT_US MS_TO_US(5000)
#define DEAF_CONNECTION_US MS_TO_US(10000)
#define DEAF_WAITS 3
#define DEAF_PERIOD_MAX_US MS_TO_US(30000)
/* A gateway that is busy with another client accepts a connection and closes it at once. */
#define NEW_CONNECTION_US MS_TO_US(1000)
#define HANG_UPS_MAX 3

static enum status fail_closed(const struct stream *stream, struct error *error)
{
    if (stream->kind == STREAM_SERIAL)
        return FAIL(error, STATUS_PORT_LOST, _("The port is gone. Plug the adapter in again."));
    return FAIL(error, STATUS_PORT_LOST,
                _("The connection to the gateway is lost. Check the network and its power."));
}

static enum status closed_configure(struct stream *stream, const struct line_settings *line,
                                    struct error *error)
{
    (void)stream, (void)line, (void)error;
    return STATUS_OK;
}

static enum status closed_write(struct stream *stream, const uint8_t *bytes, size_t count,
                                struct error *error)
{
    (void)bytes, (void)count;
    return fail_closed(stream, error);
}

static enum status closed_read(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                               int64_t deadline_us, const struct cancel *cancel,
                               struct error *error)
{
    (void)bytes, (void)size, (void)deadline_us, (void)cancel;
    *count = 0;
    return fail_closed(stream, error);
}

static int64_t closed_now_us(struct stream *stream)
{
    (void)stream;
    return monotonic_us();
}

static void closed_close(struct stream *stream)
{
    free(stream);
}

static struct stream *closed_stream(enum stream_kind kind)
{
    static const struct stream_ops ops = {.configure = closed_configure,
                                          .write = closed_write,
                                          .read = closed_read,
                                          .now_us = closed_now_us,
                                          .close = closed_close};
    struct stream *stream = mem_alloc(1, sizeof *stream);
    *stream = (struct stream){.ops = &ops, .kind = kind};
    return stream;
}

void link_hang_up(struct link *link)
{
    enum stream_kind kind = link_kind(link);
    stream_close(link->wire->stream);
    link->wire->stream = closed_stream(kind);
}

enum status link_reopen(struct link *link, struct error *error)
{
    link_take_turn(link, NULL); /* the port is set anew below */
    link_trace(link, TRACE_NOTE, NULL, 0, _("opening the port again"));
    link_note_silence(link, SILENCE_LONG);
    link_note_upset(link, 0, NULL);
    /* The old one goes first, or its lock would keep us out. */
    link_hang_up(link);
    struct stream *stream = NULL;
    enum status status = link->options.open(link->options.context, &stream, error);
    if (status == STATUS_OK) {
        stream_close(link->wire->stream);
        link->wire->stream = stream;
    }
    link->wire->line = (struct line_settings){0};
    link->wire->greeting = 0;
    link->wire->telnet = false;
    link->wire->connected_us = link_now_us(link);
    link->wire->user = link;
    return status == STATUS_OK ? link_configure(link, &link->route.line, error) : status;
}

bool reopen_after_hang_up(struct link *link)
{
    if (!link->options.open || link_kind(link) == STREAM_SERIAL)
        return false;
    bool was_new = link_now_us(link) - link->wire->connected_us < NEW_CONNECTION_US;
    link->wire->hang_ups = was_new ? link->wire->hang_ups + 1 : 0;
    return link->wire->hang_ups < HANG_UPS_MAX && link_reopen(link, NULL) == STATUS_OK;
}

enum status reopen_if_deaf(struct link *link, struct error *error)
{
    if (!link->options.open || !link->unanswered || link->timing.attempts <= 1 ||
        !query_same_meter(&link->heard.query, &link->query))
        return STATUS_OK;
    int64_t period_us = link_kind(link) == STREAM_SERIAL ? DEAF_PORT_US : DEAF_CONNECTION_US;
    period_us = sooner(period_us * (1 + link->deaf_reopenings), DEAF_PERIOD_MAX_US);
    period_us = later(period_us, DEAF_WAITS * pace_wait_us(&link->pace));
    period_us = later(period_us, DEAF_WAITS * MS_TO_US(link->timing.reply_ms));
    int64_t since_us = later(link->unanswered_since_us, link->wire->connected_us);
    if (link_now_us(link) - since_us < period_us)
        return STATUS_OK;
    link->deaf_reopenings++;
    enum status status = link_reopen(link, error);
    return status == STATUS_NO_PORT ? STATUS_PORT_LOST : status;
}
