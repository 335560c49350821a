/* What the files of the sync share. */
#ifndef METERCONF_JOB_CLOCK_SYNC_PARTS_H
#define METERCONF_JOB_CLOCK_SYNC_PARTS_H

#include "job/clock_sync/clock_sync.h"
#include "job/write/way.h"

/* set.c and shift.c: each sends the plan's one row, and gives it its outcome. */
enum status clock_set(struct write_single *single, struct error *error);
enum status clock_shift(struct write_single *single, struct error *error);

/* clock_sync.c */

/* Measures again, against the host's clock as it ran at `before`, and fills in the read-back. A
 * request that got no reply is followed by a check that it is still the same meter. */
enum status clock_read_back(struct write_single *single, const struct clock_reading *before,
                            struct clock_reading *out, struct error *error);
/* Within the tolerance, give or take the reading's uncertainty. */
bool clock_may_be_right(const struct clock_reading *reading);
/* Within CLOCK_ERROR_MAX_S, even at the far end of that uncertainty. */
bool clock_is_proven(const struct clock_reading *reading);
/* The outcome for a clock that may be right. */
enum outcome clock_judge_near(struct write_row *row, const struct clock_reading *reading);
void clock_note_offset(struct write_row *row, const struct clock_reading *reading);

#endif
