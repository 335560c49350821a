#include "link/link_private.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "link/frame_vzlet.h"
#include "link/pdu.h"
#include "link/screen.h"
#include "util/i18n.h"
#include "util/mem.h"

#define BUSY_PAUSE_MS 200
#define BUSY_PATIENCE_US MS_TO_US(10000)
#define EXCEPTION_NO_FUNCTION 1
/* A driver that switches on and off leaves a byte or two, with or without a meter. */
#define TURNAROUND_BYTES 2
#define NOISY_ANSWERS_MIN 5
#define ROUGH_MEMORY_US MS_TO_US(60000)

struct link *link_new(struct stream *stream, const struct link_options *options)
{
    struct link *link = mem_alloc(1, sizeof *link);
    link->stream = stream;
    if (options)
        link->options = *options;
    link->timing = (struct link_timing){.reply_ms = 500, .attempts = 3};
    link->opened_us = link_now_us(link);
    link->active_us = link->opened_us;
    link->last_address = FRAME_NO_ADDRESS;
    link->query.framer = framer_for(FRAMING_RTU);
    if (stream->kind == STREAM_MODBUS_TCP)
        link->echo = ECHO_ABSENT;
    return link;
}

void link_free(struct link *link)
{
    if (!link)
        return;
    inbox_flush(link, NULL);
    stream_close(link->stream);
    owed_free(&link->owed);
    free(link);
}

enum stream_kind link_kind(const struct link *link)
{
    return link->stream->kind;
}

void link_trace(const struct link *link, enum trace_kind kind, const uint8_t *bytes, size_t count,
                const char *note)
{
    if (!link->options.trace)
        return;
    struct trace_event event = {kind, link_now_us(link) - link->opened_us, bytes, count, note};
    link->options.trace(link->options.trace_context, &event);
}

static enum status set_line(struct link *link, const struct line *line, struct error *error)
{
    if (link->stream->kind != STREAM_SERIAL || line_equal(line, &link->query.line))
        return STATUS_OK;
    /* A failure may leave the port half set. */
    link->query.line = (struct line){0};
    enum status status = link->stream->ops->configure(link->stream, line, error);
    if (status != STATUS_OK)
        return status;
    link->query.line = *line;
    char format[4];
    char note[32];
    line_format_name(line, format);
    snprintf(note, sizeof note, "%d %s", line->baud, format);
    link_trace(link, TRACE_NOTE, NULL, 0, note);
    return STATUS_OK;
}

enum status link_set_route(struct link *link, const struct route *route, struct error *error)
{
    enum framing framing = link->stream->kind == STREAM_MODBUS_TCP ? FRAMING_TCP : route->framing;
    const struct framer *framer = framer_for(framing);
    if (!framer)
        return FAIL(error, STATUS_UNSUPPORTED, _("The %s framing is not supported."),
                    framing_name(framing));
    if (route->address < 0 || route->address > UINT8_MAX)
        return FAIL(error, STATUS_INVALID, _("There is no address %d: give one from 0 to 255."),
                    route->address);
    enum status status = set_line(link, &route->line, error);
    if (status != STATUS_OK)
        return status;
    link->route = *route;
    link->route.framing = framing;
    link->query.framer = framer;
    if (link->last_address == FRAME_NO_ADDRESS)
        link->last_address = route->address;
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

void link_expect_delay(struct link *link, int delay_ms)
{
    link->expected_delay_us = MS_TO_US(delay_ms);
}

void link_hold_cancel(struct link *link, bool hold)
{
    link->cancel_held = hold;
}

int64_t link_now_us(const struct link *link)
{
    return link->stream->ops->now_us(link->stream);
}

enum status link_pause(struct link *link, int duration_ms, struct error *error)
{
    return attempt_idle(link, link_now_us(link) + MS_TO_US(duration_ms), error);
}

enum status link_settle(struct link *link, struct error *error)
{
    link->query.frame.address = link->route.address;
    return attempt_await_turn(link, CAUTION_METER, error);
}

struct link_stats link_stats(const struct link *link)
{
    struct link_stats stats = link->stats;
    stats.echo = link->echo == ECHO_PRESENT;
    return stats;
}

void link_excuse_timeouts(struct link *link, struct link_stats since)
{
    link->stats.timeouts = since.timeouts;
}

const char *link_advice(const struct link *link)
{
    /* Noise forms one valid frame now and then, so a single one proves nothing. */
    if (link->stats.foreign_requests > 1)
        return _("Another master is sending requests on this line. Disconnect the modem or data "
                 "logger while you work.");
    if (link->jammed)
        return _("The line never falls quiet. Check the A/B wires, and disconnect any "
                 "other master, such as a modem or a data logger.");
    if (link->noisy_answers >= NOISY_ANSWERS_MIN && link->noisy_answers * 4 >= link->answers)
        return _("Stray bytes often surround the replies. The line probably lacks bias resistors: "
                 "switch them on in the adapter, or fit them.");
    return NULL;
}

static bool speaks_modbus(const struct link *link)
{
    return link->query.framer->exception == pdu_exception;
}

static bool speaks_vzlet(const struct link *link)
{
    enum framing framing = link->route.framing;
    return framing == FRAMING_VZLET_232 || framing == FRAMING_VZLET_485 ||
           framing == FRAMING_VZLET_RELAY;
}

bool link_read_is_safe(const struct link *link, const uint8_t *pdu, size_t size)
{
    if (speaks_vzlet(link))
        return !vzlet_changes_state(pdu, size);
    /* A Modbus TCP gateway puts the same RTU frame on its line. */
    if (link->route.framing != FRAMING_RTU && link->route.framing != FRAMING_TCP)
        return true;
    struct frame request = {.address = link->route.address, .size = size};
    memcpy(request.pdu, pdu, size);
    return !screen_is_dangerous(&request, link->modbus_heard);
}

/* Makes the exchange the current query, if it may be sent. */
static enum status admit(struct link *link, const struct exchange *exchange, struct error *error)
{
    if (exchange->request_size < 1 || exchange->request_size > LINK_PDU_MAX)
        return FAIL(error, STATUS_INVALID, _("A request of %zu bytes cannot be sent."),
                    exchange->request_size);
    bool changes =
        exchange->changes_meter || (speaks_modbus(link) && pdu_is_write(exchange->request));
    if (changes && link->options.read_only)
        return FAIL(error, STATUS_DENIED,
                    _("Nothing is written in read-only mode. Start again without --read-only."));
    if (speaks_vzlet(link) &&
        (changes ? exchange->request[0] == VZLET_RELAY || link->route.address == 0
                 : vzlet_changes_state(exchange->request, exchange->request_size)))
        return FAIL(error, STATUS_UNSUPPORTED,
                    _("Code %02XH was not sent: it could change a meter in a way that was not "
                      "asked for."),
                    exchange->request[0]);
    if (!changes && !link_read_is_safe(link, exchange->request, exchange->request_size))
        return FAIL(error, STATUS_UNSUPPORTED,
                    _("This read was not sent: an older Vzlet meter on the line would take it for "
                      "a command. Read it together with the register before it."));
    struct query *query = &link->query;
    query->serial = ++link->stats.exchanges;
    query->accept_zero = exchange->accept_zero;
    query->identifies = exchange->identifies;
    query->changes_meter = changes;
    query->frame.address = link->route.address;
    query->frame.transaction = link->route.framing == FRAMING_TCP ? (uint16_t)query->serial : 0;
    query->frame.preamble = exchange->preamble;
    query->frame.size = exchange->request_size;
    memcpy(query->frame.pdu, exchange->request, exchange->request_size);
    return STATUS_OK;
}

static bool could_be_own_reply(const struct link *link, const struct attempt *attempt)
{
    struct frame frame;
    size_t length = 0;
    return link->query.framer->parse_reply(attempt->wire, attempt->wire_size, &link->query.frame,
                                           &frame, &length) == FRAME_WHOLE;
}

static void learn_echo(struct link *link, const struct attempt *attempt, bool first)
{
    if (attempt->echoed && (attempt->answered || !could_be_own_reply(link, attempt)))
        link->echo = ECHO_PRESENT;
    if (attempt->echoed || !attempt->answered)
        return;
    /* The stray bytes may be a damaged echo, and a late reply may overtake a retry's echo. */
    bool unknown = link->echo == ECHO_UNKNOWN;
    if (unknown ? attempt->stray <= attempt->wire_size / 2 : first && attempt->stray == 0)
        link->echo = ECHO_ABSENT;
}

static enum status explain_failure(const struct link *link, const struct attempt *attempt,
                                   struct error *error)
{
    int address = link->route.address;
    if (attempt->damaged)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("The reply from address %d came damaged. Check the cable and its "
                      "terminators, and that no two meters share the address."),
                    address);
    if (attempt->ambiguous)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("The reply from address %d may belong to another request. Try again."),
                    address);
    if (attempt->misfit && attempt->reply.address != address && address != 0)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("Address %d was asked, but address %d replied. Check the meter's address."),
                    address, attempt->reply.address);
    if (attempt->misfit)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("The reply from address %d does not match the request. Check the model."),
                    address);
    if (attempt->stray > TURNAROUND_BYTES)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("Only noise came from address %d. Check the baud rate, the parity and the "
                      "A/B wires."),
                    address);
    return FAIL(error, STATUS_TIMEOUT,
                _("No reply from address %d. Check the meter's power, the A/B wires, the address "
                  "and the baud rate."),
                address);
}

/* Books what the attempt has shown, and gives its outcome. */
static enum status conclude(struct link *link, const struct attempt *attempt,
                            struct exchange *exchange, struct error *error)
{
    if (attempt->answered) {
        link->answers++;
        /* Stray bytes after a reply are counted with the next one. */
        link->noisy_answers += link->stats.stray_bytes > link->stray_at_answer;
        link->stray_at_answer = link->stats.stray_bytes;
        link->modbus_heard |= speaks_modbus(link);
        exchange->responder = attempt->reply.address;
        exchange->reply_size = attempt->reply.size;
        memcpy(exchange->reply, attempt->reply.pdu, attempt->reply.size);
        return STATUS_OK;
    }
    enum status status = explain_failure(link, attempt, error);
    if (status == STATUS_TIMEOUT)
        link->stats.timeouts++;
    else
        link->stats.bad_frames++;
    link_trace(link, TRACE_NOTE, NULL, 0,
               status == STATUS_TIMEOUT ? _("no reply") : _("no valid reply"));
    return status;
}

enum refusal link_classify_exception(const struct dialect *dialect, int exception)
{
    if (dialect)
        return dialect->classify(exception);
    if (exception == PDU_BUSY || exception == PDU_ACCEPTED)
        return REFUSAL_BUSY;
    return exception == EXCEPTION_NO_FUNCTION ? REFUSAL_OF_ANY : REFUSAL_OF_REGISTERS;
}

static int exception_in(const struct link *link, const struct frame *reply)
{
    const struct framer *framer = link->query.framer;
    return framer->exception ? framer->exception(reply) : -1;
}

/* Where asking again has helped of late, it is worth twice the effort. */
static int persistence(const struct link *link)
{
    bool rough =
        link->route.address == link->rough_address && link_now_us(link) < link->rough_until_us;
    return rough ? 2 : 1;
}

static bool says_busy(const struct link *link, const struct dialect *dialect,
                      const struct attempt *attempt)
{
    int exception = attempt->answered ? exception_in(link, &attempt->reply) : -1;
    return exception >= 0 && link_classify_exception(dialect, exception) == REFUSAL_BUSY;
}

/* False if a read that was answered so is worth asking again. */
static bool answer_stands(struct link *link, const struct dialect *dialect,
                          const struct frame *reply, int *refusals)
{
    int exception = exception_in(link, reply);
    if (exception < 0)
        return true;
    enum refusal refusal = link_classify_exception(dialect, exception);
    if (refusal == REFUSAL_UNHEARD ||
        (!dialect && (exception == PDU_GATEWAY_NO_PATH || exception == PDU_GATEWAY_NO_REPLY)))
        return false;
    return ++*refusals >= 2 * persistence(link);
}

/* Before we give up on a meter, allow for a slow gateway behind what looks like a plain port. A
 * read with one attempt is a probe, and must stay quick. */
static int64_t least_wait_us(const struct link *link, const struct exchange *exchange, int number)
{
    if (link->query.changes_meter)
        return SLOW_REPLY_US;
    if (number == 1 || number < link->timing.attempts)
        return 0;
    return exchange->sent_us + SLOW_REPLY_US - link_now_us(link);
}

static enum status run_attempts(struct link *link, struct exchange *exchange, struct error *error)
{
    bool write = link->query.changes_meter;
    int attempts =
        write || link->timing.attempts <= 1 ? 1 : link->timing.attempts * persistence(link);
    /* A write has no second chance to tell its own refusal from a late one. */
    enum caution caution = write ? CAUTION_FUNCTION : CAUTION_SHAPE;
    int refusals = 0;
    for (int number = 1;;) {
        struct attempt attempt = {.secret = exchange->secret,
                                  .caution = caution,
                                  .least_wait_us = least_wait_us(link, exchange, number)};
        enum status status = attempt_run(link, &attempt, error);
        if (attempt.sent && !exchange->sent) {
            exchange->sent = true;
            exchange->sent_us = attempt.sent_us;
        }
        if (status != STATUS_OK)
            return status;
        learn_echo(link, &attempt, attempt.sent_us == exchange->sent_us);
        status = conclude(link, &attempt, exchange, error);
        bool busy = says_busy(link, exchange->dialect, &attempt);
        bool stands = busy
                          ? attempts == 1 || attempt.sent_us - exchange->sent_us >= BUSY_PATIENCE_US
                          : attempt.answered &&
                                answer_stands(link, exchange->dialect, &attempt.reply, &refusals);
        if (stands && number > 1 && exception_in(link, &attempt.reply) < 0) {
            link->rough_address = link->route.address;
            link->rough_until_us = link_now_us(link) + ROUGH_MEMORY_US;
        }
        if (stands || (!busy && number++ == attempts))
            return status;
        if (attempt.ambiguous)
            caution = CAUTION_FUNCTION;
        link->stats.retries++;
        status = link_pause(link, busy ? BUSY_PAUSE_MS : 0, error);
        if (status != STATUS_OK)
            return status;
    }
}

enum status link_transact(struct link *link, struct exchange *exchange, struct error *error)
{
    exchange->sent = false;
    exchange->reply_size = 0;
    enum status status = admit(link, exchange, error);
    if (status == STATUS_OK)
        status = run_attempts(link, exchange, error);
    if ((status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME) && link_advice(link) &&
        !link->jammed)
        error_append(error, "%s", link_advice(link));
    return status;
}
