/* What the clock's files share with each other, and with a plain write to the clock. */
#ifndef METERCONF_JOB_CLOCK_SYNC_PARTS_H
#define METERCONF_JOB_CLOCK_SYNC_PARTS_H

#include "job/clock/clock.h"
#include "job/write/parts.h"

/* clock_zone.c: fails if TZ names a zone that the host lacks, and so silently means UTC. */
enum status clock_check_zone(struct error *error);

/* clock_guard.c */

/* Adds what the model's rules for its clock depend on. */
void clock_list_inputs(const struct model *model, struct param_list *out);
/* How much later a time would have to be for the meter to take it; 0 if it does. */
double clock_short_of_archives_s(const struct values *state, double time);
/* Refuses, or warns of, the plan's change to the clock, if it has one. Call it after write_warn().
 */
enum status clock_guard(struct write_plan *plan, struct error *error);

/* clock_gradual.c */

bool clock_is_gradual(const struct values *state);
/* When a correction of that size, begun now, should end. */
double clock_gradual_end(double now, double offset_s);
/* The outcome of a write that a gradual clock does not show yet. It adds to the row's note. */
enum outcome clock_judge_gradual(struct write_row *row, enum status delivery);
/* Fills in reading->correction_ends. */
enum status clock_follow(struct session *session, struct clock_reading *reading,
                         struct error *error);

/* clock_set.c and clock_shift.c: each sends the plan's one row, and gives it its outcome. */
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
