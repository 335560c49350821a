/* meterconf undo [SET] */
#include <limits.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/review.h"
#include "job/restore/restore.h"
#include "util/number.h"

enum status cmd_undo(struct cli *cli, struct error *error)
{
    const struct words *operands = &cli->args->operands, *only = &cli->args->options[OPTION_ONLY];
    long long set_id = UNDO_LAST;
    if (operands->count && !number_parse_int(operands->items[0], 1, LLONG_MAX, &set_id))
        return FAIL(error, STATUS_INVALID,
                    _("\"%s\" is not the number of a set. meterconf history lists them."),
                    operands->items[0]);
    struct session *session = NULL;
    struct write_plan *plan = NULL;
    TRY(connect_open(cli, &session, error));
    enum status status = undo_prepare(
        &plan, session, &(struct undo_request){set_id, only->items, only->count}, error);
    if (status == STATUS_OK)
        status = review_and_commit(cli, session, plan, error);
    write_plan_free(plan);
    connect_close(cli, session, status);
    return status;
}
