/* Why a serial port cannot be opened, and what to do about it. */
#ifndef METERCONF_OS_POSIX_PORT_TROUBLE_H
#define METERCONF_OS_POSIX_PORT_TROUBLE_H

#include "util/status.h"

/* Explains the errno of a failed open or lock. Always STATUS_NO_PORT. */
enum status port_trouble_explain(const char *path, int cause, struct error *error);
/* Whether another process that we can see has the port open, with or without a lock. */
bool port_trouble_is_shared(const char *path);

#endif
