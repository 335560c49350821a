/* What this visit has written to a meter, from the history. */
#ifndef METERCONF_JOB_VISIT_LOG_H
#define METERCONF_JOB_VISIT_LOG_H

#include "job/session/session.h"
#include "store/history.h"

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

/* With a `since` of 0, the visit is today, and no less than the last 12 hours. Of a meter with no
 * serial number or label, only this session's writes are known to be its own. */
enum status visit_log_load(struct visit_log *out, const struct session *session, int64_t since,
                           struct error *error);
/* True for a mismatch, a refusal or an unknown outcome. */
bool visit_write_failed(const struct visit_write *write);

#endif
