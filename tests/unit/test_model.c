/* Loading descriptors, and finding parameters by name. */
#include "support/testing.h"

#include <stdlib.h>

#include "conf/firmware.h"
#include "model/load/load.h"
#include "support/sample_model.h"

#define X "[param x]\nregister = 400001\n" /* lines 6 and 7 */

static void expect_file_error(const char *path, const char *firmware, const char *place,
                              const char *cause)
{
    struct error error = {""};
    struct model *model;
    if (model_load(&model, path, firmware, &error) != STATUS_INVALID)
        fail_msg("it loaded, with no word of \"%s\"", cause);
    assert_null(model);
    assert_contains(error.message, cause);
    assert_contains(error.message, place);
}

static void expect_error(const char *text, int line, const char *cause)
{
    char *place = mem_printf("sample.ini:%d: ", line);
    expect_file_error(sample_file(text), NULL, place, cause);
    free(place);
}

TEST(the_model_section_has_defaults)
{
    const struct model *model = sample_load(X, NULL);
    struct line_settings line = {9600, 8, PARITY_NONE, 1};
    assert_string_equal(model->info.driver, "modbus");
    assert_true(line_equal(&model->info.factory.line, &line));
    assert_int_equal(model->info.factory.address, 1);
    assert_int_equal(model->info.address_max, 247);
    assert_int_equal(model->read_max, 120);
    assert_null(model->info.ident);
}

TEST(the_model_section_is_read)
{
    const struct model *model = sample_load(
        "bauds = 4800, 1200\nframings = ascii, rtu\nformats = 8E1, 8N2\naddresses = 0..127\n"
        "address = 0\nreadable = 400001..400010, 300005\norder = dcba\nserial = x\n" X
        "[level service]\nlabel = Сервис | Service\n",
        NULL);
    struct line_settings line = {4800, 8, PARITY_EVEN, 1};
    assert_true(line_equal(&model->info.factory.line, &line));
    assert_int_equal(model->info.factory.framing, FRAMING_ASCII);
    assert_int_equal(model->info.factory.address, 0);
    assert_int_equal(model->info.formats[1].stop_bits, 2);
    assert_int_equal(model->spans[0].last, 9);
    assert_int_equal(model->spans[1].table, TABLE_INPUT);
    assert_int_equal(model->spans[1].first, 4);
    assert_string_equal(model->levels[1].label.ru, "Сервис");
    assert_ptr_equal(model->serial, sample_param("x"));
    assert_int_equal(sample_param("x")->format.order, ORDER_DCBA);
}

static void expect_place(const char *name, const char *ref, int address, int byte, int count)
{
    const struct param *param = sample_param(name);
    assert_string_equal(param->ref, ref);
    assert_int_equal(param->location.address, address);
    assert_int_equal(param->location.byte, byte);
    assert_int_equal(param->location.count, count);
}

TEST(parameters_have_places_and_roles)
{
    sample_load("[param a]\nregister = 300011\nbyte = 3\ntype = u32\n"
                "[param b]\nregister = 000001\ntype = text\nsize = 32\n"
                "[param c]\nwire.read = 0x21\nref = 21H/1\ntype = decimal\nlevel = work\n"
                "[param d]\nregister = 465536\ntype = u8\nbyte = 1\nlink_role = baud\n"
                "tags = expert, checksum\n",
                NULL);
    expect_place("a", "300012", 11, 1, 3);
    expect_place("b", "000001", 0, 0, 256);
    expect_place("c", "21H/1", -1, 0, 0);
    expect_place("d", "465536", 65535, 1, 1);
    assert_false(sample_param("a")->setting);
    assert_true(sample_param("b")->setting && sample_param("c")->setting);
    assert_int_equal(sample_param("b")->level, LEVEL_NONE);
    assert_int_equal(sample_param("d")->link_role, LINK_ROLE_BAUD);
    assert_int_equal(sample_param("d")->tags, TAG_LINK | TAG_EXPERT | TAG_CHECKSUM);
}

TEST(a_bad_head_is_refused)
{
    expect_file_error(scratch_file("a.ini", "[model]\nformat = 2\nnovelty = 1\n"), NULL,
                      "a.ini:2: ", "newer");
    expect_file_error(scratch_file("a.ini", "\n" X), NULL, "a.ini:2: ", "start with [model]");
    expect_file_error(scratch_file("a.ini", ""), NULL, "a.ini:1: ", "start with [model]");
    expect_file_error(scratch_file("a.ini", "[model]\nformat = 1\nname = ../a\ntitle = A\n"), NULL,
                      "a.ini:3: ", "cannot be a name");
    expect_error("baud = 1\n", 6, "unknown key");
    expect_error("bauds = 4800, fast\n", 6, "\"fast\"");
    expect_error("framings =\n", 6, "empty");
    expect_error("addresses = 9..1\n", 6, "rising");
    expect_error("address = 250\n", 6, "247");
    expect_error("readable = 300001..400001\n", 6, "one table");
    expect_error("serial = y\n" X, 6, "no parameter \"y\"");
    expect_error("clock = x\n" X, 6, "time32");
    expect_error("include = nowhere.ini\n", 6, "nowhere.ini");
    expect_error("[model]\n", 6, "twice");
}

TEST(mistakes_name_their_line_and_cause)
{
    expect_error("[parm x]\n", 6, "not a kind of section");
    expect_error("[level root]\n", 6, "not among");
    expect_error("[param x]\n", 6, "needs a \"register\"");
    expect_error("[param x-1]\nregister = 400001\n", 6, "cannot be a name");
    expect_error("[param work]\nregister = 400001\n", 6, "name of a level");
    expect_error("[param x]\nregister = 40001\n", 7, "six digits");
    expect_error("[param x]\nregister = 400000\n", 7, "six digits");
    expect_error("[param x]\nregister = 465536\ntype = float\n", 7, "past the end");
    expect_error("[param x]\nregister = 300001\nlevel = work\n", 8, "cannot be written");
    expect_error("[param x]\nvalue = 1\nlevel = work\n", 8, "cannot be written");
    expect_error(X X, 8, "sample.ini:6");
    expect_error(X "lable = a\n", 8, "\"label\"");
    expect_error(X "type = real\n", 8, "\"real\"");
    expect_error(X "type = text\n", 8, "\"size\"");
    expect_error(X "type = bit\n", 8, "coils");
    expect_error(X "type = float\nbits = 1\n", 9, "takes no \"bits\"");
    expect_error(X "type = time_bytes\nlayout = hhDMY\n", 9, "\"layout\"");
    expect_error(X "charset = runes\n", 8, "character set");
    expect_error(X "bits = 3..16\n", 8, "0..15");
    expect_error(X "min = 5\nmax = 1\n", 8, "empty");
    expect_error(X "min = -1\n", 8, "0…65535");
    expect_error(X "scale = 0.1\nmax = 7000\n", 9, "0…6553.5");
    expect_error(X "scale = 0\n", 8, "cannot be 0");
    expect_error(X "level = root\n", 8, "not among");
    expect_error(X "tags = link, shiny\n", 8, "\"shiny\"");
    expect_error(X "since = v2\n", 8, "not a version");
    expect_error(X "since = 2\nbefore = 2.0\n", 9, "No firmware");
    expect_error(X "valid = xx > 1\n", 8, "Did you mean x?");
    expect_error(X "valid = 1 +\n", 8, "");
    expect_error(X "affects = y.*\n", 8, "\"y.*\"");
    expect_error("[command c]\nregister = 400001\n", 6, "\"level\"");
    expect_error("[command c]\nregister = 400001\nargument = 70000\n", 8, "does not fit");
}

static void expect_idle(const char *text, int line, const char *key)
{
    struct error error = {""};
    enum status status = model_check_idle_keys(sample_load(text, NULL), &error);
    char *message = mem_printf("sample.ini:%d: \"%s\" has no effect", line, key);
    if (line)
        assert_contains(error.message, message);
    assert_int_equal(status, line ? STATUS_INVALID : STATUS_OK);
    free(message);
}

TEST(a_key_that_does_not_apply_is_named_with_its_line)
{
#define ARCHIVE "[archive a]\ncapacity = 1\nsize = 6\n[field a:time]\nbyte = 0\ntype = time32\n"
    expect_error(X "epoch = 2000-01-01\n", 8, "takes no \"epoch\"");
    expect_error(X "type = time32\nepoch = 2000\n", 9, "not a date");
    expect_error(X "type = time32\noffset = 5\n", 9, "\"offset\"");
    expect_error(X "type = time_bcd\nlayout = DMY\norder = badc\n", 10, "takes no \"order\"");
    expect_error(X "type = text\nsize = 5\norder = badc\n", 9, "even");
    expect_error("commit = c\n", 6, "no [command c]");
    expect_error("commit = c\n[command c]\nregister = 400001\nlevel = work\ndestructive = yes\n", 6,
                 "after every write");
    expect_idle(X "type = u8\norder = badc\n", 9, "order");
    expect_idle(X "type = time_bytes\nlayout = DMY\norder = badc\n", 10, "order");
    expect_idle(X "charset = CP866\n", 8, "charset");
    expect_idle(X "type = time32\ndecimals = 2\n", 9, "decimals");
    expect_idle(X "scale = 2\nscale_now = 3\n", 8, "scale");
    expect_idle(X "warning.ru = Осторожно\n", 8, "warning.ru");
    expect_idle(X "level = work\nrequire_note = Why\n", 9, "require_note");
    expect_idle(X "level = work\nlink_role = parity\n", 9, "link_role");
    expect_idle(X "link_role = format\nchoices = c\n[choices c]\n0 = 8N1\n1 = fast\n", 8,
                "link_role");
    expect_idle("[param x]\nvalue = 1\nbits = 3\n", 8, "bits");
    expect_idle("[param x]\nvalue = 1\nbyte = 1\n", 8, "byte");
    expect_idle("[level work]\nwire.code = 1\n", 7, "wire.code");
    expect_idle("[command c]\nregister = 400001\nlevel = work\nloses = all\n", 9, "loses");
    expect_idle(ARCHIVE "[field a:n]\nbyte = 4\nwraps_at = 1000\n", 14, "wraps_at");
    expect_idle("[template t]\ndecimals = 1\n" X "like = t\ntype = time32\n", 7, "decimals");
    expect_idle("[template t]\ndecimals = 1\n" X "like = t\ntype = time32\n"
                "[param y]\nregister = 400009\nlike = t\n",
                0, "");
}

TEST(a_text_never_takes_the_models_order)
{
    sample_load("order = dcba\n" X "type = text\nsize = 5\n", NULL);
    assert_int_equal(sample_param("x")->format.order, ORDER_ABCD);
}

TEST(choices_are_checked_and_sorted)
{
    expect_error(X "choices = c\n", 8, "no section [choices c]");
    expect_error("[choices c]\n", 6, "empty");
    expect_error("[choices c]\none = A\n", 7, "not a code");
    expect_error("[choices c]\n10 = A\n0x0A = B\n", 8, "twice");
    expect_error(X "bits = 0\nchoices = c\n[choices c]\n2 = A\n", 9, "does not fit");
    expect_error(X "flags = c\n[choices c]\n16 = A\n", 8, "every bit");
    expect_error(X "choices = c, c\n[choices c]\n1 = A\n", 8, "choices_now");
    sample_load(X "choices = c\n[choices c]\n7.en = Seven\n2 = Два | Two\n7.ru = Семь\n", NULL);
    const struct param *param = sample_param("x");
    assert_int_equal(param->choice_lists->count, 2);
    assert_string_equal(param->choice_lists->items[1].label.ru, "Семь");
    assert_true(param->has_range && param->min == 2 && param->max == 7);
}

TEST(cycles_and_long_chains_are_refused)
{
    expect_error("[param a]\nvalue = b\n[param b]\nvalue = c\n[param c]\nvalue = b + 1\n", 11,
                 ": b → c → b");
    expect_error(X "scale_now = x\n", 8, "x → x");
    expect_error(X "present = y\n[param y]\nvalue = x\n", 10, "x → y → x");
    expect_error("[param v0]\nvalue = 1\n[param v{n}]\nrepeat = n=1..99\nvalue = v{n - 1}\n", 8,
                 "more than 32");
    expect_error("[param v{n}]\nrepeat = n=1..99\nvalue = v{n + 1}\n[param v100]\nvalue = 1\n", 6,
                 "more than 32");
}

TEST(writable_values_share_no_bit)
{
#define WRITABLE(name, keys) "[param " name "]\nlevel = work\n" keys "\n"
    expect_error(WRITABLE("a", "register = 400001\ntype = float")
                     WRITABLE("b", "register = 400002"),
                 12, "b overlaps a");
    expect_error(WRITABLE("a", "register = 400001\nbits = 8") WRITABLE("b", "register = 400001\n"
                                                                            "type = u8"),
                 12, "b overlaps a");
    expect_error(
        WRITABLE("a", "register = 000008") "[command c]\nlevel = work\nregister = 000008\n", 11,
        "c overlaps a");
    const struct model *model = sample_load(
        WRITABLE("a", "register = 400001\nbits = 0..7")
            WRITABLE("b", "register = 400001\ntype = u8") WRITABLE("c", "register = 000001")
                WRITABLE("d", "register = 000002") X
        "[command c{n}]\nrepeat = n=1..2\nregister = 400002\nlevel = work\nargument = {n}\n",
        NULL);
    assert_int_equal(model->param_count, 5);
    assert_true(model_command(model, "C2")->argument.number == 2);
}

TEST(firmware_picks_sections)
{
    const char *text = "[param mode]\nsince = 1.10\nregister = 400002\nlevel = work\n"
                       "[param mode @old]\nbefore = 1.10\nregister = 400001\n"
                       "[param gone]\nbefore = 1.10\nregister = 400002\nlevel = work\n";
    assert_int_equal(sample_load(text, "1.9")->param_count, 2);
    assert_string_equal(sample_param("mode")->ref, "400001");
    assert_int_equal(sample_load(text, "01.10")->param_count, 1);
    assert_string_equal(sample_param("mode")->ref, "400002");
    assert_int_equal(sample_load(text, NULL)->param_count, 2);
    assert_string_equal(sample_param("mode")->ref, "400002");
    assert_int_equal(firmware_compare("1.2", "1.02.0"), 0);
    assert_true(firmware_compare("76.30.04.05", "76.30.5") < 0);
    expect_error(X "before = 3\n[param x @new]\nsince = 2\n", 9, "twice");
    expect_file_error(sample_file(X "since = 2\n[param y]\nvalue = x\n"), "1",
                      "sample.ini:10: ", "Firmware 1");
}

TEST(included_files_share_templates_and_name_their_own_lines)
{
    scratch_file("parts/a.ini", "[template t]\ntype = float\n[param y]\nregister = 300001\n");
    assert_int_equal(sample_load("include = parts/a.ini\n" X "like = t\n", NULL)->param_count, 2);
    assert_int_equal(sample_param("x")->format.encoding, ENCODING_FLOAT);
    scratch_file("parts/a.ini", "[param y]\nregister = 3\n");
    expect_file_error(sample_file("include = parts/a.ini\n"), NULL,
                      "parts/a.ini:2: ", "six digits");
}

TEST(dependencies_are_stored_and_transitive)
{
    const struct model *model = sample_load(
        "level_now = sum\n"
        "[param r{n}]\nrepeat = n=1..3\nregister = {300000 + n}\n"
        "[param scaled]\nregister = 300009\nscale_now = r1\n"
        "[param sum]\nvalue = scaled + r2\n" X "valid = r3 && x\nmax_now = sum\naffects = r*, r1\n",
        NULL);
    assert_string_equal(sample_names(&sample_param("sum")->shown_with), "r1 scaled r2");
    assert_string_equal(sample_names(&sample_param("x")->shown_with), "r3");
    assert_string_equal(sample_names(&sample_param("x")->checked_with), "r1 scaled r2");
    assert_string_equal(sample_names(&sample_param("x")->affects), "r1 r2 r3");
    assert_string_equal(sample_names(&model->level_needs), "r1 scaled r2");
}

static const char *resolve(const struct model *model, const char *name)
{
    static struct error error;
    struct param_list list = {0};
    enum status status = model_resolve(model, name, &list, &error);
    if (status == STATUS_OK)
        assert_ok(model_resolve(model, name, &list, &error), error); /* adds nothing */
    const char *names = sample_names(&list);
    param_list_free(&list);
    return status == STATUS_OK ? names : error.message;
}

TEST(names_refs_and_patterns_resolve)
{
    const struct model *model =
        sample_load("[param t2.use]\nregister = 400001\n[param t1.use]\nregister = 400002\n"
                    "[param t1.user]\nwire.read = 1\nref = 2AH/1\n"
                    "[param total]\nregister = 300001\ntype = u32+float\n"
                    "[param low]\nregister = 400011\ntype = u32\nbits = 0..3\n"
                    "[param high]\nregister = 400011\ntype = u32\nbits = 4..7\n"
                    "[param formula]\nvalue = low + high\nref = 400011\n"
                    "[command clear]\nregister = 400020\nlevel = setup\n",
                    NULL);
    assert_string_equal(resolve(model, "T1.Use"), "t1.use");
    assert_string_equal(resolve(model, "t*.use"), "t2.use t1.use");
    assert_string_equal(resolve(model, "2ah/1"), "t1.user");
    assert_string_equal(resolve(model, "300004"), "total");
    assert_string_equal(resolve(model, "400011"), "low high formula");
    assert_string_equal(resolve(model, "400012"), "low high formula");
    assert_contains(resolve(model, "300005"), "no parameter");
    assert_contains(resolve(model, ""), "no parameter");
    assert_contains(resolve(model, "t1.uze"), "Did you mean t1.use, ");
    assert_contains(resolve(model, "form"), "Did you mean formula?");
    assert_contains(resolve(model, "400020"), "meterconf run clear");
    assert_contains(resolve(model, "clear"), "meterconf run clear");
    assert_null(strchr(resolve(model, "\033[2J"), '\033'));
}

TEST(ten_thousand_parameters_load)
{
    const struct model *model =
        sample_load("[template t]\nrepeat = n=1..2500\nlevel = work\n"
                    "[param g{n}.a]\nlike = t\nregister = {400000 + 3 * n}\naffects = g{n}.*\n"
                    "[param g{n}.b]\nlike = t\nregister = {400001 + 3 * n}\nmin_now = g{n}.a\n"
                    "[param g{n}.c]\nlike = t\nregister = {400002 + 3 * n}\nmin_now = g{n}.d\n"
                    "[param g{n}.d]\nrepeat = n=1..2500\nvalue = g{n}.a + g{n}.b\n",
                    NULL);
    assert_int_equal(model->param_count, 10000);
    assert_string_equal(sample_names(&sample_param("g25.a")->affects), "g25.b g25.c g25.d");
    assert_string_equal(sample_names(&sample_param("g2500.c")->checked_with), "g2500.a g2500.b");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_model_section_has_defaults),
        cmocka_unit_test(the_model_section_is_read),
        cmocka_unit_test(parameters_have_places_and_roles),
        cmocka_unit_test(a_bad_head_is_refused),
        cmocka_unit_test(mistakes_name_their_line_and_cause),
        cmocka_unit_test(a_key_that_does_not_apply_is_named_with_its_line),
        cmocka_unit_test(a_text_never_takes_the_models_order),
        cmocka_unit_test(choices_are_checked_and_sorted),
        cmocka_unit_test(cycles_and_long_chains_are_refused),
        cmocka_unit_test(writable_values_share_no_bit),
        cmocka_unit_test(firmware_picks_sections),
        cmocka_unit_test(included_files_share_templates_and_name_their_own_lines),
        cmocka_unit_test(dependencies_are_stored_and_transitive),
        cmocka_unit_test(names_refs_and_patterns_resolve),
        cmocka_unit_test(ten_thousand_parameters_load),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
