/* Consumption from the readings of a running total. */
#include <math.h>

#include "records/parts.h"

#define SIGNIFICANT_DIGITS 13

/* Subtracting two large decimals leaves a rounding error that is large beside the result. */
static double difference(double after, double before)
{
    double largest = fmax(fmax(fabs(after), fabs(before)), 1);
    double scale = pow(10, fmax(SIGNIFICANT_DIGITS - ceil(log10(largest)), 0));
    return round((after - before) * scale) / scale + 0.0;
}

/* A signed total may run backwards, but not by most of its value in one interval. Where the meter
 * flags its resets, only a fall to near zero is doubted. */
static bool has_fallen(const struct archive *archive, const struct param *total, double before,
                       double after)
{
    if (total->min >= 0)
        return after < before;
    if (archive->reset)
        return fabs(after) < fabs(before) / 10;
    return after >= 0 && after < before && after <= before / 2;
}

/* One step that makes up half of a fall or more is the total's return, not consumption. What is
 * left over was consumed, unless the fall may as well have been a reset of a small total. */
static enum growth recover(const struct param *total, double before, double step, double fall,
                           double *amount)
{
    double rest = difference(step, fall);
    bool may_be_reset = fabs(before) <= fabs(fall) && fabs(rest) > fabs(fall) / 10;
    if (may_be_reset || (rest < 0 && total->min >= 0))
        return GROWTH_REBOUND;
    *amount = rest;
    return GROWTH_RECOVERED;
}

static enum growth judge_step(const struct archive *archive, struct meter_total *total,
                              double before, double *amount)
{
    const struct param *field = total->field;
    double after = total->last, step = difference(after, before), fall = total->fall;
    double wraps_at = archive->fields[field->index].wraps_at;
    if (fall != 0 && step / fall >= 0.5) {
        total->fall = 0;
        return recover(field, before, step, fall, amount);
    }
    /* Only a counter that was near its end, and is near its start, has gone round. */
    if (wraps_at > 0 && fabs(step) > 0.9 * wraps_at && (step < 0 || field->min < 0)) {
        *amount = difference(after - copysign(wraps_at, step), before);
        total->fall = -step;
        return GROWTH_OVERFLOW;
    }
    if (has_fallen(archive, field, before, after)) {
        total->fall = difference(fall, step);
        return GROWTH_FALL;
    }
    /* Once ordinary steps have made up the fall, it was a reset or a preset, and is forgotten. */
    total->regained = fall != 0 ? total->regained + step : 0;
    if (fall != 0 && total->regained / fall >= 1)
        total->fall = 0;
    *amount = step;
    return GROWTH_PLAIN;
}

enum growth total_advance(const struct archive *archive, struct meter_total *total, double reading,
                          double *amount)
{
    double before = total->last;
    bool reset = total->reset, preset = total->preset;
    total->last = reading;
    total->reset = total->preset = false;
    *amount = NAN;
    if (isnan(before) || isnan(reading))
        return GROWTH_PLAIN;
    if (preset) {
        total->fall = fmax(difference(before, reading), 0);
        return GROWTH_PRESET;
    }
    /* A meter may reset only some totals. One that has grown by under a tenth was not reset. */
    bool crept_on = fabs(reading) >= fabs(before) && fabs(reading - before) < fabs(before) / 10;
    if (!reset || crept_on)
        return judge_step(archive, total, before, amount);
    total->fall = 0;
    *amount = reading;
    return GROWTH_RESET;
}
