/* meterconf scan [--addresses LIST] */
#include <stdlib.h>

#include "cli/bus.h"
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "export/json.h"
#include "job/detect/detect.h"
#include "job/session/session.h"

static json_t *findings_json(const struct findings *findings)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < findings->count; i++) {
        const struct finding *found = &findings->items[i];
        const struct model_info *info = found->identity.info;
        json_t *item = json_add_object(rows);
        json_set_text(item, "model", info ? info->name : NULL);
        json_set_text(item, "ident", found->identity.ident);
        json_set_text(item, "firmware", found->identity.firmware);
        json_set_text(item, "port", found->port);
        json_object_set_new(item, "baud",
                            found->networked ? json_null() : json_integer(found->route.line.baud));
        json_object_set_new(item, "address", json_integer(found->route.address));
        json_set_text(item, "framing", framing_name(found->route.framing));
        json_set_text(item, "parity",
                      found->networked ? NULL : parity_name(found->route.line.parity));
        json_object_set_new(item, "simulated", cli_origin_json(found->origin));
    }
    return rows;
}

static void print_findings(const struct findings *findings)
{
    struct grid grid = {0};
    GRID_ROW(&grid, _("Model"), _("Port"), _("Line"), _("Address"), _("Identification"));
    for (size_t i = 0; i < findings->count; i++) {
        const struct finding *found = &findings->items[i];
        const struct route *route = &found->route;
        char format[4];
        line_format_name(&route->line, format);
        grid_add(&grid, found->identity.info ? found->identity.info->name : _("unsupported"));
        grid_add(&grid, found->port);
        if (found->networked)
            grid_add(&grid, framing_name(route->framing));
        else
            grid_printf(&grid, "%d %s %s", route->line.baud, format, framing_name(route->framing));
        grid_printf(&grid, "%d", route->address);
        GRID_ROW(&grid, label_words(found->identity.ident, found->origin).text);
    }
    grid_print(&grid, stdout);
}

/* The adapter's bus is remembered, for the commands that take --addresses. */
static enum status survey(const struct cli *cli, const struct target *target,
                          const struct addresses *addresses, struct findings *out,
                          struct error *error)
{
    struct bus *bus;
    TRY(bus_open(&bus, cli->env, NULL, target, error));
    enum status status = bus_search(bus, target, addresses, NULL, NULL, out, error);
    bus_close(bus);
    return status;
}

enum status cmd_scan(struct cli *cli, struct error *error)
{
    struct addresses addresses = {0};
    struct target target;
    struct port_info chosen;
    struct findings findings = {0};
    enum status status = bus_read_addresses(cli->args, &addresses, error);
    if (status == STATUS_OK)
        status = connect_target(cli, &target, &chosen, error);
    target.tell_duration = true;
    if (status == STATUS_OK)
        status = addresses.count ? survey(cli, &target, &addresses, &findings, error)
                                 : detect_scan(cli->env, &target, NULL, 0, &findings, error);
    if (cli->json)
        cli_print_json(cli, findings_json(&findings));
    else if (findings.count > 0)
        print_findings(&findings);
    free(findings.items);
    return status;
}
