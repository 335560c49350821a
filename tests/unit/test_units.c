/* Engineers' units: 1 Gcal is 4186.8 MJ, and 1 kgf/cm² is 98066.5 Pa. */
#include "support/testing.h"

#include <stdio.h>

#include "model/units.h"
#include "support/sample_model.h"

#define FLOAT_SETTING "type = float\nlevel = work\n"

static int load(void **state)
{
    (void)state;
    sample_load("[param p]\nregister = 400001\nunit = МПа | MPa\nmin = 0\nmax = 1.6\n" FLOAT_SETTING
                "[param weight]\nregister = 400003\nunit = имп./л | pulse/L\nmin = 0.001\n"
                "max = 1000\n" FLOAT_SETTING
                "[param steps]\nregister = 400005\nunit = kPa\ntype = u16\nlevel = work\n"
                "[param period]\nregister = 400006\nunit = s\ntype = u16\nlevel = work\n"
                "[param heat]\nregister = 300001\nunit = MJ\ntype = float\ntags = total\n"
                "[param power]\nregister = 300003\nunit = GJ/h\ntype = float\n"
                "[param run]\nregister = 300005\nunit = s\ntype = u32\ntags = total\n",
                NULL);
    units_choose(UNITS_ENGINEERING);
    return 0;
}

static const char *shown(const char *name, double number)
{
    static char text[128];
    struct strbuf words = {0};
    struct value value = value_number(number);
    units_format_both(&words, sample_param(name), sample_values(), &value);
    snprintf(text, sizeof text, "%s", strbuf_text(&words));
    strbuf_free(&words);
    return text;
}

static double typed(const char *name, const char *text, double held_number)
{
    struct error error;
    struct value held = value_number(held_number), value;
    assert_ok(units_parse_shown(sample_param(name), sample_values(), &held, text, &value, &error),
              error);
    return value.number;
}

static double parsed(const char *name, const char *text)
{
    struct value value;
    return param_parse(sample_param(name), NULL, text, &value, NULL) == STATUS_OK ? value.number
                                                                                  : -1;
}

TEST(values_are_shown_in_both_units)
{
    assert_string_equal(shown("heat", 8373.6), "8373.6 MJ (2.0000 Gcal)");
    assert_string_equal(shown("power", 2.0934), "2.0934 GJ/h (0.5000 Gcal/h)");
    assert_string_equal(shown("p", 1.6), "1.6 MPa (16.3155 kgf/cm²)");
    assert_string_equal(shown("weight", 0.04), "0.04 pulse/L (25 L/pulse)");
    assert_string_equal(shown("run", 5400), "5400 s (1.50 h)");
    assert_string_equal(shown("weight", 0), "0 pulse/L");
    assert_string_equal(shown("period", 6), "6 s");
    units_choose(UNITS_FIXED);
    assert_string_equal(shown("p", 1.6), "1.6 MPa");
    assert_true(typed("p", "1,2", 0) == 1.2);
}

TEST(a_typed_value_is_converted_at_the_meters_precision)
{
    assert_true(typed("p", "10", 0) == 0.980665);
    assert_true(typed("weight", "2,5", 1) == 0.4);
    assert_true(typed("steps", "6", 0) == 588);
    assert_true(typed("p", "0.5 MPa", 0) == 0.5);
    struct value value, held = value_none();
    assert_int_equal(
        units_parse_shown(sample_param("weight"), sample_values(), &held, "0", &value, NULL),
        STATUS_INVALID);
}

TEST(what_is_shown_types_back_as_the_same_value)
{
    assert_true(typed("p", "7.13801", 0.7) == 0.7);
    assert_true(typed("p", "16.3155", 0.7) == 1.6); /* which is 1.600004 MPa, and over the limit */
    struct strbuf range = {0};
    units_format_range(&range, sample_param("weight"), NULL);
    assert_string_equal(strbuf_text(&range), "0.001…1000 L/pulse");
    strbuf_free(&range);
}

TEST(a_bare_number_elsewhere_keeps_the_fixed_unit)
{
    assert_true(parsed("weight", "10") == 10);
    assert_true(parsed("weight", "10 л/имп") == 0.1);
    assert_true(parsed("weight", "10 имп/л") == 10);
    assert_true(parsed("p", "10кгс/см2") == 0.980665);
    assert_true(parsed("p", "10 L/pulse") == -1);
    assert_true(parsed("p", "kgf/cm2") == -1);
    assert_true(parsed("weight", "0 L/pulse") == -1);
    assert_true(parsed("period", "2 h") == 7200);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(values_are_shown_in_both_units, load),
        cmocka_unit_test_setup(a_typed_value_is_converted_at_the_meters_precision, load),
        cmocka_unit_test_setup(what_is_shown_types_back_as_the_same_value, load),
        cmocka_unit_test_setup(a_bare_number_elsewhere_keeps_the_fixed_unit, load),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
