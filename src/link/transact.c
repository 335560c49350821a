/* One exchange: whether it may be sent, when it is sent again, and which answer stands. */
#include "link/link_private.h"

#include <stdlib.h>
#include <string.h>

#include "link/frame/pdu.h"
#include "link/frame/screen.h"
#include "link/frame/vzlet.h"
#include "util/i18n.h"
#include "util/mem.h"

#define BUSY_PAUSE_US MS_TO_US(200)
#define BUSY_WAITS_MAX 50
#define EXCEPTION_NO_FUNCTION 1
/* A gateway behind a virtual serial port has taken up to 1.4 s to answer.
 */
#define SLOW_REPLY_US MS_TO_US(1600)
#define WITNESSES_MAX 3
#define STALLS_MAX 3    /* of the link, that one read waits out */
#define SETBACKS_MAX 64 /* attempts lost to late replies or to confirming the meter */

/* The attempts of one exchange so far. */
struct effort {
    int failures, refusals, waits, stalls, setbacks;
};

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
    if (link->older == OLDER_ABSENT)
        return true;
    struct frame request = {.address = link->route.address, .size = size};
    memcpy(request.pdu, pdu, size);
    return !screen_is_dangerous(&request, link->wire->modbus_heard);
}

static enum status admit(const struct link *link, const struct exchange *exchange,
                         struct query *query, struct error *error)
{
    if (exchange->request_size < 1 || exchange->request_size > LINK_PDU_MAX)
        return FAIL(error, STATUS_INVALID, _("A request of %zu bytes cannot be sent."),
                    exchange->request_size);
    const struct dialect *dialect = exchange->dialect;
    bool selects =
        dialect && dialect->selects && dialect->selects(exchange->request, exchange->request_size);
    bool changes = exchange->changes_meter ||
                   (!selects && !speaks_vzlet(link) && pdu_is_write(exchange->request));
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
    *query = link_new_query(link);
    query->dialect = dialect;
    query->selects = selects;
    query->rests_on = exchange->rests_on;
    query->accept_zero = exchange->accept_zero;
    query->identifies = exchange->identifies;
    query->changes_meter = changes;
    query->secret = exchange->secret;
    query->follows = exchange->follows;
    query->once = changes || exchange->once;
    query->frame.preamble = exchange->preamble;
    query->frame.size = exchange->request_size;
    memcpy(query->frame.pdu, exchange->request, exchange->request_size);
    const struct query *fence = fence_of(link, query);
    if (fence && !query->identifies)
        query->name = fence->name;
    return STATUS_OK;
}

enum refusal link_classify_exception(const struct dialect *dialect, int exception)
{
    if (dialect)
        return dialect->classify(exception);
    if (exception == PDU_BUSY || exception == PDU_ACCEPTED)
        return REFUSAL_BUSY;
    return exception == EXCEPTION_NO_FUNCTION ? REFUSAL_OF_ANY : REFUSAL_OF_REGISTERS;
}

static int exception_in(const struct query *query, const struct frame *reply)
{
    return query->framer->exception ? query->framer->exception(reply) : -1;
}

/* What to do about a read that was answered. */
enum sequel {
    SEQUEL_NONE,  /* the answer stands */
    SEQUEL_RETRY, /* which takes one of its attempts */
    SEQUEL_WAIT,  /* for the meter to finish other work */
};

static enum sequel judge_answer(const struct link *link, const struct query *query,
                                const struct frame *reply, struct effort *effort)
{
    int exception = exception_in(query, reply);
    if (exception < 0)
        return SEQUEL_NONE;
    enum refusal refusal = link_classify_exception(query->dialect, exception);
    if (refusal == REFUSAL_BUSY)
        return ++effort->waits <= BUSY_WAITS_MAX ? SEQUEL_WAIT : SEQUEL_NONE;
    int refusals_max = link_is_rough(link) ? 4 : 2;
    return refusal == REFUSAL_UNHEARD || ++effort->refusals < refusals_max ? SEQUEL_RETRY
                                                                           : SEQUEL_NONE;
}

static enum status call_keeper(struct link *link, struct error *error)
{
    link->keeper_held = true;
    enum status status = link->keeper.vouch(link->keeper.context, error);
    link->keeper_held = false;
    return status;
}

static enum status fail_unsteady(struct error *error)
{
    return FAIL(error, STATUS_BAD_FRAME,
                _("The line is too unsteady to send anything safely. Check the connection."));
}

static enum status fail_upset(struct exchange *exchange, struct error *error)
{
    exchange->upset = true;
    return FAIL(error, STATUS_DOUBTFUL,
                _("The line keeps being disturbed between a selection and its reading. Stop any "
                  "other program or modem that reads this meter, and try again."));
}

/* Sends the query once, as soon as its answer could be told from all that is owed. */
static enum status send_once(struct link *link, struct query *query, struct exchange *exchange,
                             bool is_retry, struct attempt *attempt, struct error *error)
{
    int64_t least_wait_us = attempt->least_wait_us;
    for (int round = 0; round < SETBACKS_MAX; round++) {
        /* A retry skips the confirmation, which cannot succeed while the meter is silent. But
         * another meter would lack the selections that a request rests on. */
        bool keeps = (!is_retry || query->rests_on) && link_needs_keeper(link, query);
        if (keeps)
            TRY(call_keeper(link, error));
        if (query->selects && !link->may_select)
            return FAIL(error, STATUS_UNSUPPORTED,
                        _("The request was not sent: this meter has not been identified, and "
                          "another model would take it for a write. Connect again."));
        if (link_is_upset(link, query))
            return fail_upset(exchange, error);
        if (fence_is_due(link, query))
            TRY(fence_clear_way(link, query, error));
        if (!query->serial || query->serial != link->wire->serial)
            link_number_query(link, query);
        *attempt = (struct attempt){.least_wait_us = least_wait_us};
        TRY(attempt_run(link, query, attempt, error));
        if (attempt->sent)
            return STATUS_OK;
    }
    return fail_unsteady(error);
}

/* After the last attempt. True if a fence shows that the link had only stalled; one that is
 * answered at once shows that the meter ignores the request. */
static bool outlasts_stall(struct link *link, const struct query *query, struct effort *effort,
                           enum status *status, struct error *error)
{
    if (++effort->stalls > STALLS_MAX || !fence_is_patient(link, query))
        return false;
    struct link_stats before = link->stats;
    struct error cause;
    enum status fenced = fence_send(link, query, &cause);
    if (fenced != STATUS_OK && fenced != STATUS_TIMEOUT && fenced != STATUS_BAD_FRAME)
        *status = FAIL(error, fenced, "%s", cause.message);
    effort->failures = effort->refusals = 0;
    return fenced == STATUS_OK && (link->stats.late_replies != before.late_replies ||
                                   link->stats.timeouts != before.timeouts || effort->stalls == 1);
}

/* Asks until an answer stands. */
static enum status insist(struct link *link, struct query *query, struct exchange *exchange,
                          struct attempt *attempt, struct error *error)
{
    bool once = query->once || link->timing.attempts <= 1, is_retry = false;
    for (struct effort effort = {0};; link->stats.retries++, is_retry = true) {
        bool last = !once && effort.failures + 1 >= link->timing.attempts;
        attempt->least_wait_us = query->changes_meter ? SLOW_REPLY_US
                                 : last ? exchange->sent_us + SLOW_REPLY_US - link_now_us(link)
                                        : 0;
        enum status status = send_once(link, query, exchange, is_retry, attempt, error);
        if (attempt->sent && !exchange->sent)
            exchange->sent_us = attempt->sent_us;
        exchange->sent |= attempt->sent;
        if (status != STATUS_OK)
            return status;
        link->unproven |= attempt->answered && !query->changes_meter;
        enum sequel sequel =
            attempt->answered ? judge_answer(link, query, &attempt->reply, &effort) : SEQUEL_RETRY;
        if (!attempt->answered)
            status = attempt_explain(link, attempt, error);
        if (sequel == SEQUEL_NONE && effort.failures && exception_in(query, &attempt->reply) < 0)
            link_note_rough(link);
        if (sequel == SEQUEL_NONE || once)
            return status;
        if (sequel == SEQUEL_WAIT)
            link->wire->rest_until_us = link_now_us(link) + BUSY_PAUSE_US;
        bool held_up = !attempt->answered && attempt->late && ++effort.setbacks < SETBACKS_MAX;
        if (sequel == SEQUEL_RETRY && !held_up && ++effort.failures >= attempt_limit(link) &&
            (attempt->answered || !outlasts_stall(link, query, &effort, &status, error)))
            return status;
    }
}

/* Another meter may have answered a request that was sent after a long silence, even if ours is
 * back by the time of the confirmation. So the request is repeated straight after the confirmation.
 */
static enum status ask(struct link *link, struct query *query, struct exchange *exchange,
                       struct attempt *attempt, struct error *error)
{
    for (int round = 0; round < SETBACKS_MAX; round++) {
        query->serial = 0;
        TRY(insist(link, query, exchange, attempt, error));
        if (!attempt->unkept)
            return STATUS_OK;
    }
    return fail_unsteady(error);
}

static bool is_another_name(const struct link *link, const struct query *query,
                            const struct frame *reply)
{
    const struct query *fence = fence_of(link, query);
    return fence && fence->name.size && !meter_name_is(&fence->name, reply);
}

/* Whether the read must be repeated and the answers compared. A repeated reply or a second client's
 * can be mistaken for the answer, and if one of ours is then lost, no fence finds a surplus. */
static bool needs_witness(const struct link *link, const struct query *query,
                          const struct exchange *exchange, const struct attempt *attempt)
{
    if (query->once || exception_in(query, &attempt->reply) >= 0)
        return false;
    if (link->route.framing == FRAMING_VZLET_232) /* its replies have no checksum */
        return true;
    if (exchange->names_itself || link->timing.attempts <= 1)
        return false;
    if (query->identifies)
        return is_another_name(link, query, &attempt->reply);
    int64_t now_us = link_now_us(link);
    if (attempt->repeats || now_us < link->wire->wary_until_us)
        return true;
    /* In the first 3.5 s of a connection, a second client's replies may not have appeared yet. */
    return link_kind(link) == STREAM_GATEWAY &&
           (now_us < link->wire->uneven_until_us || link_is_rough(link) ||
            now_us < link->wire->opened_us + CLIENT_PAUSE_MAX_US);
}

static int compare_replies(const void *left_item, const void *right_item)
{
    const struct frame *left = left_item, *right = right_item;
    if (left->size != right->size)
        return left->size < right->size ? -1 : 1;
    return memcmp(left->pdu, right->pdu, left->size);
}

static size_t count_equal(const struct frame *answers, size_t count, const struct frame *answer)
{
    size_t equal = 0;
    for (size_t i = 0; i < count; i++)
        equal += frame_same_pdu(&answers[i], answer);
    return equal;
}

static size_t count_equal_bytes(const struct frame *answers, size_t count,
                                const struct frame *answer)
{
    size_t equal = 0;
    for (size_t i = 0; i < count; i++)
        for (size_t at = 0; answers[i].size == answer->size && at < answer->size; at++)
            equal += answers[i].pdu[at] == answer->pdu[at];
    return equal;
}

/* Digits with no checksum may be corrupt, and their median is true or lies between two that are.
 * Any other wrong answer is one to another request, and is the least like the rest. A median of
 * bytes would not do there, since a number may have its low word first. */
static struct frame choose_typical(const struct link *link, struct frame *answers, size_t count)
{
    qsort(answers, count, sizeof *answers, compare_replies);
    const struct frame *best = &answers[count / 2];
    for (size_t i = 0; i < count && link->route.framing != FRAMING_VZLET_232; i++)
        if (count_equal_bytes(answers, count, &answers[i]) >
            count_equal_bytes(answers, count, best))
            best = &answers[i];
    return *best;
}

/* The garbage may have been our own reply, and the answer one to a second client. */
static bool follows_garbage(const struct link *link, const struct attempt *attempt)
{
    return link_now_us(link) < link->wire->uneven_until_us && attempt->stray > 0;
}

/* Asks until two answers in a row agree, or any three. It takes three where a gateway's replies
 * come unevenly, and on a rough line with no checksum, which may drop the same digit twice. A
 * reading may move faster than that; then a typical answer stands. */
static enum status corroborate(struct link *link, struct query *query, struct exchange *exchange,
                               struct attempt *attempt, struct error *error)
{
    /* After retries or surplus replies, more replies to the last request may be on their way. */
    if (attempt->repeats && (link->stats.unexpected_replies || link->stats.retries ||
                             link_now_us(link) < link->wire->uneven_until_us)) {
        TRY(fence_send(link, query, error));
        TRY(ask(link, query, exchange, attempt, error));
    }
    struct frame answers[2 * WITNESSES_MAX + 1];
    bool strict = false;
    int doubtful = 0;
    for (size_t count = 0; exception_in(query, &attempt->reply) < 0;) {
        strict |= link_now_us(link) < link->wire->uneven_until_us ||
                  (link->route.framing == FRAMING_VZLET_232 && link_is_rough(link));
        /* A fence may come between two answers, and a copy of its reply is no witness. */
        bool may_be_copy = count > 0 && attempt->repeats;
        if ((may_be_copy || follows_garbage(link, attempt)) && ++doubtful <= WITNESSES_MAX) {
            TRY(ask(link, query, exchange, attempt, error));
            continue;
        }
        if (!strict && count > 0 && frame_same_pdu(&answers[count - 1], &attempt->reply))
            break;
        answers[count++] = attempt->reply;
        if (count_equal(answers, count, &attempt->reply) == WITNESSES_MAX)
            break;
        if (count >= COUNT_OF(answers) - (strict ? 0 : 2)) {
            if (exchange->steady)
                return FAIL(error, STATUS_DOUBTFUL,
                            _("The meter's replies to one request keep differing. Check the line, "
                              "and try again."));
            attempt->reply = choose_typical(link, answers, count);
            break;
        }
        TRY(ask(link, query, exchange, attempt, error));
    }
    return STATUS_OK;
}

enum status link_transact(struct link *link, struct exchange *exchange, struct error *error)
{
    exchange->sent = exchange->upset = false;
    exchange->reply_size = 0;
    struct query query;
    struct attempt attempt = {0};
    TRY(link_take_turn(link, error));
    TRY(admit(link, exchange, &query, error));
    enum status status = ask(link, &query, exchange, &attempt, error);
    if (status == STATUS_OK && link_is_upset(link, &query))
        return fail_upset(exchange, error);
    if (status == STATUS_OK && needs_witness(link, &query, exchange, &attempt))
        status = corroborate(link, &query, exchange, &attempt, error);
    else if (status == STATUS_OK)
        link->exposed |= !query.changes_meter && !query.identifies && !exchange->names_itself;
    if ((status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME) && link_advice(link) &&
        (!error || !strstr(error->message, link_advice(link))))
        error_append(error, "%s", link_advice(link));
    if (status != STATUS_OK)
        return status;
    if (link_is_upset(link, &query))
        return fail_upset(exchange, error);
    exchange->responder = attempt.reply.address;
    exchange->reply_size = attempt.reply.size;
    memcpy(exchange->reply, attempt.reply.pdu, attempt.reply.size);
    return STATUS_OK;
}
