/* Seeded months of simulated sites, as the rows that their meters would archive. */
#ifndef METERCONF_SUPPORT_MONTHS_H
#define METERCONF_SUPPORT_MONTHS_H

#include "heat/diagnosis/diagnosis.h"
#include "sim/building/building.h"

#define MONTH_DAYS 30

/* Zeroed but for its start and size, it is a closed system with fine counters and known settings.
 */
struct month {
    struct building building;
    enum building_circuit circuit;
    int64_t start;
    int days;                  /* 0 for MONTH_DAYS */
    double size;               /* times the building's flows */
    enum heat_formula formula; /* FORMULA_UNKNOWN stands for FORMULA_SUPPLY */
    bool daily;
    bool means_by_time; /* and not by mass */
    bool coarse;        /* 0.1 t, 0.01 Gcal and 0.1 °C; else 1 kg, 1 MJ and 0.01 °C */
    bool volumes_only;
    bool from_file; /* no setting or resolution is known, nor why it was idle */
    int64_t gap_from, gap_to;
};

/* The site of that seed, in any month or in one of the heating season. */
struct month month_of_seed(uint32_t seed, bool heating);
/* Within 0…1. */
double month_roll(uint64_t *state);
void month_plant(struct month *month, enum building_trouble trouble, int64_t from, int64_t to,
                 double factor);
/* The caller frees its rows. */
struct heat_system month_rows(const struct month *month);

#endif
