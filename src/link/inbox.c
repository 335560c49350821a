/* Tells the reply apart from echo, noise, late replies and other stations' frames. Frames are found
 * by length and checksum, never by silence, which USB and networks distort. */
#include "link/link_private.h"

#include <ctype.h>
#include <string.h>

#include "link/frame/pdu.h"
#include "util/i18n.h"

#define FOREIGN_MEMORY_US MS_TO_US(120000)
#define UNEVEN_MEMORY_US MS_TO_US(15000)
#define STALL_DEBTS_MIN 2
#define STALL_MEMORY_US MS_TO_US(60000)
#define FRAME_BYTES_MIN 4
#define UNASKED_BYTES_MIN 7 /* for a reply with no checksum that is not a number */
#define REPLY_START_BYTES 3 /* fewer may be what a driver leaves as it switches */

enum finding {
    FOUND_NOTHING,
    FOUND_UNDECIDED, /* an unfinished frame that nobody waits for, or noise: look past it */
    FOUND_AWAITED,   /* an unfinished frame that we wait for: its data must not be searched */
    FOUND_ECHO,
    FOUND_REPLY,
    FOUND_REQUEST,
    FOUND_EARLIER_PROBE, /* a reply in another framing, or at other line settings */
};

struct sorting {
    struct link *link;
    struct attempt *attempt; /* NULL unless a reply is awaited */
    bool final;
    struct frame frame;
    size_t length;
    const struct query *asked; /* for FOUND_EARLIER_PROBE */
};

static void drop(struct inbox *inbox, size_t count)
{
    inbox->count -= count;
    inbox->stray = 0;
    memmove(inbox->bytes, inbox->bytes + count, inbox->count);
}

static void discard(struct link *link, size_t count, const char *why)
{
    /* Any later scrap could be a piece of a password's echo or confirmation. */
    link_trace(link, TRACE_DISCARDED, link->wire->secret_sent ? NULL : link->wire->inbox.bytes,
               count, why);
    drop(&link->wire->inbox, count);
}

static struct query foreign_query(const struct link *link, const struct frame *request)
{
    struct query query = link_new_query(link);
    query.frame = *request;
    if (request->address == FRAME_NO_ADDRESS)
        query.frame.address = 0;
    return query;
}

/* With another master about, garbage may be its request in collision. The meter may have heard that
 * better than we did, so its reply is owed: like the last that it got, or like our own. */
static void suspect_other_master(struct link *link)
{
    int64_t now_us = link_now_us(link);
    if (!link_has_other_master(link))
        return;
    link_note_upset(link, 0, NULL);
    struct query like_ours = foreign_query(link, &link->query.frame);
    owed_add(&link->wire->owed, &link->wire->foreign, now_us);
    owed_add(&link->wire->owed, &like_ours, now_us);
}

/* Behind a gateway, garbage may be a damaged reply to a second client.
 */
static void suspect_second_client(struct link *link)
{
    if (link_kind(link) != STREAM_GATEWAY || !link->heard.query.framer)
        return;
    link->spoilt |= link->exposed;
    link_note_upset(link, 0, NULL);
    link_note_rough(link);
}

static void discard_stray(struct link *link, struct attempt *attempt, size_t count)
{
    if (count == 0)
        return;
    if (count >= FRAME_BYTES_MIN) {
        suspect_other_master(link);
        suspect_second_client(link);
    }
    bool damaged = attempt && attempt->damaged;
    if (attempt)
        attempt->stray += count;
    if (!damaged)
        link->stats.stray_bytes += count;
    discard(link, count, damaged ? _("damaged reply") : _("noise"));
}

static enum finding find_echo(struct sorting *sorting, const uint8_t *bytes, size_t count)
{
    const struct attempt *attempt = sorting->attempt;
    if (!attempt || attempt->echoed)
        return FOUND_NOTHING;
    sorting->length = attempt->wire_size;
    if (memcmp(bytes, attempt->wire, count < sorting->length ? count : sorting->length) != 0)
        return FOUND_NOTHING;
    if (count >= sorting->length)
        return FOUND_ECHO;
    return sorting->final ? FOUND_NOTHING : FOUND_AWAITED;
}

/* A damaged reply ends the wait early, so noise or a damaged echo must not be taken for one. */
static bool is_damaged_answer(const struct sorting *sorting)
{
    const struct link *link = sorting->link;
    const struct framer *framer = link->query.framer;
    const struct frame *frame = &sorting->frame;
    return sorting->attempt && (sorting->attempt->echoed || link->wire->echo == ECHO_ABSENT) &&
           frame->size >= 2 && query_accepts(&link->query, frame) &&
           owed_find(&link->wire->owed, &link->query, frame) &&
           !(framer->exception && framer->exception(frame) >= 0);
}

static enum finding match_probe(struct sorting *sorting, const struct query *probe,
                                const uint8_t *bytes, size_t count)
{
    const struct link *link = sorting->link;
    struct frame reply;
    size_t length = 0;
    enum frame_state state =
        probe->framer->parse_reply(bytes, count, &probe->frame, &reply, &length);
    if ((state != FRAME_WHOLE && state != FRAME_PARTIAL) || !query_accepts(probe, &reply) ||
        (probe->framer == link->query.framer && owed_find(&link->wire->owed, &link->query, &reply)))
        return FOUND_NOTHING;
    /* With no checksum, only a reply that is all that came, at its own rate, is told from noise. */
    bool unchecked = reply.address == FRAME_NO_ADDRESS;
    if (unchecked &&
        (!line_equal(&probe->line, &link->wire->line) || bytes != link->wire->inbox.bytes ||
         (state == FRAME_WHOLE && length != count)))
        return FOUND_NOTHING;
    if (state == FRAME_PARTIAL)
        return sorting->final || count < REPLY_START_BYTES ? FOUND_UNDECIDED : FOUND_AWAITED;
    sorting->frame = reply;
    sorting->length = length;
    sorting->asked = probe;
    return FOUND_EARLIER_PROBE;
}

/* Behind a slow link, a search has moved on to other framings by the time that a probe's reply
 * comes, and to other rates, which mean nothing to a virtual port. The present rate is likeliest.
 */
static enum finding find_earlier_probe(struct sorting *sorting, const uint8_t *bytes, size_t count)
{
    const struct link *link = sorting->link;
    enum finding best = FOUND_NOTHING;
    if (link->heard.query.framer || !link->query.identifies)
        return best;
    for (int other_line = 0; other_line <= 1; other_line++) {
        for (size_t i = 0; i < link->wire->owed.count; i++) {
            const struct query *probe = &link->wire->owed.debts[i].query;
            if (line_equal(&probe->line, &link->wire->line) == other_line ||
                (!other_line && probe->framer == link->query.framer))
                continue;
            enum finding finding = match_probe(sorting, probe, bytes, count);
            if (finding == FOUND_EARLIER_PROBE)
                return finding;
            best = finding > best ? finding : best;
        }
    }
    return best;
}

/* A request for identification also reads as the beginning of a long reply. */
static bool is_other_masters_request(const struct link *link, const uint8_t *bytes, size_t count)
{
    struct frame request;
    size_t length = 0;
    return link->wire->foreign_requests && link->query.framer->exception &&
           link->query.framer->parse_request(bytes, count, &request, &length) == FRAME_WHOLE &&
           !request.guessed;
}

static enum finding examine(struct sorting *sorting, const uint8_t *bytes, size_t count)
{
    struct link *link = sorting->link;
    const struct query *query = &link->query;
    struct frame *frame = &sorting->frame;

    /* Some replies start with, or equal, their request: what we know of the adapter decides. */
    enum finding echo = find_echo(sorting, bytes, count);
    if (echo != FOUND_NOTHING && link->wire->echo != ECHO_ABSENT)
        return echo;
    enum finding earlier =
        echo == FOUND_NOTHING ? find_earlier_probe(sorting, bytes, count) : FOUND_NOTHING;
    if (earlier == FOUND_EARLIER_PROBE)
        return earlier;
    size_t length = 0;
    enum frame_state reply =
        query->framer->parse_reply(bytes, count, &query->frame, frame, &length);
    if (reply == FRAME_WHOLE && (echo != FOUND_ECHO || query_accepts(query, frame))) {
        sorting->length = length;
        return FOUND_REPLY;
    }
    if (reply == FRAME_PARTIAL && !sorting->final && owed_find(&link->wire->owed, query, frame) &&
        !is_other_masters_request(link, bytes, count))
        return FOUND_AWAITED;
    if (echo != FOUND_NOTHING)
        return echo;
    if (earlier == FOUND_AWAITED)
        return earlier;

    bool damaged = reply != FRAME_NONE && is_damaged_answer(sorting);
    enum frame_state request = query->framer->parse_request(bytes, count, frame, &sorting->length);
    if (request == FRAME_WHOLE && !frame->guessed)
        return FOUND_REQUEST;
    if (damaged)
        sorting->attempt->damaged = true;
    return reply == FRAME_PARTIAL || request == FRAME_PARTIAL ? FOUND_UNDECIDED : earlier;
}

static bool repeats_last(const struct link *link, const struct frame *reply)
{
    const struct heard *heard = &link->heard;
    return heard->query.framer && heard->reply.address == reply->address &&
           frame_same_pdu(&heard->reply, reply);
}

static void note_heard(struct sorting *sorting, const struct payment *payment)
{
    struct link *link = sorting->link;
    int64_t now_us = link_now_us(link);
    int64_t wire_us =
        link_kind(link) == STREAM_SERIAL ? line_time_us(&link->wire->line, sorting->length) : 0;
    int64_t latency_us = now_us - wire_us - payment->sent_us;
    /* The cable may have been moved while this reply was delayed. */
    if (latency_us > CABLE_MOVE_US + link->pace.latency_us)
        link_note_silence(link, SILENCE_LONG);
    pace_note_latency(&link->pace, latency_us);
    int64_t idle_us = link->heard.query.framer ? payment->sent_us - link->heard.at_us : 0;
    if (later(idle_us, 0) + link->pace.latency_us > CABLE_MOVE_US)
        link_note_silence(link, SILENCE_SLOW);
    link->heard = (struct heard){payment->query, sorting->frame, now_us};
    link->unanswered = 0;
    link->deaf_reopenings = link->wire->hang_ups = 0;
}

/* Each link must know its meter's last reply, to recognise a repeat of it. */
static void tell_other_links(const struct sorting *sorting, const struct payment *payment)
{
    for (struct link *each = sorting->link->wire->links; each; each = each->next) {
        if (each != sorting->link && query_same_meter(&each->heard.query, &payment->query)) {
            each->heard.query = payment->query;
            each->heard.reply = sorting->frame;
        }
    }
}

static void take_answer(struct sorting *sorting, const struct payment *payment)
{
    struct link *link = sorting->link;
    struct attempt *attempt = sorting->attempt;
    attempt->answered = true;
    attempt->reply = sorting->frame;
    attempt->repeats = repeats_last(link, &sorting->frame) &&
                       !frame_same_pdu(&link->heard.query.frame, &link->query.frame);
    int64_t now_us = link_now_us(link);
    /* An unusually slow answer may be a reply to a second client. */
    if (link_kind(link) == STREAM_GATEWAY &&
        pace_is_tardy(&link->pace, now_us - payment->sent_us, sorting->length))
        link->wire->uneven_until_us = now_us + UNEVEN_MEMORY_US;
    note_heard(sorting, payment);
    link->heard.query = link->query;
    tell_other_links(sorting, payment);
    link_trace(link, TRACE_RECEIVED, link->query.secret ? NULL : link->wire->inbox.bytes,
               sorting->length, "");
    drop(&link->wire->inbox, sorting->length);
}

static void take_late_reply(struct sorting *sorting, const struct payment *payment)
{
    struct link *link = sorting->link;
    struct attempt *attempt = sorting->attempt;
    bool ambiguous = attempt && payment->suited;
    if (attempt) {
        attempt->late |= !payment->foreign;
        attempt->ambiguous |= ambiguous;
    }
    if (payment->foreign) {
        /* Our meter's reply to another master also shows that the cable has not moved. */
        if (query_same_meter(&payment->query, &link->heard.query) &&
            link_silence(link) != SILENCE_LONG)
            link->heard.at_us = link_now_us(link);
        discard(link, sorting->length, _("reply to another master"));
        return;
    }
    bool ours = payment->query.asker == link->id;
    if (ours && payment->query.identifies && !payment->query.gives_name) {
        link->has_late_route = true;
        link->late_route = payment->query.route;
    }
    /* A search waits only briefly, so its first reply may be late on a sound link. */
    if (link->heard.query.framer || !payment->query.identifies)
        link_note_rough(link);
    if (ours || query_same_meter(&payment->query, &link->heard.query))
        note_heard(sorting, payment);
    tell_other_links(sorting, payment);
    link->stats.late_replies++;
    link->wire->backlog = true;
    discard(link, sorting->length, ambiguous ? _("may answer another request") : _("late reply"));
}

/* A copy of the last reply matters only if a read was answered just once, or after a stall. Then it
 * may be one of a queue that a repeated fence has written off, and the rest must be waited out. */
static void note_surplus(struct link *link, const struct frame *reply)
{
    bool is_copy = repeats_last(link, reply);
    bool moves_cursor = link == link->wire->user && link->query.once && !link->query.changes_meter;
    /* After a stall, the replies to several retries of one request can pass for witnesses. */
    bool stalled = link_now_us(link) < link->wire->stalled_until_us;
    link->spoilt |= link->exposed || moves_cursor || (stalled && link->unproven && !is_copy);
    link->surplus |= link->exposed || stalled || !is_copy;
    link->wire->wary_until_us = link_now_us(link) + TROUBLE_MEMORY_US;
}

static void take_surplus(struct sorting *sorting)
{
    struct link *link = sorting->link;
    if (sorting->attempt) {
        sorting->attempt->misfit = true;
        sorting->attempt->reply = sorting->frame;
    }
    for (struct link *each = link->wire->links; each; each = each->next)
        if ((each == link || each->query.serial) &&
            query_hears(&each->query, sorting->frame.address))
            note_surplus(each, &sorting->frame);
    link_note_upset(link, sorting->frame.address, NULL);
    link->stats.unexpected_replies++;
    discard(link, sorting->length, _("unexpected reply"));
}

/* Exceptions 0A and 0B are a gateway's, but some meters use that byte as a bit mask. The code is
 * the meter's own on a serial port, and behind raw:// if the meter has a dialect. */
static bool is_from_gateway(const struct link *link, const struct frame *reply)
{
    const struct query *query = &link->query;
    int exception = query->framer->exception ? query->framer->exception(reply) : -1;
    return (exception == PDU_GATEWAY_NO_PATH || exception == PDU_GATEWAY_NO_REPLY) &&
           (query->dialect ? link_kind(link) == STREAM_MODBUS_TCP
                           : link_kind(link) != STREAM_SERIAL);
}

/* The gateway has stopped waiting, but the meter may still answer, so nothing is struck off. */
static void take_gateway_timeout(struct sorting *sorting)
{
    struct link *link = sorting->link;
    struct attempt *attempt = sorting->attempt;
    if (attempt && query_accepts(&link->query, &sorting->frame) &&
        sorting->frame.transaction == link->query.frame.transaction) {
        attempt->ended = attempt->timed_out = true;
        attempt->reply = sorting->frame;
    }
    discard(link, sorting->length, _("the gateway got no reply"));
}

static void take_reply(struct sorting *sorting)
{
    struct link *link = sorting->link;
    struct attempt *attempt = sorting->attempt;
    if (is_from_gateway(link, &sorting->frame)) {
        take_gateway_timeout(sorting);
        return;
    }
    struct payment payment;
    size_t debts = link->wire->owed.count;
    bool paid = owed_pay(&link->wire->owed, &link->query, &sorting->frame, &payment);
    if (paid && debts > STALL_DEBTS_MIN)
        link->wire->stalled_until_us = link_now_us(link) + STALL_MEMORY_US;
    if (paid && payment.answers && attempt) {
        take_answer(sorting, &payment);
        return;
    }
    if (attempt && link->route.framing == FRAMING_TCP)
        attempt->ended |= paid && sorting->frame.transaction == link->query.frame.transaction;
    if (paid)
        take_late_reply(sorting, &payment);
    else
        take_surplus(sorting);
}

static void take_earlier_probes_reply(struct sorting *sorting)
{
    struct query asked = *sorting->asked;
    struct payment payment;
    if (!owed_pay(&sorting->link->wire->owed, &asked, &sorting->frame, &payment)) {
        discard_stray(sorting->link, sorting->attempt, sorting->length);
        return;
    }
    payment.suited = false;
    take_late_reply(sorting, &payment);
}

static void take_request(struct sorting *sorting)
{
    struct link *link = sorting->link;
    if (owed_has_request(&link->wire->owed, &link->query, &sorting->frame)) {
        discard(link, sorting->length, _("echo"));
        return;
    }
    /* The reply to it can look just like one of ours. */
    link->wire->foreign = foreign_query(link, &sorting->frame);
    link->wire->foreign_until_us = link_now_us(link) + FOREIGN_MEMORY_US;
    owed_add(&link->wire->owed, &link->wire->foreign, link_now_us(link));
    link->wire->foreign_requests++;
    if (pdu_is_write(sorting->frame.pdu))
        link_note_upset(link, sorting->frame.address, NULL);
    discard(link, sorting->length, _("request of another master"));
}

/* The older Vzlet framings are so loose that noise, a damaged echo and the rest of a damaged record
 * often hold a frame. */
static bool is_scrap(const struct sorting *sorting, enum finding finding, bool after_stray)
{
    const struct link *link = sorting->link;
    const struct attempt *attempt = sorting->attempt;
    if (link->query.framer->exception)
        return false;
    if (finding == FOUND_REQUEST)
        return !owed_has_request(&link->wire->owed, &link->query, &sorting->frame) &&
               (after_stray || (attempt && (attempt->damaged || attempt->stray ||
                                            frame_same_pdu(&sorting->frame, &link->query.frame))));
    if (finding != FOUND_REPLY || link->route.framing != FRAMING_VZLET_232)
        return false;
    if (attempt)
        return attempt->damaged;
    return sorting->length < UNASKED_BYTES_MIN && !isxdigit(sorting->frame.pdu[1]) &&
           !owed_find(&link->wire->owed, &link->query, &sorting->frame);
}

/* Takes the first whole frame out of the inbox, with the stray bytes before it. */
static bool take_next(struct sorting *sorting)
{
    struct inbox *inbox = &sorting->link->wire->inbox;
    enum finding finding = FOUND_NOTHING;
    size_t at = inbox->stray;
    for (; at < inbox->count; at++) {
        finding = examine(sorting, inbox->bytes + at, inbox->count - at);
        if (finding != FOUND_NOTHING && finding != FOUND_UNDECIDED)
            break;
        if (finding == FOUND_NOTHING && at == inbox->stray)
            inbox->stray++;
    }
    inbox->waiting = finding == FOUND_AWAITED;
    if (at == inbox->count || inbox->waiting)
        return false;

    discard_stray(sorting->link, sorting->attempt, at);
    if (is_scrap(sorting, finding, at > 0)) {
        discard_stray(sorting->link, sorting->attempt, sorting->length);
    } else if (finding == FOUND_REPLY) {
        take_reply(sorting);
    } else if (finding == FOUND_EARLIER_PROBE) {
        take_earlier_probes_reply(sorting);
    } else if (finding == FOUND_REQUEST) {
        take_request(sorting);
    } else if (sorting->attempt) {
        sorting->attempt->echoed = true;
        discard(sorting->link, sorting->length, _("echo"));
    }
    return true;
}

static void sort(struct link *link, struct attempt *attempt, bool final)
{
    struct sorting sorting = {.link = link, .attempt = attempt, .final = final};
    while (take_next(&sorting))
        if (attempt && attempt->answered)
            sorting.attempt = NULL;
}

void inbox_sort(struct link *link, struct attempt *attempt)
{
    sort(link, attempt, false);
    /* An unfinished frame is shorter than FRAME_WIRE_MAX, so this always leaves room to read. */
    if (link->wire->inbox.count > FRAME_WIRE_MAX + FRAME_WIRE_MAX)
        discard_stray(link, attempt, link->wire->inbox.count - FRAME_WIRE_MAX);
}

void inbox_flush(struct link *link, struct attempt *attempt)
{
    sort(link, attempt, true);
    discard_stray(link, attempt, link->wire->inbox.count);
}
