#include <stdlib.h>

#include "job/backup/backup.h"
#include "job/clock/clock.h"
#include "job/session/session.h"
#include "job/write/parts.h"

static void add_all(struct param_list *list, const struct param_list *more)
{
    for (size_t i = 0; i < more->count; i++)
        param_list_add(list, more->items[i]);
}

void write_list_checks(const struct param *param, struct param_list *out)
{
    add_all(out, &param->checked_with);
    add_all(out, &param->affects);
}

/* All that the checks look at, so that none of them rests on an earlier read. */
static void list_inputs(const struct model *model, const struct change *changes, size_t count,
                        struct param_list *params)
{
    for (size_t i = 0; i < count; i++) {
        param_list_add(params, changes[i].param);
        write_list_dependents(model, changes[i].param, params);
    }
    for (size_t i = 0, checked = params->count; i < checked; i++)
        add_all(params, &params->items[i]->checked_with);
    for (size_t i = 0; i < count; i++) {
        add_all(params, &changes[i].param->affects);
        if (changes[i].param == model->clock)
            clock_list_inputs(model, params);
    }
}

static enum status check_old_values(const struct values *state, const struct change *changes,
                                    size_t count, struct error *error)
{
    enum status status = STATUS_OK;
    for (size_t i = 0; i < count; i++) {
        const struct param *param = changes[i].param;
        struct value now = values_get(state, param);
        if (changes[i].expected.kind == VALUE_NONE || param_runs_by_itself(param) ||
            param_same_or_none(param, state, &changes[i].expected, &now))
            continue;
        if (status == STATUS_OK)
            status = FAIL(error, STATUS_CHANGED,
                          _("The meter no longer holds the values that you saw, so nothing was "
                            "written. Review the changes again."));
        error_append(error, _("%s is now %s, not %s."), param->name,
                     param_words(param, state, &now).text,
                     param_words(param, state, &changes[i].expected).text);
    }
    return status;
}

enum status write_check_meter(struct session *session, struct param_list *params,
                              struct error *error)
{
    if (session->env->read_only)
        return FAIL(error, STATUS_DENIED,
                    _("Nothing can be written in read-only mode. Start without --read-only."));
    if (!session->meter.driver->writer)
        return FAIL(error, STATUS_UNSUPPORTED, _("This model has nothing that can be written."));
    job_report(session->env, 0, 0, _("Checking the meter and the old values"));
    TRY(session_confirm(session, error));
    TRY(session_check_line(session, error));
    /* Earlier writes with unknown outcomes are settled first, since new writes would hide what they
     * left. */
    write_settle_unknown(session);
    add_all(params, &session->model->level_needs);
    return session_read_available(session, params, error);
}

enum status write_hand_over(struct write_plan **out, struct write_plan *plan, enum status status)
{
    if (status == STATUS_OK)
        *out = plan;
    else
        write_plan_free(plan);
    return status;
}

static enum status fill_plan(struct write_plan *plan, struct session *session,
                             const struct change *changes, size_t count, struct error *error)
{
    enum status status = write_validate(plan, session->env, changes, count, error);
    if (status != STATUS_OK)
        return status;
    const struct write_row *number = write_find_row(plan, session->model->serial);
    if (number)
        status = label_check_number(session, &number->new_value, error);
    if (status != STATUS_OK)
        return status;
    TRY(write_find_way(plan, session, error));
    write_warn(plan, session);
    TRY(journal_room_check(plan, session, error));
    plan->checked_us = link_now_us(session->link);
    return clock_guard(plan, error);
}

enum status write_prepare(struct write_plan **out, struct session *session, const char *action,
                          const struct change *changes, size_t count, struct error *error)
{
    *out = NULL;
    struct param_list params = {0};
    list_inputs(session->model, changes, count, &params);
    enum status status = write_check_meter(session, &params, error);
    param_list_free(&params);
    if (status == STATUS_OK)
        status = check_old_values(session->values, changes, count, error);
    if (status != STATUS_OK)
        return status;

    struct write_plan *plan = mem_alloc(1, sizeof *plan);
    plan->action = action;
    plan->zone = session->env->zone;
    plan->before = values_clone(session->values);
    return write_hand_over(out, plan, fill_plan(plan, session, changes, count, error));
}

struct write_plan *write_plan_empty(const struct session *session, const char *action)
{
    struct write_plan *plan = mem_alloc(1, sizeof *plan);
    plan->action = action;
    plan->before = values_clone(session->values);
    plan->after = values_clone(session->values);
    return plan;
}

void write_plan_free(struct write_plan *plan)
{
    if (!plan)
        return;
    for (size_t i = 0; i < plan->warning_count; i++)
        free(plan->warnings[i]);
    free(plan->warnings);
    free(plan->side_effects);
    free(plan->clock);
    free(plan->engineer);
    free(plan->reason);
    backup_free(plan->backup);
    free(plan->rows);
    values_free(plan->before);
    values_free(plan->after);
    free(plan);
}

bool write_plan_is_command(const struct write_plan *plan)
{
    return plan->command && !plan->clock;
}

const char *write_confirm_word(const struct session *session)
{
    return *session->number ? session->number : session->model->info.name;
}
