#include "link/modbus/client.h"
#include "support/script_stream.h"
#include "support/testing.h"

static struct stream *stream;
static struct link *link;
static struct error error;

static void start(enum stream_kind kind, enum framing framing)
{
    stream = script_new(kind);
    link = script_link(stream, framing, 1);
}

/* Both dialogues were captured from a ТСРВ-025. */
TEST(captured_identity_and_clock)
{
    start(STREAM_SERIAL, FRAMING_RTU);
    script_expect(stream, "01 11 C0 2C");
    script_reply(stream, 50,
                 "01 11 13 56 5A 4C 4A 4F 54 20 37 36 2E 39 30 2E 30 31 2E 35 35 00 B3 B1");
    script_expect(stream, "01 04 80 00 00 06 59 C8");
    script_reply(stream, 50, "01 04 0C 6A E4 A3 8D 6A D6 CF 75 00 00 00 9A AD C2");

    uint8_t text[LINK_PDU_MAX];
    size_t size = 0;
    int exception = 0;
    assert_ok(mb_identify(link, text, &size, &exception, &error), error);
    assert_int_equal(size, 19);
    assert_string_equal((char *)text, "VZLJOT 76.90.01.55");
    struct mb_block block = {.table = TABLE_INPUT, .address = 0x8000, .count = 6};
    assert_ok(mb_read(link, &block, &error), error);
    assert_memory_equal(block.data, "\x6A\xE4\xA3\x8D\x6A\xD6\xCF\x75\x00\x00\x00\x9A", 12);
    link_free(link);
}

/* The examples of the Modbus application protocol specification. */
TEST(bits_travel_lowest_first)
{
    start(STREAM_SERIAL, FRAMING_RTU);
    script_rtu(stream, "01 01 00 13 00 13", "01 01 03 CD 6B 05");
    script_rtu(stream, "01 02 00 C4 00 16", "01 02 03 AC DB 35");
    script_rtu(stream, "01 0F 00 13 00 0A 02 CD 01", "01 0F 00 13 00 0A");
    struct mb_block block = {.table = TABLE_COIL, .address = 19, .count = 19};
    assert_ok(mb_read(link, &block, &error), error);
    assert_memory_equal(block.data, "\xCD\x6B\x05", 3);
    block = (struct mb_block){.table = TABLE_DISCRETE, .address = 196, .count = 22};
    assert_ok(mb_read(link, &block, &error), error);
    assert_memory_equal(block.data, "\xAC\xDB\x35", 3);
    block = (struct mb_block){.table = TABLE_COIL, .address = 19, .count = 10, .data = {0xCD, 1}};
    assert_ok(mb_write(link, &block, &error), error);
    link_free(link);
}

TEST(a_confirmation_must_repeat_the_write)
{
    start(STREAM_SERIAL, FRAMING_RTU);
    script_rtu(stream, "01 10 00 01 00 02 04 41 48 00 00", "01 10 00 01 00 02");
    script_rtu(stream, "01 10 00 01 00 02 04 41 48 00 00", "01 10 00 02 00 02");
    script_rtu(stream, "01 06 00 01 41 48", "01 06 00 01 41 48");
    script_rtu(stream, "01 06 00 01 41 48", "01 06 00 01 41 49");
    struct mb_block block = {
        .table = TABLE_HOLDING, .address = 1, .count = 2, .data = {0x41, 0x48}};
    assert_ok(mb_write(link, &block, &error), error);
    assert_int_equal(mb_write(link, &block, &error), STATUS_BAD_FRAME);
    assert_true(block.sent);
    block.count = 1;
    assert_ok(mb_write_single(link, &block, &error), error);
    assert_int_equal(mb_write_single(link, &block, &error), STATUS_BAD_FRAME);
    assert_contains(error.message, "does not match");
    link_free(link);
}

TEST(ascii_keeps_a_nonstandard_exception_code)
{
    start(STREAM_SERIAL, FRAMING_ASCII);
    script_expect(stream, ":010300000001FB\r\n");
    script_reply(stream, 5, ":010302002ad0\r\n");
    script_expect(stream, ":010300000001FB\r\n");
    script_reply(stream, 5, ":0183205C\r\n");
    link_set_timing(link, (struct link_timing){100, 1});
    struct mb_block block = {.table = TABLE_HOLDING, .count = 1};
    assert_ok(mb_read(link, &block, &error), error);
    assert_int_equal(block.data[1], 42);
    assert_int_equal(mb_read(link, &block, &error), STATUS_REFUSED);
    assert_int_equal(block.exception, 0x20);
    link_free(link);
}

TEST(tcp_matches_transaction_and_unit)
{
    start(STREAM_MODBUS_TCP, FRAMING_RTU);
    script_expect(stream, "00 01 00 00 00 06 01 03 00 00 00 01");
    script_reply(stream, 5, "00 09 00 00 00 05 01 03 02 00 6F");
    script_reply(stream, 5, "00 01 00 00 00 05 02 03 02 00 6F");
    script_reply(stream, 1400, "00 01 00 00 00 05 01 03 02 00 2A");
    script_expect(stream, "00 02 00 00 00 06 01 03 00 00 00 01");
    script_reply(stream, 5, "00 02 00 00 00 03 01 83 0B");
    link_set_timing(link, (struct link_timing){100, 1});
    struct mb_block block = {.table = TABLE_HOLDING, .count = 1};
    assert_ok(mb_read(link, &block, &error), error);
    assert_int_equal(block.data[1], 42);
    assert_int_equal(mb_read(link, &block, &error), STATUS_TIMEOUT);
    assert_contains(error.message, "gateway");
    link_free(link);
}

TEST(impossible_blocks_are_not_sent)
{
    start(STREAM_SERIAL, FRAMING_RTU);
    static const int blocks[][2] = {{0, 0}, {0, 126}, {-1, 1}, {65535, 2}};
    for (size_t i = 0; i < 4; i++) {
        struct mb_block block = {
            .table = TABLE_HOLDING, .address = blocks[i][0], .count = blocks[i][1]};
        assert_int_equal(mb_read(link, &block, &error), STATUS_INVALID);
        assert_int_equal(mb_write(link, &block, &error), STATUS_INVALID);
        assert_int_equal(mb_write_single(link, &block, &error), STATUS_INVALID);
        assert_false(block.sent);
    }
    struct mb_block input = {.table = TABLE_INPUT, .count = 1};
    assert_int_equal(mb_write(link, &input, &error), STATUS_INVALID);
    link_free(link);
}

static void aim_at(int address)
{
    struct route route = link_route(link);
    route.address = address;
    assert_ok(link_set_route(link, &route, &error), error);
}

TEST(reads_that_are_older_commands_are_not_sent)
{
    start(STREAM_SERIAL, FRAMING_RTU);
    static const int commands[] = {0x00FD, 0x0300, 0x45BA, 0x58A5, 0x6C91};
    for (size_t i = 0; i < 5; i++) {
        struct mb_block block = {.table = TABLE_HOLDING, .address = commands[i], .count = 1};
        assert_int_equal(mb_read(link, &block, &error), STATUS_UNSUPPORTED);
        assert_true(mb_read_is_safe(link, TABLE_HOLDING, commands[i] - 1, 2));
    }
    int unsafe = 0;
    for (int address = 0; address <= 0xFFFF; address++)
        unsafe += !mb_read_is_safe(link, TABLE_HOLDING, address, 1);
    assert_int_equal(unsafe, 95); /* 94 writes and commands, and the code that relays any */
    assert_false(mb_read_is_safe(link, TABLE_INPUT, 0x0004, 1)); /* 01 04 00 04 00: restart */
    assert_true(mb_read_is_safe(link, TABLE_INPUT, 0x0206, 4));  /* a valid frame, but a read */
    aim_at(32);
    assert_true(mb_read_is_safe(link, TABLE_HOLDING, 0x00FD, 1));
    link_free(link);
}

TEST(ordinary_reads_pass_the_screen_at_every_address)
{
    start(STREAM_SERIAL, FRAMING_RTU);
    for (int address = 0; address <= 255; address++) {
        aim_at(address);
        assert_true(link_read_is_safe(link, (const uint8_t *)"\x11", 1));
        assert_true(mb_read_is_safe(link, TABLE_HOLDING, 0, 3));
        assert_true(mb_read_is_safe(link, TABLE_HOLDING, 0, 99));
        for (int band = 0; band <= 0xC000; band += 0x4000)
            for (int count = 1; count <= 125; count++)
                assert_true(mb_read_is_safe(link, TABLE_INPUT, band, count));
    }
    link_free(link);
}

TEST(the_point_to_point_screen_lifts_once_modbus_answers)
{
    start(STREAM_SERIAL, FRAMING_RTU);
    aim_at(8);
    assert_false(mb_read_is_safe(link, TABLE_HOLDING, 0x78, 1));
    script_rtu(stream, "08 04 00 00 00 01", "08 04 02 00 00");
    struct mb_block block = {.table = TABLE_INPUT, .count = 1};
    assert_ok(mb_read(link, &block, &error), error);
    assert_true(mb_read_is_safe(link, TABLE_HOLDING, 0x78, 1));
    link_free(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(captured_identity_and_clock),
        cmocka_unit_test(bits_travel_lowest_first),
        cmocka_unit_test(a_confirmation_must_repeat_the_write),
        cmocka_unit_test(ascii_keeps_a_nonstandard_exception_code),
        cmocka_unit_test(tcp_matches_transaction_and_unit),
        cmocka_unit_test(impossible_blocks_are_not_sent),
        cmocka_unit_test(reads_that_are_older_commands_are_not_sent),
        cmocka_unit_test(ordinary_reads_pass_the_screen_at_every_address),
        cmocka_unit_test(the_point_to_point_screen_lifts_once_modbus_answers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
