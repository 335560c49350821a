/* meterconf replace SERIAL -o FILE */
#include "job/replace/replace.h"
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/review.h"
#include "cli/terminal.h"
#include "job/restore/restore.h"
#include "store/labels.h"

static enum status write_act(struct cli *cli, struct session *session,
                             const struct replace_request *request, struct error *error)
{
    struct replace_summary summary;
    TRY(replace_write_act(session, request, &summary, error));
    terminal_say(_("The act is in %s. Settings copied and verified: %zu."), request->path,
                 summary.copied);
    if (summary.left) {
        terminal_say(_("Settings that still differ from the old meter's: %zu. The act names them."),
                     summary.left);
        cli_raise(cli, EXIT_FOUND);
    }
    if (summary.clock_is_off)
        terminal_say("%s", _("The new meter's clock is off. Run \"clock sync\", and then this "
                             "command again to renew the act."));
    return STATUS_OK;
}

/* A write that the meter refused or did not keep goes into the act. */
static enum status copy_and_record(struct cli *cli, struct session *session,
                                   const struct replace_request *request, struct write_plan *plan,
                                   struct error *error)
{
    enum status status = review_and_commit(cli, session, plan, error);
    if (cli->env->dry_run || (status != STATUS_OK && (status != STATUS_REFUSED || !plan->set_id)))
        return status;
    cli_report(cli, status, error);
    if (!plan->row_count)
        TRY(review_ask(cli, _("No setting needs writing. Record the replacement? [y/N]"), error));
    return write_act(cli, session, request, error);
}

static enum status replace(struct cli *cli, struct session *session,
                           const struct replace_request *request, struct error *error)
{
    struct cards holder = {0};
    struct write_plan *plan = NULL;
    struct strbuf withheld = {0};
    enum status status =
        sites_take_zone(cli->env, replace_card(session, request, &holder), cli->site, error);
    if (status == STATUS_OK)
        status = replace_prepare(&plan, session, request, &withheld, error);
    if (status == STATUS_OK)
        status = copy_and_record(cli, session, request, plan, error);
    if (plan && withheld.length)
        terminal_say(_("To copy what was left out as well, add --include %s."),
                     strbuf_text(&withheld));
    strbuf_free(&withheld);
    write_plan_free(plan);
    arena_free(&holder.arena);
    return status;
}

/* Before any port is opened, so that a mistyped number costs no search for the meter. */
static enum status check_request(const struct cli *cli, struct replace_request *request,
                                 struct error *error)
{
    const char *included = args_value(cli->args, OPTION_INCLUDE);
    if (!request->path)
        return FAIL(error, STATUS_INVALID, _("replace needs a file for the act: add -o act.html."));
    if (included)
        TRY(apply_parse_groups(included, &request->groups, error));
    TRY(replace_check_path(request->path, error));
    struct strbuf stored = {0};
    enum status status = replace_describe_old(&stored, cli->env, request, error);
    if (status == STATUS_OK)
        terminal_say("%s", strbuf_text(&stored));
    strbuf_free(&stored);
    return status;
}

enum status cmd_replace(struct cli *cli, struct error *error)
{
    const struct args *args = cli->args;
    char serial[VALUE_TEXT_MAX];
    struct replace_request request = {.serial = serial,
                                      .engineer = args_value(args, OPTION_ENGINEER),
                                      .reason = cli->env->reason,
                                      .path = args_output(args),
                                      .customer = args_value(args, OPTION_CUSTOMER)};
    struct session *session = NULL;
    TRY(labels_resolve(cli->env->store, NULL, args->operands.items[0], serial, error));
    TRY(check_request(cli, &request, error));
    TRY(connect_open(cli, &session, error));
    struct strbuf seals = {0};
    for (size_t i = 0; i < args->options[OPTION_SEAL].count; i++)
        strbuf_join(&seals, "\n", args->options[OPTION_SEAL].items[i]);
    request.seals = strbuf_text(&seals);
    enum status status = replace(cli, session, &request, error);
    strbuf_free(&seals);
    connect_close(cli, session, status);
    return status;
}
