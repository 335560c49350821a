/* Step 5 of the guarded write: only a read decides an outcome. */
#include <math.h>
#include <stdlib.h>

#include "job/clock/clock.h"
#include "job/write/parts.h"
#include "model/codec.h"

/* A meter adds to its totals once in a measuring cycle of a few seconds. */
#define TOTAL_CYCLE_US 4000000
#define TOTAL_WATCH_MS 500
#define FLOW_DRIFT 1.05

void write_settle_row(struct write_run *run, size_t index, enum outcome outcome)
{
    run->plan->rows[index].outcome = outcome;
    run->deliveries[index].settled = true;
    run->deliveries[index].due = false;
    if (run->consent && run->consent->settled)
        run->consent->settled(run->consent->context, run->plan, index);
}

bool write_row_holds(const struct write_run *run, size_t index)
{
    const struct write_row *row = &run->plan->rows[index];
    const struct session *session = run->session;
    struct value actual = values_get(session->values, row->param);
    double elapsed_s = (double)(link_now_us(session->link) - run->deliveries[index].sent_us) / 1e6;
    return write_took_effect(row->param, session->values, &row->new_value, &actual, elapsed_s) ||
           write_was_rounded(row->param, session->values, &row->old_value, &row->new_value);
}

bool write_row_has_moved(const struct write_run *run, size_t index)
{
    const struct write_row *row = &run->plan->rows[index];
    struct value actual = values_get(run->session->values, row->param);
    if (write_row_holds(run, index))
        return true;
    return (row->param->tags & TAG_TOTAL) && actual.kind == VALUE_NUMBER &&
           fabs(actual.number - row->new_value.number) <
               fabs(actual.number - row->old_value.number);
}

static bool was_declined(enum status delivery)
{
    return delivery == STATUS_REFUSED || delivery == STATUS_BUSY;
}

/* Read alone, so that its time is known. NAN if that fails. */
static double sample_total(struct session *session, const struct param *param)
{
    if (session_read_available(session, &(struct param_list){&param, 1}, NULL) != STATUS_OK)
        return NAN;
    struct value value = values_get(session->values, param);
    return value.kind == VALUE_NUMBER ? value.number : NAN;
}

/* A total keeps counting after the write. It passes if it is nearer to the new value than to the
 * old, and leads by no more than it counts in the time since the write plus a few seconds. A bad
 * line may stretch the watch, so the gain is judged as a rate. */
static bool counts_on_from_new_value(struct write_run *run, size_t index)
{
    const struct write_row *row = &run->plan->rows[index];
    struct session *session = run->session;
    if (!write_row_has_moved(run, index))
        return false;
    double first = sample_total(session, row->param), lead = first - row->new_value.number;
    double step = values_step(session->values, row->param);
    int64_t first_us = values_read_at(session->values, row->param), watched_us = 0;
    int64_t allowed_us = first_us - run->deliveries[index].sent_us + TOTAL_CYCLE_US;
    for (double gain = lead; !isnan(gain) && watched_us < 2 * allowed_us;) {
        if (link_pause(session->link, TOTAL_WATCH_MS, NULL) != STATUS_OK)
            return false;
        gain = sample_total(session, row->param) - first;
        watched_us = values_read_at(session->values, row->param) - first_us;
        double rate = FLOW_DRIFT * (fabs(gain) + step) / (double)watched_us;
        if (gain / lead >= 1 && fabs(lead) - step <= rate * (double)allowed_us)
            return true;
    }
    return false;
}

static enum outcome note_refusal(const struct write_run *run, struct write_row *row)
{
    const struct model *model = run->session->model;
    int level = values_level(run->session->values);
    bool busy = run->deliveries[row - run->plan->rows].status == STATUS_BUSY;
    if (!busy && model->level_count > 1 && level != LEVEL_NONE)
        write_add_note(row, _("The meter's access level is %s."),
                       phrase_text(model->levels[level].label));
    return OUTCOME_REFUSED;
}

static enum outcome note_mismatch(const struct write_plan *plan, struct write_row *row)
{
    row->note[row->preface] = '\0';
    write_add_note(row, _("%s was %s and should be %s, but the meter holds %s."), row->param->name,
                   param_words(row->param, plan->before, &row->old_value).text,
                   param_words(row->param, plan->after, &row->new_value).text,
                   param_words(row->param, plan->after, &row->read_back).text);
    struct value step = value_number(codec_tidy(values_step(plan->before, row->param)));
    if (fabs(row->new_value.number - row->read_back.number) < step.number)
        write_add_note(row,
                       _("The meter shows it in steps of %s, so a smaller change cannot be seen."),
                       param_words(row->param, plan->after, &step).text);
    return OUTCOME_MISMATCH;
}

static enum outcome judge_unreadable(const struct write_run *run, struct write_row *row,
                                     enum status delivery)
{
    bool never_readable = row->old_value.kind == VALUE_NONE;
    if (never_readable && was_declined(delivery))
        return note_refusal(run, row);
    row->note[row->preface] = '\0';
    write_add_note(row, _("The meter gives no value for %s, so the write could not be checked."),
                   row->param->name);
    return never_readable && write_was_taken(delivery) ? OUTCOME_UNVERIFIABLE : OUTCOME_UNKNOWN;
}

static bool is_gradual_clock(const struct write_run *run, const struct param *param)
{
    return param == run->session->model->clock && clock_is_gradual(run->plan->before);
}

static enum outcome judge(struct write_run *run, size_t index)
{
    struct write_row *row = &run->plan->rows[index];
    const struct param *param = row->param;
    enum status delivery = run->deliveries[index].status;
    if (row->read_back.kind == VALUE_NONE)
        return judge_unreadable(run, row, delivery);
    if (delivery == STATUS_REFUSED && param_runs_by_itself(param))
        return note_refusal(run, row);
    if (write_row_holds(run, index) || counts_on_from_new_value(run, index)) {
        row->note[row->preface] = '\0';
        if (!param_runs_by_itself(param) &&
            !param_same_or_none(param, run->session->values, &row->new_value, &row->read_back))
            write_add_note(row, _("The meter rounded it to %s."),
                           param_words(param, run->session->values, &row->read_back).text);
        return OUTCOME_VERIFIED;
    }
    if (delivery == STATUS_BUSY && param_runs_by_itself(param))
        return note_refusal(run, row);
    if (is_gradual_clock(run, param))
        return clock_judge_gradual(run->session->env->zone, row, delivery);
    if (was_declined(delivery) &&
        (param_list_has(&run->affected, param) ||
         param_same_or_none(param, run->plan->before, &row->old_value, &row->read_back)))
        return note_refusal(run, row);
    return note_mismatch(run->plan, row);
}

static void judge_row(struct write_run *run, size_t index)
{
    struct write_row *row = &run->plan->rows[index];
    row->read_back = values_get(run->session->values, row->param);
    write_settle_row(run, index, judge(run, index));
}

static bool awaits_verdict(const struct write_run *run, size_t index)
{
    return run->deliveries[index].sends > 0 && !run->deliveries[index].settled;
}

/* True if the last read does not show the write, but a later one might. */
static bool may_yet_show(const struct write_run *run, size_t index)
{
    const struct write_row *row = &run->plan->rows[index];
    bool never_readable = row->old_value.kind == VALUE_NONE &&
                          values_get(run->session->values, row->param).kind == VALUE_NONE;
    return !was_declined(run->deliveries[index].status) && !never_readable &&
           !is_gradual_clock(run, row->param) && !write_row_has_moved(run, index);
}

struct look {
    struct write_run *run;
    const struct param_list *params;
    write_resend_rule *may_resend;
    const struct write_row *link_row; /* one that is yet to show, so the meter may still move */
    bool shown;                       /* no row is left to wait for */
};

static bool is_looked_for(const struct look *look, size_t index)
{
    const struct write_run *run = look->run;
    return awaits_verdict(run, index) &&
           param_list_has(look->params, run->plan->rows[index].param) &&
           !(look->may_resend && run->deliveries[index].due);
}

/* When the link fails part of the way, what was read before that still counts. */
static enum status look_once(struct look *look, struct error *error)
{
    struct write_run *run = look->run;
    struct session *session = run->session;
    TRY(look->link_row ? write_follow(run->plan, look->link_row, session, error) : STATUS_OK);
    enum status status = session_read_available(session, look->params, error);
    look->shown = true;
    for (size_t i = 0; i < run->plan->row_count; i++) {
        const struct write_row *row = &run->plan->rows[i];
        if (!is_looked_for(look, i))
            continue;
        bool was_read =
            status == STATUS_OK || (values_get(session->values, row->param).kind != VALUE_NONE &&
                                    session_has_read(session, row->param));
        if (was_read && look->may_resend && look->may_resend(run, i)) {
            run->deliveries[i].due = true;
        } else if (was_read && !may_yet_show(run, i)) {
            judge_row(run, i);
        } else {
            look->shown = false;
            look->link_row = row->param->link_role != LINK_ROLE_NONE ? row : look->link_row;
        }
    }
    return status;
}

enum status write_verify_rows(struct write_run *run, const struct param_list *params,
                              write_resend_rule *may_resend, struct error *error)
{
    if (params->count)
        job_report(run->session->env, 0, 0, _("Reading back"));
    struct look look = {.run = run, .params = params, .may_resend = may_resend};
    enum status status;
    do
        status = look_once(&look, error);
    while (write_wait_again(&run->wait, &status, look.shown, error));
    for (size_t i = 0; i < run->plan->row_count && status == STATUS_OK; i++)
        if (is_looked_for(&look, i))
            judge_row(run, i);
    return status;
}

static void note_side_effect(struct write_run *run, const struct param *param)
{
    struct write_plan *plan = run->plan;
    struct side_effect effect = {param, values_get(plan->before, param),
                                 values_get(run->session->values, param)};
    struct write_row *row = write_find_row(plan, param);
    if (row && outcome_is_done(row->outcome) &&
        !param_same_or_none(param, plan->after, &row->new_value, &effect.after) &&
        !write_was_rounded(param, run->session->values, &row->old_value, &row->new_value)) {
        row->read_back = effect.after;
        write_settle_row(run, (size_t)(row - plan->rows), note_mismatch(plan, row));
    }
    bool has_own_outcome =
        row && row->outcome != OUTCOME_NOT_ATTEMPTED && row->outcome != OUTCOME_REFUSED;
    if (has_own_outcome || param_same_or_none(param, plan->after, &effect.before, &effect.after))
        return;
    write_add_side_effect(plan, &effect);
}

static void list_side_effects(struct write_run *run)
{
    free(run->plan->side_effects);
    run->plan->side_effects = NULL;
    run->plan->side_effect_count = 0;
    for (size_t i = 0; i < run->affected.count; i++) {
        const struct param *param = run->affected.items[i];
        if (param->setting && !param_runs_by_itself(param) && !(param->tags & TAG_SECRET) &&
            session_has_read(run->session, param))
            note_side_effect(run, param);
    }
}

enum status write_verify_all(struct write_run *run, struct error *error)
{
    const struct param_list *level_needs = &run->session->model->level_needs;
    struct param_list params = {0};
    for (size_t i = 0; i < run->plan->row_count; i++) {
        if (!awaits_verdict(run, i))
            continue;
        param_list_add(&params, run->plan->rows[i].param);
        /* A jumper that was moved is the likeliest reason for a refusal. */
        for (size_t k = 0; run->deliveries[i].status == STATUS_REFUSED && k < level_needs->count;
             k++)
            param_list_add(&params, level_needs->items[k]);
    }
    for (size_t i = 0; i < run->affected.count; i++)
        if (!session_has_read(run->session, run->affected.items[i]))
            param_list_add(&params, run->affected.items[i]);
    enum status status = write_verify_rows(run, &params, NULL, error);
    list_side_effects(run);
    param_list_free(&params);
    return status;
}

static bool is_needed_after(const struct write_run *run, const struct param *param, size_t step)
{
    for (size_t i = 0; i < run->plan->row_count; i++) {
        const struct write_row *later = &run->plan->rows[i];
        if (later->step > step && write_depends_on(run->session->model, later->param, param))
            return true;
    }
    return false;
}

enum status write_verify_needed(struct write_run *run, size_t step, struct error *error)
{
    struct param_list params = {0};
    for (size_t i = 0; i < run->plan->row_count; i++)
        if (awaits_verdict(run, i) && is_needed_after(run, run->plan->rows[i].param, step))
            param_list_add(&params, run->plan->rows[i].param);
    enum status status = write_verify_rows(run, &params, NULL, error);
    param_list_free(&params);
    return status;
}
