#include "driver/vzlet/vzlet.h"

#include <stdlib.h>

#include "driver/vzlet/parts.h"

#define BUSY_PINGS_MAX 10

static void close_meter(struct meter *meter)
{
    struct vzlet_state *state = meter->state;
    arena_free(&state->map.arena);
    free(state);
}

static enum status open_meter(struct meter *meter, struct error *error)
{
    struct vzlet_state *state = meter->state = mem_alloc(1, sizeof *state);
    enum status status = vzlet_load_map(&state->map, meter->model, error);
    for (size_t i = 0; i < meter->model->archive_count && status == STATUS_OK; i++)
        status = vzlet_load_banks(&(struct vzlet_banks){0}, meter->model,
                                  &meter->model->archives[i], error);
    state->padding = state->map.traits.pad_reads ? PADDING_UNKNOWN : PADDING_NEVER;
    if (status != STATUS_OK)
        close_meter(meter);
    return status;
}

static const struct vzlet_wire *wire_of(const struct meter *meter, const struct param *param)
{
    const struct vzlet_state *state = meter->state;
    return &state->map.params[param->index];
}

/* The choice whose link_value is that rate. */
static struct value code_of_rate(const struct model *model, const struct param *param, int baud)
{
    struct values *blank = values_new(model);
    struct value found = value_none();
    for (size_t i = 0; i < param->choice_lists->count; i++) {
        struct value code = value_number((double)param->choice_lists->items[i].code);
        struct value rate =
            param->link_value ? values_eval_with(blank, param->link_value, param, &code) : code;
        if (rate.kind == VALUE_NUMBER && rate.number == baud)
            found = code;
    }
    values_free(blank);
    return found;
}

/* No code reads it, but an answer at our own rate shows the rate of the port that we are on. */
static enum status observe(struct meter *meter, const struct vzlet_wire *wire, bool has_answered,
                           struct read_item *item, struct error *error)
{
    struct route route = link_route(meter->link);
    if (link_kind(meter->link) != STREAM_SERIAL || !(wire->seen_on & 1U << route.framing))
        return STATUS_OK;
    TRY(has_answered ? STATUS_OK : link_ping(meter->link, error));
    item->stored = code_of_rate(meter->model, wire->param, route.line.baud);
    return STATUS_OK;
}

/* Errors come as ordinary text, and none may pass for a number. */
static enum status take_reply(const struct vzlet_wire *wire, const struct vzlet_pdu *reply,
                              struct read_item *item, struct error *error)
{
    struct vzlet_text words = vzlet_reply_text(reply);
    item->stored = vzlet_decode(wire, reply, &item->step);
    if (item->stored.kind == VALUE_NUMBER)
        item->stored.number = vzlet_take_part(wire->param, item->stored.number);
    if (item->stored.kind != VALUE_NONE || vzlet_is_blank(words.text))
        return STATUS_OK;
    return FAIL(error, STATUS_REFUSED, _("The meter gave \"%s\" instead of a value for %s (%s)."),
                words.text, wire->param->name, wire->param->ref);
}

/* One call of read_items(). */
struct reading {
    struct meter *meter;
    struct read_item *items;
    size_t count, done;
    bool *settled;
    bool answered; /* in this call */
    enum status status;
    struct error *error; /* gets the first refusal, or the link's failure */
};

static void settle(struct reading *reading, size_t index, enum status status,
                   const struct error *cause)
{
    reading->items[index].status = status;
    reading->settled[index] = true;
    reading->done++;
    if (status == STATUS_OK || status == reading->status)
        return;
    reading->status = status;
    error_format(reading->error, "%s", cause->message);
}

/* Settles the item, and every other that the same reply holds. */
static void read_item(struct reading *reading, size_t first)
{
    struct meter *meter = reading->meter;
    struct read_item *items = reading->items;
    const struct vzlet_wire *wire = wire_of(meter, items[first].param);
    struct error cause;
    struct vzlet_pdu reply;
    enum status status;
    if (wire->read.code == VZLET_NONE) {
        settle(reading, first, observe(meter, wire, reading->answered, &items[first], &cause),
               &cause);
    } else if (wire->reply == VZLET_REPLY_CLOCK) {
        status = vzlet_read_clock(meter, wire->read, &items[first].stored, &cause);
        settle(reading, first, status, &cause);
    } else if ((status = vzlet_read(meter, wire->read, &wire->read_tail, &reply, &cause))) {
        settle(reading, first, status, &cause);
    } else {
        reading->answered = true;
        for (size_t i = 0; i < reading->count; i++) {
            const struct vzlet_wire *own = wire_of(meter, items[i].param);
            if (!reading->settled[i] && vzlet_same_call(own->read, wire->read) &&
                own->reply != VZLET_REPLY_CLOCK)
                settle(reading, i, take_reply(own, &reply, &items[i], &cause), &cause);
        }
    }
}

static size_t choose_next(const struct reading *reading, const struct vzlet_order *order)
{
    size_t best = 0;
    int best_score = -1;
    for (size_t i = 0; i < reading->count; i++) {
        const struct vzlet_wire *wire = wire_of(reading->meter, reading->items[i].param);
        int score = reading->settled[i] ? -1 : vzlet_order_score(order, wire);
        if (score > best_score) {
            best = i;
            best_score = score;
        }
    }
    return best;
}

static enum status read_items(struct meter *meter, struct read_item *items, size_t count,
                              const struct read_progress *progress, struct error *error)
{
    struct reading reading = {meter, items, count, .error = error};
    reading.settled = mem_alloc(count + 1, sizeof *reading.settled);
    for (size_t i = 0; i < count; i++)
        items[i] = (struct read_item){.param = items[i].param, .stored = value_none()};
    struct vzlet_order *order = mem_alloc(1, sizeof *order);
    while (reading.done < count &&
           (reading.status == STATUS_OK || reading.status == STATUS_REFUSED)) {
        size_t next = choose_next(&reading, order);
        read_item(&reading, next);
        vzlet_order_note(order, wire_of(meter, items[next].param), &items[next].stored);
        if (progress && progress->report)
            progress->report(progress->context, reading.done, count);
    }
    for (size_t i = 0; i < count; i++)
        if (!reading.settled[i])
            items[i].status = reading.status;
    free(order);
    free(reading.settled);
    return reading.status;
}

static enum status encode(const struct meter *meter, const struct vzlet_wire *wire, size_t step,
                          const struct value *stored, struct vzlet_pdu *out, struct error *error)
{
    const struct vzlet_state *state = meter->state;
    if (!vzlet_encode_write(wire, wire->writes[step], stored, out))
        return FAIL(error, STATUS_INVALID, _("The value for %s does not fit its request."),
                    wire->param->name);
    if (state->padding == PADDING_ALWAYS && wire->body.tail_size == 0)
        out->bytes[out->size++] = 0;
    return STATUS_OK;
}

/* For a parameter that is a part of a number: reads the number, and replaces only those bits. */
static enum status fill_in_neighbours(struct meter *meter, const struct vzlet_wire *wire,
                                      struct value *stored, struct error *error)
{
    struct vzlet_pdu reply;
    double step = 0;
    TRY(vzlet_read(meter, wire->read, &wire->read_tail, &reply, error));
    struct value whole = vzlet_decode(wire, &reply, &step);
    if (whole.kind != VALUE_NUMBER)
        return FAIL(error, STATUS_REFUSED,
                    _("%s was not written, because the meter gave \"%s\" for the bits beside it."),
                    wire->param->name, vzlet_reply_text(&reply).text);
    stored->number = vzlet_put_part(wire->param, whole.number, stored->number);
    return STATUS_OK;
}

static enum status write_items(struct meter *meter, struct write_item *items, size_t count,
                               struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        const struct vzlet_wire *wire = wire_of(meter, items[i].param);
        struct value stored = items[i].stored;
        struct vzlet_pdu request;
        if (wire->param->format.bit_count > 0)
            TRY(fill_in_neighbours(meter, wire, &stored, error));
        TRY(encode(meter, wire, 0, &stored, &request, error));
        items[i].status = vzlet_send(meter, &request, false, &items[i], error);
        TRY(items[i].status);
    }
    return STATUS_OK;
}

/* A meter that is busy with one step would miss the next. */
static enum status await_meter(struct meter *meter, struct error *error)
{
    enum status status = STATUS_TIMEOUT;
    for (int i = 0; i < BUSY_PINGS_MAX && status == STATUS_TIMEOUT; i++)
        status = link_ping(meter->link, error);
    return status;
}

static enum status run_step(struct meter *meter, const struct vzlet_wire *wire, size_t step,
                            struct write_item *item, struct error *error)
{
    struct vzlet_pdu request;
    TRY(encode(meter, wire, step, &item->stored, &request, error));
    if (step > 0)
        TRY(await_meter(meter, error));
    enum status status = vzlet_send(meter, &request, false, item, error);
    /* The repeat confirms a request that the meter has answered. It is not a retry. */
    if (status == STATUS_OK && wire->twice)
        status = vzlet_send(meter, &request, true, item, error);
    return wire->silent && status == STATUS_TIMEOUT ? STATUS_OK : status;
}

static enum status run_command(struct meter *meter, const struct command *command,
                               struct write_item *item, struct error *error)
{
    const struct vzlet_state *state = meter->state;
    const struct vzlet_wire *wire = &state->map.commands[command - meter->model->commands];
    item->status = STATUS_OK;
    for (size_t step = 0; step < wire->write_count && item->status == STATUS_OK; step++)
        item->status = run_step(meter, wire, step, item, error);
    return item->status;
}

static const struct driver_writer writer = {.write = write_items, .run = run_command};

const struct driver vzlet_driver = {
    .name = "vzlet",
    .open = open_meter,
    .close = close_meter,
    .identify = vzlet_identify,
    .read = read_items,
    .writer = &writer,
    .archives = &vzlet_archive_ops,
};
