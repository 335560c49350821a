/* For the jobs that send and verify in their own way: a command and a clock sync. Such a plan has
 * one row, and goes through write_commit() like any other. */
#ifndef METERCONF_JOB_WRITE_WAY_H
#define METERCONF_JOB_WRITE_WAY_H

#include "job/write/write.h"
#include "model/param.h"

/* The time that a meter is given to show an effect. */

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
struct write_wait write_wait_start(struct session *session, enum status delivery,
                                   long long least_s);
/* Call it after each look at the meter, with the look's status and whether it saw the effect. True,
 * after a pause, if there is to be another; the last is one that began when the time was up. If
 * the pause is interrupted, *status says so. */
bool write_wait_again(struct write_wait *wait, enum status *status, bool shown,
                      struct error *error);
/* True for a failure that a meter at work, or one that is starting up, may cause. */
bool write_failure_may_pass(enum status status);
/* True if the meter said that it took the request. */
bool write_was_taken(enum status delivery);

/* A plan's rows in the history. Starts zeroed. */
struct write_record {
    struct history_entry *entries; /* NULL until the first save has succeeded */
    bool finished;
};

struct write_single {
    struct write_plan *plan;
    struct session *session;
    const struct write_consent *consent; /* may be NULL */
    struct write_row *row;
    struct write_record record;
    bool sent;            /* any request */
    enum status delivery; /* of the last one */
    int64_t sent_us;
    struct write_wait wait; /* for the effect of the last one */
    /* Sends the value once, to the plan's command or else to the row's parameter, and from then on
     * holds off cancellation. STATUS_OK if there may be an effect to look for, reply or no reply.
     * It is a pointer so that only a way which write_commit() has called can send. */
    enum status (*deliver)(struct write_single *single, const struct value *value,
                           struct error *error);
};

struct write_way {
    /* Makes the plan afresh, after a review that took a while. */
    enum status (*prepare)(struct write_plan **out, struct session *session,
                           const struct write_plan *reviewed, struct error *error);
    /* Records, delivers, and sets the row's outcome. After a failure it leaves that unknown. */
    enum status (*send)(struct write_single *single, struct error *error);
};

/* With the session's values as they are now. */
struct write_plan *write_single_plan(const struct session *session, const char *action,
                                     const struct param *param, const struct write_way *way);
/* Durably records the intent, as `unknown`. */
enum status write_single_record(struct write_single *single, struct error *error);
/* For a request that met a busy meter and left no trace: the row is refused. STATUS_BUSY. */
enum status write_single_put_off(struct write_single *single, struct error *error);

/* Planning. */

/* Step 2: that writing is allowed and it is the same meter. Then reads these, and the level. */
enum status write_check_meter(struct session *session, struct param_list *params,
                              struct error *error);
/* Adds what must be read to validate a write to it, and to tell what else that changed. */
void write_list_checks(const struct param *param, struct param_list *out);
/* Fills in the warnings, confirm_reason and `destructive`. */
void write_warn(struct write_plan *plan, const struct session *session);
/* Refuses, or warns of, the plan's change to the clock, if it has one. Call it after write_warn().
 */
enum status clock_guard(struct write_plan *plan, struct error *error);
/* For a command that may reset the link. */
enum status write_check_factory_route(struct session *session, struct error *error);
/* Puts the plan in *out if the status is STATUS_OK, and frees it otherwise. Returns the status. */
enum status write_hand_over(struct write_plan **out, struct write_plan *plan, enum status status);

/* Verifying. */

/* Adds a sentence to the row's note. */
void write_add_note(struct write_row *row, const char *format, ...) PRINTF_LIKE(2, 3);
void write_add_side_effect(struct write_plan *plan, const struct side_effect *effect);
/* The outcome of a write that a gradual clock does not show yet. It adds to the row's note. */
enum outcome clock_judge_gradual(const struct zone *zone, struct write_row *row,
                                 enum status delivery);
bool write_same_route(const struct route *left, const struct route *right);
/* The factory's route, as far as this kind of link can follow the meter there. */
struct route write_factory_route(const struct session *session);

#endif
