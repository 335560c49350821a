/* The inside of a register map, for the files behind registers.h. */
#ifndef METERCONF_DRIVER_REGISTERS_MAP_H
#define METERCONF_DRIVER_REGISTERS_MAP_H

#include "driver/registers/plan.h"
#include "driver/registers/registers.h"

struct register_map {
    uint8_t cells[TABLE_HOLDING + 1][TABLE_SIZE]; /* each a set of enum cell */
    bool even_counts;
    bool even_starts; /* with even counts, unless a value lies across the pairs */
};

/* Whether the meter takes a request of that shape. */
bool register_map_suits(const struct register_map *map, enum table table, struct extent request);
/* Sets and clears flags from `first` up to, but not at, `end`. */
void register_map_mark(struct register_map *map, enum table table, int first, int end, unsigned set,
                       unsigned clear);
/* Whether any address of the extent has the flag. */
bool register_map_any(const struct register_map *map, enum table table, struct extent extent,
                      enum cell flag);

#endif
