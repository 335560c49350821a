/* The time that a meter is given to show the effect of a write or a command. */
#ifndef METERCONF_JOB_WRITE_WAY_H
#define METERCONF_JOB_WRITE_WAY_H

#include "job/session/session.h"

/* A meter may acknowledge a write before its next measuring cycle stores it. */
#define WAIT_MOMENT_S 2
/* For a meter that says that it is busy, or that it has accepted a write. */
#define WAIT_WORKING_S 20

struct write_wait {
    struct session *session;
    int64_t since_us, until_us;
    int64_t looked_us; /* when the present look began */
};

/* From now, for a request that ended with `delivery`; at least `least_s`. */
struct write_wait write_wait_start(struct session *session, enum status delivery, long least_s);
/* Call it after each look at the meter, with the look's status and whether it saw the effect. True,
 * after a pause, if there is to be another; the last is one that began when the time was up. If
 * the pause is interrupted, *status says so. */
bool write_wait_again(struct write_wait *wait, enum status *status, bool shown,
                      struct error *error);
/* True for a failure that a meter at work, or one that is starting up, may cause. */
bool write_failure_may_pass(enum status status);
/* True if the meter said that it took the request. */
bool write_was_taken(enum status delivery);

#endif
