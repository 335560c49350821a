#include "os/cancel.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "os/posix/descriptor.h"
#include "util/mem.h"

/* If no descriptor can be had, waits run to their deadline and the flag is seen then. */
struct cancel {
    atomic_bool requested;
    int fd;
};

struct cancel *cancel_new(void)
{
    struct cancel *cancel = mem_alloc(1, sizeof *cancel);
    cancel->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return cancel;
}

void cancel_free(struct cancel *cancel)
{
    if (cancel && cancel->fd >= 0)
        close(cancel->fd);
    free(cancel);
}

void cancel_request(struct cancel *cancel)
{
    int saved_errno = errno;
    atomic_store(&cancel->requested, true);
    eventfd_write(cancel->fd, 1);
    errno = saved_errno;
}

void cancel_reset(struct cancel *cancel)
{
    eventfd_t count = 0;
    atomic_store(&cancel->requested, false);
    eventfd_read(cancel->fd, &count);
    /* A request that came between the two lines above must still wake poll(). */
    if (atomic_load(&cancel->requested))
        eventfd_write(cancel->fd, 1);
}

bool cancel_requested(const struct cancel *cancel)
{
    return cancel && atomic_load(&cancel->requested);
}

bool cancel_wait(const struct cancel *cancel, int64_t deadline_us)
{
    return fd_wait(-1, 0, deadline_us, cancel) == STATUS_CANCELLED;
}

int cancel_fd(const struct cancel *cancel)
{
    return cancel ? cancel->fd : -1;
}
