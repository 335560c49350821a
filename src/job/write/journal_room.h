/* The guarded write's check that a set fits the meter's own journal of writes. */
#ifndef METERCONF_JOB_WRITE_JOURNAL_ROOM_H
#define METERCONF_JOB_WRITE_JOURNAL_ROOM_H

#include "job/write/write.h"

/* Reads the room afresh if a planned row needs any, and adds it to the plan's warnings.
 * STATUS_DENIED if the set does not fit. */
enum status journal_room_check(struct write_plan *plan, struct session *session,
                               struct error *error);

#endif
