/* meterconf apply [FILE] */
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/review.h"
#include "cli/terminal.h"
#include "job/restore/restore.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"

/* Before any port is opened, so that a mistyped name costs no search for the meter. */
static enum status read_source(const struct cli *cli, struct snapshot_file **out,
                               struct error *error)
{
    const struct words *paths = &cli->args->operands;
    const char *serial = args_value(cli->args, OPTION_METER);
    if (paths->count + (serial != NULL) != 1)
        return FAIL(error, STATUS_INVALID,
                    _("Give either a FILE, or --meter SERIAL for a meter's last stored read."));
    return serial ? visit_recall_file(out, cli->env, cli->args->target.model, serial, error)
                  : snapshot_file_read(out, cli->env, paths->items[0], error);
}

enum status cmd_apply(struct cli *cli, struct error *error)
{
    const char *included = args_value(cli->args, OPTION_INCLUDE);
    unsigned groups = 0;
    struct snapshot_file *file = NULL;
    struct session *session = NULL;
    struct write_plan *plan = NULL;
    struct strbuf withheld = {0};
    enum status status = included ? apply_parse_groups(included, &groups, error) : STATUS_OK;
    if (status == STATUS_OK)
        status = read_source(cli, &file, error);
    if (file && !file->model)
        file->model = cli->args->target.model;
    if (status == STATUS_OK)
        status = connect_open(cli, &session, error);
    if (status == STATUS_OK)
        status = apply_prepare(&plan, session, file, groups, &withheld, error);
    else
        snapshot_file_free(file);
    if (status == STATUS_OK)
        status = review_and_commit(cli, session, plan, error);
    if (status == STATUS_OK && !plan->row_count)
        terminal_say("%s", _("There is nothing to write."));
    if (plan && withheld.length)
        terminal_say(_("To copy what was left out as well, add --include %s."),
                     strbuf_text(&withheld));
    strbuf_free(&withheld);
    write_plan_free(plan);
    connect_close(cli, session, status);
    return status;
}
