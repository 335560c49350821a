/* What we remember of a meter from one visit to the next: our last full read of its settings. */
#ifndef METERCONF_JOB_VISIT_VISIT_H
#define METERCONF_JOB_VISIT_VISIT_H

#include "job/snapshot/compare.h"
#include "job/write/write.h"

/* Fails for a meter with no serial number or label: nothing stored is known to be its own. */
enum status visit_check_known(const struct session *session, struct error *error);
/* Adds what a full read asks for. */
void visit_list_params(const struct session *session, struct param_list *out);
/* True if a read of these leaves out no setting that this meter has. */
bool visit_is_covered(const struct session *session, const struct param_list *params);
/* STATUS_CHANGED if the last read gave another serial number than the session began with. */
enum status visit_check_same_meter(const struct session *session, struct error *error);

/* How a full read differs from the one before. Starts zeroed. */
struct visit {
    struct differences changes; /* then on the left, now on the right */
    int64_t since;              /* the time of the read before */
    const char *kept_in;        /* a file with that read, if anything changed; may be NULL */
};

/* Call it after a full read. It keeps the settings and puts their changes in the history, unless
 * some are unread or the meter has no serial number or label. Trouble becomes a notice. Release
 * `out` with visit_free(). */
void visit_keep(const struct session *session, struct visit *out);
void visit_free(struct visit *visit);
/* The same, with any changes as a notice. */
void visit_tell(const struct session *session);
/* After a read of only some settings: those that differ from the stored read enter the history. */
void visit_tell_part(const struct session *session);
/* Adds a sentence, and a line for each of the first `most` changes. */
void visit_format_changes(struct strbuf *out, const struct visit *visit, size_t most);
/* Before a write: where its old values differ from the stored read, that enters the history. */
void visit_note_old_values(const struct session *session, const struct write_plan *plan);
/* Keeps what the meter changed by itself during a write, for the next visit and for undo. */
void visit_note_side_effects(const struct session *session, const struct write_plan *plan);

/* The last full read of a meter, with our own writes since. `model` may be NULL. */
enum status visit_recall(struct snapshot **out, const struct job_env *env, const char *model,
                         const char *serial, struct error *error);

#endif
