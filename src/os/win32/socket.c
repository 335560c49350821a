#include "os/win32/win32.h"

#include <errno.h>
#include <process.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <ws2tcpip.h>

#include "os/clock.h"
#include "os/socket.h"
#include "util/i18n.h"
#include "util/mem.h"

#define LOOKUP_LIMIT_US 10000000
#define CONNECT_LIMIT_US 5000000

struct connection {
    struct channel channel;
    SOCKET socket;
    long events; /* Windows tells of each once, so they are kept until they are used up */
};

/* Windows counts these calls, and the process's end undoes them. */
static void start_sockets(void)
{
    WSADATA data;
    WSAStartup(MAKEWORD(2, 2), &data);
}

/* It resets the channel's event. */
static WSANETWORKEVENTS take_events(struct connection *self)
{
    WSANETWORKEVENTS events = {0};
    WSAEnumNetworkEvents(self->socket, self->channel.event, &events);
    self->events |= events.lNetworkEvents;
    return events;
}

static bool is_ready(struct channel *channel)
{
    struct connection *self = (struct connection *)channel;
    take_events(self);
    return self->events & (FD_READ | FD_ACCEPT | FD_CLOSE);
}

static bool take(struct channel *channel, uint8_t *bytes, size_t size, size_t *count)
{
    struct connection *self = (struct connection *)channel;
    int done = recv(self->socket, (char *)bytes, (int)size, 0);
    *count = done > 0 ? (size_t)done : 0;
    if (done >= 0 || WSAGetLastError() != WSAEWOULDBLOCK)
        return done > 0;
    self->events &= ~FD_READ;
    return !(self->events & FD_CLOSE);
}

static bool send_all(struct channel *channel, const uint8_t *bytes, size_t count,
                     int64_t deadline_us)
{
    struct connection *self = (struct connection *)channel;
    while (count > 0) {
        int done = send(self->socket, (const char *)bytes, (int)count, 0);
        if (done > 0) {
            bytes += done;
            count -= (size_t)done;
        } else if (WSAGetLastError() != WSAEWOULDBLOCK || monotonic_us() >= deadline_us ||
                   win_wait(channel->event, deadline_us, NULL) != STATUS_OK) {
            return false;
        } else {
            take_events(self);
        }
    }
    return true;
}

static void close_connection(struct channel *channel)
{
    closesocket(((struct connection *)channel)->socket);
    CloseHandle(channel->event);
    free(channel);
}

/* Takes the socket over, and stops it from blocking. NULL for INVALID_SOCKET. */
static struct connection *connection_of(SOCKET socket)
{
    static const struct channel_ops ops = {is_ready, take, send_all, close_connection};
    if (socket == INVALID_SOCKET)
        return NULL;
    struct connection *self = mem_alloc(1, sizeof *self);
    *self = (struct connection){.channel = {&ops, win_event()}, .socket = socket};
    BOOL on = TRUE;
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, (const char *)&on, sizeof on);
    WSAEventSelect(socket, self->channel.event,
                   FD_READ | FD_WRITE | FD_ACCEPT | FD_CONNECT | FD_CLOSE);
    return self;
}

/* Windows' own words for the common ones fill three lines. The caller frees it. */
static char *error_text(int code)
{
    switch (code) {
    case WSAECONNREFUSED:
        return mem_strdup(_("Connection refused"));
    case WSAETIMEDOUT:
        return mem_strdup(_("Connection timed out"));
    case WSAENETUNREACH:
        return mem_strdup(_("Network is unreachable"));
    case WSAEHOSTUNREACH:
        return mem_strdup(_("No route to host"));
    case WSAHOST_NOT_FOUND:
        return mem_strdup(_("Name or service not known"));
    default:
        return win_error_text((DWORD)code);
    }
}

/* GetAddrInfoW() cannot be interrupted, so it runs in a thread that we can walk away from. */
struct lookup {
    wchar_t *host;
    wchar_t service[8];
    ADDRINFOW *addresses;
    atomic_int result;
    HANDLE finished;
    atomic_int users;
};

static void lookup_release(struct lookup *lookup)
{
    if (atomic_fetch_sub(&lookup->users, 1) > 1)
        return;
    if (lookup->addresses)
        FreeAddrInfoW(lookup->addresses);
    CloseHandle(lookup->finished);
    free(lookup->host);
    free(lookup);
}

static void lookup_thread(void *argument)
{
    struct lookup *lookup = argument;
    ADDRINFOW hints = {.ai_socktype = SOCK_STREAM};
    lookup->result = GetAddrInfoW(lookup->host, lookup->service, &hints, &lookup->addresses);
    SetEvent(lookup->finished);
    lookup_release(lookup);
}

/* This and the next return 0 or a Winsock error. */
static int lookup_run(struct lookup *lookup, const struct cancel *cancel)
{
    lookup->result = WSATRY_AGAIN;
    lookup->users++;
    if (_beginthread(lookup_thread, 0, lookup) == (uintptr_t)-1)
        lookup->users--;
    else if (win_wait(lookup->finished, monotonic_us() + LOOKUP_LIMIT_US, cancel) ==
             STATUS_CANCELLED)
        return WSAECANCELLED;
    return lookup->result;
}

static int connect_one(struct channel **out, const ADDRINFOW *address, const struct cancel *cancel)
{
    struct connection *self = connection_of(socket(address->ai_family, SOCK_STREAM, 0));
    if (!self)
        return WSAGetLastError();
    int64_t deadline_us = monotonic_us() + CONNECT_LIMIT_US;
    int code = connect(self->socket, address->ai_addr, (int)address->ai_addrlen) == 0
                   ? 0
                   : WSAGetLastError();
    while (code == WSAEWOULDBLOCK) {
        enum status status = win_wait(self->channel.event, deadline_us, cancel);
        WSANETWORKEVENTS events = take_events(self);
        if (status != STATUS_OK)
            code = status == STATUS_CANCELLED ? WSAECANCELLED : WSAETIMEDOUT;
        else if (events.lNetworkEvents & FD_CONNECT)
            code = events.iErrorCode[FD_CONNECT_BIT];
    }
    if (code)
        close_connection(&self->channel);
    else
        *out = &self->channel;
    return code;
}

enum status socket_connect(struct channel **out, const char *host, int number, const char *name,
                           const struct cancel *cancel, struct error *error)
{
    start_sockets();
    *out = NULL;
    struct lookup *lookup = mem_alloc(1, sizeof *lookup);
    *lookup = (struct lookup){.host = win_wide(host), .finished = win_event(), .users = 1};
    _itow(number, lookup->service, 10);
    int code = lookup_run(lookup, cancel);
    bool found = code == 0;
    for (const ADDRINFOW *address = found ? lookup->addresses : NULL;
         address && !*out && code != WSAECANCELLED; address = address->ai_next)
        code = connect_one(out, address, cancel);
    lookup_release(lookup);
    if (*out)
        return STATUS_OK;
    if (code == WSAECANCELLED)
        return FAIL(error, STATUS_CANCELLED, _("Cancelled."));
    char *cause = error_text(code);
    if (found)
        error_format(
            error,
            _("Cannot connect to %s: %s. Check the gateway's address, port number and power."),
            name, cause);
    else
        error_format(error,
                     _("Cannot find the host %s: %s. Check its name, or give its IP address."),
                     host, cause);
    free(cause);
    return STATUS_NO_PORT;
}

void socket_drop_on_close(struct channel *connection, bool drop)
{
    struct linger reset = {.l_onoff = drop};
    setsockopt(((struct connection *)connection)->socket, SOL_SOCKET, SO_LINGER,
               (const char *)&reset, sizeof reset);
}

struct channel *socket_listen(int *number)
{
    start_sockets();
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int size = sizeof address;
    struct connection *self = connection_of(socket(AF_INET, SOCK_STREAM, 0));
    if (self && bind(self->socket, (struct sockaddr *)&address, size) == 0 &&
        listen(self->socket, SOMAXCONN) == 0 &&
        getsockname(self->socket, (struct sockaddr *)&address, &size) == 0) {
        *number = ntohs(address.sin_port);
        return &self->channel;
    }
    int cause = WSAGetLastError() == WSAEACCES ? EACCES : EIO;
    if (self)
        close_connection(&self->channel);
    errno = cause;
    return NULL;
}

struct channel *socket_accept(struct channel *listener)
{
    struct connection *self = (struct connection *)listener;
    self->events = 0; /* accept() tells anew of any further client */
    return (struct channel *)connection_of(accept(self->socket, NULL, NULL));
}
