/* meterconf check [FILE] */
#include "job/check/check.h"
#include "cli/bus.h"
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"

static json_t *findings_json(const struct check_result *result)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < result->count; i++) {
        const struct check_finding *finding = &result->findings[i];
        json_t *refs = json_array();
        json_t *names = json_array();
        for (size_t k = 0; k < finding->fields.count; k++) {
            json_array_append_new(refs, json_from_text(finding->fields.items[k]->ref));
            json_array_append_new(names, json_from_text(finding->fields.items[k]->name));
        }
        json_t *item = json_add_object(rows);
        json_set_text(item, "id", finding->id);
        json_set_text(item, "severity", severity_name(finding->severity));
        json_set_text(item, "message", finding->message);
        json_object_set_new(item, "refs", refs);
        json_object_set_new(item, "names", names);
    }
    return rows;
}

static void print_findings(const struct check_result *result)
{
    for (size_t i = 0; i < result->count; i++) {
        printf("%s: %s\n", severity_text(result->findings[i].severity), result->findings[i].id);
        paragraph_print(result->findings[i].message, 2);
        putchar('\n');
    }
    printf(_("Errors: %zu. Warnings: %zu."), result->errors, result->count - result->errors);
    putchar('\n');
}

static enum status show(struct cli *cli, enum status status, struct check_result *result)
{
    terminal_clear_progress();
    if (status == STATUS_OK && cli->json)
        cli_print_json(cli, findings_json(result));
    else if (status == STATUS_OK)
        print_findings(result);
    if (status == STATUS_OK && result->errors)
        cli_raise(cli, EXIT_FOUND);
    check_result_free(result);
    return status;
}

static enum status check_live(struct cli *cli, struct session *session, struct error *error)
{
    struct check_result result = {0};
    enum status status = check_meter(session, &result, error);
    if (status == STATUS_OK)
        visit_tell_part(session);
    return show(cli, status, &result);
}

static enum status check_turn(void *context, struct bus_meter *meter, struct error *error)
{
    return check_live(context, meter->session, error);
}

static enum status check_bus(struct cli *cli, struct bus *bus, struct error *error)
{
    (void)error;
    bus_print_each(cli, bus, check_turn, cli);
    return STATUS_OK;
}

enum status cmd_check(struct cli *cli, struct error *error)
{
    const struct args *args = cli->args;
    if (args_has(args, OPTION_ADDRESSES))
        return args->operands.count
                   ? FAIL(error, STATUS_INVALID, _("Give either %s or %s."), "FILE", "--addresses")
                   : bus_connect_and_run(cli, check_bus, error);
    if (!args->operands.count)
        return connect_and_run(cli, check_live, error);
    struct snapshot *snapshot = NULL;
    struct check_result result = {0};
    enum status status =
        snapshot_load(&snapshot, cli->env, args->operands.items[0], args->target.model, error);
    if (status == STATUS_OK)
        status = show(cli, check_settings(snapshot->values, &result, error), &result);
    snapshot_free(snapshot);
    return status;
}
