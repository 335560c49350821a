/* One list of all that changed a meter: our writes, the changes that reads have found, the meter's
 * own journal as far as it is saved, and replacements. A change that several of these tell of
 * stands once. */
#ifndef METERCONF_JOB_TIMELINE_TIMELINE_H
#define METERCONF_JOB_TIMELINE_TIMELINE_H

#include "job/session/session.h"
#include "store/history.h"

/* Zeroed, it passes everything. */
struct timeline_filter {
    int64_t from, to;  /* what may have happened at from ≤ time < to; each is 0 for no limit */
    const char *words; /* each must stand somewhere in the row; may be NULL */
};

struct timeline_item {
    /* An item that only the journal has is "outside", with no set, and its time is the meter's. */
    struct history_entry entry;
    int64_t journal_time;          /* by the meter's clock; 0 unless the journal has it */
    const struct model *model;     /* NULL if its descriptor is gone */
    const struct param *param;     /* NULL for all but a parameter that the descriptor has */
    const struct command *command; /* NULL unless it is a run of one */
    bool is_replacement;           /* the old and new values are then the two serial numbers */
    bool unscaled;                 /* its values are the numbers that the meter stores */
    /* For people. None is NULL, and both values are "" where there are none to show. */
    const char *meter, *action, *label, *old_words, *new_words, *outcome, *note;
    const char *named_note; /* the note with the names of parameters in place of their labels */
};

struct timeline {
    struct timeline_item *items; /* oldest first */
    size_t count;
    size_t hidden;        /* by the filter */
    const char *meter;    /* in words, if all its rows, hidden or not, are of one; else NULL */
    bool has_journal;     /* the model of some meter in it keeps one */
    int64_t journal_time; /* of the newest saved entry; 0 if none is saved */
    struct timeline_model *models;
    size_t model_count;
    struct arena arena;
};

/* Needs no meter. `filter` may be NULL. Whatever it returns, call timeline_free(). */
enum status timeline_load(struct timeline *out, const struct job_env *env, struct meter_key meter,
                          const struct timeline_filter *filter, struct error *error);
void timeline_free(struct timeline *timeline);
/* True if the two were written, or found, together. */
bool timeline_same_set(const struct timeline_item *left, const struct timeline_item *right);

bool timeline_model_has_journal(const struct model *model);
/* Saves the entries of the meter's journal that are not saved yet, if it keeps one. */
enum status timeline_fetch_journal(struct session *session, struct error *error);
/* A sentence on how much of the journal is in it; nothing if no meter in it keeps one. */
void timeline_describe_journal(struct strbuf *out, const struct timeline *timeline);

/* Needs no meter, and leaves no file: fails as timeline_save() would for that path. */
enum status timeline_check_path(const char *path, struct error *error);
/* Writes a page to print if the path ends in .html, and else a table. `count` gets its rows. */
enum status timeline_save(const struct job_env *env, struct meter_key meter,
                          const struct timeline_filter *filter, const char *path, bool excel,
                          size_t *count, struct error *error);

#endif
