/* The routine visit: the new records, the settings and the clock; the check and the diagnosis; what
 * has changed; and its papers. It changes nothing in the meter. */
#ifndef METERCONF_JOB_ROUTINE_ROUTINE_H
#define METERCONF_JOB_ROUTINE_ROUTINE_H

#include "heat/diagnosis/diagnosis.h"
#include "job/archive/archive.h"
#include "job/clock/clock.h"
#include "job/sites/sites.h"
#include "job/statement/statement.h"

#define MONTH_NAME_MAX 16

struct routine_request {
    const char *month;      /* of the statement, as typed; NULL for the last that has ended */
    const char *report_day; /* as typed; NULL for the card's */
    bool hourly;            /* save the hours too */
    /* A visit looks back to the visit before. Any other reading looks at the statement's month and,
     * unless that is given, at the time since. */
    bool is_visit;
};

/* Of the check, of the diagnosis, of the statement, or of the card. */
struct routine_finding {
    const char *id;
    enum gravity gravity;
    const char *brief, *message;
    int system;         /* 0 for the whole meter */
    int64_t start, end; /* 0 for what is so now */
};

struct routine_result {
    size_t new_records;
    bool checked, has_clock, clock_is_settable;
    struct clock_reading clock;
    struct routine_finding *findings; /* the gravest first */
    size_t finding_count, errors, warnings;
};

struct routine_change {
    int64_t time; /* for another's change, when it was found */
    bool by_others;
    const char *name;
    const struct param *param; /* NULL if the descriptor lacks it */
    struct value old_value, new_value;
    const char *words; /* "Pulse weight: 10 → 1" */
};

/* Starts zeroed. It borrows the session's model. */
struct routine {
    struct cards holder; /* its arena holds the texts */
    const struct card *card;
    int64_t time;
    int64_t last_visit; /* 0 if there was none before today */
    int64_t since;      /* where the diagnosis and the changes start */
    struct routine_result result;
    struct routine_change *changes; /* those of others first */
    size_t change_count;
    bool compared; /* the settings, with a read from before this visit */
    struct archive_range month;
    char month_name[MONTH_NAME_MAX]; /* "2026-11" */
    struct statement statement;
    const char *no_statement; /* why there is none; else NULL */
    const char *pages[2];     /* the statement's files, once they are written */
};

/* Needs no meter: fails as routine_read() would for that request. */
enum status routine_check_request(const struct routine_request *request, struct error *error);
/* The statement's period and its name. `report_day` is the card's, or "". */
enum status routine_month(const struct routine_request *request, const char *report_day,
                          int64_t now, struct archive_range *out, char name[MONTH_NAME_MAX],
                          struct error *error);
/* After a failure, the records so far are saved and counted. Always call routine_free(). */
enum status routine_read(struct routine *routine, struct session *session,
                         const struct routine_request *request, struct error *error);
/* Leaves it zeroed. */
void routine_free(struct routine *routine);

struct routine_result routine_result_copy(const struct routine_result *result, struct arena *arena);
/* Further off than the check allows. */
bool routine_clock_is_off(const struct routine_result *result);
/* Worth a sync, the model takes one, and none is under way. */
bool routine_offers_sync(const struct routine_result *result);
struct clock_words routine_clock_words(const struct routine_result *result);
/* "✗", "!" or "·". */
const char *routine_mark(const struct routine_finding *finding);
/* "Since the visit of 29.11.2026", or since when else. */
struct card_words routine_since_words(const struct routine *routine);
/* What to say if there are no changes. */
const char *routine_unchanged_text(const struct routine *routine);
/* With its date, and who made it. */
struct card_words routine_change_words(const struct routine_change *change);

/* Papers. Each file appears whole or not at all. */

/* A text as a part of a file's name, on any system. Different texts give different names. The
 * caller frees it. */
char *routine_file_name(const char *text);
/* A name for the act, with the day and the site or the meter. The caller frees it. */
char *routine_act_name(const struct routine *routine, const struct session *session);
/* As .html and .xlsx after `stem`. If there is no statement, it gives a notice. */
enum status routine_write_statement(struct routine *routine, const struct job_env *env,
                                    const char *stem, struct error *error);
/* The one-page act, and the statement beside it. */
enum status routine_write_papers(struct routine *routine, const struct session *session,
                                 const char *path, struct error *error);

#endif
