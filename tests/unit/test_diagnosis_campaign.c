/* The diagnosis campaign of docs/diagnosis.md: test_diagnosis_campaign [MONTHS [SEED]]
 * Each seed gives a sound month, and a month with one planted fault. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/months.h"
#include "support/testing.h"
#include "util/number.h"

#define HOUR 3600
#define DAY 86400
#define PLANTED_KINDS EPISODE_SETTING_CHANGED
#define EFFECT_TOLERANCE 0.2

static long long month_count = 160;
static long long first_seed = 0;
static bool tells;

struct score {
    size_t planted, found, once, effects, good_effects;
};

static void tell(const char *what, uint32_t seed, const struct month *month,
                 const struct diagnosis *diagnosis)
{
    if (!tells)
        return;
    printf("%s, seed %u:%s%s%s%s%s%s size %.2f\n", what, seed, month->daily ? " daily" : "",
           month->coarse ? " coarse" : "", month->from_file ? " file" : "",
           month->formula == FORMULA_OPEN ? " open" : "",
           month->building.throttled ? " throttled" : "", month->volumes_only ? " volumes" : "",
           month->size);
    for (size_t i = 0; i < diagnosis->count; i++) {
        char *time = episode_time(&diagnosis->episodes[i]);
        printf("  %s %s\n", time, diagnosis->episodes[i].seen);
        free(time);
    }
}

/* Returns the month's heat. */
static double diagnose(const struct month *month, struct diagnosis *out)
{
    struct heat_system system = month_rows(month);
    double heat = 0;
    diagnosis_make(out, &system, 1, NULL, 0);
    for (size_t i = 0; i < system.count; i++)
        heat += system.rows[i].state == ROW_RECORDED ? system.rows[i].value[HEAT_GJ] : 0;
    free(system.rows);
    return heat;
}

static double pick(uint64_t *dice, const double *choices, size_t count)
{
    return choices[(size_t)(month_roll(dice) * (double)count)];
}

/* Returns when it starts. */
static int64_t plant(struct month *month, enum episode_kind kind, uint64_t *dice)
{
    static const double flows[] = {0.1, 0.4, 0.5, 0.8, 0.9, 1.1, 1.25, 2, 2.5, 4, 10};
    static const double heats[] = {0.5, 0.8, 0.9, 1.1, 1.2, 2};
    static const double pulses[] = {0.1, 0.25, 0.4, 0.5, 2, 2.5, 4, 10};
    int64_t from = month->start + (int64_t)((3 + 18 * month_roll(dice)) * 24) * HOUR;
    int64_t to = from + (int64_t)((5 + 7 * month_roll(dice)) * 24) * HOUR;
    int64_t soon = from + (int64_t)(2 + 70 * month_roll(dice)) * HOUR;
    int side = month_roll(dice) < 0.5;
    if (kind == EPISODE_IMBALANCE)
        month_plant(month, TROUBLE_SUPPLY_FLOW + side, from, to,
                    pick(dice, flows, COUNT_OF(flows)));
    else if (kind == EPISODE_SWAPPED_SENSORS)
        month_plant(month, TROUBLE_SWAPPED, from, to, 0);
    else if (kind == EPISODE_LOW_DIFFERENCE)
        month_plant(month, TROUBLE_BYPASS, from, to, 0);
    else if (kind == EPISODE_STUCK_SENSOR)
        month_plant(month, TROUBLE_STUCK_SUPPLY + side, from, to, 0);
    else if (kind == EPISODE_HEAT_MISMATCH)
        month_plant(month, TROUBLE_HEAT, from, to, pick(dice, heats, COUNT_OF(heats)));
    else if (kind == EPISODE_STEP)
        month_plant(month, TROUBLE_BOTH_FLOWS, from, to, pick(dice, pulses, COUNT_OF(pulses)));
    else if (kind == EPISODE_STOPPED)
        month_plant(month, TROUBLE_FAILED + side, from, soon, 0);
    month->gap_from = from;
    month->gap_to = kind == EPISODE_GAP ? soon : 0;
    return from;
}

static void try_fault(uint32_t seed, struct score *scores)
{
    enum episode_kind kind = seed % PLANTED_KINDS;
    struct score *score = &scores[kind];
    struct month month = month_of_seed(seed, true);
    struct diagnosis diagnosis = {0};
    uint64_t dice = ~(uint64_t)seed;
    if (kind == EPISODE_IMBALANCE && month.formula == FORMULA_OPEN) {
        month.formula = FORMULA_SUPPLY;
        month.building.draw_off = 0;
    }
    double effect = -diagnose(&month, &diagnosis);
    diagnosis_free(&diagnosis);
    int64_t from = plant(&month, kind, &dice);
    effect += diagnose(&month, &diagnosis);
    const struct episode *found = NULL;
    for (size_t i = 0; i < diagnosis.count; i++)
        if (diagnosis.episodes[i].kind == kind && llabs(diagnosis.episodes[i].start - from) <= DAY)
            found = &diagnosis.episodes[i];
    score->planted++;
    score->found += found != NULL;
    score->once += found && diagnosis.count == 1;
    if (found && !isnan(found->effect_gj)) {
        score->effects++;
        score->good_effects +=
            fabs(found->effect_gj - effect) <= EFFECT_TOLERANCE * fabs(effect) + 0.1;
    }
    if (!found || diagnosis.count > 1) {
        char *what =
            mem_printf("%s %s from day %.1f", found ? "not alone:" : "missed:", episode_id(kind),
                       1 + (double)(from - month.start) / DAY);
        tell(what, seed, &month, &diagnosis);
        free(what);
    }
    diagnosis_free(&diagnosis);
}

TEST(planted_faults_are_found_and_sound_months_are_quiet)
{
    struct score scores[PLANTED_KINDS] = {0};
    size_t alarms = 0;
    for (uint32_t seed = (uint32_t)first_seed; seed < first_seed + month_count; seed++) {
        struct month month = month_of_seed(seed, false);
        struct diagnosis diagnosis = {0};
        diagnose(&month, &diagnosis);
        alarms += diagnosis.count > 0;
        if (diagnosis.count)
            tell("false alarm", seed, &month, &diagnosis);
        diagnosis_free(&diagnosis);
        try_fault(seed, scores);
    }
    printf("%-16s planted  found  alone  estimates  within 20%%\n", "");
    for (enum episode_kind kind = 0; kind < PLANTED_KINDS; kind++)
        printf("%-16s %7zu %6zu %6zu %10zu %11zu\n", episode_id(kind), scores[kind].planted,
               scores[kind].found, scores[kind].once, scores[kind].effects,
               scores[kind].good_effects);
    printf("sound months with a finding: %zu of %lld\n", alarms, month_count);
    assert_true(alarms <= (size_t)month_count / 100);
    for (enum episode_kind kind = 0; kind < PLANTED_KINDS; kind++) {
        assert_true(scores[kind].once >= scores[kind].planted * 85 / 100);
        assert_true(scores[kind].good_effects >= scores[kind].effects * 80 / 100);
    }
}

int main(int argc, char **argv)
{
    if (argc > 3 || (argc > 1 && !number_parse_int(argv[1], 1, INT32_MAX / 2, &month_count)) ||
        (argc > 2 && !number_parse_int(argv[2], 0, INT32_MAX / 2, &first_seed))) {
        fprintf(stderr, "Usage: %s [MONTHS [SEED]]\n", argv[0]);
        return EXIT_FAILURE;
    }
    tells = argc > 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(planted_faults_are_found_and_sound_months_are_quiet)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
