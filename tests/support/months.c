#include "support/months.h"

#include <math.h>

#include "util/walltime.h"

#define HOUR 3600

double month_roll(uint64_t *state)
{
    uint64_t x = *state += UINT64_C(0x9E3779B97F4A7C15);
    x = (x ^ x >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ x >> 27) * UINT64_C(0x94D049BB133111EB);
    return (double)((x ^ x >> 31) >> 11) / 0x1p53;
}

void month_plant(struct month *month, enum building_trouble trouble, int64_t from, int64_t to,
                 double factor)
{
    struct building *building = &month->building;
    building->faults[building->fault_count++] = (struct building_fault){trouble, from, to, factor};
}

struct month month_of_seed(uint32_t seed, bool heating)
{
    uint64_t dice = seed;
    struct month month = {.building = {.seed = seed, .seasons = true}};
    double kind = month_roll(&dice);
    month.building.throttled = month_roll(&dice) < 0.4;
    month.building.draw_off = kind > 0.6 ? 0.3 + 1.7 * month_roll(&dice) : 0;
    month.circuit = kind > 0.9 && !heating ? BUILDING_HOT_WATER : BUILDING_HEATING;
    month.formula = kind > 0.6 ? FORMULA_OPEN : kind > 0.45 ? FORMULA_TWO_STREAMS : FORMULA_SUPPLY;
    month.size = 0.2 * pow(25, month_roll(&dice));
    month.daily = month_roll(&dice) < 0.4;
    month.means_by_time = month_roll(&dice) < 0.3;
    month.coarse = month_roll(&dice) < 0.3;
    month.volumes_only = month_roll(&dice) < 0.2;
    month.from_file = month_roll(&dice) < 0.4;
    int number = heating ? (10 + (int)(5 * month_roll(&dice))) % 12 : (int)(12 * month_roll(&dice));
    walltime_from_civil(&(struct civil_time){2026, number + 1, 1, 0, 0, 0}, &month.start);
    /* Two sound flow meters disagree a little, and so do tables of water. */
    month_plant(&month, TROUBLE_RETURN_FLOW, 0, INT64_MAX, 0.98 + 0.04 * month_roll(&dice));
    month_plant(&month, TROUBLE_HEAT, 0, INT64_MAX, 0.997 + 0.006 * month_roll(&dice));
    return month;
}

static double heat_of(const struct month *month, const struct building_span *span)
{
    const double *sums = span->sums;
    if (month->formula <= FORMULA_SUPPLY)
        return sums[BUILDING_HEAT];
    return sums[BUILDING_HEAT1] - sums[BUILDING_HEAT2] -
           (month->formula == FORMULA_OPEN) * sums[BUILDING_COLD];
}

/* A counter shows whole steps, and keeps the rest for the next row. */
static double tick(double *rest, double amount, double step)
{
    double shown = floor((*rest + amount) / step) * step;
    *rest += amount - shown;
    return shown;
}

static struct heat_row make_row(const struct month *month, const double *step, double *rests,
                                int64_t start, int hours)
{
    struct building_span sum = {0};
    double by_time[2] = {0};
    for (int i = 0; i < hours; i++) {
        struct building_span hour =
            building_hour(&month->building, month->circuit, start + (int64_t)i * HOUR, 1);
        building_span_add(&sum, &hour, 1);
        for (int pipe = 0; pipe < 2; pipe++)
            by_time[pipe] += building_figure(&hour, BUILDING_T1 + pipe) / hours;
    }
    struct heat_row row = heat_row_blank(start, start + (int64_t)hours * HOUR, ROW_RECORDED);
    double *value = row.value;
    value[HEAT_GJ] = tick(&rests[HEAT_GJ], month->size * heat_of(month, &sum), step[HEAT_GJ]);
    for (int pipe = 0; pipe < 2; pipe++) {
        int water = (month->volumes_only ? V1_M3 : M1_T) + pipe;
        double amount = sum.sums[(month->volumes_only ? BUILDING_V1 : BUILDING_M1) + pipe];
        double mean =
            month->means_by_time ? by_time[pipe] : building_figure(&sum, BUILDING_T1 + pipe);
        value[water] = tick(&rests[water], month->size * amount, step[water]);
        value[T1_C + pipe] = round(mean / step[T1_C]) * step[T1_C];
        value[P1_MPA + pipe] = month->coarse ? NAN : 0.7 - 0.2 * pipe; /* contract values */
    }
    if (sum.sums[BUILDING_WORK] == 0)
        value[T2_C] = NAN;
    value[WORK_H] = sum.sums[BUILDING_WORK];
    if (!month->from_file) {
        value[NO_POWER_H] = sum.sums[BUILDING_UNPOWERED];
        value[FAILURE_H] = sum.sums[BUILDING_FAILED];
    }
    return row;
}

struct heat_system month_rows(const struct month *month)
{
    struct heat_system system = heat_system_blank(1);
    double step[QUANTITY_COUNT] = {0}, rests[QUANTITY_COUNT] = {0};
    step[HEAT_GJ] = month->coarse ? 0.01 * GJ_PER_GCAL : 0.001;
    step[M1_T] = step[M2_T] = step[V1_M3] = step[V2_M3] = month->coarse ? 0.1 : 0.001;
    step[T1_C] = step[T2_C] = month->coarse ? 0.1 : 0.01;
    if (!month->from_file) {
        system.formula = month->formula == FORMULA_UNKNOWN ? FORMULA_SUPPLY : month->formula;
        system.circuit = month->formula == FORMULA_OPEN ? CIRCUIT_OPEN : CIRCUIT_CLOSED;
        system.cold_c = 5;
        for (int i = 0; i < QUANTITY_COUNT; i++)
            system.resolution[i] = step[i];
    }
    int hours = month->daily ? 24 : 1;
    system.count = (size_t)((month->days ? month->days : MONTH_DAYS) * 24 / hours);
    system.rows = mem_alloc(system.count, sizeof *system.rows);
    for (size_t i = 0; i < system.count; i++) {
        struct heat_row *row = &system.rows[i];
        *row = make_row(month, step, rests, month->start + (int64_t)i * hours * HOUR, hours);
        if (row->end > month->gap_from && row->start < month->gap_to)
            *row = heat_row_blank(row->start, row->end, ROW_MISSING);
    }
    return system;
}
