/* Serves a bus to one client at a time, on a pty or a loopback port. */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "sim/bus.h"
#include "sim/pty.h"
#include "util/strbuf.h"
#include "util/text.h"

#define ORDER_MAX 1024
#define PIECE_MAX 512

struct sim_server {
    struct sim_bus *bus;
    enum sim_access access;
    char port[64];
    int listener;
    int peer; /* the pty's master, or the connection */
    /* A master with no client polls as hung up for ever, so between clients we are one. */
    int stand_in;
};

struct control {
    int fd;
    void (*answer)(const char *problem);
    struct strbuf line;
};

static void close_fd(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

static enum status fail_with_errno(struct error *error)
{
    return FAIL(error, STATUS_NO_PORT, _("The simulator cannot open its port: %s."),
                _(strerror(errno)));
}

static bool open_listener(struct sim_server *server, const char *scheme)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    server->listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (server->listener < 0 || bind(server->listener, (struct sockaddr *)&address, size) != 0 ||
        listen(server->listener, SOMAXCONN) != 0 ||
        getsockname(server->listener, (struct sockaddr *)&address, &size) != 0)
        return false;
    snprintf(server->port, sizeof server->port, "%s://127.0.0.1:%d", scheme,
             ntohs(address.sin_port));
    server->access = strcmp(scheme, "tcp") == 0 ? SIM_MODBUS_TCP : SIM_GATEWAY;
    return true;
}

static bool open_pty(struct sim_server *server)
{
    server->access = SIM_PTY;
    sim_bus_connect(server->bus, SIM_PTY);
    server->peer = sim_pty_open(server->port, sizeof server->port);
    return server->peer >= 0;
}

enum status sim_server_open(struct sim_server **out, struct sim_bus *bus, const char *listen,
                            struct error *error)
{
    *out = NULL;
    if (listen && strcmp(listen, "tcp") != 0 && strcmp(listen, "raw") != 0)
        return FAIL(error, STATUS_INVALID, _("The simulator listens as tcp or raw, not as \"%s\"."),
                    listen);
    struct sim_server *server = mem_alloc(1, sizeof *server);
    *server = (struct sim_server){.bus = bus, .listener = -1, .peer = -1, .stand_in = -1};
    if (!(listen ? open_listener(server, listen) : open_pty(server))) {
        enum status status = fail_with_errno(error);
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
    close_fd(&server->listener);
    close_fd(&server->peer);
    close_fd(&server->stand_in);
    free(server);
}

static void accept_client(struct sim_server *server)
{
    int on = 1;
    server->peer = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (server->peer < 0)
        return;
    setsockopt(server->peer, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    sim_bus_connect(server->bus, server->access);
}

static enum status drop_client(struct sim_server *server, struct error *error)
{
    sim_bus_hang_up(server->bus);
    if (server->access != SIM_PTY) {
        close_fd(&server->peer);
        return STATUS_OK;
    }
    close_fd(&server->stand_in);
    server->stand_in = sim_pty_hold(server->port);
    return server->stand_in >= 0 ? STATUS_OK : fail_with_errno(error);
}

static enum status hear_client(struct sim_server *server, struct error *error)
{
    uint8_t bytes[PIECE_MAX];
    ssize_t count = read(server->peer, bytes, sizeof bytes);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return STATUS_OK;
    if (count <= 0)
        return drop_client(server, error);
    struct line line = server->access == SIM_PTY ? sim_pty_line(server->peer) : (struct line){0};
    sim_bus_send(server->bus, &line, bytes, (size_t)count);
    close_fd(&server->stand_in);
    return STATUS_OK;
}

/* Bytes that the client does not take are lost, as on a wire. */
static void deliver(struct sim_server *server)
{
    uint8_t bytes[PIECE_MAX];
    size_t count = sim_bus_receive(server->bus, bytes, sizeof bytes);
    if (count == 0)
        return;
    ssize_t sent = server->access == SIM_PTY ? write(server->peer, bytes, count)
                                             : send(server->peer, bytes, count, MSG_NOSIGNAL);
    if (sent < 0 && server->access == SIM_PTY)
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
    char bytes[PIECE_MAX];
    ssize_t count = read(control->fd, bytes, sizeof bytes);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (count <= 0) {
        obey_line(server, control);
        control->fd = -1;
    }
    for (ssize_t i = 0; i < count; i++) {
        if (bytes[i] == '\n')
            obey_line(server, control);
        else if (control->line.length <= ORDER_MAX)
            strbuf_add_bytes(&control->line, &bytes[i], 1);
    }
}

enum status sim_server_run(struct sim_server *server, int control_fd,
                           void (*answer)(const char *problem), const struct cancel *cancel,
                           struct error *error)
{
    struct control control = {.fd = control_fd, .answer = answer};
    enum status status = STATUS_OK;
    while (status == STATUS_OK && !cancel_requested(cancel)) {
        struct pollfd fds[] = {
            {.fd = control.fd, .events = POLLIN},
            {.fd = server->peer >= 0 ? server->peer : server->listener, .events = POLLIN},
            {.fd = cancel_fd(cancel), .events = POLLIN},
        };
        sim_bus_poll(server->bus, fds, COUNT_OF(fds), sim_bus_due_us(server->bus));
        if (fds[0].revents)
            hear_control(server, &control);
        if (fds[1].revents && server->peer < 0)
            accept_client(server);
        else if (fds[1].revents)
            status = hear_client(server, error);
        deliver(server);
        if (sim_bus_has_closed(server->bus))
            status = drop_client(server, error);
    }
    strbuf_free(&control.line);
    return status;
}
