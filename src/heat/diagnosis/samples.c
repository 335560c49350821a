#include "heat/diagnosis/parts.h"
#include "heat/water.h"

#define CREEP_T_H 0.01
#define CREEP_SHARE 0.02 /* of the usual flow */
#define WHOLE_SHARE 0.99
#define GRAIN_REPEATS 3
#define ROUNDING 1e-7
#define AROUND_H 72
#define QUANTILE_SAMPLES 4096

static int compare_numbers(const void *left, const void *right)
{
    double one = *(const double *)left, other = *(const double *)right;
    return (one > other) - (one < other);
}

double quantile(double *numbers, size_t count, double share)
{
    if (count == 0)
        return 0;
    /* The stride shares no factor with 24, so it favours no hour of the day. */
    size_t stride = count / QUANTILE_SAMPLES / 6 * 6 + 1;
    count /= stride;
    for (size_t i = 0; i < count; i++)
        numbers[i] = numbers[i * stride];
    qsort(numbers, count, sizeof *numbers, compare_numbers);
    return numbers[(size_t)(share * (double)(count - 1))];
}

static double change_at(const struct study *study, size_t at, enum quantity quantity)
{
    const struct heat_row *rows = study->system->rows;
    return fabs(rows[at].value[quantity] - rows[at - 1].value[quantity]);
}

double study_grain(const struct study *study, enum quantity quantity)
{
    double least = INFINITY;
    size_t repeats = 0;
    for (size_t i = 1; i < study->count; i++)
        if (change_at(study, i, quantity) > ROUNDING)
            least = fmin(least, change_at(study, i, quantity));
    for (size_t i = 1; i < study->count; i++)
        repeats += fabs(change_at(study, i, quantity) / least - 1) < 0.02;
    return fmax(study->system->resolution[quantity], repeats >= GRAIN_REPEATS ? least : 0);
}

static double supply_flow(const struct sample *sample)
{
    return sample->mass[isnan(sample->mass[0])] / sample->hours;
}

static struct sample take_sample(struct study *study, const struct heat_row *row)
{
    const double *value = row->value;
    struct sample sample = {
        .row = row,
        .hours = (double)(row->end - row->since) / 3600,
        .heat = value[HEAT_GJ],
        .difference = value[T1_C] - value[T2_C],
    };
    for (int pipe = 0; pipe < 2; pipe++) {
        /* The pressure adds under 1% to h1 − h2, and an archive may hold anything for it. */
        double celsius = value[T1_C + pipe], mpa = value[P1_MPA + pipe];
        if (!(value[P1_MPA] > 0 && value[P1_MPA] < 3 && value[P2_MPA] > 0 && value[P2_MPA] < 3))
            mpa = WATER_USUAL_MPA;
        sample.enthalpy[pipe] = water_enthalpy(celsius, mpa) / 1000;
        sample.mass[pipe] = value[M1_T + pipe];
        if (!isnan(sample.mass[pipe]) || isnan(value[V1_M3 + pipe]))
            continue;
        sample.mass[pipe] =
            value[V1_M3 + pipe] == 0 ? 0 : value[V1_M3 + pipe] * water_density(celsius, mpa);
        study->masses_inferred = true;
    }
    double lost = fmax(fmax(value[IDLE_H], sample.hours - value[WORK_H]),
                       fmax(value[NO_POWER_H], value[FAILURE_H]));
    sample.whole = row->state == ROW_RECORDED && row->since == row->start &&
                   !(lost > (1 - WHOLE_SHARE) * sample.hours) &&
                   !(row->codes & (1U << CODE_RESET | 1U << CODE_REPLACED | 1U << CODE_CLOCK));
    return sample;
}

/* The means of a day in which the flow started or stopped may be those of water at rest. */
static bool is_turning(const struct study *study, size_t at)
{
    double flow = supply_flow(&study->samples[at]);
    for (size_t i = at ? at - 1 : at; i <= at + 1 && i < study->count; i++)
        if (study->samples[at].hours > 1 && flow > study->least_flow &&
            supply_flow(&study->samples[i]) < fmax(study->least_flow, 0.05 * flow))
            return true;
    return false;
}

static void judge_flows(struct study *study)
{
    size_t known = 0;
    for (size_t i = 0; i < study->count; i++)
        if (supply_flow(&study->samples[i]) > 0)
            study->excess[known++] = supply_flow(&study->samples[i]);
    study->least_flow = fmax(fmax(CREEP_T_H, study->system->flow_min[0] / 2),
                             CREEP_SHARE * quantile(study->excess, known, 0.75));
    for (size_t i = 0; i < study->count; i++) {
        struct sample *sample = &study->samples[i];
        double flow = supply_flow(sample);
        sample->flows = isnan(flow) ? fabs(sample->heat) > 0 : flow >= study->least_flow;
        sample->rests = flow < study->least_flow;
        sample->whole &= !is_turning(study, i);
    }
}

void study_open(struct study *study, struct diagnosis *diagnosis, const struct heat_system *system)
{
    *study = (struct study){
        .diagnosis = diagnosis,
        .system = system,
        .samples = mem_alloc(system->count + 1, sizeof *study->samples),
        .count = system->count,
        .excess = mem_alloc(system->count + 1, sizeof *study->excess),
        .masses_inferred = system->masses_inferred,
    };
    for (size_t i = 0; i < study->count; i++)
        study->samples[i] = take_sample(study, &system->rows[i]);
    for (enum quantity water = M1_T; water <= V2_M3; water++)
        study->mass_grain = fmax(study->mass_grain, study_grain(study, water));
    study->heat_grain = study_grain(study, HEAT_GJ);
    study->temperature_grain = fmin(1, fmax(study_grain(study, T1_C), study_grain(study, T2_C)));
    judge_flows(study);
}

void study_close(struct study *study)
{
    free(study->samples);
    free(study->excess);
}

double study_usual_rate(const struct study *study, const struct run *run)
{
    double heat = 0, hours = 0;
    for (int side = 0; side < 2; side++) {
        double passed = 0;
        size_t count = side ? study->count - 1 - run->last : run->first;
        for (size_t i = 1; i <= count && passed < AROUND_H; i++) {
            const struct sample *sample = &study->samples[side ? run->last + i : run->first - i];
            passed += sample->hours;
            if (!sample->whole || sample->within || isnan(sample->heat))
                continue;
            heat += sample->heat;
            hours += sample->hours;
        }
    }
    return hours > 0 ? heat / hours : NAN;
}

double study_heat(const struct study *study, const struct run *run)
{
    double heat = NAN;
    for (size_t i = run->first; i <= run->last; i++)
        if (!isnan(study->samples[i].heat))
            heat = (isnan(heat) ? 0 : heat) + study->samples[i].heat;
    return heat;
}
