#include "tui/screens/connect/bus.h"

#include <stdio.h>
#include <string.h>

#include "tui/screens/connect/connect.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

static bool is_connected(const struct app *app, const struct bus_device *device)
{
    const struct route *route = &app->status.route;
    return app->sheet && device->info && device->info == app->status.identity.info &&
           (device->route.address == route->address || app->status.identity.any_address) &&
           device->route.framing == route->framing &&
           (app->bus.networked || device->route.line.baud == route->line.baud);
}

enum status bus_choose(struct app *app, size_t index, struct error *error)
{
    const struct bus_device *device = &app->bus.items[index];
    if (!device->info)
        return FAIL(error, STATUS_UNSUPPORTED, _("meterconf has no descriptor for this device."));
    if (!is_connected(app, device))
        connect_to(app, device->info->name, &device->route);
    return STATUS_OK;
}

static enum status take_choice(const void *context, struct app *app,
                               const struct picker_choice *choice, struct error *error)
{
    (void)context;
    if (choice->cursor < app->bus.count)
        return bus_choose(app, choice->cursor, error);
    bus_ask_where(app, NULL);
    return STATUS_OK;
}

struct picker_item bus_describe(struct arena *arena, const struct app *app, size_t index)
{
    const struct bus_device *device = &app->bus.items[index];
    const struct route *route = &device->route;
    char label[256], note[64], format[4], name[160];
    if (device->info)
        text_copy(name, sizeof name, phrase_text(device->info->title));
    else
        snprintf(name, sizeof name, _("Unsupported: %s"), device->ident);
    snprintf(label, sizeof label, "%s #%-3d %s", is_connected(app, device) ? "●" : " ",
             route->address, name);
    line_format_name(&route->line, format);
    snprintf(note, sizeof note, "%d %s %s", route->line.baud, format, framing_name(route->framing));
    return (struct picker_item){
        .label = arena_strdup(arena, label),
        .note = arena_strdup(arena, app->bus.networked ? framing_name(route->framing) : note)};
}

void bus_show_list(struct app *app)
{
    const struct bus_list *bus = &app->bus;
    struct arena arena = {0};
    struct picker_item *items = arena_alloc(&arena, bus->count + 1, sizeof *items);
    struct picker_choice start = {items, bus->count + 1, 0};
    for (size_t i = 0; i < bus->count; i++) {
        items[i] = bus_describe(&arena, app, i);
        start.cursor = is_connected(app, &bus->items[i]) ? i : start.cursor;
    }
    items[bus->count].label = _("Search again…");
    picker_open(app, &(struct picker_spec){.kind = PICKER_MENU,
                                           .title = _("Meters on this bus"),
                                           .start = start,
                                           .chosen = take_choice});
    arena_free(&arena);
}

void bus_open(struct app *app)
{
    if (!*app->destination.port && !app->env->demo)
        app_notify(app, ROLE_ERROR, _("Choose a port in the connection dialog first."));
    else if (app->bus.count && strcmp(app->bus.port, app->destination.port) == 0)
        bus_show_list(app);
    else
        bus_ask_where(app, NULL);
}
