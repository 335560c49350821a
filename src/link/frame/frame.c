#include "link/frame/frame.h"

#include "link/frame/modbus.h"
#include "link/frame/teplocom.h"
#include "link/frame/vzlet.h"
#include "util/mem.h"

static const struct framer *const framers[] = {
    [FRAMING_RTU] = &framer_rtu,
    [FRAMING_ASCII] = &framer_ascii,
    [FRAMING_TCP] = &framer_tcp,
    [FRAMING_VZLET_232] = &framer_vzlet_232,
    [FRAMING_VZLET_485] = &framer_vzlet_485,
    [FRAMING_VZLET_RELAY] = &framer_vzlet_relay,
    [FRAMING_TEPLOCOM] = &framer_teplocom,
};

const struct framer *framer_for(enum framing framing)
{
    return (size_t)framing < COUNT_OF(framers) ? framers[framing] : NULL;
}

size_t frame_wrap_request(enum framing framing, const struct frame *frame,
                          uint8_t out[FRAME_WIRE_MAX])
{
    return framers[framing]->wrap_request(frame, out);
}

size_t frame_wrap_reply(enum framing framing, const struct frame *frame,
                        uint8_t out[FRAME_WIRE_MAX])
{
    return framers[framing]->wrap_reply(frame, out);
}

bool frame_find_request(enum framing framing, const uint8_t *bytes, size_t count, struct frame *out,
                        struct frame_span *span)
{
    for (size_t at = 0; at < count; at++) {
        span->start = at;
        if (framers[framing]->parse_request(bytes + at, count - at, out, &span->length) ==
            FRAME_WHOLE)
            return true;
    }
    return false;
}

uint16_t frame_crc(const uint8_t *bytes, size_t count)
{
    uint16_t crc = 0xFFFF;
    /* Eight steps of the polynomial A001 at once. */
    for (size_t i = 0; i < count; i++) {
        unsigned low = (crc ^ bytes[i]) & 0xFFU;
        crc = (crc >> 8) ^ (low << 6) ^ (low << 7) ^ (__builtin_parity(low) ? 0xC001 : 0);
    }
    return crc;
}

uint8_t frame_lrc(const uint8_t *bytes, size_t count)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += bytes[i];
    return (uint8_t)-sum;
}
