#include "os/channel.h"

#include <assert.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "os/clock.h"
#include "os/posix/descriptor.h"
#include "util/mem.h"

struct channel *channel_of(int fd, bool is_socket)
{
    if (fd < 0)
        return NULL;
    struct channel *channel = mem_alloc(1, sizeof *channel);
    *channel = (struct channel){.fd = fd, .is_socket = is_socket};
    return channel;
}

struct channel *channel_stdin(void)
{
    static struct channel input = {.fd = STDIN_FILENO};
    return &input;
}

void channel_close(struct channel *channel)
{
    if (channel && channel->close) {
        channel->close(channel);
    } else if (channel) {
        close(channel->fd);
        free(channel);
    }
}

/* As channel_wait(). `watched` has room for one more. */
static unsigned wait_for(struct pollfd *watched, size_t count, int64_t deadline_us,
                         const struct cancel *cancel)
{
    watched[count] = (struct pollfd){.fd = cancel_fd(cancel), .events = POLLIN};
    for (;;) {
        int64_t now_us = monotonic_us(), left_us = deadline_us > now_us ? deadline_us - now_us : 0;
        /* poll() counts in milliseconds, too coarse for the silence between frames. */
        struct timespec left = {left_us / 1000000, left_us % 1000000 * 1000};
        int result = ppoll(watched, count + 1, deadline_us == NO_DEADLINE ? NULL : &left, NULL);
        if (cancel_requested(cancel))
            return 0;
        unsigned ready = 0;
        for (size_t i = 0; result > 0 && i < count; i++)
            ready |= (watched[i].revents ? 1U : 0) << i;
        if (ready || (monotonic_us() >= deadline_us && (result >= 0 || errno != EINTR)))
            return ready;
    }
}

enum status fd_wait(int fd, short events, int64_t deadline_us, const struct cancel *cancel)
{
    struct pollfd watched[2] = {{.fd = fd, .events = events}};
    if (wait_for(watched, 1, deadline_us, cancel))
        return STATUS_OK;
    return cancel_requested(cancel) || monotonic_us() < deadline_us ? STATUS_CANCELLED
                                                                    : STATUS_TIMEOUT;
}

unsigned channel_wait(struct channel *const *channels, size_t count, int64_t deadline_us,
                      const struct cancel *cancel)
{
    struct pollfd watched[CHANNEL_WAIT_MAX + 1];
    assert(count <= CHANNEL_WAIT_MAX);
    for (size_t i = 0; i < count; i++)
        watched[i] = (struct pollfd){.fd = channels[i] ? channels[i]->fd : -1, .events = POLLIN};
    return wait_for(watched, count, deadline_us, cancel);
}

static bool is_transient(ssize_t result)
{
    return result < 0 && (errno == EAGAIN || errno == EINTR);
}

bool channel_write(struct channel *channel, const uint8_t *bytes, size_t count, int64_t deadline_us)
{
    while (count > 0) {
        ssize_t done = channel->is_socket ? send(channel->fd, bytes, count, MSG_NOSIGNAL)
                                          : write(channel->fd, bytes, count);
        if (done > 0) {
            bytes += done;
            count -= (size_t)done;
        } else if (!is_transient(done) || monotonic_us() >= deadline_us ||
                   fd_wait(channel->fd, POLLOUT, deadline_us, NULL) != STATUS_OK) {
            return false;
        }
    }
    return true;
}

enum status channel_read(struct channel *channel, uint8_t *bytes, size_t size, size_t *count,
                         int64_t deadline_us, const struct cancel *cancel)
{
    *count = 0;
    do {
        TRY(fd_wait(channel->fd, POLLIN, deadline_us, cancel));
        ssize_t done = read(channel->fd, bytes, size);
        if (done > 0) {
            *count = (size_t)done;
            return STATUS_OK;
        }
        if (!is_transient(done))
            return STATUS_PORT_LOST;
    } while (monotonic_us() < deadline_us);
    return STATUS_TIMEOUT;
}
