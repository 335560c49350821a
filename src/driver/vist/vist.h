/* The driver for the ВИС.Т family: Modbus with packed structures, a password and file records. */
#ifndef METERCONF_DRIVER_VIST_VIST_H
#define METERCONF_DRIVER_VIST_VIST_H

#include <stdint.h>

#include "driver/driver.h"
#include "model/archive.h"

extern const struct driver vist_driver;

/* What both ends of a line know of the ВИС.Т's protocol and of its descriptor keys. No I/O. */

#define VIST_DRIVER_NAME "vist"
#define VIST_FILES 3
#define VIST_HOUR_S 3600

/* Function 6 has an address space of its own. */
#define VIST_PASSWORD_HIGH 0
#define VIST_PASSWORD_LOW 1
#define VIST_EXCEPTION_PASSWORD 1

/* Function 20. A request is the function, a count, the type and three words. */
#define VIST_FILE_REQUEST_SIZE 9
#define VIST_FILE_REPLY_HEAD 4
#define VIST_FILE_REFERENCE 6
#define VIST_HEADER_SIZE 96

/* Where a key is absent, its field is -1. */
struct vist_place {
    long long write;      /* wire.write: the address for function 6 */
    long long file, byte; /* wire.file and wire.byte: a place in an archive's header */
};

/* Record 0 of an archive file, as far as it tells of the ring. */
struct vist_header {
    int period; /* 0 for hours, the only one known */
    uint32_t mask;
    size_t stored, next, capacity;
    int64_t updated; /* 0 if it is no possible time */
    uint8_t decimals[4];
};

/* A record as the descriptor sees it: what only the header knows, then every field unpacked. */
enum vist_layout {
    VIST_AT_TIME = 0,
    VIST_AT_MASK = 4,
    VIST_AT_DECIMALS = 8,
    VIST_AT_DAMAGED = 12,
    VIST_AT_FIELDS = 13,
    VIST_LAYOUT_SIZE = 66,
};

/* For a section that the driver has checked. */
struct vist_place vist_place_of(const struct ini_section *section);
/* The six bytes of the clock. 0 if they are no possible time. */
int64_t vist_time(const uint8_t *bytes);

struct vist_header vist_header_parse(const uint8_t bytes[VIST_HEADER_SIZE]);
/* Writes the count of records, the next index and the time of the update. */
void vist_header_put_ring(const struct vist_header *header, uint8_t bytes[VIST_HEADER_SIZE]);

/* The bytes that the known fields of this mask take on the wire, with the checksum. */
size_t vist_record_size(uint32_t mask);
/* True if the mask has fields after the last that the maker describes. */
bool vist_mask_is_newer(uint32_t mask);
/* `size` is at least vist_record_size(). `layout` starts zeroed. */
void vist_record_unpack(const struct vist_header *header, int64_t end, const uint8_t *wire,
                        size_t size, uint8_t layout[VIST_LAYOUT_SIZE]);
/* Writes vist_record_size() bytes. */
void vist_record_pack(uint32_t mask, const uint8_t layout[VIST_LAYOUT_SIZE], uint8_t *wire);
/* True if the record is sound, and says that the clock was corrected in its hour. */
bool vist_record_has_correction(const uint8_t layout[VIST_LAYOUT_SIZE]);
/* True if it has no volume, mass or heat. */
bool vist_record_is_idle(const uint8_t *layout);

#endif
