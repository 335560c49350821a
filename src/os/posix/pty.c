#include "os/pty.h"

/* termios2 gives any rate as a number, but its header cannot meet <termios.h>. */
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "os/posix/descriptor.h"
#include "util/i18n.h"

/* Otherwise the pty would echo our replies back to us until a client has set it up. */
static bool make_raw(int master)
{
    struct termios2 settings;
    if (ioctl(master, TCGETS2, &settings) != 0)
        return false;
    settings.c_iflag = settings.c_oflag = settings.c_lflag = 0;
    return ioctl(master, TCSETS2, &settings) == 0;
}

enum status pty_open(struct channel **out, char *path, size_t size, struct error *error)
{
    int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (master >= 0 && grantpt(master) == 0 && unlockpt(master) == 0 &&
        ptsname_r(master, path, size) == 0 && make_raw(master)) {
        *out = channel_of(master, false);
        return STATUS_OK;
    }
    error_format(error, _("The simulator cannot open its port: %s."), _(strerror(errno)));
    if (master >= 0)
        close(master);
    return STATUS_NO_PORT;
}

struct channel *pty_hold(const char *path)
{
    int slave = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (slave >= 0)
        ioctl(slave, TCFLSH, TCIFLUSH);
    return channel_of(slave, false);
}

struct serial_settings pty_settings(const struct channel *pty)
{
    struct termios2 settings = {0};
    ioctl(pty->fd, TCGETS2, &settings);
    return (struct serial_settings){(int)settings.c_ospeed, 8, 'N',
                                    settings.c_cflag & CSTOPB ? 2 : 1};
}
