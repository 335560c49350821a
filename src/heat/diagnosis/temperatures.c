/* Swapped sensors, too small a difference, and a sensor that stands still. */
#include "heat/diagnosis/parts.h"

#define SWAPPED_H 3
#define SWAPPED_LEAST_C 1.0
#define LOW_DIFFERENCE_LEAST_H 12
#define REST_WEIGHT 0.3 /* how much an hour without flow speaks against an episode */
#define STUCK_H 12
#define STUCK_ROWS 3
#define STUCK_BAND_C 0.021
#define STUCK_CHANCE 1e-4
#define MOVES_C 2.0
#define MOVES_LITTLE_C 0.5 /* enough, over a day of hours or over LONG_H */
#define LONG_H (4 * DAY_H)
#define HELD_BAND_C 0.3
#define HELD_ROWS 5
#define ROOM_C 25 /* a temperature that is always so cold is the cold water's, or no sensor's */

/* Some meters record a failed sensor as 0 °C. The means of a broken day mix flow with rest, unless
 * it is the difference itself that stopped the meter. */
static bool tells_difference(const struct sample *sample)
{
    return sample->flows && !(sample->within & WITHIN(EPISODE_STUCK_SENSOR)) &&
           !isnan(sample->difference) && sample->row->value[T1_C] != 0 &&
           (sample->whole || sample->hours <= 1 || sample->difference < -SWAPPED_LEAST_C ||
            sample->row->value[LOW_DIFFERENCE_H] > 0 || sample->row->value[WORK_H] == 0);
}

static void weigh_differences(struct study *study, double below)
{
    for (size_t i = 0; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        double weight = sample->rests                ? -REST_WEIGHT
                        : !tells_difference(sample)  ? NAN
                        : sample->difference < below ? 1
                                                     : -1;
        study->excess[i] = weight * (double)(sample->row->end - sample->row->start) / 3600;
    }
}

static double mean_difference(const struct study *study, const struct run *run)
{
    double sum = 0;
    for (size_t i = run->first; i <= run->last; i++)
        sum += study->excess[i] > 0 ? study->samples[i].difference : 0;
    return sum / (double)run->bad_count;
}

/* With the sensors in their places, the same water would have given the opposite heat. */
static double swapped_effect(const struct study *study, const struct run *run)
{
    double effect = 0;
    for (size_t i = run->first; i <= run->last; i++) {
        struct sample sample = study->samples[i];
        if (!(study->excess[i] > 0))
            continue;
        sample.enthalpy[0] = study->samples[i].enthalpy[1];
        sample.enthalpy[1] = study->samples[i].enthalpy[0];
        effect += sample.heat - study_recount(study, &sample, sample.mass);
    }
    return effect;
}

static void add_swapped(struct study *study, const struct run *run)
{
    struct episode *episode = study_add(study, EPISODE_SWAPPED_SENSORS, run);
    episode->gravity = GRAVITY_ERROR;
    episode->effect_gj = swapped_effect(study, run);
    episode->seen = SAY(study, _("The supply is %s °C colder than the return while water flows."),
                        local_fixed(-mean_difference(study, run), 1).text);
    episode->cause = _("the temperature sensors are in each other's pockets, or on each other's "
                       "inputs");
    episode->advice = _("which pipe is the hot one, and where each sensor's cable leads");
}

static void add_low_difference(struct study *study, const struct run *run)
{
    struct episode *episode = study_add(study, EPISODE_LOW_DIFFERENCE, run);
    episode->seen = SAY(study, _("Δt is %s °C while water flows, and should be at least %s °C."),
                        local_fixed(mean_difference(study, run), 1).text,
                        local_exact(study->system->least_difference).text);
    episode->cause = _("water passes through an open bypass, or the pump runs with no heat, or a "
                       "sensor is out of its pocket");
    episode->advice = _("the bypass and the pump, and both temperatures against a thermometer");
}

void find_wrong_differences(struct study *study)
{
    double least = study->system->least_difference;
    if (study->system->formula == FORMULA_DEAD_END)
        return;
    weigh_differences(study, -fmax(least, SWAPPED_LEAST_C));
    struct runs runs = runs_find(study, (struct persistence){.hours = SWAPPED_H});
    for (size_t i = 0; i < runs.count; i++)
        add_swapped(study, &runs.items[i]);
    free(runs.items);

    weigh_differences(study, least);
    /* A day that was swapped for a part of its hours has a small mean difference. */
    for (size_t i = 0; i < study->count; i++)
        if ((study->samples[i ? i - 1 : i].within | study->samples[i].within |
             study->samples[i + 1].within) &
            WITHIN(EPISODE_SWAPPED_SENSORS))
            study->excess[i] = NAN;
    runs = runs_find(study, (struct persistence){.hours = LOW_DIFFERENCE_LEAST_H});
    for (size_t i = 0; i < runs.count; i++)
        add_low_difference(study, &runs.items[i]);
    free(runs.items);
}

static double celsius_at(const struct study *study, size_t at, int pipe)
{
    return study->samples[at].row->value[T1_C + pipe];
}

/* The median change from row to row in those samples; NAN if there is none. */
static double usual_change(const struct study *study, int pipe, size_t first, size_t end)
{
    size_t count = 0;
    for (size_t i = first + 1; i < end; i++) {
        double change = fabs(celsius_at(study, i, pipe) - celsius_at(study, i - 1, pipe));
        if (!isnan(change))
            study->excess[count++] = change;
    }
    return count >= 2 ? quantile(study->excess, count, 0.5) : NAN;
}

/* The median change from the rows around a run that are at its level; NAN if they are few. */
static double change_at_level(const struct study *study, const struct run *run, int pipe,
                              size_t reach)
{
    double level = celsius_at(study, run->first, pipe);
    size_t count = 0;
    for (size_t i = run->first > reach ? run->first - reach : 0;
         i + 1 < study->count && i < run->last + reach; i++) {
        double celsius = celsius_at(study, i, pipe),
               change = fabs(celsius_at(study, i + 1, pipe) - celsius);
        if ((i + 1 < run->first || i > run->last) && fabs(celsius - level) <= HELD_BAND_C &&
            !isnan(change))
            study->excess[count++] = change;
    }
    return count >= HELD_ROWS ? quantile(study->excess, count, 0.5) : NAN;
}

/* A regulator holds a temperature too. So ask how likely so many equal readings are, given how
 * little it moves just before or after, or at that level on other days. */
static bool is_chance(const struct study *study, const struct run *run, int pipe, double grain)
{
    size_t reach = study->samples[run->first].hours > 1 ? 6 : DAY_H;
    size_t after = run->last + 1, end = after + reach < study->count ? after + reach : study->count;
    double change =
        fmin(usual_change(study, pipe, run->first > reach ? run->first - reach : 0, run->first),
             usual_change(study, pipe, after, end));
    change = fmin(change, change_at_level(study, run, pipe, 5 * reach));
    if (isnan(change))
        change = usual_change(study, !pipe, run->first, after);
    double repeat = grain / (grain + 2.5 * fmax(change, grain / 8));
    return pow(repeat, (double)(run->bad_count - 1)) > STUCK_CHANCE;
}

static struct run find_level(const struct study *study, size_t first, int pipe, double *other_span)
{
    struct run run = {.first = first, .last = first};
    double level = celsius_at(study, first, pipe), low = INFINITY, high = -INFINITY;
    for (size_t i = first; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        double celsius = celsius_at(study, i, pipe);
        if (isnan(celsius))
            continue;
        if (fabs(celsius - level) > STUCK_BAND_C)
            break;
        run.last = i;
        if (!sample->flows || !sample->whole || sample->heat == 0 ||
            (pipe == 1 && sample->mass[1] == 0))
            continue;
        run.bad_count++;
        run.bad_hours += sample->hours;
        low = fmin(low, celsius_at(study, i, !pipe));
        high = fmax(high, celsius_at(study, i, !pipe));
    }
    *other_span = high - low;
    return run;
}

static void add_stuck(struct study *study, const struct run *run, int pipe, double other_span)
{
    struct episode *episode = study_add(study, EPISODE_STUCK_SENSOR, run);
    episode->gravity = GRAVITY_ERROR;
    episode->of_return = pipe;
    episode->seen = SAY(study,
                        pipe ? _("The return stands at %s °C, while the supply moves by %s °C.")
                             : _("The supply stands at %s °C, while the return moves by %s °C."),
                        local_fixed(celsius_at(study, run->first, pipe), 2).text,
                        local_fixed(other_span, 1).text);
    episode->cause = _("the meter uses a contract value in place of a failed sensor, or a resistor "
                       "is wired in for it");
    episode->advice = _("that sensor, its cable, and what the meter is set to do when it fails");
}

void find_stuck_sensors(struct study *study)
{
    for (int pipe = 0; pipe < 2; pipe++) {
        double grain = fmax(study_grain(study, T1_C + pipe), STUCK_BAND_C), span;
        for (size_t i = 0; i < study->count; i++) {
            double level = celsius_at(study, i, pipe);
            if (isnan(level))
                continue;
            struct run run = find_level(study, i, pipe, &span);
            i = run.last;
            bool always = run.first == 0 && run.last + 1 == study->count;
            bool is_long = run.bad_count >= DAY_H || run.bad_hours >= LONG_H;
            if (run.bad_hours >= STUCK_H && run.bad_count >= STUCK_ROWS &&
                span >= fmax(is_long ? MOVES_LITTLE_C : MOVES_C, 3 * grain) &&
                !(always && level < ROOM_C) && !is_chance(study, &run, pipe, grain))
                add_stuck(study, &run, pipe, span);
        }
    }
}
