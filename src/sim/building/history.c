#include <math.h>
#include <stdlib.h>

#include "sim/building/building.h"
#include "util/mem.h"

#define HOUR_S 3600
#define CALMING_HOURS 24.0

struct building_history {
    const struct building *building;
    int64_t hour; /* the one that holds the present, counted from 1970 */
    struct tally {
        struct building_span *since; /* [n] is the n hours before that one */
        size_t count;
    } tallies[BUILDING_CIRCUITS];
};

struct building_history *building_history_new(const struct building *building, double present)
{
    struct building_history *history = mem_alloc(1, sizeof *history);
    history->building = building;
    history->hour = (int64_t)floor(present / HOUR_S);
    return history;
}

void building_history_forget(struct building_history *history)
{
    for (size_t i = 0; i < BUILDING_CIRCUITS; i++) {
        free(history->tallies[i].since);
        history->tallies[i] = (struct tally){0};
    }
}

void building_history_free(struct building_history *history)
{
    if (history)
        building_history_forget(history);
    free(history);
}

static struct building_span hour_of(const struct building_history *history,
                                    enum building_circuit circuit, int64_t hour)
{
    double liveliness = fmax(0, fmin(1, (double)(history->hour - hour) / CALMING_HOURS));
    return building_hour(history->building, circuit, hour * HOUR_S, liveliness);
}

/* From the start of that hour to the start of the present one. */
static struct building_span since(struct building_history *history, enum building_circuit circuit,
                                  int64_t hour)
{
    struct tally *tally = &history->tallies[circuit];
    size_t depth = (size_t)(history->hour - hour);
    for (; tally->count <= depth; tally->count++) {
        tally->since = mem_grow(tally->since, tally->count, sizeof *tally->since);
        if (tally->count == 0)
            continue;
        struct building_span *sum = &tally->since[tally->count];
        *sum = hour_of(history, circuit, history->hour - (int64_t)tally->count);
        building_span_add(sum, sum - 1, 1);
    }
    return tally->since[depth];
}

struct building_span building_between(struct building_history *history,
                                      enum building_circuit circuit, double from, double to)
{
    struct building_span sum = {0};
    for (int64_t hour = (int64_t)floor(from / HOUR_S); (double)hour * HOUR_S < to; hour++) {
        double start = (double)hour * HOUR_S;
        double share = (fmin(to, start + HOUR_S) - fmax(from, start)) / HOUR_S;
        struct building_span part;
        if (share == 1 && hour < history->hour && to >= (double)history->hour * HOUR_S) {
            part = since(history, circuit, hour);
            hour = history->hour - 1;
        } else {
            part = hour_of(history, circuit, hour);
        }
        building_span_add(&sum, &part, share);
    }
    return sum;
}
