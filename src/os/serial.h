/* Serial ports. */
#ifndef METERCONF_OS_SERIAL_H
#define METERCONF_OS_SERIAL_H

#ifndef METERCONF_MAY_SEND
#error "Change a meter through job/write/write.h"
#endif

#include "os/channel.h"

struct serial_settings {
    int baud;
    int data_bits;
    char parity; /* 'N', 'E' or 'O' */
    int stop_bits;
};

/* Opens and locks it, with no flow control, and sends nothing. A failure is STATUS_NO_PORT, with
 * advice that suits this system. */
enum status serial_open(struct channel **out, const char *path, struct error *error);
/* Sets them and reads them back. STATUS_UNSUPPORTED if the port refuses or changes the format, and
 * STATUS_PORT_LOST if it is gone. *true_baud is the rate that it runs at, which may differ. */
enum status serial_configure(struct channel *port, const struct serial_settings *settings,
                             int *true_baud);

#endif
