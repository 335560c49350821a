/* One meter that a statement draws on: its roles, its settings, and its records as each heat system
 * sees them. */
#ifndef METERCONF_JOB_STATEMENT_WITNESS_H
#define METERCONF_JOB_STATEMENT_WITNESS_H

#include "job/statement/statement.h"
#include "store/replacements.h"

#define DAY_S 86400LL
#define READINGS_REACH_S (62 * DAY_S) /* how far from a period an earlier reading is of use */

/* The settings that held until a change within the period. */
struct era {
    int64_t until;
    struct values *values;
};

/* A heat system in one meter. */
struct account {
    struct role_view view; /* under the last settings by which it was in use */
    bool switched_off;     /* by all the settings that are known of the period */
    bool on_trial;         /* so its records are only searched for heat */
    bool has_heat;
    const struct role_table *table; /* that its rows come from; NULL if they are not wanted */
    struct heat_meter meter;
    double resolution[QUANTITY_COUNT];
    int sources; /* so far */
};

struct witness {
    const struct job_env *env;
    struct session *session; /* NULL if the meter is not to be asked */
    struct meter_key key;
    const struct model *model;
    struct model *own_model;
    struct roles *roles;
    struct values *values; /* at the period's end */
    struct era *eras;      /* oldest first */
    size_t era_count;
    int64_t read_at;           /* of those values, if they are stored ones; 0 if none are */
    struct known_meters parts; /* what earlier statements read */
    struct account *accounts;  /* one for each of the roles' systems */
    struct statement_meter *about;
    struct known_totals as_installed, as_removed;
};

/* settings.c */

/* Fills witness->values with what the roles need: from the meter, or from `given`, or else as last
 * stored. `given` may be NULL. */
enum status witness_take_values(struct witness *witness, const struct values *given,
                                const struct statement_request *request, struct error *error);
/* The counters that the view's own values give. */
struct heat_counters live_counters(const struct role_view *view);
/* Those of a replacement's totals; or, if they have no time, of a stored part that dates itself. */
struct heat_counters witness_counters_from(const struct witness *witness,
                                           const struct account *account,
                                           const struct known_totals *totals);

/* records.c */

/* Opens an account for each wanted system, and gets its records and readings. */
enum status witness_fetch(struct witness *witness, const struct statement_request *request,
                          struct error *error);
/* How long after midnight the meter's days end. */
int64_t account_day_offset(const struct account *account);
/* Gets hours for the days whose own records would leave the total short, or too great. */
enum status witness_fetch_hours(struct witness *witness, struct account *account,
                                const struct heat_statement *draft, struct error *error);
/* Gets the period's first and last readings from an archive of counters, if there is one. */
enum status witness_fetch_counters(struct witness *witness, struct account *account,
                                   const struct heat_statement *draft, struct error *error);

#endif
