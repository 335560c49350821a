/* TCP connections. All send small writes at once. */
#ifndef METERCONF_OS_SOCKET_H
#define METERCONF_OS_SOCKET_H

#ifndef METERCONF_MAY_SEND
#error "Change a meter through job/write/write.h"
#endif

#include "os/channel.h"

/* Looks the host up and connects, each within its own time limit. `name` stands for the two in
 * messages. Fails with STATUS_NO_PORT or STATUS_CANCELLED. */
enum status socket_connect(struct channel **out, const char *host, int number, const char *name,
                           const struct cancel *cancel, struct error *error);
/* Listens on a free port of 127.0.0.1. NULL, with errno set, on failure. */
struct channel *socket_listen(int *number);
/* NULL if no client is waiting. */
struct channel *socket_accept(struct channel *listener);
/* After a plain close or exit, the system goes on resending undelivered bytes for minutes. With
 * `drop` it sends one reset instead; a peer that misses that may refuse its next client. */
void socket_drop_on_close(struct channel *connection, bool drop);

/* Two joined sockets, for libmodbus, which can talk to nothing else. */
struct socket_pair {
    int library_end; /* for modbus_set_socket() */
    int our_end;
};

/* False, with errno set, on failure. */
bool socket_pair_open(struct socket_pair *pair);
/* The bytes can be read at the library's end by the time it returns. */
bool socket_pair_send(const struct socket_pair *pair, const uint8_t *bytes, size_t count);
/* Takes what the library has sent, and returns its count, which may be 0. */
size_t socket_pair_receive(const struct socket_pair *pair, uint8_t *bytes, size_t size);
void socket_pair_close(const struct socket_pair *pair);

#endif
