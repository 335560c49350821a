/* meterconf edit FILE */

#include "cli/commands/commands.h"
#include "job/snapshot/snapshot.h"
#include "os/file.h"

/* It only loads, so that a bad file's errors are printed like any others. */
enum status cmd_edit(struct cli *cli, struct error *error)
{
    const char *path = cli->args->operands.items[0];
    const char *model = cli->args->target.model;
    if (!file_is_absent(path))
        return snapshot_load(&cli->to_edit, cli->env, path, model, error);
    if (!model)
        return FAIL(error, STATUS_INVALID,
                    _("There is no file %s. To start a new one, add --model MODEL."), path);
    return snapshot_create(&cli->to_edit, cli->env, model, NULL, error);
}
