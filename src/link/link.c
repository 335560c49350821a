#include "link/link_private.h"

#include <stdio.h>
#include <stdlib.h>

#include "util/i18n.h"
#include "util/mem.h"

#define NOISY_ANSWERS_MIN 5

static struct link *add_link(struct wire *wire, const struct link_options *options)
{
    struct link *link = mem_alloc(1, sizeof *link);
    link->wire = wire;
    link->id = ++wire->links_made;
    link->upsets = 1;
    if (options)
        link->options = *options;
    link->timing = (struct link_timing){.reply_ms = 500, .attempts = 3};
    link->query.framer = framer_for(FRAMING_RTU);
    /* A network delays all of its meters alike. */
    for (const struct link *other = wire->links; other; other = other->next)
        if (wire->stream->kind != STREAM_SERIAL)
            link->pace.latency_us = later(link->pace.latency_us, other->pace.latency_us);
    link->next = wire->links;
    wire->links = link;
    return link;
}

struct link *link_new(struct stream *stream, const struct link_options *options)
{
    struct wire *wire = mem_alloc(1, sizeof *wire);
    wire->stream = stream;
    wire->opened_us = wire->active_us = wire->connected_us = stream->ops->now_us(stream);
    wire->last_address = FRAME_NO_ADDRESS;
    if (stream->kind == STREAM_MODBUS_TCP)
        wire->echo = ECHO_ABSENT;
    return add_link(wire, options);
}

struct link *link_beside(const struct link *other, const struct link_options *options)
{
    return add_link(other->wire, options);
}

void link_free(struct link *link)
{
    if (!link)
        return;
    struct wire *wire = link->wire;
    if (wire->user == link) {
        inbox_flush(link, NULL);
        wire->user = NULL;
    }
    struct link **place = &wire->links;
    while (*place != link)
        place = &(*place)->next;
    *place = link->next;
    free(link->fences);
    free(link);
    if (wire->links)
        return;
    stream_close(wire->stream);
    owed_free(&wire->owed);
    free(wire);
}

enum stream_kind link_kind(const struct link *link)
{
    return link->wire->stream->kind;
}

void link_trace(const struct link *link, enum trace_kind kind, const uint8_t *bytes, size_t count,
                const char *note)
{
    if (!link->options.trace)
        return;
    struct trace_event event = {kind, link_now_us(link) - link->wire->opened_us, bytes, count,
                                note};
    link->options.trace(link->options.context, &event);
}

enum status link_configure(struct link *link, const struct line_settings *line, struct error *error)
{
    if (link_kind(link) != STREAM_SERIAL || line_equal(line, &link->wire->line))
        return STATUS_OK;
    /* A failure may leave the port half set. */
    link->wire->line = (struct line_settings){0};
    TRY(link->wire->stream->ops->configure(link->wire->stream, line, error));
    link->wire->line = *line;
    char format[4];
    char note[32];
    line_format_name(line, format);
    snprintf(note, sizeof note, "%d %s", line->baud, format);
    link_trace(link, TRACE_NOTE, NULL, 0, note);
    return STATUS_OK;
}

/* During another meter's turn, a surplus reply could be lost in a collision or at another rate. So
 * reads that are not fenced now must be read again. */
static void end_turn(struct link *link)
{
    if (link->exposed) {
        bool patient = link->patient;
        link->patient = false;
        fence_send(link, NULL, NULL);
        link->patient = patient;
    }
    link->spoilt |= link->exposed;
    link->exposed = false;
    inbox_flush(link, NULL);
}

enum status link_take_turn(struct link *link, struct error *error)
{
    struct wire *wire = link->wire;
    if (wire->user == link)
        return STATUS_OK;
    if (wire->user)
        end_turn(wire->user);
    enum status status =
        link->route.line.baud ? link_configure(link, &link->route.line, error) : STATUS_OK;
    wire->user = status == STATUS_OK ? link : NULL;
    return status;
}

enum status link_set_route(struct link *link, const struct route *route, struct error *error)
{
    enum framing framing = link_kind(link) == STREAM_MODBUS_TCP ? FRAMING_TCP : route->framing;
    const struct framer *framer = framer_for(framing);
    if (!framer)
        return FAIL(error, STATUS_UNSUPPORTED, _("The %s framing is not supported."),
                    framing_name(framing));
    if (route->address < 0 || route->address > UINT8_MAX)
        return FAIL(error, STATUS_INVALID, _("There is no address %d: give one from 0 to 255."),
                    route->address);
    TRY(link_take_turn(link, error));
    TRY(link_configure(link, &route->line, error));
    link->may_select &= route->address == link->route.address && framing == link->route.framing;
    if (route->address != link->route.address || route->line.baud != link->route.line.baud)
        link->older = OLDER_UNKNOWN;
    link->route = *route;
    link->route.framing = framing;
    link->query.framer = framer;
    link->query.line = link->wire->line;
    if (link->wire->last_address == FRAME_NO_ADDRESS)
        link->wire->last_address = route->address;
    return STATUS_OK;
}

struct route link_route(const struct link *link)
{
    return link->route;
}

void link_set_timing(struct link *link, struct link_timing timing)
{
    link->timing = timing;
}

struct link_timing link_timing(const struct link *link)
{
    return link->timing;
}

void link_set_pause(struct link *link, int pause_ms)
{
    link->pause_us = MS_TO_US(pause_ms);
}

void link_set_keeper(struct link *link, struct link_keeper keeper)
{
    link->keeper = keeper;
}

bool link_hold_keeper(struct link *link, bool hold)
{
    bool held = link->keeper_held;
    link->keeper_held = hold;
    return held;
}

bool link_allow_selections(struct link *link, bool allow)
{
    bool allowed = link->may_select;
    link->may_select = allow;
    link->upsets++;
    return allowed;
}

unsigned long long link_upsets(const struct link *link)
{
    return link->upsets;
}

bool link_is_upset(const struct link *link, const struct query *query)
{
    return query->rests_on && query->rests_on != link->upsets;
}

void link_note_upset(struct link *link, int address, const struct link *spared)
{
    for (struct link *each = link->wire->links; each; each = each->next)
        each->upsets += each != spared && (address <= 0 || each->route.address == 0 ||
                                           each->route.address == address);
}

void link_set_patient(struct link *link, bool patient)
{
    link->patient = patient;
}

void link_hold_cancel(struct link *link, bool hold)
{
    link->cancel_held = hold;
}

int64_t link_now_us(const struct link *link)
{
    return link->wire->stream->ops->now_us(link->wire->stream);
}

enum status link_pause(struct link *link, int duration_ms, struct error *error)
{
    TRY(link_take_turn(link, error));
    return attempt_idle(link, link_now_us(link) + MS_TO_US(duration_ms), error);
}

struct link_stats link_stats(const struct link *link)
{
    struct link_stats stats = link->stats;
    stats.foreign_requests = link->wire->foreign_requests;
    stats.echo = link->wire->echo == ECHO_PRESENT;
    return stats;
}

void link_excuse_timeouts(struct link *link, struct link_stats since)
{
    link->stats.timeouts = since.timeouts;
}

/* Noise forms one valid frame now and then, so a single one proves nothing. */
bool link_has_other_master(const struct link *link)
{
    return link->wire->foreign_requests > 1 && link_now_us(link) < link->wire->foreign_until_us;
}

const char *link_advice(const struct link *link)
{
    if (link_has_other_master(link))
        return _("Another master is sending requests on this line. Disconnect the modem or data "
                 "logger while you work.");
    if (link->wire->crowded)
        return _("Replies keep coming that nobody here asked for: a second client is reading "
                 "through this gateway or modem. Stop it while you work.");
    if (link->wire->jammed && link_kind(link) != STREAM_SERIAL)
        return _("The gateway never falls quiet. Check its mode, and stop any other client or "
                 "master that uses it.");
    if (link->wire->jammed)
        return _("The line never falls quiet. Check the A/B wires, and disconnect any "
                 "other master, such as a modem or a data logger.");
    if (link_kind(link) == STREAM_SERIAL && link->noisy_answers >= NOISY_ANSWERS_MIN &&
        link->noisy_answers * 4 >= link->answers)
        return _("Stray bytes often surround the replies. The line probably lacks bias resistors: "
                 "switch them on in the adapter, or fit them.");
    return NULL;
}

struct query link_new_query(const struct link *link)
{
    /* Frames with no address reach whoever is there, as address 0 does. */
    int address = link->route.framing == FRAMING_VZLET_232 ? 0 : link->route.address;
    return (struct query){.frame.address = address,
                          .framer = framer_for(link->route.framing),
                          .line = link->wire->line,
                          .route = link->route,
                          .asker = link->id};
}

void link_number_query(struct link *link, struct query *query)
{
    link->stats.exchanges++;
    query->serial = ++link->wire->serial;
    query->frame.transaction = link->route.framing == FRAMING_TCP ? (uint16_t)query->serial : 0;
}

void link_note_rough(struct link *link)
{
    link->wire->rough_until_us = link_now_us(link) + TROUBLE_MEMORY_US;
}

bool link_is_rough(const struct link *link)
{
    return link_now_us(link) < link->wire->rough_until_us;
}

void link_note_silence(struct link *link, enum silence silence)
{
    for (struct link *each = link->wire->links; each; each = each->next)
        if (silence > each->silence)
            each->silence = silence;
}

enum silence link_silence(struct link *link)
{
    if (link->heard.query.framer && link_now_us(link) - link->heard.at_us > CABLE_MOVE_US)
        link->silence = SILENCE_LONG;
    return link->silence;
}

void link_set_silence(struct link *link, enum silence silence)
{
    link->silence = silence;
}

bool link_has_surplus(const struct link *link)
{
    return link->surplus;
}

bool link_needs_keeper(struct link *link, const struct query *query)
{
    if (!link->keeper.vouch || link->keeper_held || query->follows)
        return false;
    if (query->changes_meter)
        return link_silence(link) != SILENCE_NONE || link->unproven || link->surplus;
    return link_silence(link) == SILENCE_LONG || (query->selects && !link->may_select);
}

bool link_take_late_route(struct link *link, struct route *out, int *delay_ms)
{
    bool has = link->has_late_route;
    link->has_late_route = false;
    if (has)
        *out = link->late_route;
    *delay_ms = (int)(link->pace.latency_us / 1000);
    return has;
}
