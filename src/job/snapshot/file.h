/* The stages of reading a snapshot file, for jobs that have a meter to read it against. */
#ifndef METERCONF_JOB_SNAPSHOT_FILE_H
#define METERCONF_JOB_SNAPSHOT_FILE_H

#include "job/snapshot/snapshot.h"

struct file_line {
    const struct ini_entry *entry;
    const struct param *param; /* once bound; NULL for a bad name */
    const char *text;          /* likewise; the value, as it is parsed */
    struct value value;        /* likewise; VALUE_NONE for a bad value */
    bool explained;            /* likewise; its comment says what its number stands for */
};

struct file_problem {
    int line;
    const char *text;
};

struct snapshot_file {
    const char *path;
    bool recalled; /* so `path` is only a name, and nobody sees its lines */
    const struct cancel *cancel;
    char *text;
    struct ini ini;       /* its arena owns the rest */
    const char *model;    /* NULL if it names none */
    const char *firmware; /* "" if it names none */
    const char *serial;   /* likewise */
    enum origin origin;   /* ORIGIN_ANY unless it is marked as simulated */
    int64_t time;
    struct file_line *lines;
    size_t line_count;
    struct file_problem *problems; /* by line */
    size_t problem_count;
};

/* Fails only if nothing more can be made of the file. Other problems are kept for the report. */
enum status snapshot_file_read(struct snapshot_file **out, const struct job_env *env,
                               const char *path, struct error *error);
/* What visit_recall() gives, as a file, so that it meets another firmware as a file would. */
enum status snapshot_file_recall(struct snapshot_file **out, const struct job_env *env,
                                 const char *model, const char *serial, struct error *error);
/* Accepts NULL. */
void snapshot_file_free(struct snapshot_file *file);
void snapshot_file_complain(struct snapshot_file *file, int line, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* True once no more problems are kept or looked for: there are too many, or the job is cancelled.
 */
bool snapshot_file_is_hopeless(const struct snapshot_file *file);
/* A value that is no free text, without «quotes» or a comment that has no space before it. */
const char *snapshot_file_bare(struct snapshot_file *file, const char *value);
/* STATUS_INVALID if it has problems. Those that an error has no room for go before it as notices.
 */
enum status snapshot_file_report(const struct snapshot_file *file, const struct job_env *env,
                                 struct error *error);

/* Each of these two takes over the file, whatever it returns. */

/* As snapshot_load(). */
enum status snapshot_bind(struct snapshot **out, const struct job_env *env,
                          struct snapshot_file *file, const char *model, struct error *error);
/* Reads from the meter what the file names, and takes labels as that meter would once it held the
 * file's values. Bad lines are left for snapshot_file_report(). Borrows the session's model. */
enum status snapshot_bind_to_meter(struct snapshot **out, struct session *session,
                                   struct snapshot_file *file, struct error *error);

/* `base`, with the snapshot's values in place of its own. The caller frees it. */
struct values *snapshot_overlay(const struct snapshot *snapshot, const struct values *base);

#endif
