/* The timing of one attempt: when the request may leave, and how long its reply is awaited. */
#include "link/link_private.h"

#include "util/i18n.h"

/* A meter may still be collecting a frame for 20 ms after the last byte of another's. */
#define TURN_US MS_TO_US(25)
/* USB adapters hand a frame over in pieces up to 40 ms apart. */
#define PIECE_GAP_US MS_TO_US(60)
#define BACKLOG_GAP_US MS_TO_US(200)
#define SHORTEST_STALL_US MS_TO_US(110)
#define NETWORK_US MS_TO_US(1500)
/* Limits that end an attempt whatever keeps arriving. */
#define NOISE_LIMIT_US MS_TO_US(500)
#define OVERTIME_US MS_TO_US(6000)
#define LATE_REPLIES_LIMIT_US MS_TO_US(120000)
/* A driver that switches on and off leaves a byte or two, with or without a meter. */
#define TURNAROUND_BYTES 2
/* A gateway that has paired a reply with the wrong request stays one behind until its line rests.
 */
#define GATEWAY_REST_US MS_TO_US(500)
#define TELNET_IAC 0xFF
#define TELNET_WILL 0xFB
#define TELNET_DO 0xFD
#define TELNET_OPTION_MAX 49

static bool asks_last_heard(const struct link *link)
{
    return query_same_meter(&link->heard.query, &link->query);
}

/* On a serial line, one meter's latency does not lengthen the probes of other addresses. */
static int64_t attempt_wait_us(const struct link *link)
{
    int64_t wait_us = MS_TO_US(link->timing.reply_ms);
    if (link_kind(link) != STREAM_SERIAL)
        wait_us += NETWORK_US;
    else if (link->timing.attempts <= 1 && !asks_last_heard(link))
        return wait_us;
    return later(wait_us, pace_wait_us(&link->pace));
}

int attempt_limit(const struct link *link)
{
    bool rough = asks_last_heard(link) && link_is_rough(link);
    return link->timing.attempts <= 1 ? 1 : link->timing.attempts * (rough ? 2 : 1);
}

/* A telnet server opens by offering or asking for options, three bytes each. */
static bool opens_telnet(const uint8_t *bytes, size_t count)
{
    return count >= 3 && bytes[0] == TELNET_IAC &&
           (bytes[1] == TELNET_WILL || bytes[1] == TELNET_DO) && bytes[2] <= TELNET_OPTION_MAX;
}

static enum status fail_telnet(struct error *error)
{
    return FAIL(error, STATUS_NO_PORT,
                _("The gateway is in telnet mode, which alters the data. Switch its port to raw "
                  "TCP mode."));
}

/* Adds what has come, or what comes first, to the inbox. */
static enum status receive(struct link *link, struct attempt *attempt, int64_t deadline_us,
                           struct error *error)
{
    const struct cancel *cancel = link->cancel_held ? NULL : link->options.cancel;
    if (cancel_requested(cancel))
        return FAIL(error, STATUS_CANCELLED, _("Cancelled."));
    if (link->wire->telnet)
        return fail_telnet(error);
    struct inbox *inbox = &link->wire->inbox;
    size_t count = 0;
    enum status status = link->wire->stream->ops->read(
        link->wire->stream, inbox->bytes + inbox->count, sizeof inbox->bytes - inbox->count, &count,
        deadline_us, cancel, error);
    if (status == STATUS_CANCELLED)
        return FAIL(error, STATUS_CANCELLED, _("Cancelled."));
    if (status == STATUS_PORT_LOST && reopen_after_hang_up(link))
        return STATUS_TIMEOUT;
    if (status != STATUS_OK)
        return status;
    inbox->count += count;
    link->wire->greeting += count;
    if (link_kind(link) != STREAM_SERIAL && link->wire->greeting == inbox->count &&
        opens_telnet(inbox->bytes, inbox->count)) {
        link->wire->telnet = true;
        return fail_telnet(error);
    }
    link->stats.bytes_received += count;
    link->wire->active_us = link_now_us(link);
    inbox_sort(link, attempt);
    return STATUS_OK;
}

enum status attempt_idle(struct link *link, int64_t until_us, struct error *error)
{
    while (link_now_us(link) < until_us) {
        enum status status = receive(link, NULL, until_us, error);
        if (status != STATUS_OK && status != STATUS_TIMEOUT)
            return status;
    }
    return STATUS_OK;
}

/* A meter needs a pause to discard bytes that came in another framing or at another rate. A quick
 * probe caps that pause at its own reply timeout; the patient pass waits in full. */
static int64_t stall_us(const struct link *link)
{
    if (!link->wire->last_framer || (link->wire->last_framer == link->query.framer &&
                                     link->wire->last_baud == link->route.line.baud))
        return 0;
    return sooner(MS_TO_US(link->query.framer->stall_ms),
                  later(MS_TO_US(link->timing.reply_ms), SHORTEST_STALL_US));
}

/* A framing that needs no silence still lets the meter release the line, and keeps the whole gap
 * once anything else has been heard, so as not to talk over it. */
static int64_t frame_gap_us(const struct link *link)
{
    bool alone = link->wire->foreign_requests == 0 && link->stats.stray_bytes == 0;
    if (alone && !link->query.framer->needs_silence)
        return line_time_us(&link->route.line, 1);
    return later((line_time_us(&link->route.line, 7) + 1) / 2, 1750);
}

/* If one of several late replies is repeated, the last of them would look like a new answer. */
static bool awaits_backlog(const struct link *link)
{
    return link->wire->backlog && !link->query.identifies;
}

static int64_t silence_us(const struct link *link)
{
    /* One stray byte can look like an address; two bytes look like a frame on its way. A network
     * has no silence between frames to wait for, so there any beginning of one is heard out. */
    const struct inbox *inbox = &link->wire->inbox;
    if (link_kind(link) == STREAM_SERIAL ? inbox->waiting && inbox->count > 1
                                         : inbox->count > inbox->stray)
        return PIECE_GAP_US;
    int64_t silence = later(stall_us(link), asks_last_heard(link) ? link->pace.pause_us : 0);
    silence = later(silence, link->pause_us);
    if (awaits_backlog(link))
        silence = later(silence, BACKLOG_GAP_US);
    if (link_kind(link) == STREAM_SERIAL)
        silence = later(silence, frame_gap_us(link));
    if (link->route.address == link->wire->last_address)
        return silence;
    return later(silence, later(TURN_US, MS_TO_US(link->query.framer->turn_ms)));
}

/* STATUS_BAD_FRAME if the line never falls quiet. */
static enum status await_turn(struct link *link, struct error *error)
{
    int64_t noise_us = line_time_us(&link->route.line, FRAME_WIRE_MAX) + NOISE_LIMIT_US;
    int64_t clear_us = later(link_now_us(link), link->wire->rest_until_us);
    for (;;) {
        size_t owed = link->wire->owed.count;
        int64_t turn_us =
            later(link->wire->rest_until_us, link->wire->active_us + silence_us(link));
        enum status status = receive(link, NULL, turn_us, error);
        if (status == STATUS_TIMEOUT)
            break;
        if (status != STATUS_OK)
            return status;
        /* Late replies do not count as a jam. */
        if (link->wire->owed.count < owed && !link->wire->foreign_requests)
            clear_us = later(clear_us, link->wire->active_us);
        if (link->wire->active_us > clear_us + noise_us) {
            inbox_flush(link, NULL);
            link->stats.bad_frames++;
            link->wire->jammed = true;
            return FAIL(error, STATUS_BAD_FRAME, "%s", link_advice(link));
        }
    }
    link->wire->jammed = false;
    link->wire->backlog &= !awaits_backlog(link);
    inbox_flush(link, NULL);
    return STATUS_OK;
}

static enum status send_request(struct link *link, struct attempt *attempt, struct error *error)
{
    const struct query *query = &link->query;
    attempt->wire_size = query->framer->wrap_request(&query->frame, attempt->wire);
    attempt->sent = true;
    attempt->sent_us = link_now_us(link);
    link_silence(link);
    if (!link->unanswered++)
        link->unanswered_since_us = attempt->sent_us;
    link->wire->secret_sent |= query->secret;
    link->wire->last_address = link->route.address;
    link->wire->last_framer = query->framer;
    link->wire->last_baud = link->route.line.baud;
    link->wire->active_us = attempt->sent_us + line_time_us(&link->route.line, attempt->wire_size);
    link->stats.bytes_sent += attempt->wire_size;
    owed_add(&link->wire->owed, query, link->wire->active_us);
    if (query->selects)
        link_note_upset(link, query->frame.address, link);
    /* A write must not reach the meter after it has been judged lost. */
    struct stream *stream = link->wire->stream;
    if (stream->ops->drop_on_close)
        stream->ops->drop_on_close(stream, owed_has_write(&link->wire->owed));
    link_trace(link, TRACE_SENT, query->secret ? NULL : attempt->wire, attempt->wire_size, "");
    enum status status = stream->ops->write(stream, attempt->wire, attempt->wire_size, error);
    return status == STATUS_PORT_LOST && reopen_after_hang_up(link) ? STATUS_TIMEOUT : status;
}

static enum status await_reply(struct link *link, struct attempt *attempt, struct error *error)
{
    int64_t wait_us = attempt_wait_us(link) + line_time_us(&link->route.line, 1);
    int64_t first_byte_us = link->wire->active_us + later(wait_us, attempt->least_wait_us);
    int64_t overtime_us = line_time_us(&link->route.line, FRAME_WIRE_MAX) + OVERTIME_US;
    int64_t deadline_us = first_byte_us, limit_us = first_byte_us + LATE_REPLIES_LIMIT_US;
    for (;;) {
        unsigned long long late_replies = link->stats.late_replies;
        TRY(receive(link, attempt, deadline_us, error));
        if (attempt->answered)
            return STATUS_OK;
        int64_t now_us = link->wire->active_us;
        /* While it was answering an earlier request, the meter could not start on this one. */
        if (link->stats.late_replies != late_replies)
            first_byte_us = later(first_byte_us, now_us + attempt_wait_us(link));
        deadline_us = first_byte_us;
        if (link->wire->inbox.waiting)
            deadline_us = later(deadline_us, now_us + later(wait_us, PIECE_GAP_US));
        else if (attempt->damaged)
            deadline_us = sooner(deadline_us, now_us + PIECE_GAP_US);
        deadline_us = sooner(deadline_us, sooner(limit_us, first_byte_us + overtime_us));
        if (attempt->ended || now_us >= deadline_us)
            return STATUS_TIMEOUT;
    }
}

static bool could_be_own_reply(const struct link *link, const struct attempt *attempt)
{
    struct frame frame;
    size_t length = 0;
    return link->query.framer->parse_reply(attempt->wire, attempt->wire_size, &link->query.frame,
                                           &frame, &length) == FRAME_WHOLE;
}

static void learn_echo(struct link *link, const struct attempt *attempt, bool alone)
{
    if (attempt->echoed && (attempt->answered || !could_be_own_reply(link, attempt)))
        link->wire->echo = ECHO_PRESENT;
    if (attempt->echoed || !attempt->answered)
        return;
    /* The stray bytes may be a damaged echo, and a late or repeated reply may overtake an echo. */
    bool unknown = link->wire->echo == ECHO_UNKNOWN;
    if (unknown ? attempt->stray <= attempt->wire_size / 2
                : alone && !attempt->repeats && attempt->stray == 0)
        link->wire->echo = ECHO_ABSENT;
}

static void note_answer(struct link *link)
{
    link->answers++;
    /* Stray bytes after a reply are counted with the next one. */
    link->noisy_answers += link->stats.stray_bytes > link->stray_at_answer;
    link->stray_at_answer = link->stats.stray_bytes;
    link->wire->modbus_heard |= link->query.framer->exception != NULL;
}

static void note_failure(struct link *link, const struct attempt *attempt)
{
    bool silent = attempt_explain(link, attempt, NULL) == STATUS_TIMEOUT;
    link->stats.timeouts += silent;
    link->stats.bad_frames += !silent;
    if (!attempt->damaged)
        link_note_silence(link, SILENCE_BRIEF);
    if (attempt->ended && !attempt->timed_out)
        link->wire->rest_until_us =
            link_now_us(link) + later(GATEWAY_REST_US, pace_wait_us(&link->pace));
    link_trace(link, TRACE_NOTE, NULL, 0, silent ? _("no reply") : _("no valid reply"));
}

/* While a request awaited its turn, another master may have spoken or the connection may have been
 * renewed. Only a fence is sent regardless. */
static bool must_hold_back(struct link *link)
{
    const struct query *query = &link->query;
    bool needs_same_meter = query->once || query->rests_on;
    return !query->gives_name && (fence_is_due(link, query) || link_is_upset(link, query) ||
                                  (needs_same_meter && link_needs_keeper(link, query)));
}

enum status attempt_run(struct link *link, const struct query *query, struct attempt *attempt,
                        struct error *error)
{
    link->query = *query;
    TRY(reopen_if_deaf(link, error));
    TRY(await_turn(link, error));
    if (must_hold_back(link))
        return STATUS_OK;
    bool alone = !owed_has_request(&link->wire->owed, query, &query->frame);
    int64_t gap_us = link_now_us(link) - link->heard.at_us;
    bool follows_reply = !link->unanswered && asks_last_heard(link) &&
                         link->wire->last_address == link->route.address;
    attempt->unkept = !query->once && link_needs_keeper(link, query);
    enum status status = send_request(link, attempt, error);
    if (status == STATUS_OK)
        status = await_reply(link, attempt, error);
    if (status == STATUS_TIMEOUT)
        inbox_flush(link, attempt);
    else if (status != STATUS_OK)
        return status;
    learn_echo(link, attempt, alone);
    if (attempt->answered)
        note_answer(link);
    else
        note_failure(link, attempt);
    if (follows_reply && attempt->answered)
        pace_note_answer(&link->pace, gap_us);
    else if (follows_reply && !query->changes_meter && !attempt->damaged && !attempt->late)
        pace_note_loss(&link->pace, gap_us);
    return STATUS_OK;
}

static enum status fail_at_gateway(const struct link *link, int exception, struct error *error)
{
    error_format(error,
                 _("The gateway got no reply from address %d. Check the meter's power, its "
                   "connection, the address and the gateway's line settings."),
                 link->route.address);
    if (link->query.dialect) {
        struct strbuf meaning = {0};
        link->query.dialect->describe(&meaning, exception);
        error_append(error, _("If exception %d was the meter's own, it means: %s."), exception,
                     strbuf_text(&meaning));
        strbuf_free(&meaning);
    }
    return STATUS_TIMEOUT;
}

static enum status explain_loss_on_network(const struct attempt *attempt, int address,
                                           struct error *error)
{
    if (attempt->damaged)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("The reply from address %d came damaged. Check the gateway's mode and line "
                      "settings, and that no two meters share the address."),
                    address);
    if (attempt->stray > TURNAROUND_BYTES)
        return FAIL(
            error, STATUS_BAD_FRAME,
            _("Only noise came from address %d. Check the gateway's mode and line settings."),
            address);
    return FAIL(error, STATUS_TIMEOUT,
                _("No reply from address %d. Check the meter's power, its connection, the address "
                  "and the gateway's line settings."),
                address);
}

static enum status explain_loss_on_wire(const struct attempt *attempt, int address,
                                        struct error *error)
{
    enum status status = STATUS_BAD_FRAME;
    if (attempt->damaged)
        error_format(error,
                     _("The reply from address %d came damaged. Check the cable and its "
                       "terminators, and that no two meters share the address."),
                     address);
    else if (attempt->stray > TURNAROUND_BYTES)
        error_format(error,
                     _("Only noise came from address %d. Check the baud rate, the parity and the "
                       "A/B wires."),
                     address);
    else
        status = FAIL(error, STATUS_TIMEOUT,
                      _("No reply from address %d. Check the meter's power, the A/B wires, the "
                        "address and the baud rate."),
                      address);
    /* Another user's program is not detected when the port is opened, and takes some bytes. */
    error_append(error, _("Another program may also be reading the port."));
    return status;
}

enum status attempt_explain(const struct link *link, const struct attempt *attempt,
                            struct error *error)
{
    int address = link->route.address;
    if (attempt->timed_out)
        return fail_at_gateway(link, attempt->reply.pdu[1], error);
    if (attempt->damaged || !(attempt->ambiguous || attempt->misfit))
        return link_kind(link) == STREAM_SERIAL ? explain_loss_on_wire(attempt, address, error)
                                                : explain_loss_on_network(attempt, address, error);
    if (attempt->ambiguous)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("The reply from address %d may belong to another request. Try again."),
                    address);
    if (attempt->misfit && !query_hears(&link->query, attempt->reply.address))
        return FAIL(error, STATUS_BAD_FRAME,
                    _("Address %d was asked, but address %d replied. Check the meter's address."),
                    address, attempt->reply.address);
    return FAIL(error, STATUS_BAD_FRAME,
                _("The reply from address %d does not match the request. Check the model."),
                address);
}
