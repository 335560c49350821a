/* Values as people type and read them, and the rules for new ones. */
#include "support/testing.h"

#include <math.h>
#include <stdlib.h>

#include "model/param.h"
#include "support/sample_model.h"

#define LISTS                                                                                      \
    "[choices rates]\n0 = 1200\n1 = 2\n2 = Авто | Auto\n5 = Spare\n6 = Spare\n"                \
    "[choices other]\n0 = Off\n9 = Nine\n"                                                         \
    "[choices faults]\n0 = Обрыв | Open\n1 = Low, or none\n3 = t1+t2\n"

static struct error error;
static const struct param *x;

/* The parameter x with these keys, beside a reading named `mode`. */
static void given(const char *keys)
{
    char *text = mem_printf("level_now = mode\n[param mode]\nregister = 300001\n" LISTS
                            "[param x]\nregister = 400001\n%s\n",
                            keys);
    sample_load(text, NULL);
    free(text);
    x = sample_param("x");
}

static enum status enter(const char *text, struct value *value)
{
    enum status status = param_parse(x, sample_values(), text, value, &error);
    return status != STATUS_OK ? status : param_check_value(x, sample_values(), value, &error);
}

static void accepts(const char *text, double number)
{
    struct value value;
    assert_ok(enter(text, &value), error);
    if (value.number != number)
        fail_msg("%s gives %.17g, not %.17g", text, value.number, number);
}

static void refuses(const char *text, const char *cause)
{
    struct value value;
    if (enter(text, &value) != STATUS_INVALID)
        fail_msg("\"%s\" was accepted", text);
    assert_contains(error.message, "x: ");
    assert_contains(error.message, cause);
}

static void shows(double number, const char *expected)
{
    struct strbuf text = {0};
    struct value value = value_number(number);
    param_format_with_unit(&text, x, sample_values(), &value);
    assert_string_equal(strbuf_text(&text), expected);
    strbuf_free(&text);
}

static bool same(double left, double right)
{
    struct value a = value_number(left), b = value_number(right);
    return param_same(x, sample_values(), &a, &b);
}

TEST(numbers_are_strict)
{
    given("min = 1\nmax = 180\nunit = °C");
    accepts(" 180 ", 180);
    accepts("0x10", 16);
    accepts("5,0", 5);
    const char *junk[] = {"", "nan", "inf", "1 2", "1e999"};
    for (size_t i = 0; i < COUNT_OF(junk); i++)
        refuses(junk[i], "is not a number. Allowed: 1…180 °C.");
    refuses("12abc", "The unit \"abc\" is unknown");
    refuses("181", "\"181\" is out of range. Allowed: 1…180 °C.");
    refuses("0", "out of range");
    refuses("1.5", "not a whole number");
    refuses("\033[2J", "\"?[2J\"");
    struct value fraction = value_number(1.5), none = value_none();
    assert_int_equal(param_check_value(x, NULL, &fraction, &error), STATUS_INVALID);
    assert_int_equal(param_check_value(x, NULL, &none, &error), STATUS_INVALID);
    assert_string_equal(param_type_name(x), "integer");
}

TEST(floats_have_a_floats_precision)
{
    given("type = float\nmin = 0.001\nmax = 0.20265");
    accepts("0,001", 0.001);
    accepts("0.20265", 0.20265);
    accepts("0.202650001", 0.202650001);
    refuses("0.2026501", "0.001…0.20265");
    refuses("0.0009999", "out of range");
    assert_true(same(0.1, 0.1F));
    assert_false(same(0.1, 0.10000001));
    struct value typed = value_number(16777217);
    assert_true(param_round(x, NULL, &typed).number == 16777216);
    given("type = float");
    refuses("1e39", "out of range");
    assert_false(x->has_range);
    given("type = float\nmin = 0");
    refuses("-1", "≥ 0");
}

TEST(scaled_numbers_keep_to_their_steps)
{
    given("scale = 0.01");
    accepts("22,7", 22.7);
    accepts("655.35", 655.35);
    refuses("655.36", "0…655.35");
    refuses("7.505", "steps");
    assert_string_equal(param_type_name(x), "float");
    given("scale = 10");
    refuses("15", "steps");
    given("scale = 0.000277777777777778");
    accepts("0.0101", 0.0101);
    assert_true(same(0.0101, 0.01));
    given("scale_now = pow(10, -mode)");
    refuses("1", "scale");
    sample_set("mode", 3);
    accepts("65.535", 65.535);
    refuses("65.536", "out of range");
    given("type = decimal\nsize = 8\ndecimals = 2");
    assert_true(same(1.005, 1.01));
    assert_false(same(1.004, 1.01));
}

TEST(limits_follow_other_values)
{
    given("type = s16\nmin = -50\nmax = 180\nmin_now = mode == 1 ? 0 : -99\nrange_note = water");
    accepts("-50", -50);
    sample_set("mode", 2);
    refuses("-51", "-50…180");
    sample_set("mode", 1);
    refuses("-1", "0…180 (water)");
}

TEST(rules_see_the_new_value)
{
    given("require = x > mode\nrequire_note = Keep it above the mode.");
    refuses("5", "have not been read");
    sample_set("mode", 5);
    sample_set("x", 9);
    accepts("6", 6);
    refuses("5", "Keep it above the mode.");
    given("present = mode");
    sample_set("mode", 0);
    refuses("1", "no such value");
}

TEST(a_bare_number_is_a_choices_code)
{
    given("choices = rates\nunit = bit/s");
    accepts("2", 2);
    accepts("aUTO", 2);
    accepts("АВТО", 2);
    refuses("1200", "\"1200\" is not one of its choices. Allowed: 0 1200, 1 2, 2 Auto, 5 Spare");
    refuses("3", "not one of");
    refuses("0.5", "not one of");
    refuses("spare", "give the code");
    shows(0, "1200 bit/s");
    shows(2, "Auto");
    shows(4, "unknown code 4");
    given("choices = rates\nmax = 1");
    refuses("auto", "Allowed: 0 1200, 1 2.");
}

TEST(another_value_picks_the_list)
{
    given("choices = rates, other\nchoices_now = mode");
    accepts("nine", 9);
    accepts("auto", 2);
    sample_set("mode", 1);
    refuses("auto", "0 Off, 9 Nine");
    refuses("2", "not one of");
    shows(0, "Off");
    assert_int_equal(param_choices(x, sample_values())->count, 2);
}

TEST(flags_are_words)
{
    given("flags = faults");
    shows(0, "none");
    shows(15, "Open, Low, or none, bit 2, t1+t2");
    accepts("Open, Low, or none, bit 2, t1+t2", 15);
    accepts("t1+t2 + обрыв", 9);
    accepts("NONE", 0);
    accepts("0x0A", 10);
    refuses("open,", "flags");
    refuses("shut", "flags");
    refuses("16", "out of range");
    refuses("-1", "out of range");
}

TEST(settings_keep_their_digits_and_readings_are_rounded)
{
    given("type = float\ndecimals = 1\nunit = °C");
    shows(150, "150.0 °C");
    shows(0.0002, "0.0002 °C");
    given("type = float\ndecimals = 2\nrole = reading");
    shows(71.349, "71.35");
    shows(-0.001, "0.00");
    shows(NAN, "—");
}

TEST(times_and_texts)
{
    given("type = time32\nmin = 2000-01-01");
    accepts("15.01.2026 12:00", 1768478400);
    shows(1768478400, "2026-01-15 12:00:00");
    refuses("2026-02-30", "not a date");
    refuses("1999-12-31", "Allowed: 2000-01-01 00:00:00…2106-02-07");
    given("type = text\nsize = 4");
    struct value value;
    assert_ok(enter("Узел", &value), error);
    assert_string_equal(value.text, "Узел");
    refuses("Узел1", "too long. Allowed: up to 4 characters");
    refuses("節", "cannot store");
    refuses("a\tb", "control");
}

TEST(a_secret_stays_out_of_messages)
{
    given("tags = secret");
    refuses("77777", "out of range");
    assert_null(strstr(error.message, "77777"));
}

static void denies(const char *cause)
{
    assert_int_equal(param_check_access(x, sample_values(), &error), STATUS_DENIED);
    assert_contains(error.message, cause);
}

TEST(access_names_the_mode_that_is_needed)
{
    given("");
    denies("read-only");
    given("level = service\nlevel_now = pick(x, work, setup, -1)");
    denies("not known");
    sample_set("mode", 0);
    sample_set("x", 0);
    denies("needs service mode, but the meter is in work mode");
    sample_set("mode", 1);
    assert_ok(param_check_access(x, sample_values(), &error), error);
    sample_set("x", 1);
    denies("needs setup mode");
    sample_set("x", 2);
    denies("locked");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_strict),
        cmocka_unit_test(floats_have_a_floats_precision),
        cmocka_unit_test(scaled_numbers_keep_to_their_steps),
        cmocka_unit_test(limits_follow_other_values),
        cmocka_unit_test(rules_see_the_new_value),
        cmocka_unit_test(a_bare_number_is_a_choices_code),
        cmocka_unit_test(another_value_picks_the_list),
        cmocka_unit_test(flags_are_words),
        cmocka_unit_test(settings_keep_their_digits_and_readings_are_rounded),
        cmocka_unit_test(times_and_texts),
        cmocka_unit_test(a_secret_stays_out_of_messages),
        cmocka_unit_test(access_names_the_mode_that_is_needed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
