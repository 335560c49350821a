#include "link/frame/vzlet.h"

#include <string.h>

#include "link/frame/screen.h"

#define LENGTH_MIN 3 /* length, code and sum */
#define LENGTH_MAX 64
#define PREAMBLE_SIZE 2
#define SENSOR_POINT 0xAF
#define WRITE_MARK 0xFF
/* A receiver that has caught foreign bytes waits this long for the rest of their "frame". */
#define STALL_485_MS 110
#define STALL_232_MS 510

static bool is_among(uint8_t code, const char *codes)
{
    return code != 0 && strchr(codes, code);
}

bool vzlet_changes_state(const uint8_t *pdu, size_t size)
{
    if (is_among(pdu[0], "\x87\x97\x9D"))
        return size > 2 && pdu[2] == WRITE_MARK;
    return screen_code_changes_state(pdu[0]);
}

size_t vzlet_binary_reply_size(uint8_t code)
{
    return code == SENSOR_POINT ? 2 : is_among(code, "\xA0\xA1\xA3\xA4\xAB\xCE\xD4\xD8");
}

static uint8_t sum_of(const uint8_t *bytes, size_t count)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum ^= bytes[i];
    return (uint8_t)-sum;
}

/* Puts a length before the bytes and a sum after them. */
static size_t wrap_counted(const uint8_t *bytes, size_t count, uint8_t *out)
{
    out[0] = (uint8_t)(count + 2);
    memcpy(out + 1, bytes, count);
    out[count + 1] = sum_of(out, count + 1);
    return count + 2;
}

static void fill(struct frame *out, int address, const uint8_t *pdu, size_t size)
{
    *out = (struct frame){.address = address, .size = size};
    memcpy(out->pdu, pdu, size);
}

/* `start` is where the length byte stands. */
static enum frame_state parse_counted(const uint8_t *bytes, size_t count, size_t start, int address,
                                      struct frame *out, size_t *length)
{
    fill(out, address, bytes, 0);
    if (count <= start)
        return FRAME_PARTIAL;
    const uint8_t *counted = bytes + start;
    size_t size = counted[0], have = count - start;
    if (size < LENGTH_MIN || size > LENGTH_MAX)
        return FRAME_NONE;
    fill(out, address, counted + 1, have < size ? have - 1 : size - 2);
    if (have < size)
        return FRAME_PARTIAL;
    *length = start + size;
    return sum_of(counted, size - 1) == counted[size - 1] ? FRAME_WHOLE : FRAME_DAMAGED;
}

static size_t wrap_485(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    out[0] = (uint8_t)frame->address;
    return 1 + wrap_counted(frame->pdu, frame->size, out + 1);
}

static enum frame_state parse_request_485(const uint8_t *bytes, size_t count, struct frame *out,
                                          size_t *length)
{
    if (bytes[0] > VZLET_ADDRESS_MAX)
        return FRAME_NONE;
    return parse_counted(bytes, count, 1, bytes[0], out, length);
}

static enum frame_state parse_reply_485(const uint8_t *bytes, size_t count,
                                        const struct frame *request, struct frame *out,
                                        size_t *length)
{
    (void)request;
    return count > 2 && bytes[2] != 0 ? FRAME_NONE : parse_request_485(bytes, count, out, length);
}

static size_t wrap_request_232(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    size_t start = frame->preamble ? PREAMBLE_SIZE : 0;
    memset(out, 0, start);
    return start + wrap_counted(frame->pdu, frame->size, out + start);
}

static enum frame_state parse_request_232(const uint8_t *bytes, size_t count, struct frame *out,
                                          size_t *length)
{
    size_t start = 0;
    while (start < count && start < PREAMBLE_SIZE && bytes[start] == 0)
        start++;
    enum frame_state state = parse_counted(bytes, count, start, FRAME_NO_ADDRESS, out, length);
    out->preamble = start == PREAMBLE_SIZE;
    return state;
}

static size_t wrap_reply_232(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    memcpy(out, frame->pdu, frame->size);
    return frame->size;
}

/* These three get bytes that start with the opening zero, and set *length if the reply is whole. */

static enum frame_state measure_text(const uint8_t *bytes, size_t count, uint8_t code,
                                     size_t *length)
{
    size_t end = 1;
    while (end < count && end < LENGTH_MAX && bytes[end] >= ' ')
        end++;
    if (end == count)
        return FRAME_PARTIAL;
    /* Only the clearing of an archive has an empty reply; otherwise the first zero is noise. */
    if (end == 1 && (bytes[1] != 0 || !is_among(code, "\x6C\x6D\x6E")))
        return FRAME_NONE;
    *length = end + 1;
    return bytes[end] == 0 ? FRAME_WHOLE : FRAME_DAMAGED;
}

/* A request that is closed with two zeros fetches one byte more than it has fillers. */
static enum frame_state measure_record(const uint8_t *bytes, size_t count,
                                       const struct frame *request, size_t *length)
{
    size_t end = 3;
    while (end < request->size && request->pdu[end] == VZLET_FILLER)
        end++;
    if (count > end && bytes[end] != 0 && request->size > end + 1)
        end++;
    if (count <= end)
        return FRAME_PARTIAL;
    *length = end + 1;
    return bytes[end] == 0 ? FRAME_WHOLE : FRAME_DAMAGED;
}

/* Any request may get an error in text instead of its binary reply. */
static enum frame_state measure_reply(const uint8_t *bytes, size_t count,
                                      const struct frame *request, size_t *length)
{
    uint8_t code = request->pdu[0];
    size_t binary = vzlet_binary_reply_size(code);
    bool is_bank = (code == VZLET_BANK_FIRST || code == VZLET_BANK_SECOND) && request->size > 3;
    if ((binary || is_bank) && count < 3)
        return FRAME_PARTIAL;
    if (is_bank && memcmp(bytes + 1, request->pdu + 1, 2) == 0)
        return measure_record(bytes, count, request, length);
    /* Some models leave out the closing zero after two binary bytes. */
    if ((binary == 1 && bytes[2] == 0) || (binary == 2 && bytes[1] < ' ')) {
        *length = 3;
        return FRAME_WHOLE;
    }
    return measure_text(bytes, count, code, length);
}

static enum frame_state parse_reply_232(const uint8_t *bytes, size_t count,
                                        const struct frame *request, struct frame *out,
                                        size_t *length)
{
    if (bytes[0] != 0)
        return FRAME_NONE;
    size_t size = count < FRAME_PDU_MAX ? count : FRAME_PDU_MAX;
    enum frame_state state = measure_reply(bytes, size, request, &size);
    fill(out, FRAME_NO_ADDRESS, bytes, size);
    *length = size;
    return state;
}

/* The inner request has no sum, which the relay adds, and a zero closes the outer one. */
static size_t wrap_request_relay(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX])
{
    uint8_t inner[FRAME_WIRE_MAX + 1] = {VZLET_RELAY};
    size_t size = 1 + wrap_485(frame, inner + 1);
    inner[size - 1] = 0;
    memset(out, 0, PREAMBLE_SIZE);
    return PREAMBLE_SIZE + wrap_counted(inner, size, out + PREAMBLE_SIZE);
}

static enum frame_state parse_request_relay(const uint8_t *bytes, size_t count, struct frame *out,
                                            size_t *length)
{
    struct frame outer;
    enum frame_state state = parse_request_232(bytes, count, &outer, length);
    *out = outer;
    if (state != FRAME_WHOLE)
        return state;
    size_t inner = outer.pdu[2];
    if (outer.pdu[0] != VZLET_RELAY || inner < LENGTH_MIN || inner >= outer.size)
        return FRAME_NONE;
    fill(out, outer.pdu[1], outer.pdu + 3, inner - 2);
    return FRAME_WHOLE;
}

/* A reply repeats nothing of its request, so any two requests can be confused. */
static bool always(const struct frame *left, const struct frame *right)
{
    (void)left, (void)right;
    return true;
}

const struct framer framer_vzlet_232 = {
    .wrap_request = wrap_request_232,
    .wrap_reply = wrap_reply_232,
    .parse_request = parse_request_232,
    .parse_reply = parse_reply_232,
    .answers = always,
    .confusable = always,
    .needs_silence = true,
    .stall_ms = STALL_232_MS,
};

const struct framer framer_vzlet_485 = {
    .wrap_request = wrap_485,
    .wrap_reply = wrap_485,
    .parse_request = parse_request_485,
    .parse_reply = parse_reply_485,
    .answers = always,
    .confusable = always,
    .needs_silence = true,
    .stall_ms = STALL_485_MS,
};

const struct framer framer_vzlet_relay = {
    .wrap_request = wrap_request_relay,
    .wrap_reply = wrap_485,
    .parse_request = parse_request_relay,
    .parse_reply = parse_reply_485,
    .answers = always,
    .confusable = always,
    .needs_silence = true,
    .stall_ms = STALL_232_MS,
};
