#include "driver/registers/map.h"

#include <stdlib.h>
#include <string.h>

/* The standard's limit for function 15, which is the lowest of those for bits. */
#define BITS_MAX 1968

int table_count_max(enum table table, int registers_max)
{
    if (!table_holds_bits(table))
        return registers_max;
    return registers_max * 16 < BITS_MAX ? registers_max * 16 : BITS_MAX;
}

void table_copy(enum table table, uint8_t *to, int to_offset, const uint8_t *from, int from_offset,
                int count)
{
    if (!table_holds_bits(table)) {
        memcpy(to + 2 * to_offset, from + 2 * from_offset, 2 * (size_t)count);
        return;
    }
    for (int i = 0; i < count; i++) {
        int source = from_offset + i;
        int target = to_offset + i;
        unsigned bit = from[source / 8] >> source % 8 & 1U;
        to[target / 8] = (to[target / 8] & ~(1U << target % 8)) | bit << target % 8;
    }
}

int location_compare(const struct location *left, const struct location *right)
{
    if (left->table != right->table)
        return (int)left->table - (int)right->table;
    return extent_compare((struct extent){left->address, left->count},
                          (struct extent){right->address, right->count});
}

void register_map_mark(struct register_map *map, enum table table, int first, int end, unsigned set,
                       unsigned clear)
{
    for (int at = first; at < end && at < TABLE_SIZE; at++)
        map->cells[table][at] = (map->cells[table][at] & ~clear) | set;
}

bool register_map_any(const struct register_map *map, enum table table, struct extent extent,
                      enum cell flag)
{
    for (int i = 0; i < extent.count; i++)
        if (map->cells[table][extent.address + i] & flag)
            return true;
    return false;
}

static enum status check_place(const struct model *model, const struct param *param,
                               struct error *error)
{
    const struct location *at = &param->location;
    if (at->address + at->count > TABLE_SIZE)
        return INI_FAIL(error, param->source, "register",
                        _("%s needs a register that lies within its table."), param->name);
    if (at->count > table_count_max(at->table, model->read_max))
        return INI_FAIL(error, param->source, "register",
                        _("%s does not fit in one request. Shorten it, or raise read_max."),
                        param->name);
    return STATUS_OK;
}

static void add_param(struct register_map *map, const struct param *param)
{
    const struct location *at = &param->location;
    int end = at->address + at->count;
    unsigned flags = CELL_DEFINED | (param->tags & TAG_SECRET ? CELL_SECRET : 0);
    register_map_mark(map, at->table, at->address, end, flags, 0);
    register_map_mark(map, at->table, at->address + 1, end, CELL_INSIDE, 0);
}

enum status register_map_new(struct register_map **out, const struct model *model,
                             struct error *error)
{
    *out = NULL;
    struct register_map *map = mem_alloc(1, sizeof *map);
    for (size_t i = 0; i < model->span_count; i++) {
        const struct span *span = &model->spans[i];
        register_map_mark(map, span->table, span->first, span->last + 1, CELL_DEFINED, 0);
    }
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (param->location.address < 0)
            continue;
        enum status status = check_place(model, param, error);
        if (status != STATUS_OK) {
            free(map);
            return status;
        }
        add_param(map, param);
    }
    *out = map;
    return STATUS_OK;
}

void register_map_define(struct register_map *map, const struct location *place)
{
    register_map_mark(map, place->table, place->address, place->address + place->count,
                      CELL_DEFINED, 0);
}

void register_map_want_pairs(struct register_map *map, const struct model *model)
{
    map->even_counts = map->even_starts = true;
    for (size_t i = 0; i < model->param_count; i++) {
        const struct location *at = &model->params[i].location;
        if (at->count > 1 && at->address % 2 == 1 && !table_holds_bits(at->table))
            map->even_starts = false;
    }
}

bool register_map_suits(const struct register_map *map, enum table table, struct extent request)
{
    return !map->even_counts || table_holds_bits(table) ||
           (request.count % 2 == 0 && (!map->even_starts || request.address % 2 == 0));
}

void register_map_free(struct register_map *map)
{
    free(map);
}
