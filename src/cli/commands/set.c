/* meterconf set NAME=VALUE... */
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/review.h"
#include "cli/terminal.h"
#include "model/form/form.h"
#include "model/names.h"
#include "model/param.h"
#include "util/text.h"

struct change_list {
    struct change *items; /* with room for two to an assignment */
    size_t count;
};

/* A table's time, such as 1:30, stands for its two parts. False if the name is no such time. */
static bool read_time(const struct model *model, const char *name, const char *text,
                      struct change_list *changes, enum status *status, struct error *error)
{
    struct form *form = NULL;
    struct form_value parts[2];
    if (!strchr(name, '.') || model_param(model, name) ||
        form_load(&form, model, true, &(struct error){""}) != STATUS_OK)
        return false;
    const struct param *major = form_find_time(form, name);
    if (major)
        *status = form_parse_time(major, form_minor_of(form, major), text, parts, error);
    form_free(form);
    if (major && *status != STATUS_OK)
        error_format(error, "%s: %s", name, error->message);
    for (size_t i = 0; major && *status == STATUS_OK && i < COUNT_OF(parts); i++)
        changes->items[changes->count++] =
            (struct change){.param = parts[i].param, .wanted = parts[i].value};
    return major != NULL;
}

static enum status read_value(const struct model *model, const char *name, const char *text,
                              struct change *change, struct error *error)
{
    *change = (struct change){.text = text};
    TRY(names_resolve_one(model, name, &change->param, error));
    if (!typed_is_code_after_ref(change->param, name, text))
        return STATUS_OK;
    change->text = NULL;
    return param_parse(change->param, NULL, text, &change->wanted, error);
}

/* The error lists every bad name. */
static enum status read_changes(const struct model *model, const struct words *assignments,
                                struct change_list *changes, struct error *error)
{
    struct error problems = {0};
    for (size_t i = 0; i < assignments->count; i++) {
        const char *text = strchr(assignments->items[i], '=') + 1;
        char *copy = mem_strndup(assignments->items[i], (size_t)(text - assignments->items[i]) - 1);
        const char *name = text_trim(copy);
        enum status status = STATUS_OK;
        if (!read_time(model, name, text, changes, &status, error))
            status = read_value(model, name, text, &changes->items[changes->count++], error);
        if (status != STATUS_OK)
            error_append(&problems, "%s", error->message);
        free(copy);
    }
    return *problems.message ? FAIL(error, STATUS_INVALID, "%s", problems.message) : STATUS_OK;
}

static enum status ask_secrets(const struct cancel *cancel, struct change *changes, size_t count,
                               struct arena *answers, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        struct change *change = &changes[i];
        if (!change->text || *change->text || !(change->param->tags & TAG_SECRET) ||
            !terminal_is_interactive())
            continue;
        change->text =
            terminal_ask_secret(cancel, change->param, arena_alloc(answers, VALUE_TEXT_MAX, 1));
        if (!change->text)
            return FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    }
    return STATUS_OK;
}

static enum status set_values(struct cli *cli, struct session *session, struct error *error)
{
    const struct words *assignments = &cli->args->operands;
    struct change_list changes = {mem_alloc(2 * assignments->count, sizeof *changes.items), 0};
    struct write_plan *plan = NULL;
    struct arena answers = {0};
    enum status status = read_changes(session->model, assignments, &changes, error);
    if (status == STATUS_OK)
        status = ask_secrets(cli->env->cancel, changes.items, changes.count, &answers, error);
    if (status == STATUS_OK)
        status = write_prepare(&plan, session, "set", changes.items, changes.count, error);
    if (status == STATUS_OK) {
        status = review_and_commit(cli, session, plan, error);
        write_plan_free(plan);
    }
    arena_free(&answers);
    free(changes.items);
    return status;
}

enum status cmd_set(struct cli *cli, struct error *error)
{
    const struct words *assignments = &cli->args->operands;
    for (size_t i = 0; i < assignments->count; i++) {
        const char *assignment = assignments->items[i];
        if (*assignment == '=' || !strchr(assignment, '='))
            return FAIL(error, STATUS_INVALID,
                        _("\"%s\" is not NAME=VALUE. Put no spaces around the =, and quote a value "
                          "that has spaces."),
                        assignment);
    }
    return connect_and_run(cli, set_values, error);
}
