/* The envelopes of every framing. Input: the framing, a request's size and PDU, then line bytes. */
#include <string.h>

#include "link/frame/frame.h"
#include "support.h"

/* A PDU that every framing can carry. */
#define PDU_MAX 56

static void parse_at(const struct framer *framer, const struct frame *request, const uint8_t *bytes,
                     size_t count)
{
    struct frame frame;
    size_t length = 0;
    if (framer->parse_request(bytes, count, &frame, &length) == FRAME_WHOLE)
        REQUIRE(length > 0 && length <= count && frame.size > 0 && frame.size <= FRAME_PDU_MAX);
    enum frame_state state = framer->parse_reply(bytes, count, request, &frame, &length);
    if (state == FRAME_NONE)
        return;
    REQUIRE(frame.size <= FRAME_PDU_MAX);
    if (!framer->answers(request, &frame) || state != FRAME_WHOLE)
        return;
    REQUIRE(length > 0 && length <= count && frame.size > 0);
    framer->confusable(request, &frame);
    if (framer->exception)
        framer->exception(&frame);
}

/* A request that is found, wrapped again, is found again and is the same. */
static void find_twice(enum framing framing, const uint8_t *bytes, size_t count)
{
    struct frame first, second;
    struct frame_span span;
    uint8_t wire[FRAME_WIRE_MAX];
    if (!frame_find_request(framing, bytes, count, &first, &span) || first.guessed ||
        first.size > PDU_MAX)
        return;
    REQUIRE(span.start + span.length <= count);
    size_t size = frame_wrap_request(framing, &first, wire);
    REQUIRE(frame_find_request(framing, wire, size, &second, &span));
    REQUIRE(second.address == first.address && second.size == first.size &&
            memcmp(second.pdu, first.pdu, first.size) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = {data, size};
    enum framing framing = (enum framing)(input_byte(&input) % (FRAMING_TEPLOCOM + 1));
    struct frame request = {.address = 1, .size = 1 + input_byte(&input) % PDU_MAX};
    input_bytes(&input, request.pdu, request.size);
    for (size_t start = 0; start < input.size && start < 4; start++)
        parse_at(framer_for(framing), &request, input.data + start, input.size - start);
    find_twice(framing, input.data, input.size);
    return 0;
}
