/* A clock that takes only seconds to add. Each correction comes from a fresh measurement, so one
 * whose reply was lost is never applied twice. */
#include <math.h>

#include "job/clock_sync/parts.h"

#define LOSSES_MAX 3
/* An error of nearly a whole step, as from a wrong zone, is corrected by that step and a small
 * shift back. */
#define OVERSHOOT_SHARE 0.1

struct shifting {
    struct write_single *single;
    const struct clock_rules *rules;
    struct clock_reading reading;
    double shift_s; /* the last that was sent */
    bool moved;
    int losses;
};

/* Whole steps go first, since every password allows them. */
static double next_shift(const struct clock_rules *rules, double offset_s)
{
    const struct param *target = &rules->shift->target;
    double step_s = rules->shift_step_s ? (double)rules->shift_step_s : 1;
    double wanted_s = -round(offset_s);
    double most_s = floor(wanted_s < 0 ? -target->min : target->max);
    double steps = fmin(floor(fabs(wanted_s) / step_s + OVERSHOOT_SHARE), floor(most_s / step_s));
    return copysign(steps > 0 ? steps * step_s : fmin(fabs(wanted_s), most_s), wanted_s);
}

static double slack_s(const struct shifting *job, const struct clock_reading *before)
{
    return CLOCK_TOLERANCE_S + before->uncertainty_s + job->reading.uncertainty_s;
}

static bool was_applied(const struct shifting *job, const struct clock_reading *before)
{
    double moved_s = job->reading.offset_s - before->offset_s;
    return fabs(moved_s - job->shift_s) <= fmin(slack_s(job, before), fabs(moved_s));
}

/* A shift may show late, so the clock is watched for a while before another is worked out. */
static enum status await_shift(struct shifting *job, const struct clock_reading *before,
                               struct error *error)
{
    enum status status;
    do
        status = clock_read_back(job->single, before, &job->reading, error);
    while (write_wait_again(&job->single->wait, &status, was_applied(job, before), error));
    return status;
}

/* Leaves the outcome unknown if there is more to do. */
static enum status shift_once(struct shifting *job, struct error *error)
{
    struct write_single *single = job->single;
    struct clock_reading before = job->reading;
    struct value shift = value_number(job->shift_s = next_shift(job->rules, before.offset_s));
    TRY(single->deliver(single, &shift, error));
    TRY(await_shift(job, &before, error));
    bool applied = was_applied(job, &before);
    bool lost = !applied && !write_was_taken(single->delivery) &&
                fabs(job->reading.offset_s - before.offset_s) <= slack_s(job, &before);
    job->moved |= applied;
    if (clock_may_be_right(&job->reading))
        single->row->outcome = clock_judge_near(single->row, &job->reading);
    else if (job->reading.known && (applied || (lost && ++job->losses < LOSSES_MAX)))
        return STATUS_OK;
    else if (lost && single->delivery == STATUS_BUSY)
        return write_single_put_off(single, error);
    else
        single->row->outcome = OUTCOME_MISMATCH;
    return STATUS_OK;
}

/* The meter does not report its password level. A refused fine step shows that it is the lower one.
 */
static enum status judge_refusal(const struct shifting *job, struct error *error)
{
    struct write_row *row = job->single->row;
    double step_s = (double)job->rules->shift_step_s;
    if (step_s == 0 || fmod(job->shift_s, step_s) == 0)
        return STATUS_REFUSED;
    if (job->moved && fabs(job->reading.offset_s) <= step_s / 2) {
        row->outcome = OUTCOME_MISMATCH;
        write_add_note(row, _("That is as near as this password allows. Sync again with a higher "
                              "password to correct the rest."));
        return STATUS_OK;
    }
    error_append(error, _("A lower password allows only shifts by multiples of %g minutes."),
                 step_s / 60);
    return STATUS_REFUSED;
}

enum status clock_shift(struct write_single *single, struct error *error)
{
    struct write_row *row = single->row;
    struct shifting job = {.single = single, .rules = &single->session->model->clock_rules};
    TRY(clock_measure(single->session, &job.reading, error));
    double reviewed_s = row->old_value.number - row->new_value.number;
    if (!job.reading.known ||
        fabs(job.reading.offset_s - reviewed_s) > 2 * (1 + job.reading.uncertainty_s))
        return FAIL(error, STATUS_CHANGED,
                    _("One of the clocks has just jumped, so nothing was written. Sync again."));
    enum status status = write_single_record(single, error);
    if (status != STATUS_OK)
        return status;
    if (round(job.reading.offset_s) == 0)
        row->outcome =
            clock_is_proven(&job.reading) ? OUTCOME_UNCHANGED : clock_judge_near(row, &job.reading);
    while (status == STATUS_OK && row->outcome == OUTCOME_UNKNOWN)
        status = shift_once(&job, error);
    if (single->sent && (status == STATUS_OK || row->outcome == OUTCOME_REFUSED))
        clock_note_offset(row, &job.reading);
    return status == STATUS_REFUSED && row->outcome == OUTCOME_REFUSED ? judge_refusal(&job, error)
                                                                       : status;
}
