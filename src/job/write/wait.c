/* The time that a meter is given to show the effect of a write or a command. */
#include "job/write/way.h"

#define LOOK_PAUSE_MS 300
#define US_PER_S INT64_C(1000000)

struct write_wait write_wait_start(struct session *session, enum status delivery, long long least_s)
{
    long long usual_s = delivery == STATUS_ACCEPTED ? WAIT_WORKING_S : WAIT_MOMENT_S;
    int64_t now_us = link_now_us(session->link);
    int64_t until_us = now_us + (least_s > usual_s ? least_s : usual_s) * US_PER_S;
    return (struct write_wait){session, now_us, until_us, now_us};
}

bool write_failure_may_pass(enum status status)
{
    return status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME || status == STATUS_DOUBTFUL ||
           status == STATUS_BUSY || status == STATUS_REFUSED;
}

bool write_was_taken(enum status delivery)
{
    return delivery == STATUS_OK || delivery == STATUS_ACCEPTED;
}

/* WAIT_MOMENT_S counts from when the meter stops being busy. */
static void allow_for_work(struct write_wait *wait)
{
    int64_t until_us = link_now_us(wait->session->link) + WAIT_MOMENT_S * US_PER_S;
    int64_t limit_us = wait->since_us + WAIT_WORKING_S * US_PER_S;
    if (until_us > limit_us)
        until_us = limit_us;
    if (until_us > wait->until_us)
        wait->until_us = until_us;
}

bool write_wait_again(struct write_wait *wait, enum status *status, bool shown, struct error *error)
{
    struct session *session = wait->session;
    if (*status == STATUS_OK ? shown : !write_failure_may_pass(*status))
        return false;
    if (*status == STATUS_BUSY)
        allow_for_work(wait);
    if (wait->looked_us >= wait->until_us)
        return false;
    size_t total_s = (size_t)((wait->until_us - wait->since_us) / US_PER_S);
    size_t done_s = (size_t)((link_now_us(session->link) - wait->since_us) / US_PER_S);
    job_report(session->env, done_s < total_s ? done_s : total_s, total_s, "%s",
               *status == STATUS_OK ? _("Waiting for the meter to show the change")
                                    : _("Waiting for the meter to answer again"));
    *status = cancel_requested(session->env->cancel)
                  ? FAIL(error, STATUS_CANCELLED, _("Interrupted."))
                  : link_pause(session->link, LOOK_PAUSE_MS, error);
    wait->looked_us = link_now_us(session->link);
    return *status == STATUS_OK;
}
