/* meterconf run COMMAND [VALUE] */
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/review.h"
#include "cli/terminal.h"
#include "job/command/command.h"

static enum status run_command(struct cli *cli, struct session *session, struct error *error)
{
    const struct words *operands = &cli->args->operands;
    const struct command *command;
    struct write_plan *plan = NULL;
    TRY(command_find(session, operands->items[0], &command, error));
    char secret[VALUE_TEXT_MAX];
    const char *value = operands->count > 1 ? operands->items[1] : NULL;
    if (!value && command->takes_value)
        value = terminal_ask_secret(cli->env->cancel, &command->target, secret);
    if (cancel_requested(cli->env->cancel))
        return FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    enum status status = command_prepare(&plan, session, command, value, error);
    if (status == STATUS_OK)
        status = review_and_commit(cli, session, plan, error);
    write_plan_free(plan);
    return status;
}

enum status cmd_run(struct cli *cli, struct error *error)
{
    return connect_and_run(cli, run_command, error);
}
