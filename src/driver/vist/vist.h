/* The driver for the ВИС.Т family: Modbus with packed structures, a password and file records. */
#ifndef METERCONF_DRIVER_VIST_VIST_H
#define METERCONF_DRIVER_VIST_VIST_H

#include "driver/driver.h"

extern const struct driver vist_driver;

#endif
