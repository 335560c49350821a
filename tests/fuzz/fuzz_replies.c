/* The link and the drivers, against a simulated meter whose replies are falsified and then put in
 * sound envelopes. Input: the model, the job and its subject, then a lie for each request. */
#include <stdlib.h>
#include <string.h>

#include "driver/archive.h"
#include "driver/registry/registry.h"
#include "job/detect/detect.h"
#include "link/frame/pdu.h"
#include "link/stream_ops.h"
#include "support.h"
#include "support/sim_probe.h"

#define REPLY_MAX 250
#define REQUESTS_MAX 40
#define WAIT_US 2000000
#define ITEMS 6
#define DEPTHS 4

enum lie {
    LIE_NONE,
    LIE_BYTE,
    LIE_BYTES,
    LIE_SIZE,
    LIE_EXCEPTION,
    LIE_AGAIN, /* the last reply once more, as a driver that reads twice wants it */
    LIE_BARE,  /* bytes with no envelope */
    LIE_COUNT,
};

/* It is only read, so one serves for all inputs. */
struct witness {
    struct sim_bus *bus;
    struct sim_meter *meter;
    struct stream *stream;
};

struct liar {
    struct stream stream;
    struct input input;
    struct stream *truth;
    struct link *link;
    enum framing framing;
    int requests;
    uint8_t wire[FRAME_WIRE_MAX];
    size_t sent, size;
    int64_t now_us;
};

static const struct witness *witness_for(size_t choice)
{
    static struct witness witnesses[UINT8_MAX + 1];
    size_t index = choice % catalog_count(fuzz_catalog());
    struct witness *witness = &witnesses[index];
    if (witness->bus)
        return witness;
    witness->bus = sim_bus_new(fuzz_catalog(), PACE_VIRTUAL);
    REQUIRE(
        !sim_bus_add(witness->bus, catalog_at(fuzz_catalog(), index)->name, &witness->meter, NULL));
    witness->stream = sim_stream(witness->bus);
    struct route route = sim_meter_route(witness->meter);
    REQUIRE(!witness->stream->ops->configure(witness->stream, &route.line, NULL));
    return witness;
}

static enum status configure(struct stream *stream, const struct line_settings *line,
                             struct error *error)
{
    (void)stream, (void)line, (void)error;
    return STATUS_OK;
}

/* False if the meter is silent. */
static bool hear_truth(struct liar *liar, const struct frame *request, struct frame *reply)
{
    struct stream *truth = liar->truth;
    uint8_t bytes[FRAME_WIRE_MAX];
    size_t size = 0, count = 0, length = 0;
    int64_t deadline_us = truth->ops->now_us(truth) + WAIT_US;
    while (size < sizeof bytes && !truth->ops->read(truth, bytes + size, sizeof bytes - size,
                                                    &count, deadline_us, NULL, NULL))
        size += count;
    return size && framer_for(liar->framing)->parse_reply(bytes, size, request, reply, &length) ==
                       FRAME_WHOLE;
}

static void falsify(struct liar *liar, enum lie lie, struct frame *reply)
{
    struct input *input = &liar->input;
    size_t at = lie == LIE_NONE ? 0 : input_byte(input) % reply->size;
    if (lie == LIE_BYTE) {
        reply->pdu[at] = input_byte(input);
    } else if (lie == LIE_BYTES) {
        input_bytes(input, reply->pdu + at, input_byte(input) % (reply->size - at));
    } else if (lie == LIE_EXCEPTION) {
        reply->pdu[0] |= PDU_EXCEPTION_FLAG;
        reply->pdu[1] = input_byte(input);
        reply->size = 2;
    } else if (lie == LIE_SIZE) {
        reply->size = 2 + input_byte(input) % REPLY_MAX;
        if (liar->framing <= FRAMING_TCP)
            reply->pdu[1] = (uint8_t)(reply->size - 2);
    }
}

static enum status hear(struct stream *stream, const uint8_t *bytes, size_t count,
                        struct error *error)
{
    struct liar *liar = stream->state;
    struct frame request, reply = {0};
    struct frame_span span;
    if (++liar->requests > REQUESTS_MAX)
        return FAIL(error, STATUS_PORT_LOST, "That is enough.");
    /* The link may ask in another framing, to rule out an older Vzlet meter. */
    REQUIRE(frame_find_request(link_route(liar->link).framing, bytes, count, &request, &span));
    enum lie lie = (enum lie)(input_byte(&liar->input) % (2 * LIE_COUNT));
    liar->sent = 0;
    if (lie == LIE_AGAIN)
        return STATUS_OK;
    liar->size = lie == LIE_BARE ? input_byte(&liar->input) : 0;
    input_bytes(&liar->input, liar->wire, liar->size);
    if (lie == LIE_BARE || liar->truth->ops->write(liar->truth, bytes, count, error) ||
        !hear_truth(liar, &request, &reply))
        return STATUS_OK;
    falsify(liar, lie < LIE_COUNT ? lie : LIE_NONE, &reply);
    liar->size = frame_wrap_reply(liar->framing, &reply, liar->wire);
    return STATUS_OK;
}

static enum status speak(struct stream *stream, uint8_t *bytes, size_t size, size_t *count,
                         int64_t deadline_us, const struct cancel *cancel, struct error *error)
{
    (void)cancel, (void)error;
    struct liar *liar = stream->state;
    *count = liar->size - liar->sent < size ? liar->size - liar->sent : size;
    memcpy(bytes, liar->wire + liar->sent, *count);
    liar->sent += *count;
    liar->now_us = *count || deadline_us < liar->now_us ? liar->now_us + 30000 : deadline_us;
    return *count ? STATUS_OK : STATUS_TIMEOUT;
}

static int64_t now_us(struct stream *stream)
{
    return ((struct liar *)stream->state)->now_us;
}

static void close_liar(struct stream *stream)
{
    (void)stream;
}

static void identify(struct meter *meter, struct error *error)
{
    struct identity identity;
    if (identify_device(meter->link, fuzz_catalog(), meter->driver->name, NULL, &identity, error))
        return;
    require_harmless(identity.ident);
    require_harmless(identity.firmware);
}

static void read_some(struct meter *meter, size_t first, struct error *error)
{
    const struct model *model = meter->model;
    struct read_item items[ITEMS] = {0};
    size_t count = 0;
    for (size_t i = first % model->param_count; i < model->param_count && count < ITEMS; i++)
        if (!model->params[i].value)
            items[count++].param = &model->params[i];
    meter->driver->read(meter, items, count, NULL, error);
    struct values *values = values_new(model);
    for (size_t i = 0; i < count; i++) {
        struct value value = values_from_stored(values, items[i].param, &items[i].stored);
        values_set(values, items[i].param, &value, 1);
        require_showable(values, items[i].param);
    }
    values_free(values);
}

static void walk_archive(struct meter *meter, size_t choice, struct error *error)
{
    const struct archive_ops *ops = meter->driver->archives;
    if (!ops || !meter->model->archive_count)
        return;
    const struct archive *archive = &meter->model->archives[choice % meter->model->archive_count];
    struct archive_walk walk = {meter, archive, .count = archive->capacity};
    enum status status = ops->begin(&walk, error);
    enum slot found = SLOT_RECORD;
    for (size_t depth = 0; !status && found != SLOT_END && depth < DEPTHS && depth < walk.count;
         depth++) {
        uint8_t *bytes = mem_alloc(archive->size, 1);
        status = ops->read(&walk, depth, DEPTHS - depth, bytes, &found, error);
        free(bytes);
    }
    free(walk.state);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct stream_ops ops = {.configure = configure,
                                          .write = hear,
                                          .read = speak,
                                          .now_us = now_us,
                                          .close = close_liar};
    struct liar liar = {
        {.ops = &ops, .kind = STREAM_SERIAL, .state = &liar}, {data, size}, .now_us = 1};
    const struct witness *witness = witness_for(input_byte(&liar.input));
    const struct model *model = sim_meter_model(witness->meter);
    struct route route = sim_meter_route(witness->meter);
    liar.truth = witness->stream;
    liar.framing = route.framing;
    size_t job = input_byte(&liar.input);
    size_t subject = job / 4 * 256 + input_byte(&liar.input);

    struct error error = {""};
    struct meter meter;
    struct link *link = link_new(&liar.stream, &(struct link_options){.read_only = false});
    liar.link = link;
    link_set_timing(link, (struct link_timing){.reply_ms = 500, .attempts = 2});
    REQUIRE(link_set_route(link, &route, &error) == STATUS_OK);
    REQUIRE(meter_open(&meter, link, model, &error) == STATUS_OK);
    if (job % 4 == 0)
        identify(&meter, &error);
    else if (job % 4 == 1)
        walk_archive(&meter, subject, &error);
    else
        read_some(&meter, subject, &error);
    for (char *rest = error.message; rest;)
        require_harmless(strsep(&rest, "\n"));
    meter_close(&meter);
    link_free(link);
    return 0;
}
