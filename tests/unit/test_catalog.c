/* The list of models, with a user's own descriptors among them. */
#include "support/testing.h"

#include <stdlib.h>

#include "model/load/catalog.h"

#define FOLDER "config/meterconf/devices/"
#define MODEL(name) "[model]\nformat = 1\nname = " name "\ntitle = Mine\n"

static struct catalog *load(void)
{
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    scratch_file(FOLDER "z.ini", MODEL("aaa"));
    scratch_file(FOLDER "zz.ini", MODEL("aaa"));
    scratch_file(FOLDER "own.ini", MODEL("tsrv-043"));
    scratch_file(FOLDER "broken.ini", MODEL("broken") "bauds = fast\n");
    scratch_file(FOLDER "notes.txt", "not a descriptor");
    return catalog_load();
}

TEST(a_users_model_wins_and_the_list_is_sorted)
{
    struct catalog *catalog = load();
    struct error error;
    const struct model_info *info;
    assert_ok(catalog_find(catalog, "TSRV-043", &info, &error), error);
    assert_string_equal(info->title.en, "Mine");
    assert_string_equal(catalog_at(catalog, 0)->name, "aaa");
    for (size_t i = 1; i < catalog_count(catalog); i++)
        assert_true(strcmp(catalog_at(catalog, i - 1)->name, catalog_at(catalog, i)->name) < 0);
    catalog_free(catalog);
}

TEST(broken_files_are_named_and_hide_nothing)
{
    struct catalog *catalog = load();
    struct error error;
    const struct model_info *info;
    assert_contains(catalog_problems(catalog), "broken.ini:5: ");
    assert_contains(catalog_problems(catalog), "zz.ini:3: The model aaa is already");
    assert_null(strstr(catalog_problems(catalog), "notes"));
    assert_int_equal(catalog_find(catalog, "broken", &info, &error), STATUS_INVALID);
    assert_contains(error.message, "\"fast\"");
    assert_int_equal(catalog_find(catalog, "nothing", &info, &error), STATUS_INVALID);
    assert_contains(error.message, "The models are: aaa, ");
    catalog_free(catalog);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_users_model_wins_and_the_list_is_sorted),
        cmocka_unit_test(broken_files_are_named_and_hide_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
