/* A pseudo-terminal that stands in for a serial port. */
#ifndef METERCONF_OS_PTY_H
#define METERCONF_OS_PTY_H

#include "os/serial.h"

/* Opens the simulator's side; `path` gets the client's. A failure is STATUS_NO_PORT, or
 * STATUS_UNSUPPORTED on a system that has no ptys. */
enum status pty_open(struct channel **out, char *path, size_t size, struct error *error);
/* Opens the client's side, and throws away what the last client left unread. NULL, with errno set,
 * on failure. */
struct channel *pty_hold(const char *path);
/* The settings that the client has made. A pty keeps no parity or character size. */
struct serial_settings pty_settings(const struct channel *pty);

#endif
