/* The time in which the meter did not count, and the records that are missing. */
#include "heat/diagnosis/parts.h"

#define IDLE_ROUNDING_H 0.05
#define IDLE_LEAST_H 0.5
#define IDLE_ERROR_H DAY_H
#define DIFFERENCES (WITHIN(EPISODE_SWAPPED_SENSORS) | WITHIN(EPISODE_LOW_DIFFERENCE))

static double own_hours(const struct sample *sample)
{
    return (double)(sample->row->end - sample->row->start) / 3600;
}

static bool has_code(const struct sample *sample, enum heat_code code)
{
    return sample->row->codes & 1U << code;
}

static bool lost_power(const struct sample *sample)
{
    return has_code(sample, CODE_NO_POWER) || sample->row->value[NO_POWER_H] > 0;
}

/* With no time of its own, a row shows a stop by heat that stands still while water flows. */
static bool stands_still(const struct study *study, const struct sample *sample)
{
    return sample->heat == 0 && isnan(sample->row->value[WORK_H]) && sample->flows &&
           study->system->formula != FORMULA_WATER &&
           (isnan(sample->difference)
                ? !isnan(fmax(sample->enthalpy[0], sample->enthalpy[1])) &&
                      study->formula != FORMULA_DEAD_END
                : study_recount(study, sample, sample->mass) > 3 * study->heat_grain &&
                      sample->difference >= study->system->least_difference);
}

static double idle_hours(const struct study *study, const struct sample *sample)
{
    const double *value = sample->row->value;
    if (sample->row->state != ROW_RECORDED)
        return lost_power(sample) ? own_hours(sample) : NAN;
    /* A meter with no power counts no idle time either. A clock that was set shortens a row. */
    bool shortened = has_code(sample, CODE_CLOCK) && !isnan(value[IDLE_H]);
    double idle = fmax(value[IDLE_H], shortened ? NAN : sample->hours - value[WORK_H]);
    idle = fmax(idle, fmax(value[NO_POWER_H], value[FAILURE_H]));
    /* Many meters stop by design while the difference is small, as it is all summer. */
    bool by_design =
        (sample->within & DIFFERENCES) ||
        (sample->rests && sample->difference < study->system->least_difference && value[T1_C] != 0);
    if (by_design)
        idle = value[NO_POWER_H];
    else if (value[LOW_DIFFERENCE_H] > 0)
        idle = fmax(idle - value[LOW_DIFFERENCE_H], fmax(value[NO_POWER_H], value[FAILURE_H]));
    if (isnan(idle) && !by_design && stands_still(study, sample))
        idle = sample->hours;
    return idle > IDLE_ROUNDING_H ? idle : 0;
}

/* The row after missing ones may carry their idle time. */
static void weigh_idle_time(struct study *study)
{
    for (size_t i = 0; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        double idle = study->excess[i] = idle_hours(study, sample);
        double carried = sample->hours - own_hours(sample);
        if (!(carried > 0 && idle > carried / 2))
            continue;
        for (size_t k = i; k > 0 && study->samples[k - 1].row->start >= sample->row->since; k--)
            study->excess[k - 1] = own_hours(&study->samples[k - 1]) * fmin(1, idle / carried);
        study->excess[i] = idle - carried > IDLE_ROUNDING_H ? idle - carried : 0;
    }
}

static void add_stop(struct study *study, const struct run *run)
{
    bool power = false, sensor = false;
    for (size_t i = run->first; i <= run->last; i++) {
        const struct sample *sample = &study->samples[i];
        power |= lost_power(sample) || sample->row->state == ROW_MISSING;
        sensor |= sample->row->state == ROW_RECORDED &&
                  (has_code(sample, CODE_FAILURE) || sample->row->value[FAILURE_H] > 0 ||
                   (sample->flows && isnan(sample->difference)));
    }
    struct episode *episode = study_add(study, EPISODE_STOPPED, run);
    episode->gravity = run->excess >= IDLE_ERROR_H ? GRAVITY_ERROR : GRAVITY_WARNING;
    episode->effect_gj = -run->excess * study_usual_rate(study, run);
    episode->seen =
        SAY(study, _("The meter did not count for %s h."), local_fixed(run->excess, 1).text);
    episode->cause = power ? _("it had no power")
                     : sensor
                         ? _("a sensor failed, or one of the meter's own conditions stopped it")
                         : _("it had no power, or a sensor failed, or it was stopped");
    episode->advice = power ? _("its power supply and circuit breaker")
                            : _("the fault codes in its archive, and the sensors' cables");
}

static void add_gap(struct study *study, const struct run *run)
{
    bool corrupt = false, carried = true;
    for (size_t i = run->first; i <= run->last; i++) {
        const struct heat_row *row = study->samples[i].row, *next = study->samples[i + 1].row;
        corrupt |= row->state == ROW_CORRUPT;
        if (row->state != ROW_RECORDED)
            carried &= next && (next->state != ROW_RECORDED || next->since < next->start);
    }
    carried &= run->first > 0;
    struct episode *episode = study_add(study, EPISODE_GAP, run);
    episode->effect_gj = carried ? 0 : NAN;
    episode->seen = SAY(study,
                        carried ? _("There are no sound records for %s h. The counters ran on, and "
                                    "the next record holds what they counted.")
                                : _("There are no sound records for %s h."),
                        local_exact(round(run->excess * 10) / 10).text);
    episode->cause = corrupt ? _("the meter's memory has spoilt them")
                     : run->first == 0
                         ? _("the archive does not reach so far back, or was cleared")
                         : _("the meter had no power, or its clock was set forward, or "
                             "the records were never read");
    episode->advice = _("the meter's journal, its clock and its battery");
}

void find_outages(struct study *study)
{
    weigh_idle_time(study);
    struct runs runs = runs_find(study, (struct persistence){0});
    for (size_t i = 0; i < runs.count; i++)
        if (runs.items[i].excess >= IDLE_LEAST_H)
            add_stop(study, &runs.items[i]);
    free(runs.items);

    for (size_t i = 0; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        bool missing = sample->row->state != ROW_RECORDED;
        study->excess[i] =
            missing && !(sample->within & WITHIN(EPISODE_STOPPED)) ? own_hours(sample) : 0;
    }
    runs = runs_find(study, (struct persistence){0});
    for (size_t i = 0; i < runs.count; i++)
        add_gap(study, &runs.items[i]);
    free(runs.items);
}
