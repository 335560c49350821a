#include "support/testing.h"

#include <stdlib.h>

#include "store/preferences.h"
#include "util/mem.h"

static void lay_file(const char *text)
{
    scratch_file("config/meterconf/preferences.ini", text);
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
}

static void assert_preference(const char *key, const char *expected)
{
    char *value = preference_get(key);
    assert_non_null(value);
    assert_string_equal(value, expected);
    free(value);
}

TEST(a_name_that_the_release_wrote_survives_reading_and_saving)
{
    static const char *const names[][2] = {
        {"\"Иванов И. И.\"", "Иванов И. И."},
        {"\"ООО \"\"Тепло\"\", Иванов\"", "ООО \"Тепло\", Иванов"},
        {"\"\"\"Взлёт\"\"; отдел #2\"", "\"Взлёт\"; отдел #2"},
        {"\"Д'Арк; #2 = 100%\"", "Д'Арк; #2 = 100%"},
        {"\"SITE\\ivanov\\\"", "SITE\\ivanov\\"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct error error;
        char *text = mem_printf("[preferences]\nformat = 1\nengineer = %s\ntheme = \"light\"\n",
                                names[i][0]);
        lay_file(text);
        free(text);
        assert_ok(preferences_check(&error), error);
        assert_preference("engineer", names[i][1]);
        assert_ok(preference_set("units", "fixed", &error), error);
        assert_preference("engineer", names[i][1]);
        assert_preference("theme", "light");
        assert_ok(preference_set("engineer", names[0][1], &error), error);
        assert_ok(preference_set("engineer", names[i][1], &error), error);
        assert_preference("engineer", names[i][1]);
    }
}

TEST(a_file_is_read_however_it_was_saved)
{
    static const char *const texts[] = {
        "\xEF\xBB\xBF[preferences]\r\nformat = 1\r\nengineer = Ёж\r\n",
        "; mine\r[preferences]\rformat =\u00A01\rengineer\u00A0= Ёж\r",
        "[Preferences]\nENGINEER=\xA8\xE6",
        "; mine\nengineer\t=\t'Ёж' ; me\n",
        "[other]\nengineer = Уж\n[preferences]\nengineer = Ёж # me\n",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct error error;
        lay_file(texts[i]);
        assert_ok(preferences_check(&error), error);
        assert_preference("engineer", "Ёж");
    }
}

TEST(a_file_that_cannot_be_used_is_named_and_not_replaced)
{
    static const char *const cases[][2] = {
        {"\xEF\xBB\xBF[preferences]\n\ntheme light\nunits\n", "preferences.ini:3: expected"},
        {"[preferences]\nformat = 2\ntheme = light\n", "has format 2"},
        {"[colors]\ntheme = light\n", "no [preferences] section"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        lay_file(cases[i][0]);
        assert_int_equal(preference_set("theme", "dark", &error), STATUS_INVALID);
        assert_int_equal(preferences_check(&error), STATUS_INVALID);
        assert_contains(error.message, cases[i][1]);
        assert_null(preference_get("theme"));
    }
}

TEST(a_value_too_long_to_read_back_is_not_saved)
{
    char quotes[512] = "";
    struct error error;
    lay_file("theme = light\n");
    assert_int_equal(preference_set("engineer", memset(quotes, '"', sizeof quotes - 1), &error),
                     STATUS_INVALID);
    assert_preference("theme", "light");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_name_that_the_release_wrote_survives_reading_and_saving),
        cmocka_unit_test(a_file_is_read_however_it_was_saved),
        cmocka_unit_test(a_file_that_cannot_be_used_is_named_and_not_replaced),
        cmocka_unit_test(a_value_too_long_to_read_back_is_not_saved),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
