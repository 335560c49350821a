/* The list of serial ports, which follows adapters as they are plugged in and pulled out. */
#include <stdlib.h>

#include "job/line.h"
#include "os/clock.h"
#include "tui/screens/connect/connection.h"
#include "tui/screens/screens.h"
#include "tui/shell/picker.h"
#include "util/text.h"

#define WATCH_PERIOD_MS 250
/* The worker tries the lost port once a second, so by then it has reopened one that came back. */
#define SPARE_DELAY_US 2000000

static bool port_is_lost(const struct app *app)
{
    return app->status.contact == CONTACT_PORT_LOST && app->status.stream == STREAM_SERIAL;
}

/* The worker opens it on its next try, and goes on only if the same meter answers there. */
static enum status adopt_port(void *port, struct worker *worker, struct error *error)
{
    return line_set_port(worker_session(worker)->line, port, error);
}

static void adopted_port(void *port, struct app *app, enum status status, const struct error *error)
{
    if (status == STATUS_OK)
        text_copy(app->connection->destination.port, sizeof app->connection->destination.port,
                  port);
    else
        app_notify(app, ROLE_ERROR, "%s", error->message);
}

static enum status take_port(const void *context, struct app *app,
                             const struct picker_choice *choice, struct error *error)
{
    (void)context, (void)error;
    const char *port = choice->items[choice->cursor].label;
    if (choice->cursor + 1 == choice->count) {
        action_run(app, ACTION_SITES);
    } else if (choice->cursor + 2 == choice->count) {
        connect_ask(app);
    } else if (port_is_lost(app)) {
        worker_submit(app->worker, &(struct task){.run = adopt_port,
                                                  .done = adopted_port,
                                                  .release = free,
                                                  .context = mem_strdup(port),
                                                  .without_meter = true});
    } else {
        text_copy(app->connection->destination.port, sizeof app->connection->destination.port,
                  port);
        if (app->sheet)
            connect_ask(app);
        else
            connect_start(app);
    }
    return STATUS_OK;
}

static const char *hint_for(const struct app *app, size_t count)
{
    if (app->connection->ports.offering_spare)
        return _("The adapter is gone. Choose the one that replaces it: staged changes are kept.");
    if (count == 0)
        return _("No serial port was found. Plug the adapter in, and it appears in this list.");
    return _("An adapter that you plug in now appears in this list.");
}

static void show_ports(struct app *app, const struct port_info *ports, size_t count)
{
    struct picker_item *items = mem_alloc(count + 2, sizeof *items);
    for (size_t i = 0; i < count; i++)
        items[i] = (struct picker_item){.label = ports[i].path, .note = ports[i].description};
    items[count].label = _("Another port, or other settings…");
    items[count + 1].label = _("No meter here: go to the sites…");
    picker_open(app, &(struct picker_spec){.kind = PICKER_MENU,
                                           .title = _("Which port is the meter on?"),
                                           .hint = hint_for(app, count),
                                           .start = {items, count + 2, 0},
                                           .chosen = take_port,
                                           .context = &app->connection->ports});
    free(items);
}

void port_chooser_open(struct app *app, bool take_single_adapter)
{
    app->connection->ports = (struct port_chooser){.stamp = ports_stamp()};
    struct port_info *ports = NULL;
    size_t count = ports_list(&ports);
    if (take_single_adapter &&
        line_pick_port(ports, count, app->connection->destination.port, NULL) == STATUS_OK)
        connect_start(app);
    else
        show_ports(app, ports, count);
    free(ports);
}

static void offer_spare(struct app *app)
{
    struct port_info *ports = NULL;
    size_t count = ports_list(&ports);
    app->connection->ports.changed_us = 0;
    app->connection->ports.offering_spare = count > 0 && ports[0].usb;
    if (app->connection->ports.offering_spare)
        show_ports(app, ports, count);
    free(ports);
}

static void list_again(struct app *app)
{
    struct port_info *ports = NULL;
    size_t count = ports_list(&ports);
    picker_close(app, &app->connection->ports);
    show_ports(app, ports, count);
    free(ports);
}

int port_chooser_watch(struct app *app)
{
    struct port_chooser *chooser = &app->connection->ports;
    if (chooser->offering_spare && !port_is_lost(app))
        picker_close(app, chooser);
    bool open = picker_is_open(app, chooser);
    if (!open && !port_is_lost(app))
        return -1;
    uint64_t stamp = ports_stamp();
    if (stamp != chooser->stamp && open)
        list_again(app);
    else if (stamp != chooser->stamp)
        chooser->changed_us = monotonic_us();
    else if (!open && chooser->changed_us && monotonic_us() > chooser->changed_us + SPARE_DELAY_US)
        offer_spare(app);
    chooser->stamp = stamp;
    return WATCH_PERIOD_MS;
}
