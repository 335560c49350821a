/* Heat that jumps and stays, while the temperatures say that the building takes what it took. */
#include "heat/diagnosis/parts.h"

#define STEP_FACTOR 1.7
#define UNEXPLAINED_FACTOR 1.5
#define STEADY_FACTOR 1.25
#define SIDE_DAYS 3 /* longer than a weekend */
#define FIT_DAYS 7  /* on each side, which show what the heat follows */
#define MISFIT_TIMES 2
#define MISFIT_SLACK 0.1
#define COVERED_H 18
#define INDOOR_C 18.0
#define RADIATOR_POWER 1.3
#define FACTOR_MAX 1e6
#define SPOILING (~WITHIN(EPISODE_GAP))

/* What a building's heat is in proportion to, under one kind of regulation or another. */
enum gauge {
    BY_DIFFERENCE, /* a constant flow */
    BY_RETURN,     /* radiators behind a regulator */
    BY_MEAN,
    GAUGES,
};

/* Which gauges the heat follows around some day. */
struct fit {
    enum gauge best;
    bool refuted[GAUGES];
};

/* Sums over the sound hours of one day or more. */
struct day {
    size_t first, end; /* samples */
    double hours, heat, t1, t2;
};

struct step {
    size_t at; /* the first sample of the new level */
    double factor;
};

/* A day with a little flow may have the temperatures of its one hot hour. */
static bool is_sound(const struct sample *sample)
{
    return sample->whole && sample->hours <= DAY_H + 1 &&
           !(sample->rests && sample->heat != 0 && sample->hours > 1) &&
           !(sample->within & SPOILING) && !isnan(sample->heat + sample->difference);
}

static void add_sample(struct day *day, const struct sample *sample)
{
    if (!is_sound(sample))
        return;
    day->hours += sample->hours;
    day->heat += sample->heat;
    day->t1 += sample->hours * sample->row->value[T1_C];
    day->t2 += sample->hours * sample->row->value[T2_C];
}

static struct day *make_days(const struct study *study, size_t *count)
{
    struct day *days = mem_alloc(study->count + 1, sizeof *days), *day = days;
    for (size_t i = 0; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        if (sample->row->start - study->samples[day->first].row->start >= DAY_SECONDS - 3600 &&
            sample->row->end - study->samples[day->first].row->start > DAY_SECONDS)
            *++day = (struct day){.first = i};
        day->end = i + 1;
        add_sample(day, sample);
    }
    *count = (size_t)(day - days) + 1;
    return days;
}

static double gauge_of(const struct day *day, enum gauge gauge)
{
    double t1 = day->t1 / day->hours, t2 = day->t2 / day->hours;
    double radiator = gauge == BY_RETURN ? t2 : (t1 + t2) / 2;
    return gauge == BY_DIFFERENCE ? t1 - t2 : pow(fmax(radiator - INDOOR_C, 1), RADIATOR_POWER);
}

/* How many times more heat there is in `after` than the temperatures would lead one to expect. */
static double surplus(const struct day *before, const struct day *after, enum gauge gauge)
{
    double ratio = after->heat / after->hours / (before->heat / before->hours);
    if (gauge != GAUGES)
        ratio /= gauge_of(after, gauge) / gauge_of(before, gauge);
    return isnan(ratio) ? 1 : fmax(1 / FACTOR_MAX, fmin(ratio, FACTOR_MAX));
}

/* By the gauge that leaves least to explain; 1 if two of them differ about the direction. */
static double unexplained(const struct fit *fit, const struct day *before, const struct day *after)
{
    double low = INFINITY, high = 0;
    for (enum gauge gauge = 0; gauge < GAUGES; gauge++) {
        if (fit->refuted[gauge])
            continue;
        low = fmin(low, surplus(before, after, gauge));
        high = fmax(high, surplus(before, after, gauge));
    }
    return low > 1 ? low : high < 1 ? high : 1;
}

static double times(double ratio)
{
    return fmax(ratio, 1 / ratio);
}

/* It is all there, with water that gives off heat. */
static bool is_heated(const struct study *study, const struct day *day)
{
    return day->hours >= COVERED_H && day->heat >= 0 &&
           gauge_of(day, BY_DIFFERENCE) >= study->system->least_difference;
}

/* False unless those days are all heated, and keep one level. */
static bool sum_side(const struct study *study, const struct fit *fit, const struct day *days,
                     size_t count, struct day *sum)
{
    *sum = (struct day){.first = days[0].first, .end = days[count - 1].end};
    if (sum->end - sum->first < SIDE_DAYS) /* at the period's ends, only hours can show a level */
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!is_heated(study, &days[i]))
            return false;
        sum->hours += days[i].hours;
        sum->heat += days[i].heat;
        sum->t1 += days[i].t1;
        sum->t2 += days[i].t2;
    }
    for (size_t i = 0; i < count; i++)
        if (times(unexplained(fit, sum, &days[i])) > STEADY_FACTOR)
            return false;
    return true;
}

/* Judges the gauges by the changes from day to day on both sides of day `at`, other jumps aside.
 * One that the heat does not follow explains nothing. Behind a regulator, for one, Δt grows as the
 * heat falls, and would hide a step in changing weather. */
static struct fit fit_gauges(const struct study *study, const struct day *days, size_t count,
                             size_t at)
{
    struct fit fit = {0};
    double misfit[GAUGES] = {0};
    for (size_t i = at > FIT_DAYS ? at - FIT_DAYS + 1 : 1; i < count && i <= at + FIT_DAYS; i++) {
        const struct day *one = &days[i - 1], *next = &days[i];
        if (i == at || i == at + 1 || !is_heated(study, one) || !is_heated(study, next) ||
            times(unexplained(&fit, one, next)) > STEADY_FACTOR)
            continue;
        for (enum gauge gauge = 0; gauge < GAUGES; gauge++)
            misfit[gauge] += fabs(log(surplus(one, next, gauge)));
    }
    for (enum gauge gauge = 0; gauge < GAUGES; gauge++)
        fit.best = misfit[gauge] < misfit[fit.best] ? gauge : fit.best;
    /* The return always counts: it is what shows the season's ends in an open system. */
    for (enum gauge gauge = 0; gauge < GAUGES; gauge++)
        fit.refuted[gauge] =
            gauge != BY_RETURN && misfit[gauge] > MISFIT_TIMES * misfit[fit.best] + MISFIT_SLACK;
    return fit;
}

/* Where, from one day to the next but one, the heat goes over from one level to the other. */
static size_t find_turn(const struct study *study, const struct day *before,
                        const struct day *after, const struct day *middle, enum gauge gauge)
{
    double from = before->heat / gauge_of(before, gauge) / before->hours;
    double to = after->heat / gauge_of(after, gauge) / after->hours;
    double sum = 0, least = 0;
    size_t turn = middle[-1].first;
    for (size_t i = turn; i < middle[1].end; i++) {
        const struct sample *sample = &study->samples[i];
        struct day alone = {0};
        add_sample(&alone, sample);
        if (alone.hours > 0)
            sum += (to - from) *
                   (sample->heat - (from + to) / 2 * gauge_of(&alone, gauge) * sample->hours);
        if (sum < least) {
            least = sum;
            turn = i + 1;
        }
    }
    return turn < study->count ? turn : study->count - 1;
}

/* From two days on each side of the turn. The rows next to it may hold some of both levels. */
static double measure(const struct study *study, size_t turn, enum gauge gauge)
{
    struct day before = {0}, after = {0};
    for (size_t i = 2; i <= turn && before.hours < 2 * DAY_H; i++)
        add_sample(&before, &study->samples[turn - i]);
    for (size_t i = turn + 1; i < study->count && after.hours < 2 * DAY_H; i++)
        add_sample(&after, &study->samples[i]);
    return surplus(&before, &after, gauge);
}

/* Compares the days before day `at` with those after it. */
static bool is_step(const struct study *study, const struct day *days, size_t count, size_t at,
                    struct step *step)
{
    size_t earlier = at < SIDE_DAYS ? at : SIDE_DAYS;
    size_t later = count - at - 1 < SIDE_DAYS ? count - at - 1 : SIDE_DAYS;
    struct fit fit = fit_gauges(study, days, count, at);
    struct day before, after;
    if (!sum_side(study, &fit, days + at - earlier, earlier, &before) ||
        !sum_side(study, &fit, days + at + 1, later, &after))
        return false;
    double left = unexplained(&fit, &before, &after), plain = surplus(&before, &after, GAUGES);
    if (times(left) < UNEXPLAINED_FACTOR || (plain > 1) != (left > 1) ||
        fmax(times(plain), times(surplus(&before, &after, fit.best))) < STEP_FACTOR ||
        fabs(after.heat / after.hours - before.heat / before.hours) * DAY_H < 4 * study->heat_grain)
        return false;
    /* It must happen within the one day, and hold in each of the days after it. */
    for (size_t i = 1; i <= later; i++)
        if (times(unexplained(&fit, &days[at - 1], &days[at + i])) < UNEXPLAINED_FACTOR)
            return false;
    step->at = find_turn(study, &before, &after, &days[at], fit.best);
    step->factor = measure(study, step->at, fit.best);
    return times(step->factor) >= UNEXPLAINED_FACTOR;
}

static void add_step(struct study *study, struct step step, size_t end)
{
    struct run run = {.first = step.at, .last = end - 1};
    bool dead = step.factor<2 / FACTOR_MAX, revived = step.factor> FACTOR_MAX / 2;
    double rate = study_usual_rate(study, &(struct run){step.at, study->count - 1, 0, 0, 0});
    double counted = study_heat(study, &run), pulses = pulse_ratio_near(step.factor);
    /* The days in which nothing was counted are the episode. */
    if (revived)
        run = (struct run){.last = step.at ? step.at - 1 : 0};
    struct episode *episode = study_add(study, EPISODE_STEP, &run);
    episode->gravity = GRAVITY_ERROR;
    episode->advice =
        _("the pulse weights against the flow meters' passports, and the flow meters' "
          "power and cables");
    if (dead || revived) {
        episode->effect_gj = dead ? -rate * (double)(episode->end - episode->start) / 3600 : NAN;
        episode->seen =
            _("No heat is counted, though the temperatures are those of a working system.");
        episode->cause = _("the flow meters give no pulses");
        return;
    }
    episode->effect_gj = counted - counted / step.factor;
    episode->seen =
        SAY(study,
            step.factor > 1 ? _("The heat rose %s times, and the temperatures do not explain it.")
                            : _("The heat fell %s times, and the temperatures do not explain it."),
            local_fixed(times(step.factor), 1).text);
    episode->cause = pulses > 0 ? SAY(study, _("a pulse weight that was changed %s times"),
                                      local_exact(pulses).text)
                                : _("a changed pulse weight, or a replaced or failing flow meter");
}

void find_steps(struct study *study)
{
    size_t count;
    struct day *days = make_days(study, &count);
    struct step open = {0}, step;
    for (size_t at = 1; at + 1 < count; at++) {
        if (!is_step(study, days, count, at, &step))
            continue;
        if (open.factor > 0 && step.at > open.at)
            add_step(study, open, step.at);
        bool returns = open.factor > 0 && times(open.factor * step.factor) <
                                              fmax(UNEXPLAINED_FACTOR, sqrt(times(open.factor)));
        open = returns ? (struct step){0} : step;
        at++; /* the next day would show the same step */
    }
    if (open.factor > 0)
        add_step(study, open, study->count);
    free(days);
}
