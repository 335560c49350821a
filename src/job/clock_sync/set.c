/* A clock that takes a time. It holds whole seconds, so the request is timed to end on one. */
#include <math.h>

#include "job/backup/backup.h"
#include "job/clock_sync/parts.h"
#include "job/command/command.h"

/* Within a few bytes of every protocol's request: 7 ms either way at 4800 baud. */
#define REQUEST_BYTES 16
#define RECORDING_S 0.2
#define LATENESS_MAX_S 0.15
/* The most that the time sent may differ from the time that was checked. More means that the host's
 * clock has jumped. */
#define DRIFT_MAX_S 60
#define AIMS_MAX 3

/* From handing over the request until the meter has it. */
static double flight_time_s(const struct session *session, const struct clock_reading *reading)
{
    struct line_settings line = session_route(session).line;
    if (link_kind(session->link) == STREAM_SERIAL)
        return (double)line_time_us(&line, REQUEST_BYTES) / 1e6;
    return reading->round_trip_us < INT64_MAX ? (double)reading->round_trip_us / 2e6 : 0;
}

/* Waits until a request would reach the meter at the row's time. If that moment has passed, it aims
 * at a later second. */
static enum status await_second(struct write_single *single, double flight_s, struct error *error)
{
    struct session *session = single->session;
    double *time = &single->row->new_value.number;
    for (int aim = 0; aim < AIMS_MAX; aim++) {
        double arrival = job_host_time(session->env) + flight_s;
        if (fabs(*time - arrival) > DRIFT_MAX_S)
            break;
        *time = fmax(*time, ceil(arrival));
        TRY(link_pause(session->link, (int)llround((*time - arrival) * 1000), error));
        if (fabs(job_host_time(session->env) + flight_s - *time) <= LATENESS_MAX_S)
            return STATUS_OK;
    }
    return FAIL(error, STATUS_CHANGED,
                _("This computer's clock jumped or stalled, so nothing was written. Sync again."));
}

static enum status aim(struct write_single *single, struct clock_reading *before,
                       struct error *error)
{
    struct session *session = single->session;
    enum status status = session_vouch(session, error);
    /* Nothing that was read is in use here, so a doubt spoils nothing. */
    if (status == STATUS_DOUBTFUL)
        status = session_vouch(session, error);
    double flight_s = flight_time_s(session, single->plan->clock);
    double time = ceil(job_host_time(session->env) + flight_s + RECORDING_S);
    if (fabs(time - single->row->new_value.number) <= DRIFT_MAX_S)
        single->row->new_value.number = time;
    if (status == STATUS_OK)
        status = write_single_record(single, error);
    if (status == STATUS_OK)
        status = await_second(single, flight_s, error);
    before->at_us = link_now_us(session->link);
    before->host = job_host_time(session->env);
    return status;
}

static enum outcome judge(const struct write_single *single, const struct clock_reading *after)
{
    clock_note_offset(single->row, after);
    if (clock_may_be_right(after))
        return clock_judge_near(single->row, after);
    return clock_is_gradual(single->plan->before)
               ? clock_judge_gradual(single->session->env->zone, single->row, single->delivery)
               : OUTCOME_MISMATCH;
}

static enum status send_once(struct write_single *single, struct clock_reading *after,
                             struct error *error)
{
    struct clock_reading before = {0};
    TRY(aim(single, &before, error));
    TRY(single->deliver(single, &single->row->new_value, error));
    if (single->plan->command)
        TRY(command_await_meter(single, error));
    enum status status;
    bool worth_waiting = single->delivery != STATUS_BUSY && !clock_is_gradual(single->plan->before);
    do
        status = clock_read_back(single, &before, after, error);
    while (write_wait_again(&single->wait, &status, !worth_waiting || clock_may_be_right(after),
                            error));
    return status;
}

/* A meter that was busy is sent the time again, unless a command carries it. */
static enum status send_time(struct write_single *single, struct error *error)
{
    struct write_wait busy = write_wait_start(single->session, STATUS_BUSY, 0);
    for (;;) {
        struct clock_reading after = {0};
        TRY(send_once(single, &after, error));
        if (single->delivery != STATUS_BUSY || clock_may_be_right(&after)) {
            single->row->outcome = judge(single, &after);
            return STATUS_OK;
        }
        enum status status = STATUS_BUSY;
        if (single->plan->command || !write_wait_again(&busy, &status, false, error))
            return status == STATUS_BUSY ? write_single_put_off(single, error) : status;
    }
}

/* The time is sent only once the archives are seen to be empty. */
static enum status clear_then_send(struct write_single *single, const struct command *command,
                                   const char *note, struct error *error)
{
    struct write_row *row = single->row;
    single->plan->command = command;
    TRY(write_single_record(single, error));
    TRY(single->deliver(single, &command->argument, error));
    TRY(command_verify(single, error));
    if (row->outcome != OUTCOME_VERIFIED)
        return STATUS_OK;
    write_add_note(row, "%s", note);
    row->outcome = OUTCOME_UNKNOWN;
    row->new_value.number +=
        round((double)(link_now_us(single->session->link) - single->sent_us) / 1e6);
    single->plan->command = NULL; /* what remains is a plain write */
    return send_time(single, error);
}

/* True if it refused the time because it has made a record since the clearing. */
static bool has_recorded_again(struct write_single *single)
{
    struct session *session = single->session;
    struct param_list inputs = {0};
    clock_list_inputs(session->model, &inputs);
    bool again = single->row->outcome == OUTCOME_REFUSED && !single->plan->command &&
                 session_read_available(session, &inputs, NULL) == STATUS_OK &&
                 clock_short_of_archives_s(session->values, single->row->new_value.number) > 0;
    param_list_free(&inputs);
    return again;
}

static enum status clear_again(struct write_single *single, const struct command *clearing,
                               struct error *error)
{
    struct write_plan *plan = single->plan;
    if (!plan->backed_up)
        return clear_then_send(
            single, clearing,
            _("The meter at once made a record by its old time, and that was cleared too."), error);
    int64_t started_us = link_now_us(single->session->link);
    TRY(backup_catch_up(plan->backup, single->session, error));
    single->row->new_value.number +=
        round((double)(link_now_us(single->session->link) - started_us) / 1e6);
    return clear_then_send(
        single, clearing,
        _("The meter at once made a record by its old time, and that was saved and cleared too."),
        error);
}

enum status clock_set(struct write_single *single, struct error *error)
{
    const struct command *clearing = single->plan->command;
    if (!clearing || clearing->takes_value)
        return send_time(single, error);
    enum status status = clear_then_send(single, clearing, _("The archives were cleared."), error);
    return has_recorded_again(single) ? clear_again(single, clearing, error) : status;
}
