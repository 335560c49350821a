/* A serial adapter, through libserialport, or a terminal that it cannot open. */
#include "os/serial.h"

/* The kernel's termios2, which can hold any rate. It cannot be mixed with <termios.h>. */
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <libserialport.h>
#include <limits.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "os/posix/descriptor.h"
#include "os/posix/port_trouble.h"
#include "util/mem.h"

#define FORMAT_FLAGS (CSIZE | PARENB | PARODD | CSTOPB)

struct serial {
    struct channel base;
    struct sp_port *port; /* NULL where libserialport cannot open it */
    struct termios2 saved;
    bool pty;
    bool changed;
    bool exclusive;
    bool latency_lowered;
};

static tcflag_t rate_code(int baud)
{
    static const struct {
        int baud;
        tcflag_t code;
    } rates[] = {{300, B300},     {600, B600},      {1200, B1200},   {2400, B2400},
                 {4800, B4800},   {9600, B9600},    {19200, B19200}, {38400, B38400},
                 {57600, B57600}, {115200, B115200}};
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        if (rates[i].baud == baud)
            return rates[i].code;
    return BOTHER;
}

static tcflag_t format_flags(const struct serial_settings *line)
{
    return (line->data_bits == 7 ? CS7 : CS8) | (line->parity != 'N' ? PARENB : 0) |
           (line->parity == 'O' ? PARODD : 0) | (line->stop_bits == 2 ? CSTOPB : 0);
}

/* Passes bytes untouched, with no flow control (libserialport leaves an inherited CRTSCTS set),
 * and sets the line if one is given. */
static bool set_termios(int fd, const struct serial_settings *line)
{
    struct termios2 settings;
    if (ioctl(fd, TCGETS2, &settings) != 0)
        return false;
    settings.c_iflag = 0;
    settings.c_oflag = 0;
    settings.c_lflag = 0;
    settings.c_cflag = (settings.c_cflag & ~(CRTSCTS | CMSPAR)) | CLOCAL | CREAD;
    /* With VMIN 0 a read of no bytes could not be told from a hang-up. */
    settings.c_cc[VMIN] = 1;
    settings.c_cc[VTIME] = 0;
    if (line) {
        settings.c_cflag &= ~(CBAUD | CIBAUD | FORMAT_FLAGS);
        settings.c_cflag |= rate_code(line->baud) | format_flags(line);
        settings.c_ispeed = settings.c_ospeed = (speed_t)line->baud;
    }
    return ioctl(fd, TCSETS2, &settings) == 0;
}

static bool set_adapter(const struct serial *self, const struct serial_settings *line)
{
    struct sp_port_config *config = NULL;
    if (sp_new_config(&config) != SP_OK)
        return false;
    sp_set_config_baudrate(config, line->baud);
    sp_set_config_bits(config, line->data_bits);
    sp_set_config_parity(config, line->parity == 'N'   ? SP_PARITY_NONE
                                 : line->parity == 'E' ? SP_PARITY_EVEN
                                                       : SP_PARITY_ODD);
    sp_set_config_stopbits(config, line->stop_bits);
    /* sp_new_config() of 0.1.1 leaves this field uninitialised. */
    sp_set_config_xon_xoff(config, SP_XONXOFF_DISABLED);
    /* The library's separate setters would each drive DTR and RTS again. */
    enum sp_return result = sp_set_config(self->port, config);
    sp_free_config(config);
    return result == SP_OK;
}

/* A UART of the 8250 family divides its base rate by a whole number, but its driver reports the
 * rate that was asked for. */
static int true_rate(int fd, int reported)
{
    struct serial_struct info = {0};
    if (ioctl(fd, TIOCGSERIAL, &info) != 0 || info.type < PORT_8250 || info.type > PORT_MAX ||
        reported <= 0 || reported > info.baud_base)
        return reported;
    return info.baud_base / ((info.baud_base + reported / 2) / reported);
}

/* Drivers report success for settings that they have replaced with others. */
static bool read_back(const struct serial *self, const struct serial_settings *line, int *true_baud)
{
    struct termios2 settings;
    if (ioctl(self->base.fd, TCGETS2, &settings) != 0)
        return false;
    *true_baud = true_rate(self->base.fd, (int)settings.c_ospeed);
    /* A pty has no parity, and always 8 bits. */
    return self->pty || (settings.c_cflag & FORMAT_FLAGS) == format_flags(line);
}

enum status serial_configure(struct channel *port, const struct serial_settings *settings,
                             int *true_baud)
{
    const struct serial *self = (const struct serial *)port;
    /* A rate of 0 would hang the line up. */
    if (settings->baud > 0 &&
        (self->port ? set_adapter(self, settings) : set_termios(port->fd, settings)) &&
        read_back(self, settings, true_baud))
        return STATUS_OK;
    return isatty(port->fd) ? STATUS_UNSUPPORTED : STATUS_PORT_LOST;
}

/* Some adapters hold each reply back for 16 ms unless asked not to. True if that changed. */
static bool set_low_latency(int fd, bool low)
{
    struct serial_struct info = {0};
    if (ioctl(fd, TIOCGSERIAL, &info) != 0 || ((info.flags & ASYNC_LOW_LATENCY) != 0) == low)
        return false;
    info.flags ^= ASYNC_LOW_LATENCY;
    return ioctl(fd, TIOCSSERIAL, &info) == 0;
}

static void serial_close(struct channel *port)
{
    struct serial *self = (struct serial *)port;
    if (self->latency_lowered)
        set_low_latency(self->base.fd, false);
    /* Echo and XOFF stay off: the port would otherwise send on its own, until it is closed and
     * whenever it is opened again. */
    self->saved.c_lflag &= ~(ECHO | ECHONL);
    self->saved.c_iflag &= ~IXOFF;
    if (self->changed)
        ioctl(self->base.fd, TCSETS2, &self->saved);
    if (self->exclusive)
        ioctl(self->base.fd, TIOCNXCL);
    if (self->port) {
        sp_close(self->port);
        sp_free_port(self->port);
    } else if (self->base.fd >= 0) {
        close(self->base.fd);
    }
    free(self);
}

/* Swaps our descriptor for libserialport's, if it can open the device. It takes no symlinks. */
static void hand_to_library(struct serial *self, const char *device)
{
    struct sp_port *port = NULL;
    if (sp_get_port_by_name(device, &port) != SP_OK)
        return;
    /* From 0.1.2 the library takes the lock itself. */
    flock(self->base.fd, LOCK_UN);
    if (sp_open(port, SP_MODE_READ_WRITE) != SP_OK) {
        sp_free_port(port);
        return;
    }
    close(self->base.fd);
    sp_get_port_handle(port, &self->base.fd);
    fcntl(self->base.fd, F_SETFD, FD_CLOEXEC);
    self->port = port;
}

/* This and the next return 0 or an errno. */
static int take_adapter(struct serial *self, const char *device)
{
    hand_to_library(self, device);
    if (flock(self->base.fd, LOCK_EX | LOCK_NB) != 0)
        return errno;
    self->exclusive = ioctl(self->base.fd, TIOCEXCL) == 0;
    self->latency_lowered = set_low_latency(self->base.fd, true);
    /* sp_open() has set VMIN to 0. */
    return set_termios(self->base.fd, NULL) ? 0 : errno;
}

static int take_port(struct serial *self, const char *path)
{
    char device[PATH_MAX];
    struct stat info;
    if (!realpath(path, device) || stat(device, &info) != 0)
        return errno;
    if (!S_ISCHR(info.st_mode))
        return ENOTTY;
    /* On a pty the simulator keeps our end open too, and TIOCEXCL would outlive our close(). */
    unsigned kind = major(info.st_rdev);
    self->pty =
        kind >= UNIX98_PTY_SLAVE_MAJOR && kind < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
    /* Many terminal programs take no lock, and would steal our replies. */
    if (!self->pty && port_trouble_is_shared(device))
        return EBUSY;

    /* We open it first, because sp_open() changes the settings that we must restore. A fresh port
     * echoes what it hears, another master's writes included, so nothing slow may come before it
     * is made raw. */
    self->base.fd = open(device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (self->base.fd < 0 || ioctl(self->base.fd, TCGETS2, &self->saved) != 0)
        return errno;
    /* Only the terminal that we run in has a process group for us. */
    if (tcgetpgrp(self->base.fd) >= 0)
        return ENOTTY;
    if (flock(self->base.fd, LOCK_EX | LOCK_NB) != 0 || !set_termios(self->base.fd, NULL))
        return errno;
    self->changed = true;
    int cause = self->pty ? 0 : take_adapter(self, device);
    if (cause == 0 && ioctl(self->base.fd, TCFLSH, TCIFLUSH) != 0)
        return errno;
    return cause;
}

enum status serial_open(struct channel **out, const char *path, struct error *error)
{
    struct serial *self = mem_alloc(1, sizeof *self);
    self->base = (struct channel){.fd = -1, .close = serial_close};
    int cause = take_port(self, path);
    if (cause != 0) {
        serial_close(&self->base);
        return port_trouble_explain(path, cause, error);
    }
    *out = &self->base;
    return STATUS_OK;
}
