/* What stands between the review and the first write: consent, and a check that it still applies.
 */
#include <stdlib.h>
#include <string.h>

#include "job/write/parts.h"
#include "util/text.h"

/* Nobody reviews a change, or moves a cable, in less time than this. */
#define CHECK_FRESH_US 500000

static enum status check_confirmation(const struct write_plan *plan, const struct session *session,
                                      const struct write_consent *consent, struct error *error)
{
    const char *word = write_confirm_word(session);
    const char *typed = consent && consent->confirm ? consent->confirm : "";
    if (*typed ? text_same(typed, word) : !plan->confirm_reason)
        return STATUS_OK;
    if (*typed)
        return FAIL(error, STATUS_DENIED,
                    _("The confirmation is %s, but this meter is %s. Nothing was written."), typed,
                    word);
    return FAIL(error, STATUS_DENIED, _("%s Nothing was written. Confirm it with --confirm %s."),
                plan->confirm_reason, word);
}

static enum status check_no_new_warning(const struct write_plan *reviewed,
                                        const struct write_plan *fresh, struct error *error)
{
    for (size_t i = 0; i < fresh->warning_count; i++) {
        bool seen = false;
        for (size_t k = 0; k < reviewed->warning_count && !seen; k++)
            seen = strcmp(reviewed->warnings[k], fresh->warnings[i]) == 0;
        if (!seen)
            return FAIL(error, STATUS_CHANGED,
                        _("The meter changed during the review, so nothing was written. %s"),
                        fresh->warnings[i]);
    }
    return STATUS_OK;
}

static enum status refuse_as_outdated(struct error *error)
{
    return FAIL(error, STATUS_CHANGED,
                _("This review is out of date, so nothing was written. Review the changes "
                  "again."));
}

/* What the review showed as unchanged has no consent to be written. */
static enum status check_no_new_write(const struct write_plan *reviewed,
                                      const struct write_plan *fresh, struct error *error)
{
    for (size_t i = 0; i < fresh->row_count; i++)
        if (fresh->rows[i].step && !write_find_row(reviewed, fresh->rows[i].param)->step)
            return refuse_as_outdated(error);
    return STATUS_OK;
}

static enum status prepare_changes(struct write_plan **out, struct session *session,
                                   const struct write_plan *reviewed, struct error *error)
{
    struct change *changes = mem_alloc(reviewed->row_count, sizeof *changes);
    for (size_t i = 0; i < reviewed->row_count; i++) {
        const struct write_row *row = &reviewed->rows[i];
        changes[i] = (struct change){row->param, NULL, row->new_value, row->old_value};
    }
    enum status status =
        write_prepare(out, session, reviewed->action, changes, reviewed->row_count, error);
    free(changes);
    return status;
}

/* A jumper or a limit may have moved as well as an old value, so the whole plan is made again. */
static enum status prepare_again(struct write_plan *plan, struct session *session,
                                 struct error *error)
{
    struct write_plan *fresh;
    enum status status =
        (plan->way ? plan->way->prepare : prepare_changes)(&fresh, session, plan, error);
    if (status == STATUS_OK)
        status = check_no_new_warning(plan, fresh, error);
    if (status == STATUS_OK)
        status = check_no_new_write(plan, fresh, error);
    if (status == STATUS_OK) {
        memcpy(plan->rows, fresh->rows, plan->row_count * sizeof *plan->rows);
        values_copy(plan->before, fresh->before);
        values_copy(plan->after, fresh->after);
        plan->command = fresh->command;
        plan->checked_us = fresh->checked_us;
    }
    write_plan_free(fresh);
    return status;
}

/* A backup may take many minutes. So the plan is checked again after it, and then the records made
 * meanwhile are saved. */
static enum status get_ready(struct write_plan *plan, struct session *session,
                             const struct write_consent *consent, struct error *error)
{
    bool saving = plan->backup && !(consent && consent->no_backup);
    enum status status = check_confirmation(plan, session, consent, error);
    if (status != STATUS_OK)
        return status;
    if (plan->rows[plan->row_count - 1].step)
        status = write_get_password(session, error);
    if (status != STATUS_OK)
        return status;
    if (saving)
        status = write_back_up(plan, session, error);
    if (status != STATUS_OK)
        return status;
    int64_t age_us = link_now_us(session->link) - plan->checked_us;
    if (age_us < 0 || age_us > CHECK_FRESH_US)
        status = prepare_again(plan, session, error);
    if (status != STATUS_OK || !plan->backup)
        return status;
    if (saving)
        return write_finish_backup(plan, session, error);
    write_waive_backup(plan, session);
    return STATUS_OK;
}

static void take_text(char **kept, const char *given, const char *usual)
{
    free(*kept);
    *kept = mem_strdup(given ? given : usual ? usual : "");
    text_sanitize(*kept);
}

void write_sign(struct write_plan *plan, const struct job_env *env,
                const struct write_consent *consent)
{
    take_text(&plan->engineer, consent ? consent->engineer : NULL, env->engineer);
    take_text(&plan->reason, consent ? consent->reason : NULL, env->reason);
}

enum status write_commit(struct write_plan *plan, struct session *session,
                         const struct write_consent *consent, struct error *error)
{
    write_sign(plan, session->env, consent);
    if (session->env->dry_run || !plan->row_count)
        return STATUS_OK;
    if (plan->set_id || values_model(plan->before) != session->model)
        return refuse_as_outdated(error);
    struct error cause; /* the rows take their notes from it, so it cannot be NULL */
    enum status status = get_ready(plan, session, consent, &cause);
    if (status == STATUS_OK)
        status = (plan->way ? write_single_send : write_send)(plan, session, consent, &cause);
    if (plan->set_id) {
        session->sets = mem_grow(session->sets, session->set_count, sizeof *session->sets);
        session->sets[session->set_count++] = plan->set_id;
    }
    return status == STATUS_OK ? STATUS_OK : FAIL(error, status, "%s", cause.message);
}
