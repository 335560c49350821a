/* What went wrong in a period, and when: from a meter, from its saved records, or from a file. It
 * changes nothing in the meter. Texts are spelled for the reader of util/local.h at the time. */
#ifndef METERCONF_JOB_DIAGNOSE_DIAGNOSE_H
#define METERCONF_JOB_DIAGNOSE_DIAGNOSE_H

#include <jansson.h>

#include "heat/diagnosis/diagnosis.h"
#include "job/statement/statement.h"

struct diagnose_request {
    int64_t from, to; /* as in struct statement_request */
    bool daily;       /* else hours, and days where the meter no longer holds the hours */
};

/* Starts zeroed, and borrows nothing. Whatever a function that fills it returns, call
 * diagnose_free(). */
struct diagnose_result {
    struct diagnosis diagnosis;
    struct heat_system *systems; /* at least one */
    size_t count;
    const char *subject; /* the meter, or the file */
    struct strbuf notes; /* a line for each thing that could not be looked at */
};

/* Asks the meter only for the records and the journal entries that are not saved. */
enum status diagnose_read(struct session *session, const struct diagnose_request *request,
                          struct diagnose_result *out, struct error *error);
/* From the database alone. `model_name` may be NULL. */
enum status diagnose_recall(const struct job_env *env, const char *model_name, const char *serial,
                            const struct diagnose_request *request, struct diagnose_result *out,
                            struct error *error);
/* From a statement's rows, and the changes of settings that the database knows of. */
enum status diagnose_statement(const struct job_env *env, const struct statement *statement,
                               struct diagnose_result *out, struct error *error);
/* From a CSV file whose headings are the keys of a row. */
enum status diagnose_file(const char *path, struct diagnose_result *out, struct error *error);
void diagnose_free(struct diagnose_result *result);

/* A new reference: [{id, severity, system, start, end, message, effect_gj}]. */
json_t *diagnose_json(const struct diagnosis *diagnosis);
/* The caller frees these. The meter or the file, and the period. */
char *diagnose_heading(const struct diagnose_result *result);
/* "Mass imbalance, system 2"; the system is named only if there are several. */
char *diagnose_name(const struct diagnose_result *result, const struct episode *episode);
/* "Errors: 1. Warnings: 0.", or that nothing was found. */
char *diagnose_verdict(const struct diagnosis *diagnosis);

/* Needs no meter, and leaves no file: fails as diagnose_write() would for that path. */
enum status diagnose_check_path(const char *path, struct error *error);
/* A page to print, with the episodes on plots. Make the result for READER_PERSON. */
enum status diagnose_write(const struct diagnose_result *result, const struct job_env *env,
                           const char *path, struct error *error);

enum curve {
    CURVE_HEAT,
    CURVE_SUPPLY_WATER,
    CURVE_RETURN_WATER,
    CURVE_WATER_DIFFERENCE,
    CURVE_SUPPLY_TEMPERATURE,
    CURVE_RETURN_TEMPERATURE,
    CURVE_TEMPERATURE_DIFFERENCE,
    CURVES,
};

#define CURVE_SLOTS_MAX 372

/* A figure's means in equal slots of a system's time. */
struct diagnose_curve {
    const char *label, *unit; /* translated */
    int64_t start, end;
    size_t count;
    double values[CURVE_SLOTS_MAX]; /* NAN where no row has it */
};

/* False if it has no value at all. */
bool diagnose_curve(const struct heat_system *system, enum curve curve, struct diagnose_curve *out);

#endif
