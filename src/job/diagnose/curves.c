/* A system's figures against time, for a plot. */
#include <math.h>

#include "job/diagnose/parts.h"

static bool has_masses(const struct heat_system *system)
{
    for (size_t i = 0; i < system->count; i++)
        if (!isnan(fmax(system->rows[i].value[M1_T], system->rows[i].value[M2_T])))
            return true;
    return false;
}

static double figure_of(const struct heat_row *row, enum curve curve, bool masses)
{
    const double *value = row->value, *water = &value[masses ? M1_T : V1_M3];
    double hours = (double)(row->end - row->since) / 3600;
    switch (curve) {
    case CURVE_HEAT:
        return value[HEAT_GJ] / GJ_PER_GCAL / hours;
    case CURVE_SUPPLY_WATER:
        return water[0] / hours;
    case CURVE_RETURN_WATER:
        return water[1] / hours;
    case CURVE_WATER_DIFFERENCE:
        return (water[0] - water[1]) / hours;
    case CURVE_SUPPLY_TEMPERATURE:
        return value[T1_C];
    case CURVE_RETURN_TEMPERATURE:
        return value[T2_C];
    default:
        return value[T1_C] - value[T2_C];
    }
}

/* As many slots as the shortest row would make, or a whole part of that. */
static size_t count_slots(const struct heat_system *system, int64_t span)
{
    int64_t shortest = span;
    for (const struct heat_row *row = system->rows; row != END_OF(system->rows, system->count);
         row++)
        shortest = row->end - row->start < shortest ? row->end - row->start : shortest;
    int64_t rows = shortest > 0 ? (span + shortest / 2) / shortest : 1;
    return (size_t)(rows / ((rows + CURVE_SLOTS_MAX - 1) / CURVE_SLOTS_MAX));
}

bool diagnose_curve(const struct heat_system *system, enum curve curve, struct diagnose_curve *out)
{
    static const char *const labels[2][CURVES] = {{"Q", "V1", "V2", "V1 − V2", "t1", "t2", "Δt"},
                                                  {"Q", "M1", "M2", "M1 − M2", "t1", "t2", "Δt"}};
    bool masses = has_masses(system), any = false;
    *out = (struct diagnose_curve){.label = labels[masses][curve]};
    out->unit = curve == CURVE_HEAT              ? _("Gcal/h")
                : curve > CURVE_WATER_DIFFERENCE ? "°C"
                : masses                         ? _("t/h")
                                                 : _("m³/h");
    if (system->count == 0)
        return false;
    out->start = system->rows->start;
    out->end = system->rows[system->count - 1].end;
    out->count = count_slots(system, out->end - out->start);
    double weights[CURVE_SLOTS_MAX] = {0};
    double per_s = (double)out->count / (double)(out->end - out->start);
    for (const struct heat_row *row = system->rows; row != END_OF(system->rows, system->count);
         row++) {
        double figure = figure_of(row, curve, masses);
        double from = (double)(row->start - out->start) * per_s;
        double to = (double)(row->end - out->start) * per_s;
        for (size_t slot = (size_t)from; isfinite(figure) && slot < out->count && (double)slot < to;
             slot++) {
            double weight = fmin(to, (double)slot + 1) - fmax(from, (double)slot);
            out->values[slot] += figure * weight;
            weights[slot] += weight;
        }
    }
    for (size_t i = 0; i < out->count; i++) {
        out->values[i] = weights[i] > 1e-6 ? out->values[i] / weights[i] : NAN;
        any |= weights[i] > 1e-6;
    }
    return any;
}
