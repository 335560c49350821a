#include "link/modbus/client.h"

#include <errno.h>
#include <string.h>

#include "link/modbus/shim.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/text.h"

#define ADDRESS_COUNT 0x10000

static const char *mb_exception_text(int exception)
{
    static const char *const texts[] = {
        [1] = N_("illegal function"),           [2] = N_("illegal data address"),
        [3] = N_("illegal data value"),         [4] = N_("device failure"),
        [5] = N_("accepted, but not yet done"), [6] = N_("device busy"),
        [7] = N_("negative acknowledge"),       [8] = N_("memory parity error"),
        [10] = N_("gateway path unavailable"),  [11] = N_("no reply behind the gateway"),
    };
    bool known = exception >= 0 && (size_t)exception < COUNT_OF(texts) && texts[exception];
    return known ? _(texts[exception]) : _("not a standard code");
}

struct exception_words mb_exception_words(const struct dialect *dialect, int exception)
{
    struct exception_words words;
    struct strbuf text = {0};
    if (dialect)
        dialect->describe(&text, exception);
    else
        strbuf_add(&text, mb_exception_text(exception));
    text_copy(words.text, sizeof words.text, strbuf_text(&text));
    strbuf_free(&text);
    return words;
}

enum status mb_transact(struct link *link, struct exchange *exchange, struct error *error)
{
    TRY(link_transact(link, exchange, error));
    if (!(exchange->reply[0] & PDU_EXCEPTION_FLAG))
        return STATUS_OK;
    int exception = exchange->reply[1];
    const struct dialect *dialect = exchange->dialect;
    enum refusal refusal = link_classify_exception(dialect, exception);
    if (refusal == REFUSAL_BUSY && exception == PDU_ACCEPTED &&
        (exchange->changes_meter || pdu_is_write(exchange->request)))
        return FAIL(error, STATUS_ACCEPTED,
                    _("The meter has accepted the request, and is still at work on it."));
    if (refusal == REFUSAL_BUSY)
        return FAIL(error, STATUS_BUSY, _("The meter is busy (exception %d). Try again later."),
                    exception);
    if (refusal == REFUSAL_UNHEARD)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("The request reached address %d damaged. Check the cable and its "
                      "terminators."),
                    link_route(link).address);
    return FAIL(error, STATUS_REFUSED, _("The meter refused function %d with exception %d (%s)."),
                exchange->request[0], exception, mb_exception_words(dialect, exception).text);
}

static enum status run(struct link *link, enum pdu_function function, struct mb_block *block,
                       struct error *error)
{
    /* Function 17 is put to devices of which nothing is known yet, dialect included. */
    bool asks_name = function == PDU_IDENTIFY;
    struct exchange exchange = {.secret = block->secret,
                                .accept_zero = asks_name ||
                                               (block->dialect && block->dialect->replies_as_zero),
                                .identifies = asks_name || block->identifies,
                                .once = block->once,
                                .dialect = block->dialect};
    block->sent = false;
    block->exception = 0;
    if (block->address < 0 || block->count < 1 || block->count > ADDRESS_COUNT - block->address)
        return FAIL(error, STATUS_INVALID,
                    _("A block of %d at address %d lies outside the Modbus address space."),
                    block->count, block->address);
    if (!shim_build(function, block, &exchange))
        return FAIL(error, STATUS_INVALID, _("Cannot build a request for a block of %d: %s."),
                    block->count, shim_error_text(errno));
    enum status status = mb_transact(link, &exchange, error);
    if (exchange.identifies && exchange.reply_size)
        link_keep_fence(link);
    block->sent = exchange.sent;
    block->responder = exchange.responder;
    if (status == STATUS_REFUSED)
        block->exception = exchange.reply[1];
    if (status == STATUS_OK && !shim_decode(function, block, &exchange))
        return FAIL(error, STATUS_BAD_FRAME, _("The meter's reply is malformed: %s."),
                    shim_error_text(errno));
    return status;
}

static enum pdu_function read_function(enum table table)
{
    static const enum pdu_function functions[] = {
        [TABLE_COIL] = PDU_READ_COILS,
        [TABLE_DISCRETE] = PDU_READ_DISCRETE,
        [TABLE_INPUT] = PDU_READ_INPUT,
        [TABLE_HOLDING] = PDU_READ_HOLDING,
    };
    return functions[table];
}

enum status mb_read(struct link *link, struct mb_block *block, struct error *error)
{
    return run(link, read_function(block->table), block, error);
}

bool mb_read_is_safe(const struct link *link, enum table table, int address, int count)
{
    uint8_t pdu[5] = {read_function(table)};
    pdu_put_word(pdu + 1, (unsigned)address);
    pdu_put_word(pdu + 3, (unsigned)count);
    return link_read_is_safe(link, pdu, sizeof pdu);
}

static enum status refuse_write(struct mb_block *block, struct error *error)
{
    block->sent = false;
    return FAIL(error, STATUS_INVALID,
                _("Modbus cannot write the block at address %d that way. Check the descriptor."),
                block->address);
}

enum status mb_write_single(struct link *link, struct mb_block *block, struct error *error)
{
    if (block->table != TABLE_HOLDING || block->count != 1)
        return refuse_write(block, error);
    return run(link, PDU_WRITE_REGISTER, block, error);
}

enum status mb_write(struct link *link, struct mb_block *block, struct error *error)
{
    if (block->table != TABLE_HOLDING && block->table != TABLE_COIL)
        return refuse_write(block, error);
    return run(link, block->table == TABLE_COIL ? PDU_WRITE_COILS : PDU_WRITE_REGISTERS, block,
               error);
}

enum status mb_identify(struct link *link, uint8_t data[LINK_PDU_MAX], size_t *size, int *exception,
                        struct error *error)
{
    struct mb_block block = {.count = 1};
    enum status status = run(link, PDU_IDENTIFY, &block, error);
    *size = status == STATUS_OK ? (size_t)block.count : 0;
    memcpy(data, block.data, *size);
    if (exception)
        *exception = block.exception;
    return status;
}
