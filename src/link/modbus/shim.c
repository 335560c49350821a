/* libmodbus can only make whole calls on a socket. So each call is made twice, on a TCP context
 * whose socket is one end of a pair: first with nothing to read, which leaves the request in the
 * pair, and then with the reply waiting there. */
#include "link/modbus/shim.h"

#include <errno.h>
#include <modbus.h>
#include <string.h>

#include "link/frame/modbus.h"
#include "os/socket.h"
#include "util/i18n.h"

#define UNIT 1
#define FIRST_TRANSACTION 1 /* of every fresh context */

static int call_on_bits(modbus_t *context, enum pdu_function function, struct mb_block *block)
{
    uint8_t bits[8 * LINK_PDU_MAX];
    modbus_set_bits_from_bytes(bits, 0, sizeof bits, block->data);
    if (function == PDU_WRITE_COILS)
        return modbus_write_bits(context, block->address, block->count, bits);
    int count = function == PDU_READ_COILS
                    ? modbus_read_bits(context, block->address, block->count, bits)
                    : modbus_read_input_bits(context, block->address, block->count, bits);
    for (int at = 0; at < count; at += 8)
        block->data[at / 8] = modbus_get_byte_from_bits(bits, at, count - at < 8 ? count - at : 8);
    return count;
}

static int call_on_registers(modbus_t *context, enum pdu_function function, struct mb_block *block)
{
    uint16_t words[LINK_PDU_MAX / 2];
    for (int i = 0; i < LINK_PDU_MAX / 2; i++)
        words[i] = (uint16_t)pdu_word(block->data + 2 * i);
    if (function == PDU_WRITE_REGISTER)
        return modbus_write_register(context, block->address, words[0]);
    if (function == PDU_WRITE_REGISTERS)
        return modbus_write_registers(context, block->address, block->count, words);
    int count = function == PDU_READ_HOLDING
                    ? modbus_read_registers(context, block->address, block->count, words)
                    : modbus_read_input_registers(context, block->address, block->count, words);
    for (int i = 0; i < count; i++)
        pdu_put_word(block->data + 2 * i, words[i]);
    return count;
}

static int call(modbus_t *context, enum pdu_function function, struct mb_block *block)
{
    if (function == PDU_IDENTIFY) {
        block->count = modbus_report_slave_id(context, LINK_PDU_MAX, block->data);
        return block->count;
    }
    if (function == PDU_READ_COILS || function == PDU_READ_DISCRETE || function == PDU_WRITE_COILS)
        return call_on_bits(context, function, block);
    return call_on_registers(context, function, block);
}

/* Returns 0 or an errno. The context is never connected, so its address means nothing. */
static int call_on_socket(int fd, enum pdu_function function, struct mb_block *block)
{
    modbus_t *context = modbus_new_tcp("127.0.0.1", MODBUS_TCP_DEFAULT_PORT);
    if (!context)
        return errno;
    modbus_set_socket(context, fd);
    modbus_set_slave(context, UNIT);
    modbus_set_response_timeout(context, 0, 1);
    modbus_set_byte_timeout(context, 0, 1);
    int cause = call(context, function, block) < 0 ? errno : 0;
    modbus_free(context);
    return cause;
}

static bool finish(const struct socket_pair *pair, int cause)
{
    socket_pair_close(pair);
    errno = cause;
    return cause == 0;
}

bool shim_build(enum pdu_function function, const struct mb_block *block, struct exchange *exchange)
{
    struct socket_pair pair;
    if (!socket_pair_open(&pair))
        return false;
    struct mb_block scratch = *block;
    int cause = call_on_socket(pair.library_end, function, &scratch);
    uint8_t wire[FRAME_TCP_HEADER + LINK_PDU_MAX];
    size_t count = socket_pair_receive(&pair, wire, sizeof wire);
    if (count <= FRAME_TCP_HEADER)
        return finish(&pair, cause ? cause : EIO);
    exchange->request_size = count - FRAME_TCP_HEADER;
    memcpy(exchange->request, wire + FRAME_TCP_HEADER, exchange->request_size);
    return finish(&pair, 0);
}

bool shim_decode(enum pdu_function function, struct mb_block *block,
                 const struct exchange *exchange)
{
    struct frame reply = {
        .address = UNIT, .transaction = FIRST_TRANSACTION, .size = exchange->reply_size};
    memcpy(reply.pdu, exchange->reply, reply.size);
    uint8_t wire[FRAME_WIRE_MAX];
    size_t count = frame_wrap_reply(FRAMING_TCP, &reply, wire);

    struct socket_pair pair;
    if (!socket_pair_open(&pair))
        return false;
    if (!socket_pair_send(&pair, wire, count))
        return finish(&pair, EIO);
    return finish(&pair, call_on_socket(pair.library_end, function, block));
}

const char *shim_error_text(int cause)
{
    return _(modbus_strerror(cause));
}
