/* A beacon is a name in Linux's abstract socket space. */
#include "os/beacon.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "util/mem.h"

struct beacon {
    int fd;
};

/* A socket bound or connected to that name, or -1. */
static int join(const char *name, bool as_owner)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "%s", name);
    const struct sockaddr *any = (const struct sockaddr *)&address;
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 ||
        (as_owner ? bind(fd, any, sizeof address) : connect(fd, any, sizeof address)) == 0)
        return fd;
    close(fd);
    return -1;
}

struct beacon *beacon_open(const char *name)
{
    int fd = join(name, true);
    if (fd < 0)
        return NULL;
    struct beacon *beacon = mem_alloc(1, sizeof *beacon);
    beacon->fd = fd;
    return beacon;
}

void beacon_close(struct beacon *beacon)
{
    close(beacon->fd);
    free(beacon);
}

bool beacon_exists(const char *name)
{
    int fd = join(name, false);
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}
