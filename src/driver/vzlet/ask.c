/* Single requests. */
#include <math.h>
#include <string.h>

#include "driver/vzlet/parts.h"
#include "link/frame/vzlet.h"

#define DAY_S 86400
#define AFTER_MIDNIGHT_S 600 /* longer than a read can take on the worst line */

static enum status transact(struct link *link, struct exchange *exchange,
                            const struct vzlet_pdu *request, struct vzlet_pdu *reply,
                            struct error *error)
{
    memcpy(exchange->request, request->bytes, request->size);
    exchange->request_size = request->size;
    enum status status = link_transact(link, exchange, error);
    *reply = (struct vzlet_pdu){.size = exchange->reply_size};
    memcpy(reply->bytes, exchange->reply, exchange->reply_size);
    return status;
}

enum status vzlet_ask(struct link *link, bool preamble, const struct vzlet_pdu *request,
                      struct vzlet_pdu *reply, struct error *error)
{
    uint8_t code = request->bytes[0];
    bool is_bank = code == VZLET_BANK_FIRST || code == VZLET_BANK_SECOND;
    struct exchange exchange = {
        .preamble = preamble,
        .identifies = code == VZLET_NAME_CODE || code == VZLET_OLD_NAME_CODE,
        .steady = is_bank,
    };
    return transact(link, &exchange, request, reply, error);
}

enum status vzlet_read(struct meter *meter, struct vzlet_call read, const struct vzlet_body *tail,
                       struct vzlet_pdu *reply, struct error *error)
{
    static const struct vzlet_body zero = {.tail_size = 1};
    struct vzlet_state *state = meter->state;
    bool preamble = state->map.traits.preamble;
    bool is_open = !tail || tail->tail_size == 0;
    struct vzlet_pdu plain = vzlet_encode_read(read, tail), padded = vzlet_encode_read(read, &zero);
    bool pad = is_open && state->padding == PADDING_ALWAYS;
    enum status status = vzlet_ask(meter->link, preamble, pad ? &padded : &plain, reply, error);
    /* A channel byte of 0 looks like the closing zero, so such a read does not show whether padding
     * is needed. */
    if (!is_open || read.byte == 0 || state->padding != PADDING_UNKNOWN)
        return status;
    if (status == STATUS_OK)
        state->padding = PADDING_NEVER;
    if (status != STATUS_TIMEOUT)
        return status;
    TRY(vzlet_ask(meter->link, preamble, &padded, reply, error));
    state->padding = PADDING_ALWAYS;
    return STATUS_OK;
}

/* Just after midnight, a date that was read before the time may be yesterday's. */
enum status vzlet_read_clock(struct meter *meter, struct vzlet_call date, struct value *out,
                             struct error *error)
{
    struct vzlet_pdu day, time;
    TRY(vzlet_read(meter, date, NULL, &day, error));
    enum status status =
        vzlet_read(meter, (struct vzlet_call){VZLET_TIME_CODE, 0}, NULL, &time, error);
    if (status != STATUS_OK)
        return status;
    *out = vzlet_decode_clock(vzlet_reply_text(&day).text, vzlet_reply_text(&time).text);
    if (out->kind == VALUE_NUMBER && fmod(out->number, DAY_S) < AFTER_MIDNIGHT_S) {
        status = vzlet_read(meter, date, NULL, &day, error);
        *out = vzlet_decode_clock(vzlet_reply_text(&day).text, vzlet_reply_text(&time).text);
    }
    if (status == STATUS_OK && out->kind == VALUE_NONE)
        return FAIL(error, STATUS_REFUSED,
                    _("The meter's clock reads \"%s %s\", which is not a time. Set the clock."),
                    vzlet_reply_text(&day).text, vzlet_reply_text(&time).text);
    return status;
}

/* The rest of the reply is ignored: only a read proves a write. */
enum status vzlet_send(struct meter *meter, const struct vzlet_pdu *request, bool follows,
                       struct write_item *item, struct error *error)
{
    const struct vzlet_state *state = meter->state;
    struct exchange exchange = {
        .changes_meter = true, .follows = follows, .preamble = state->map.traits.preamble};
    struct vzlet_pdu reply;
    enum status status = transact(meter->link, &exchange, request, &reply, error);
    item->sent |= exchange.sent;
    if (status == STATUS_OK && vzlet_is_refusal(vzlet_reply_text(&reply).text))
        return FAIL(error, STATUS_REFUSED, _("The meter refused %s (%02XH): \"%s\"."),
                    item->param->name, request->bytes[0], vzlet_reply_text(&reply).text);
    return status;
}
