/* Finds episodes by a cumulative sum. A counter's rounding cancels in the sum of successive rows,
 * so coarse counters need only a fixed slack, while a true fault keeps piling up. */
#include "heat/diagnosis/parts.h"

#define BREAK_H DAY_H           /* of sound rows, which end an episode */
#define BREAK_MAX_H (7 * DAY_H) /* of any rows */

/* From a bad sample to the peak of the sum. */
static struct run climb(const struct study *study, size_t first, double slack)
{
    struct run now = {.first = first}, peak = now;
    double sound_h = 0;
    for (size_t i = first; i < study->count; i++) {
        const struct sample *sample = &study->samples[i];
        double excess = study->excess[i];
        if (sample->row->start - study->samples[peak.last].row->end > BREAK_MAX_H * 3600 &&
            i > first)
            break;
        if (isnan(excess))
            continue;
        now.last = i;
        now.excess += excess;
        now.bad_count += excess > 0;
        now.bad_hours += excess > 0 ? sample->hours : 0;
        sound_h += excess > 0 ? 0 : sample->hours;
        if (now.excess > peak.excess) {
            peak = now;
            sound_h = 0;
        }
        if (now.excess <= 0 || (sound_h >= BREAK_H && peak.excess - now.excess >= slack))
            break;
    }
    return peak;
}

static bool persists(const struct run *run, const struct persistence *need)
{
    return run->excess > need->slack &&
           ((run->bad_hours >= need->hours && run->bad_count >= need->rows) ||
            (need->outright > 0 && run->excess > need->outright));
}

static void add_run(const struct study *study, struct runs *runs, struct run run)
{
    struct run *last = runs->count ? &runs->items[runs->count - 1] : NULL;
    if (last && study->samples[run.first].row->start - study->samples[last->last].row->end <
                    BREAK_H * 3600) {
        last->last = run.last;
        last->bad_count += run.bad_count;
        last->bad_hours += run.bad_hours;
        last->excess += run.excess;
        return;
    }
    runs->items = mem_grow(runs->items, runs->count, sizeof run);
    runs->items[runs->count++] = run;
}

struct runs runs_find(const struct study *study, struct persistence persistence)
{
    struct runs runs = {0};
    for (size_t i = 0; i < study->count; i++) {
        if (!(study->excess[i] > 0))
            continue;
        struct run run = climb(study, i, persistence.slack);
        if (persists(&run, &persistence))
            add_run(study, &runs, run);
        i = run.last;
    }
    return runs;
}

double runs_scatter(const struct study *study)
{
    double *changes = mem_alloc(study->count + 1, sizeof *changes);
    size_t count = 0;
    for (size_t i = 1; i < study->count; i++)
        if (study->samples[i].flows && !isnan(study->excess[i] - study->excess[i - 1]))
            changes[count++] = fabs(study->excess[i] - study->excess[i - 1]);
    double scatter = quantile(changes, count, 0.5);
    free(changes);
    return scatter;
}
