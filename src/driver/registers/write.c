#include <stdlib.h>
#include <string.h>

#include "driver/registers/map.h"
#include "model/codec.h"
#include "model/param.h"

#define SENDS_MAX 3

/* One call of registers_write(). */
struct writer {
    const struct meter *meter;
    struct register_map *map;
    enum single_write single;
    struct error *error;
};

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

static bool may_send(const struct writer *writer, enum table table, struct extent block)
{
    return register_map_suits(writer->map, table, block) || writer->single == ALL_BY_FUNCTION_6 ||
           (block.count == 1 && writer->single == SINGLE_BY_FUNCTION_6);
}

/* The longest run at the head of `items` that fits in a request and parts no shared register.
 * Its count is 0 if there is none. */
static struct run take_run(const struct writer *writer, struct write_item **items, size_t count)
{
    const struct model *model = writer->meter->model;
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
        if ((next && next->table == head->table && next->address < end) ||
            !may_send(writer, head->table, (struct extent){head->address, end - head->address}))
            continue;
        run.count = i + 1;
        run.block.count = end - head->address;
        if (writer->single == ALL_BY_FUNCTION_6)
            break;
    }
    return run;
}

/* Everything that can be known before the first byte is sent. */
static enum status check_items(const struct writer *writer, struct write_item **items, size_t count)
{
    struct error *error = writer->error;
    for (size_t done = 0; done < count;) {
        size_t taken = take_run(writer, items + done, count - done).count;
        if (taken == 0)
            return FAIL(error, STATUS_INVALID,
                        _("%s does not fit in one write request. Check write_max in %s."),
                        items[done]->param->name, writer->meter->model->info.path);
        for (; taken > 0; taken--)
            TRY(check_item(items[done++], error));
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

/* Half a number is neither the old one nor the new. So once a register of several has gone, nothing
 * cancels the others. After a lost reply the value is read, and a later register that the meter
 * lacks is sent again. */
static enum status send_register(const struct writer *writer, struct run *run, int index)
{
    struct mb_block *block = &run->block, one = *block;
    one.address += index;
    one.count = 1;
    table_copy(block->table, one.data, 0, block->data, index, 1);
    struct fetch held = {.location = {block->table, block->address, 0, block->count},
                         .name = run->items[0]->param->name};
    for (int sends = 1;; sends++) {
        enum status status = mb_write_single(writer->meter->link, &one, writer->error);
        block->sent |= one.sent;
        if (!block->sent || block->count == 1)
            return status;
        link_hold_cancel(writer->meter->link, true);
        if ((status != STATUS_TIMEOUT && status != STATUS_BAD_FRAME && status != STATUS_DOUBTFUL) ||
            registers_fetch(writer->meter, writer->map, &held, 1, NULL, NULL) != STATUS_OK)
            return status;
        if (memcmp(held.data + 2 * index, block->data + 2 * index, 2) == 0)
            return index + 1 < block->count ? STATUS_OK : status;
        if (index == 0 || sends == SENDS_MAX || param_runs_by_itself(run->items[0]->param))
            return status;
    }
}

static enum status send_by_registers(const struct writer *writer, struct run *run)
{
    for (int i = 0; i < run->block.count; i++)
        TRY(send_register(writer, run, i));
    return STATUS_OK;
}

static enum status send_run(const struct writer *writer, struct run *run)
{
    const struct meter *meter = writer->meter;
    struct mb_block *block = &run->block;
    block->dialect = meter->dialect;
    block->secret = register_map_any(writer->map, block->table,
                                     (struct extent){block->address, block->count}, CELL_SECRET);
    for (size_t i = 0; i < run->count; i++) {
        encode_item(run->items[i], block->data, block->address);
        block->secret |= (run->items[i]->param->tags & TAG_SECRET) != 0;
    }
    bool by_function_6 = writer->single == ALL_BY_FUNCTION_6 ||
                         (block->count == 1 && writer->single == SINGLE_BY_FUNCTION_6);
    if (block->table == TABLE_HOLDING && by_function_6)
        return send_by_registers(writer, run);
    return mb_write(meter->link, block, writer->error);
}

static enum status write_run(const struct writer *writer, struct run *run)
{
    enum status status = read_shared_registers(writer->meter, writer->map, run, writer->error);
    if (status == STATUS_OK)
        status = send_run(writer, run);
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
    const struct writer writer = {meter, map, single, error};
    enum status status = check_items(&writer, order, count);
    for (size_t done = 0; done < count && status == STATUS_OK;) {
        struct run run = take_run(&writer, order + done, count - done);
        status = write_run(&writer, &run);
        done += run.count;
    }
    free(order);
    return status;
}
