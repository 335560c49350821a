/* A period's rows, totals and counters, from the records of the meters that served one system. */
#ifndef METERCONF_HEAT_STATEMENT_H
#define METERCONF_HEAT_STATEMENT_H

#include "heat/row.h"

#define HOUR_S 3600
#define ESTIMATE_HOURS_MAX (15 * 24) /* a longer outage is billed from the contract load */

/* A meter's counters at one time, by enum quantity. */
struct heat_counters {
    int64_t time; /* 0 if they are not known */
    double value[COUNTER_COUNT];
    bool derived; /* from another reading and the records in between */
};

/* One record of an archive, for one system. */
struct heat_record {
    struct heat_row row;
    double counter[COUNTER_COUNT]; /* at its end; NAN unless the archive holds running totals */
    /* Records of one source follow on from each other. Where sources overlap, the highest holds. */
    int source;
    bool is_first; /* of its source, so the growth of its totals is not known */
    bool overflowed;
};

struct heat_meter {
    struct heat_record *records; /* each source's in the order of writing */
    size_t count;
    struct heat_counters *readings; /* for records that hold no running totals */
    size_t reading_count;
    int64_t installed, removed; /* 0 unless it replaced another, or was replaced */
    struct heat_counters as_installed, as_removed;
};

/* A time in which the counters of one meter ran on without a reset. */
struct heat_stretch {
    size_t meter;
    struct heat_counters opening, closing;
};

struct heat_statement {
    /* The caller sets these, and all of `system` but its rows. */
    struct heat_system system;
    int64_t start, end;
    int64_t step;      /* a row's length */
    int64_t now;       /* there are no rows for the time that has yet to pass */
    bool switched_off; /* by its settings, though it has counted */

    struct heat_row total;
    size_t record_count; /* that it is the sum of */
    bool running;        /* the records hold running totals, and not amounts of their own */
    struct heat_stretch *stretches;
    size_t stretch_count;
    /* What the counters show for the time without records, where no row carries it. It is a part of
     * the total. */
    double unlisted[COUNTER_COUNT];
    /* What a meter counted before it was installed, in rows that have no record. It is not a part
     * of the total. */
    double disowned_gj;
    double missing_h;   /* without a sound record */
    double uncounted_h; /* for which the total holds no heat */
    double estimate_gj; /* for those hours, at the mean rate of the others; NAN if none is made */
};

/* Meters come oldest first. It may be called again, with more records. */
void heat_statement_compile(struct heat_statement *statement, const struct heat_meter *meters,
                            size_t meter_count);
/* The stretches' differences added up; NAN if any is not known. */
double heat_statement_counted(const struct heat_statement *statement, enum quantity quantity);
/* False if the counters are known to differ from the total by more than rounding. */
bool heat_statement_agrees(const struct heat_statement *statement, enum quantity quantity);
void heat_statement_free(struct heat_statement *statement);

struct heat_counters heat_counters_unknown(void);

#endif
