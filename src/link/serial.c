/* A stream over a serial adapter, through libserialport, or over a terminal that it cannot open. */
#include "link/stream_private.h"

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

#include "os/posix/port_trouble.h"
#include "util/i18n.h"
#include "util/mem.h"

/* A receiver samples the stop bit 9.5 bits after the start, so about 5% is all that the two ends
 * may differ by. */
#define RATE_TOLERANCE_PERCENT 3
#define FORMAT_FLAGS (CSIZE | PARENB | PARODD | CSTOPB)

struct serial {
    struct fd_stream base;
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

static tcflag_t format_flags(const struct line *line)
{
    return (line->data_bits == 7 ? CS7 : CS8) | (line->parity != PARITY_NONE ? PARENB : 0) |
           (line->parity == PARITY_ODD ? PARODD : 0) | (line->stop_bits == 2 ? CSTOPB : 0);
}

/* Passes bytes untouched, with no flow control (libserialport leaves an inherited CRTSCTS set),
 * and sets the line if one is given. */
static bool set_termios(int fd, const struct line *line)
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

static bool set_adapter(const struct serial *self, const struct line *line)
{
    static const enum sp_parity parities[] = {[PARITY_NONE] = SP_PARITY_NONE,
                                              [PARITY_EVEN] = SP_PARITY_EVEN,
                                              [PARITY_ODD] = SP_PARITY_ODD};
    struct sp_port_config *config = NULL;
    if (sp_new_config(&config) != SP_OK)
        return false;
    sp_set_config_baudrate(config, line->baud);
    sp_set_config_bits(config, line->data_bits);
    sp_set_config_parity(config, parities[line->parity]);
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

static enum status refuse_line(struct serial *self, const struct line *line, struct error *error)
{
    if (!isatty(self->base.fd))
        return fd_stream_lost(&self->base.stream, error);
    char format[4];
    line_format_name(line, format);
    return FAIL(error, STATUS_UNSUPPORTED,
                _("The port %s cannot be set to %d %s. Choose other settings, or another adapter."),
                self->base.name, line->baud, format);
}

/* Drivers report success for settings that they have replaced with others. */
static enum status read_line_back(struct serial *self, const struct line *line, struct error *error)
{
    struct termios2 settings;
    if (ioctl(self->base.fd, TCGETS2, &settings) != 0)
        return refuse_line(self, line, error);
    /* A pty has no parity, and always 8 bits. */
    if (!self->pty && (settings.c_cflag & FORMAT_FLAGS) != format_flags(line))
        return refuse_line(self, line, error);
    int rate = true_rate(self->base.fd, (int)settings.c_ospeed);
    if (llabs((long long)rate - line->baud) * 100 <= (long long)line->baud * RATE_TOLERANCE_PERCENT)
        return STATUS_OK;
    return FAIL(error, STATUS_UNSUPPORTED,
                _("The port %s cannot run at %d bit/s: it gives %d instead. Choose another rate, "
                  "or another adapter."),
                self->base.name, line->baud, rate);
}

static enum status serial_configure(struct stream *stream, const struct line *line,
                                    struct error *error)
{
    struct serial *self = stream->state;
    /* A rate of 0 would hang the line up. */
    if (line->baud > 0 && (self->port ? set_adapter(self, line) : set_termios(self->base.fd, line)))
        return read_line_back(self, line, error);
    return refuse_line(self, line, error);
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

static void serial_close(struct stream *stream)
{
    struct serial *self = stream->state;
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
    free(self->base.name);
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

static int take_port(struct serial *self)
{
    char device[PATH_MAX];
    struct stat info;
    if (!realpath(self->base.name, device) || stat(device, &info) != 0)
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

enum status serial_open(struct stream **out, const char *path, struct error *error)
{
    static const struct stream_ops ops = {.configure = serial_configure,
                                          .write = fd_stream_write,
                                          .read = fd_stream_read,
                                          .now_us = fd_stream_now_us,
                                          .close = serial_close};
    struct serial *self = mem_alloc(1, sizeof *self);
    self->base = (struct fd_stream){{&ops, STREAM_SERIAL, self}, -1, mem_strdup(path)};
    int cause = take_port(self);
    if (cause != 0) {
        serial_close(&self->base.stream);
        return port_trouble_explain(path, cause, error);
    }
    *out = &self->base.stream;
    return STATUS_OK;
}
