/* The driver for the ТРИМ regulator: Modbus with little-endian numbers and masks for exceptions. */
#ifndef METERCONF_DRIVER_TRIM_TRIM_H
#define METERCONF_DRIVER_TRIM_TRIM_H

#include "driver/archive.h"

/* The bits of an exception code. Those below these mirror the unit's error register. */
enum trim_exception {
    TRIM_FLASH_FAULT = 0x02,
    TRIM_NO_REGISTER = 0x20,
    TRIM_NO_FUNCTION = 0x40,
    TRIM_BAD_CHECKSUM = 0x80,
};

/* Input registers that give a record, and move the unit's one cursor to it. */
enum trim_cursor {
    TRIM_NEWEST = 0x10,
    TRIM_OLDEST = 0x16,
    TRIM_PREVIOUS = 0x1C,
    TRIM_NEXT = 0x22,
    TRIM_CURSOR_END = 0x28, /* the first register that the unit does not have */
};

#define TRIM_RECORD_SIZE 11
#define TRIM_RECORD_REGISTERS 6

extern const struct driver trim_driver;

#endif
