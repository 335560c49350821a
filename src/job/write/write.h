/* The guarded write: the one path by which a meter is changed. */
#ifndef METERCONF_JOB_WRITE_WRITE_H
#define METERCONF_JOB_WRITE_WRITE_H

#include "job/visit/visit.h"
#include "store/history.h"

struct change {
    const struct param *param;
    const char *text;    /* what the user typed, parsed against the state that the set produces; */
    struct value wanted; /* or, if that is NULL, the value itself */
    struct value expected; /* the old value that the user saw; VALUE_NONE if none */
};

struct write_row {
    const struct param *param;
    struct value old_value, new_value, read_back;
    enum outcome outcome;
    char note[1024]; /* why it failed, or what else to know */
    size_t preface;  /* the bytes of the note that tell of the saving, and are never replaced */
    size_t step;     /* from 1; rows of one step go in any order. 0 if it is not to be written */
};

struct write_plan {
    const char *action;     /* for the history: set, apply, replace, undo, run or clock */
    struct write_row *rows; /* in the order of writing, unchanged ones first */
    size_t row_count;
    char **warnings; /* for the review */
    size_t warning_count;
    const char *confirm_reason;    /* a sentence on why the serial number must be typed, or NULL */
    bool destructive;              /* it erases data, so the settings are saved first too */
    struct backup *backup;         /* the records to save first; NULL if nothing is at risk */
    bool backed_up;                /* once all of that is on the disk */
    const struct command *command; /* what is sent, if not the rows' own parameters */
    struct clock_reading *clock;   /* in a sync, the last measurement; else NULL */
    const struct write_way *way;   /* NULL for plain writes */
    struct side_effect *side_effects;
    size_t side_effect_count;
    const struct zone *zone;       /* the session's */
    struct values *before, *after; /* to put old and new values in words */
    int64_t undoes;                /* the set that an undo reverses */
    char source[VALUE_TEXT_MAX];   /* the other meter whose snapshot is applied, or "" */
    char *engineer, *reason;       /* once there is consent */
    int64_t set_id;                /* once committed */
    int64_t checked_us;            /* when the meter and the old values were last checked */
};

struct write_consent {
    bool no_backup;                /* the saving is waived; the history tells */
    const char *confirm;           /* what was typed for write_confirm_word(); may be NULL */
    const char *engineer, *reason; /* NULL for those of the environment */
    /* Called as each row gets its outcome, and when a command has been sent; may be NULL. */
    void (*settled)(void *context, const struct write_plan *plan, size_t row);
    void *context;
};

/* Steps 1 and 2: checks the meter, rereads the old values, and validates the whole set. It writes
 * nothing. Rows come back planned or unchanged. The error lists every bad value. */
enum status write_prepare(struct write_plan **out, struct session *session, const char *action,
                          const struct change *changes, size_t count, struct error *error);
/* For the review of a plan with a backup: adds what is saved first, and how long that takes in all.
 * It fails only when it is cancelled. */
enum status write_estimate_backup(const struct write_plan *plan, struct session *session,
                                  struct strbuf *out, struct error *error);
/* Steps 4 to 6, after consent. If the review took a while, step 2 is done again first. In a dry run
 * it does nothing. Whatever it returns, the rows tell what happened; if all are still planned or
 * unchanged, nothing was written. A mismatch gives STATUS_REFUSED, so look at the rows first. */
enum status write_commit(struct write_plan *plan, struct session *session,
                         const struct write_consent *consent, struct error *error);
/* Puts the consent's engineer and reason in the plan, as write_commit() does. */
void write_sign(struct write_plan *plan, const struct job_env *env,
                const struct write_consent *consent);
/* One with no rows, for what the session has read. */
struct write_plan *write_plan_empty(const struct session *session, const char *action);
void write_plan_free(struct write_plan *plan);
/* True if its one row stands for a command, and so has no old value. */
bool write_plan_is_command(const struct write_plan *plan);

/* For a job that plans its own rows: fills in the rows and plan->after, given plan->before. */
enum status write_validate(struct write_plan *plan, const struct job_env *env,
                           const struct change *changes, size_t count, struct error *error);
/* After that, whatever it returned: what is wrong with one of the changes. */
enum status write_check_change(const struct write_plan *plan, const struct job_env *env,
                               const struct change *change, struct error *error);
void write_add_warning(struct write_plan *plan, const char *format, ...) PRINTF_LIKE(2, 3);

/* Call it on connecting. Reads what this meter's `unknown` writes left behind, puts the outcomes in
 * the history, and tells of them through job_notice(). What it cannot read stays unknown. */
void write_settle_unknown(struct session *session);

/* The serial number, or the model's name where it has none. */
const char *write_confirm_word(const struct session *session);

#endif
