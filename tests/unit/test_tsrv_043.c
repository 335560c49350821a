/* The ТСРВ-043's descriptor and form, against literal facts from the maker's document. */
#include "support/testing.h"

#include <math.h>
#include <stdlib.h>

#include "model/archive.h"
#include "model/codec.h"
#include "model/form/form.h"
#include "model/load/load.h"
#include "model/param.h"
#include "os/paths.h"
#include "os/process.h"

enum {
    WORK,
    SERVICE,
    SETUP
};

static struct model *model;
static struct values *state;

static int load_model(void **unused __attribute__((unused)))
{
    struct error error;
    process_set_language("en");
    char *path = paths_share("meterconf/devices/tsrv-043.ini");
    assert_ok(model_load(&model, path, "76.30.04.05", &error), error);
    free(path);
    state = values_new(model);
    return 0;
}

static int free_model(void **unused __attribute__((unused)))
{
    values_free(state);
    model_free(model);
    return 0;
}

static const struct param *param(const char *name)
{
    const struct param *found = model_param(model, name);
    if (!found)
        fail_msg("there is no parameter %s", name);
    return found;
}

static void set(const char *name, double number)
{
    struct value value = value_number(number);
    values_set(state, param(name), &value, 1);
}

static bool accepts(const char *name, double number)
{
    struct error error;
    struct value value = value_number(number);
    struct values *after = values_clone(state);
    values_set(after, param(name), &value, 1);
    enum status status = param_check_value(param(name), after, &value, &error);
    values_free(after);
    return status == STATUS_OK;
}

/* Gives every part of a holding register its value, as a read would. */
static void set_register(int number, unsigned word)
{
    const uint8_t bytes[] = {(uint8_t)(word >> 8), (uint8_t)word};
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *part = &model->params[i];
        if (part->location.table != TABLE_HOLDING || part->location.address != number - 400001)
            continue;
        struct value value = codec_decode(&part->format, bytes);
        values_set(state, part, &value, 1);
    }
}

static void assert_reads(const char *name, const char *expected)
{
    struct value value = values_get(state, param(name));
    assert_string_equal(value.text, expected);
}

TEST(parameters_stand_where_the_document_puts_them)
{
    static const struct {
        const char *name;
        enum table table;
        int address;
        enum encoding encoding;
        int level;
    } rows[] = {
        {"rs232.address", TABLE_HOLDING, 0x0000, ENCODING_U16, WORK},
        {"t5.use", TABLE_HOLDING, 11, ENCODING_U16, SERVICE},
        {"t1.sensor_type", TABLE_HOLDING, 12, ENCODING_U16, SERVICE},
        {"system3.balance_mass", TABLE_HOLDING, 124, ENCODING_U16, SERVICE},
        {"system3.situation4.enabled", TABLE_HOLDING, 137, ENCODING_U16, SERVICE},
        {"flow6.on_low", TABLE_HOLDING, 179, ENCODING_U16, SERVICE},
        {"rs485.write_lock", TABLE_HOLDING, 196, ENCODING_U16, SERVICE},
        {"rs485.address", TABLE_HOLDING, 197, ENCODING_U16, WORK},
        {"rs485.byte_timeout", TABLE_HOLDING, 0x4005, ENCODING_U16, WORK},
        {"serial_number", TABLE_HOLDING, 0x8000, ENCODING_U32, SETUP},
        {"clock", TABLE_HOLDING, 0x8004, ENCODING_TIME32, WORK},
        {"t1.gain_100", TABLE_HOLDING, 0xC000, ENCODING_FLOAT, SETUP},
        {"t1.lower_setpoint", TABLE_HOLDING, 49192, ENCODING_FLOAT, SERVICE},
        {"cold_water.remote_temperature", TABLE_HOLDING, 49228, ENCODING_FLOAT, WORK},
        {"flow6.cutoff", TABLE_HOLDING, 49346, ENCODING_FLOAT, SERVICE},
        {"t5.offset_1000", TABLE_HOLDING, 49454, ENCODING_FLOAT, SERVICE},
        {"access.level", TABLE_INPUT, 0x0000, ENCODING_U16, LEVEL_NONE},
        {"flow1.volume", TABLE_INPUT, 0x8004, ENCODING_U32_FLOAT, LEVEL_NONE},
        {"system4.heat", TABLE_INPUT, 32848, ENCODING_S32_FLOAT, LEVEL_NONE},
        {"t1.resistance", TABLE_INPUT, 0xC000, ENCODING_FLOAT, LEVEL_NONE},
        {"t1.value", TABLE_INPUT, 49172, ENCODING_FLOAT, LEVEL_NONE},
        {"system4.power", TABLE_INPUT, 49308, ENCODING_FLOAT, LEVEL_NONE},
        {"power.lost", TABLE_DISCRETE, 51, ENCODING_BIT, LEVEL_NONE},
        {"condition10.active", TABLE_DISCRETE, 79, ENCODING_BIT, LEVEL_NONE},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const struct param *found = param(rows[i].name);
        if (found->location.table != rows[i].table || found->location.address != rows[i].address ||
            found->format.encoding != rows[i].encoding || found->level != rows[i].level)
            fail_msg("%s differs from the document", rows[i].name);
    }
}

static bool covers(const struct param *owner, int number)
{
    const struct location *at = &owner->location;
    int address = number % 100000 - 1;
    enum table table = number > 400000   ? TABLE_HOLDING
                       : number > 300000 ? TABLE_INPUT
                                         : TABLE_DISCRETE;
    return at->table == table && address >= at->address && address < at->address + at->count;
}

static bool is_described(int number)
{
    for (size_t i = 0; i < model->param_count; i++)
        if (covers(&model->params[i], number))
            return true;
    for (size_t i = 0; i < model->command_count; i++)
        if (covers(&model->commands[i].target, number))
            return true;
    return false;
}

static bool is_unused(int number)
{
    static const int runs[][2] = {
        {400030, 400030}, {400058, 400059}, {400065, 400066}, {400085, 400090}, {400095, 400096},
        {400101, 400104}, {400111, 400115}, {400126, 400126}, {400149, 400150}, {400157, 400157},
        {400160, 400160}, {400181, 400181}, {400184, 400184}, {400201, 400201}, {416388, 416389},
        {416391, 416404}, {416407, 416407}, {416424, 416424}, {416426, 416436}, {416447, 416447},
        {432771, 432772}, {449183, 449192}, {449231, 449232}, {449289, 449290}, {449299, 449300},
        {449349, 449372}, {449393, 449394}, {449407, 449408}, {449425, 449426}, {300014, 300014},
        {300051, 300051}, {300059, 300059}, {316388, 316388}, {316420, 316420}, {316422, 316422},
        {316431, 316431}, {332853, 332854}, {332861, 332862}, {332865, 332866}, {349185, 349186},
        {349203, 349210}, {349311, 349312},
    };
    for (size_t i = 0; i < COUNT_OF(runs); i++)
        if (number >= runs[i][0] && number <= runs[i][1])
            return true;
    return false;
}

TEST(every_register_in_use_is_described_and_no_other)
{
    static const int bands[][2] = {
        {400001, 400202}, {416385, 416463}, {432769, 432806}, {449153, 449456}, {100001, 100080},
        {300001, 300088}, {316385, 316464}, {332769, 332906}, {349153, 349324},
    };
    for (size_t i = 0; i < COUNT_OF(bands); i++)
        for (int number = bands[i][0]; number <= bands[i][1]; number++)
            if (is_described(number) == is_unused(number))
                fail_msg("%d is %s", number, is_unused(number) ? "unused" : "not described");
}

TEST(fixed_limits_are_the_documents)
{
    static const struct {
        const char *name;
        double min, max;
    } rows[] = {
        {"rs485.address", 1, 247},
        {"rs485.reply_delay", 0, 255},
        {"display.contrast", 26, 38},
        {"archive.contract_day", 1, 28},
        {"processing.period", 2, 3600},
        {"t5.use", 0, 2},
        {"t5.sensor_type", 0, 5},
        {"t1.upper_setpoint", 0, 180},
        {"p4.height_correction", -0.2, 0.2},
        {"p1.quadratic", -0.001, 0.001},
        {"atmosphere.remote_pressure", 0, 0.20265},
        {"flow1.pulse_weight", 0.001, 1000000},
        {"system1.excess_factor", 1, 1.1},
        {"clock", 3600, 2145916799},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const char *name = rows[i].name;
        if (param(name)->min != rows[i].min || param(name)->max != rows[i].max ||
            !accepts(name, rows[i].min) || !accepts(name, rows[i].max))
            fail_msg("the limits of %s differ from the document", name);
    }
}

TEST(a_lower_setpoint_reaches_minus_50_unless_it_is_for_water)
{
    set("t2.use", 1);
    assert_true(accepts("t2.lower_setpoint", 0));
    assert_false(accepts("t2.lower_setpoint", -0.5));
    set("t2.use", 2);
    assert_true(accepts("t2.lower_setpoint", -50));
    assert_false(accepts("t2.lower_setpoint", -50.5));
    set("t2.use", 0);
    assert_true(accepts("t2.lower_setpoint", -50));
}

TEST(pressure_setpoints_lie_within_the_sensors_range)
{
    set("p3.range_min", 0.1);
    set("p3.range_max", 1.6);
    assert_true(accepts("p3.lower_setpoint", 0.1));
    assert_true(accepts("p3.upper_setpoint", 1.6));
    assert_false(accepts("p3.lower_setpoint", 0.09));
    assert_false(accepts("p3.upper_setpoint", 1.61));
    assert_true(accepts("p3.contract_value", 2.5));
    assert_true(param_list_has(&param("p3.range_max")->affects, param("p3.upper_setpoint")));
}

TEST(each_ports_lock_raises_only_its_own_level)
{
    for (int locked = 0; locked <= 1; locked++) {
        set_register(400197, (unsigned)locked);
        set_register(400007, (unsigned)!locked);
        assert_int_equal(param_level(param("rs485.baud"), state), locked ? SERVICE : WORK);
        assert_int_equal(param_level(param("rs485.byte_timeout"), state), locked ? SERVICE : WORK);
        assert_int_equal(param_level(param("rs232.address"), state), locked ? WORK : SERVICE);
        assert_int_equal(param_level(param("rs232.connection"), state), locked ? WORK : SERVICE);
    }
    set("rs485.baud", 1);
    assert_int_equal((int)values_eval(state, param("rs485.baud")->link_value).number, 2400);
}

/* A formula's fields are three bits each, so octal shows them: sign, hr, hs, Mr, Ms, template. */
TEST(heat_formulas_read_as_formulas)
{
    static const struct {
        unsigned word;
        const char *text;
    } rows[] = {
        {0010100, "Q = 0"},
        {0004051, "Q = M6·h5"},
        {0002022, "Q = M3·(h3 − hcw)"},
        {0010103, "Q = M1·(h1 − h2)"},
        {0010104, "Q = M1·h1 − M2·h2"},
        {0132324, "Q = M3·h3 + M4·h4"},
        {0010105, "Q = M1·(h1 − hcw) − M2·(h2 − hcw)"},
        {0041506, "Q = (M1 − M6)·h2"},
        {0100107, "Q = (M1 + M2)·(h1 − hcw)"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        set_register(416422, rows[i].word);
        assert_reads("system3.formula", rows[i].text);
    }
}

TEST(system_4_is_a_sum_or_leaks)
{
    set_register(416423, 0x0403);
    set_register(416425, 0x0A25);
    set_register(400202, 0x0001);
    set_register(400122, 3);
    assert_reads("system4.formula", "Q = Q1 + Q2 − Q3");
    set_register(400122, 4);
    assert_reads("system4.formula", "Q = M·(h2 − hcw)");
    assert_reads("system4.leak_mass_formula", "M = M1 + M3 + M6 − M2 − M4");
    set_register(400202, 0x000C);
    assert_reads("system4.formula", "Q = M·h5");
    set_register(416425, 0x0110);
    assert_reads("system4.leak_mass_formula", "M = M5 − M1");
    set_register(416425, 0);
    assert_reads("system4.leak_mass_formula", "M = 0");
}

TEST(conditions_read_as_comparisons)
{
    static const struct {
        unsigned word;
        double coefficient;
        const char *text;
    } rows[] = {
        {0x0A00, 3, "t1 < t2 + 3"},
        {0x0114, -5, "tcw >= -5"},
        {0x0051, 0.25, "Pcw <= 0.25"},
        {0x0546, 1.04, "Gm2 > Gm1·1.04"},
        {0x3AE6, 1, "Gm.sys4 <> Gm.sys2 + 1"},
        {0x008F, 0, "E4 = 0"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        set_register(416446, rows[i].word);
        set("condition10.coefficient", rows[i].coefficient);
        assert_reads("condition10.formula", rows[i].text);
    }
}

TEST(a_conditions_operands_must_exist_for_its_quantity)
{
    set_register(416437, 0x0014);
    assert_false(accepts("condition1.first", 6));
    assert_false(accepts("condition1.quantity", 1));
    assert_true(accepts("condition1.quantity", 2));
    set_register(416437, 0x0002);
    assert_true(accepts("condition1.first", 9));
    assert_true(accepts("condition1.second", 7));
    assert_false(accepts("condition1.second", 8));
}

TEST(a_season_starts_on_a_day_that_exists)
{
    set_register(416405, 0x051F);
    set_register(416406, 0x090F);
    assert_reads("cold_water.summer_start", "31 May");
    assert_reads("cold_water.winter_start", "15 September");
    assert_true(accepts("cold_water.summer_month", 7));
    assert_false(accepts("cold_water.summer_month", 6));
    assert_false(accepts("cold_water.summer_month", 8));
    assert_true(accepts("cold_water.winter_day", 30));
    assert_false(accepts("cold_water.winter_day", 31));
}

static double decode(const char *name, const char *hex)
{
    uint8_t bytes[8];
    assert_int_equal(from_hex(hex, bytes, sizeof bytes), param(name)->format.size);
    return codec_decode(&param(name)->format, bytes).number;
}

/* The first two were captured from a ТСРВ-025, which keeps its totals in the same way. */
TEST(totals_are_joined_without_losing_digits)
{
    assert_true(fabs(decode("flow1.volume", "00 00 17 B2 3F 52 8D 2A") - 6066.822) < 0.0005);
    assert_true(fabs(decode("system1.heat", "FF FF F2 71 BE 34 84 5E") + 3471.176) < 0.0005);
    assert_true(decode("flow6.mass", "3B 9A C9 FF 3E 00 00 00") == 999999999.125);
}

TEST(a_flow_is_trusted_by_its_own_bit)
{
    set("flow2.volume_flow", 5);
    set("flow2.mass_flow", 0);
    set("flow2.valid", 1);
    assert_int_equal(values_state(state, param("flow2.volume_flow")), STATE_GOOD);
    assert_int_equal(values_state(state, param("flow2.mass_flow")), STATE_INVALID);
}

TEST(archived_totals_go_round_after_nine_digits)
{
    const struct archive *hourly = model_archive(model, "hourly");
    const char *const names[] = {"flow1.volume", "flow6.mass", "system4.mass", "system1.heat"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_true(hourly->fields[model_param(hourly->layout, names[i])->index].wraps_at == 1e9);
}

TEST(the_link_may_be_reset_wherever_its_settings_may_be_written)
{
    const struct param *reset = &model_command(model, "reset-link")->target;
    set("rs485.write_lock", 0);
    set("rs232.write_lock", 0);
    assert_int_equal(param_level(reset, state), WORK);
    set("rs232.write_lock", 1);
    assert_int_equal(param_level(reset, state), SERVICE);
}

TEST(command_registers_cannot_be_set)
{
    static const struct {
        const char *name;
        int number, level;
        bool destructive, expert;
    } rows[] = {
        {"clear-archives", 400153, SERVICE, true, false},
        {"reset-settings", 400154, SERVICE, true, false},
        {"reset-totals", 400155, SERVICE, true, false},
        {"display-off", 400158, WORK, false, false},
        {"factory-reset", 400161, SETUP, true, false},
        {"load-firmware", 400162, SERVICE, true, true},
        {"restart", 400163, SERVICE, false, true},
    };
    assert_int_equal(model->command_count, COUNT_OF(rows) + 1); /* reset-link has no register */
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const struct command *command = model_command(model, rows[i].name);
        assert_non_null(command);
        assert_true(covers(&command->target, rows[i].number));
        assert_int_equal(command->target.level, rows[i].level);
        assert_int_equal(command->destructive, rows[i].destructive);
        assert_int_equal((command->target.tags & TAG_EXPERT) != 0, rows[i].expert);
        for (size_t k = 0; k < model->param_count; k++)
            if (covers(&model->params[k], rows[i].number))
                assert_int_equal(model->params[k].level, LEVEL_NONE);
    }
}

TEST(what_belongs_to_one_meter_is_tagged)
{
    assert_true(model->serial->tags & TAG_IDENTITY);
    assert_true(model->clock->tags & TAG_VOLATILE);
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *each = &model->params[i];
        const char *name = each->name;
        if (!(each->tags & TAG_EXPERT) != (strncmp(name, "debug.", 6) != 0) ||
            !(each->tags & TAG_LINK) != (strncmp(name, "rs", 2) != 0) ||
            (strstr(name, "_number") && !(each->tags & TAG_IDENTITY)) ||
            (strstr(name, ".remote_") && !(each->tags & TAG_VOLATILE)))
            fail_msg("%s has the wrong tags", name);
    }
}

TEST(every_parameter_has_a_label_and_help_in_both_languages)
{
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *each = &model->params[i];
        if (strcmp(each->label.ru, each->label.en) == 0 ||
            strcmp(each->help.ru, each->help.en) == 0)
            fail_msg("%s lacks a text", each->name);
    }
}

static void assert_parses(const struct param *owner, const char *text, double expected)
{
    struct error error;
    struct value value;
    assert_ok(param_parse(owner, state, text, &value, &error), error);
    if (value.number != expected)
        fail_msg("\"%s\" gives %s the value %g", text, owner->name, value.number);
}

TEST(every_label_of_a_choice_or_flag_can_be_typed)
{
    assert_parses(param("t1.sensor_type"), "500п", 3);
    set_register(416437, 0x0002);
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *each = &model->params[i];
        if (each->kind != KIND_CHOICE && each->kind != KIND_FLAGS)
            continue;
        const struct choice_list *list = param_choices(each, state);
        for (size_t k = 0; k < list->count; k++) {
            const struct choice *choice = &list->items[k];
            double number = (double)(each->kind == KIND_FLAGS ? 1L << choice->code : choice->code);
            assert_parses(each, choice->label.ru, number);
            assert_parses(each, choice->label.en, number);
        }
    }
}

TEST(meanings_follow_the_language)
{
    set_register(416405, 0x0501);
    set_register(416420, 0010105);
    process_set_language("ru");
    struct value date = values_get(state, param("cold_water.summer_start"));
    struct value formula = values_get(state, param("system1.formula"));
    process_set_language("en");
    assert_string_equal(date.text, "01.05");
    assert_string_equal(formula.text, "Q = M1·(h1 − hхв) − M2·(h2 − hхв)");
}

TEST(the_form_places_every_ordinary_parameter)
{
    struct error error;
    struct form *form = NULL;
    assert_ok(form_load(&form, model, false, &error), error);
    assert_string_equal(form->pages[0].name, "overview");
    /* Generated pages would come after the form's own last one. */
    assert_string_equal(form->pages[form->page_count - 1].name, "diagnostics");
    for (size_t i = 0; i < model->param_count; i++) {
        size_t page = 0;
        size_t row = 0;
        bool placed = form_locate(form, &model->params[i], &page, &row) && page > 0;
        if (placed == ((model->params[i].tags & TAG_EXPERT) != 0))
            fail_msg("%s is %s", model->params[i].name, placed ? "shown" : "on no page");
    }
    form_free(form);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parameters_stand_where_the_document_puts_them),
        cmocka_unit_test(every_register_in_use_is_described_and_no_other),
        cmocka_unit_test(fixed_limits_are_the_documents),
        cmocka_unit_test(a_lower_setpoint_reaches_minus_50_unless_it_is_for_water),
        cmocka_unit_test(pressure_setpoints_lie_within_the_sensors_range),
        cmocka_unit_test(each_ports_lock_raises_only_its_own_level),
        cmocka_unit_test(heat_formulas_read_as_formulas),
        cmocka_unit_test(system_4_is_a_sum_or_leaks),
        cmocka_unit_test(conditions_read_as_comparisons),
        cmocka_unit_test(a_conditions_operands_must_exist_for_its_quantity),
        cmocka_unit_test(a_season_starts_on_a_day_that_exists),
        cmocka_unit_test(totals_are_joined_without_losing_digits),
        cmocka_unit_test(a_flow_is_trusted_by_its_own_bit),
        cmocka_unit_test(archived_totals_go_round_after_nine_digits),
        cmocka_unit_test(the_link_may_be_reset_wherever_its_settings_may_be_written),
        cmocka_unit_test(command_registers_cannot_be_set),
        cmocka_unit_test(what_belongs_to_one_meter_is_tagged),
        cmocka_unit_test(every_parameter_has_a_label_and_help_in_both_languages),
        cmocka_unit_test(every_label_of_a_choice_or_flag_can_be_typed),
        cmocka_unit_test(meanings_follow_the_language),
        cmocka_unit_test(the_form_places_every_ordinary_parameter),
    };
    return cmocka_run_group_tests(tests, load_model, free_model);
}
