/* Step 4 of the guarded write: each step is recorded, then sent. */
#include <stdlib.h>

#include "job/session/session.h"
#include "job/write/parts.h"

#define SENDS_MAX 3

/* The rows of one step stand together in the plan. */
struct step {
    size_t first, end;
};

static struct step step_at(const struct write_plan *plan, size_t first)
{
    struct step step = {first, first};
    while (step.end < plan->row_count && plan->rows[step.end].step == plan->rows[first].step)
        step.end++;
    return step;
}

static void replace_note(struct write_row *row, const char *text)
{
    row->note[row->preface] = '\0';
    write_add_note(row, "%s", text);
}

static bool reply_was_lost(enum status status)
{
    return status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME || status == STATUS_DOUBTFUL;
}

static void note_sent(struct write_run *run, size_t index, enum status status, int64_t sent_us)
{
    const struct write_row *row = &run->plan->rows[index];
    const struct param *param = row->param;
    struct delivery *delivery = &run->deliveries[index];
    if (row->new_value.number > row->old_value.number)
        session_allow_for_delay(run->session, param, &row->new_value);
    *delivery = (struct delivery){.sends = delivery->sends + 1,
                                  .losses = delivery->losses + reply_was_lost(status),
                                  .status = status,
                                  .sent_us = sent_us};
    run->wait = write_wait_start(run->session, status, 0);
    run->uncommitted |= write_needs_commit(run->session->model, param) &&
                        status != STATUS_REFUSED && status != STATUS_BUSY;
    values_mark_stale(run->session->values, param);
    for (size_t i = 0; i < param->affects.count; i++) {
        param_list_add(&run->affected, param->affects.items[i]);
        values_mark_stale(run->session->values, param->affects.items[i]);
    }
}

static size_t list_due(const struct write_run *run, struct step step, struct write_item *items)
{
    size_t count = 0;
    for (size_t i = step.first; i < step.end; i++) {
        const struct write_row *row = &run->plan->rows[i];
        if (run->deliveries[i].due)
            items[count++] = (struct write_item){
                row->param, values_to_stored(run->plan->after, row->param, &row->new_value), false,
                STATUS_OK};
    }
    return count;
}

/* This is the only stretch of a commit that cancellation can cut short. */
static enum status send_items(struct write_run *run, struct step step, bool *any_sent,
                              struct error *error)
{
    struct session *session = run->session;
    struct write_item *items = mem_alloc(step.end - step.first, sizeof *items);
    size_t count = list_due(run, step, items);
    for (size_t i = 0; i < count; i++)
        session_expect(session, items[i].param,
                       &write_find_row(run->plan, items[i].param)->new_value);
    int64_t sent_us = link_now_us(session->link);
    link_hold_cancel(session->link, false);
    enum status status =
        count ? session->meter.driver->writer->write(&session->meter, items, count, error)
              : STATUS_OK;
    link_hold_cancel(session->link, true);
    status = write_check_password(session, status, items, count, error);
    for (size_t i = 0; i < count; i++) {
        struct write_row *row = write_find_row(run->plan, items[i].param);
        if (!items[i].sent)
            continue;
        *any_sent = true;
        note_sent(run, (size_t)(row - run->plan->rows), items[i].status, sent_us);
        if (items[i].status != STATUS_OK)
            replace_note(row, error->message);
    }
    free(items);
    return status;
}

/* A write is held back if what was read for it is in doubt, such as the rest of its register. */
static enum status send_due(struct write_run *run, struct step step, bool *any_sent,
                            struct error *error)
{
    enum status status = STATUS_DOUBTFUL;
    for (int doubts = 0; doubts < WRITE_DOUBTS_MAX && status == STATUS_DOUBTFUL; doubts++)
        status = send_items(run, step, any_sent, error);
    return status;
}

/* A meter that has taken the serial number that we sent it is still the same meter. */
static void follow_serial(struct write_run *run)
{
    struct session *session = run->session;
    const struct param *serial = session->model->serial;
    const struct write_row *row = write_find_row(run->plan, serial);
    if (!row || run->adrift || !run->deliveries[row - run->plan->rows].sends)
        return;
    if (!session_has_read(session, serial) &&
        session_read_available(session, &(struct param_list){&serial, 1}, NULL) != STATUS_OK)
        return;
    if (write_row_holds(run, (size_t)(row - run->plan->rows)))
        label_follow(session);
}

/* After a silence or a link change, checks that the same meter is answering. */
static enum status regain_meter(struct write_run *run, struct step step, struct error *error)
{
    const struct write_row *row = &run->plan->rows[step.first];
    follow_serial(run);
    enum status status;
    do {
        status = row->param->link_role == LINK_ROLE_NONE
                     ? session_confirm(run->session, error)
                     : write_follow(run->plan, row, run->session, error);
        /* Both calls retry, so the look is timed by their last request. */
        run->wait.looked_us = link_now_us(run->session->link);
    } while (write_wait_again(&run->wait, &status, true, error));
    run->adrift = status != STATUS_OK;
    return status;
}

/* Unlike other commands it may be sent again, since it only stores the same settings. */
static enum status send_commit(struct write_run *run, struct step step, struct error *error)
{
    struct meter *meter = &run->session->meter;
    const struct driver_writer *writer = meter->driver->writer;
    const struct command *command = meter->model->commit;
    bool moves_link = run->plan->rows[step.first].param->link_role != LINK_ROLE_NONE;
    for (int sends = 1;; sends++) {
        struct write_item item = {.param = &command->target,
                                  .stored =
                                      values_to_stored(NULL, &command->target, &command->argument)};
        enum status status = writer->run ? writer->run(meter, command, &item, error)
                                         : writer->write(meter, &item, 1, error);
        bool taken = write_was_taken(status);
        if (!taken && (sends == SENDS_MAX || !(reply_was_lost(status) || status == STATUS_BUSY)))
            return status;
        run->uncommitted = !taken;
        run->wait = write_wait_start(run->session, status, command->silent_s);
        if (taken && !moves_link && !command->silent_s)
            return STATUS_OK;
        status = regain_meter(run, step, error);
        if (taken || status != STATUS_OK)
            return status;
    }
}

/* A setting that reads back may still be lost at the next power cut, so no read settles it. */
static void settle_uncommitted(struct write_run *run, struct step step, struct error *error)
{
    const char *name = run->session->model->commit->name;
    error_append(error, _("The meter may not keep the new settings. Run its command %s."), name);
    for (size_t i = step.first; i < step.end; i++) {
        const struct delivery *delivery = &run->deliveries[i];
        if (delivery->settled || !delivery->sends || delivery->status == STATUS_REFUSED)
            continue;
        replace_note(&run->plan->rows[i], error->message);
        write_settle_row(run, i, OUTCOME_UNKNOWN);
    }
}

static bool may_resend(const struct write_run *run, size_t index)
{
    const struct write_row *row = &run->plan->rows[index];
    struct value actual = values_get(run->session->values, row->param);
    const struct delivery *delivery = &run->deliveries[index];
    if (delivery->status == STATUS_ACCEPTED || delivery->losses == SENDS_MAX)
        return false;
    /* A busy meter did not take the request, so even a total may be sent again. */
    if (delivery->status == STATUS_BUSY && !delivery->losses)
        return actual.kind == VALUE_NONE || !write_row_has_moved(run, index);
    if (param_runs_by_itself(row->param) || actual.kind == VALUE_NONE ||
        write_row_holds(run, index))
        return false;
    /* An earlier step may have clamped the old value. */
    return param_same_or_none(row->param, run->plan->before, &actual, &row->old_value) ||
           param_list_has(&run->affected, row->param);
}

/* Each row that got no plain acknowledgement becomes due again, or gets its outcome. */
static enum status read_before_resending(struct write_run *run, struct step step,
                                         struct error *error)
{
    struct param_list params = {0};
    for (size_t i = step.first; i < step.end; i++)
        if (!run->deliveries[i].settled && run->deliveries[i].status != STATUS_OK)
            param_list_add(&params, run->plan->rows[i].param);
    enum status status = write_verify_rows(run, &params, may_resend, error);
    param_list_free(&params);
    return status;
}

static enum status check_outcomes(const struct write_run *run, struct error *error)
{
    for (size_t i = 0; i < run->plan->row_count; i++) {
        const struct write_row *row = &run->plan->rows[i];
        if (run->deliveries[i].settled &&
            (row->outcome == OUTCOME_MISMATCH || row->outcome == OUTCOME_UNKNOWN))
            return FAIL(error, STATUS_REFUSED, "%s", row->note);
    }
    return STATUS_OK;
}

static size_t count_taken(const struct write_run *run, struct step step)
{
    size_t count = 0;
    for (size_t i = step.first; i < step.end; i++)
        count += run->deliveries[i].sends > 0 && write_was_taken(run->deliveries[i].status);
    return count;
}

/* After a round of sending that ended with `sending`: finds the meter, and what it has stored. */
static enum status take_stock(struct write_run *run, struct step step, enum status sending,
                              struct error *error)
{
    bool moves_link = run->plan->rows[step.first].param->link_role != LINK_ROLE_NONE;
    struct error cause;
    enum status status =
        moves_link || reply_was_lost(sending) ? regain_meter(run, step, &cause) : STATUS_OK;
    if (status == STATUS_OK && run->uncommitted)
        status = send_commit(run, step, &cause);
    if (run->uncommitted)
        settle_uncommitted(run, step, &cause);
    if (status != STATUS_OK)
        return FAIL(error, status, "%s", cause.message);
    if (!reply_was_lost(sending) && sending != STATUS_BUSY && sending != STATUS_ACCEPTED)
        return sending;
    status = read_before_resending(run, step, error);
    run->adrift = status != STATUS_OK;
    return status == STATUS_OK ? check_outcomes(run, error) : status;
}

/* The loop ends: a row loses SENDS_MAX replies at most, and a busy meter has a time limit. */
static enum status deliver(struct write_run *run, struct step step, struct error *error)
{
    struct write_wait busy = write_wait_start(run->session, STATUS_BUSY, 0);
    for (;;) {
        bool any_sent = false;
        size_t taken = count_taken(run, step);
        enum status sending = send_due(run, step, &any_sent, error);
        if (sending == STATUS_PORT_LOST || (!any_sent && sending != STATUS_BUSY))
            return sending;
        if (sending != STATUS_BUSY || count_taken(run, step) > taken)
            busy = write_wait_start(run->session, STATUS_BUSY, 0);
        enum status status = sending;
        if (sending == STATUS_BUSY && !write_wait_again(&busy, &status, false, error))
            return status;
        status = take_stock(run, step, sending, error);
        if (status != STATUS_OK)
            return status;
    }
}

/* In the history a row is `unknown` from before its first byte until its outcome is known. */
static enum status record_intent(struct write_run *run, struct step step, struct error *error)
{
    if (cancel_requested(run->session->env->cancel))
        return FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    for (size_t i = step.first; i < step.end; i++) {
        run->plan->rows[i].outcome = OUTCOME_UNKNOWN;
        run->deliveries[i].due = true;
    }
    return write_record_save(&run->record, run->plan, run->session, error);
}

static enum status run_step(struct write_run *run, struct step step, struct error *error)
{
    const struct write_plan *plan = run->plan;
    job_report(run->session->env, step.first, plan->row_count, _("Writing"));
    TRY(record_intent(run, step, error));
    TRY(deliver(run, step, error));
    enum status status;
    /* A link change may cut us off, so nothing is left unverified before one. */
    if (step.end == plan->row_count || param_is_link(plan->rows[step.end].param))
        status = write_verify_all(run, error);
    else
        status = write_verify_needed(run, plan->rows[step.first].step, error);
    run->adrift = status != STATUS_OK;
    return status == STATUS_OK ? check_outcomes(run, error) : status;
}

static enum status run_steps(struct write_run *run, struct error *error)
{
    enum status status = STATUS_OK;
    for (size_t first = 0; first < run->plan->row_count && status == STATUS_OK;) {
        struct step step = step_at(run->plan, first);
        if (run->plan->rows[first].step)
            status = run_step(run, step, error);
        first = step.end;
    }
    return status;
}

/* Whatever stopped the writing, what was sent is read back if the meter can still be asked. */
static void wind_up(struct write_run *run, enum status status)
{
    if (status != STATUS_PORT_LOST && !run->adrift)
        write_verify_all(run, NULL);
    follow_serial(run);
    for (size_t i = 0; i < run->plan->row_count; i++) {
        struct write_row *row = &run->plan->rows[i];
        if (run->deliveries[i].settled || !row->step)
            continue;
        bool sent = run->deliveries[i].sends > 0;
        if (sent)
            replace_note(row,
                         _("It was sent, but could not be read back. The next connection to this "
                           "meter settles it."));
        write_settle_row(run, i, sent ? OUTCOME_UNKNOWN : OUTCOME_NOT_ATTEMPTED);
    }
}

static void mark_steps(struct write_plan *plan, enum outcome outcome)
{
    for (size_t i = 0; i < plan->row_count; i++)
        if (plan->rows[i].step)
            plan->rows[i].outcome = outcome;
}

enum status write_send(struct write_plan *plan, struct session *session,
                       const struct write_consent *consent, struct error *error)
{
    struct write_run run = {.plan = plan, .session = session, .consent = consent};
    run.deliveries = mem_alloc(plan->row_count, sizeof *run.deliveries);
    mark_steps(plan, OUTCOME_NOT_ATTEMPTED);
    link_hold_cancel(session->link, true);
    enum status status = run_steps(&run, error);
    if (status != STATUS_OK && !plan->set_id) {
        mark_steps(plan, OUTCOME_PLANNED);
        error_append(error, _("Nothing was written."));
    } else {
        wind_up(&run, status);
        status = write_record_outcomes(&run.record, plan, session, status, error);
    }
    link_hold_cancel(session->link, false);
    session->serial_sent = value_none();
    write_record_close(&run.record, session);
    param_list_free(&run.affected);
    free(run.deliveries);
    return status;
}
