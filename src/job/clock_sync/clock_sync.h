/* Corrects a meter's clock, through the guarded write. */
#ifndef METERCONF_JOB_CLOCK_SYNC_CLOCK_SYNC_H
#define METERCONF_JOB_CLOCK_SYNC_CLOCK_SYNC_H

#include "job/clock/clock.h"
#include "job/write/write.h"

/* Plans a sync as one row, for write_commit(). It is `unchanged` if the clock is right, and
 * `in-progress`, with nothing to send, while a gradual correction is under way. With
 * `may_clear`, a meter that will not go back past its archives is made to clear them. */
enum status clock_prepare(struct write_plan **out, struct session *session, bool may_clear,
                          struct error *error);

#endif
