/* The archive layouts of the ТСР-010, МТ200DS and ТСРВ-010М, against a captured record and against
 * records put together from the maker's tables. */
#include "support/testing.h"

#include <math.h>
#include <stdlib.h>

#include "model/archive.h"
#include "model/load/load.h"
#include "os/paths.h"

#define DAY_S 86400
#define NOV_14_2016 1479081600
#define FEB_1_2016 1454284800

/* A real МТ200DS's day 14.11.2016, in the parts that the layouts have in common. */
#define STAMP "0E 0B 10 17 "
#define TOTALS "B5 F9 61 4C DE F0 40 4C FD 07 5E 48 2F 1C 5C 48 6F 12 03 3B AC C5 A7 37 "
#define TEMPERATURES "19 25 9F 4F 15 77 9F 54 "
#define CAPTURE STAMP TOTALS TEMPERATURES "00 05 73 55 "

#define COUNTERS "00 00 00 01 00 00 00 02 00 01 00 03 00 00 00 04 00 00 00 05 00 00 00 06 "
#define FLOAT_PRESSURES "00 00 00 3F 00 00 80 3E 00 00 80 3F 00 00 00 40 "
#define WHOLE_PRESSURES "01 F4 00 FA 03 E8 07 D0 01 2C 02 EE FF FF FF FF "

static struct model *model;
static const struct archive *archive;
static struct values *record;

static int forget(void **unused __attribute__((unused)))
{
    values_free(record);
    model_free(model);
    record = NULL;
    model = NULL;
    return 0;
}

static void decode(const char *descriptor, const char *firmware, const char *name, const char *hex)
{
    struct error error;
    uint8_t bytes[ARCHIVE_RECORD_MAX];
    forget(NULL);
    char *path = paths_share(descriptor);
    assert_ok(model_load(&model, path, firmware, &error), error);
    free(path);
    assert_ok(model_find_archive(model, name, &archive, &error), error);
    assert_int_equal(from_hex(hex, bytes, sizeof bytes), archive->size);
    record = values_new(archive->layout);
    record_decode(archive, bytes, record);
}

static struct value field(const char *name)
{
    const struct param *param = model_param(archive->layout, name);
    if (!param)
        fail_msg("there is no field %s", name);
    return values_get(record, param);
}

static void assert_field(const char *name, double expected)
{
    struct value value = field(name);
    if (value.kind != VALUE_NUMBER || fabs(value.number - expected) > 1e-6 * fabs(expected))
        fail_msg("%s is %.10g, not %.10g", name, value.number, expected);
}

static void assert_span(int64_t start, int64_t end)
{
    struct record_span span;
    assert_true(record_span(archive, record, &span));
    assert_int_equal(span.start, start);
    assert_int_equal(span.end, end);
}

static void assert_second_bank(void)
{
    assert_field("p1.value", 0.5);
    assert_field("p2.value", 0.25);
    assert_field("p4.value", 1);
    assert_field("p5.value", 2);
    assert_field("system1.run_time", 65539);
    assert_field("system1.fault_time", 4);
    assert_field("system2.run_time", 5);
    assert_field("system2.fault_time", 6);
}

#define TSR "meterconf/devices/tsr-010.ini"
#define TSRV "meterconf/devices/tsrv-010m.ini"

TEST(the_captured_day_of_an_mt200ds)
{
    decode(TSR, "1.16", "daily", CAPTURE);
    assert_span(NOV_14_2016, NOV_14_2016 + DAY_S);
    assert_field("heat1.total", 59238100);
    assert_field("heat2.total", 50578296);
    assert_field("system1.heat", 8659804);
    assert_field("flow1.total", 227359.95);
    assert_field("flow2.total", 225392.73);
    assert_field("flow4.total", 0.002);
    assert_field("flow5.total", 0.00002);
    assert_field("t1.value", 64.37);
    assert_field("t2.value", 54.95);
    assert_int_equal(field("t4.value").kind, VALUE_NONE);
    assert_int_equal(field("t5.value").kind, VALUE_NONE);
    assert_field("timer.fault", 357205);
}

TEST(only_the_hours_of_a_010_have_a_state_word)
{
    decode(TSR, "20.18.04.02", "hourly",
           STAMP TOTALS TEMPERATURES "20 01 00 05 73 55 " FLOAT_PRESSURES COUNTERS "FF FF");
    assert_span(NOV_14_2016 + DAY_S - 3600, NOV_14_2016 + DAY_S);
    assert_field("system1.heat", 59238100);
    assert_field("system2.heat", 50578296);
    assert_field("systems.situations", 0x2001);
    assert_field("timer.fault", 357205);
    assert_second_bank();

    decode(TSR, "20.01.01.08", "daily", CAPTURE FLOAT_PRESSURES COUNTERS);
    assert_field("timer.fault", 357205);
    assert_second_bank();
}

TEST(a_010m_has_signed_temperatures_and_whole_pressures)
{
    decode(TSRV, "20.19.11.02", "hourly",
           STAMP TOTALS "19 25 FC 18 15 77 9F 54 00 02 00 01 FF FF " WHOLE_PRESSURES COUNTERS
                        "08 10");
    assert_field("t4.value", -10);
    assert_int_equal(field("t5.value").kind, VALUE_NONE);
    assert_field("systems.situations", 0x20001);
    assert_field("cold_water.pressure", 0.3);
    assert_field("cold_water.temperature", 7.5);
    assert_field("timer.spare1", 1);
    assert_field("systems.situation_time", 2);
    assert_field("sensors.faults", 0x810);
    assert_second_bank();

    decode(TSRV, "20.19.11.02", "daily",
           STAMP TOTALS TEMPERATURES "00 02 00 01 " WHOLE_PRESSURES COUNTERS);
    assert_field("systems.situations", 0x20001);
    assert_field("cold_water.temperature", 7.5);
    assert_second_bank();
}

TEST(a_month_is_known_from_any_stamp_within_it)
{
    decode(TSR, "1.16", "monthly", "1D 02 10 17 " TOTALS TEMPERATURES "00 00 00 00");
    assert_span(FEB_1_2016, FEB_1_2016 + 29 * DAY_S);
    decode(TSR, "1.16", "monthly", "01 02 10 00 " TOTALS TEMPERATURES "00 00 00 00");
    assert_span(FEB_1_2016, FEB_1_2016 + 29 * DAY_S);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_captured_day_of_an_mt200ds),
        cmocka_unit_test(only_the_hours_of_a_010_have_a_state_word),
        cmocka_unit_test(a_010m_has_signed_temperatures_and_whole_pressures),
        cmocka_unit_test(a_month_is_known_from_any_stamp_within_it),
    };
    return cmocka_run_group_tests(tests, NULL, forget);
}
