/* The driver for the older Vzlet protocol. */
#ifndef METERCONF_DRIVER_VZLET_VZLET_H
#define METERCONF_DRIVER_VZLET_VZLET_H

#include "driver/driver.h"

extern const struct driver vzlet_driver;

#endif
