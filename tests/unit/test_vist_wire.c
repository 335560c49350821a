/* The ВИС.Т driver and descriptor against literal bytes, laid out as the maker's guide has them. */
#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>

#include "driver/archive.h"
#include "driver/registry/registry.h"
#include "driver/vist/vist.h"
#include "driver/writer.h"
#include "model/param.h"
#include "os/charset.h"
#include "os/paths.h"
#include "os/process.h"
#include "support/script_stream.h"
#include "util/text.h"

#define GENERAL_SIZE 198
#define READ_HEADER "01 14 07 06 00 00 00 00 00 30"
/* Run time, V1, t1, P1, heat and errors: 17 bytes with the sum. */
#define MASK "00 00 C8 83"

static struct model *model;
static struct stream *stream;
static struct meter meter;
static struct error error;
static uint8_t block[GENERAL_SIZE];
static struct archive_walk walk;

static void connect_to(enum framing framing, int address)
{
    stream = script_new(STREAM_SERIAL);
    assert_ok(meter_open(&meter, script_link(stream, framing, address), model, &error), error);
}

static void disconnect(void)
{
    link_free(meter.link);
    meter_close(&meter);
    free(walk.state);
    walk.state = NULL;
}

static int set_up(void **unused __attribute__((unused)))
{
    connect_to(FRAMING_RTU, 1);
    return 0;
}

static int tear_down(void **unused __attribute__((unused)))
{
    disconnect();
    return 0;
}

static void put(size_t offset, const char *hex)
{
    from_hex(hex, block + offset, sizeof block - offset);
}

static void reply_with_block(const char *request, const char *head, size_t size)
{
    struct strbuf data = {0};
    text_hex(&data, block, size);
    char *reply = mem_printf("%s %s", head, strbuf_text(&data));
    script_rtu(stream, request, reply);
    free(reply);
    strbuf_free(&data);
}

static void lay_out_general(const char *version, const char *type)
{
    memset(block, 0, sizeof block);
    text_encode(block + 0x04, 21, version, "CP1251");
    text_encode(block + 0x19, 21, type, "CP1251");
    put(0x51, "00 19 00 17");
    put(0x5F, "00 01");
    put(0xC5, "02");
}

/* `clock` is NULL where it must not be asked for. */
static struct identity identify(const char *clock, bool named)
{
    const struct model_info *info = &model->info;
    struct candidates candidates = {&info, 1, named ? info : NULL};
    struct identity identity = {0};
    reply_with_block("01 03 00 00 00 63", "01 03 C6", GENERAL_SIZE);
    if (clock)
        script_rtu(stream, "01 04 00 00 00 03", clock);
    assert_ok(vist_driver.identify(meter.link, &candidates, &identity, &error), error);
    return identity;
}

#define GOOD_CLOCK "01 04 06 0C 22 38 0F 01 1A"

TEST(it_is_known_by_its_version_in_either_alphabet_or_by_its_type)
{
    const char *const plates[][2] = {
        {"HC-M-2.31", "X"}, {"НС-М-2.31", ""}, {"НC-N-2.31", "X"}, {"v2.31", "ВИС.Т-ТС"}};
    for (size_t i = 0; i < COUNT_OF(plates); i++) {
        lay_out_general(plates[i][0], plates[i][1]);
        struct identity identity = identify(GOOD_CLOCK, false);
        assert_ptr_equal(identity.info, &model->info);
        assert_null(identity.likely);
        assert_string_equal(identity.firmware, "2.31");
    }
}

TEST(other_names_are_only_probable_until_the_model_is_named)
{
    lay_out_general("7.1", "Теплосчётчик");
    struct identity identity = identify(GOOD_CLOCK, false);
    assert_null(identity.info);
    assert_ptr_equal(identity.likely, &model->info);
    assert_string_equal(identity.ident, "Теплосчётчик 7.1");
    assert_ptr_equal(identify(GOOD_CLOCK, true).info, &model->info);
}

static void assert_stranger(const char *clock)
{
    struct identity identity = identify(clock, true);
    assert_null(identity.info);
    assert_null(identity.likely);
    assert_true(identity.ident[0]);
}

TEST(zeros_patterns_and_near_misses_are_not_adopted_even_when_named)
{
    for (int pattern = 0; pattern < 5; pattern++) {
        for (int i = 0; i < GENERAL_SIZE; i++)
            block[i] = (uint8_t[]){0, 0xFF, i, i % 2 * i / 2, i % 2 == 0}[pattern];
        assert_stranger(NULL);
    }
    const struct {
        size_t offset;
        const char *bytes;
    } flaws[] = {{0x5F, "00 02"}, {0xC5, "04"}, {0x51, "00 1D"}, {0x53, "00 18"}, {0x05, "07"}};
    for (size_t i = 0; i < COUNT_OF(flaws); i++) {
        lay_out_general("HC-M-2.31", "ВИС.Т");
        put(flaws[i].offset, flaws[i].bytes);
        assert_stranger(NULL);
    }
    lay_out_general("HC-M-2.31", "ВИС.Т");
    assert_stranger("01 04 06 0C 22 38 1E 02 1A");
}

TEST(the_service_address_and_the_broadcast_are_never_asked)
{
    const struct model_info *info = &model->info;
    for (int address = 0; address <= 255; address += 255) {
        struct identity identity = {0};
        disconnect();
        connect_to(FRAMING_RTU, address);
        assert_int_equal(vist_driver.identify(meter.link, &(struct candidates){&info, 1, info},
                                              &identity, &error),
                         STATUS_TIMEOUT);
        assert_int_equal(link_stats(meter.link).bytes_sent, 0);
    }
}

TEST(parameters_stand_where_the_guide_puts_them)
{
    static const struct {
        const char *name;
        int table, address, byte, size;
    } places[] = {
        {"serial_number", 4, 0, 0x2E, 21},
        {"printer.port", 4, 0, 0x63, 2},
        {"system1.t1.constant", 4, 0, 0x69, 2},
        {"system2.p1.constant", 4, 0, 0x83 + 6, 2},
        {"system3.flow3.diameter", 4, 0, 0x9D + 0x10, 2},
        {"system1.composition", 4, 0x63, 0x0C, 4},
        {"system2.flow2.upper_limit", 4, 0x11C, 0x31 + 5, 4},
        {"system2.flow1.time_constant", 4, 0x11C, 0x10 + 0x1D, 1},
        {"system3.p3.current_max", 4, 0x1D5, 0x52 + 0x20, 1},
        {"system3.t4.sensor_type", 4, 0x1D5, 0x73, 1},
        {"system1.formula_mass2", 4, 0x63, 0x7B, 1},
        {"system1.formula_mass3", 4, 0x63, 0x83, 1},
        {"system1.formula_temperature3", 4, 0x63, 0x7C, 1},
        {"system1.formula_temperature4", 4, 0x63, 0x84, 1},
        {"system1.volume_difference.second", 4, 0x63, 0x7F, 1},
        {"system1.mass_difference.first", 4, 0x63, 0x81, 1},
        {"system1.halting_errors", 4, 0x63, 0x93, 4},
        {"system1.archive.fields", 4, 0x28E, 2, 4},
        {"system2.archive.capacity", 4, 0x292, 6 + 1, 2},
        {"system3.archive.record_size", 4, 0x297, 8, 1},
        {"system2.hour_errors", 3, 0x502, 0, 4},
        {"system3.measured", 3, 0xA00, 0, 4},
        {"system1.rate_decimals4", 3, 0x205, 0, 2},
        {"system2.t4.value", 3, 0x609, 0, 2},
        {"system1.p1.value", 3, 0x222, 0, 2},
        {"system3.flow1.volume_flow", 3, 0xB06, 0, 4},
        {"system1.flow3.mass_flow", 3, 0x316, 0, 4},
        {"system2.power", 3, 0x720, 0, 4},
        {"system3.accumulated", 3, 0xC00, 0, 4},
        {"system1.hour_decimals1", 3, 0x402, 0, 2},
        {"system1.flow1.hour_volume", 3, 0x412, 0, 4},
        {"system2.flow1.hour_mass", 3, 0x818, 0, 4},
        {"system1.hour_heat", 3, 0x434, 0, 4},
        {"system3.hour_run_time", 3, 0xC36, 0, 2},
    };
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        const struct param *param = model_param(model, places[i].name);
        assert_non_null(param);
        const struct location *at = &param->location;
        if ((int)at->table != places[i].table || param->format.size != places[i].size ||
            2 * at->address + at->byte != 2 * places[i].address + places[i].byte)
            fail_msg("%s is misplaced", param->name);
    }
}

/* Reads it with its inputs, as a session does, and puts it in words. */
static const char *read_text(const char *name)
{
    static char text[256];
    const struct param *param = model_param(model, name);
    struct read_item items[16] = {0};
    size_t count = 0;
    for (; count < param->shown_with.count; count++)
        items[count].param = param->shown_with.items[count];
    items[count++].param = param;
    assert_ok(vist_driver.read(&meter, items, count, NULL, &error), error);
    struct values *values = values_new(model);
    for (size_t i = 0; i < count; i++) {
        struct value value = values_from_stored(values, items[i].param, &items[i].stored);
        values_set(values, items[i].param, &value, 1);
    }
    struct value value = values_get(values, param);
    struct strbuf words = {0};
    param_format(&words, param, values, &value);
    strbuf_add(&words, values_state(values, param) == STATE_INVALID ? " invalid" : "");
    text_copy(text, sizeof text, strbuf_text(&words));
    strbuf_free(&words);
    values_free(values);
    return text;
}

TEST(a_value_straddles_registers_and_takes_its_decimals_from_another)
{
    script_rtu(stream, "01 03 00 6D 00 03", "01 03 06 FA 00 01 38 80 03");
    assert_string_equal(read_text("system1.flow1.upper_limit"), "80");
    script_rtu(stream, "01 03 00 63 00 06", "01 03 0C C3 C2 D1 00 41 41 41 41 41 41 41 41");
    assert_string_equal(read_text("system1.name"), "ГВС");
}

static const char *power_with(const char *errors, const char *mask)
{
    char reply[64];
    snprintf(reply, sizeof reply, "01 04 04 %s", errors);
    script_rtu(stream, "01 04 01 00 00 02", reply);
    snprintf(reply, sizeof reply, "01 04 0C %s 00 03 00 03 00 03 00 04", mask);
    script_rtu(stream, "01 04 02 00 00 06", reply);
    script_rtu(stream, "01 04 03 20 00 02", "01 04 04 FF FF FB 2E");
    return read_text("system1.power");
}

TEST(masks_and_error_bits_decide_whether_a_reading_counts)
{
    assert_string_equal(power_with("00 00 00 80", "00 00 20 00"), "-0.1234");
    assert_string_equal(power_with("02 00 00 00", "00 00 20 00"), "-0.1234 invalid");
    assert_string_equal(power_with("00 00 00 00", "00 00 1F FF"), "—");
}

/* `ring` is the records stored, the next index, the capacity and the hour. */
static void expect_header(const char *ring)
{
    memset(block, 0, sizeof block);
    put(0x06, MASK);
    put(0x10, "00 00 02 0F 01 1A");
    put(0x0A, ring);
    put(0x32, "00 00 00 01 00 00 00 02");
    put(0x3A, "03 02 01 05");
    reply_with_block(READ_HEADER, "01 14 62 61 06", 96);
}

TEST(lifetime_totals_come_from_the_header)
{
    expect_header("00 02 00 02 00 03 0C");
    assert_string_equal(read_text("system1.heat"), "42949.67298");
    expect_header("00 02 00 02 00 03 0C");
    assert_string_equal(read_text("system1.flow2.volume"), "—");
}

static void expect_echo(const char *request)
{
    script_rtu(stream, request, request);
}

/* A reply that copies its request is believed only once a read has shown that there is no echo. */
static struct write_item ready_to_write(const struct param *param, double stored)
{
    script_rtu(stream, "01 04 00 00 00 03", GOOD_CLOCK);
    assert_string_equal(read_text("clock"), "2026-01-15 12:34:56");
    strcpy(meter.password, "123456");
    expect_echo("01 06 00 00 00 01");
    expect_echo("01 06 00 01 E2 40");
    return (struct write_item){.param = param, .stored = value_number(stored)};
}

TEST(the_guides_password_goes_before_each_write)
{
    struct write_item items[] = {
        ready_to_write(model_param(model, "system1.makeup_temperature"), 750),
        {.param = model_param(model, "system3.makeup_temperature"), .stored = value_number(2000)},
    };
    expect_echo("01 06 01 00 02 EE");
    expect_echo("01 06 00 00 00 01");
    expect_echo("01 06 00 01 E2 40");
    script_rtu(stream, "01 06 03 00 07 D0", "01 86 01");
    assert_int_equal(vist_driver.writer->write(&meter, items, 2, &error), STATUS_DENIED);
    assert_true(items[0].sent && items[0].status == STATUS_OK);
    assert_true(items[1].sent && items[1].status == STATUS_DENIED);
}

TEST(a_shift_whose_reply_is_lost_is_not_sent_again)
{
    struct write_item item = ready_to_write(&model->clock_rules.shift->target, -3600);
    script_rtu(stream, "01 06 00 02 F1 F0", NULL);
    assert_int_equal(vist_driver.writer->write(&meter, &item, 1, &error), STATUS_TIMEOUT);
    assert_true(item.sent);
}

TEST(a_password_is_a_32_bit_number_and_is_never_quoted)
{
    const char *const bad[] = {"", "12ab", "-17", "4294967296", "0x10", "12 "};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_int_equal(vist_driver.check_password(bad[i], &error), STATUS_INVALID);
        assert_true(!bad[i][0] || !strstr(error.message, bad[i]));
    }
    assert_ok(vist_driver.check_password("4294967295", &error), error);
    assert_ok(vist_driver.check_password("000", &error), error);
}

static enum status begin_walk(const char *ring, const char *length)
{
    const struct archive *archive = model_archive(model, "hourly");
    walk = (struct archive_walk){.meter = &meter, .archive = archive, .count = archive->capacity};
    expect_header(ring);
    script_rtu(stream, "01 03 02 92 00 01", length);
    return vist_driver.archives->begin(&walk, &error);
}

#define LENGTH_17 "01 03 02 11 00"
#define FIELDS "64 00 00 18 38 FC 18 3E 00 00 36 2E"

/* The byte after the 17 only pads the last register, and is not summed. */
static void expect_record(const char *number, const char *sum, const char *errors)
{
    char request[64], reply[128];
    snprintf(request, sizeof request, "01 14 07 06 00 00 00 %s 00 09", number);
    snprintf(reply, sizeof reply, "01 14 14 13 06 %s " FIELDS " %s 00 00 00 77", sum, errors);
    script_rtu(stream, request, reply);
}

/* Its time, its marks and the fields that it has. */
static const char *record_at(size_t depth, size_t wanted)
{
    static char text[512];
    uint8_t bytes[ARCHIVE_RECORD_MAX] = {0};
    enum slot found;
    assert_ok(vist_driver.archives->read(&walk, depth, wanted, bytes, &found, &error), error);
    if (found == SLOT_END)
        return "end";
    const struct model *layout = walk.archive->layout;
    struct values *record = values_new(layout);
    record_decode(walk.archive, bytes, record);
    struct strbuf words = {0};
    strbuf_add(&words, record_is(record, walk.archive->corrupt) ? "corrupt" : "");
    for (size_t i = 0; i < layout->param_count; i++) {
        const struct param *field = &layout->params[i];
        struct value value = values_get(record, field);
        if (walk.archive->fields[i].hidden || values_state(record, field) != STATE_GOOD)
            continue;
        strbuf_printf(&words, " %s=", field->name);
        param_format(&words, field, record, &value);
    }
    text_copy(text, sizeof text, strbuf_text(&words));
    strbuf_free(&words);
    values_free(record);
    return text;
}

TEST(records_are_unpacked_by_the_mask_and_dated_back_through_the_wrap)
{
    assert_ok(begin_walk("00 03 00 01 00 03 0C", LENGTH_17), error);
    expect_record("01", "6A", "00");
    expect_record("03", "6B", "00");
    expect_record("02", "AA", "40");
    expect_header("00 03 00 01 00 03 0C");
    assert_string_equal(record_at(0, 3), " time=2026-01-15 12:00:00 heat.delta=0.1387"
                                         " flow1.volume.delta=6.2 p1.value=6.2"
                                         " run_time.delta=1.00 errors=none");
    assert_contains(record_at(1, 2), "corrupt time=2026-01-15 11:00:00");
    assert_null(walk.notice);
    assert_contains(record_at(2, 1), "errors=Clock corrected");
    assert_contains(walk.notice, "clock was corrected");
}

TEST(an_hour_that_closes_meanwhile_means_reading_again_without_the_overwritten_record)
{
    assert_ok(begin_walk("00 02 00 00 00 02 0C", LENGTH_17), error);
    expect_record("02", "6A", "00");
    expect_record("01", "6B", "00");
    expect_header("00 02 00 01 00 02 0D");
    expect_record("02", "6A", "00");
    expect_header("00 02 00 01 00 02 0D");
    assert_contains(record_at(0, 2), "time=2026-01-15 12:00:00");
    assert_string_equal(record_at(1, 1), "end");
}

TEST(a_header_that_jumps_in_time_gives_no_record)
{
    assert_ok(begin_walk("00 01 00 02 00 03 0C", LENGTH_17), error);
    assert_contains(walk.notice, "an hour out");
    expect_record("02", "6A", "00");
    expect_header("00 01 00 02 00 03 0F");
    uint8_t bytes[ARCHIVE_RECORD_MAX] = {0};
    enum slot found;
    assert_int_equal(vist_driver.archives->read(&walk, 0, 1, bytes, &found, &error),
                     STATUS_CHANGED);
}

TEST(a_length_that_disagrees_with_the_mask_stops_the_read)
{
    assert_int_equal(begin_walk("00 01 00 01 00 03 0C", "01 03 02 15 00"), STATUS_UNSUPPORTED);
    assert_contains(error.message, "21 bytes long, but their fields add up to 17");
}

#define WIRE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WIRE_TEST(it_is_known_by_its_version_in_either_alphabet_or_by_its_type),
        WIRE_TEST(other_names_are_only_probable_until_the_model_is_named),
        WIRE_TEST(zeros_patterns_and_near_misses_are_not_adopted_even_when_named),
        WIRE_TEST(the_service_address_and_the_broadcast_are_never_asked),
        WIRE_TEST(parameters_stand_where_the_guide_puts_them),
        WIRE_TEST(a_value_straddles_registers_and_takes_its_decimals_from_another),
        WIRE_TEST(masks_and_error_bits_decide_whether_a_reading_counts),
        WIRE_TEST(lifetime_totals_come_from_the_header),
        WIRE_TEST(the_guides_password_goes_before_each_write),
        WIRE_TEST(a_shift_whose_reply_is_lost_is_not_sent_again),
        WIRE_TEST(a_password_is_a_32_bit_number_and_is_never_quoted),
        WIRE_TEST(records_are_unpacked_by_the_mask_and_dated_back_through_the_wrap),
        WIRE_TEST(an_hour_that_closes_meanwhile_means_reading_again_without_the_overwritten_record),
        WIRE_TEST(a_header_that_jumps_in_time_gives_no_record),
        WIRE_TEST(a_length_that_disagrees_with_the_mask_stops_the_read),
    };
    process_set_language("en");
    char *path = paths_share("meterconf/devices/vist-hc.ini");
    assert_ok(model_load(&model, path, NULL, &error), error);
    free(path);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    model_free(model);
    return failed;
}
