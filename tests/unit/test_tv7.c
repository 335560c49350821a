/* The ТВ7, against the frames and values that public drivers quote, and against its simulator. */
#include <math.h>
#include <stdlib.h>

#include "driver/registry/registry.h"
#include "driver/tv7/tv7.h"
#include "job/archive/archive.h"
#include "job/detect/detect.h"
#include "link/frame/pdu.h"
#include "link/modbus/client.h"
#include "model/load/load.h"
#include "support/rig.h"
#include "support/script_stream.h"
#include "support/testing.h"
#include "util/str.h"
#include "util/walltime.h"

/* 12 November 2018, hour 04. */
#define SELECTION "01 48 0A B4 00 6D 00 63 00 05 00 0A 24 B0 0B 0C 04 12 00 00 00 00 00 00"
#define NO_TIME "FF FF FF FF FF FF "

static struct error error;
static struct catalog *catalog;
static struct stream *script;
static struct model *model;
static struct meter meter;
static struct archive_walk walk;
static struct rig *rig;
static struct session *session;
static struct strbuf notices;

static void start_script(void)
{
    const struct model_info *info;
    catalog = catalog_load();
    assert_ok(catalog_find(catalog, "tv7", &info, &error), error);
    assert_ok(model_load(&model, info->path, "1.00", &error), error);
    script = script_new(STREAM_SERIAL);
    assert_ok(meter_open(&meter, script_link(script, FRAMING_RTU, 1), model, &error), error);
}

static void note(void *context, const char *text)
{
    (void)context;
    strbuf_join(&notices, "\n", text);
}

/* `orders` are joined by spaces. Nothing may be written. */
static void start_rig(const char *spec, const char *orders)
{
    rig = rig_new(spec);
    rig->env.hooks.notice = note;
    rig->env.read_only = true;
    char *copy = mem_strdup(orders);
    for (char *rest = copy; rest && *rest;)
        rig_order(rig, str_field(&rest, " "));
    free(copy);
    assert_ok(session_open(&session, &rig->env, &TARGET_ANY, &error), error);
}

static int finish(void **unused __attribute__((unused)))
{
    struct link *link = meter.link;
    free(walk.state);
    meter_close(&meter);
    link_free(link);
    model_free(model);
    if (catalog)
        catalog_free(catalog);
    session_close(session);
    if (rig)
        rig_free(rig);
    strbuf_free(&notices);
    walk.state = NULL;
    model = NULL;
    catalog = NULL;
    session = NULL;
    rig = NULL;
    return 0;
}

TEST(it_is_known_by_its_type_code_and_its_clock)
{
    static const struct {
        const char *head, *clock, *ident;
        bool known, warned;
    } cases[] = {
        {"17 02 01 00 03 00 D5 2E 00 00 35 7D 00 E5", "0B 0C 04 12 1E 14", "ТВ7-01 1.00", true,
         false},
        {"17 02 02 14 05 00 D5 2E 00 05 35 7D 00 E5", "0B 0C 04 12 1E 14", "ТВ7-05М 2.20", true,
         true},
        {"17 02 01 00 03 00 D5 2E 00 04 35 7D 00 E5", "00 00 00 00 00 00", "ТВ7-04.1 1.00", false,
         false},
        {"02 17 01 00 03 00 D5 2E 00 00 35 7D 00 E5", NULL, "400001 = 535", false, false},
    };
    start_script();
    const struct model_info *info = &model->info;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *head = mem_printf("01 03 0E %s", cases[i].head);
        char *clock = mem_printf("01 03 06 %s", cases[i].clock ? cases[i].clock : "");
        script_rtu(script, "01 03 00 00 00 07", head);
        if (cases[i].clock)
            script_rtu(script, "01 03 0D D4 00 03", clock);
        link_set_timing(meter.link, (struct link_timing){500, 1});
        struct identity identity = {0};
        assert_ok(tv7_driver.identify(meter.link, &(struct candidates){&info, 1, NULL}, &identity,
                                      &error),
                  error);
        assert_string_equal(identity.ident, cases[i].ident);
        assert_int_equal(identity.info != NULL, cases[i].known);
        assert_int_equal(identity.warning != NULL, cases[i].warned);
        free(head);
        free(clock);
    }
}

TEST(values_stand_at_the_drivers_addresses_with_the_low_word_first)
{
    static const struct {
        const char *name, *request, *reply;
        double number;
    } cases[] = {
        {"serial_number", "01 03 00 05 00 02", "01 03 04 35 7D 00 E5", 15021437},
        {"clock", "01 03 0D D4 00 03", "01 03 06 0B 0C 04 12 1E 14", 1541996430},
        {"t1.value", "01 03 0D D7 00 02", "01 03 04 23 D7 42 8C", 70.07},
        {"t6.value", "01 03 0D E1 00 02", "01 03 04 00 00 7F F0", NAN},
        {"system2.power", "01 03 0E 21 00 02", "01 03 04 00 00 3F C0", 1.5},
        {"pipe2.faults", "01 03 0E 29 00 01", "01 03 02 84 01", 0x84},
        {"flow6.mass", "01 03 0D 83 00 04", "01 03 08 00 00 00 00 00 00 40 29", 12.5},
        {"system1.heat", "01 03 0D 8B 00 04", "01 03 08 2D 18 54 44 21 FB 40 09",
         3.141592653589793},
        {"system2.failure_time", "01 03 0D B4 00 01", "01 03 02 00 07", 7},
        {"archive.contract_day", "01 03 00 69 00 01", "01 03 02 19 17", 25},
        {"second.pipe6.pulse_weight", "01 03 01 47 00 02", "01 03 04 00 00 41 20", 10},
    };
    start_script();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct read_item item = {.param = model_param(model, cases[i].name)};
        script_rtu(script, cases[i].request, cases[i].reply);
        assert_ok(tv7_driver.read(&meter, &item, 1, NULL, &error), error);
        if (isnan(cases[i].number) ? item.stored.kind != VALUE_NONE
                                   : item.stored.number != cases[i].number)
            fail_msg("%s is %.17g", cases[i].name, item.stored.number);
    }
}

static void begin_hours(void)
{
    start_script();
    link_allow_selections(meter.link, true);
    script_rtu(script, "01 03 0A 74 00 1B",
               "01 03 36 0B 0C 02 12 00 00 " NO_TIME NO_TIME NO_TIME
               "0B 0C 04 12 00 00 " NO_TIME NO_TIME NO_TIME "FF FF FF FF FF FF");
    script_rtu(script, "01 03 0D D4 00 03", "01 03 06 0B 0C 05 12 00 14");
    walk = (struct archive_walk){&meter, model_archive(model, "hourly"), .count = 1440};
    assert_ok(tv7_archive_ops.begin(&walk, &error), error);
    assert_int_equal(walk.count, 3);
    assert_null(walk.notice);
}

/* The quoted reply gives its start, Qтв and ВНР. `stamp` replaces its first four bytes. */
static void script_record(const char *stamp)
{
    uint8_t data[2 * TV7_RECORD_COUNT] = {0};
    from_hex(stamp, data, 4);
    from_hex("88 06 42 A4 A1 2D 3F 16 9F BE 40 04 C0 6F 40 00", data + 4, 16);
    from_hex("00 00 7F F0", data + 2 * (2758 - 2740), 4);
    from_hex("B1 06 3E 6E", data + 2 * (2800 - 2740), 4);
    from_hex("00 01", data + 2 * (2806 - 2740), 2);
    from_hex("00 02", data + 2 * (2825 - 2740), 2);
    from_hex("04 20 00 00 80 00 00 01 00 02", data + 2 * (2828 - 2740), 10);
    struct strbuf reply = {0};
    strbuf_add(&reply, "01 48 00 DA 24 B0");
    for (size_t i = 0; i < sizeof data; i++)
        strbuf_printf(&reply, " %02X", data[i]);
    script_rtu(script, SELECTION, strbuf_text(&reply));
    strbuf_free(&reply);
}

static enum slot read_newest(uint8_t *bytes)
{
    enum slot found;
    assert_ok(tv7_archive_ops.read(&walk, 0, 1, bytes, &found, &error), error);
    return found;
}

TEST(the_quoted_hourly_record_is_selected_and_decoded)
{
    static const struct {
        const char *name;
        double number;
    } fields[] = {
        {"t1.value", 82.27},
        {"p1.value", 0.588},
        {"flow1.volume.delta", 2.072},
        {"flow1.mass.delta", 2.012},
        {"system1.heat.delta", 0.233},
        {"system1.run_time.delta", 1},
        {"system2.idle_time.delta", 2},
        {"pipe1.faults", 0x20},
        {"pipe2.faults", 4},
        {"pipe6.faults", 0x80},
        {"system1.faults", 1},
        {"system2.faults", 2},
    };
    uint8_t bytes[ARCHIVE_RECORD_MAX] = {0};
    begin_hours();
    script_record("0B 0C 04 12");
    assert_int_equal(read_newest(bytes), SLOT_RECORD);
    const struct model *layout = walk.archive->layout;
    struct values *record = values_new(layout);
    struct record_span span;
    record_decode(walk.archive, bytes, record);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        assert_float_equal(values_get(record, model_param(layout, fields[i].name)).number,
                           fields[i].number, fields[i].number / 1000);
    assert_int_equal(values_get(record, model_param(layout, "t3.value")).kind, VALUE_NONE);
    assert_true(record_span(walk.archive, record, &span));
    assert_int_equal(span.start, 1541995200);
    values_free(record);
    script_record("0B 0C 03 12");
    assert_int_equal(read_newest(bytes), SLOT_MISPLACED);
}

/* The link asks twice before it believes a refusal. */
TEST(a_refusal_of_either_length_is_a_hole_and_another_code_is_reported)
{
    static const char *const refusals[] = {"01 C8 84", "01 C8 84 00 24 B0", "01 C8 85 00 24 B0"};
    uint8_t bytes[ARCHIVE_RECORD_MAX] = {0};
    begin_hours();
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        assert_null(walk.notice);
        script_rtu(script, SELECTION, refusals[i]);
        script_rtu(script, SELECTION, refusals[i]);
        assert_int_equal(read_newest(bytes), SLOT_HOLE);
    }
    assert_contains(walk.notice, "unread: 1. The earliest is 2018-11-12 04:00, with exception 133");
}

TEST(a_reply_with_another_number_is_not_the_answer)
{
    struct frame request = tv7_select(1, TV7_HOURS, 1541995200), reply = {0};
    static const char *const replies[] = {"48 00 DA 24 B0", "C8 84 00 24 B0", "48 00 DA 24 AC",
                                          "C8 84 00 24 AC"};
    for (size_t i = 0; i < COUNT_OF(replies); i++) {
        reply.size = from_hex(replies[i], reply.pdu, sizeof reply.pdu);
        assert_int_equal(pdu_answers(&request, &reply), i < 2);
    }
}

TEST(only_the_selection_passes_in_read_only_mode)
{
    start_rig("tv7", "");
    struct exchange exchange = {.dialect = &tv7_dialect};
    struct frame request = tv7_select(1, TV7_HOURS, 1541995200);
    memcpy(exchange.request, request.pdu, exchange.request_size = request.size);
    assert_int_equal(mb_transact(session->link, &exchange, &error), STATUS_REFUSED);
    assert_contains(error.message, "no such record");
    exchange.request[6]++;
    assert_int_equal(mb_transact(session->link, &exchange, &error), STATUS_DENIED);
}

/* Returns the count of rows, and checks the last one's span. */
static size_t check_last(const char *name, size_t last, const char *span)
{
    struct records *records;
    assert_ok(archive_read(session, model_archive(session->model, name),
                           &(struct archive_range){.last = last}, &records, &error),
              error);
    size_t count = records_count(records);
    const struct export_cell *cells = records_row(records, count - 1);
    char start[WALLTIME_TEXT_MAX], end[WALLTIME_TEXT_MAX];
    walltime_format(start, (int64_t)cells[1].number, 'T');
    walltime_format(end, (int64_t)cells[2].number, 'T');
    char *seen = mem_printf("%.8s %.8s", start + 5, end + 5);
    assert_string_equal(seen, span);
    free(seen);
    records_free(records);
    return count;
}

#define FILLED " hourly:count=30 daily:count=5 monthly:count=3 totals:count=5"

TEST(whether_a_stamp_is_a_start_or_an_end_is_settled_on_the_meter)
{
    static const struct {
        const char *spec, *orders, *hour, *day;
        bool doubted;
    } cases[] = {
        {"tv7", "clock=2026-02-14T10:20:00" FILLED, "02-14T09 02-14T10", "02-13T00 02-14T00",
         false},
        {"tv7:ends", "clock=2026-02-14T10:20:00" FILLED, "02-14T09 02-14T10", "02-12T23 02-13T23",
         false},
        {"tv7:ascii", "clock=2026-02-14T09:59:58" FILLED " wait=2", "02-14T09 02-14T10",
         "02-13T00 02-14T00", false},
        {"tv7", "clock=2026-02-14T10:20:00" FILLED " clock=2026-02-14T15:20:00",
         "02-14T09 02-14T10", "02-13T00 02-14T00", true},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        finish(NULL);
        start_rig(cases[i].spec, cases[i].orders);
        check_last("hourly", 1, cases[i].hour);
        check_last("daily", 1, cases[i].day);
        check_last("totals", 1, cases[i].day);
        assert_int_equal(strstr(strbuf_text(&notices), "start is assumed") != NULL,
                         cases[i].doubted);
    }
}

/* A meter of ends that is slow to write its 10 o'clock record looks like a meter of starts. */
TEST(just_after_the_hour_the_new_record_is_waited_for)
{
#define EXTENT(hour)                                                                               \
    "01 03 36 0B 0C 02 12 00 00 " NO_TIME NO_TIME NO_TIME "0B 0C " hour                            \
    " 12 00 00 " NO_TIME NO_TIME NO_TIME "FF FF FF FF FF FF"
    start_script();
    link_allow_selections(meter.link, true);
    script_rtu(script, "01 03 0A 74 00 1B", EXTENT("03"));
    script_rtu(script, "01 03 0D D4 00 03", "01 03 06 0B 0C 04 12 02 00");
    script_rtu(script, "01 03 0A 74 00 1B", EXTENT("04"));
    script_rtu(script, "01 03 0D D4 00 03", "01 03 06 0B 0C 04 12 0C 00");
    script_record("0B 0C 04 12");
    walk = (struct archive_walk){&meter, model_archive(model, "hourly"), .count = 1440};
    assert_ok(tv7_archive_ops.begin(&walk, &error), error);
    uint8_t bytes[ARCHIVE_RECORD_MAX] = {0};
    assert_int_equal(read_newest(bytes), SLOT_RECORD);
    assert_int_equal(bytes[0], 1);
}

TEST(a_range_costs_only_its_own_records)
{
    start_rig("tv7", "clock=2026-02-14T10:20:00 hourly:count=1400");
    struct archive_range range = {0};
    struct records *records;
    assert_true(walltime_parse("2026-01-10", &range.from) &&
                walltime_parse("2026-01-11", &range.to));
    unsigned long long before = sim_meter_requests(rig->meters[0]);
    assert_ok(
        archive_read(session, model_archive(session->model, "hourly"), &range, &records, &error),
        error);
    assert_int_equal(records_count(records), 24);
    assert_in_range(sim_meter_requests(rig->meters[0]) - before, 24, 34);
    records_free(records);
}

/* The clock goes back over two days, so the two downloads are saved apart. */
TEST(a_record_that_was_saved_under_both_verdicts_is_listed_once)
{
    start_rig("tv7:ends", "clock=2026-02-14T10:20:00" FILLED " hourly:count=0");
    assert_int_equal(check_last("totals", 0, "02-13T00 02-14T00"), 5);
    rig_order(rig, "clock=2026-02-12T10:20:00");
    rig_order(rig, "wait=259200");
    assert_int_equal(check_last("totals", 0, "02-13T23 02-14T23"), 6);
    struct records *saved;
    assert_ok(archive_load_saved(&rig->env, NULL, session->serial, "totals",
                                 &(struct archive_range){0}, &model, &saved, &error),
              error);
    assert_int_equal(records_count(saved), 5 + 3);
    records_free(saved);
}

TEST(records_are_found_past_a_hole_and_a_change_of_the_report_hour)
{
    start_rig("tv7:fw220", "clock=2026-02-14T10:20:00" FILLED
                           " hourly:empty=1 archive.contract_hour=8 wait=259200");
    assert_int_equal(check_last("hourly", 0, "02-17T09 02-17T10"), 30 + 72 - 1);
    assert_int_equal(check_last("daily", 0, "02-16T09 02-17T09"), 5 + 3);
}

/* Point to point, such a meter takes the address for a length, and 48H for a write. */
TEST(no_selection_is_a_command_of_the_older_vzlet_protocol)
{
    size_t moved = 0;
    for (int address = 3; address <= 26; address++) {
        for (int64_t hour = 480000; hour < 483000; hour++) {
            struct frame request = tv7_select(address, (enum tv7_archive)(hour % 4), hour * 3600);
            uint8_t wire[FRAME_WIRE_MAX], sum = 0;
            frame_wrap_request(FRAMING_RTU, &request, wire);
            for (int i = 0; i < address - 1; i++)
                sum ^= wire[i];
            assert_int_not_equal((uint8_t)-sum, wire[address - 1]);
            moved += pdu_word(request.pdu + 11) != (uint16_t)(hour * 4 + hour % 4);
        }
    }
    assert_true(moved > 0);
}

int main(void)
{
#define CASE(name) cmocka_unit_test_teardown(name, finish)
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    const struct CMUnitTest tests[] = {
        CASE(it_is_known_by_its_type_code_and_its_clock),
        CASE(values_stand_at_the_drivers_addresses_with_the_low_word_first),
        CASE(the_quoted_hourly_record_is_selected_and_decoded),
        CASE(a_refusal_of_either_length_is_a_hole_and_another_code_is_reported),
        CASE(a_reply_with_another_number_is_not_the_answer),
        CASE(only_the_selection_passes_in_read_only_mode),
        CASE(whether_a_stamp_is_a_start_or_an_end_is_settled_on_the_meter),
        CASE(just_after_the_hour_the_new_record_is_waited_for),
        CASE(a_range_costs_only_its_own_records),
        CASE(a_record_that_was_saved_under_both_verdicts_is_listed_once),
        CASE(records_are_found_past_a_hole_and_a_change_of_the_report_hour),
        CASE(no_selection_is_a_command_of_the_older_vzlet_protocol),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
