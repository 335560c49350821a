/* Windows has no socketpair(), and a loopback connection for each frame would be slow and would use
 * up ports. So libmodbus is compiled to call the three pair_ functions here in place of Winsock's.
 * A thread finishes one exchange before it starts another, so all its pairs share two queues. */
#include "os/win32/win32.h"

#include <string.h>

#include "os/socket.h"

#define QUEUE_BYTES 1024

int pair_send(SOCKET socket, const char *bytes, int count, int flags);
int pair_recv(SOCKET socket, char *bytes, int size, int flags);
int pair_select(int count, fd_set *reads, fd_set *writes, fd_set *errors,
                const struct timeval *limit);

static _Thread_local struct queue {
    uint8_t bytes[QUEUE_BYTES];
    size_t count;
} to_library, from_library;

static bool put(struct queue *queue, const void *bytes, size_t count)
{
    if (count > QUEUE_BYTES - queue->count)
        return false;
    memcpy(queue->bytes + queue->count, bytes, count);
    queue->count += count;
    return true;
}

static size_t take(struct queue *queue, void *bytes, size_t size)
{
    size_t count = size < queue->count ? size : queue->count;
    memcpy(bytes, queue->bytes, count);
    queue->count -= count;
    memmove(queue->bytes, queue->bytes + count, queue->count);
    return count;
}

int pair_send(SOCKET socket, const char *bytes, int count, int flags)
{
    (void)socket, (void)flags;
    return put(&from_library, bytes, (size_t)count) ? count : -1;
}

int pair_recv(SOCKET socket, char *bytes, int size, int flags)
{
    (void)socket, (void)flags;
    return (int)take(&to_library, bytes, (size_t)size);
}

int pair_select(int count, fd_set *reads, fd_set *writes, fd_set *errors,
                const struct timeval *limit)
{
    (void)count, (void)reads, (void)writes, (void)errors, (void)limit;
    return to_library.count > 0;
}

bool socket_pair_open(struct socket_pair *pair)
{
    *pair = (struct socket_pair){0};
    return true;
}

bool socket_pair_send(const struct socket_pair *pair, const uint8_t *bytes, size_t count)
{
    (void)pair;
    return put(&to_library, bytes, count);
}

size_t socket_pair_receive(const struct socket_pair *pair, uint8_t *bytes, size_t size)
{
    (void)pair;
    return take(&from_library, bytes, size);
}

void socket_pair_close(const struct socket_pair *pair)
{
    (void)pair;
    to_library.count = from_library.count = 0;
}
