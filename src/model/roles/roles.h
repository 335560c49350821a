/* What a model's settings and columns mean for each heat system, from devices/roles/. */
#ifndef METERCONF_MODEL_ROLES_ROLES_H
#define METERCONF_MODEL_ROLES_ROLES_H

#include "heat/row.h"
#include "model/archive.h"

#define ROLE_LETS_MAX 32
#define ROLE_FLAG_COUNT (CODE_OWN + HEAT_OWN_CODES)

enum role_fact {
    FACT_WHEN,
    FACT_LABEL,
    FACT_FORMULA,
    FACT_FORMULA_TEXT,
    FACT_CIRCUIT,
    FACT_LEAST_DIFFERENCE,
    FACT_IMBALANCE_LIMIT,
    FACT_COLD,
    FACT_FLOW1_MIN,
    FACT_FLOW2_MIN,
    FACT_FLOW1_MAX,
    FACT_FLOW2_MAX,
    FACT_COUNT,
};

/* One archive's roles, or those of the parameters. Any expression may be NULL. */
struct role_table {
    const struct archive
        *archive; /* NULL for the parameters, or if the model has no such archive */
    const struct expr *value[QUANTITY_COUNT], *step[QUANTITY_COUNT];
    const struct expr *flag[ROLE_FLAG_COUNT], *own_h[HEAT_OWN_CODES], *remark;
    const struct expr *time; /* at which the parameters' totals stand; NULL for now */
};

struct role_system {
    int number;
    const char *let_names[ROLE_LETS_MAX];
    const struct expr *lets[ROLE_LETS_MAX];
    size_t let_count;
    const struct expr *facts[FACT_COUNT];
    struct phrase own_codes[HEAT_OWN_CODES];
    struct role_table hours, days, counters, live;
};

struct roles {
    const struct model *model;
    struct role_system *systems;
    size_t count;
    struct param_list settings; /* that the roles depend on */
    struct param_list live;     /* that the `live` tables use */
    bool shared;                /* so roles_free() leaves them */
    struct ini ini;
};

/* Borrows the model. A model with no file has no systems. */
enum status roles_load(struct roles **out, const struct model *model, struct error *error);
/* Accepts NULL. */
void roles_free(struct roles *roles);
/* The quantities that a field of the archive goes into, as bits. */
unsigned roles_of_field(const struct roles *roles, const struct archive *archive,
                        const struct param *field);

/* A system under one meter's settings. It borrows both. */
struct role_view {
    const struct role_system *system;
    const struct values *values;
    struct value lets[ROLE_LETS_MAX];
};

void role_view_start(struct role_view *view, const struct role_system *system,
                     const struct values *values);
/* VALUE_NONE if the roles or the settings do not tell. */
struct value role_fact(const struct role_view *view, enum role_fact fact);
/* With no rows. */
struct heat_system role_describe(const struct role_view *view);
/* From the parameters: a total or a present reading. NAN if it has no such role, or is unread. */
double role_live(const struct role_view *view, enum quantity quantity);
/* When those totals stand, by the meter's clock; 0 for the time at which they were read. */
int64_t role_live_time(const struct role_view *view);

/* One record, for a table's expressions. */
struct role_record {
    const struct values *fields;
    const double *growths; /* of the totals, by field; NAN where it is not known */
    double hours;          /* that the growths span */
};

/* Fills in the row's figures and the meter's codes. */
void role_read_row(const struct role_view *view, const struct role_table *table,
                   const struct role_record *record, struct heat_row *row);
/* That row's heat alone. */
double role_read_heat(const struct role_view *view, const struct role_table *table,
                      const struct role_record *record);
/* The counters that the record holds. NAN for a role that is not made of running totals alone. */
void role_read_counters(const struct role_view *view, const struct role_table *table,
                        const struct values *fields, double counter[COUNTER_COUNT]);
/* Raises each resolution to what the table gives for that record. */
void role_read_steps(const struct role_view *view, const struct role_table *table,
                     const struct values *fields, double resolution[QUANTITY_COUNT]);

#endif
