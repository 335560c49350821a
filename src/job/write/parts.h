/* The pieces of the guarded write, for its own files. */
#ifndef METERCONF_JOB_WRITE_PARTS_H
#define METERCONF_JOB_WRITE_PARTS_H

#include "driver/writer.h"
#include "job/write/way.h"

#define WRITE_DOUBTS_MAX 5 /* of one request */

/* rules.c: what the stages need to know of a parameter. */

/* True if `other` has a say in whether `param` may be written, or in what its value means. */
bool write_depends_on(const struct model *model, const struct param *param,
                      const struct param *other);
/* True if `actual` is what a write of `wanted` leaves behind, at most `elapsed_s` later. */
bool write_took_effect(const struct param *param, const struct values *state,
                       const struct value *wanted, const struct value *actual, double elapsed_s);
/* True if the meter shows `wanted` in its own fewer digits, in which `old` looked different. */
bool write_was_rounded(const struct param *param, const struct values *state,
                       const struct value *old, const struct value *wanted);
/* True if an undo puts back a value that the descriptor does not allow. The meter has held it, and
 * makers' documents differ, so it takes a confirmation instead. Never for a part of the route. */
bool write_restores_odd_value(const struct write_plan *plan, const struct write_row *row);
/* True if a write of it is followed by model->commit. */
bool write_needs_commit(const struct model *model, const struct param *param);
/* NULL if the plan has no row for it. */
struct write_row *write_find_row(const struct write_plan *plan, const struct param *param);

/* backup.c: for a plan that has a backup. */

/* Saves all that the plan puts at risk. */
enum status write_back_up(struct write_plan *plan, struct session *session, struct error *error);
/* Right before the write: saves the records that were made since, and notes the count. */
enum status write_finish_backup(struct write_plan *plan, struct session *session,
                                struct error *error);
void write_waive_backup(struct write_plan *plan, const struct session *session);

/* password.c */

/* Asks for the password if the driver needs one and has none yet. */
enum status write_get_password(struct session *session, struct error *error);
/* Takes what a driver's `write` or `run` returned. If the meter rejected the password, it is
 * forgotten, so that it is tried only once, and the result and the items become STATUS_REFUSED. */
enum status write_check_password(struct session *session, enum status status,
                                 struct write_item *items, size_t count, struct error *error);

/* warn.c */

/* Adds the settings whose limits depend on this parameter. */
void write_list_dependents(const struct model *model, const struct param *param,
                           struct param_list *out);

/* routes.c */

/* The routes that were probed for a plan. */
struct write_routes {
    const struct write_plan *plan;
    struct session *session;
    struct probed_route *probed;
    size_t count;
    enum status status; /* of the last probe that failed, with its message */
    struct error obstacle;
};

/* Orders the plan so that the meter never shares a route with a neighbour, or refuses it. It also
 * refuses a line that the adapter cannot give, and a change that would cut off a relay. */
enum status write_find_way(struct write_plan *plan, struct session *session, struct error *error);
/* True if every route on which the meter may be in that state is free. */
bool write_routes_allow(struct write_routes *routes, const struct values *state);

/* order.c: gives each planned row its step, and sorts the rows by it. */
enum status write_order(struct write_plan *plan, struct write_routes *routes, struct error *error);

/* link.c */

/* Sets the part of the route that this link setting stands for, as it is in that state. */
void write_route_take(struct route *route, const struct param *param, const struct values *state);
/* False if the old value does not describe our route, so the setting is another port's. */
bool write_may_be_our_port(const struct write_plan *plan, const struct session *session,
                           const struct param *param);
/* False for a part of the route that a gateway or a relay keeps to itself. */
bool write_can_follow(const struct session *session, enum link_role role);
/* Finds the same meter again after a link setting was sent, on the new route or the old. If it is
 * on neither, the session is left on the old one. */
enum status write_follow(const struct write_plan *plan, const struct write_row *row,
                         struct session *session, struct error *error);

/* record.c: a plan's rows in the history, as they stand at each call. */

/* The first save sets plan->set_id. */
enum status write_record_save(struct write_record *record, struct write_plan *plan,
                              const struct session *session, struct error *error);
/* The last save. Returns `status`, or STATUS_STORAGE with an addition to its message. */
enum status write_record_outcomes(struct write_record *record, struct write_plan *plan,
                                  const struct session *session, enum status status,
                                  struct error *error);
void write_record_close(struct write_record *record, const struct session *session);

/* send.c: steps 4 to 6, for a plan that was just checked. `error` may not be NULL. */
enum status write_send(struct write_plan *plan, struct session *session,
                       const struct write_consent *consent, struct error *error);

/* single.c */

/* As write_send(). */
enum status write_single_send(struct write_plan *plan, struct session *session,
                              const struct write_consent *consent, struct error *error);

/* verify.c: what became of the rows that were sent. */

struct delivery {
    int sends;
    int losses;         /* of those, the ones that got no valid reply */
    bool due;           /* to be sent, or sent again */
    bool settled;       /* its outcome is final, unless a later write disturbs it */
    enum status status; /* of its last request */
    int64_t sent_us;    /* no later than that request */
};

struct write_run {
    struct write_plan *plan;
    struct session *session;
    const struct write_consent *consent;
    struct delivery *deliveries; /* one to a row */
    struct param_list affected;  /* by what was sent */
    struct write_record record;
    struct write_wait wait; /* for the effect of the last request */
    bool uncommitted;       /* the meter may have taken a setting since the last of model->commit */
    bool adrift; /* we cannot tell who answers, so nothing that is read proves anything */
};

void write_settle_row(struct write_run *run, size_t index, enum outcome outcome);
/* True if the session has just read, for this row, the value that was written. */
bool write_row_holds(const struct write_run *run, size_t index);
/* The same, or a total that is nearer to the value written than to the old one. */
bool write_row_has_moved(const struct write_run *run, size_t index);
/* Asked of a row that has just been read. */
typedef bool write_resend_rule(const struct write_run *run, size_t index);
/* Reads these until their rows show or the wait is over, and judges the rows that were sent. A row
 * that `may_resend` picks becomes due instead; the rule may be NULL. */
enum status write_verify_rows(struct write_run *run, const struct param_list *params,
                              write_resend_rule *may_resend, struct error *error);
/* Rereads what the writes so far may have changed, and judges every row that was sent. */
enum status write_verify_all(struct write_run *run, struct error *error);
/* Verifies only the rows that steps after `step` depend on; the others can share a later read. */
enum status write_verify_needed(struct write_run *run, size_t step, struct error *error);

/* journal_room.c */

/* Reads the room afresh if a planned row needs any, and adds it to the plan's warnings.
 * STATUS_DENIED if the set does not fit. */
enum status journal_room_check(struct write_plan *plan, struct session *session,
                               struct error *error);

/* route_probe.c */

/* Sets the port to the route, asks for any sign of life there, and aims back at the meter.
 * STATUS_INVALID, naming what answered, if the route is taken; STATUS_UNSUPPORTED if the adapter
 * cannot give it. A free route is a silence, so follow the last probe with session_confirm(). */
enum status route_probe(struct session *session, const struct route *route, struct error *error);

#endif
