#include "support/script_stream.h"
#include "support/testing.h"

#include <stdlib.h>

#include "driver/modbus/modbus.h"
#include "driver/registry/registry.h"
#include "driver/writer.h"

#define HEAD "[model]\nformat = 1\nname = probe\ntitle = Probe\n"
#define PARAM(name, keys) "[param " name "]\nlabel = x\nlevel = work\n" keys "\n"
#define ITEMS_MAX 8

static struct stream *script;
static struct model *model;
static struct meter meter;
static struct error error;
static struct read_item got[ITEMS_MAX];
static struct write_item put[ITEMS_MAX];

static enum status try_start(const char *descriptor)
{
    assert_ok(model_load(&model, scratch_file("probe.ini", descriptor), NULL, &error), error);
    script = script_new(STREAM_SERIAL);
    struct link *link = script_link(script, FRAMING_RTU, 1);
    enum status status = meter_open(&meter, link, model, &error);
    meter.link = link;
    return status;
}

static void start(const char *descriptor)
{
    assert_ok(try_start(descriptor), error);
}

static void finish(void)
{
    struct link *link = meter.link;
    meter_close(&meter);
    link_free(link);
    model_free(model);
}

/* Each letter of `names` is a parameter. */
static const struct param *param_at(const char *names, size_t index)
{
    const struct param *param = model_param(model, (char[]){names[index], '\0'});
    assert_non_null(param);
    return param;
}

static enum status read_named(const char *names)
{
    for (size_t i = 0; names[i]; i++)
        got[i] = (struct read_item){.param = param_at(names, i)};
    return modbus_driver.read(&meter, got, strlen(names), NULL, &error);
}

static enum status write_named(const char *names, const double *numbers)
{
    for (size_t i = 0; names[i]; i++)
        put[i] =
            (struct write_item){.param = param_at(names, i), .stored = value_number(numbers[i])};
    return modbus_driver.writer->write(&meter, put, strlen(names), &error);
}

/* The link asks twice before it believes a refusal. */
static void script_refusal(const char *request, const char *reply)
{
    script_rtu(script, request, reply);
    script_rtu(script, request, reply);
}

static void assert_got(size_t index, double number)
{
    assert_int_equal(got[index].status, STATUS_OK);
    assert_int_equal(got[index].stored.kind, VALUE_NUMBER);
    assert_true(got[index].stored.number == number);
}

static struct identity identify(const struct model_info *named)
{
    const struct model_info *info = &model->info;
    struct identity identity = {0};
    assert_ok(modbus_driver.identify(meter.link, &(struct candidates){&info, 1, named}, &identity,
                                     &error),
              error);
    return identity;
}

TEST(captured_frames_give_their_values)
{
    start(HEAD "readable = 332769..332774\n"
               "[param t]\nlabel = x\nregister = 332769\ntype = time32\n"
               "[param n]\nlabel = x\nregister = 332773\ntype = u32\n");
    script_expect(script, "01 04 80 00 00 06 59 C8");
    script_reply(script, 50, "01 04 0C 6A E4 A3 8D 6A D6 CF 75 00 00 00 9A AD C2");
    assert_ok(read_named("nt"), error);
    assert_got(0, 154);
    assert_got(1, 1793368973); /* 2026-10-30 14:02:53 */
    finish();
}

TEST(word_order_holds_both_ways)
{
    start(HEAD PARAM("a", "register = 400001\ntype = float")
              PARAM("b", "register = 400003\ntype = float\norder = cdab"));
    script_rtu(script, "01 03 00 00 00 04", "01 03 08 41 48 00 00 00 00 41 48");
    script_rtu(script, "01 10 00 00 00 02 04 41 48 00 00", "01 10 00 00 00 02");
    script_rtu(script, "01 10 00 02 00 02 04 00 00 41 48", "01 10 00 02 00 02");
    assert_ok(read_named("ab"), error);
    assert_got(0, 12.5);
    assert_got(1, 12.5);
    assert_ok(write_named("a", (double[]){12.5}), error);
    assert_ok(write_named("b", (double[]){12.5}), error);
    finish();
}

#define HOLED                                                                                      \
    HEAD "readable = 400011..400015\n" PARAM("a", "register = 400011")                             \
        PARAM("b", "register = 400013") PARAM("c", "register = 400014\ntype = u32")

TEST(a_hole_in_the_map_is_found_and_remembered)
{
    start(HOLED);
    script_refusal("01 03 00 0A 00 05", "01 83 02");
    for (int round = 0; round < 2; round++) {
        script_rtu(script, "01 03 00 0A 00 01", "01 03 02 00 0A");
        script_rtu(script, "01 03 00 0C 00 03", "01 03 06 00 0C 00 00 00 0D");
        assert_ok(read_named("abc"), error);
        assert_got(0, 10);
        assert_got(1, 12);
        assert_got(2, 13);
    }
    finish();
}

TEST(a_refused_value_costs_only_itself_and_may_come_back)
{
    start(HOLED);
    script_refusal("01 03 00 0C 00 03", "01 83 02");
    script_rtu(script, "01 03 00 0C 00 01", "01 03 02 00 0C");
    script_refusal("01 03 00 0D 00 02", "01 83 02");
    assert_int_equal(read_named("bc"), STATUS_REFUSED);
    assert_contains(error.message, "give c (exception 2");
    assert_got(0, 12);
    assert_int_equal(got[1].status, STATUS_REFUSED);
    assert_int_equal(got[1].stored.kind, VALUE_NONE);

    script_rtu(script, "01 03 00 0C 00 01", "01 03 02 00 0C");
    script_refusal("01 03 00 0D 00 02", "01 83 02");
    assert_int_equal(read_named("bc"), STATUS_REFUSED);
    script_rtu(script, "01 03 00 0D 00 02", "01 03 04 00 01 00 00");
    assert_ok(read_named("c"), error);
    assert_got(0, 65536);
    finish();
}

TEST(a_passing_exception_leaves_the_plan_alone)
{
    start(HOLED);
    script_rtu(script, "01 03 00 0A 00 03", "01 83 02");
    for (int round = 0; round < 2; round++) {
        script_rtu(script, "01 03 00 0A 00 03", "01 03 06 00 0A 00 00 00 0C");
        assert_ok(read_named("ab"), error);
        assert_got(1, 12);
    }
    finish();
}

TEST(a_lost_link_marks_what_is_left)
{
    start(HEAD PARAM("a", "register = 400001") PARAM("b", "register = 400003")
              PARAM("c", "register = 400005"));
    link_set_timing(meter.link, (struct link_timing){100, 1});
    script_rtu(script, "01 03 00 00 00 01", "01 03 02 00 2A");
    script_rtu(script, "01 03 00 02 00 01", NULL);
    assert_int_equal(read_named("cba"), STATUS_TIMEOUT);
    assert_int_equal(got[0].status, STATUS_TIMEOUT);
    assert_int_equal(got[1].status, STATUS_TIMEOUT);
    assert_got(2, 42);
    finish();
}

TEST(a_read_that_would_restart_an_older_meter_is_planned_another_way)
{
    start(HEAD PARAM("a", "register = 400252\ntype = u32") PARAM("b", "register = 400254"));
    script_rtu(script, "01 03 00 FB 00 03", "01 03 06 00 00 00 00 00 07");
    assert_ok(read_named("b"), error);
    assert_got(0, 7);
    finish();
}

TEST(bits_come_lowest_first)
{
    start(HEAD
          "readable = 100001..100016\n[param a]\nlabel = x\nregister = 100003\n"
          "[param b]\nlabel = x\nregister = 100004\n[param c]\nlabel = x\nregister = 100012\n");
    script_rtu(script, "01 02 00 02 00 0A", "01 02 02 FE 02");
    assert_ok(read_named("abc"), error);
    assert_got(0, 0);
    assert_got(1, 1);
    assert_got(2, 1);
    finish();
}

TEST(coils_hold_bits_and_texts)
{
    start(HEAD PARAM("t", "register = 000001\ntype = text\nsize = 6")
              PARAM("a", "register = 000101") PARAM("b", "register = 000102"));
    script_rtu(script, "01 01 00 00 00 30", "01 01 06 D3 E7 E5 EB 00 FF");
    assert_ok(read_named("t"), error);
    assert_string_equal(got[0].stored.text, "Узел");
    script_rtu(script, "01 0F 00 00 00 30 06 C4 EE EC 00 00 00", "01 0F 00 00 00 30");
    struct write_item item = {.param = got[0].param, .stored = value_text("Дом")};
    assert_ok(modbus_driver.writer->write(&meter, &item, 1, &error), error);
    script_rtu(script, "01 0F 00 64 00 02 01 02", "01 0F 00 64 00 02");
    assert_ok(write_named("ba", (double[]){1, 0}), error);
    finish();
}

#define ROW                                                                                        \
    PARAM("a", "register = 400001")                                                                \
    PARAM("b", "register = 400002")                                                                \
    PARAM("c", "register = 400003\ntype = u32") PARAM("d", "register = 400005")

/* Function 6 is believed only once a read has shown that the adapter does not echo. */
static void read_first_register(void)
{
    script_rtu(script, "01 03 00 00 00 01", "01 03 02 00 00");
    assert_ok(read_named("a"), error);
}

TEST(neighbours_share_a_write_and_nothing_between_is_touched)
{
    start(HEAD ROW);
    read_first_register();
    script_rtu(script, "01 06 00 00 00 01", "01 06 00 00 00 01");
    script_rtu(script, "01 10 00 02 00 03 06 00 00 00 03 00 04", "01 10 00 02 00 03");
    assert_ok(write_named("dac", (double[]){4, 1, 3}), error);
    assert_true(put[0].sent && put[1].sent && put[2].sent);
    finish();
}

TEST(write_max_cuts_between_values_and_a_refusal_stops_the_rest)
{
    start(HEAD "write_max = 3\n" ROW);
    script_rtu(script, "01 10 00 00 00 02 04 00 01 00 02", "01 90 03");
    assert_int_equal(write_named("abcd", (double[]){1, 2, 3, 4}), STATUS_REFUSED);
    assert_true(put[0].sent && put[1].sent && !put[2].sent && !put[3].sent);
    assert_int_equal(put[1].status, STATUS_REFUSED);
    finish();
}

TEST(a_write_is_never_sent_twice)
{
    start(HEAD "wire.function6 = no\n" ROW);
    script_rtu(script, "01 10 00 00 00 01 02 00 01", NULL);
    assert_int_equal(write_named("a", (double[]){1}), STATUS_TIMEOUT);
    assert_true(put[0].sent);
    finish();
}

TEST(a_value_that_does_not_fit_stops_the_set_before_any_byte)
{
    start(HEAD ROW);
    assert_int_equal(write_named("ad", (double[]){1, 70000}), STATUS_INVALID);
    assert_false(put[0].sent);
    finish();
}

TEST(parts_are_read_afresh_and_written_together)
{
    start(HEAD PARAM("a", "register = 400001\nbits = 0..2")
              PARAM("b", "register = 400001\nbits = 7") PARAM("h", "register = 400003\ntype = u8")
                  PARAM("s", "register = 400003\nbyte = 1\ntype = u16"));
    script_rtu(script, "01 03 00 00 00 01", "01 03 02 AB FF");
    script_rtu(script, "01 06 00 00 AB 7A", "01 06 00 00 AB 7A");
    assert_ok(write_named("ab", (double[]){2, 0}), error);
    script_rtu(script, "01 03 00 02 00 02", "01 03 04 11 22 33 44");
    script_rtu(script, "01 10 00 02 00 02 04 11 BE EF 44", "01 10 00 02 00 02");
    assert_ok(write_named("s", (double[]){0xBEEF}), error);

    link_set_timing(meter.link, (struct link_timing){100, 1});
    script_rtu(script, "01 03 00 02 00 01", NULL);
    assert_int_equal(write_named("h", (double[]){1}), STATUS_TIMEOUT);
    assert_false(put[0].sent);
    finish();
}

TEST(a_relative_is_named_by_what_it_said)
{
    start(HEAD "ident = TSRV-043\n" ROW);
    script_expect(script, "01 11 C0 2C");
    script_reply(script, 50,
                 "01 11 13 56 5A 4C 4A 4F 54 20 37 36 2E 39 30 2E 30 31 2E 35 35 00 B3 B1");
    struct identity identity = identify(&model->info);
    assert_null(identity.info);
    assert_string_equal(identity.ident, "VZLJOT 76.90.01.55");
    assert_string_equal(identity.firmware, "76.90.01.55");

    script_refusal("01 11", "01 91 01");
    assert_string_equal(identify(NULL).ident, "exception 1 to function 17");
    script_rtu(script, "01 11", "01 11 03 00 FF 07");
    assert_string_equal(identify(NULL).ident, "00 FF 07");
    script_rtu(script, "01 11", "01 11 03 41 1B 42");
    assert_string_equal(identify(NULL).ident, "A?B");
    finish();
}

TEST(identification_stops_at_the_zero)
{
    start(HEAD "ident = T-04\n" ROW);
    /* "T-04 7.1.", then "1.2.3" after the zero. */
    script_rtu(script, "01 11", "01 11 0F 54 2D 30 34 20 37 2E 31 2E 00 31 2E 32 2E 33");
    struct identity identity = identify(NULL);
    assert_ptr_equal(identity.info, &model->info);
    assert_string_equal(identity.ident, "T-04 7.1.");
    assert_string_equal(identity.firmware, "7.1");
    finish();
}

/* A read that starts at 300005 is a command to an older meter. */
TEST(a_model_with_no_name_is_known_by_a_register)
{
    start(HEAD "wire.ident_register = 300005\nwire.ident_value = 23\n" ROW);
    script_refusal("01 11", "01 91 01");
    script_rtu(script, "01 04 00 03 00 02", "01 04 04 00 00 00 17");
    assert_ptr_equal(identify(NULL).info, &model->info);
    link_set_timing(meter.link, (struct link_timing){100, 1});
    script_rtu(script, "01 11", NULL);
    script_rtu(script, "01 04 00 03 00 02", "01 04 04 00 00 00 18");
    struct identity other = identify(&model->info);
    assert_null(other.info);
    assert_string_equal(other.ident, "300005 = 24");
    finish();
}

TEST(a_model_with_no_mark_at_all_is_presumed_only_when_named)
{
    start(HEAD ROW);
    script_refusal("01 11", "01 91 01");
    assert_null(identify(NULL).info);
    script_refusal("01 11", "01 91 01");
    script_rtu(script, "01 03 00 00 00 01", "01 03 02 00 00");
    assert_true(identify(&model->info).presumed);
    finish();
}

TEST(descriptor_mistakes_name_their_line)
{
    static const char *const cases[][2] = {
        {HEAD "wire.funtion6 = no\n" ROW, "probe.ini:5: The modbus driver has no key"},
        {HEAD "wire.ident_register = 400001\n" ROW, "probe.ini:5: Give both"},
        {HEAD "driver = mbus\n" ROW, "probe.ini:5: There is no driver \"mbus\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(try_start(cases[i][0]), STATUS_INVALID);
        assert_contains(error.message, cases[i][1]);
        finish();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(captured_frames_give_their_values),
        cmocka_unit_test(word_order_holds_both_ways),
        cmocka_unit_test(a_hole_in_the_map_is_found_and_remembered),
        cmocka_unit_test(a_refused_value_costs_only_itself_and_may_come_back),
        cmocka_unit_test(a_passing_exception_leaves_the_plan_alone),
        cmocka_unit_test(a_lost_link_marks_what_is_left),
        cmocka_unit_test(a_read_that_would_restart_an_older_meter_is_planned_another_way),
        cmocka_unit_test(bits_come_lowest_first),
        cmocka_unit_test(coils_hold_bits_and_texts),
        cmocka_unit_test(neighbours_share_a_write_and_nothing_between_is_touched),
        cmocka_unit_test(write_max_cuts_between_values_and_a_refusal_stops_the_rest),
        cmocka_unit_test(a_write_is_never_sent_twice),
        cmocka_unit_test(a_value_that_does_not_fit_stops_the_set_before_any_byte),
        cmocka_unit_test(parts_are_read_afresh_and_written_together),
        cmocka_unit_test(a_relative_is_named_by_what_it_said),
        cmocka_unit_test(identification_stops_at_the_zero),
        cmocka_unit_test(a_model_with_no_name_is_known_by_a_register),
        cmocka_unit_test(a_model_with_no_mark_at_all_is_presumed_only_when_named),
        cmocka_unit_test(descriptor_mistakes_name_their_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
