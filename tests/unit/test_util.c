#include "os/zone.h"
#include "support/testing.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "os/charset.h"
#include "util/mem.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

TEST(only_whole_finite_numbers_parse)
{
    static const char *const bad[] = {"",    "nan", "inf", "-inf", "12abc", "1e999", "1,2,3",
                                      "1 2", "0x",  ".",   "--1",  "1e",    "0x1p3"};
    double number = 0;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(number_parse(bad[i], &number));
    assert_true(number_parse(" −12,5 ", &number) && number == -12.5);
    assert_true(number_parse("010", &number) && number == 10);
    assert_true(number_parse("0x1F", &number) && number == 31);
    long long whole = 0;
    assert_false(number_parse_int("1.5", 0, 9, &whole));
}

TEST(numbers_print_short_and_exact)
{
    static const struct {
        double number;
        const char *text;
    } cases[] = {{0.1, "0.1"},           {-0.0, "0"},         {2e6, "2000000"},
                 {-2.5e-5, "-0.000025"}, {1.5e30, "1.5e+30"}, {999999999.125, "999999999.125"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[NUMBER_TEXT_MAX];
        number_format(text, cases[i].number);
        assert_string_equal(text, cases[i].text);
    }
    assert_true(number_from_float(71.35F) == 71.35);
}

TEST(text_is_measured_and_cut_in_columns)
{
    struct strbuf out = {0};
    text_fit(&out, "Тип", 5);
    text_fit(&out, "Уставка", 4);
    assert_string_equal(strbuf_text(&out), "Тип  Уст…");
    strbuf_free(&out);
    char small[4];
    text_copy(small, sizeof small, "Тип");
    assert_string_equal(small, "Т");
    assert_true(text_same("Учёт Pt100", "УЧЕТ PT100"));
    assert_true(text_same("ҚАЗАҚСТАН Їжак Ärger", "Қазақстан їЖАК äRGER"));
    assert_int_equal(text_width("и\xCC\x86 热 №"), 6);
    assert_false(text_same("Pt1000", "Pt100"));
    assert_int_equal(text_distance("sensor_tipe", "sensor_type"), 1);
}

TEST(meter_text_loses_its_control_characters)
{
    char text[32];
    text_decode(text, sizeof text, (const uint8_t *)"\xD3\xE7\xE5\xEB\0\xFF", 6, "CP1251");
    assert_string_equal(text, "Узел");
    text_decode(text, sizeof text, (const uint8_t *)"a\x1B[2J\x98", 6, "CP1251");
    assert_string_equal(text, "a?[2J?");
    uint8_t bytes[4];
    assert_int_equal(text_encode(bytes, sizeof bytes, "Узел", "CP1251"), 4);
    assert_int_equal(text_encode(bytes, sizeof bytes, "Узелок", "CP1251"), -1);
    assert_int_equal(text_encode(bytes, sizeof bytes, "中", "CP1251"), -1);
}

TEST(wall_time_has_no_zone)
{
    setenv("TZ", "<+05>-5", 1);
    tzset();
    int64_t noon = 0;
    assert_true(walltime_parse("2026-01-15T12:00:00", &noon) && noon == 1768478400);
    assert_true(walltime_parse("15.01.2026 12:00", &noon) && noon == 1768478400);
    assert_false(walltime_parse("2026-02-30", &noon));
    assert_false(walltime_parse("15.01.26", &noon));
    assert_false(walltime_parse("2026-01-15 12:00 pm", &noon));
    assert_true(fabs(zone_now(NULL) - (double)time(NULL) - 5 * 3600) < 600);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_whole_finite_numbers_parse),
        cmocka_unit_test(numbers_print_short_and_exact),
        cmocka_unit_test(text_is_measured_and_cut_in_columns),
        cmocka_unit_test(meter_text_loses_its_control_characters),
        cmocka_unit_test(wall_time_has_no_zone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
