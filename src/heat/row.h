/* One heat system's intervals, in fixed units, whatever the meter. Pipe 1 is the system's supply
 * and pipe 2 its return. A figure that is not known is NAN. Times are as in util/walltime.h. */
#ifndef METERCONF_HEAT_ROW_H
#define METERCONF_HEAT_ROW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define GJ_PER_GCAL 4.1868
#define MPA_PER_KGF_CM2 0.0980665
#define HEAT_LEAST_DIFFERENCE 3.0 /* °C, where the meter has no setting for it */
#define HEAT_IMBALANCE_LIMIT 1.04 /* likewise */
#define HEAT_OWN_CODES 8
#define HEAT_TEXT_MAX 160
#define HEAT_REMARK_MAX 40

enum quantity {
    /* Amounts, which add up. */
    HEAT_GJ,
    M1_T,
    M2_T,
    V1_M3,
    V2_M3,
    WORK_H, /* the system was counting */
    IDLE_H, /* the rest of the time that the meter accounts for */
    NO_POWER_H,
    FAILURE_H, /* a failed sensor, or a stop */
    LOW_DIFFERENCE_H,
    LOW_FLOW_H,
    HIGH_FLOW_H,

    /* Means over the interval, in °C and MPa. */
    T1_C,
    T2_C,
    COLD_C,
    P1_MPA,
    P2_MPA,

    QUANTITY_COUNT,
};

#define AMOUNT_COUNT T1_C
#define COUNTER_COUNT WORK_H /* heat and water, of which a meter has counters */

enum row_state {
    ROW_RECORDED,
    ROW_MISSING, /* the archive has no record, or an empty one; every figure is NAN */
    ROW_CORRUPT, /* likewise, but a record is there */
};

/* Bit numbers in a row's codes. */
enum heat_code {
    CODE_NO_POWER,
    CODE_FAILURE,
    CODE_LOW_DIFFERENCE,
    CODE_LOW_FLOW,
    CODE_HIGH_FLOW,
    CODE_IMBALANCE,
    CODE_CLOCK,    /* it was set */
    CODE_RESET,    /* the counters were reset or written, so a part of the amounts may be lost */
    CODE_REPLACED, /* another meter counts from this row on */
    CODE_MISSING,  /* so is its record, or some of its hours */
    CODE_CORRUPT,
    CODE_CARRIED,    /* `since` is before `start` */
    CODE_FROM_HOURS, /* a day that was put together from the hourly archive, in place of its record
                      */
    CODE_OWN,        /* and HEAT_OWN_CODES - 1 more: what only this model knows */
};

struct heat_row {
    int64_t start, end;
    /* Where the amounts start. It is before `start` when running totals have carried those of
     * missing or corrupt rows into this one; the means are still of start…end alone. */
    int64_t since;
    enum row_state state;
    double value[QUANTITY_COUNT];
    double own_h[HEAT_OWN_CODES]; /* how long each of the model's own codes held */
    char remark[HEAT_REMARK_MAX]; /* a code that the meter gives as a number or a word */
    unsigned partial;  /* in a sum: a bit for each amount that only some of its records know */
    unsigned codes;    /* from the meter */
    unsigned reckoned; /* worked out from the figures */
};

/* h1 and h2 are the pipes' enthalpies, and hc is the cold water's. */
enum heat_formula {
    FORMULA_UNKNOWN,     /* the settings were not read, or do not tell */
    FORMULA_WATER,       /* no heat is counted */
    FORMULA_SUPPLY,      /* M1·(h1 − h2) */
    FORMULA_RETURN,      /* M2·(h1 − h2) */
    FORMULA_TWO_STREAMS, /* M1·h1 − M2·h2 */
    FORMULA_OPEN,        /* M1·(h1 − hc) − M2·(h2 − hc) */
    FORMULA_DEAD_END,    /* M1·(h1 − hc) */
    FORMULA_OTHER,       /* the rows cannot give it: a sum of streams or systems, or a third pipe */
};

enum circuit {
    CIRCUIT_UNKNOWN,
    CIRCUIT_CLOSED, /* all the water comes back */
    CIRCUIT_OPEN,   /* some may be drawn off */
};

/* One heat system: what its settings say, and its rows. */
struct heat_system {
    int number; /* from 1 */
    enum heat_formula formula;
    char label[HEAT_TEXT_MAX];        /* what it serves; may be "" */
    char formula_text[HEAT_TEXT_MAX]; /* as the meter has it; may be "" */
    enum circuit circuit;
    double least_difference; /* °C */
    double imbalance_limit;  /* the greatest sound ratio of the two masses: the meter's Кпр */
    double cold_c;           /* the contract temperature, for rows that have none */
    double flow_min[2], flow_max[2]; /* m³/h, by pipe */
    /* The least step of each figure in a row: a counter's last digit, a pulse, or a float's
     * spacing. 0 if it is not known. */
    double resolution[QUANTITY_COUNT];
    bool masses_inferred;                          /* from volumes and temperatures, by us */
    char own_codes[HEAT_OWN_CODES][HEAT_TEXT_MAX]; /* their labels, translated */

    struct heat_row *rows; /* oldest first; release with free() */
    size_t count;
};

/* With every figure NAN, and `since` at its start. */
struct heat_row heat_row_blank(int64_t start, int64_t end, enum row_state state);
/* With no rows, the default limits, and all else unknown. */
struct heat_system heat_system_blank(int number);
/* The key in JSON and CSV: "heat_gj", "t1". */
const char *quantity_key(enum quantity quantity);

#endif
