/* What the diagnosis says of each fault: its time, its cause and its effect. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/months.h"
#include "support/testing.h"

#define HOUR INT64_C(3600)
#define DAY INT64_C(86400)
#define START INT64_C(1793491200) /* 2026-11-01 */
#define FROM (START + 9 * DAY + 7 * HOUR)
#define TO (START + 15 * DAY + 19 * HOUR)
#define FIRST ((FROM - START) / HOUR)
#define END ((TO - START) / HOUR)

static struct heat_system rows;
static struct diagnosis diagnosis;
static char *message;

static int clear(void **state)
{
    (void)state;
    free(rows.rows);
    free(message);
    diagnosis_free(&diagnosis);
    rows.rows = NULL;
    message = NULL;
    return 0;
}

static void lay_out(struct month month)
{
    clear(NULL);
    month.start = month.start ? month.start : START;
    month.size = month.size > 0 ? month.size : 1;
    rows = month_rows(&month);
}

static void lay_out_fault(struct month month, enum building_trouble trouble, double factor)
{
    month_plant(&month, trouble, FROM, TO, factor);
    lay_out(month);
}

static double counted_heat(void)
{
    double heat = 0;
    for (size_t i = 0; i < rows.count; i++)
        heat += rows.rows[i].value[HEAT_GJ];
    return heat;
}

/* The ids of the episodes, in order. */
static const char *found_with(const struct setting_change *changes, size_t count)
{
    static char ids[256];
    diagnosis_free(&diagnosis);
    diagnosis_make(&diagnosis, &rows, 1, changes, count);
    *ids = '\0';
    for (size_t i = 0; i < diagnosis.count; i++)
        snprintf(ids + strlen(ids), sizeof ids - strlen(ids), "%s%s", i ? " " : "",
                 episode_id(diagnosis.episodes[i].kind));
    free(message);
    message = diagnosis.count ? episode_message(&diagnosis.episodes[diagnosis.count - 1]) : NULL;
    return ids;
}

static const char *found(void)
{
    return found_with(NULL, 0);
}

TEST(each_fault_is_named_once_to_the_hour_with_its_cause_and_effect)
{
    static const struct {
        enum building_trouble trouble;
        enum gravity gravity;
        double factor;
        const char *id, *words;
        double effect_error; /* a share; 0 if no effect is told */
    } faults[] = {
        {TROUBLE_SUPPLY_FLOW, GRAVITY_ERROR, 2.5, "imbalance", "a steady 2.5", 0.01},
        {TROUBLE_SUPPLY_FLOW, GRAVITY_WARNING, 1.08, "imbalance", "supply that changed", 0.05},
        {TROUBLE_RETURN_FLOW, GRAVITY_ERROR, 0, "imbalance", "gives no pulses", 0.01},
        {TROUBLE_SWAPPED, GRAVITY_ERROR, 0, "swapped-sensors", "each other's pockets", 0.01},
        {TROUBLE_BYPASS, GRAVITY_WARNING, 0, "low-difference", "at least 3 °C", 0},
        {TROUBLE_STUCK_SUPPLY, GRAVITY_ERROR, 0, "stuck-sensor", "The supply stands at", 0},
        {TROUBLE_STUCK_RETURN, GRAVITY_ERROR, 0, "stuck-sensor", "The return stands at", 0},
        {TROUBLE_HEAT, GRAVITY_ERROR, 1.05, "heat-mismatch", "M1·(h1 − h2)", 0.03},
        {TROUBLE_HEAT, GRAVITY_ERROR, 1 / GJ_PER_GCAL, "heat-mismatch", "another unit", 0.01},
        {TROUBLE_BOTH_FLOWS, GRAVITY_ERROR, 2, "step", "changed 2 times", 0.05},
        {TROUBLE_BOTH_FLOWS, GRAVITY_ERROR, 0.1, "step", "The heat fell", 0.05},
        {TROUBLE_BOTH_FLOWS, GRAVITY_ERROR, 0, "step", "give no pulses", 0.25},
        {TROUBLE_FAILED, GRAVITY_ERROR, 0, "stopped", "a sensor failed", 0.25},
        {TROUBLE_UNPOWERED, GRAVITY_ERROR, 0, "stopped", "156.0 h. Likely cause: it had no", 0.25},
    };
    lay_out((struct month){0});
    assert_string_equal(found(), "");
    assert_int_equal(diagnosis.limits.length, 0);
    double sound = counted_heat();
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        lay_out_fault((struct month){0}, faults[i].trouble, faults[i].factor);
        assert_string_equal(found(), faults[i].id);
        const struct episode *episode = diagnosis.episodes;
        double effect = counted_heat() - sound;
        assert_contains(message, faults[i].words);
        assert_int_equal(episode->gravity, faults[i].gravity);
        assert_true(llabs(episode->start - FROM) <= HOUR && llabs(episode->end - TO) <= HOUR);
        assert_false(episode->lasts);
        if (faults[i].effect_error == 0
                ? !isnan(episode->effect_gj)
                : !(fabs(episode->effect_gj - effect) <= faults[i].effect_error * fabs(effect)))
            fail_msg("%s\nThe true effect is %.1f Gcal", message, effect / GJ_PER_GCAL);
    }
}

TEST(sound_sites_are_quiet_all_year)
{
    for (int kind = 0; kind < 4; kind++) {
        lay_out((struct month){
            .building = {.seasons = true, .throttled = kind == 1, .draw_off = kind == 2 ? 0.8 : 0},
            .days = 365,
            .formula = kind == 2 ? FORMULA_OPEN : FORMULA_SUPPLY,
            .daily = kind == 3,
            .means_by_time = true,
            .coarse = kind % 2,
            .from_file = kind >= 2});
        assert_string_equal(found(), "");
    }
}

TEST(a_step_behind_a_regulator_is_found_at_its_start_in_changing_weather)
{
    static const struct {
        uint32_t seed;
        int64_t from_h, to_h;
        double factor;
    } steps[] = {{1000373, 280, 504, 2}, {1000805, 76, 316, 0.4}, {1000989, 319, 454, 2}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        struct month month = month_of_seed(steps[i].seed, true);
        int64_t from = month.start + steps[i].from_h * HOUR;
        int64_t to = month.start + steps[i].to_h * HOUR;
        month_plant(&month, TROUBLE_BOTH_FLOWS, from, to, steps[i].factor);
        lay_out(month);
        assert_string_equal(found(), "step");
        assert_true(llabs(diagnosis.episodes->start - from) <= DAY);
        assert_true(llabs(diagnosis.episodes->end - to) <= DAY);
        assert_true((diagnosis.episodes->effect_gj > 0) == (steps[i].factor > 1));
    }
}

TEST(the_seasons_ends_are_no_step_in_an_open_system)
{
    static const uint32_t seeds[] = {1000093, 1000391, 1001562, 1003218};
    for (size_t i = 0; i < COUNT_OF(seeds); i++) {
        lay_out(month_of_seed(seeds[i], false));
        assert_string_equal(found(), "");
    }
}

TEST(days_tell_a_stuck_supply_from_a_regulated_one)
{
    struct month month = month_of_seed(1000019, true); /* the return moves by under 2 °C */
    month_plant(&month, TROUBLE_STUCK_SUPPLY, month.start + 11 * DAY + 10 * HOUR,
                month.start + 22 * DAY, 0);
    lay_out(month);
    assert_string_equal(found(), "stuck-sensor");
    lay_out(month_of_seed(1000604, false)); /* a week at 70.0 °C */
    assert_string_equal(found(), "");
}

TEST(a_meter_that_rests_in_summer_has_not_stopped)
{
    lay_out((struct month){.building.seasons = true, .start = START - 120 * DAY});
    for (size_t i = 0; i < rows.count; i++)
        rows.rows[i].value[WORK_H] = 0;
    assert_string_equal(found(), "");
    rows.rows[5].value[NO_POWER_H] = 1;
    assert_string_equal(found(), "stopped");
}

TEST(time_that_is_neither_work_nor_idle_was_not_counted)
{
    lay_out((struct month){0});
    rows.rows[5].value[WORK_H] = rows.rows[5].value[IDLE_H] = 0;
    assert_string_equal(found(), "stopped");
    rows.rows[5].codes = 1U << CODE_CLOCK;
    assert_string_equal(found(), "");
}

TEST(an_odd_hour_is_no_imbalance_and_the_meters_own_limit_holds)
{
    lay_out((struct month){0});
    rows.rows[100].value[M2_T] *= 0.7;
    assert_string_equal(found(), "");
    lay_out_fault((struct month){0}, TROUBLE_RETURN_FLOW, 0.93);
    assert_string_equal(found(), "imbalance");
    rows.imbalance_limit = 1.1;
    assert_string_equal(found(), "");
}

TEST(rows_alone_tell_an_open_system_from_a_faulty_closed_one)
{
    struct month month = {.from_file = true, .formula = FORMULA_OPEN, .building.draw_off = 0.7};
    lay_out(month);
    assert_string_equal(found(), "");
    lay_out_fault(month, TROUBLE_RETURN_FLOW, 1.5);
    assert_string_equal(found(), "imbalance");

    month = (struct month){.from_file = true};
    month_plant(&month, TROUBLE_RETURN_FLOW, 0, INT64_MAX, 0.9);
    lay_out(month);
    assert_string_equal(found(), "imbalance");
    assert_contains(message, "It lasts to the last record.");
}

TEST(another_formula_is_named_and_an_unknown_one_is_allowed_for)
{
    lay_out((struct month){.formula = FORMULA_OPEN, .building.draw_off = 0.7});
    rows.formula = FORMULA_SUPPLY;
    assert_string_equal(found(), "heat-mismatch");
    assert_contains(message, "another formula, M1·(h1 − hc) − M2·(h2 − hc)");

    struct month month = {.from_file = true};
    month_plant(&month, TROUBLE_HEAT, 0, INT64_MAX, 1.3);
    lay_out(month);
    assert_string_equal(found(), "heat-mismatch");
    assert_int_equal(diagnosis.episodes->gravity, GRAVITY_WARNING);
}

TEST(heat_that_stands_still_is_a_stop_where_no_time_is_kept)
{
    lay_out((struct month){.from_file = true});
    for (size_t i = 0; i < rows.count; i++) {
        rows.rows[i].value[WORK_H] = NAN;
        rows.rows[i].value[HEAT_GJ] *= i < FIRST || i >= END;
    }
    assert_string_equal(found(), "stopped");
}

TEST(missing_records_are_a_gap_or_a_stop_as_the_counters_tell)
{
    lay_out((struct month){.gap_from = FROM, .gap_to = TO});
    assert_string_equal(found(), "gap");
    assert_true(isnan(diagnosis.episodes->effect_gj));
    struct heat_row *next = &rows.rows[END];
    next->since = FROM;
    next->value[WORK_H] = (double)(next->end - FROM) / HOUR;
    assert_string_equal(found(), "gap");
    assert_contains(message, "The counters ran on");
    next->value[WORK_H] = 1;
    assert_string_equal(found(), "stopped");
    assert_true(diagnosis.episodes->start == FROM && diagnosis.episodes->end == TO);
}

TEST(two_episodes_days_apart_stay_two)
{
    struct month month = {0};
    month_plant(&month, TROUBLE_SUPPLY_FLOW, START + DAY, START + 5 * DAY, 10);
    month_plant(&month, TROUBLE_SUPPLY_FLOW, START + 8 * DAY, START + 9 * DAY, 1.1);
    lay_out(month);
    assert_string_equal(found(), "imbalance imbalance");
}

TEST(a_change_is_named_in_the_episode_that_follows_it)
{
    const struct setting_change changes[] = {
        {START - DAY, START - DAY, "Earlier: 1 → 2"},
        {START + 2 * DAY, START + 2 * DAY, "Harmless: 1 → 2"},
        {FROM - 600, FROM - 600, "Weight 1: 1 → 2.5"},
        {FROM - 540, FROM - 540, "Weight 2: 1 → 2.5"},
    };
    lay_out_fault((struct month){0}, TROUBLE_BOTH_FLOWS, 2.5);
    assert_string_equal(found_with(changes, 4), "setting-changed setting-changed step");
    assert_int_equal(diagnosis.episodes[0].gravity, GRAVITY_INFO);
    assert_int_equal(diagnosis.episodes[1].gravity, GRAVITY_WARNING);
    assert_contains(message, "just before it: Weight 1: 1 → 2.5; Weight 2: 1 → 2.5.");

    const struct setting_change between_reads = {START + DAY, START + 40 * DAY, "Weight: 1 → 2"};
    assert_string_equal(found_with(&between_reads, 1), "setting-changed step");
    assert_contains(message, "Weight: 1 → 2");
}

TEST(what_cannot_be_tested_is_said)
{
    lay_out((struct month){.from_file = true});
    for (size_t i = 0; i < rows.count; i++)
        rows.rows[i].value[M2_T] = rows.rows[i].value[HEAT_GJ] = NAN;
    assert_string_equal(found(), "");
    assert_contains(strbuf_text(&diagnosis.limits),
                    ": Mass imbalance, Heat mismatch, Step in the heat.");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_fault_is_named_once_to_the_hour_with_its_cause_and_effect),
        cmocka_unit_test(sound_sites_are_quiet_all_year),
        cmocka_unit_test(a_step_behind_a_regulator_is_found_at_its_start_in_changing_weather),
        cmocka_unit_test(the_seasons_ends_are_no_step_in_an_open_system),
        cmocka_unit_test(days_tell_a_stuck_supply_from_a_regulated_one),
        cmocka_unit_test(a_meter_that_rests_in_summer_has_not_stopped),
        cmocka_unit_test(time_that_is_neither_work_nor_idle_was_not_counted),
        cmocka_unit_test(an_odd_hour_is_no_imbalance_and_the_meters_own_limit_holds),
        cmocka_unit_test(rows_alone_tell_an_open_system_from_a_faulty_closed_one),
        cmocka_unit_test(another_formula_is_named_and_an_unknown_one_is_allowed_for),
        cmocka_unit_test(heat_that_stands_still_is_a_stop_where_no_time_is_kept),
        cmocka_unit_test(missing_records_are_a_gap_or_a_stop_as_the_counters_tell),
        cmocka_unit_test(two_episodes_days_apart_stay_two),
        cmocka_unit_test(a_change_is_named_in_the_episode_that_follows_it),
        cmocka_unit_test(what_cannot_be_tested_is_said),
    };
    return cmocka_run_group_tests(tests, NULL, clear);
}
