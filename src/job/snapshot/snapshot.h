/* A meter's settings, or some of them, apart from the meter: taken from it, or read from a file. */
#ifndef METERCONF_JOB_SNAPSHOT_SNAPSHOT_H
#define METERCONF_JOB_SNAPSHOT_SNAPSHOT_H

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
/* Reads every setting afresh, and then does visit_tell(). It fails if the meter withholds any.
 * Borrows the session's model. */
enum status snapshot_take(struct snapshot **out, struct session *session, struct error *error);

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

#endif
