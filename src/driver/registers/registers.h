/* Reads and writes values in a meter's Modbus tables, for every driver that has such tables. */
#ifndef METERCONF_DRIVER_REGISTERS_REGISTERS_H
#define METERCONF_DRIVER_REGISTERS_REGISTERS_H

#include <stdint.h>

#include "driver/writer.h"
#include "link/modbus/client.h"

/* What may be read from one meter: the descriptor's word, corrected by the meter's refusals. */
struct register_map;

/* The bytes at one place, as on the wire. Bits start at the lowest of data[0]. */
struct fetch {
    struct location location; /* its `byte` plays no part */
    const char *name;         /* for messages */
    enum status status;
    uint8_t data[LINK_PDU_MAX];
};

/* Fails if a parameter does not fit in one request. One with no register is the driver's affair. */
enum status register_map_new(struct register_map **out, const struct model *model,
                             struct error *error);
/* Adds registers that no parameter has. */
void register_map_define(struct register_map *map, const struct location *place);
/* From now on, requests have an even count of registers. */
void register_map_want_pairs(struct register_map *map, const struct model *model);
void register_map_free(struct register_map *map);

/* The most registers or bits in one request, given the descriptor's limit for registers. */
int table_count_max(enum table table, int registers_max);
/* Copies `count` registers or bits between blocks of data. Offsets are in the same unit. */
void table_copy(enum table table, uint8_t *to, int to_offset, const uint8_t *from, int from_offset,
                int count);
/* By table, then by address, and the longer first. */
int location_compare(const struct location *left, const struct location *right);

/* These two keep the contract of a driver's `read`. They return STATUS_REFUSED, naming the first
 * refusal, if that is the worst that happened. */
enum status registers_fetch(const struct meter *meter, struct register_map *map,
                            struct fetch *fetches, size_t count,
                            const struct read_progress *progress, struct error *error);
enum status registers_read(const struct meter *meter, struct register_map *map,
                           struct read_item *items, size_t count,
                           const struct read_progress *progress, struct error *error);

enum single_write {
    SINGLE_BY_FUNCTION_6,
    SINGLE_BY_FUNCTION_16,
    ALL_BY_FUNCTION_6, /* a longer value goes a register at a time */
};

/* Keeps the contract of a driver's `write`. */
enum status registers_write(const struct meter *meter, struct register_map *map,
                            enum single_write single, struct write_item *items, size_t count,
                            struct error *error);

#endif
