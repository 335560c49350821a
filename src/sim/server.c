/* Serves a bus to one client at a time, on a pty or a loopback port. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "os/pty.h"
#include "os/socket.h"
#include "sim/bus.h"
#include "util/strbuf.h"
#include "util/text.h"

#define ORDER_MAX 1024
#define PIECE_MAX 512

struct sim_server {
    struct sim_bus *bus;
    enum sim_access access;
    char port[64];
    struct channel *listener;
    struct channel *peer; /* the pty's master, or the connection */
    /* A pty with no client always polls as hung up, so between clients we hold its client's side.
     */
    struct channel *stand_in;
};

struct control {
    struct channel *orders; /* NULL once they have ended */
    void (*answer)(const char *problem);
    struct strbuf line;
};

static void hang_up(struct channel **channel)
{
    channel_close(*channel);
    *channel = NULL;
}

static enum status fail_with_errno(struct error *error)
{
    return FAIL(error, STATUS_NO_PORT, _("The simulator cannot open its port: %s."),
                _(strerror(errno)));
}

static enum status open_listener(struct sim_server *server, const char *scheme, struct error *error)
{
    int number = 0;
    server->listener = socket_listen(&number);
    if (!server->listener)
        return fail_with_errno(error);
    snprintf(server->port, sizeof server->port, "%s://127.0.0.1:%d", scheme, number);
    server->access = strcmp(scheme, "tcp") == 0 ? SIM_MODBUS_TCP : SIM_GATEWAY;
    return STATUS_OK;
}

static enum status open_pty(struct sim_server *server, struct error *error)
{
    server->access = SIM_PTY;
    sim_bus_connect(server->bus, SIM_PTY);
    return pty_open(&server->peer, server->port, sizeof server->port, error);
}

enum status sim_server_open(struct sim_server **out, struct sim_bus *bus, const char *listen,
                            struct error *error)
{
    *out = NULL;
    if (listen && strcmp(listen, "tcp") != 0 && strcmp(listen, "raw") != 0)
        return FAIL(error, STATUS_INVALID, _("The simulator listens as tcp or raw, not as \"%s\"."),
                    listen);
    struct sim_server *server = mem_alloc(1, sizeof *server);
    server->bus = bus;
    enum status status = listen ? open_listener(server, listen, error) : open_pty(server, error);
    if (status != STATUS_OK) {
        sim_server_close(server);
        return status;
    }
    *out = server;
    return STATUS_OK;
}

const char *sim_server_port(const struct sim_server *server)
{
    return server->port;
}

void sim_server_close(struct sim_server *server)
{
    if (!server)
        return;
    hang_up(&server->listener);
    hang_up(&server->peer);
    hang_up(&server->stand_in);
    free(server);
}

static void accept_client(struct sim_server *server)
{
    server->peer = socket_accept(server->listener);
    if (server->peer)
        sim_bus_connect(server->bus, server->access);
}

static enum status drop_client(struct sim_server *server, struct error *error)
{
    sim_bus_hang_up(server->bus);
    if (server->access != SIM_PTY) {
        hang_up(&server->peer);
        return STATUS_OK;
    }
    hang_up(&server->stand_in);
    server->stand_in = pty_hold(server->port);
    return server->stand_in ? STATUS_OK : fail_with_errno(error);
}

static enum status hear_client(struct sim_server *server, struct error *error)
{
    uint8_t bytes[PIECE_MAX];
    size_t count = 0;
    enum status status = channel_read(server->peer, bytes, sizeof bytes, &count, 0, NULL);
    if (status != STATUS_OK)
        return status == STATUS_PORT_LOST ? drop_client(server, error) : STATUS_OK;
    struct line_settings line = {0};
    if (server->access == SIM_PTY) {
        struct serial_settings settings = pty_settings(server->peer);
        line = (struct line_settings){settings.baud, settings.data_bits, PARITY_NONE,
                                      settings.stop_bits};
    }
    sim_bus_send(server->bus, &line, bytes, count);
    hang_up(&server->stand_in);
    return STATUS_OK;
}

/* Bytes that the client does not take are lost, as on a wire. */
static void deliver(struct sim_server *server)
{
    uint8_t bytes[PIECE_MAX];
    size_t count = sim_bus_receive(server->bus, bytes, sizeof bytes);
    if (count && server->peer && !channel_write(server->peer, bytes, count, 0) &&
        server->access == SIM_PTY)
        sim_bus_hang_up(server->bus);
}

static void obey_line(struct sim_server *server, struct control *control)
{
    struct error error;
    bool too_long = control->line.length > ORDER_MAX;
    char *line = strbuf_take(&control->line);
    char *order = text_trim(line);
    text_sanitize(order);
    if (*order) {
        enum status status = too_long ? FAIL(&error, STATUS_INVALID, _("The order is too long."))
                                      : sim_bus_control(server->bus, order, &error);
        if (control->answer)
            control->answer(status == STATUS_OK ? NULL : error.message);
    }
    free(line);
}

static void hear_control(struct sim_server *server, struct control *control)
{
    uint8_t bytes[PIECE_MAX];
    size_t count = 0;
    if (channel_read(control->orders, bytes, sizeof bytes, &count, 0, NULL) == STATUS_PORT_LOST) {
        obey_line(server, control);
        control->orders = NULL;
    }
    for (size_t i = 0; i < count; i++) {
        if (bytes[i] == '\n')
            obey_line(server, control);
        else if (control->line.length <= ORDER_MAX)
            strbuf_add_bytes(&control->line, &bytes[i], 1);
    }
}

enum status sim_server_run(struct sim_server *server, struct channel *orders,
                           void (*answer)(const char *problem), const struct cancel *cancel,
                           struct error *error)
{
    struct control control = {.orders = orders, .answer = answer};
    enum status status = STATUS_OK;
    while (status == STATUS_OK && !cancel_requested(cancel)) {
        struct channel *watched[] = {control.orders,
                                     server->peer ? server->peer : server->listener};
        unsigned ready = sim_bus_poll(server->bus, watched, COUNT_OF(watched),
                                      sim_bus_due_us(server->bus), cancel);
        if (ready & 1)
            hear_control(server, &control);
        if (ready & 2 && !server->peer)
            accept_client(server);
        else if (ready & 2)
            status = hear_client(server, error);
        deliver(server);
        if (sim_bus_has_closed(server->bus))
            status = drop_client(server, error);
    }
    strbuf_free(&control.line);
    return status;
}
