#include <stdarg.h>
#include <stdio.h>

#include "job/backup/backup.h"
#include "job/write/parts.h"
#include "model/param.h"

#define LIVE_NAMES_MAX 4

void write_list_dependents(const struct model *model, const struct param *param,
                           struct param_list *out)
{
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *other = &model->params[i];
        bool limits_vary = other->min_now || other->max_now || other->choices_now || other->require;
        if (other->setting && limits_vary && other != param &&
            param_list_has(&other->checked_with, param))
            param_list_add(out, other);
    }
}

void write_add_warning(struct write_plan *plan, const char *format, ...)
{
    char text[ERROR_MESSAGE_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    plan->warnings = mem_grow(plan->warnings, plan->warning_count, sizeof *plan->warnings);
    plan->warnings[plan->warning_count++] = mem_strdup(text);
}

static void warn_of_loss(struct write_plan *plan, const struct command *command)
{
    const char *loses = phrase_text(command->loses);
    plan->destructive = true;
    plan->backup = backup_new(0);
    plan->confirm_reason = _("This erases data for good.");
    write_add_warning(plan, _("This will be lost for good: %s."),
                      *loses ? loses : _("data that the descriptor does not name"));
}

static void warn_of_row(struct write_plan *plan, const struct param *param)
{
    if ((param->tags & TAG_TOTAL) && !plan->destructive) {
        plan->confirm_reason = _("This changes billing data.");
        write_add_warning(plan, _("%s is billing data, and this change cannot be undone."),
                          param->name);
    }
    if (param_is_link(param))
        write_add_warning(plan,
                          _("%s changes how the meter is reached. Whatever else polls "
                            "it may need the new setting."),
                          param->name);
    if (*phrase_text(param->warning))
        write_add_warning(plan, "%s: %s", param->name, phrase_text(param->warning));
}

static void warn_of_odd_value(struct write_plan *plan, const struct write_row *row)
{
    struct error problem;
    param_check_value(row->param, plan->after, &row->new_value, &problem);
    if (!plan->confirm_reason)
        plan->confirm_reason = _("This puts back a value outside the known range.");
    write_add_warning(plan, _("The meter held this value before, but may not take it now. %s"),
                      problem.message);
}

/* One warning for them all, or a whole program would bury the others. */
static void warn_of_live_outputs(struct write_plan *plan)
{
    struct strbuf names = {0};
    size_t count = 0;
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        if (row->outcome == OUTCOME_PLANNED && (row->param->tags & TAG_LIVE_OUTPUT) &&
            ++count <= LIVE_NAMES_MAX + 1)
            strbuf_join(&names, ", ", count > LIVE_NAMES_MAX ? "…" : row->param->name);
    }
    if (count > 0)
        write_add_warning(plan,
                          ngettext("%s acts on live outputs: valves and relays may move.",
                                   "%s act on live outputs: valves and relays may move.", count),
                          strbuf_text(&names));
    strbuf_free(&names);
}

static void warn_if_stranded(struct write_plan *plan, const struct param *param)
{
    struct value value = values_get(plan->after, param);
    struct error problem;
    if (write_find_row(plan, param) || value.kind == VALUE_NONE ||
        param_check_value(param, plan->before, &value, NULL) != STATUS_OK ||
        param_check_value(param, plan->after, &value, &problem) == STATUS_OK)
        return;
    write_add_warning(plan,
                      _("%s is %s, which will no longer be allowed, and the meter may "
                        "change it. %s"),
                      param->name, param_words(param, plan->before, &value).text, problem.message);
}

void write_warn(struct write_plan *plan, const struct session *session)
{
    struct param_list dependents = {0};
    bool writes = false, commits = false;
    if (plan->command && plan->command->destructive)
        warn_of_loss(plan, plan->command);
    warn_of_live_outputs(plan);
    for (size_t i = 0; i < plan->row_count; i++) {
        if (plan->rows[i].outcome != OUTCOME_PLANNED)
            continue;
        writes = true;
        commits |= !plan->way && write_needs_commit(session->model, plan->rows[i].param);
        warn_of_row(plan, plan->rows[i].param);
        if (write_restores_odd_value(plan, &plan->rows[i]))
            warn_of_odd_value(plan, &plan->rows[i]);
        write_list_dependents(session->model, plan->rows[i].param, &dependents);
    }
    for (size_t i = 0; i < dependents.count; i++)
        warn_if_stranded(plan, dependents.items[i]);
    param_list_free(&dependents);
    if (commits)
        write_add_warning(plan, _("The command %s follows, so that the meter keeps its settings."),
                          session->model->commit->name);
    if (writes && !session_firmware_known(session))
        write_add_warning(plan,
                          _("The descriptor was not written for the firmware of this "
                            "meter (%s), so a setting may mean something else in it."),
                          session->identity.ident);
}
