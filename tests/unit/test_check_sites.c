/* `check` calls no sound site an error, and finds the mistakes that change the bill. */
#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>

#include "job/check/check.h"
#include "support/rig.h"

#define SUMMER "flow1.measured=0 flow2.measured=0 t1.measured=21.2 t2.measured=22.0"

/* `found` lists every finding but the access mode's, with ! before an error. */
static const struct site {
    const char *model, *orders, *found;
} sites[] = {
    {"tsrv-043", SUMMER, ""},
    {"tsrv-043", "flow1.measured=0 flow2.measured=0 t1.measured=18 t2.measured=25", ""},
    {"tsrv-043", SUMMER " system1.situation3.active=1", "system1.at_rest"},
    {"tsrv-043", "system1.situation3.active=1", "!system1.situation3.active"},
    {"tsrv-043", "t1.measured=46 t2.measured=48", "system1.low_difference"},
    {"tsrv-043", "t1.measured=46 t2.measured=48 system1.min_temperature_difference=1",
     "!system1.swapped.t1.t2"},
    {"tsrv-043", SUMMER " p1.current=3.97 p1.state=2 p1.on_fault=0",
     "system1.at_rest p1.no_pressure"},
    {"tsrv-043", SUMMER " p1.measured=-0.002", "p1.low"},
    {"tsrv-043", SUMMER " p1.current=0 p1.state=2", "!p1.current !p1.fault"},
    {"tsrv-043", "flow1.volume_flow=12.4", "system1.mass_balance.flow2"},
    {"tsrv-043", "system1.template=5 system1.type=3 flow1.volume_flow=12.4", ""},
    {"tsrv-043", "system1.template=5 system1.type=3 flow2.volume_flow=12.4",
     "system1.mass_balance.flow2"},
    {"tsrv-043", "flow1.cutoff=40", "!flow1.cutoff system1.mass_balance.flow2"},
    {"tsrv-043", "system1.template=7 system1.return_mass=M1", "!system1.same_mass"},
    {"tsrv-043", "system1.template=5 system1.return_mass=M1", ""},
    {"tsrv-043", "system1.template=0", "!system1.no_formula"},
    {"tsrv-043", "cold_water.temperature_source=t1", "!system1.cold_water"},
    {"tsrv-043", "cold_water.temperature_source=t5", ""},
    {"tsrv-043", "flow1.density_source=t2", "system1.flow1.density"},
    {"tsrv-043", "flow1.density_source=t2 flow2.use=0", ""},
    {"tsrv-043", "system1.supply_mass=M2", ""},
    {"tv7", "flow1.volume_flow=0 flow1.mass_flow=0 flow2.mass_flow=0 t1.value=18 t2.value=25", ""},
    {"tv7", "t1.value=40", "!system1.swapped"},
    {"tv7", "flow1.mass_flow=12.4", "system1.mass_balance"},
    {"tv7", "flow4.mass_flow=12.4", ""},
    {"tv7", "system1.scheme=0 system2.scheme=0", "!no_scheme"},
    {"ivk-102", "p1.current=3.98", "p1.current_edge"},
    {"ivk-102", "p1.current=2.5", "!p1.current"},
    {"tsrv-010m", SUMMER, "systems.situations"},
    {"tsrv-010m", "flow1.measured=0 flow2.measured=0 t1.measured=18 t2.measured=25",
     "systems.situations"},
    {"tsrv-010m", "t1.measured=46 t2.measured=48", ""},
    {"tsrv-010m", "t1.measured=46 t2.measured=48 situation12.setpoint=1",
     "!systems.situations !system1.swapped"},
    {"tsrv-010m", "p1.current=3.7", ""},
    {"tsrv-010m", "p1.current=3.7 p1.lower_margin=1", "!p1.current"},
    {"tsrv-010m", "flow4.unit=0", ""},
    {"tsrv-010m", "flow2.measured=12.4", "system1.mass_balance"},
    {"tsrv-010m", "flow1.measured=12.4", "system1.mass_loss"},
    {"tsrv-010m", "flow1.measured=7.4", ""},
    {"tsrv-010m", "p4.use=Temperature p4.temperature_max=1.6", "!p4.scale"},
    {"tsrv-010m", "flow2.unit=0", "system1.mixed_units"},
    {"tsr-010", "flow1.mass_flow=0 flow2.mass_flow=0 t1.value=18 t2.value=25", ""},
    {"tsr-010", "flow4.unit=0", ""},
    {"tsr-010", "flow2.mass_flow=12", "system1.mass_balance"},
    {"tsr-010", "flow1.mass_flow=12", "system1.mass_loss"},
    {"tsrv-033", "flow1.volume_flow=0 flow2.volume_flow=0 t1.measured=18 t2.measured=25", ""},
    {"tsrv-033", "flow1.volume_flow=12.4", "term1.mass_balance.flow1.flow2"},
    {"tsrv-033", "term1.template=4 term1.mass_b=1 term1.enthalpy_b=1", "!term1.always_zero"},
    {"tsrv-033", "term1.template=0", "!heat.no_formula"},
    {"ersv", "flow1.cutoff_rising=20", "flow1.cutoff"},
    {"tsr-010", "flow2.unit=0", "system1.mixed_units"},
    {"vist-hc",
     "system1.flow1.volume_flow=0 system1.flow2.volume_flow=0 system1.t1.value=18 "
     "system1.t2.value=25 system1.errors=50331648",
     "system1.errors"},
    {"vist-hc", "system1.errors=16777216", "!system1.errors"},
    {"vist-hc", "system1.errors=257", "system1.errors"},
    {"vist-hc", "system1.errors=257 system1.halting_errors=1", "!system1.errors"},
    {"vist-hc", "system1.errors=32", "!system1.errors"},
    {"vist-hc", "system1.formula_temperature3=0", "!system1.errors !system1.formula.cold_water"},
    {"vist-hc", "system1.makeup_temperature=18", ""},
    {"vist-hc", "system1.template=0 system1.flow1.mass_flow=12", "system1.mass_loss"},
    {"vkt-7:two", "", ""},
    {"vkt-7", "system1.flow*.volume_flow=0 system1.t1.value=18 system1.t2.value=25",
     "system1.fault system1.abnormal"},
    {"vkt-7", "system1.t1.value=18", "!system1.swapped system1.fault system1.abnormal"},
    {"vkt-7", "system1.t1.value=50 system1.t2.value=49",
     "system1.low_difference system1.fault system1.abnormal"},
    {"vkt-7", "system1.out_of_range=t2", "!system1.out_of_range system1.fault"},
    {"vkt-7", "system1.flow1.volume_flow=12.4", "system1.mass_loss"},
    {"vkt-7", "system1.flow2.volume_flow=12.4", "system1.mass_balance"},
    {"vkt-7", "system1.flow1.volume_flow=0", "!system1.no_supply_flow"},
    {"vkt-7", "system1.p2.value=8", "system1.pressures"},
    {"vkt-7", "system1.scheme=0", "!no_scheme"},
    {"vkt-7", "serial_number=00000000", "subscriber_number"},
};

static bool is_judged_rightly(const struct site *site)
{
    struct rig *rig = rig_new(site->model);
    struct error error;
    struct session *session;
    struct check_result result = {0};
    struct strbuf found = {0};
    char order[128];
    const char *orders = site->orders;
    for (int used; sscanf(orders, "%127s%n", order, &used) == 1; orders += used)
        rig_order(rig, order);
    assert_ok(session_open(&session, &rig->env, &TARGET_ANY, &error), error);
    assert_ok(check_meter(session, &result, &error), error);
    for (size_t i = 0; i < result.count; i++)
        if (strcmp(result.findings[i].id, "access.level") != 0)
            strbuf_printf(&found, "%s%s%s", found.length ? " " : "", i < result.errors ? "!" : "",
                          result.findings[i].id);
    bool right = strcmp(strbuf_text(&found), site->found) == 0;
    if (!right)
        print_error("%s with %s gave: %s\n", site->model, site->orders, strbuf_text(&found));
    strbuf_free(&found);
    check_result_free(&result);
    session_close(session);
    rig_free(rig);
    return right;
}

TEST(each_site_gets_its_findings_and_no_others)
{
    size_t wrong = 0;
    for (size_t i = 0; i < COUNT_OF(sites); i++)
        wrong += !is_judged_rightly(&sites[i]);
    assert_int_equal(wrong, 0);
}

int main(void)
{
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_site_gets_its_findings_and_no_others)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
