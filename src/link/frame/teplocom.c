#include "link/frame/teplocom.h"

#include <string.h>

#include "link/frame/modbus.h"
#include "link/frame/pdu.h"

#define WAKE_BYTE 0xFF
#define WAKE_COUNT 2
#define WAKE_COUNT_MAX 16
#define BYTE_COUNT_AT 5 /* in the PDU of a write */
#define SESSION_SIZE 10
#define SHORT_SIZE 3      /* a byte, its quality and its fault */
#define SERVICE_BYTE 0x3F /* as a real meter sent it */
/* A frame ends after 62.5 ms of silence. */
#define PAUSE_MS 100

static size_t wrap_request(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    uint8_t plain[FRAME_WIRE_MAX];
    size_t count = framer_rtu.wrap_request(frame, plain);
    memset(out, WAKE_BYTE, WAKE_COUNT);
    memcpy(out + WAKE_COUNT, plain, count);
    return WAKE_COUNT + count;
}

static size_t wrap_reply(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    struct frame padded = *frame;
    if (pdu_exception(frame) >= 0 && frame->size < TEPLOCOM_EXCEPTION_SIZE)
        padded.pdu[padded.size++] = SERVICE_BYTE;
    return framer_rtu.wrap_reply(&padded, out);
}

static enum frame_state parse_request(const uint8_t *bytes, size_t count, struct frame *out,
                                      size_t *length)
{
    size_t woken = 0;
    while (woken + 1 < count && woken < WAKE_COUNT_MAX && bytes[woken] == WAKE_BYTE)
        woken++;
    const uint8_t *pdu = bytes + woken + 1;
    size_t known = count - woken - 1;
    if (known > 0 && pdu[0] != PDU_READ_HOLDING && pdu[0] != PDU_WRITE_REGISTERS)
        return FRAME_NONE;
    /* A reply with three bytes of data is as long as a request. */
    if (known > 1 && pdu[0] == PDU_READ_HOLDING && pdu[1] == SHORT_SIZE)
        return FRAME_NONE;
    size_t size = known > 0 ? pdu_request_size(pdu, known) : 1;
    /* A list of 34 elements has the same byte count, but starts with an element's number. */
    if (known > BYTE_COUNT_AT + 1 && pdu[0] == PDU_WRITE_REGISTERS &&
        pdu[BYTE_COUNT_AT] == TEPLOCOM_SESSION_MARK && pdu[BYTE_COUNT_AT + 1] == 0x80)
        size = SESSION_SIZE;
    enum frame_state state = rtu_parse(bytes + woken, count - woken, size, out, length);
    out->preamble = woken >= WAKE_COUNT;
    if (state == FRAME_WHOLE)
        *length += woken;
    return state;
}

/* A standard exception is recognised too: followed by a stray zero, it would pass for a long one.
 */
static enum frame_state parse_reply(const uint8_t *bytes, size_t count, const struct frame *request,
                                    struct frame *out, size_t *length)
{
    enum frame_state state = framer_rtu.parse_reply(bytes, count, request, out, length);
    if (state == FRAME_DAMAGED && pdu_exception(out) >= 0)
        return rtu_parse(bytes, count, TEPLOCOM_EXCEPTION_SIZE, out, length);
    return state;
}

static bool has_size(unsigned address, size_t size)
{
    switch (address) {
    case TEPLOCOM_SERVICE:
        return size == TEPLOCOM_SERVICE_SIZE;
    case TEPLOCOM_DATES:
        return size == 8 || size == 12;
    case TEPLOCOM_DATE:
        return size == 8;
    case TEPLOCOM_ACTIVE:
        return size % TEPLOCOM_ENTRY_SIZE == 0;
    case TEPLOCOM_SCHEME_1:
    case TEPLOCOM_SCHEME_2:
    case TEPLOCOM_DATABASE:
        return size == SHORT_SIZE;
    default:
        return size != TEPLOCOM_SERVICE_SIZE;
    }
}

static bool answers(const struct frame *request, const struct frame *reply)
{
    if (request->pdu[0] != PDU_READ_HOLDING || reply->size < 2 || reply->pdu[0] != PDU_READ_HOLDING)
        return pdu_answers(request, reply);
    return has_size(pdu_word(request->pdu + 1), reply->pdu[1]);
}

static bool confusable(const struct frame *left, const struct frame *right)
{
    if (left->pdu[0] != PDU_READ_HOLDING || right->pdu[0] != PDU_READ_HOLDING)
        return pdu_confusable(left, right);
    return (pdu_word(left->pdu + 1) == TEPLOCOM_SERVICE) ==
           (pdu_word(right->pdu + 1) == TEPLOCOM_SERVICE);
}

/* The service information also holds the serial number, so reading that needs a second fence. */
static bool vary_fence(struct frame *fence, unsigned variant)
{
    pdu_put_word(fence->pdu + 1, variant == 0 ? TEPLOCOM_SERVICE : TEPLOCOM_DATES);
    return variant < 2;
}

const struct framer framer_teplocom = {
    .wrap_request = wrap_request,
    .wrap_reply = wrap_reply,
    .parse_request = parse_request,
    .parse_reply = parse_reply,
    .answers = answers,
    .confusable = confusable,
    .vary_fence = vary_fence,
    .exception = pdu_exception,
    .needs_silence = true,
    .stall_ms = PAUSE_MS,
    .turn_ms = PAUSE_MS,
};
