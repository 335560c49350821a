/* In which order to ask for values. The link asks again for an answer that equals the reply before
 * it, and the same setting of two channels is usually equal, so like is kept apart from like. */
#ifndef METERCONF_DRIVER_VZLET_ORDER_H
#define METERCONF_DRIVER_VZLET_ORDER_H

#include "driver/vzlet/vzlet.h"

/* What the replies so far suggest of the next. Starts zeroed. */
struct vzlet_order {
    struct value seen[UINT8_MAX + 1]; /* for each code, on whichever channel */
    const struct vzlet_wire *last;
};

/* The higher, the less likely that its reply equals the last. */
int vzlet_order_score(const struct vzlet_order *order, const struct vzlet_wire *wire);
void vzlet_order_note(struct vzlet_order *order, const struct vzlet_wire *wire,
                      const struct value *value);

#endif
