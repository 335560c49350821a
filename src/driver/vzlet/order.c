/* In which order to ask for values. The link asks again for an answer that equals the reply before
 * it, and the same setting of two channels is usually equal, so like is kept apart from like. */
#include "driver/vzlet/parts.h"

#include "model/codec.h"

static bool is_whole(const struct vzlet_wire *wire)
{
    return codec_is_integer(&wire->param->format);
}

/* Whole numbers and fractions are written differently, even where both are zero. */
int vzlet_order_score(const struct vzlet_order *order, const struct vzlet_wire *wire)
{
    if (!order->last || wire->read.code == VZLET_NONE)
        return 0;
    const struct value *guess = &order->seen[wire->read.code];
    const struct value *last = &order->seen[order->last->read.code];
    bool is_zero = guess->kind == VALUE_NUMBER && guess->number == 0;
    /* Zeros score higher: they are the commonest value, and so the hardest to keep apart. */
    if (is_whole(wire) != is_whole(order->last))
        return 3 + is_zero;
    if (guess->kind == VALUE_NONE)
        return 1;
    return value_equal(guess, last) ? 0 : 2 + 2 * is_zero;
}

void vzlet_order_note(struct vzlet_order *order, const struct vzlet_wire *wire,
                      const struct value *value)
{
    if (wire->read.code == VZLET_NONE)
        return;
    order->seen[wire->read.code] = *value;
    order->last = wire;
}
