/* Works the heat out again from the meter's own masses and temperatures. */
#include "heat/diagnosis/parts.h"

/* The tables that meters use differ by up to 0.5%, and an unknown pressure adds as much. */
#define TOLERANCE 0.02
#define INFERRED_TOLERANCE 0.02 /* the flow meter may be on either pipe */
#define DAILY_TOLERANCE 0.01    /* a day's means may be weighted by time */
#define COLD_C_MAX 20.0
#define COLD_GJ_PER_DEGREE 0.004187
#define MISMATCH_H 6
#define SCATTERS 3

static const enum heat_formula candidates[] = {FORMULA_SUPPLY, FORMULA_RETURN, FORMULA_OPEN,
                                               FORMULA_DEAD_END};

struct recount {
    double heat;
    double doubt;     /* for the cold water's temperature */
    double per_tonne; /* what one more tonne in each pipe could change */
};

static double cold_celsius(const struct study *study, const struct sample *sample)
{
    double recorded = sample->row->value[COLD_C];
    return isnan(recorded) ? study->system->cold_c : recorded;
}

static struct recount recount(const struct study *study, enum heat_formula formula,
                              const struct sample *sample, const double mass[2])
{
    const double *h = sample->enthalpy;
    if (formula == FORMULA_SUPPLY || formula == FORMULA_RETURN)
        return (struct recount){mass[formula == FORMULA_RETURN] * (h[0] - h[1]), 0,
                                fabs(h[0] - h[1])};
    if (formula < FORMULA_TWO_STREAMS || formula > FORMULA_DEAD_END)
        return (struct recount){NAN, 0, 0};
    bool returns = formula != FORMULA_DEAD_END && mass[1] != 0;
    double drawn = mass[0] - (returns ? mass[1] : 0);
    double cold = formula == FORMULA_TWO_STREAMS ? 0 : cold_celsius(study, sample);
    /* The cold water's temperature in the past may not be today's. */
    bool sure = formula == FORMULA_TWO_STREAMS || !isnan(sample->row->value[COLD_C]);
    double middle = COLD_C_MAX / 2, spread = sure ? 0 : middle;
    return (struct recount){
        mass[0] * h[0] - (returns ? mass[1] * h[1] : 0) -
            drawn * COLD_GJ_PER_DEGREE * (sure ? cold : middle),
        fabs(drawn) * COLD_GJ_PER_DEGREE * spread,
        h[0] + (returns ? h[1] : 0),
    };
}

double study_recount(const struct study *study, const struct sample *sample, const double mass[2])
{
    return recount(study, study->formula, sample, mass).heat;
}

static bool can_recount(const struct study *study, const struct sample *sample)
{
    return sample->whole && !sample->within &&
           !(sample->flows && sample->difference < study->system->least_difference);
}

/* How far the meter's heat is above the recount, and how far it may be. */
static double deviation(const struct study *study, enum heat_formula formula,
                        const struct sample *sample, double *allowed)
{
    struct recount own = recount(study, formula, sample, sample->mass);
    double share = TOLERANCE + study->masses_inferred * INFERRED_TOLERANCE +
                   (sample->hours > 1) * DAILY_TOLERANCE;
    double creep = study->least_flow * sample->hours * own.per_tonne;
    double degrees =
        study->temperature_grain * COLD_GJ_PER_DEGREE * fmax(sample->mass[0], sample->mass[1]);
    *allowed = share * fmax(fabs(own.heat), creep) + own.doubt + degrees;
    if (!can_recount(study, sample))
        return NAN;
    /* Below its cutoff a meter counts no heat. */
    return sample->rests && sample->heat == 0 ? 0 : sample->heat - own.heat;
}

/* The hours in which the heat follows that formula, day by day. A closer fit counts a little more.
 */
static double hours_agreeing(const struct study *study, enum heat_formula formula, size_t first,
                             size_t end)
{
    double agreeing = 0, off = 0, room = 0, heat = 0, hours = 0;
    for (size_t i = first; i < end; i++) {
        const struct sample *sample = &study->samples[i];
        double allowed, by = deviation(study, formula, sample, &allowed);
        if (!isnan(by) && !(sample->rests && sample->heat == 0)) {
            off += by;
            room += allowed;
            heat += fabs(sample->heat);
            hours += sample->hours;
        }
        if (hours < DAY_H && i + 1 < end)
            continue;
        if (heat > 0 && fabs(off) <= room + study->heat_grain)
            agreeing += hours * fmax(0, 1 - fabs(off) / heat);
        off = room = heat = hours = 0;
    }
    return agreeing;
}

static bool has_recount(const struct study *study, enum heat_formula formula)
{
    for (size_t i = 0; i < study->count; i++)
        if (!isnan(recount(study, formula, &study->samples[i], study->samples[i].mass).heat))
            return true;
    return false;
}

void study_choose_formula(struct study *study)
{
    study->formula = study->system->formula;
    if (study->formula != FORMULA_UNKNOWN)
        return;
    double best = -1, open = 0;
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        double hours = hours_agreeing(study, candidates[i], 0, study->count);
        /* With no return temperature, the rows may be a closed system's with a column left out. */
        bool possible =
            candidates[i] == FORMULA_DEAD_END ? hours > 0 : has_recount(study, candidates[i]);
        if (possible && hours > best) {
            best = hours;
            study->formula = candidates[i];
        }
        open = candidates[i] >= FORMULA_OPEN ? fmax(open, hours) : open;
    }
    study->follows_none = best <= 0;
    study->follows_closed = study->formula <= FORMULA_RETURN && best > open + DAY_H;
}

static const char *formula_text(enum heat_formula formula)
{
    switch (formula) {
    case FORMULA_SUPPLY:
        return "M1·(h1 − h2)";
    case FORMULA_RETURN:
        return "M2·(h1 − h2)";
    case FORMULA_TWO_STREAMS:
        return "M1·h1 − M2·h2";
    case FORMULA_OPEN:
        return _("M1·(h1 − hc) − M2·(h2 − hc)");
    default:
        return _("M1·(h1 − hc)");
    }
}

static const char *likely_cause(struct study *study, const struct run *run, double ratio)
{
    static const double units[] = {GJ_PER_GCAL, 3.6, 1.163, 1000};
    for (size_t i = 0; i < COUNT_OF(candidates); i++)
        if (candidates[i] != study->formula &&
            hours_agreeing(study, candidates[i], run->first, run->last + 1) > 0.8 * run->bad_hours)
            return SAY(study, _("the meter counted by another formula, %s"),
                       formula_text(candidates[i]));
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (fabs(fmax(ratio, 1 / ratio) / units[i] - 1) < 0.01)
            return _("the heat is in another unit than it is said to be");
    return _("the formula takes another channel, a contract value or a correction, or the meter "
             "is faulty");
}

static void add_mismatch(struct study *study, const struct run *run)
{
    double counted = 0, due = 0;
    for (size_t i = run->first; i <= run->last; i++) {
        const struct sample *sample = &study->samples[i];
        if (isnan(study->excess[i]))
            continue;
        counted += sample->heat;
        due += isnan(study_recount(study, sample, sample->mass))
                   ? 0
                   : study_recount(study, sample, sample->mass);
    }
    const char *cause = likely_cause(study, run, counted / due);
    struct episode *episode = study_add(study, EPISODE_HEAT_MISMATCH, run);
    /* The meter may rightly count a third pipe, which the rows do not have. */
    episode->gravity = study->follows_none ? GRAVITY_WARNING : GRAVITY_ERROR;
    episode->effect_gj = counted - due;
    episode->seen = SAY(
        study, _("The meter counted %s Gcal, but its own masses and temperatures give %s by %s."),
        local_fixed(counted / GJ_PER_GCAL, 3).text, local_fixed(due / GJ_PER_GCAL, 3).text,
        formula_text(study->formula));
    episode->cause = cause;
    episode->advice = _("the system's formula, the channels that it uses, and the cold water's "
                        "temperature");
}

void find_heat_mismatch(struct study *study)
{
    double per_tonne = 0, most = 0, allowed;
    for (size_t i = 0; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        struct recount own = recount(study, study->formula, sample, sample->mass);
        per_tonne = fmax(per_tonne, own.per_tonne);
        most = fmax(most, own.heat);
        study->excess[i] = deviation(study, study->formula, sample, &allowed);
    }
    double slack =
        2 * (study->heat_grain + study->mass_grain * per_tonne) + SCATTERS * runs_scatter(study);
    struct persistence need = {slack, MISMATCH_H, 2, 0.5 * most + 2 * slack};
    for (int sign = -1; sign <= 1; sign += 2) {
        for (size_t i = 0; i < study->count; i++) {
            double by = deviation(study, study->formula, &study->samples[i], &allowed);
            study->excess[i] = sign * by - allowed;
        }
        struct runs runs = runs_find(study, need);
        for (size_t i = 0; i < runs.count; i++)
            add_mismatch(study, &runs.items[i]);
        free(runs.items);
    }
}
