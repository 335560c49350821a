/* A meter's settings, or some of them, apart from the meter: taken from it, or read from a file. */
#ifndef METERCONF_JOB_SNAPSHOT_SNAPSHOT_H
#define METERCONF_JOB_SNAPSHOT_SNAPSHOT_H

#include "job/job.h"
#include "job/session/session.h"

#define SNAPSHOT_FORMAT 1

struct snapshot_item {
    struct value value; /* VALUE_NONE if the snapshot does not hold it */
    int line;           /* in its file; 0 if it is from elsewhere */
};

struct snapshot {
    const struct model *model;
    struct snapshot_item *items; /* by the parameter's index */
    struct values *values;       /* the same, for expressions; what it does not hold is unread */
    char firmware[VALUE_TEXT_MAX];
    char serial[VALUE_TEXT_MAX]; /* or the label; "" if it is of no one meter */
    enum origin origin;
    int64_t time;               /* the host's wall-clock time; 0 if unknown */
    struct model *own_model;    /* NULL if `model` is borrowed */
    struct snapshot_file *file; /* NULL unless it was read from one */
};

/* An empty one. Borrows the model. */
struct snapshot *snapshot_new(const struct model *model);
/* An empty one, with a model of its own. `firmware` may be NULL or "". */
enum status snapshot_create(struct snapshot **out, const struct job_env *env, const char *model,
                            const char *firmware, struct error *error);
/* Accepts NULL. */
void snapshot_free(struct snapshot *snapshot);
void snapshot_set(struct snapshot *snapshot, const struct param *param, const struct value *value);

/* True if the file is known to have been read from this very meter. */
bool snapshot_file_is_of(const struct snapshot_file *file, struct meter_key meter);
/* True for what a snapshot keeps: checksums, and stored settings other than clocks and secrets. */
bool snapshot_keeps(const struct param *param);
/* What the session has read so far. Borrows the session's model. */
struct snapshot *snapshot_of_session(const struct session *session);
/* As session_read(), but what the meter refuses is asked for again during some seconds. */
enum status snapshot_read_whole(struct session *session, const struct param_list *params,
                                struct error *error);

/* Reads a file with no meter at hand. `model` is for a file that names none, and may be NULL.
 * Values must have the right form, but may be out of range, as a meter's own can be. The error
 * lists every bad line. */
enum status snapshot_load(struct snapshot **out, const struct job_env *env, const char *path,
                          const char *model, struct error *error);

/* The caller frees it. One from a file keeps that file's comments and unchanged lines. */
char *snapshot_text(const struct snapshot *snapshot);
/* Atomically. */
enum status snapshot_save(const struct snapshot *snapshot, const char *path, struct error *error);
/* The same, as a new file in the state folder. The caller frees *path. */
enum status snapshot_put_away(const struct snapshot *snapshot, char **path, struct error *error);
/* The same for any text. `name` ends in ".ini", and gets a number if it is taken. */
enum status snapshot_put_text_away(const char *name, const char *text, char **path,
                                   struct error *error);
/* Call it before any output goes to `path`: a snapshot that is there is copied to the state folder,
 * with a notice. Accepts NULL. */
enum status snapshot_keep_replaced(const struct job_env *env, const char *path,
                                   struct error *error);
/* "MODEL-SERIAL-20260115-120000.ini". The caller frees it. */
char *snapshot_name_for(const struct model *model, const char *serial, int64_t time);
char *snapshot_file_name(const struct session *session);

/* The stages of reading a snapshot file, for jobs that have a meter to read it against. */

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
/* A stored read as a file of that name, so that it meets another firmware as a file would. */
enum status snapshot_file_of_stored(struct snapshot_file **out, const struct job_env *env,
                                    const char *name, const struct snapshot *stored,
                                    struct error *error);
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

/* Reads what the bound lines of the file name into session->values. */
typedef enum status snapshot_reader(struct session *session, const struct snapshot_file *file,
                                    struct error *error);

/* Each of these two takes over the file, whatever it returns. */

/* As snapshot_load(). */
enum status snapshot_bind(struct snapshot **out, const struct job_env *env,
                          struct snapshot_file *file, const char *model, struct error *error);
/* Binds the names, calls `read`, and takes labels as the meter would once it held the
 * file's values. Bad lines are left for snapshot_file_report(). Borrows the session's model. */
enum status snapshot_bind_to_meter(struct snapshot **out, struct session *session,
                                   struct snapshot_file *file, snapshot_reader *read,
                                   struct error *error);

/* `base`, with the snapshot's values in place of its own. The caller frees it. */
struct values *snapshot_overlay(const struct snapshot *snapshot, const struct values *base);

/* The settings in which two snapshots, or a snapshot and a meter, differ. */

struct difference {
    const struct param *param; /* of the right side's model */
    struct value left, right;
    const char *left_words, *right_words;
};

/* Starts zeroed. Checksums, secrets and values that run by themselves are never compared. */
struct differences {
    struct difference *items;
    size_t count;
    size_t compared;
    size_t one_sided; /* settings that only one of two snapshots holds */
    struct arena arena;
};

/* The two must be of one model, but may be of different firmwares. */
void compare_snapshots(struct differences *out, const struct snapshot *left,
                       const struct snapshot *right);
/* The snapshot is on the left, and must be of the same model as the values. */
void compare_with_meter(struct differences *out, const struct snapshot *snapshot,
                        const struct values *meter);
void differences_free(struct differences *differences);

/* The snapshots at hand for a model. */

struct snapshot_entry {
    const char *name;  /* a file's, or a meter's serial number */
    const char *model; /* of a stored read; NULL for a file */
    bool put_away;     /* a file in the state folder */
    enum origin origin;
    int64_t time; /* 0 if unknown */
};

/* Starts zeroed. Release it with arena_free(). */
struct snapshot_list {
    struct snapshot_entry *items;
    size_t count;
    struct arena arena;
};

/* The present folder's files by name; then, newest first, the files that were put away for this
 * meter, and the stored reads of others. What cannot be read is passed over. With no
 * model, it lists stored reads alone. */
void snapshot_list(struct snapshot_list *out, const struct job_env *env, struct meter_key meter);

#endif
