/* The serial ports of this computer. */
#ifndef METERCONF_OS_PORTS_H
#define METERCONF_OS_PORTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/status.h"

struct port_info {
    char path[256];
    char stable_path[256]; /* /dev/serial/by-id/..., or the path again */
    char description[128];
    bool usb;
    int vendor_id;
    int product_id;
    char serial[64];
};

/* USB adapters first. Sends nothing. The caller frees *out. */
size_t ports_list(struct port_info **out);
/* Changes when a port comes or goes. Unlike ports_list(), it opens no port. */
uint64_t ports_stamp(void);
/* The name under which this port will come back after it is plugged in again. */
void ports_stable_path(const char *port, char *out, size_t size);
/* Adds advice on a program that may have the port open beside us, where the system allows that. */
void ports_mention_sharing(const char *path, struct error *error);

#endif
