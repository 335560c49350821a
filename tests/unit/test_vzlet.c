/* The older Vzlet protocol, byte for byte, against scripted meters. */
#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>

#include "driver/archive.h"
#include "driver/registry/registry.h"
#include "driver/vzlet/vzlet.h"
#include "driver/writer.h"
#include "job/detect/detect.h"
#include "link/frame/vzlet.h"
#include "link/send.h"
#include "os/charset.h"
#include "support/script_stream.h"
#include "util/text.h"
#include "util/walltime.h"

#define HEAD                                                                                       \
    "[model]\nformat = 1\nname = probe\ntitle = Probe\ndriver = vzlet\nclock = clock\n"            \
    "framings = vzlet-232, vzlet-485\n"
#define CLOCK                                                                                      \
    "[param clock]\ntype = time32\nwire.read = 42H\nwire.write = 41H\n"                            \
    "wire.body = digits 00 00\nlevel = work\n"
#define BYTE "type = u8\nlevel = work\nwire.body = byte 00\n"
#define SHAPES                                                                                        \
    CLOCK                                                                                             \
    "[param flow]\ntype = decimal\nwire.read = 31H/1\n"                                               \
    "[param t4]\ntype = decimal\nwire.read = 34H/4\n"                                                 \
    "[param density]\ntype = decimal\nwire.read = 7BH/1\n"                                            \
    "[param pressure]\ntype = decimal\nwire.read = D3H/1\nwire.read_tail = 00\n"                      \
    "[param cold]\ntype = decimal\nwire.read = D1H\nwire.write = D0H\nlevel = work\n"                 \
    "[param contract]\ntype = decimal\nwire.read = D9H/4\nwire.write = D2H/4\nwire.factor = 10\n"     \
    "level = work\n"                                                                                  \
    "[param address]\ntype = u8\nwire.read = 40H\nwire.reply = hex\nwire.write = 3FH/0\n"             \
    "level = work\n"                                                                                  \
    "[param bore]\nwire.read = 81H/1\nwire.write = 80H/1\nwire.body = word 00\nlevel = work\n"        \
    "[param sensor]\n" BYTE "wire.read = D7H/4\nwire.write = D8H\nwire.add = 64\n"                    \
    "[param weight]\n" BYTE "wire.read = A4H\nwire.reply = byte\nwire.write = A3H\n"                  \
    "[param rate]\nwire.read = A2H\nwire.reply = words\nwire.words = 0: 600 бод, 4: 9600 бод\n" \
    "[param faults]\nwire.read = 38H\nwire.reply = flags\n"                                           \
    "[param eeprom]\nwire.read = 38H\nwire.reply = flags\nbits = 0\n"                                 \
    "[param items]\n" BYTE "wire.read = 8FH\nwire.write = 88H\nbits = 1..2\n"                         \
    "[command init]\nwire.write = 45H/0\nwire.twice = yes\nlevel = work\n"                            \
    "[command clear]\nwire.write = 6CH/0, 6DH/0\nwire.silent = yes\nlevel = work\n"                   \
    "[archive daily]\nperiod = day\ncapacity = 60\nsize = 40\nend = time + 3600\n"                    \
    "wire.start = 62048\nwire.zeros = 2\n"                                                            \
    "[field daily:time]\nbyte = 0\ntype = time_bytes\nlayout = DMYh\n"

#define TSR_NAME "00 82 87 8B F0 92 20 92 91 90 20 32 30 2E 30 31 2E 30 31 2E 30 38 00"
#define NOT_UNDERSTOOD "00 8D A5 20 AF AE AD A8 AC A0 EE 20 E2 A0 AA AE A5 20 2E 2E 2E 00"
#define NOT_IMPLEMENTED "00 4E 6F 74 20 69 6D 70 6C 65 6D 65 6E 74 65 64 00"
#define SPACES_10 "20 20 20 20 20 20 20 20 20 20 "

static struct error error;
static struct stream *stream;
static struct link *line;
static struct model *model;
static struct meter meter;

static void open_line(enum framing framing, int stop_bits)
{
    stream = script_new(STREAM_SERIAL);
    line = script_link(stream, framing, 1);
    struct route route = link_route(line);
    route.line.stop_bits = stop_bits;
    assert_ok(link_set_route(line, &route, &error), error);
}

static void open_meter(enum framing framing, const char *descriptor)
{
    open_line(framing, 2);
    assert_ok(model_load(&model, scratch_file("probe.ini", descriptor), NULL, &error), error);
    assert_ok(meter_open(&meter, line, model, &error), error);
}

static void finish(void)
{
    meter_close(&meter);
    model_free(model);
    model = NULL;
    link_free(line);
}

/* An RS-232 reply. */
static void say(int delay_ms, const char *text)
{
    uint8_t bytes[64] = {0};
    struct strbuf hex = {0};
    text_hex(&hex, bytes, (size_t)text_encode(bytes + 1, sizeof bytes - 2, text, "CP866") + 2);
    script_reply(stream, delay_ms, strbuf_text(&hex));
    strbuf_free(&hex);
}

static void once(const char *request, const char *text)
{
    script_expect(stream, request);
    say(20, text);
}

static void twice(const char *request, const char *text)
{
    once(request, text);
    once(request, text);
}

static void twice_raw(const char *request, const char *reply)
{
    for (int i = 0; i < 2; i++) {
        script_expect(stream, request);
        script_reply(stream, 20, reply);
    }
}

static void expect_fence(void)
{
    if (link_route(line).framing == FRAMING_VZLET_232) {
        once("04 4F 00 B5", "TSR");
    } else {
        script_expect(stream, "01 04 4F 00 B5");
        script_reply(stream, 20, "01 07 00 54 53 52 00 AE");
    }
}

/* The meter names itself, as it does when it is found. */
static void open_named_meter(enum framing framing, const char *descriptor)
{
    open_meter(framing, descriptor);
    for (int answer = 0; answer < (framing == FRAMING_VZLET_232 ? 2 : 1); answer++)
        expect_fence();
    struct exchange exchange = {{0x4F, 0}, 2, .identifies = true};
    assert_ok(link_transact(line, &exchange, &error), error);
    link_keep_fence(line);
}

static struct read_item read_one(const char *name)
{
    struct read_item item = {.param = model_param(model, name)};
    enum status status = meter.driver->read(&meter, &item, 1, NULL, &error);
    assert_int_equal(status, item.status);
    return item;
}

static void assert_reads(const char *name, double number)
{
    struct read_item item = read_one(name);
    assert_ok(item.status, error);
    assert_int_equal(item.stored.kind, VALUE_NUMBER);
    assert_true(item.stored.number == number);
}

static enum status write_one(const char *name, double number)
{
    struct write_item item = {.param = model_param(model, name), .stored = value_number(number)};
    return meter.driver->writer->write(&meter, &item, 1, &error);
}

static enum status run(const char *name)
{
    const struct command *command = model_command(model, name);
    struct write_item item = {.param = &command->target, .stored = command->argument};
    enum status status = meter.driver->writer->run(&meter, command, &item, &error);
    assert_true(item.sent);
    return status;
}

static double time_of(const char *text)
{
    int64_t time = 0;
    assert_true(walltime_parse(text, &time));
    return (double)time;
}

/* `name` is NULL for a device that is not ours. */
static void assert_identifies(const char *name, const char *ident, const char *firmware)
{
    struct identity identity;
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    struct catalog *catalog = catalog_load();
    assert_ok(identify_device(line, catalog, "vzlet", NULL, &identity, &error), error);
    assert_string_equal(identity.info ? identity.info->name : "", name ? name : "");
    assert_string_equal(identity.ident, ident);
    assert_string_equal(identity.firmware, firmware);
    catalog_free(catalog);
    finish();
}

TEST(a_captured_tsr_010_is_identified)
{
    open_line(FRAMING_VZLET_232, 2);
    twice_raw("04 4F 00 B5", TSR_NAME);
    twice("04 3B 00 C1", "0000000000000000");
    assert_identifies("tsr-010", "ВЗЛЁТ ТСР 20.01.01.08", "20.01.01.08");
}

TEST(a_tsrv_010m_has_the_same_name_and_32_flags)
{
    open_line(FRAMING_VZLET_232, 1);
    twice_raw("00 00 04 4F 00 B5", TSR_NAME);
    twice("00 00 04 3B 00 C1", "00000000000000000000000000000000");
    assert_identifies("tsrv-010m", "ВЗЛЁТ ТСР 20.01.01.08", "20.01.01.08");
}

TEST(a_captured_mt200ds_is_asked_46h)
{
    open_line(FRAMING_VZLET_232, 2);
    twice_raw("04 4F 00 B5", NOT_IMPLEMENTED);
    twice_raw("04 46 00 BE", "00 4D 54 2D 32 30 30 44 53 20 56 31 2E 31 36 00");
    twice("04 3B 00 C1", "000000000000000");
    assert_identifies("tsr-010", "MT-200DS V1.16", "1.16");
}

TEST(an_ersv_is_known_by_04h_and_32h_whatever_its_name)
{
    open_line(FRAMING_VZLET_232, 2);
    twice("04 4F 00 B5", "FLOW 3.12");
    twice("04 04 00 00", "0");
    twice("04 32 00 CA", "  12.50");
    assert_identifies("ersv", "FLOW 3.12", "3.12");
}

TEST(another_vzlet_model_is_named_and_asked_nothing_more)
{
    open_line(FRAMING_VZLET_232, 2);
    twice("04 4F 00 B5", "ВЗЛЁТ РС 35.10.00.01");
    assert_identifies(NULL, "ВЗЛЁТ РС 35.10.00.01", "35.10.00.01");

    open_line(FRAMING_VZLET_232, 2);
    twice("04 4F 00 B5", "FLOW 3.12");
    twice_raw("04 04 00 00", NOT_UNDERSTOOD);
    assert_identifies(NULL, "FLOW 3.12", "3.12");
}

TEST(rs485_frames_carry_an_address_a_length_and_a_sum)
{
    open_named_meter(FRAMING_VZLET_485, HEAD SHAPES);
    script_expect(stream, "01 04 31 01 CC");
    script_reply(stream, 20, "01 0D 00 20 20 20 20 34 2E 39 37 36 00 D2"); /* one bit off */
    script_expect(stream, "01 04 31 01 CC");
    script_reply(stream, 0, "01 04 31 01 CC FF"); /* the adapter's echo, and noise */
    script_reply(stream, 20, "01 0D 00 20 20 20 20 34 2E 39 36 36 00 D2");
    assert_reads("flow", 4.966);
    expect_fence();
    script_expect(stream, "01 07 D0 37 2E 35 00 05");
    script_reply(stream, 20, "01 07 00 37 2E 35 00 D5");
    assert_ok(write_one("cold", 7.5), error);
    finish();
}

TEST(a_relay_gets_the_request_without_its_sum)
{
    open_meter(FRAMING_VZLET_RELAY, HEAD SHAPES);
    script_expect(stream, "00 00 08 55 01 04 31 01 00 98");
    script_reply(stream, 300, "01 0D 00 20 20 20 20 34 2E 39 36 36 00 D2");
    assert_reads("flow", 4.966);
    finish();
}

TEST(captured_errors_are_never_zero)
{
    open_meter(FRAMING_VZLET_232, HEAD SHAPES);
    twice_raw("04 34 04 CC", "00 2D 2D 2D 2D 2D 2D 00");
    struct read_item item = read_one("t4");
    assert_int_equal(item.status, STATUS_OK);
    assert_int_equal(item.stored.kind, VALUE_NONE);
    twice_raw("04 7B 01 82", NOT_UNDERSTOOD);
    item = read_one("density");
    assert_int_equal(item.status, STATUS_REFUSED);
    assert_int_equal(item.stored.kind, VALUE_NONE);
    assert_contains(error.message, "Не понимаю такое");
    twice_raw("04 A4 00 60", NOT_IMPLEMENTED);
    assert_int_equal(read_one("weight").status, STATUS_REFUSED);
    finish();
}

TEST(a_corrupted_digit_on_rs232_never_shows)
{
    open_named_meter(FRAMING_VZLET_232, HEAD SHAPES);
    once("04 31 01 CC", "4.866");
    script_expect(stream, "04 31 01 CC");
    script_reply(stream, 20, "00 34 2E 00 36 36 00"); /* a digit has become the closing zero */
    script_expect(stream, "04 31 01 CC");
    script_reply(stream, 0, "04 31 01 CC 00"); /* echo, and a stray zero */
    say(20, "4.966");
    once("04 31 01 CC", "4.966");
    assert_reads("flow", 4.966);

    /* A reading that moves with every request. */
    static const char *const moving[] = {"4.961", "7.962", "4.963", "4.964", "0.965"};
    for (size_t i = 0; i < COUNT_OF(moving); i++)
        once("04 31 01 CC", moving[i]);
    assert_reads("flow", 4.963);
    finish();
}

TEST(a_late_reply_does_not_answer_the_next_request)
{
    open_named_meter(FRAMING_VZLET_485, HEAD SHAPES);
    link_set_timing(line, (struct link_timing){200, 1});
    script_expect(stream, "01 04 31 01 CC");
    script_reply(stream, 300, "01 0D 00 20 20 20 20 34 2E 39 36 36 00 D2");
    assert_int_equal(read_one("flow").status, STATUS_TIMEOUT);
    script_expect(stream, "01 04 4F 00 B5");
    script_reply(stream, 150, "01 07 00 54 53 52 00 AE");
    script_expect(stream, "01 04 D1 00 2B");
    script_reply(stream, 20, "01 07 00 37 2E 35 00 D5");
    assert_reads("cold", 7.5);
    finish();
}

TEST(each_shape_of_reply_is_read)
{
    open_meter(FRAMING_VZLET_232, HEAD SHAPES);
    twice("04 40 00 BC", "1F");
    assert_reads("address", 31);
    twice_raw("04 A4 00 60", "00 00 00");
    assert_reads("weight", 0);
    twice("04 A2 00 5A", " 9600 бод");
    assert_reads("rate", 4);
    twice("05 D3 01 00 29", "-5.775E-07");
    struct read_item item = read_one("pressure");
    assert_true(item.stored.number == -5.775e-7);
    assert_true(item.step > 0.99e-10 && item.step < 1.01e-10);

    struct read_item both[] = {{.param = model_param(model, "faults")},
                               {.param = model_param(model, "eeprom")}};
    twice("04 38 00 C4", "1001000000000001");
    assert_ok(meter.driver->read(&meter, both, 2, NULL, &error), error);
    assert_int_equal((int)both[0].stored.number, 0x8009);
    assert_int_equal((int)both[1].stored.number, 1);
    finish();
}

TEST(each_shape_of_write_is_sent_once)
{
    open_meter(FRAMING_VZLET_232, HEAD SHAPES);
    once("08 D2 04 36 2E 35 00 0D", "0.65");
    assert_ok(write_one("contract", 0.65), error);
    once("07 3F 00 33 31 00 C6", "1F");
    assert_ok(write_one("address", 31), error);
    once("07 80 01 01 2C 00 55", "300");
    assert_ok(write_one("bore", 300), error);
    script_expect(stream, "05 D8 45 00 68");
    script_reply(stream, 20, "00 45 00");
    assert_ok(write_one("sensor", 5), error);
    twice("04 8F 00 75", "227");
    once("05 88 E5 00 98", "229");
    assert_ok(write_one("items", 2), error);
    once("11 41 06 05 04 03 02 01 04 01 01 01 06 01 00 00 AB", "14.11.16");
    assert_ok(write_one("clock", time_of("2016-11-14 12:34:56")), error);
    once("05 D0 35 00 20", "Не понимаю такое ...");
    assert_int_equal(write_one("cold", 5), STATUS_REFUSED);
    script_expect(stream, "05 D0 35 00 20");
    assert_int_equal(write_one("cold", 5), STATUS_TIMEOUT);
    finish();
}

TEST(the_clock_is_right_across_midnight)
{
    open_meter(FRAMING_VZLET_232, HEAD SHAPES);
    twice("04 42 00 BA", "31.12.16");
    twice("04 43 00 B9", "00:00:00");
    twice("04 42 00 BA", "01.01.17");
    assert_reads("clock", time_of("2017-01-01 00:00:00"));
    twice("04 42 00 BA", "31.12.16");
    twice("04 43 00 B9", "23:59:59");
    assert_reads("clock", time_of("2016-12-31 23:59:59"));
    twice("04 42 00 BA", "00.00.00");
    twice("04 43 00 B9", "12:00:00");
    assert_int_equal(read_one("clock").status, STATUS_REFUSED);
    finish();
}

TEST(a_meter_that_wants_a_closing_zero_gets_one_from_then_on)
{
    open_named_meter(FRAMING_VZLET_232, HEAD "wire.pad_reads = yes\n" SHAPES);
    link_set_timing(line, (struct link_timing){200, 1});
    script_expect(stream, "04 31 01 CC");
    expect_fence();
    twice("05 31 01 00 CB", "4.966");
    assert_reads("flow", 4.966);
    twice("05 34 04 00 CB", "70.1");
    assert_reads("t4", 70.1);
    finish();
}

TEST(a_two_step_command_is_repeated_only_after_its_reply)
{
    open_meter(FRAMING_VZLET_232, HEAD SHAPES);
    twice("04 45 00 BF", "Инициализация...");
    say(3000, "Инициализация закончена");
    assert_ok(run("init"), error);
    assert_ok(link_pause(line, 2960, &error), error);
    script_expect(stream, "04 31 01 CC"); /* the third message comes in place of its reply */
    twice("04 31 01 CC", "4.966");
    assert_reads("flow", 4.966);
    script_expect(stream, "04 45 00 BF");
    assert_int_equal(run("init"), STATUS_TIMEOUT);
    finish();
}

TEST(a_silent_command_waits_for_the_meter_between_its_steps)
{
    open_named_meter(FRAMING_VZLET_232, HEAD SHAPES);
    script_expect(stream, "04 6C 00 98");
    expect_fence();
    script_expect(stream, "04 6D 00 97");
    script_reply(stream, 20, "00 00");
    assert_ok(run("clear"), error);
    finish();
}

TEST(a_captured_daily_record_is_found_by_its_date)
{
    open_meter(FRAMING_VZLET_232, HEAD SHAPES);
    twice("04 42 00 BA", "15.11.16");
    twice("04 43 00 B9", "09:30:00");
    const char *record = "0E 0B 10 17 B5 F9 61 4C DE F0 40 4C FD 07 5E 48 2F 1C 5C 48 "
                         "6F 12 03 3B AC C5 A7 37 19 25 9F 4F 15 77 9F 54 00 05 73 55";
    char reply[200];
    snprintf(reply, sizeof reply, "00 F8 28 %s 0F 00", record);
    twice_raw("2F 08 F8 28 " SPACES_10 SPACES_10 SPACES_10 SPACES_10 "00 00 09", reply);
    /* The slot before it holds the same stamp, which is not its own; and no surplus byte comes. */
    snprintf(reply, sizeof reply, "00 F8 00 %s 00", record);
    for (int asks = 0; asks < 3; asks++)
        twice_raw("2F 08 F8 00 " SPACES_10 SPACES_10 SPACES_10 SPACES_10 "00 00 21", reply);

    struct archive_walk walk = {.meter = &meter, .archive = model_archive(model, "daily")};
    uint8_t bytes[40], expected[40];
    enum slot found;
    assert_ok(meter.driver->archives->begin(&walk, &error), error);
    assert_ok(meter.driver->archives->read(&walk, 0, 1, bytes, &found, &error), error);
    assert_int_equal(found, SLOT_RECORD);
    assert_memory_equal(bytes, expected, from_hex(record, expected, sizeof expected));
    assert_ok(meter.driver->archives->read(&walk, 1, 1, bytes, &found, &error), error);
    assert_int_equal(found, SLOT_MISPLACED);
    free(walk.state);
    finish();
}

#define TWO_BANKS                                                                                  \
    HEAD CLOCK "[archive monthly]\nperiod = month\ncapacity = 4\nsize = 16\nend = time + 3600\n"   \
               "wire.start = 256\nwire.banks = 2\n"                                                \
               "[field monthly:time]\nbyte = 0\ntype = time_bytes\nlayout = DMYh\n"
#define OLD_HALF "1F 0A 0C 17 01 01 01 01"
#define NEW_HALF "1F 0A 10 17 02 02 02 02"
#define SECOND_HALF "1F 0A 10 17 03 03 03 03"

/* An exchange on RS-485, with the address, length and sum added to both frames. */
static void exchange_485(const char *request, int delay_ms, const char *reply)
{
    for (int side = 0; side < 2; side++) {
        uint8_t frame[64] = {1};
        size_t count = from_hex(side ? reply : request, frame + 2, sizeof frame - 3);
        frame[1] = (uint8_t)(count + 2);
        for (size_t i = 1; i < count + 2; i++)
            frame[count + 2] ^= frame[i];
        frame[count + 2] = (uint8_t)-frame[count + 2];
        struct strbuf hex = {0};
        text_hex(&hex, frame, count + 3);
        if (side)
            script_reply(stream, delay_ms, strbuf_text(&hex));
        else
            script_expect(stream, strbuf_text(&hex));
        strbuf_free(&hex);
    }
}

#define BANK(code, delay_ms, half)                                                                 \
    exchange_485(code " 01 00 20 20 20 20 20 20 20 20 00", delay_ms, "00 01 00 " half " 00")

static void begin_two_banks(struct archive_walk *walk)
{
    open_named_meter(FRAMING_VZLET_485, TWO_BANKS);
    link_set_timing(line, (struct link_timing){.reply_ms = 5000, .attempts = 3});
    exchange_485("42 00", 20, "00 31 35 2E 31 31 2E 31 36 00");
    exchange_485("43 00", 20, "00 30 39 3A 33 30 3A 30 30 00");
    *walk = (struct archive_walk){.meter = &meter, .archive = model_archive(model, "monthly")};
    assert_ok(meter.driver->archives->begin(walk, &error), error);
}

TEST(halves_of_two_records_in_one_slot_are_not_joined)
{
    struct archive_walk walk;
    uint8_t bytes[16];
    enum slot found;
    begin_two_banks(&walk);
    BANK("08", 20, OLD_HALF);
    BANK("18", 3500, SECOND_HALF);
    BANK("08", 20, NEW_HALF);
    assert_int_equal(meter.driver->archives->read(&walk, 0, 1, bytes, &found, &error),
                     STATUS_DOUBTFUL);
    free(walk.state);
    finish();
}

TEST(on_a_line_that_repeats_replies_one_bank_is_not_taken_for_the_other)
{
    struct archive_walk walk;
    uint8_t bytes[16], expected[16];
    enum slot found;
    begin_two_banks(&walk);
    BANK("08", 20, NEW_HALF);
    BANK("18", 20, SECOND_HALF);
    assert_ok(meter.driver->archives->read(&walk, 0, 1, bytes, &found, &error), error);
    BANK("08", 20, SECOND_HALF); /* the last reply again, and the true one is lost */
    for (int i = 0; i < 2; i++)
        BANK("08", 20, NEW_HALF);
    BANK("18", 20, SECOND_HALF);
    assert_ok(meter.driver->archives->read(&walk, 0, 1, bytes, &found, &error), error);
    assert_memory_equal(bytes, expected, from_hex(NEW_HALF " " SECOND_HALF, expected, 16));
    free(walk.state);
    finish();
}

TEST(an_hour_has_the_slot_of_the_makers_formula)
{
    /* 1 March 2024 is day 59 + 1 + 1 of a leap year. */
    long long abs_day = 2023L * 365 + 2023 / 4 + 61;
    struct archive hourly = {.period = PERIOD_HOUR, .capacity = 1428};
    assert_int_equal(vzlet_slot_at(&hourly, (int64_t)time_of("2024-03-01 17:59:59")),
                     (abs_day * 24 + 17) % 1428);
}

TEST(no_state_changing_code_leaves_as_a_read)
{
    static const char *const requests[] = {"00 00", "6C 00", "45 00", "9D 00 FF 00", "55 01"};
    open_line(FRAMING_VZLET_485, 2);
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        struct exchange exchange = {0};
        exchange.request_size = from_hex(requests[i], exchange.request, sizeof exchange.request);
        assert_int_equal(link_transact(line, &exchange, &error), STATUS_UNSUPPORTED);
    }
    struct exchange raw = {.request = {VZLET_RELAY}, .request_size = 2, .changes_meter = true};
    assert_int_equal(link_transact(line, &raw, &error), STATUS_UNSUPPORTED);
    assert_int_equal(link_stats(line).bytes_sent, 0);
    finish();
}

TEST(a_meter_gets_a_pause_after_foreign_frames)
{
    open_meter(FRAMING_VZLET_232, HEAD SHAPES);
    struct route own = link_route(line), modbus = own;
    struct exchange probe = {.request = {17}, .request_size = 1};
    modbus.framing = FRAMING_RTU;
    script_rtu(stream, "01 11", "01 91 01");
    twice("04 31 01 CC", "4.966");
    link_set_timing(line, (struct link_timing){1000, 1});
    assert_ok(link_set_route(line, &modbus, &error), error);
    assert_ok(link_transact(line, &probe, &error), error);
    int64_t quiet_us = link_now_us(line);
    assert_ok(link_set_route(line, &own, &error), error);
    assert_reads("flow", 4.966);
    assert_true(script_sent_us(stream, 1) - quiet_us >= 500000);
    assert_true(script_sent_us(stream, 2) - script_sent_us(stream, 1) < 100000);
    finish();
}

TEST(a_descriptor_cannot_ask_for_a_dangerous_request)
{
    static const char *const cases[][2] = {
        {"[param x]\nwire.read = 6CH\n", "changes a meter's state"},
        {"[param x]\nwire.read = 9DH\nwire.read_tail = FF 00\n", "changes a meter's state"},
        {"[command x]\nwire.write = 55H\nlevel = work\n", "55H relays"},
        {"[param x]\nwire.read = 21\n", "is not a request"},
        {"[param x]\nwire.read = 21H\nlevel = work\n", "Give both"},
        {"[param x]\nwire.read = 21H\nwire.write = 20H\nwire.body = 00\nlevel = work\n",
         "The body does not suit"},
        {"[param x]\nwire.raed = 21H\n", "has no key"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *text = mem_printf(HEAD CLOCK "%s", cases[i][0]);
        assert_ok(model_load(&model, scratch_file("probe.ini", text), NULL, &error), error);
        assert_int_equal(meter_open(&meter, NULL, model, &error), STATUS_INVALID);
        assert_contains(error.message, cases[i][1]);
        model_free(model);
        model = NULL;
        free(text);
    }
}

/* Each request of the ЭРСВ's function table that the descriptor must make. */
TEST(the_ersv_descriptor_makes_the_documented_requests)
{
    static const struct {
        const char *name;
        double stored;
        const char *request;
    } writes[] = {
        {"pulse.mode", 1, "05 01 31 00 CB"},
        {"rs232.address", 5, "06 3F 00 35 00 F4"},
        {"flow1.k_forward", 1, "05 47 31 00 8D"},
        {"flow1.k_reverse", 1, "06 74 01 31 00 BE"},
        {"rs232.reply_delay", 3, "05 56 03 00 B0"},
        {"pulse.length", 2, "06 87 02 FF 00 84"},
        {"display.cutoff", 4, "06 97 04 FF 00 96"},
        {"flow1.smoothing", 9, "04 98 09 6B"},
        {"pulse.fault_frequency", 7, "06 B0 01 37 00 80"},
        {"current.min", 4, "06 BC 00 34 00 72"},
    };
    const struct model_info *info = NULL;
    struct catalog *catalog = catalog_load();
    open_line(FRAMING_VZLET_232, 2);
    assert_ok(catalog_find(catalog, "ersv", &info, &error), error);
    assert_ok(model_load(&model, info->path, NULL, &error), error);
    assert_ok(meter_open(&meter, line, model, &error), error);
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        once(writes[i].request, "0");
        assert_ok(write_one(writes[i].name, writes[i].stored), error);
    }
    twice("04 9D 01 68", "12.5");
    assert_reads("flow1.net_volume", 12.5);
    once("06 9D 00 FF 00 9C", "0.000");
    assert_ok(run("reset-reverse-volume"), error);
    once("05 00 00 00 FB", "Сброс Watch Dog");
    assert_ok(run("restart"), error);
    catalog_free(catalog);
    finish();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_captured_tsr_010_is_identified),
        cmocka_unit_test(a_tsrv_010m_has_the_same_name_and_32_flags),
        cmocka_unit_test(a_captured_mt200ds_is_asked_46h),
        cmocka_unit_test(an_ersv_is_known_by_04h_and_32h_whatever_its_name),
        cmocka_unit_test(another_vzlet_model_is_named_and_asked_nothing_more),
        cmocka_unit_test(rs485_frames_carry_an_address_a_length_and_a_sum),
        cmocka_unit_test(a_relay_gets_the_request_without_its_sum),
        cmocka_unit_test(captured_errors_are_never_zero),
        cmocka_unit_test(a_corrupted_digit_on_rs232_never_shows),
        cmocka_unit_test(a_late_reply_does_not_answer_the_next_request),
        cmocka_unit_test(each_shape_of_reply_is_read),
        cmocka_unit_test(each_shape_of_write_is_sent_once),
        cmocka_unit_test(the_clock_is_right_across_midnight),
        cmocka_unit_test(a_meter_that_wants_a_closing_zero_gets_one_from_then_on),
        cmocka_unit_test(a_two_step_command_is_repeated_only_after_its_reply),
        cmocka_unit_test(a_silent_command_waits_for_the_meter_between_its_steps),
        cmocka_unit_test(a_captured_daily_record_is_found_by_its_date),
        cmocka_unit_test(halves_of_two_records_in_one_slot_are_not_joined),
        cmocka_unit_test(on_a_line_that_repeats_replies_one_bank_is_not_taken_for_the_other),
        cmocka_unit_test(an_hour_has_the_slot_of_the_makers_formula),
        cmocka_unit_test(no_state_changing_code_leaves_as_a_read),
        cmocka_unit_test(a_meter_gets_a_pause_after_foreign_frames),
        cmocka_unit_test(a_descriptor_cannot_ask_for_a_dangerous_request),
        cmocka_unit_test(the_ersv_descriptor_makes_the_documented_requests),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
