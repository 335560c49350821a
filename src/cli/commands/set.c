/* meterconf set NAME=VALUE... */
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/review.h"
#include "cli/terminal.h"
#include "model/names.h"
#include "model/param.h"
#include "util/text.h"

static enum status read_change(const struct model *model, const char *assignment,
                               struct change *change, struct error *error)
{
    size_t length = strcspn(assignment, "=");
    char *copy = mem_printf("%.*s", (int)length, assignment);
    *change = (struct change){.text = assignment + length + 1};
    enum status status = names_resolve_one(model, text_trim(copy), &change->param, error);
    if (status == STATUS_OK && typed_is_code_after_ref(change->param, copy, change->text)) {
        status = param_parse(change->param, NULL, change->text, &change->wanted, error);
        change->text = NULL;
    }
    free(copy);
    return status;
}

/* The error lists every bad name. */
static enum status read_changes(const struct model *model, const struct words *assignments,
                                struct change *changes, struct error *error)
{
    struct error problems = {0};
    for (size_t i = 0; i < assignments->count; i++)
        if (read_change(model, assignments->items[i], &changes[i], error) != STATUS_OK)
            error_append(&problems, "%s", error->message);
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
    struct change *changes = mem_alloc(assignments->count, sizeof *changes);
    struct write_plan *plan = NULL;
    struct arena answers = {0};
    enum status status = read_changes(session->model, assignments, changes, error);
    if (status == STATUS_OK)
        status = ask_secrets(cli->env->cancel, changes, assignments->count, &answers, error);
    if (status == STATUS_OK)
        status = write_prepare(&plan, session, "set", changes, assignments->count, error);
    if (status == STATUS_OK) {
        status = review_and_commit(cli, session, plan, error);
        write_plan_free(plan);
    }
    arena_free(&answers);
    free(changes);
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
