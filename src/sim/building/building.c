#include "sim/building/building.h"

#include <math.h>

#include "heat/water.h"

#define FULL_TURN 6.283185307179586
#define HOUR_S 3600
#define DAY_S 86400.0
#define YEAR_DAYS 365.2425
#define INDOOR_C 18.0
#define WINTER_C (-7.0)
#define COLD_WATER_C 5.0
#define SUPPLY_MPA 0.72
#define RETURN_MPA 0.51
/* t/h that weigh a temperature while no water flows. */
#define RESTING_WEIGHT 0.001

/* What is in the pipes, or what the sensors say of it. */
struct pipes {
    double t1, t2;
    double m1, m2; /* t/h */
};

struct instant {
    const struct building *building;
    double days; /* since 1970 */
    double liveliness;
};

enum wave {
    WAVE_FRONTS,
    WAVE_GUSTS,
    WAVE_SUPPLY,
    WAVE_RETURN,
    WAVE_PUMP,
    WAVE_METERS,
    WAVE_TAPS,
    WAVE_SEASON,
};

/* Within ±1. */
static double scatter(uint32_t seed, enum wave wave, int64_t step)
{
    uint64_t x = (uint64_t)step * UINT64_C(0x9E3779B97F4A7C15) + ((uint64_t)seed << 8) + wave;
    x = (x ^ x >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    x = (x ^ x >> 27) * UINT64_C(0x94D049BB133111EB);
    return (double)((x ^ x >> 31) >> 11) / 0x1p52 - 1;
}

/* Within ±liveliness, and smooth between points that are so many hours apart. */
static double wander(const struct instant *at, enum wave wave, double hours)
{
    double place = at->days * 24 / hours, step = floor(place), part = place - step;
    double from = scatter(at->building->seed, wave, (int64_t)step);
    double to = scatter(at->building->seed, wave, (int64_t)step + 1);
    return at->liveliness * (from + (to - from) * part * part * (3 - 2 * part));
}

static double daily_wave(const struct instant *at, double peak_hour, double waves)
{
    return at->liveliness * cos(waves * FULL_TURN * (at->days - peak_hour / 24));
}

/* A climate like Moscow's: −8 °C in mid-January, and 19 °C in mid-July. */
static double outdoor(const struct instant *at)
{
    double mean = at->building->seasons ? 5.5 - 13.5 * cos(FULL_TURN * (at->days - 18) / YEAR_DAYS)
                                        : WINTER_C;
    return mean + 7 * wander(at, WAVE_FRONTS, 70) + 1.5 * wander(at, WAVE_GUSTS, 11) +
           2 * daily_wave(at, 15, 1);
}

/* From 0 to 1. The heating stops within a week of 1 May, and starts within a week of 1 October. */
static double heating_share(const struct instant *at)
{
    if (!at->building->seasons)
        return 1;
    double year = floor(at->days / YEAR_DAYS), day = at->days - year * YEAR_DAYS;
    double stop = 120 + 7 * scatter(at->building->seed, WAVE_SEASON, 2 * (int64_t)year);
    double start = 273 + 7 * scatter(at->building->seed, WAVE_SEASON, 2 * (int64_t)year + 1);
    /* It takes half a day to stop, and a day to start. */
    return fmin(1, fmax(0, fmax(2 * (stop - day), day - start)));
}

/* Its mean is 1. People wash in the morning and in the evening. */
static double taps(const struct instant *at)
{
    return (1 + 0.45 * daily_wave(at, 8, 2) + 0.5 * daily_wave(at, 15, 1)) *
           (1 + 0.35 * wander(at, WAVE_TAPS, 1.3));
}

static struct pipes heating(const struct instant *at)
{
    const struct building *building = at->building;
    double load = fmax(0.3, (INDOOR_C - outdoor(at)) / (INDOOR_C - WINTER_C));
    double t2 = INDOOR_C + 30.5 * pow(load, 0.8), difference = 22.5 * load, flow = 6.06;
    if (building->throttled) {
        /* The network sends at least 70 °C, and the regulator takes what it needs of that. */
        double wider = fmax(difference, 70 - t2);
        flow *= difference / wider * (1 + 0.3 * fmin(0.35, daily_wave(at, 14, 1)));
        difference = wider;
    }
    double on = heating_share(at), drawn = building->draw_off * taps(at);
    double circulating = on * flow * (1 + 0.02 * wander(at, WAVE_PUMP, 17));
    /* Water at rest takes the basement's temperature, and each sensor has its own error. */
    double basement = 21 + 0.1 * (outdoor(at) - INDOOR_C);
    double resting1 = building->draw_off > 0 ? 65 : basement;
    return (struct pipes){
        .t1 =
            resting1 + sqrt(on) * (t2 + difference - resting1) + 0.5 * wander(at, WAVE_SUPPLY, 2.3),
        .t2 = basement + 0.8 + on * (t2 - basement - 0.8) + 0.3 * wander(at, WAVE_RETURN, 3.1),
        .m1 = circulating + drawn,
        .m2 = circulating * (0.997 + 0.003 * wander(at, WAVE_METERS, 1.7)),
    };
}

static struct pipes hot_water(const struct instant *at)
{
    double circulating = 1.42 * (1 + 0.02 * wander(at, WAVE_PUMP, 13));
    return (struct pipes){
        .t1 = 60 + 1.5 * wander(at, WAVE_SUPPLY, 3.7),
        .t2 = 50 + wander(at, WAVE_SUPPLY, 3.7) + 0.6 * wander(at, WAVE_RETURN, 2.9),
        .m1 = circulating + 0.94 * taps(at),
        .m2 = circulating,
    };
}

static struct instant instant_of(const struct building *building, int64_t time, double liveliness)
{
    return (struct instant){building, (floor((double)time / HOUR_S) + 0.5) * HOUR_S / DAY_S,
                            liveliness};
}

/* What a meter makes of one hour. */
struct sensed {
    struct pipes pipes;
    double heat_factor;
    bool failed, unpowered;
};

static void spoil(struct sensed *sensed, const struct building *building,
                  const struct building_fault *fault)
{
    struct pipes *pipes = &sensed->pipes, sound = *pipes;
    struct instant onset = instant_of(building, fault->from, 1);
    switch (fault->trouble) {
    case TROUBLE_SUPPLY_FLOW:
        pipes->m1 *= fault->factor;
        break;
    case TROUBLE_RETURN_FLOW:
        pipes->m2 *= fault->factor;
        break;
    case TROUBLE_BOTH_FLOWS:
        pipes->m1 *= fault->factor;
        pipes->m2 *= fault->factor;
        break;
    case TROUBLE_HEAT:
        sensed->heat_factor *= fault->factor;
        break;
    case TROUBLE_SWAPPED:
        pipes->t1 = sound.t2;
        pipes->t2 = sound.t1;
        break;
    case TROUBLE_BYPASS:
        pipes->t2 = sound.t1 - 0.8 - 0.03 * (sound.t1 - sound.t2);
        break;
    case TROUBLE_STUCK_SUPPLY:
        pipes->t1 = heating(&onset).t1;
        break;
    case TROUBLE_STUCK_RETURN:
        pipes->t2 = heating(&onset).t2;
        break;
    case TROUBLE_FAILED:
        sensed->failed = true;
        break;
    case TROUBLE_UNPOWERED:
        sensed->unpowered = true;
        break;
    case TROUBLE_STILL:
        break;
    }
}

static struct building_span count_hour(const struct sensed *sensed, double outdoor_c)
{
    const struct pipes *pipes = &sensed->pipes;
    bool failed = sensed->failed && !sensed->unpowered, works = !failed && !sensed->unpowered;
    double m1 = pipes->m1 * !sensed->unpowered, m2 = pipes->m2 * !sensed->unpowered;
    double h1 = water_enthalpy(pipes->t1, SUPPLY_MPA), h2 = water_enthalpy(pipes->t2, RETURN_MPA);
    double counted = works * sensed->heat_factor / 1000;
    return (struct building_span){
        1,
        {
            [BUILDING_T1] = pipes->t1 * (m1 + RESTING_WEIGHT),
            [BUILDING_T2] = pipes->t2 * (m2 + RESTING_WEIGHT),
            [BUILDING_OUTDOOR] = outdoor_c,
            [BUILDING_V1] = m1 / water_density(pipes->t1, SUPPLY_MPA),
            [BUILDING_V2] = m2 / water_density(pipes->t2, RETURN_MPA),
            [BUILDING_M1] = m1,
            [BUILDING_M2] = m2,
            [BUILDING_HEAT] = counted * m1 * (h1 - h2),
            [BUILDING_HEAT1] = counted * m1 * h1,
            [BUILDING_HEAT2] = counted * m2 * h2,
            [BUILDING_COLD] = counted * (m1 - m2) * water_enthalpy(COLD_WATER_C, WATER_USUAL_MPA),
            [BUILDING_WORK] = works,
            [BUILDING_FAILED] = failed,
            [BUILDING_UNPOWERED] = sensed->unpowered,
        },
    };
}

bool building_is_still(const struct building *building, int64_t time)
{
    for (size_t i = 0; i < building->fault_count; i++) {
        const struct building_fault *fault = &building->faults[i];
        if (fault->trouble == TROUBLE_STILL && time >= fault->from && time < fault->to)
            return true;
    }
    return false;
}

struct building_span building_hour(const struct building *building, enum building_circuit circuit,
                                   int64_t time, double liveliness)
{
    struct instant at =
        instant_of(building, time, building_is_still(building, time) ? 0 : liveliness);
    struct sensed sensed = {circuit == BUILDING_HEATING ? heating(&at) : hot_water(&at),
                            .heat_factor = 1};
    int64_t start = (int64_t)floor((double)time / HOUR_S) * HOUR_S;
    for (size_t i = 0; i < building->fault_count; i++) {
        const struct building_fault *fault = &building->faults[i];
        if (start >= fault->from && start < fault->to &&
            (circuit == BUILDING_HEATING || fault->trouble == TROUBLE_UNPOWERED))
            spoil(&sensed, building, fault);
    }
    return count_hour(&sensed, outdoor(&at));
}

void building_span_add(struct building_span *sum, const struct building_span *part, double share)
{
    sum->hours += share * part->hours;
    for (size_t i = 0; i < BUILDING_FIGURES; i++)
        sum->sums[i] += share * part->sums[i];
}

double building_figure(const struct building_span *span, enum building_figure figure)
{
    const double *sums = span->sums;
    if (figure == BUILDING_T1 || figure == BUILDING_T2)
        return sums[figure] / (sums[figure == BUILDING_T1 ? BUILDING_M1 : BUILDING_M2] +
                               RESTING_WEIGHT * span->hours);
    return figure == BUILDING_OUTDOOR ? sums[figure] / span->hours : sums[figure];
}
