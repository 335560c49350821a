/* Reverses a `set` or an `apply` from the history, through the guarded write. */
#ifndef METERCONF_JOB_RESTORE_UNDO_H
#define METERCONF_JOB_RESTORE_UNDO_H

#include "job/write/write.h"

#define UNDO_LAST 0

/* True for the history's actions that can be undone. */
bool undo_covers(const char *action);
/* As write_prepare(), for what that set changed on this meter and no undo has reversed yet.
 * After an undo that did not finish, UNDO_LAST is that undo's set, even if nothing is left of it.
 * STATUS_CHANGED if the meter no longer holds what the set left in it. */
enum status undo_prepare(struct write_plan **out, struct session *session, int64_t set_id,
                         struct error *error);

#endif
