/* An announcement is a name in Linux's abstract socket space, so it ends with its process. */
#include "sim/announce.h"

#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static bool name_for(const char *port, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    char *name = address->sun_path + 1, number[8];
    size_t size = sizeof address->sun_path - 1;
    struct stat device;
    if (sscanf(port, "%*[a-z]://127.0.0.1:%7[0-9]", number) == 1 ||
        sscanf(port, "%*[a-z]://localhost:%7[0-9]", number) == 1)
        snprintf(name, size, "meterconf-simulator port %s", number);
    else if (stat(port, &device) == 0)
        snprintf(name, size, "meterconf-simulator device %llx %llx",
                 (unsigned long long)device.st_dev, (unsigned long long)device.st_ino);
    return *name;
}

int sim_announce(const char *port)
{
    struct sockaddr_un address;
    int fd = name_for(port, &address) ? socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0) : -1;
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    close(fd);
    return -1;
}

bool sim_is_announced(const char *port)
{
    struct sockaddr_un address;
    int fd = name_for(port, &address) ? socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0) : -1;
    if (fd < 0)
        return false;
    bool found = connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
    close(fd);
    return found;
}
