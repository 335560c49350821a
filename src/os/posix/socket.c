#include "os/socket.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "os/clock.h"
#include "os/posix/descriptor.h"
#include "util/i18n.h"
#include "util/mem.h"
#include "util/text.h"

#define LOOKUP_LIMIT_US 10000000
#define CONNECT_LIMIT_US 5000000

/* getaddrinfo() cannot be interrupted, so it runs in a thread that we can walk away from. */
struct lookup {
    char host[256];
    char service[8];
    struct addrinfo *addresses;
    atomic_int result;
    struct cancel *finished;
    atomic_int users;
};

static void lookup_release(struct lookup *lookup)
{
    if (atomic_fetch_sub(&lookup->users, 1) > 1)
        return;
    if (lookup->addresses)
        freeaddrinfo(lookup->addresses);
    cancel_free(lookup->finished);
    free(lookup);
}

static void *lookup_thread(void *argument)
{
    struct lookup *lookup = argument;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    lookup->result = getaddrinfo(lookup->host, lookup->service, &hints, &lookup->addresses);
    cancel_request(lookup->finished);
    lookup_release(lookup);
    return NULL;
}

static enum status lookup_run(struct lookup *lookup, const struct cancel *cancel,
                              struct error *error)
{
    pthread_t thread;
    lookup->result = EAI_AGAIN;
    lookup->users++;
    if (pthread_create(&thread, NULL, lookup_thread, lookup) != 0) {
        lookup->users--;
    } else {
        enum status status =
            fd_wait(cancel_fd(lookup->finished), POLLIN, monotonic_us() + LOOKUP_LIMIT_US, cancel);
        if (status == STATUS_OK)
            pthread_join(thread, NULL);
        else
            pthread_detach(thread);
        if (status == STATUS_CANCELLED)
            return FAIL(error, status, _("Cancelled."));
    }
    int result = lookup->result;
    if (result != 0)
        return FAIL(error, STATUS_NO_PORT,
                    _("Cannot find the host %s: %s. Check its name, or give its IP address."),
                    lookup->host, _(gai_strerror(result)));
    return STATUS_OK;
}

/* Returns 0 or an errno. */
static int connect_socket(int fd, const struct addrinfo *address, const struct cancel *cancel)
{
    if (connect(fd, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS)
        return errno;
    enum status status = fd_wait(fd, POLLOUT, monotonic_us() + CONNECT_LIMIT_US, cancel);
    if (status != STATUS_OK)
        return status == STATUS_CANCELLED ? ECANCELED : ETIMEDOUT;
    int cause = 0;
    socklen_t size = sizeof cause;
    return getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &size) == 0 ? cause : errno;
}

static enum status connect_any(int *out, const struct addrinfo *addresses, const char *port,
                               const struct cancel *cancel, struct error *error)
{
    int cause = EADDRNOTAVAIL;
    for (const struct addrinfo *address = addresses; address; address = address->ai_next) {
        *out = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (*out < 0) {
            cause = errno;
            continue;
        }
        cause = connect_socket(*out, address, cancel);
        if (cause == 0)
            return STATUS_OK;
        close(*out);
        if (cause == ECANCELED)
            return FAIL(error, STATUS_CANCELLED, _("Cancelled."));
    }
    return FAIL(error, STATUS_NO_PORT,
                _("Cannot connect to %s: %s. Check the gateway's address, port number and power."),
                port, _(strerror(cause)));
}

static struct channel *connection_of(int fd)
{
    int on = 1;
    if (fd >= 0)
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return channel_of(fd, true);
}

enum status socket_connect(struct channel **out, const char *host, int number, const char *name,
                           const struct cancel *cancel, struct error *error)
{
    struct lookup *lookup = mem_alloc(1, sizeof *lookup);
    text_copy(lookup->host, sizeof lookup->host, host);
    snprintf(lookup->service, sizeof lookup->service, "%d", number);
    lookup->users = 1;
    lookup->finished = cancel_new();
    int fd = -1;
    enum status status = lookup_run(lookup, cancel, error);
    if (status == STATUS_OK)
        status = connect_any(&fd, lookup->addresses, name, cancel, error);
    *out = status == STATUS_OK ? connection_of(fd) : NULL;
    lookup_release(lookup);
    return status;
}

struct channel *socket_listen(int *number)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return NULL;
    if (bind(fd, (struct sockaddr *)&address, size) != 0 || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &size) != 0) {
        close(fd);
        return NULL;
    }
    *number = ntohs(address.sin_port);
    return channel_of(fd, true);
}

struct channel *socket_accept(struct channel *listener)
{
    return connection_of(accept4(listener->fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK));
}

void socket_drop_on_close(struct channel *connection, bool drop)
{
    struct linger reset = {.l_onoff = drop};
    setsockopt(connection->fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
}

bool socket_pair_open(struct socket_pair *pair)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends) != 0)
        return false;
    *pair = (struct socket_pair){ends[0], ends[1]};
    return true;
}

bool socket_pair_send(const struct socket_pair *pair, const uint8_t *bytes, size_t count)
{
    return write(pair->our_end, bytes, count) == (ssize_t)count;
}

size_t socket_pair_receive(const struct socket_pair *pair, uint8_t *bytes, size_t size)
{
    ssize_t count = read(pair->our_end, bytes, size);
    return count > 0 ? (size_t)count : 0;
}

void socket_pair_close(const struct socket_pair *pair)
{
    close(pair->library_end);
    close(pair->our_end);
}
