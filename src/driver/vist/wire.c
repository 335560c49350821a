/* The layouts of the clock, of an archive's header and of its records. No I/O. */
#include "driver/vist/vist.h"

#include <string.h>

#include "link/frame/pdu.h"
#include "model/codec.h"

#define VOLUMES_FIELD 1
#define TEMPERATURES_FIELD 7
#define HEAT_FIELD 14
#define ERRORS_FIELD 15
#define ERROR_CLOCK_CORRECTED (UINT32_C(1) << 30)

enum header_offset {
    HEADER_PERIOD = 0x05,
    HEADER_MASK = 0x06,
    HEADER_STORED = 0x0A,
    HEADER_NEXT = 0x0C,
    HEADER_CAPACITY = 0x0E,
    HEADER_UPDATED = 0x10,
    HEADER_DECIMALS = 0x3A,
};

/* By the bit of the archive mask. */
static const uint8_t field_sizes[] = {
    1,                /* run time */
    4, 4, 4, 4, 4, 4, /* volumes and masses */
    2, 2, 2, 2,       /* temperatures */
    1, 1, 1,          /* pressures */
    4, 4,             /* heat and errors */
    1, 1, 1, 1,       /* the times of four faults */
    3,                /* reserved */
    1, 1,             /* accounted and idle time */
};

static const struct format time_format = {
    .encoding = ENCODING_TIME_BYTES, .size = 6, .layout = "hmsDMY"};

static uint32_t get_long(const uint8_t *bytes)
{
    return (uint32_t)pdu_word(bytes) << 16 | pdu_word(bytes + 2);
}

static void put_long(uint8_t *bytes, uint32_t number)
{
    pdu_put_word(bytes, number >> 16);
    pdu_put_word(bytes + 2, number & UINT16_MAX);
}

struct vist_place vist_place_of(const struct ini_section *section)
{
    struct vist_place place = {-1, -1, -1};
    ini_get_int(section, "wire.write", 0, UINT16_MAX, &place.write, NULL);
    ini_get_int(section, "wire.file", 0, VIST_FILES - 1, &place.file, NULL);
    ini_get_int(section, "wire.byte", 0, VIST_HEADER_SIZE - 1, &place.byte, NULL);
    return place;
}

int64_t vist_time(const uint8_t *bytes)
{
    struct value time = codec_decode(&time_format, bytes);
    return time.kind == VALUE_NUMBER ? (int64_t)time.number : 0;
}

struct vist_header vist_header_parse(const uint8_t bytes[VIST_HEADER_SIZE])
{
    struct vist_header header = {
        .period = bytes[HEADER_PERIOD],
        .mask = get_long(bytes + HEADER_MASK),
        .stored = pdu_word(bytes + HEADER_STORED),
        .next = pdu_word(bytes + HEADER_NEXT),
        .capacity = pdu_word(bytes + HEADER_CAPACITY),
        .updated = vist_time(bytes + HEADER_UPDATED),
    };
    memcpy(header.decimals, bytes + HEADER_DECIMALS, sizeof header.decimals);
    return header;
}

void vist_header_put_ring(const struct vist_header *header, uint8_t bytes[VIST_HEADER_SIZE])
{
    struct value updated = value_number((double)header->updated);
    pdu_put_word(bytes + HEADER_STORED, (unsigned)header->stored);
    pdu_put_word(bytes + HEADER_NEXT, (unsigned)header->next);
    pdu_put_word(bytes + HEADER_CAPACITY, (unsigned)header->capacity);
    if (!codec_encode(&time_format, &updated, bytes + HEADER_UPDATED))
        memset(bytes + HEADER_UPDATED, 0, (size_t)time_format.size);
}

/* The bytes that the mask's fields before this one take. */
static size_t size_before(uint32_t mask, size_t field)
{
    size_t size = 0;
    for (size_t i = 0; i < field; i++)
        size += mask >> i & 1 ? field_sizes[i] : 0;
    return size;
}

static size_t layout_offset(size_t field)
{
    return VIST_AT_FIELDS + size_before(UINT32_MAX, field);
}

static size_t wire_offset(uint32_t mask, size_t field)
{
    return 1 + size_before(mask, field);
}

size_t vist_record_size(uint32_t mask)
{
    return wire_offset(mask, COUNT_OF(field_sizes));
}

bool vist_mask_is_newer(uint32_t mask)
{
    return mask >> COUNT_OF(field_sizes) != 0;
}

static uint8_t checksum(const uint8_t *wire, size_t size)
{
    unsigned sum = 0;
    for (size_t i = 1; i < size; i++)
        sum += wire[i];
    return (uint8_t)sum;
}

void vist_record_unpack(const struct vist_header *header, int64_t end, const uint8_t *wire,
                        size_t size, uint8_t layout[VIST_LAYOUT_SIZE])
{
    put_long(layout + VIST_AT_TIME, (uint32_t)end);
    put_long(layout + VIST_AT_MASK, header->mask);
    memcpy(layout + VIST_AT_DECIMALS, header->decimals, sizeof header->decimals);
    layout[VIST_AT_DAMAGED] = wire[0] != checksum(wire, size);
    for (size_t i = 0; i < COUNT_OF(field_sizes); i++)
        if (header->mask >> i & 1)
            memcpy(layout + layout_offset(i), wire + wire_offset(header->mask, i), field_sizes[i]);
}

void vist_record_pack(uint32_t mask, const uint8_t layout[VIST_LAYOUT_SIZE], uint8_t *wire)
{
    for (size_t i = 0; i < COUNT_OF(field_sizes); i++)
        if (mask >> i & 1)
            memcpy(wire + wire_offset(mask, i), layout + layout_offset(i), field_sizes[i]);
    wire[0] = (uint8_t)(checksum(wire, vist_record_size(mask)) + (layout[VIST_AT_DAMAGED] != 0));
}

bool vist_record_is_idle(const uint8_t *layout)
{
    for (size_t field = VOLUMES_FIELD; field < TEMPERATURES_FIELD; field++)
        if (get_long(layout + layout_offset(field)) != 0)
            return false;
    return get_long(layout + layout_offset(HEAT_FIELD)) == 0;
}

bool vist_record_has_correction(const uint8_t layout[VIST_LAYOUT_SIZE])
{
    return !layout[VIST_AT_DAMAGED] &&
           (get_long(layout + layout_offset(ERRORS_FIELD)) & ERROR_CLOCK_CORRECTED);
}
