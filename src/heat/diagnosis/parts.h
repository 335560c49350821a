/* What the files behind diagnosis.h share. */
#ifndef METERCONF_HEAT_DIAGNOSIS_PARTS_H
#define METERCONF_HEAT_DIAGNOSIS_PARTS_H

#include <math.h>
#include <stdlib.h>

#include "heat/diagnosis/diagnosis.h"
#include "util/i18n.h"
#include "util/local.h"

#define DAY_H 24
#define DAY_SECONDS 86400

/* A row, with what follows from it. What is not known is NAN. */
struct sample {
    const struct heat_row *row;
    double hours;       /* that its amounts cover */
    double heat;        /* GJ */
    double mass[2];     /* t */
    double enthalpy[2]; /* GJ/t */
    double difference;  /* t1 − t2 */
    bool flows, rests;  /* neither, if that is not known */
    /* It was counted from start to end, and its means suit its amounts. */
    bool whole;
    unsigned within; /* a bit for each kind of episode that holds it */
};

/* One system under diagnosis. */
struct study {
    struct diagnosis *diagnosis;
    const struct heat_system *system;
    struct sample *samples;
    size_t count;
    double *excess;    /* room for a figure of each sample */
    double least_flow; /* t/h; less is creep */
    double mass_grain, heat_grain, temperature_grain;
    bool masses_inferred;
    enum heat_formula formula; /* the settings', or else the one that the rows follow */
    bool follows_none;         /* no setting gives the formula, and no day follows any */
    bool follows_closed;       /* the rows follow a closed system's formula, and no open one's */
};

/* Samples `first` to `last`, both included. */
struct run {
    size_t first, last;
    size_t bad_count; /* with an excess above 0 */
    double bad_hours;
    double excess;
};

struct runs {
    struct run *items; /* release with free() */
    size_t count;
};

/* What makes a run an episode. */
struct persistence {
    double slack; /* of excess, for the counters' resolution */
    double hours;
    size_t rows;
    double outright; /* an excess that needs no persistence; 0 if none does */
};

/* samples.c */
void study_open(struct study *study, struct diagnosis *diagnosis, const struct heat_system *system);
void study_close(struct study *study);
/* The least step of a figure: the descriptor's, or one that the rows show. */
double study_grain(const struct study *study, enum quantity quantity);
/* Of a sample, if there are very many. It spoils the numbers. 0 if there are none. */
double quantile(double *numbers, size_t count, double share);
/* GJ/h in the whole rows around a run. */
double study_usual_rate(const struct study *study, const struct run *run);
/* The heat of a run's rows, where it is known. */
double study_heat(const struct study *study, const struct run *run);

/* runs.c */
/* The stretches in which study->excess piles up. NAN is a sample that cannot be judged. */
struct runs runs_find(const struct study *study, struct persistence persistence);
/* How far the differences between neighbours in study->excess scatter. */
double runs_scatter(const struct study *study);

/* diagnosis.c */
/* Adds a warning with no texts, and marks its samples. It is valid until the next one. */
struct episode *study_add(struct study *study, enum episode_kind kind, const struct run *run);
const char *diagnosis_say(struct diagnosis *diagnosis, const char *format, ...) PRINTF_LIKE(2, 3);
#define SAY(study, ...) diagnosis_say((study)->diagnosis, __VA_ARGS__)
#define WITHIN(kind) (1U << (kind))

/* The kinds, in the order in which they are looked for. A later one leaves alone what an earlier
 * one explains. */
void find_stuck_sensors(struct study *study);     /* temperatures.c */
void find_wrong_differences(struct study *study); /* temperatures.c */
void find_outages(struct study *study);           /* outages.c */
void find_heat_mismatch(struct study *study);     /* recount.c */
void find_imbalance(struct study *study);         /* imbalance.c */
void find_steps(struct study *study);             /* steps.c */

/* recount.c */
void study_choose_formula(struct study *study);
/* The heat that those masses give at the sample's temperatures, by study->formula. */
double study_recount(const struct study *study, const struct sample *sample, const double mass[2]);

/* imbalance.c */
/* The ratio of two pulse weights that it is near to, either way up; or 0. */
double pulse_ratio_near(double ratio);

/* changes.c */
void link_changes(struct diagnosis *diagnosis, const struct setting_change *changes, size_t count,
                  int64_t from);

#endif
