/* Which probes go first, once a device has answered. */
#include <stdlib.h>
#include <string.h>

#include "job/detect/probes.h"

/* A search for one meter has only a few seconds left for these. */
#define NEIGHBOUR_ADDRESS_MAX 10

enum favour {
    FAVOUR_SAME_FRAMING,
    FAVOUR_SAME_LINE,
    FAVOUR_SLOW_METER, /* on the same line, in the same framing */
    FAVOUR_SAME_RATE,
    FAVOUR_NONE,
};

static bool shares_line(const struct probe *left, const struct probe *right)
{
    return left->networked || line_equal(&left->route.line, &right->route.line);
}

static enum favour favour_of(const struct probe *probe, const struct probe *answered, bool survey)
{
    bool same_framing = probe->route.framing == answered->route.framing;
    if (!survey)
        return probe->pass == PASS_ADDRESSES && probe->route.address <= NEIGHBOUR_ADDRESS_MAX &&
                       same_framing && shares_line(probe, answered)
                   ? FAVOUR_SAME_FRAMING
                   : FAVOUR_NONE;
    if (probe->pass == PASS_PATIENT)
        return same_framing && shares_line(probe, answered) &&
                       strcmp(probe->driver, answered->driver) == 0
                   ? FAVOUR_SLOW_METER
                   : FAVOUR_NONE;
    if (shares_line(probe, answered))
        return same_framing ? FAVOUR_SAME_FRAMING : FAVOUR_SAME_LINE;
    return probe->route.line.baud == answered->route.line.baud ? FAVOUR_SAME_RATE : FAVOUR_NONE;
}

void probes_favour(struct probe_list *list, size_t first, const struct probe *answered)
{
    struct probe *sorted = mem_alloc(list->count - first + 1, sizeof *sorted);
    size_t count = 0;
    for (enum favour favour = 0; favour <= FAVOUR_NONE; favour++) {
        for (size_t i = first; i < list->count; i++) {
            struct probe probe = list->items[i];
            probe.in_use |=
                probe.route.framing == answered->route.framing && shares_line(&probe, answered);
            if (favour_of(&probe, answered, list->survey) == favour)
                sorted[count++] = probe;
        }
    }
    memcpy(list->items + first, sorted, count * sizeof *sorted);
    free(sorted);
}

static bool is_on_line(const struct probe *probe, const struct route *route)
{
    return probe->networked || line_equal(&probe->route.line, &route->line);
}

static bool is_addressed_alike(const struct probe *probe, const struct route *route)
{
    return probe->route.address == route->address && probe->route.framing == route->framing;
}

const struct probe *probes_take_suspect(struct probe_list *list, size_t sent,
                                        const struct route *late)
{
    const struct probe *best = NULL;
    for (size_t i = 0; i < sent; i++) {
        const struct probe *probe = &list->items[i];
        if (!probe->sent_again && is_addressed_alike(probe, late) &&
            (!best || (!is_on_line(best, late) && is_on_line(probe, late))))
            best = probe;
    }
    for (size_t i = 0; best && i < sent; i++) {
        struct probe *probe = &list->items[i];
        probe->sent_again |= is_addressed_alike(probe, late) && shares_line(probe, best) &&
                             strcmp(probe->driver, best->driver) == 0;
    }
    return best;
}
