/* What we remember of a meter from one visit to the next: our last full read of its settings. */
#ifndef METERCONF_JOB_VISIT_VISIT_H
#define METERCONF_JOB_VISIT_VISIT_H

#include "job/session/session.h"
#include "job/snapshot/snapshot.h"
#include "store/history.h"
#include "store/known.h"

/* Fails for a meter with no serial number or label: nothing stored is known to be its own. */
enum status visit_check_known(const struct session *session, struct error *error);
/* Adds what a full read asks for: the settings and the totals. */
void visit_list_params(const struct session *session, struct param_list *out);
/* True if a read of these leaves out no setting that this meter has. */
bool visit_is_covered(const struct session *session, const struct param_list *params);
/* STATUS_CHANGED if the last read gave another serial number than the session began with. */
enum status visit_check_same_meter(const struct session *session, struct error *error);

/* One that the meter withholds is merely absent. */
enum status visit_read_totals(struct session *session, struct error *error);
/* As the session last read them; none unless it has read them all. It borrows the names. */
struct known_totals visit_totals(const struct session *session, struct arena *arena);

/* How a full read differs from the one before. Starts zeroed. */
struct visit {
    struct differences changes; /* then on the left, now on the right */
    int64_t since;              /* the time of the read before */
    const char *kept_in;        /* a file with that read, if anything changed; may be NULL */
};

/* Call it after a full read. It keeps the settings and totals, and puts the changes in the history,
 * unless some are unread or the meter has no serial number or label. Trouble becomes a notice.
 * Release `out` with visit_free(). */
void visit_keep(const struct session *session, struct visit *out);
void visit_free(struct visit *visit);
/* The same, with any changes as a notice. */
void visit_tell(const struct session *session);
/* After a read of only some settings: those that differ from the stored read enter the history. */
void visit_tell_part(const struct session *session);
/* Adds a sentence, and a line for each of the first `most` changes. */
void visit_format_changes(struct strbuf *out, const struct visit *visit, size_t most);

/* A setting that the meter changed by itself, as the result of a write. */
struct side_effect {
    const struct param *param;
    struct value before, after;
};

/* Before a write: where its old values differ from the stored read, that enters the history. */
void visit_note_old_values(const struct session *session, const struct snapshot *old);
/* Keeps what the meter changed by itself during a write, for the next visit and for undo. */
void visit_note_side_effects(const struct session *session, int64_t set_id,
                             const struct side_effect *effects, size_t count);

/* The last full read of a meter, with our own writes since. `model` may be NULL. */
enum status visit_recall(struct snapshot **out, const struct job_env *env, const char *model,
                         const char *serial, struct error *error);
/* What visit_recall() gives, as a file, so that it meets another firmware as a file would. */
enum status visit_recall_file(struct snapshot_file **out, const struct job_env *env,
                              const char *model, const char *serial, struct error *error);

/* Reads every setting afresh, and then does visit_tell(). It fails if the meter withholds any.
 * Borrows the session's model. */
enum status visit_take_snapshot(struct snapshot **out, struct session *session,
                                struct error *error);
/* snapshot_bind_to_meter(), reading what the file names. Takes over the file. */
enum status visit_bind_file(struct snapshot **out, struct session *session,
                            struct snapshot_file *file, struct error *error);
/* Reads from the meter what the file names. The file is on the left. Takes over the file. */
enum status visit_compare_file(struct differences *out, struct session *session,
                               struct snapshot_file *file, struct error *error);

/* What this visit has written to a meter, from the history. */

struct visit_write {
    struct history_entry entry;    /* with its values unpacked */
    const struct param *param;     /* or a command's target; NULL if the descriptor lacks it */
    const struct command *command; /* NULL unless it is a run of one */
    bool last;                     /* nothing later was sent to the same name */
};

/* Starts zeroed. Release it with arena_free(). */
struct visit_log {
    int64_t since;
    struct visit_write *writes; /* oldest first; only what may have reached the meter */
    size_t count;
    struct visit_write *outside; /* what others have changed, at any time; oldest first */
    size_t outside_count;
    struct arena arena;
};

/* A visit is today, and no less than the last 12 hours. */
int64_t visit_began(int64_t now);
/* A `since` of 0 is visit_began(). Of a meter with no serial number or label, only this session's
 * writes are known to be its own. */
enum status visit_log_load(struct visit_log *out, const struct session *session, int64_t since,
                           struct error *error);
/* True for a mismatch, a refusal or an unknown outcome. */
bool visit_write_failed(const struct visit_write *write);

#endif
