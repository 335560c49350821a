/* The supply and the return carry different masses. */
#include "heat/diagnosis/parts.h"

#define IMBALANCE_H 6
#define INFERRED_TOLERANCE 0.005
#define BALANCED 0.015 /* a day's masses are as equal as two flow meters can show */
#define STEADY 0.05
#define GRAVE 0.1
#define SCATTERS 2

double pulse_ratio_near(double ratio)
{
    static const double ratios[] = {2, 2.5, 4, 5, 10, 100};
    for (size_t i = 0; i < COUNT_OF(ratios); i++)
        if (fabs(fmax(ratio, 1 / ratio) / ratios[i] - 1) < STEADY)
            return ratios[i];
    return 0;
}

static bool has_masses(const struct sample *sample)
{
    return !isnan(sample->mass[0] - sample->mass[1]) &&
           !(sample->within & WITHIN(EPISODE_STOPPED)) &&
           !(sample->row->codes & (1U << CODE_RESET | 1U << CODE_REPLACED));
}

/* The masses of a stretch, and the least and the greatest of its days' ratios. */
struct balance {
    double mass[2], hours;
    double lowest, highest;
    double balanced_hours;
};

static struct balance balance_of(const struct study *study, size_t first, size_t end)
{
    struct balance balance = {.lowest = INFINITY};
    double day[2] = {0}, hours = 0;
    for (size_t i = first; i < end; i++) {
        const struct sample *sample = &study->samples[i];
        if (!has_masses(sample))
            continue;
        for (int pipe = 0; pipe < 2; pipe++) {
            balance.mass[pipe] += sample->mass[pipe];
            day[pipe] += sample->mass[pipe];
        }
        balance.hours += sample->hours;
        hours += sample->hours;
        if (hours < DAY_H)
            continue;
        if (day[0] > study->least_flow * hours) {
            balance.lowest = fmin(balance.lowest, day[0] / day[1]);
            balance.highest = fmax(balance.highest, day[0] / day[1]);
            balance.balanced_hours += fabs(day[0] / day[1] - 1) < BALANCED ? hours : 0;
        }
        day[0] = day[1] = hours = 0;
    }
    return balance;
}

/* Where no setting says so, the rows do: by the formula, or by days in which nothing was drawn. */
static bool is_closed(const struct study *study)
{
    if (study->system->circuit != CIRCUIT_UNKNOWN)
        return study->system->circuit == CIRCUIT_CLOSED;
    return study->follows_closed || balance_of(study, 0, study->count).balanced_hours >= DAY_H;
}

/* The first and the last row may hold only a part of the episode. */
static double steady_pulse_ratio(const struct study *study, const struct run *run)
{
    size_t edge = run->last - run->first >= 2;
    struct balance inner = balance_of(study, run->first + edge, run->last + 1 - edge);
    return inner.highest > inner.lowest * (1 + STEADY)
               ? 0
               : pulse_ratio_near(inner.mass[0] / inner.mass[1]);
}

/* The pipe whose flow moved more when the episode began, or else when it ended; or -1. */
static int moved_pipe(const struct study *study, const struct run *run)
{
    size_t reach = study->samples[run->first].hours > 1 ? 2 : DAY_H;
    if (reach > run->last - run->first + 1)
        reach = run->last - run->first + 1;
    size_t edge = run->first >= reach ? run->first : run->last + 1;
    if (edge + reach > study->count)
        return -1;
    struct balance before = balance_of(study, edge - reach, edge),
                   after = balance_of(study, edge, edge + reach);
    double moved[2];
    for (int pipe = 0; pipe < 2; pipe++)
        moved[pipe] = fabs(log(after.mass[pipe] / after.hours * before.hours / before.mass[pipe]));
    return moved[0] > 2 * moved[1] ? 0 : moved[1] > 2 * moved[0] ? 1 : -1;
}

/* As if the other pipe's flow meter were right. */
static double effect_of(const struct study *study, const struct run *run, int wrong_pipe)
{
    double effect = NAN;
    for (size_t i = run->first; i <= run->last; i++) {
        const struct sample *sample = &study->samples[i];
        double right[] = {sample->mass[!wrong_pipe], sample->mass[!wrong_pipe]};
        double part =
            study_recount(study, sample, sample->mass) - study_recount(study, sample, right);
        if (has_masses(sample) && !isnan(part + sample->heat))
            effect = (isnan(effect) ? 0 : effect) + part;
    }
    return effect;
}

static const char *likely_cause(struct study *study, const struct balance *balance, double pulses)
{
    if (pulses > 0)
        return SAY(study, _("a wrong pulse weight, since the ratio is a steady %s"),
                   local_exact(pulses).text);
    if (fmin(balance->mass[0], balance->mass[1]) < study->least_flow * balance->hours)
        return _("one flow meter gives no pulses");
    return balance->mass[0] > balance->mass[1]
               ? _("a leak, water that is drawn off, or a dirty flow meter")
               : _("a dirty flow meter, or water that gets in through a leaking heat exchanger");
}

static void add_imbalance(struct study *study, const struct run *run, bool closed)
{
    struct balance balance = balance_of(study, run->first, run->last + 1);
    double pulses = steady_pulse_ratio(study, run), most = fmax(balance.mass[0], balance.mass[1]);
    double share = fabs(balance.mass[0] - balance.mass[1]) / most;
    int pipe = moved_pipe(study, run);
    struct episode *episode = study_add(study, EPISODE_IMBALANCE, run);
    episode->gravity = share > GRAVE ? GRAVITY_ERROR : GRAVITY_WARNING;
    episode->effect_gj = closed && pipe >= 0 ? effect_of(study, run, pipe) : NAN;
    episode->seen =
        SAY(study, _("The supply carried %s t and the return %s t, which is %s%% apart."),
            local_fixed(balance.mass[0], 1).text, local_fixed(balance.mass[1], 1).text,
            local_fixed(100 * share, 1).text);
    episode->cause = likely_cause(study, &balance, pulses);
    episode->advice =
        pipe == 0   ? _("the supply's flow meter and its pulse weight, since it is the supply that "
                          "changed, and the pipes for leaks")
        : pipe == 1 ? _("the return's flow meter and its pulse weight, since it is the return that "
                        "changed, and the pipes for leaks")
                    : _("both flow meters and their pulse weights, and the pipes for leaks");
}

static void weigh_surplus(struct study *study, int pipe, bool closed)
{
    double margin =
        study->system->imbalance_limit - 1 + study->masses_inferred * INFERRED_TOLERANCE;
    for (size_t i = 0; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        double more = sample->mass[pipe], less = sample->mass[!pipe];
        double creep = study->least_flow * sample->hours;
        /* In summer an open system may be fed through its return pipe. */
        if (!has_masses(sample) || (!closed && sample->rests))
            study->excess[i] = NAN;
        else if (fmax(more, less) < creep)
            study->excess[i] = -margin * creep;
        else
            study->excess[i] = more - less - margin * less;
    }
}

void find_imbalance(struct study *study)
{
    bool closed = is_closed(study);
    for (size_t i = 0; i < study->count; i++)
        study->excess[i] = study->samples[i].mass[0] - study->samples[i].mass[1];
    double slack = 2 * study->mass_grain + SCATTERS * runs_scatter(study);
    /* An open system's supply may exceed its return by any amount, but not by a pulse weight's. */
    for (int pipe = study->system->circuit == CIRCUIT_OPEN; pipe < 2; pipe++) {
        weigh_surplus(study, pipe, closed);
        struct runs runs = runs_find(study, (struct persistence){slack, IMBALANCE_H, 1, 0});
        for (size_t i = 0; i < runs.count; i++)
            if (closed || pipe == 1 || steady_pulse_ratio(study, &runs.items[i]) > 0)
                add_imbalance(study, &runs.items[i], closed);
        free(runs.items);
    }
}
