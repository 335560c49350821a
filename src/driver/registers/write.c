#include <stdlib.h>

#include "driver/registers/map.h"
#include "model/codec.h"

/* Items that share one request. They cover every register of the block. */
struct run {
    struct write_item **items;
    size_t count;
    struct mb_block block;
};

static const struct location *place_of(const struct write_item *item)
{
    return &item->param->location;
}

static int compare_items(const void *left, const void *right)
{
    return location_compare(place_of(*(struct write_item *const *)left),
                            place_of(*(struct write_item *const *)right));
}

/* Puts the item's own bits into a block of data that starts at the address `base`. */
static bool encode_item(const struct write_item *item, uint8_t *data, int base)
{
    const struct location *at = place_of(item);
    uint8_t bytes[LINK_PDU_MAX] = {0};
    table_copy(at->table, bytes, 0, data, at->address - base, at->count);
    if (!codec_encode(&item->param->format, &item->stored, bytes + at->byte))
        return false;
    table_copy(at->table, data, at->address - base, bytes, 0, at->count);
    return true;
}

static enum status check_item(const struct write_item *item, struct error *error)
{
    const struct location *at = place_of(item);
    if (at->address < 0 || (at->table != TABLE_HOLDING && at->table != TABLE_COIL))
        return FAIL(error, STATUS_INVALID,
                    _("%s cannot be written: it is not a holding register or a coil."),
                    item->param->name);
    uint8_t scratch[LINK_PDU_MAX] = {0};
    if (!encode_item(item, scratch, at->address))
        return FAIL(error, STATUS_INVALID, _("The value does not fit in %s."), item->param->name);
    return STATUS_OK;
}

/* The longest run at the head of `items` that fits in a request and parts no shared register.
 * Its count is 0 if there is none. */
static struct run take_run(const struct model *model, struct write_item **items, size_t count)
{
    const struct location *head = place_of(items[0]);
    struct run run = {.items = items, .block = {.table = head->table, .address = head->address}};
    int end = head->address;
    for (size_t i = 0; i < count; i++) {
        const struct location *at = place_of(items[i]);
        if (at->table != head->table || at->address > end)
            break;
        if (at->address + at->count > end)
            end = at->address + at->count;
        if (end - head->address > table_count_max(head->table, model->write_max))
            break;
        const struct location *next = i + 1 < count ? place_of(items[i + 1]) : NULL;
        if (!next || next->table != head->table || next->address >= end) {
            run.count = i + 1;
            run.block.count = end - head->address;
        }
    }
    return run;
}

/* Everything that can be known before the first byte is sent. */
static enum status check_items(const struct model *model, struct write_item **items, size_t count,
                               struct error *error)
{
    for (size_t done = 0; done < count;) {
        size_t taken = take_run(model, items + done, count - done).count;
        if (taken == 0)
            return FAIL(error, STATUS_INVALID,
                        _("%s does not fit in one write request. Check write_max in %s."),
                        items[done]->param->name, model->info.path);
        for (; taken > 0; taken--) {
            enum status status = check_item(items[done++], error);
            if (status != STATUS_OK)
                return status;
        }
    }
    return STATUS_OK;
}

/* Fills in the registers that the run changes only in part, as the meter has them now. */
static enum status read_shared_registers(const struct meter *meter, struct register_map *map,
                                         struct run *run, struct error *error)
{
    struct fetch *fetches = mem_alloc(run->count, sizeof *fetches);
    size_t count = 0;
    for (size_t i = 0; i < run->count; i++) {
        const struct param *param = run->items[i]->param;
        if (codec_is_partial(param))
            fetches[count++] = (struct fetch){.location = param->location, .name = param->name};
    }
    enum status status = registers_fetch(meter, map, fetches, count, NULL, error);
    for (size_t i = 0; i < count && status == STATUS_OK; i++) {
        const struct location *at = &fetches[i].location;
        table_copy(at->table, run->block.data, at->address - run->block.address, fetches[i].data, 0,
                   at->count);
    }
    free(fetches);
    return status;
}

static enum status send_run(const struct meter *meter, const struct register_map *map,
                            enum single_write single, struct run *run, struct error *error)
{
    struct mb_block *block = &run->block;
    block->dialect = meter->dialect;
    block->secret = register_map_any(map, block->table,
                                     (struct extent){block->address, block->count}, CELL_SECRET);
    for (size_t i = 0; i < run->count; i++) {
        encode_item(run->items[i], block->data, block->address);
        block->secret |= (run->items[i]->param->tags & TAG_SECRET) != 0;
    }
    if (block->table == TABLE_HOLDING && block->count == 1 && single == SINGLE_BY_FUNCTION_6)
        return mb_write_single(meter->link, block, error);
    return mb_write(meter->link, block, error);
}

static enum status write_run(const struct meter *meter, struct register_map *map,
                             enum single_write single, struct run *run, struct error *error)
{
    enum status status = read_shared_registers(meter, map, run, error);
    if (status == STATUS_OK)
        status = send_run(meter, map, single, run, error);
    for (size_t i = 0; i < run->count; i++) {
        run->items[i]->sent = run->block.sent;
        run->items[i]->status = status;
    }
    return status;
}

enum status registers_write(const struct meter *meter, struct register_map *map,
                            enum single_write single, struct write_item *items, size_t count,
                            struct error *error)
{
    struct write_item **order = mem_alloc(count, sizeof *order);
    for (size_t i = 0; i < count; i++) {
        items[i].sent = false;
        order[i] = &items[i];
    }
    qsort(order, count, sizeof *order, compare_items);
    enum status status = check_items(meter->model, order, count, error);
    for (size_t done = 0; done < count && status == STATUS_OK;) {
        struct run run = take_run(meter->model, order + done, count - done);
        status = write_run(meter, map, single, &run, error);
        done += run.count;
    }
    free(order);
    return status;
}
