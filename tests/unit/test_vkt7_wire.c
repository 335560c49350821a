/* The ВКТ-7 driver against literal bytes: frames captured from meters with firmware 2.7, and the
 * examples of the maker's protocol. A frame with its checksum written out is one of those. */
#include "support/testing.h"

#include <stdlib.h>

#include "driver/registry/registry.h"
#include "driver/vkt7/vkt7.h"
#include "model/values.h"
#include "os/paths.h"
#include "os/process.h"
#include "support/script_stream.h"
#include "util/text.h"
#include "util/walltime.h"

#define ASK_SERVICE "FF FF 01 03 3F F9 00 00 99 EF"
#define SERVICE "01 03 10 27 08 06 18 06 30 30 31 32 33 34 35 36 01 19 04 63 A8"
#define START "FF FF 01 10 3F FF 00 00 CC 80 00 00 00 60 A8"
#define LIST_TAKEN "01 10 3F FF 00 00 FC 2D"
#define ASK_DATA "FF FF 01 03 3F FE 00 00 28 2E"
#define CURRENT_LIST                                                                               \
    "FF FF 01 10 3F FF 00 00 30 00 00 00 40 02 00 01 00 00 40 02 00 09 00 00 40 02 00 0A 00 00 "   \
    "40 "                                                                                          \
    "02 00 0E 00 00 40 02 00 13 00 00 40 04 00 14 00 00 40 04 00 4D 00 00 40 01 00 2E 85"
#define PROPERTY_LIST                                                                              \
    "10 3F FF 00 00 60 2C 00 00 40 07 00 2D 00 00 40 07 00 2E 00 00 40 07 00 2F 00 00 40 07 00 "   \
    "30 "                                                                                          \
    "00 00 40 07 00 35 00 00 40 07 00 37 00 00 40 07 00 38 00 00 40 07 00 39 00 00 40 01 00 3B "   \
    "00 "                                                                                          \
    "00 40 01 00 3C 00 00 40 01 00 3D 00 00 40 01 00 42 00 00 40 01 00 46 00 00 40 01 00 45 00 "   \
    "00 "                                                                                          \
    "40 01 00 4C 00 00 40 01 00"
#define PROPERTIES(heat_unit)                                                                      \
    "03 4F 02 00 F8 43 C0 00 04 00 AC 33 2F E7 C0 00 03 00 20 AC 33 C0 00 02 00 20 E2 C0 00 06 "   \
    "00 "                                                                                          \
    "AA A3 2F E1 AC 32 C0 00 04 00 " heat_unit " C0 00 01 00 E7 C0 00 01 00 E7 C0 00 02 C0 00 02 " \
    "C0 00 02 C0 00 02 C0 00 03 C0 00 02 C0 00 02 C0 00 03 C0 00"
#define GCAL "83 AA A0 AB"

/* PDUs. The small scheme has t1 and V1, as in the maker's example; the large one adds Qо. */
#define DATA "03 3F FE 00 00"
#define ACTIVE "03 3F FC 00 00"
#define DATE_TAKEN "10 3F FB 00 00"
#define SMALL_ACTIVE "03 0C 00 00 00 00 02 00 03 00 00 00 04 00"
#define SMALL_LIST "10 3F FF 00 00 0C 00 00 00 40 02 00 03 00 00 40 04 00"
#define LARGE_ACTIVE "03 12 00 00 00 00 02 00 03 00 00 00 04 00 0C 00 00 00 04 00"
/* Those three would give 16 bytes, like the fence, so G1 is added. */
#define LARGE_LIST                                                                                 \
    "10 3F FF 00 00 18 00 00 00 40 02 00 03 00 00 40 04 00 0C 00 00 40 04 00 13 00 00 40 04 00"
#define SAYS_70 "03 0A 58 1B C0 00 64 00 00 00 C0 00"
#define SAYS_60 "03 0A 70 17 C0 00 C8 00 00 00 C0 00"
#define LARGE_SAYS_60 "03 16 70 17 C0 00 C8 00 00 00 C0 00 7B 00 00 00 C0 00 7B 00 00 00 04 00"
/* The two newest hours of the captured range of dates. */
#define DATE_15H "10 3F FB 00 00 04 14 08 11 0F"
#define DATE_14H "10 3F FB 00 00 04 14 08 11 0E"

static struct model *model;
static struct stream *stream;
static struct meter meter;
static struct error error;
static struct archive_walk walk;
static struct values *values;
static int address;

static void literal(const char *request, const char *reply)
{
    script_expect(stream, request);
    if (reply)
        script_reply(stream, 70, reply);
}

static void also_hear(const char *pdu)
{
    char *reply = mem_printf("%02X %s", address, pdu);
    script_rtu_reply(stream, 70, reply);
    free(reply);
}

static void exchange(const char *pdu, const char *reply)
{
    uint8_t bytes[FRAME_WIRE_MAX] = {(uint8_t)address};
    unsigned crc = frame_crc(bytes, 1 + from_hex(pdu, bytes + 1, sizeof bytes - 1));
    char *request = mem_printf("FF FF %02X %s %02X %02X", address, pdu, crc & 0xFF, crc >> 8);
    script_expect(stream, request);
    free(request);
    if (reply)
        also_hear(reply);
}

static void connect_to(int to)
{
    address = to;
    stream = script_new(STREAM_SERIAL);
    struct link *link = link_new(stream, &(struct link_options){.read_only = true});
    struct route route = model->info.factory;
    route.address = to;
    assert_ok(link_set_route(link, &route, &error), error);
    assert_ok(meter_open(&meter, link, model, &error), error);
}

static int disconnect(void **unused __attribute__((unused)))
{
    struct link *link = meter.link;
    meter_close(&meter);
    free(walk.state);
    walk.state = NULL;
    if (values)
        values_free(values);
    values = NULL;
    link_free(link);
    return 0;
}

static enum status identify(bool named, struct identity *out)
{
    const struct model_info *info = &model->info;
    *out = (struct identity){0};
    link_allow_selections(meter.link, named);
    return vkt7_driver.identify(meter.link, &(struct candidates){&info, 1, named ? info : NULL},
                                out, &error);
}

static void meet(void)
{
    struct identity identity;
    connect_to(1);
    literal(ASK_SERVICE, SERVICE);
    assert_ok(identify(true, &identity), error);
}

/* No such reply was captured. Byte 64 of its frame says 1. */
static void expect_greeting(void)
{
    struct strbuf reply = {0};
    strbuf_add(&reply, "03 40");
    for (int at = 3; at < 3 + 0x40; at++)
        strbuf_add(&reply, at == 64 ? " 01" : " 00");
    exchange(DATA, strbuf_text(&reply));
    strbuf_free(&reply);
}

static void expect_properties(const char *reply)
{
    literal(START, LIST_TAKEN);
    expect_greeting();
    exchange("10 3F FD 00 00 02 06 00", "10 3F FD 00 00");
    exchange(PROPERTY_LIST, "10 3F FF 00 00");
    exchange(DATA, reply);
}

static enum status try_read(const char *pattern)
{
    struct param_list params = {0};
    struct read_item items[32] = {0};
    assert_ok(model_resolve(model, pattern, &params, &error), error);
    assert_true(params.count <= COUNT_OF(items));
    for (size_t i = 0; i < params.count; i++)
        items[i].param = params.items[i];
    enum status status = vkt7_driver.read(&meter, items, params.count, NULL, &error);
    values = values ? values : values_new(model);
    for (size_t i = 0; i < params.count; i++) {
        struct value value = values_from_stored(values, items[i].param, &items[i].stored);
        values_set(values, items[i].param, &value, 1);
    }
    param_list_free(&params);
    return status;
}

static struct value value_of(const char *name)
{
    const struct param *param = model_param(values_model(values), name);
    assert_non_null(param);
    return values_get(values, param);
}

static void assert_holds(const char *name, double number)
{
    struct value value = value_of(name);
    if (value.kind != VALUE_NUMBER || value.number != number)
        fail_msg("%s is %.12g, not %.12g", name, value.number, number);
}

static double at(const char *text)
{
    int64_t time = 0;
    assert_true(walltime_parse(text, &time));
    return (double)time;
}

TEST(one_read_identifies_it_and_gives_its_settings)
{
    struct identity identity;
    connect_to(1);
    literal(ASK_SERVICE, SERVICE);
    assert_ok(identify(false, &identity), error);
    assert_ptr_equal(identity.info, &model->info);
    assert_string_equal(identity.firmware, "2.7");
    literal(ASK_SERVICE, SERVICE);
    assert_ok(try_read("3FF9"), error);
    assert_string_equal(value_of("serial_number").text, "00123456");
    assert_string_equal(value_of("device.firmware").text, "2.7");
    assert_holds("system1.scheme", 3);
    assert_holds("system2.scheme", 3);
    assert_holds("archive.contract_day", 25);
    assert_holds("device.model", 4);
}

TEST(a_session_is_started_unasked_only_after_a_six_byte_exception)
{
    struct identity identity;
    connect_to(1);
    link_set_timing(meter.link, (struct link_timing){200, 1});
    literal(ASK_SERVICE, NULL);
    assert_int_equal(identify(false, &identity), STATUS_TIMEOUT);
    /* A standard exception and a stray zero have a good checksum as six bytes too. */
    literal(ASK_SERVICE, "01 83 02 C0 F1 00");
    assert_int_equal(identify(false, &identity), STATUS_TIMEOUT);
    literal(ASK_SERVICE, "01 83 07 3F B2 10");
    literal(START, LIST_TAKEN);
    literal(ASK_SERVICE, SERVICE);
    assert_ok(identify(false, &identity), error);
    assert_ptr_equal(identity.info, &model->info);
}

TEST(a_named_meter_that_is_silent_gets_a_session_first)
{
    struct identity identity;
    connect_to(1);
    link_set_timing(meter.link, (struct link_timing){200, 1});
    literal(ASK_SERVICE, NULL);
    literal(START, LIST_TAKEN);
    literal(ASK_SERVICE, SERVICE);
    assert_ok(identify(true, &identity), error);
}

TEST(another_address_or_an_impossible_day_is_not_a_vkt_7)
{
    static const char *const replies[] = {"03 10 27 08 06 18 06 30 30 31 32 33 34 35 36 02 19 04",
                                          "03 10 27 08 06 18 06 30 30 31 32 33 34 35 36 01 00 04",
                                          "03 10 27 08 06 18 06 30 30 31 32 33 34 35 36 01 20 04"};
    connect_to(1);
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        struct identity identity;
        exchange("03 3F F9 00 00", replies[i]);
        assert_ok(identify(false, &identity), error);
        assert_null(identity.info);
    }
}

TEST(the_makers_example_gives_the_properties)
{
    connect_to(0);
    link_allow_selections(meter.link, true);
    literal("FF FF 00 10 3F FF 00 00 CC 80 00 00 00 64 54", "00 10 3F FF 00 00 FD FC");
    expect_greeting();
    exchange("10 3F FD 00 00 02 06 00", "10 3F FD 00 00");
    literal("FF FF 00 " PROPERTY_LIST " 8C 75", "00 10 3F FF 00 00 FD FC");
    literal("FF FF 00 03 3F FE 00 00 29 FF", "00 " PROPERTIES(GCAL) " B8 33");
    assert_ok(try_read("units.*"), error);
    assert_string_equal(value_of("units.volume").text, "м3");
    assert_string_equal(value_of("units.pressure").text, "кг/см2");
    assert_string_equal(value_of("units.heat").text, "Гкал");
}

static void read_current(const char *pattern, const char *reply)
{
    literal(ASK_DATA, reply);
    assert_ok(try_read(pattern), error);
}

TEST(captured_values_are_signed_and_those_outside_the_scheme_are_dropped)
{
    static const char warm[] =
        "01 03 23 D2 1A C0 00 3B 12 C0 00 3B 12 04 00 3B 12 04 00 97 08 C0 00 "
        "CF EE D4 3F C0 00 0D 74 DA 3F C0 00 20 C0 00 FE 47";
    static const char cold[] =
        "01 03 23 07 0B C0 00 F2 0D C0 00 0C 03 C0 00 E4 02 C0 00 15 FD C0 00 "
        "15 FD FF FF 04 00 15 FD FF FF 04 00 20 C0 00 1F 67";
    meet();
    expect_properties(PROPERTIES(GCAL));
    literal("FF FF 01 10 3F FD 00 00 02 04 00 7F 82", "01 10 3F FD 00 00 5D ED");
    exchange(ACTIVE,
             "03 36 00 00 00 00 02 00 01 00 00 00 02 00 06 00 00 00 04 00 09 00 00 00 02 00 "
             "0A 00 00 00 02 00 0E 00 00 00 02 00 13 00 00 00 04 00 14 00 00 00 04 00 4D 00 "
             "00 00 01 00");
    literal(CURRENT_LIST, LIST_TAKEN);
    read_current("system1.*.value", warm);
    read_current("system1.*_flow", warm);
    assert_holds("system1.t1.value", 68.66);
    assert_holds("system1.t2.value", 46.67);
    assert_int_equal(value_of("system1.p1.value").kind, VALUE_NONE);
    assert_holds("system1.flow1.volume_flow", 1.6635379);
    read_current("system1.temperature_difference", cold);
    read_current("system1.*.value", cold);
    read_current("system1.*_flow", cold);
    assert_holds("system1.temperature_difference", -7.47);
    assert_holds("system1.p2.value", 7.4);
    assert_int_equal(value_of("system1.flow1.volume_flow").kind, VALUE_NONE);
}

TEST(the_captured_clock_is_read)
{
    meet();
    literal(START, LIST_TAKEN);
    expect_greeting();
    literal("FF FF 01 03 3F FB 00 00 38 2F", "01 03 08 1A 0A 1A 0B 1E 38 C0 00 CE BA");
    assert_ok(try_read("clock"), error);
    assert_holds("clock", at("2026-10-26 11:30:56"));
}

static void expect_totals(const char *properties)
{
    meet();
    expect_properties(properties);
    exchange("10 3F FD 00 00 02 05 00", "10 3F FD 00 00");
    exchange(ACTIVE, "03 0C 0C 00 00 00 04 00 11 00 00 00 04 00");
    exchange("10 3F FF 00 00 0C 0C 00 00 40 04 00 11 00 00 40 04 00", "10 3F FF 00 00");
    exchange(DATA, "03 0C 8C A3 00 00 C0 00 40 9C FF FF C0 00");
}

TEST(totals_are_converted_from_the_meters_unit)
{
    expect_totals(PROPERTIES("20 83 84 A6")); /* ГДж */
    assert_ok(try_read("system1.heat"), error);
    assert_holds("system1.heat", 10);
    exchange(DATA, "03 0C 8C A3 00 00 C0 00 40 9C FF FF C0 00");
    assert_ok(try_read("system1.run_time"), error);
    assert_holds("system1.run_time", 40000);
}

TEST(a_unit_that_is_not_known_is_never_guessed)
{
    expect_totals(PROPERTIES("20 42 54 55"));
    assert_int_equal(try_read("system1.heat"), STATUS_REFUSED);
    assert_contains(error.message, "\"BTU\"");
    assert_int_equal(value_of("system1.heat").kind, VALUE_NONE);
}

static void open_archive(const char *name)
{
    meet();
    expect_properties(PROPERTIES(GCAL));
    literal("FF FF 01 03 3F F6 00 00 A9 EC", "01 03 0C 03 07 11 11 14 08 11 10 13 04 11 17 5F A6");
    const struct archive *archive = model_archive(model, name);
    if (archive->period == PERIOD_MONTH)
        exchange("03 3F F9 00 00", "03 10 27 08 06 18 06 30 30 31 32 33 34 35 36 01 1F 04");
    walk = (struct archive_walk){.meter = &meter, .archive = archive, .count = archive->capacity};
    assert_ok(vkt7_driver.archives->begin(&walk, &error), error);
    values = values_new(archive->layout);
}

static void expect_choice(const char *type)
{
    char *request = mem_printf("10 3F FD 00 00 02 %s 00", type);
    exchange(request, "10 3F FD 00 00");
    free(request);
    exchange(ACTIVE, SMALL_ACTIVE);
    exchange(SMALL_LIST, "10 3F FF 00 00");
}

static void expect_schemes(void)
{
    exchange("03 3E CD 00 01", "03 03 03 C0 00");
    exchange("03 3F 5B 00 01", "03 03 00 C0 00");
}

static enum slot fetch(size_t depth)
{
    uint8_t bytes[ARCHIVE_RECORD_MAX] = {0};
    enum slot slot = SLOT_END;
    assert_ok(vkt7_driver.archives->read(&walk, depth, 1, bytes, &slot, &error), error);
    record_decode(walk.archive, bytes, values);
    return slot;
}

static void read_newest_hour(void)
{
    open_archive("hourly");
    expect_choice("00");
    exchange(DATE_15H, DATE_TAKEN);
    exchange(DATA, SAYS_70);
    expect_schemes();
    assert_int_equal(fetch(0), SLOT_RECORD);
}

static void assert_next_hour_is_its_own(void)
{
    assert_int_equal(fetch(1), SLOT_RECORD);
    assert_holds("time", at("2017-08-20 14:00"));
    assert_holds("system1.t1.value", 60);
}

TEST(a_further_record_takes_a_date_and_a_read)
{
    read_newest_hour();
    assert_int_equal(walk.count, 1151);
    assert_holds("time", at("2017-08-20 15:00"));
    assert_holds("system1.t1.value", 70);
    assert_holds("system1.flow1.volume.delta", 1);
    assert_holds("system1.scheme", 3);
    assert_int_equal(value_of("system1.t2.value").kind, VALUE_NONE);
    exchange(DATE_14H, DATE_TAKEN);
    exchange(DATA, SAYS_60);
    assert_next_hour_is_its_own();
}

TEST(qualities_and_fault_codes_stay_with_the_record)
{
    read_newest_hour();
    exchange(DATE_14H, DATE_TAKEN);
    exchange(DATA, "03 0A 30 75 0C FF C8 00 00 00 50 34");
    assert_int_equal(fetch(1), SLOT_RECORD);
    assert_int_equal(values_state(values, model_param(walk.archive->layout, "system1.t1.value")),
                     STATE_INVALID);
    assert_holds("system1.flow1.volume.delta", 2);
    assert_holds("system1.abnormal", 1 << 3);
    assert_string_equal(value_of("system1.fault_codes").text, "52");
}

static void expect_gap(const char *date)
{
    exchange(date, "90 03 3F");
    exchange(date, "90 03 3F");
}

TEST(days_take_hour_23_and_a_missing_one_is_not_read)
{
    open_archive("daily");
    assert_int_equal(walk.count, 123);
    expect_choice("01");
    expect_gap("10 3F FB 00 00 04 13 08 11 17");
    expect_choice("01");
    expect_gap("10 3F FB 00 00 04 13 08 11 17");
    assert_int_equal(fetch(0), SLOT_HOLE);
}

TEST(months_take_the_report_day_or_their_last)
{
    open_archive("monthly");
    expect_choice("02");
    expect_gap("10 3F FB 00 00 04 1F 07 11 17");
    expect_choice("02");
    expect_gap("10 3F FB 00 00 04 1F 07 11 17");
    expect_gap("10 3F FB 00 00 04 1C 02 11 17");
    assert_int_equal(fetch(0), SLOT_HOLE);
    assert_int_equal(fetch(5), SLOT_HOLE);
}

/* The meter's one word of the change is heard in the first case, and lost in the second. */
TEST(a_scheme_that_changes_brings_its_new_elements)
{
    for (int lost = 0; lost <= 1; lost++) {
        read_newest_hour();
        exchange(DATE_14H, DATE_TAKEN);
        exchange(DATA, lost ? NULL : "83 05 3F");
        exchange(DATA, SAYS_60);
        if (lost)
            literal(ASK_SERVICE, SERVICE);
        for (int confirms = 0; confirms <= 1; confirms++) {
            if (confirms)
                exchange("10 3F FD 00 00 02 00 00", "10 3F FD 00 00");
            exchange(ACTIVE, LARGE_ACTIVE);
            exchange(LARGE_LIST, "10 3F FF 00 00");
            exchange(DATE_14H, DATE_TAKEN);
            exchange(DATA, LARGE_SAYS_60);
            expect_schemes();
        }
        assert_next_hour_is_its_own();
        assert_holds("system1.heat.delta", 0.123);
        disconnect(NULL);
    }
}

TEST(no_data_is_read_until_the_date_is_acknowledged)
{
    read_newest_hour();
    exchange(DATE_14H, NULL);
    exchange(DATE_14H, DATE_TAKEN);
    exchange(DATA, SAYS_60);
    assert_next_hour_is_its_own();
}

/* A date is acknowledged only after it was given up. */
TEST(a_late_acknowledgement_is_not_the_next_dates)
{
    read_newest_hour();
    link_set_timing(meter.link, (struct link_timing){200, 1});
    exchange("10 3F FB 00 00 04 14 08 11 0D", NULL);
    uint8_t bytes[ARCHIVE_RECORD_MAX];
    enum slot slot;
    assert_int_equal(vkt7_driver.archives->read(&walk, 2, 1, bytes, &slot, &error), STATUS_TIMEOUT);
    exchange("03 3F F9 00 00", DATE_TAKEN);
    script_reply(stream, 70, SERVICE);
    expect_choice("00");
    exchange(DATE_14H, DATE_TAKEN);
    exchange(DATA, SAYS_60);
    expect_schemes();
    assert_next_hour_is_its_own();
}

/* The date never arrives, and a copy of the last acknowledgement does. */
TEST(the_record_before_is_not_taken_for_this_one)
{
    read_newest_hour();
    exchange(DATE_14H, DATE_TAKEN);
    exchange(DATA, SAYS_70);
    exchange(DATE_14H, DATE_TAKEN);
    exchange(DATA, SAYS_60);
    assert_next_hour_is_its_own();
}

/* A second client's date reaches the meter between ours and our read. */
TEST(after_an_acknowledgement_too_many_all_is_selected_again)
{
    read_newest_hour();
    exchange(DATE_14H, DATE_TAKEN);
    exchange(DATA, DATE_TAKEN);
    also_hear("03 0A 88 13 C0 00 01 00 00 00 C0 00");
    /* On a line that has shown a surplus, the link asks everything twice. */
    static const char *const twice[][2] = {{"10 3F FD 00 00 02 00 00", "10 3F FD 00 00"},
                                           {ACTIVE, SMALL_ACTIVE},
                                           {SMALL_LIST, "10 3F FF 00 00"},
                                           {DATE_14H, DATE_TAKEN},
                                           {DATA, SAYS_60},
                                           {"03 3E CD 00 01", "03 03 03 C0 00"},
                                           {"03 3F 5B 00 01", "03 03 00 C0 00"}};
    for (size_t i = 0; i < 2 * COUNT_OF(twice); i++)
        exchange(twice[i / 2][0], twice[i / 2][1]);
    assert_next_hour_is_its_own();
}

static enum status confirm(void *link, struct error *cause)
{
    TRY(link_ping(link, cause));
    link_allow_selections(link, true);
    link_set_silence(link, SILENCE_NONE);
    return STATUS_OK;
}

/* The meter may have restarted meanwhile, and under another type 3FFB is its clock. */
TEST(after_a_long_silence_no_date_is_sent_before_a_type)
{
    read_newest_hour();
    link_set_keeper(meter.link, (struct link_keeper){confirm, meter.link});
    assert_ok(link_pause(meter.link, 5000, &error), error);
    literal(ASK_SERVICE, SERVICE);
    expect_choice("00");
    exchange(DATE_14H, DATE_TAKEN);
    exchange(DATA, SAYS_60);
    expect_schemes();
    assert_next_hour_is_its_own();
}

TEST(an_empty_archive_has_no_dates)
{
    meet();
    literal(START, LIST_TAKEN);
    expect_greeting();
    exchange("03 3F F6 00 00", "83 03 3F");
    exchange("03 3F F6 00 00", "83 03 3F");
    assert_ok(try_read("3FF6"), error);
    assert_int_equal(value_of("totals.time").kind, VALUE_NONE);
}

/* Input 2, a third pipe, fault durations and the extra channels: a number for every column. */
TEST(each_element_reaches_the_column_of_its_name)
{
    static const struct {
        int number, size;
        const char *name;
        double value;
    } elements[] = {{2, 2, "system1.t3.value", 0.02},
                    {5, 4, "system1.flow3.volume.delta", 0.05},
                    {8, 4, "system1.flow3.mass.delta", 0.08},
                    {11, 4, "system1.drawn_mass.delta", 0.11},
                    {13, 4, "system1.hot_water_heat.delta", 0.013},
                    {15, 2, "cold_water.temperature", 0.15},
                    {16, 2, "air.temperature", 0.16},
                    {17, 2, "system1.run_time.delta", 17},
                    {18, 2, "system1.idle_time.delta", 18},
                    {23, 2, "system2.t2.value", 0.23},
                    {26, 4, "system2.flow2.volume.delta", 0.26},
                    {28, 4, "system2.flow1.mass.delta", 0.28},
                    {32, 2, "system2.p2.value", 0.32},
                    {34, 4, "system2.heat.delta", 0.034},
                    {36, 2, "system2.temperature_difference", 0.36},
                    {40, 2, "system2.idle_time.delta", 40},
                    {80, 10, "system2.no_power", 80},
                    {82, 2, "p3.value", 0.82}};
    struct strbuf active = {0}, list = {0}, data = {0};
    int size = 0;
    for (size_t i = 0; i < COUNT_OF(elements); i++)
        size += elements[i].size + 2;
    strbuf_printf(&active, "03 %02zX", 6 * COUNT_OF(elements));
    strbuf_printf(&list, "10 3F FF 00 00 %02zX", 6 * COUNT_OF(elements));
    strbuf_printf(&data, "03 %02X", size);
    for (size_t i = 0; i < COUNT_OF(elements); i++) {
        strbuf_printf(&active, " %02X 00 00 00 %02X 00", elements[i].number, elements[i].size);
        strbuf_printf(&list, " %02X 00 00 40 %02X 00", elements[i].number, elements[i].size);
        for (int k = 0; k < elements[i].size; k++)
            strbuf_printf(&data, " %02X", k == 0 ? elements[i].number : k == 8 ? 5 : 0);
        strbuf_add(&data, " C0 00");
    }
    open_archive("hourly");
    /* An hour that holds 35 hours is confirmed. */
    for (int pass = 0; pass < 2; pass++) {
        exchange("10 3F FD 00 00 02 00 00", "10 3F FD 00 00");
        exchange(ACTIVE, strbuf_text(&active));
        exchange(strbuf_text(&list), "10 3F FF 00 00");
        exchange(DATE_15H, DATE_TAKEN);
        exchange(DATA, strbuf_text(&data));
        expect_schemes();
    }
    strbuf_free(&active);
    strbuf_free(&list);
    strbuf_free(&data);
    assert_int_equal(fetch(0), SLOT_RECORD);
    for (size_t i = 0; i < COUNT_OF(elements); i++)
        assert_holds(elements[i].name, elements[i].value);
    assert_holds("system2.low_difference", 5);
}

TEST(no_descriptor_can_reach_the_outputs)
{
    static const char *const sections[] = {
        "[param a]\nwire.read = 3FEE\n", "[param a]\nregister = 416367\n",
        "[param a]\nwire.read = 3FF9\nlevel = work\n",
        "[param a]\nwire.read = 3FF9\n[command b]\nregister = 416367\nlevel = work\n"};
    for (size_t i = 0; i < COUNT_OF(sections); i++) {
        struct model *own;
        char *text =
            mem_printf("[model]\nformat = 1\nname = x\ntitle = x\ndriver = vkt7\n%s", sections[i]);
        assert_ok(model_load(&own, scratch_file("x.ini", text), NULL, &error), error);
        assert_int_equal(meter_open(&meter, NULL, own, &error), STATUS_INVALID);
        assert_contains(error.message, "x.ini:");
        model_free(own);
        free(text);
    }
}

#define CASE(name) cmocka_unit_test_teardown(name, disconnect)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(one_read_identifies_it_and_gives_its_settings),
        CASE(a_session_is_started_unasked_only_after_a_six_byte_exception),
        CASE(a_named_meter_that_is_silent_gets_a_session_first),
        CASE(another_address_or_an_impossible_day_is_not_a_vkt_7),
        CASE(the_makers_example_gives_the_properties),
        CASE(captured_values_are_signed_and_those_outside_the_scheme_are_dropped),
        CASE(the_captured_clock_is_read),
        CASE(totals_are_converted_from_the_meters_unit),
        CASE(a_unit_that_is_not_known_is_never_guessed),
        CASE(a_further_record_takes_a_date_and_a_read),
        CASE(qualities_and_fault_codes_stay_with_the_record),
        CASE(days_take_hour_23_and_a_missing_one_is_not_read),
        CASE(months_take_the_report_day_or_their_last),
        CASE(a_scheme_that_changes_brings_its_new_elements),
        CASE(no_data_is_read_until_the_date_is_acknowledged),
        CASE(a_late_acknowledgement_is_not_the_next_dates),
        CASE(the_record_before_is_not_taken_for_this_one),
        CASE(after_an_acknowledgement_too_many_all_is_selected_again),
        CASE(after_a_long_silence_no_date_is_sent_before_a_type),
        CASE(an_empty_archive_has_no_dates),
        CASE(each_element_reaches_the_column_of_its_name),
        CASE(no_descriptor_can_reach_the_outputs),
    };
    process_set_language("en");
    char *path = paths_share("meterconf/devices/vkt-7.ini");
    assert_ok(model_load(&model, path, "2.7", &error), error);
    free(path);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    model_free(model);
    return failed;
}
