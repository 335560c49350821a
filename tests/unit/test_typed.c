/* Input with one meaning is taken, and input with two is refused with both spelled out. */
#include "support/testing.h"

#include <stdlib.h>

#include "job/snapshot/snapshot.h"
#include "model/param.h"
#include "model/units.h"
#include "os/process.h"
#include "support/sample_model.h"
#include "util/i18n.h"

#define FLOAT_SETTING "type = float\nlevel = work\n"

static int load(void **state)
{
    (void)state;
    sample_load("[choices pipes]\n0 = M1\n1 = M2\n2 = M3\n"
                "[choices sources]\n0 = None\n1 = P1\n2 = P2\n3 = System 1\n"
                "[choices rates]\n0 = 1200 bit/s\n1 = 2400 bit/s\n"
                "[choices sensors]\n0 = Pt100\n1 = 100П | 100P\n2 = 0-1 V\n3 = mH2O\n"
                "[choices digits]\n0 = 1\n1 = 2\n"
                "[choices modes]\n0 = Б-0 | Be-0\n1 = В-0 | Ve-0\n"
                "[param mode]\nregister = 400009\nchoices = modes\nlevel = work\n"
                "[param pipe]\nregister = 400001\nchoices = pipes\nlevel = work\n"
                "[param source]\nregister = 400002\nchoices = sources\nlevel = work\n"
                "[param rate]\nregister = 400003\nchoices = rates\nlevel = work\n"
                "[param sensor]\nregister = 400004\nchoices = sensors\nlevel = work\n"
                "[param digit]\nregister = 400005\nchoices = digits\nlevel = work\n"
                "[param added]\nregister = 400006\nflags = pipes\nlevel = work\n"
                "[param kpa]\nregister = 400007\nunit = кПа | kPa\nlevel = work\n"
                "[param minutes]\nregister = 400008\nunit = мин | min\nlevel = work\n"
                "[param p]\nregister = 400011\nunit = МПа | MPa\n" FLOAT_SETTING
                "[param t]\nregister = 400013\nunit = °C\n" FLOAT_SETTING
                "[param weight]\nregister = 400015\nunit = имп./л | pulse/L\n" FLOAT_SETTING,
                NULL);
    units_choose(UNITS_FIXED);
    return 0;
}

static void takes(const char *name, const char *text, double expected)
{
    struct error error;
    struct value value;
    assert_ok(typed_parse_argument(sample_param(name), NULL, text, &value, &error), error);
    if (value.number != expected)
        fail_msg("%s=%s gave %.17g", name, text, value.number);
}

static void refuses(const char *name, const char *text, const char *part)
{
    struct error error;
    struct value value;
    assert_int_equal(typed_parse_argument(sample_param(name), NULL, text, &value, &error),
                     STATUS_INVALID);
    assert_contains(error.message, part);
}

TEST(a_code_that_is_another_labels_number_is_refused)
{
    refuses("pipe", "1", "1 is the code of M2, but also the number in M1");
    refuses("pipe", " 2,0", "\n  pipe=M2\n  pipe=M3");
    refuses("digit", "1", "digit=\"code 0\" (1)\n  digit=\"code 1\" (2)");
    refuses("added", "3", "added=M3\n  added=\"M1, M2\"");
    refuses("sensor", "100", "sensor=Pt100\n  sensor=100P");
}

TEST(a_number_with_one_meaning_is_taken)
{
    takes("pipe", "0", 0);
    takes("pipe", "3", 2);
    takes("pipe", "code 1", 1);
    takes("pipe", "Код 2", 2);
    takes("pipe", "0x1", 1);
    takes("source", "1", 1);
    takes("rate", "1", 1);
    takes("rate", "2400", 1);
    takes("sensor", "1", 1);
    takes("sensor", "2", 2);
    takes("sensor", "0-1", 2);
    takes("sensor", "0–1 V", 2);
    takes("added", "2", 2);
    takes("added", "5", 5);
    takes("added", "code 3", 3);
}

TEST(a_label_may_be_typed_on_a_russian_keyboard)
{
    takes("pipe", "М2", 1);
    takes("source", "р2", 2);
    takes("rate", "2400\u00A0bit/s", 1);
    takes("added", "М1+М3", 5);
    refuses("mode", "B-0", "is not one of its choices");
}

TEST(a_comment_explains_only_the_code_that_it_names)
{
    const struct param *pipe = sample_param("pipe");
    assert_true(typed_is_explained(pipe, "1", " M2"));
    assert_true(typed_is_explained(pipe, "1", " M1 is not it: m2"));
    assert_true(typed_is_explained(pipe, "3", " pipe: неизвестный код 3"));
    assert_false(typed_is_explained(pipe, "1", " pipe: M1"));
    assert_false(typed_is_explained(pipe, "1", " pipe: M20"));
    assert_false(typed_is_explained(pipe, "1", " M1, was M2"));
    assert_false(typed_is_explained(pipe, "1", ""));
    assert_true(typed_is_explained(sample_param("p"), "1.6", " p, МПа"));
    assert_false(typed_is_explained(sample_param("kpa"), "1.6", " kpa, MPa"));
}

TEST(units_are_taken_as_people_type_them)
{
    takes("t", "5,5 °С", 5.5);
    takes("t", "5,5\u00A0°C", 5.5);
    takes("t", "−5\u202Fºc", -5);
    takes("t", "5 С", 5);
    takes("p", "16 бар", 1.6);
    takes("p", "1600 кПа", 1.6);
    takes("p", "10 кг/см2", 0.980665);
    takes("kpa", "1,6 МПа", 1600);
    takes("minutes", "2 ч", 120);
    takes("weight", "0,01 м3/имп", 0.1);
    takes("weight", "100 имп/м3", 0.1);
    refuses("p", "16 psi", "The unit \"psi\" is unknown for this setting. Use one of: MPa, kPa");
    refuses("p", "16 атм", "The unit \"атм\" is unknown");
    refuses("t", "5 bar", "Use one of: °C.");
    refuses("p", "1 600 kPa", "is not a number");
    refuses("minutes", "90 s", "is not a whole number");
    refuses("weight", "0 m3/pulse", "cannot be converted");
}

TEST(engineers_units_need_the_unit_named)
{
    units_choose(UNITS_ENGINEERING);
    refuses("weight", "10", "weight=\"10 L/pulse\"\n  weight=\"10 pulse/L\"");
    refuses("p", "0,6", "p=\"0.6 kgf/cm²\"\n  p=\"0.6 MPa\"");
    takes("weight", "10 L/pulse", 0.1);
    takes("weight", "1", 1);
    takes("p", "0", 0);
    takes("t", "5", 5);
    units_choose(UNITS_FIXED);
}

static void dump_and_load(const struct job_env *env, const struct model *model, int code)
{
    struct snapshot *dumped = snapshot_new(model), *loaded = NULL;
    struct value value = value_number(code);
    struct error error;
    for (size_t i = 0; i < model->param_count; i++)
        if (model->params[i].choice_list_count && snapshot_keeps(&model->params[i]))
            snapshot_set(dumped, &model->params[i], &value);
    char *text = snapshot_text(dumped);
    assert_ok(snapshot_load(&loaded, env, scratch_file("dump.ini", text), NULL, &error), error);
    for (size_t i = 0; i < model->param_count; i++)
        if (!value_equal(&loaded->items[i].value, &dumped->items[i].value))
            fail_msg("%s: code %d has changed", model->params[i].name, code);
    free(text);
    snapshot_free(loaded);
    snapshot_free(dumped);
}

TEST(a_dump_keeps_every_code_known_or_not)
{
    static const int codes[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 50, 100};
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    struct catalog *catalog = catalog_load();
    struct job_env env = {.catalog = catalog};
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        struct model *model;
        struct error error;
        assert_ok(model_load(&model, catalog_at(catalog, i)->path, NULL, &error), error);
        for (size_t k = 0; k < 2 * COUNT_OF(codes); k++) {
            process_set_language(k % 2 ? "en" : "ru");
            dump_and_load(&env, model, codes[k / 2]);
        }
        model_free(model);
    }
    catalog_free(catalog);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_code_that_is_another_labels_number_is_refused),
        cmocka_unit_test(a_number_with_one_meaning_is_taken),
        cmocka_unit_test(a_label_may_be_typed_on_a_russian_keyboard),
        cmocka_unit_test(a_comment_explains_only_the_code_that_it_names),
        cmocka_unit_test(units_are_taken_as_people_type_them),
        cmocka_unit_test(engineers_units_need_the_unit_named),
        cmocka_unit_test(a_dump_keeps_every_code_known_or_not),
    };
    return cmocka_run_group_tests(tests, load, NULL);
}
