/* Gets archive records: from a meter, saving them as they come; from what was saved; or from a file
 * that the meter wrote. */
#ifndef METERCONF_JOB_ARCHIVE_ARCHIVE_H
#define METERCONF_JOB_ARCHIVE_ARCHIVE_H

#include "job/session/session.h"
#include "model/archive.h"
#include "records/records.h"

/* Records with from ≤ start < to, and of those the last so many. Each is 0 for no limit. */
struct archive_range {
    int64_t from, to;
    size_t last;
    bool reread; /* from the meter, whatever is saved; its records overrule the saved ones */
    /* The caller needs one record for each interval, and tells of gaps itself. So the rest of a
     * ring is not searched for others with the same dates. */
    bool for_sums;
};

/* Whether this meter has the archive. It reads what that depends on. */
enum status archive_is_present(struct session *session, const struct archive *archive,
                               bool *present, struct error *error);
/* Asks the meter itself, whatever is saved. */
enum status archive_is_empty(struct session *session, const struct archive *archive, bool *empty,
                             struct error *error);

/* The records in that range which the meter holds now. It asks only for those that are not saved.
 * *out is the caller's to free. With STATUS_STORAGE it is complete, but was not saved. With
 * STATUS_REFUSED it may lack only the records that lie in wrong slots. After any other failure it
 * is NULL, and what was proven is saved. */
enum status archive_read(struct session *session, const struct archive *archive,
                         const struct archive_range *range, struct records **out,
                         struct error *error);

/* "186 of 186 saved". */
struct archive_tally {
    size_t saved, held;
    int64_t begun_us; /* the last saving, by link_now_us() */
};

/* Saves every record that the meter holds, or those that end after `since` unless that is 0, and
 * looks at the newest one last. STATUS_OK only when all of them are in the database. STATUS_INVALID
 * for a meter that has neither a serial number nor a label to keep them under. After a failure,
 * *out counts what was met so far. */
enum status archive_save(struct session *session, const struct archive *archive, int64_t since,
                         struct archive_tally *out, struct error *error);
/* After archive_save(): saves what the meter has recorded since, and adds it to that tally. */
enum status archive_save_latest(struct session *session, const struct archive *archive,
                                struct archive_tally *tally, struct error *error);
/* About how long archive_save() will take. It asks the meter for a few records. */
enum status archive_estimate_save(struct session *session, const struct archive *archive,
                                  int64_t since, double *seconds, struct error *error);

/* What is saved of that range, which may be nothing. Records under another layout are left out.
 * Whatever the result, the caller frees *out. */
enum status archive_recall(const struct job_env *env, struct meter_key meter,
                           const struct model *model, const struct archive *archive,
                           const struct archive_range *range, struct records **out,
                           struct error *error);
/* For a struct archive_key. The caller frees it. */
char *archive_layout(const struct archive *archive);

/* These two need no meter. Whatever the result, the caller frees *out, and then *model. */

/* All that was ever saved of that meter's archive. `model_name` may be NULL. */
enum status archive_load_saved(const struct job_env *env, const char *model_name,
                               const char *serial, const char *name,
                               const struct archive_range *range, struct model **model,
                               struct records **out, struct error *error);
/* `model_name` is NULL for the one model that writes files, and `name` for its first archive. */
enum status archive_load_file(const struct job_env *env, const char *model_name, const char *path,
                              const char *name, const struct archive_range *range,
                              struct model **model, struct records **out, struct error *error);

/* A NULL path is standard output. For a file it reports progress, and can be cancelled. */
enum status archive_export(struct records *records, const struct job_env *env, const char *path,
                           enum export_format format, struct error *error);

/* Which archives a meter has, and how much of each is saved. */

struct archive_summary {
    const struct archive *archive;
    size_t saved;
    int64_t first, last; /* the stamps that the saved records span; 0 if there are none */
    char dates[32];      /* the same, for people */
    bool just_cleared;   /* by us, or so it may be, within a day; and some records are saved */
};

struct archive_list {
    const struct model *model;
    struct model *own_model; /* NULL if it is the session's */
    char serial[VALUE_TEXT_MAX];
    struct archive_summary *items;
    size_t count;
};

/* Whatever the result of these two, call archive_list_free(). */

/* Borrows the session's model. A database that cannot be read counts as holding nothing. */
enum status archive_list_meter(struct session *session, struct archive_list *out,
                               struct error *error);
/* The archives that have saved records. `model_name` may be NULL. */
enum status archive_list_saved(const struct job_env *env, const char *model_name,
                               const char *serial, struct archive_list *out, struct error *error);
/* Leaves it empty. */
void archive_list_free(struct archive_list *list);

/* The model under which that meter's records are saved, which the caller frees. A real meter is
 * chosen before a simulated one of its name. */
enum status archive_load_owner(const struct job_env *env, const char *model_name,
                               const char *serial, struct model **model, enum origin *origin,
                               struct error *error);

/* A range of records, as the user typed it. */

/* One limit: what the user knows it as, and what was typed, or NULL. */
struct range_limit {
    const char *name, *text;
};

struct range_request {
    struct range_limit from;
    struct range_limit to;      /* a time that is left out */
    struct range_limit through; /* a day that is included */
    struct range_limit month;
    struct range_limit report_day; /* the month's last day */
    struct range_limit last;
};

enum status range_parse(const struct range_request *request, struct archive_range *out,
                        struct error *error);

#endif
