#include <stdlib.h>

#include "link/frame/frame.h"
#include "support/testing.h"
#include "util/mem.h"

TEST(line_settings_have_names_and_a_speed)
{
    struct line_settings line = {.baud = 600};
    assert_true(line_format_parse("8e1", &line));
    char name[4];
    line_format_name(&line, name);
    assert_string_equal(name, "8E1");
    assert_int_equal(line_time_us(&line, 256), 4693334);
    static const char *const bad[] = {"", "8N", "9N1", "8X1", "8N3", "8N11"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(line_format_parse(bad[i], &line));

    enum framing framing = FRAMING_RTU;
    assert_true(framing_parse("vzlet-485", &framing));
    assert_int_equal(framing, FRAMING_VZLET_485);
    assert_false(framing_parse("vzlet", &framing));
    assert_true(parity_parse("odd", &line.parity));
    assert_string_equal(parity_name(line.parity), "odd");
}

TEST(a_request_is_found_past_noise_once_it_is_whole)
{
    static const char *const pdus[] = {
        "03 00 00 00 01",
        "07",
        "08 00 00 A5 37",
        "10 00 01 00 02 04 00 0A 01 02",
        "11",
        "14 07 06 00 00 00 00 00 30",
        "41 00 00 00 01 00 00 64",
        "41 00 00 00 01 01 00 00 0D 0A 0C 18",
        "2B 0E 01 00",
    };
    for (enum framing framing = FRAMING_RTU; framing <= FRAMING_TCP; framing++) {
        for (size_t i = 0; i < COUNT_OF(pdus); i++) {
            struct frame sent = {.address = 250};
            sent.size = from_hex(pdus[i], sent.pdu, sizeof sent.pdu);
            uint8_t wire[2 + FRAME_WIRE_MAX] = {0xFF, ':'};
            size_t count = 2 + frame_wrap_request(framing, &sent, wire + 2);
            struct frame found;
            struct frame_span span;
            for (size_t part = 0; part < count; part++)
                assert_false(frame_find_request(framing, wire, part, &found, &span));
            assert_true(frame_find_request(framing, wire, count, &found, &span));
            assert_int_equal(span.start, 2);
            assert_int_equal(span.length, count - 2);
            assert_int_equal(found.address, 250);
            assert_int_equal(found.size, sent.size);
            assert_memory_equal(found.pdu, sent.pdu, sent.size);
        }
    }
}

TEST(mangled_frames_are_parsed_within_their_bytes)
{
    unsigned short seed[3] = {1, 2, 3};
    for (int round = 0; round < 6000; round++) {
        const struct framer *framer = framer_for(round % 3);
        struct frame frame = {.size = 1 + nrand48(seed) % FRAME_PDU_MAX};
        for (size_t i = 0; i < frame.size; i++)
            frame.pdu[i] = nrand48(seed) % (i ? 256 : 70);
        uint8_t wire[FRAME_WIRE_MAX];
        size_t count = framer->wrap_reply(&frame, wire);
        wire[nrand48(seed) % count] ^= nrand48(seed) % 2;
        count -= nrand48(seed) % 2 * (nrand48(seed) % count);
        /* On the heap, so that the sanitizer sees one byte too many. */
        uint8_t *bytes = memcpy(mem_alloc(count, 1), wire, count);
        struct frame out;
        size_t length = 0;
        if (framer->parse_reply(bytes, count, &frame, &out, &length) == FRAME_WHOLE)
            assert_in_range(length, out.size, count);
        if (framer->parse_request(bytes, count, &out, &length) == FRAME_WHOLE)
            assert_in_range(length, out.size, count);
        free(bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(line_settings_have_names_and_a_speed),
        cmocka_unit_test(a_request_is_found_past_noise_once_it_is_whole),
        cmocka_unit_test(mangled_frames_are_parsed_within_their_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
