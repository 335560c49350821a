/* Values come from the registers, from an archive's header, or by way of other values. */
#include <stdlib.h>
#include <string.h>

#include "driver/vist/parts.h"
#include "link/frame/pdu.h"
#include "link/modbus/client.h"
#include "model/codec.h"

/* One call of vist_read(). */
struct reading {
    struct meter *meter;
    struct vist_state *state;
    struct read_item *items;
    size_t count;
    struct read_item *fetched; /* the registers that were asked for, and the mirrors' inputs */
    size_t fetched_count;
    struct read_item **by_index; /* into `fetched`, for each of the model's parameters */
};

enum status vist_read_record(struct link *link, long long file, size_t record, uint8_t *bytes,
                             size_t size, struct error *error)
{
    struct exchange exchange = {
        .request = {PDU_READ_FILE, VIST_FILE_REQUEST_SIZE - 2, VIST_FILE_REFERENCE},
        .request_size = VIST_FILE_REQUEST_SIZE,
        .steady = record > 0,
    };
    size_t registers = (size + 1) / 2;
    pdu_put_word(exchange.request + 3, (unsigned)file);
    pdu_put_word(exchange.request + 5, (unsigned)record);
    pdu_put_word(exchange.request + 7, (unsigned)registers);
    TRY(mb_transact(link, &exchange, error));
    if (exchange.reply_size < VIST_FILE_REPLY_HEAD + size ||
        exchange.reply[2] != exchange.reply_size - 3 || exchange.reply[3] != VIST_FILE_REFERENCE)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("The meter's reply for archive record %zu is malformed. Check the line, and "
                      "try again."),
                    record);
    memcpy(bytes, exchange.reply + VIST_FILE_REPLY_HEAD, size);
    return STATUS_OK;
}

static void want(struct reading *reading, const struct param *param)
{
    if (param->location.address < 0 || reading->by_index[param->index])
        return;
    reading->by_index[param->index] = &reading->fetched[reading->fetched_count++];
    reading->by_index[param->index]->param = param;
}

static void settle_mirror(const struct reading *reading, struct read_item *item)
{
    const struct vist_mirror *mirror = &reading->state->mirrors[item->param->index];
    struct values *seen = values_new(reading->meter->model);
    item->status = STATUS_OK;
    for (size_t i = 0; i < mirror->inputs.count; i++) {
        const struct read_item *input = reading->by_index[mirror->inputs.items[i]->index];
        struct value value = values_from_stored(seen, input->param, &input->stored);
        values_set(seen, input->param, &value, 1);
        if (input->status != STATUS_OK)
            item->status = input->status;
    }
    struct value value = item->status == STATUS_OK ? values_eval(seen, mirror->expr) : value_none();
    item->stored = values_to_stored(seen, item->param, &value);
    values_free(seen);
}

static enum status read_registers(struct reading *reading, const struct read_progress *progress,
                                  struct error *error)
{
    const struct vist_mirror *mirrors = reading->state->mirrors;
    for (size_t i = 0; i < reading->count; i++) {
        const struct param *param = reading->items[i].param;
        want(reading, param);
        for (size_t k = 0; k < mirrors[param->index].inputs.count; k++)
            want(reading, mirrors[param->index].inputs.items[k]);
    }
    enum status status = registers_read(reading->meter, reading->state->map, reading->fetched,
                                        reading->fetched_count, progress, error);
    for (size_t i = 0; i < reading->count; i++) {
        struct read_item *item = &reading->items[i];
        if (item->param->location.address >= 0)
            *item = *reading->by_index[item->param->index];
        else if (mirrors[item->param->index].expr)
            settle_mirror(reading, item);
    }
    return status;
}

/* `so_far` is the outcome of the earlier requests, and the result is the worse of the two. */
static enum status read_header(const struct reading *reading, long long file, enum status so_far,
                               struct error *error)
{
    uint8_t header[VIST_HEADER_SIZE] = {0};
    bool settled = so_far != STATUS_OK && so_far != STATUS_REFUSED;
    enum status status = settled ? so_far : STATUS_OK;
    for (size_t i = 0; i < reading->count; i++) {
        struct read_item *item = &reading->items[i];
        if (item->param->location.address >= 0)
            continue;
        struct vist_place place = vist_place_of(item->param->source);
        if (place.file != file)
            continue;
        if (!settled)
            status = vist_read_record(reading->meter->link, file, 0, header, sizeof header, error);
        settled = true;
        item->status = status;
        item->stored = status == STATUS_OK ? codec_decode(&item->param->format, header + place.byte)
                                           : value_none();
    }
    return status == STATUS_OK ? so_far : status;
}

enum status vist_read(struct meter *meter, struct read_item *items, size_t count,
                      const struct read_progress *progress, struct error *error)
{
    struct reading reading = {
        .meter = meter, .state = meter->state, .items = items, .count = count};
    reading.fetched = mem_alloc(meter->model->param_count, sizeof *reading.fetched);
    reading.by_index = mem_alloc(meter->model->param_count, sizeof *reading.by_index);
    enum status status = read_registers(&reading, progress, error);
    for (long long file = 0; file < VIST_FILES; file++)
        status = read_header(&reading, file, status, error);
    free(reading.fetched);
    free(reading.by_index);
    return status;
}
