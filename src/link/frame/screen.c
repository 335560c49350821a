#include "link/frame/screen.h"

#include <string.h>

#define OLDER_ADDRESS_MAX 31
#define OLDER_LENGTH_MIN 3 /* length, code and sum */

/* The codes that change something in a ТСР-010, a ТСРВ-010М or an ЭРСВ. */
static const uint8_t changing_codes[] = {
    0x00, 0x01, 0x03, 0x05, 0x10, 0x14, 0x20, 0x22, 0x25, 0x27, 0x29, 0x2B, 0x2D, 0x2E, 0x3C, 0x3D,
    0x3F, 0x41, 0x44, 0x45, 0x47, 0x48, 0x49, 0x4A, 0x4B, 0x4C, 0x51, 0x54, 0x55, 0x56, 0x58, 0x5A,
    0x5B, 0x5D, 0x5F, 0x64, 0x66, 0x69, 0x6B, 0x6C, 0x6D, 0x6E, 0x70, 0x72, 0x74, 0x76, 0x79, 0x80,
    0x82, 0x87, 0x88, 0x89, 0x8A, 0x90, 0x92, 0x97, 0x98, 0x9B, 0x9D, 0x9F, 0xA0, 0xA1, 0xA3, 0xA8,
    0xAB, 0xAC, 0xAF, 0xB0, 0xB2, 0xB4, 0xB6, 0xBC, 0xBE, 0xC5, 0xC6, 0xCC, 0xCE, 0xD0, 0xD2, 0xD4,
    0xD8, 0xDC, 0xDE, 0xE2, 0xE4, 0xE7, 0xE9, 0xEB, 0xEF, 0xF0, 0xF2, 0xF4, 0xF6, 0xF8, 0xFD,
};

bool screen_code_changes_state(uint8_t code)
{
    return memchr(changing_codes, code, sizeof changing_codes);
}

/* `bytes` starts at the length byte, which counts itself and the sum. */
static bool is_changing_frame(const uint8_t *bytes, size_t count)
{
    size_t length = bytes[0];
    if (length < OLDER_LENGTH_MIN || length > count)
        return false;
    uint8_t sum = 0;
    for (size_t i = 0; i + 1 < length; i++)
        sum ^= bytes[i];
    return (uint8_t)-sum == bytes[length - 1] && screen_code_changes_state(bytes[1]);
}

bool screen_is_dangerous(const struct frame *request, bool shared_line)
{
    uint8_t wire[FRAME_WIRE_MAX];
    size_t count = frame_wrap_request(FRAMING_RTU, request, wire);
    /* On RS-485 our function is taken for the length, and a meter may act once that many bytes
     * have come. */
    if (wire[0] <= OLDER_ADDRESS_MAX && is_changing_frame(wire + 1, count - 1))
        return true;
    /* Point to point our address is taken for the length, and the meter checks that it is right. */
    return !shared_line && wire[0] == count && is_changing_frame(wire, count);
}

bool screen_begins_as_command(const struct frame *request)
{
    uint8_t wire[FRAME_WIRE_MAX];
    return is_changing_frame(wire, frame_wrap_request(FRAMING_RTU, request, wire));
}
