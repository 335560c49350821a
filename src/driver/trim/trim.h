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
extern const struct dialect trim_dialect;

/* trim_identify.c */
enum status trim_identify(struct link *link, const struct candidates *candidates,
                          struct identity *out, struct error *error);
/* The address that the unit is set to, which may be 0. */
enum status trim_read_address(struct link *link, int *out, struct error *error);
/* For a unit that answers every address: STATUS_INVALID if anything else answers one of them. */
enum status trim_check_alone(struct link *link, const struct read_progress *progress,
                             struct error *error);

/* trim_archive.c */
extern const struct archive_ops trim_archive_ops;
enum status trim_read_archive_file(const struct archive *archive, const char *path,
                                   void (*take)(void *context, const uint8_t *bytes), void *context,
                                   struct error *error);

#endif
