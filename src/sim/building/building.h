/* The building that a simulated heat meter stands in: its weather, its two circuits, and faults
 * that are planted at a date. Each hour is a function of its time alone. Times are as in
 * util/walltime.h. */
#ifndef METERCONF_SIM_BUILDING_BUILDING_H
#define METERCONF_SIM_BUILDING_BUILDING_H

#include <stddef.h>
#include <stdint.h>

#include "util/status.h"

#define BUILDING_FAULTS_MAX 16

enum building_circuit {
    BUILDING_HEATING,
    BUILDING_HOT_WATER,
    BUILDING_CIRCUITS,
};

/* What a meter on a circuit records. Pipe 1 is the supply, and pipe 2 the return. */
enum building_figure {
    BUILDING_T1, /* °C, weighted by mass */
    BUILDING_T2,
    BUILDING_OUTDOOR,
    BUILDING_V1, /* m³ */
    BUILDING_V2,
    BUILDING_M1, /* t */
    BUILDING_M2,
    BUILDING_HEAT,  /* GJ: M1·(h1 − h2) */
    BUILDING_HEAT1, /* M1·h1 */
    BUILDING_HEAT2, /* M2·h2 */
    BUILDING_COLD,  /* (M1 − M2)·h of water at 5 °C */
    BUILDING_WORK,  /* hours */
    BUILDING_FAILED,
    BUILDING_UNPOWERED,
    BUILDING_FIGURES,
};

/* A stretch of time on one circuit, as sums that can be added and subtracted. */
struct building_span {
    double hours;
    double sums[BUILDING_FIGURES];
};

enum building_trouble {
    TROUBLE_SUPPLY_FLOW, /* that flow meter reads `factor` times the flow */
    TROUBLE_RETURN_FLOW,
    TROUBLE_BOTH_FLOWS,
    TROUBLE_HEAT, /* the meter counts `factor` times the heat */
    TROUBLE_SWAPPED,
    TROUBLE_BYPASS, /* the water comes back hardly cooler than it came */
    TROUBLE_STUCK_SUPPLY,
    TROUBLE_STUCK_RETURN,
    TROUBLE_FAILED, /* the return sensor is broken, and heat is not counted */
    TROUBLE_UNPOWERED,
    TROUBLE_STILL, /* nothing swings, so that one hour is like the next */
};

struct building_fault {
    enum building_trouble trouble;
    int64_t from, to; /* it spoils the hours that start within these */
    double factor;
};

/* Zeroed, it has an endless winter, 71/48.5 °C and 6.2 m³/h at −7 °C outdoors, and no fault. */
struct building {
    uint32_t seed;
    bool seasons;    /* the weather follows the calendar, and the heating is off in summer */
    bool throttled;  /* a regulator varies the flow, and turns it down at night */
    double draw_off; /* the mean t/h that is taken from the heating circuit */
    struct building_fault faults[BUILDING_FAULTS_MAX]; /* of the heating circuit */
    size_t fault_count;
};

/* building.c */
/* The hour that holds that time. `liveliness` is 1 for all the swings of the weather and of
 * people's habits, and 0 for the season's means. */
struct building_span building_hour(const struct building *building, enum building_circuit circuit,
                                   int64_t time, double liveliness);
bool building_is_still(const struct building *building, int64_t time);
void building_span_add(struct building_span *sum, const struct building_span *part, double share);
double building_figure(const struct building_span *span, enum building_figure figure);

/* orders.c */
/* The names that expressions use, such as "heating.t1", have numbers below this. */
#define BUILDING_NAMES ((size_t)BUILDING_CIRCUITS * BUILDING_FIGURES)
/* *out is its circuit × BUILDING_FIGURES + its figure. */
bool building_find_name(const char *name, size_t *out);
/* An order "building:NAME=TEXT". */
enum status building_obey(struct building *building, const char *name, const char *text,
                          int64_t now, struct error *error);

/* history.c */
/* A building's hours up to a moment, summed as far back as they have been asked for. Their swings
 * die away in the last day, so that they lead up to the steady present. */
struct building_history;

/* Borrows the building. */
struct building_history *building_history_new(const struct building *building, double present);
/* Accepts NULL. */
void building_history_free(struct building_history *history);
/* Call it when the building changes. */
void building_history_forget(struct building_history *history);
/* It may reach past the present. */
struct building_span building_between(struct building_history *history,
                                      enum building_circuit circuit, double from, double to);

#endif
