/* meterconf dump */
#include <stdlib.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/visit/visit.h"
#include "os/atomic_file.h"

static json_t *snapshot_json(const struct snapshot *snapshot)
{
    json_t *document = json_object();
    json_t *settings = json_array();
    json_set_text(document, "model", snapshot->model->info.name);
    json_set_text(document, "firmware", snapshot->firmware);
    json_set_text(document, "serial", snapshot->serial);
    json_object_set_new(document, "simulated", cli_origin_json(snapshot->origin));
    json_object_set_new(document, "time", json_from_time(snapshot->time));
    json_object_set_new(document, "settings", settings);
    for (size_t i = 0; i < snapshot->model->param_count; i++) {
        const struct param *param = &snapshot->model->params[i];
        if (snapshot->items[i].value.kind == VALUE_NONE)
            continue;
        json_t *item = json_add_object(settings);
        json_set_text(item, "name", param->name);
        json_set_text(item, "ref", param->ref);
        json_object_set_new(item, "value", json_from_value(param, &snapshot->items[i].value));
        json_set_text(item, "unit", param->unit.en);
    }
    return document;
}

/* Frees the snapshot. */
static enum status deliver(struct cli *cli, struct snapshot *snapshot, struct error *error)
{
    const char *path = args_output(cli->args);
    enum status status = snapshot_keep_replaced(cli->env, path, error);
    if (status == STATUS_OK && path)
        status = snapshot_save(snapshot, path, error);
    terminal_clear_progress();
    if (status == STATUS_OK && cli->json) {
        cli_print_json(cli, snapshot_json(snapshot));
    } else if (!path) {
        char *text = snapshot_text(snapshot);
        fputs(text, stdout);
        free(text);
    }
    snapshot_free(snapshot);
    return status;
}

static enum status dump_live(struct cli *cli, struct session *session, struct error *error)
{
    struct snapshot *snapshot = NULL;
    TRY(visit_take_snapshot(&snapshot, session, error));
    return deliver(cli, snapshot, error);
}

enum status cmd_dump(struct cli *cli, struct error *error)
{
    const char *serial = args_value(cli->args, OPTION_METER);
    const char *path = args_output(cli->args);
    if (path && atomic_file_check(path, error) != STATUS_OK)
        return STATUS_STORAGE;
    if (!serial)
        return connect_and_run(cli, dump_live, error);
    struct snapshot *snapshot = NULL;
    TRY(visit_recall(&snapshot, cli->env, cli->args->target.model, serial, error));
    return deliver(cli, snapshot, error);
}
