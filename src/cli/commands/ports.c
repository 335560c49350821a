/* meterconf ports */
#include <stdlib.h>

#include "cli/commands/commands.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "os/ports.h"

static json_t *ports_json(const struct port_info *ports, size_t count)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < count; i++) {
        const struct port_info *port = &ports[i];
        json_t *item = json_add_object(rows);
        json_set_text(item, "port", port->path);
        json_set_text(item, "stable_port", port->stable_path);
        json_set_text(item, "description", port->description);
        json_object_set_new(item, "usb", json_boolean(port->usb));
        json_object_set_new(item, "vendor_id",
                            port->usb ? json_integer(port->vendor_id) : json_null());
        json_object_set_new(item, "product_id",
                            port->usb ? json_integer(port->product_id) : json_null());
        json_set_text(item, "serial", port->serial);
    }
    return rows;
}

static void print_ports(const struct port_info *ports, size_t count)
{
    struct grid grid = {0};
    for (size_t i = 0; i < count; i++) {
        const struct port_info *port = &ports[i];
        grid_add(&grid, port->path);
        if (port->usb)
            grid_printf(&grid, "USB %04x:%04x", port->vendor_id, port->product_id);
        else
            grid_add(&grid, "");
        GRID_ROW(&grid, port->description, port->usb ? port->stable_path : "");
    }
    grid_print(&grid, stdout);
}

enum status cmd_ports(struct cli *cli, struct error *error)
{
    (void)error;
    struct port_info *ports = NULL;
    size_t count = ports_list(&ports);
    if (cli->json)
        cli_print_json(cli, ports_json(ports, count));
    else if (count > 0)
        print_ports(ports, count);
    else
        terminal_say("%s", _("There are no serial ports. Plug in the adapter, or try --demo."));
    free(ports);
    return STATUS_OK;
}
