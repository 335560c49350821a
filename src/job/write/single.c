/* Steps 4 and 6 for a plan of one row that has its own way of sending and verifying. */
#include "job/clock/clock.h"
#include "job/write/parts.h"

/* Even a command with no silent period gets a measuring cycle or so to show its effect. */
#define COMMAND_WAIT_MIN_S 3

struct write_plan *write_single_plan(const struct session *session, const char *action,
                                     const struct param *param, const struct write_way *way)
{
    struct write_plan *plan = mem_alloc(1, sizeof *plan);
    *plan = (struct write_plan){.action = action,
                                .zone = session->env->zone,
                                .way = way,
                                .rows = mem_alloc(1, sizeof *plan->rows),
                                .row_count = 1,
                                .before = values_clone(session->values),
                                .after = values_clone(session->values),
                                .checked_us = link_now_us(session->link)};
    *plan->rows = (struct write_row){.param = param, .outcome = OUTCOME_PLANNED, .step = 1};
    return plan;
}

enum status write_single_record(struct write_single *single, struct error *error)
{
    if (cancel_requested(single->session->env->cancel))
        return FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    single->row->outcome = OUTCOME_UNKNOWN;
    return write_record_save(&single->record, single->plan, single->session, error);
}

static struct write_item item_for(const struct write_plan *plan, const struct param *param,
                                  const struct value *value)
{
    return (struct write_item){param, values_to_stored(plan->before, param, value), false,
                               STATUS_OK};
}

static enum status call_driver(struct write_single *single, const struct value *value, bool *sent,
                               struct error *error)
{
    struct meter *meter = &single->session->meter;
    const struct write_plan *plan = single->plan;
    const struct command *command = plan->command;
    struct write_item items[2] = {
        item_for(plan, command ? &command->target : single->row->param, value)};
    size_t count = 1;
    if (command && command->with)
        items[count++] = item_for(plan, &command->with->target, &command->with->argument);
    enum status status = command && count == 1 && meter->driver->writer->run
                             ? meter->driver->writer->run(meter, command, items, error)
                             : meter->driver->writer->write(meter, items, count, error);
    *sent = items->sent;
    return write_check_password(single->session, status, items, count, error);
}

static enum status deliver(struct write_single *single, const struct value *value,
                           struct error *error)
{
    struct session *session = single->session;
    const struct command *command = single->plan->command;
    bool sent;
    /* A busy meter may stop a driver before the request itself, as at a password. */
    struct write_wait busy = write_wait_start(session, STATUS_BUSY, 0);
    link_hold_cancel(session->link, single->sent);
    /* Clearing up a doubt takes time, so a time for the clock is not sent after one. */
    int doubts = single->plan->clock && !session->model->clock_rules.shift ? 1 : WRITE_DOUBTS_MAX;
    do {
        single->sent_us = link_now_us(session->link);
        single->delivery = call_driver(single, value, &sent, error);
    } while (!sent && (single->delivery == STATUS_DOUBTFUL
                           ? --doubts > 0
                           : single->delivery == STATUS_BUSY &&
                                 write_wait_again(&busy, &single->delivery, false, error)));
    link_hold_cancel(session->link, true);
    long long least_s = !command || single->delivery == STATUS_BUSY ? 0
                        : command->silent_s > COMMAND_WAIT_MIN_S    ? command->silent_s
                                                                    : COMMAND_WAIT_MIN_S;
    single->wait = write_wait_start(session, single->delivery, least_s);
    single->sent |= sent;
    if (sent && command && command->reset_count)
        session_expect(session, NULL, NULL);
    if (sent && single->plan->clock && single->delivery != STATUS_REFUSED)
        single->plan->clock->known = false; /* until it is measured again */
    if (single->delivery == STATUS_REFUSED)
        single->row->outcome = OUTCOME_REFUSED;
    bool can_look =
        sent && single->delivery != STATUS_REFUSED && single->delivery != STATUS_PORT_LOST;
    if (can_look && single->consent && single->consent->settled)
        single->consent->settled(single->consent->context, single->plan, 0);
    return can_look ? STATUS_OK : single->delivery;
}

enum status write_single_put_off(struct write_single *single, struct error *error)
{
    single->row->outcome = OUTCOME_REFUSED;
    return FAIL(
        error, STATUS_BUSY,
        _("The meter answered that it was busy, and shows no effect of the request. Try again "
          "later."));
}

static enum status explain(struct write_single *single, enum status status, struct error *error)
{
    struct write_row *row = single->row;
    if (row->outcome == OUTCOME_REFUSED) {
        write_add_note(row, "%s", error->message);
    } else if (status != STATUS_OK && !single->sent) {
        row->outcome = OUTCOME_NOT_ATTEMPTED;
    } else if (status != STATUS_OK) {
        write_add_note(row, _("It was sent, but its effect could not be read back. Look at the "
                              "meter before you send it again."));
    } else if (row->outcome == OUTCOME_MISMATCH || row->outcome == OUTCOME_UNKNOWN) {
        return FAIL(error, STATUS_REFUSED, _("%s is not verified."), row->param->name);
    }
    return status;
}

enum status write_single_send(struct write_plan *plan, struct session *session,
                              const struct write_consent *consent, struct error *error)
{
    /* The history has the sync that began that correction. */
    if (plan->rows->outcome == OUTCOME_IN_PROGRESS)
        return STATUS_OK;
    struct write_single single = {.plan = plan,
                                  .session = session,
                                  .consent = consent,
                                  .row = plan->rows,
                                  .deliver = deliver};
    enum status status = single.row->step ? plan->way->send(&single, error) : STATUS_OK;
    link_hold_cancel(session->link, false);
    if (status != STATUS_OK && !plan->set_id) {
        single.row->outcome = OUTCOME_PLANNED;
        return status;
    }
    status = explain(&single, status, error);
    if (consent && consent->settled)
        consent->settled(consent->context, plan, 0);
    status = write_record_outcomes(&single.record, plan, session, status, error);
    write_record_close(&single.record, session);
    return status;
}
