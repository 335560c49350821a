#include "link/frame/modbus.h"

#include <ctype.h>
#include <string.h>

#include "link/frame/pdu.h"

#define RTU_OVERHEAD 3 /* address and CRC */

static void fill_frame(struct frame *out, int address, const uint8_t *pdu, size_t size)
{
    out->address = address;
    out->transaction = 0;
    out->guessed = false;
    out->size = size < FRAME_PDU_MAX ? size : FRAME_PDU_MAX;
    memcpy(out->pdu, pdu, out->size);
}

/* ASCII and TCP mark a frame's end themselves, and the PDU inside must agree. */
static enum frame_state check_reply_size(enum frame_state state, const struct frame *request,
                                         const struct frame *reply)
{
    if (state == FRAME_WHOLE && pdu_may_be_long_refusal(reply) &&
        reply->size == PDU_WRITE_READ_REPLY_HEAD)
        return state;
    if (state == FRAME_WHOLE && pdu_reply_size(reply->pdu, reply->size, request) != reply->size)
        return FRAME_DAMAGED;
    return state;
}

static size_t rtu_wrap(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    out[0] = (uint8_t)frame->address;
    memcpy(out + 1, frame->pdu, frame->size);
    uint16_t crc = frame_crc(out, frame->size + 1);
    out[frame->size + 1] = (uint8_t)crc;
    out[frame->size + 2] = (uint8_t)(crc >> 8);
    return frame->size + RTU_OVERHEAD;
}

enum frame_state rtu_parse(const uint8_t *bytes, size_t count, size_t pdu_size, struct frame *out,
                           size_t *length)
{
    if (pdu_size > FRAME_PDU_MAX)
        return FRAME_NONE;
    fill_frame(out, bytes[0], bytes + 1, count - 1 < pdu_size ? count - 1 : pdu_size);
    if (count < pdu_size + RTU_OVERHEAD)
        return FRAME_PARTIAL;
    *length = pdu_size + RTU_OVERHEAD;
    return frame_crc(bytes, *length) == 0 ? FRAME_WHOLE : FRAME_DAMAGED;
}

static enum frame_state rtu_parse_request(const uint8_t *bytes, size_t count, struct frame *out,
                                          size_t *length)
{
    size_t size = count > 1 ? pdu_request_size(bytes + 1, count - 1) : 1;
    if (size > 0)
        return rtu_parse(bytes, count, size, out, length);
    /* An unknown function has no known length, so it can only be all that there is. */
    size = count > RTU_OVERHEAD ? count - RTU_OVERHEAD : 1;
    enum frame_state state = rtu_parse(bytes, count, size, out, length);
    out->guessed = true;
    return state;
}

static enum frame_state rtu_parse_reply(const uint8_t *bytes, size_t count,
                                        const struct frame *request, struct frame *out,
                                        size_t *length)
{
    size_t size = count > 1 ? pdu_reply_size(bytes + 1, count - 1, request) : 1;
    enum frame_state state = rtu_parse(bytes, count, size, out, length);
    if (state == FRAME_DAMAGED && pdu_may_be_long_refusal(out))
        return rtu_parse(bytes, count, PDU_WRITE_READ_REPLY_HEAD, out, length);
    return state;
}

const struct framer framer_rtu = {
    .wrap_request = rtu_wrap,
    .wrap_reply = rtu_wrap,
    .parse_request = rtu_parse_request,
    .parse_reply = rtu_parse_reply,
    .answers = pdu_answers,
    .confusable = pdu_confusable,
    .vary_fence = pdu_vary_fence,
    .exception = pdu_exception,
    .needs_silence = true,
};

static size_t ascii_wrap(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    static const char digits[] = "0123456789ABCDEF";
    uint8_t plain[FRAME_PDU_MAX + 2] = {(uint8_t)frame->address};
    memcpy(plain + 1, frame->pdu, frame->size);
    plain[frame->size + 1] = frame_lrc(plain, frame->size + 1);

    size_t count = 0;
    out[count++] = ':';
    for (size_t i = 0; i < frame->size + 2; i++) {
        out[count++] = digits[plain[i] >> 4];
        out[count++] = digits[plain[i] & 0x0F];
    }
    out[count++] = '\r';
    out[count++] = '\n';
    return count;
}

static int digit_value(uint8_t digit)
{
    return isdigit(digit) ? digit - '0' : toupper(digit) - 'A' + 10;
}

static enum frame_state ascii_parse(const uint8_t *bytes, size_t count, struct frame *out,
                                    size_t *length)
{
    if (bytes[0] != ':')
        return FRAME_NONE;
    uint8_t plain[FRAME_PDU_MAX + 2] = {0};
    size_t size = 0;
    size_t at = 1;
    for (; at + 1 < count && size < sizeof plain; at += 2) {
        if (!isxdigit(bytes[at]) || !isxdigit(bytes[at + 1]))
            break;
        plain[size++] = (uint8_t)(digit_value(bytes[at]) << 4 | digit_value(bytes[at + 1]));
    }
    fill_frame(out, size > 0 ? plain[0] : FRAME_NO_ADDRESS, plain + 1, size > 0 ? size - 1 : 0);
    if (at + 1 >= count)
        return FRAME_PARTIAL;
    if (bytes[at] != '\r' || bytes[at + 1] != '\n' || size < 3 || frame_lrc(plain, size) != 0)
        return FRAME_DAMAGED;
    out->size = size - 2;
    *length = at + 2;
    return FRAME_WHOLE;
}

static enum frame_state ascii_parse_reply(const uint8_t *bytes, size_t count,
                                          const struct frame *request, struct frame *out,
                                          size_t *length)
{
    return check_reply_size(ascii_parse(bytes, count, out, length), request, out);
}

const struct framer framer_ascii = {
    .wrap_request = ascii_wrap,
    .wrap_reply = ascii_wrap,
    .parse_request = ascii_parse,
    .parse_reply = ascii_parse_reply,
    .answers = pdu_answers,
    .confusable = pdu_confusable,
    .vary_fence = pdu_vary_fence,
    .exception = pdu_exception,
};

static size_t tcp_wrap(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    pdu_put_word(out, frame->transaction);
    pdu_put_word(out + 2, 0);
    pdu_put_word(out + 4, (unsigned)frame->size + 1);
    out[6] = (uint8_t)frame->address;
    memcpy(out + FRAME_TCP_HEADER, frame->pdu, frame->size);
    return FRAME_TCP_HEADER + frame->size;
}

static enum frame_state tcp_parse(const uint8_t *bytes, size_t count, struct frame *out,
                                  size_t *length)
{
    if (count < FRAME_TCP_HEADER) {
        fill_frame(out, FRAME_NO_ADDRESS, bytes, 0);
        return FRAME_PARTIAL;
    }
    size_t size = (size_t)pdu_word(bytes + 4) - 1;
    if (pdu_word(bytes + 2) != 0 || size < 1 || size > FRAME_PDU_MAX)
        return FRAME_NONE;
    size_t known = count - FRAME_TCP_HEADER;
    fill_frame(out, bytes[6], bytes + FRAME_TCP_HEADER, known < size ? known : size);
    out->transaction = (uint16_t)pdu_word(bytes);
    if (known < size)
        return FRAME_PARTIAL;
    *length = FRAME_TCP_HEADER + size;
    return FRAME_WHOLE;
}

static enum frame_state tcp_parse_reply(const uint8_t *bytes, size_t count,
                                        const struct frame *request, struct frame *out,
                                        size_t *length)
{
    return check_reply_size(tcp_parse(bytes, count, out, length), request, out);
}

const struct framer framer_tcp = {
    .wrap_request = tcp_wrap,
    .wrap_reply = tcp_wrap,
    .parse_request = tcp_parse,
    .parse_reply = tcp_parse_reply,
    .answers = pdu_answers,
    .confusable = pdu_confusable,
    .vary_fence = pdu_vary_fence,
    .exception = pdu_exception,
};
