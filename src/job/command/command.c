#include "job/command/command.h"

#include "job/command/parts.h"
#include "model/command.h"
#include "model/param.h"

bool command_is_offered(const struct command *command, const struct job_env *env)
{
    return !command->internal && (env->expert || !(command->target.tags & TAG_EXPERT));
}

enum status command_find(const struct session *session, const char *name,
                         const struct command **out, struct error *error)
{
    const struct model *model = session->model;
    *out = model_command(model, name);
    if (*out && !(*out)->internal)
        return STATUS_OK;
    struct strbuf names = {0};
    for (size_t i = 0; i < model->command_count; i++)
        if (command_is_offered(&model->commands[i], session->env))
            strbuf_join(&names, ", ", model->commands[i].name);
    const char *title = phrase_text(model->info.title);
    if (names.length)
        error_format(error, _("The %s has no command \"%s\" to run. It has: %s."), title, name,
                     strbuf_text(&names));
    else
        error_format(error, _("The %s has no commands to run."), title);
    strbuf_free(&names);
    return STATUS_INVALID;
}

static enum status parse_argument(const struct command *command, const char *text,
                                  struct value *out, struct error *error)
{
    *out = command->argument;
    if (!command->takes_value)
        return text ? FAIL(error, STATUS_INVALID, _("%s takes no value."), command->name)
                    : STATUS_OK;
    if (text)
        return typed_parse_argument(&command->target, NULL, text, out, error);
    struct strbuf range = {0};
    param_format_range(&range, &command->target, NULL);
    error_format(error, _("%s needs a value: %s."), command->name, strbuf_text(&range));
    strbuf_free(&range);
    return STATUS_INVALID;
}

static enum status check_meter(struct session *session, const struct command *command,
                               struct error *error)
{
    if (!command_is_offered(command, session->env))
        return FAIL(error, STATUS_DENIED,
                    _("%s is meant for the maker's own use. To run it, add --expert."),
                    command->name);
    struct param_list params = {0};
    command_list_inputs(session->model, command, &params);
    write_list_checks(&command->target, &params);
    enum status status = write_check_meter(session, &params, error);
    param_list_free(&params);
    return status == STATUS_OK ? param_check_access(&command->target, session->values, error)
                               : status;
}

/* A snapshot holds no totals, and an archive only those of its last record. */
static void note_totals(const struct write_plan *plan)
{
    struct strbuf totals = {0};
    for (size_t i = 0; i < plan->command->reset_count; i++) {
        const struct param *total = plan->command->resets[i].total;
        struct value value = values_get(plan->before, total);
        if (!value_is_true(&value))
            continue;
        strbuf_join(&totals, "; ", total->name);
        strbuf_printf(&totals, " %s", param_words(total, plan->before, &value).text);
    }
    if (totals.length)
        write_add_note(plan->rows, _("The totals were: %s."), strbuf_text(&totals));
    strbuf_free(&totals);
}

static enum status send_command(struct write_single *single, struct error *error)
{
    note_totals(single->plan);
    TRY(write_single_record(single, error));
    TRY(single->deliver(single, &single->row->new_value, error));
    return command_verify(single, error);
}

static enum status prepare_again(struct write_plan **out, struct session *session,
                                 const struct write_plan *reviewed, struct error *error);

static enum status prepare(struct write_plan **out, struct session *session,
                           const struct command *command, const struct value *argument,
                           struct error *error)
{
    static const struct write_way way = {prepare_again, send_command};
    const struct param *target = &command->target;
    enum status status = check_meter(session, command, error);
    if (status != STATUS_OK)
        return status;
    if (command->takes_value)
        status = param_check_value(target, session->values, argument, error);
    if (status != STATUS_OK)
        return status;
    if (command->resets_link)
        status = write_check_factory_route(session, error);
    if (status != STATUS_OK)
        return status;
    *out = write_single_plan(session, "run", target, &way);
    (*out)->command = command;
    (*out)->rows->new_value = param_round(target, session->values, argument);
    write_warn(*out, session);
    return STATUS_OK;
}

static enum status prepare_again(struct write_plan **out, struct session *session,
                                 const struct write_plan *reviewed, struct error *error)
{
    *out = NULL;
    return prepare(out, session, reviewed->command, &reviewed->rows->new_value, error);
}

enum status command_prepare(struct write_plan **out, struct session *session,
                            const struct command *command, const char *value, struct error *error)
{
    *out = NULL;
    struct value argument;
    TRY(parse_argument(command, value, &argument, error));
    TRY(prepare(out, session, command, &argument, error));
    struct write_plan *plan = *out;
    *out = NULL;
    return write_hand_over(out, plan, command_check_not_repeated(session, command, error));
}
