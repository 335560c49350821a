/* What `check` may conclude from, and the shipped rules' fields. */
#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>

#include "job/check/check.h"
#include "model/form/form.h"
#include "store/history.h"
#include "support/rig.h"
#include "support/sample_model.h"
#include "util/walltime.h"

static void check_rules(const struct model_info *info, const char *firmware)
{
    struct error error;
    struct model *model;
    struct form *form;
    struct rules *rules;
    size_t page, row;
    assert_ok(model_load(&model, info->path, firmware, &error), error);
    assert_ok(form_load(&form, model, false, &error), error);
    assert_ok(rules_load(&rules, model, &error), error);
    assert_true(rules->count > 0);
    for (size_t i = 0; i < rules->count; i++) {
        const struct rule *rule = &rules->items[i];
        if (!*rule->why.en || !*rule->why.ru || !rule->fields.count ||
            !form_locate(form, rule->fields.items[0], &page, &row))
            fail_msg("%s: %s has no reason, or no field to go to", info->name, rule->id);
    }
    rules_free(rules);
    form_free(form);
    model_free(model);
}

TEST(every_shipped_rule_says_why_and_leads_to_a_field)
{
    struct catalog *catalog = catalog_load();
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        const struct model_info *info = catalog_at(catalog, i);
        check_rules(info, NULL);
        for (size_t k = 0; k < info->firmware_count; k++)
            check_rules(info, info->firmwares[k]);
    }
    catalog_free(catalog);
}

/* " a b ": the ids of what is found on that meter after those orders. The caller frees it. */
static char *find(const char *spec, const char *orders, size_t *errors)
{
    struct rig *rig = rig_new(spec);
    struct error error;
    struct session *session;
    struct check_result result = {0};
    struct strbuf ids = {0};
    char order[128];
    for (int used; sscanf(orders, "%127s%n", order, &used) == 1; orders += used)
        rig_order(rig, order);
    assert_ok(session_open(&session, &rig->env, &TARGET_ANY, &error), error);
    assert_ok(check_meter(session, &result, &error), error);
    for (size_t i = 0; i < result.count; i++)
        strbuf_printf(&ids, " %s ", result.findings[i].id);
    *errors = result.errors;
    check_result_free(&result);
    session_close(session);
    rig_free(rig);
    return strbuf_take(&ids);
}

static bool lists(const char *ids, const char *id)
{
    char word[128];
    snprintf(word, sizeof word, " %s ", id);
    return strstr(ids, word) != NULL;
}

TEST(each_model_has_a_correct_meter_and_one_with_mistakes)
{
    static const char *const models[][4] = {
        {"tsrv-043", "t3.sensor_type", "system2.flow3_off", "t1.contract_value"},
        {"tsrv-033", "t3.nominal_resistance", "term1.swapped.t1.t2", "term2.flow3_off"},
        {"tv7", "system1.swapped", "pipe1.limits", "pipe2.pulse_weight"},
        {"ivk-102", "flow2.limits", "flow1.pulse_rate", "p1.current"},
        {"tsr-010", "metering.mode", "system1.swapped", "system1.pair_types"},
        {"tsrv-010m", "t1.sensor_type", "t4.off", "flow1.pulse_rate.input1"},
        {"ersv", "pulse.overrun", "flow1.cutoffs", "access.level"},
        {"vist-hc", "system1.swapped.t1.t2", "system1.errors", "system1.makeup_temperature"},
        {"trim", "input.slope", "control.setpoint", "clock"},
    };
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        char spec[64];
        size_t errors;
        free(find(models[i][0], "", &errors));
        assert_int_equal(errors, 0);
        snprintf(spec, sizeof spec, "%s:mistakes", models[i][0]);
        char *ids = find(spec, "", &errors);
        for (size_t k = 1; k < COUNT_OF(*models); k++)
            if (!errors || !lists(ids, models[i][k]))
                fail_msg("%s: no %s in%s", spec, models[i][k], ids);
        free(ids);
    }
}

TEST(a_rule_fires_only_on_what_it_can_trust)
{
    /* That composition of the ВИС.Т makes t1 a constant. */
    static const struct {
        const char *model, *orders, *wanted, *unwanted;
    } cases[] = {
        {"tsrv-043", "t1.measured=40", "system1.swapped.t1.t2", NULL},
        {"tsrv-043", "t1.measured=48.3 t2.measured=48.5", NULL, "system1.swapped.t1.t2"},
        {"tsrv-043", "t1.resistance=5000 t1.state=4", "t1.fault", "t1.sensor_type"},
        {"tsrv-043", "t1.pressure_source=0", "system1.h1_off", NULL},
        {"tsrv-043", "system1.return_enthalpy=0", "system1.same_sensor", NULL},
        {"tsrv-043", "p1.contract_value=2", "p1.contract_value", NULL},
        {"tsrv-043", "flow1.pulse_weight=2.5 flow1.max_frequency=1", NULL, "flow1.pulse_rate"},
        {"tsrv-043", "p1.current=21", "p1.current", NULL},
        {"tsrv-043", "level=setup", "access.level", NULL},
        {"tsrv-033", "system1.first_term=0", "term1.not_archived", NULL},
        {"tsrv-033", "term1.enthalpy_b=1", "term1.always_zero", NULL},
        {"tsrv-033", "heat.summer_formulas=1 t1.measured=40", "heat.summer_formulas",
         "term1.swapped.t1.t2"},
        {"ivk-102", "p1.range_max=16", "p1.range_unit", NULL},
        {"ivk-102", "device.faults=1", "device.faults", NULL},
        {"tsr-010", "t1.use=0 t1.contract_value=20", "t1.off", "system1.swapped"},
        {"tsr-010", "t1.value=40 device.faults=4", "device.faults", "system1.swapped"},
        {"tsrv-010m", "t1.value=40", "system1.swapped", NULL},
        {"tsrv-010m", "t1.source=0 t1.contract_value=20", NULL, "system1.swapped"},
        {"tsrv-010m", "t1.value=40 pipe1.faults=2", "pipe1.faults", "system1.swapped"},
        {"tsrv-010m", "p1.current=2", "p1.current", NULL},
        {"tsrv-010m", "flow1.contract_mass_flow=50", "flow1.contract_value", NULL},
        {"ersv", "device.faults=1", "device.failure", NULL},
        {"ersv", "current.min=20 current.max=4", "current.range", NULL},
        {"vist-hc", "system1.t1.value=40 system1.errors=4", "system1.errors",
         "system1.swapped.t1.t2"},
        {"vist-hc", "system1.t1.value=40 system1.composition=1446778655", NULL,
         "system1.swapped.t1.t2"},
        {"vist-hc", "system1.t2.sensor_type=0", "system1.pair_types.t1.t2", NULL},
        {"vist-hc", "system1.flow2.mass_flow=9", "system1.mass_balance", NULL},
        {"vist-hc", "system1.flow2.mass_flow=9 system1.errors=256", NULL, "system1.mass_balance"},
        {"tsr-010", "t2.sensor_type=6", "t2.r0", "t1.r0"},
        {"tsr-010", "t1.r0=499.2", NULL, "t1.r0"},
        {"tsr-010", "t2.sensor_type=11 t2.r0=46", NULL, "t2.r0"},
        {"tsr-010", "t2.sensor_type=6 t2.use=0", NULL, "t2.r0"},
        {"trim", "relay3.setpoint=751", "relay3.setpoint", NULL},
        {"trim", "relay3.setpoint=751 relay3.mode=3", NULL, "relay3.setpoint"},
        {"trim", "input.sensor_type=2", "control.setpoint", NULL},
        {"trim", "input.sensor_type=2 scale.enabled=1", "program1.step2.value", "control.setpoint"},
        {"trim", "program1.step4.value=800 program1.step5.value=800", "program1.step4.value",
         "program1.step5.value"},
        {"trim", "input.sensor_type=9", "program2.step1.value", "program3.step1.value"},
        {"trim", "", "program2.idle", "program3.idle"},
        {"trim", "control.source=1", NULL, "program1.idle"},
        {"trim", "control.source=1 control.law=0", "program1.idle", NULL},
        {"trim", "input.sensor_type=7 input.value=9000", "input.range", NULL},
        {"trim", "input.sensor_type=7 input.value=9000 device.faults=1", "device.faults",
         "input.range"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        size_t errors;
        char *ids = find(cases[i].model, cases[i].orders, &errors);
        if ((cases[i].wanted && !lists(ids, cases[i].wanted)) ||
            (cases[i].unwanted && lists(ids, cases[i].unwanted)))
            fail_msg("%s with %s gave%s", cases[i].model, cases[i].orders, ids);
        free(ids);
    }
}

static size_t count_errors(void)
{
    struct error error;
    struct check_result result = {0};
    assert_ok(check_settings(sample_values(), &result, &error), error);
    size_t errors = result.errors;
    check_result_free(&result);
    return errors;
}

TEST(an_invalid_or_stale_value_decides_nothing)
{
    scratch_file("config/meterconf/devices/checks/sample.ini",
                 "[checks]\nformat = 1\n[rule high]\nwhen = twice > 10\nseen = High.\n");
    sample_load("[param a]\nregister = 400001\ntype = u16\nlevel = work\n"
                "[param sound]\nregister = 400002\ntype = u16\nlevel = work\n"
                "[param twice]\nvalue = 2 * a\nvalid = sound\n",
                NULL);
    sample_set("a", 6);
    sample_set("sound", 1);
    assert_int_equal(count_errors(), 1);
    sample_set("sound", 0);
    assert_int_equal(count_errors(), 0);
    sample_set("sound", 1);
    values_mark_stale(sample_values(), sample_param("a"));
    assert_int_equal(count_errors(), 0);
}

/* The meter's counter of measurements stands still, so it has not measured since. */
static bool judges_readings_after(size_t value_count)
{
    struct rig *rig = rig_new("tsrv-043");
    struct error error;
    struct session *session;
    struct check_result result = {0};
    struct history_entry *entries = mem_alloc(value_count, sizeof *entries);
    rig_order(rig, "processing.count=7");
    assert_ok(session_open(&session, &rig->env, &TARGET_ANY, &error), error);
    for (size_t i = 0; i < value_count; i++)
        entries[i] = (struct history_entry){.time = (int64_t)zone_now(NULL) - 100,
                                            .action = "apply",
                                            .meter = session_key(session),
                                            .name = "t1.use",
                                            .ref = "",
                                            .outcome = OUTCOME_VERIFIED,
                                            .note = ""};
    assert_ok(history_begin(rig->env.store, entries, value_count, &error), error);
    assert_ok(check_meter(session, &result, &error), error);
    bool judged = !result.without_readings;
    check_result_free(&result);
    free(entries);
    session_close(session);
    rig_free(rig);
    return judged;
}

TEST(a_long_set_that_began_a_while_ago_may_have_just_ended)
{
    assert_true(judges_readings_after(1));
    assert_false(judges_readings_after(300));
}

int main(void)
{
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_shipped_rule_says_why_and_leads_to_a_field),
        cmocka_unit_test(each_model_has_a_correct_meter_and_one_with_mistakes),
        cmocka_unit_test(a_rule_fires_only_on_what_it_can_trust),
        cmocka_unit_test(an_invalid_or_stale_value_decides_nothing),
        cmocka_unit_test(a_long_set_that_began_a_while_ago_may_have_just_ended),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
