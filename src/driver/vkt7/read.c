/* Parameters. One reading serves all that share a register or a type of values. */
#include <stdlib.h>

#include "driver/vkt7/parts.h"
#include "model/codec.h"

/* The decimals follow the pulse weights, which may be set at the keypad while the console is open.
 */
#define PROPERTIES_LIFE_US 20000000

struct source {
    struct exchange reply;
    struct vkt7_data data;
};

/* A meter whose archive is empty refuses its dates. They then have no values. */
static enum status fetch_register(struct meter *meter, enum teplocom_register address,
                                  struct exchange *out, struct error *error)
{
    enum status status = vkt7_fetch_register(meter, address, out, error);
    if (address != TEPLOCOM_DATES || !vkt7_is_refusal(status, out, VKT7_NO_RECORD))
        return status;
    out->reply[1] = 0;
    return STATUS_OK;
}

static enum status fetch(struct meter *meter, const struct vkt7_place *place, struct source *out,
                         struct error *error)
{
    const struct vkt7_state *state = meter->state;
    if (place->read >= 0)
        return fetch_register(meter, (enum teplocom_register)place->read, &out->reply, error);
    if (place->type == VKT7_PROPERTIES)
        return vkt7_fetch_properties(meter, error);
    bool fresh = state->has_properties &&
                 link_now_us(meter->link) - state->properties_us < PROPERTIES_LIFE_US;
    if (!fresh)
        TRY(vkt7_fetch_properties(meter, error));
    struct vkt7_wish wish = {.type = (enum vkt7_type)place->type};
    bool found;
    return vkt7_fetch_data(meter, &wish, &out->data, &found, error);
}

static struct value register_value(const struct exchange *reply, const struct param *param,
                                   size_t byte)
{
    if (byte + (size_t)param->format.size > reply->reply[1])
        return value_none();
    return codec_decode(&param->format, reply->reply + 2 + byte);
}

static enum status take(const struct vkt7_properties *properties, const struct source *source,
                        struct read_item *item, struct error *error)
{
    const struct param *param = item->param;
    struct vkt7_place place = vkt7_place_of(param->source);
    if (place.read >= 0) {
        item->stored = register_value(&source->reply, param, (size_t)place.byte);
    } else if (place.summary >= 0) {
        item->stored = vkt7_summarise(&source->data, &place);
    } else if (place.type == VKT7_PROPERTIES) {
        item->stored = vkt7_element(place.element).form == VKT7_UNIT
                           ? value_text(properties->units[place.element])
                           : value_number(properties->decimals[place.element]);
    } else if (source->data.samples[place.element].given) {
        double divisor = vkt7_divisor(properties, place.element, param->unit);
        if (divisor == 0)
            return vkt7_fail_unit(properties, place.element, param, error);
        double number = source->data.samples[place.element].numbers[0];
        item->stored = value_number(codec_tidy(number / divisor / param->scale));
    }
    return STATUS_OK;
}

/* The properties come first, since values need them. */
static int rank_of(const struct param *param)
{
    struct vkt7_place place = vkt7_place_of(param->source);
    return place.read >= 0 ? place.read : VKT7_PROPERTIES - place.type;
}

/* The item of the lowest rank above `after`; NULL if there is none. */
static const struct param *next_source(const struct read_item *items, const int *ranks,
                                       size_t count, int *after)
{
    size_t best = count;
    for (size_t i = 0; i < count; i++)
        if (ranks[i] > *after && (best == count || ranks[i] < ranks[best]))
            best = i;
    if (best == count)
        return NULL;
    *after = ranks[best];
    return items[best].param;
}

enum status vkt7_read(struct meter *meter, struct read_item *items, size_t count,
                      const struct read_progress *progress, struct error *error)
{
    const struct vkt7_state *state = meter->state;
    struct source *source = mem_alloc(1, sizeof *source);
    int *ranks = mem_alloc(count, sizeof *ranks), rank = -1;
    for (size_t i = 0; i < count; i++)
        ranks[i] = rank_of(items[i].param);
    enum status result = STATUS_OK, status = STATUS_OK;
    size_t done = 0;
    for (const struct param *first; (first = next_source(items, ranks, count, &rank));) {
        struct vkt7_place place = vkt7_place_of(first->source);
        struct error cause;
        if (status == STATUS_OK || status == STATUS_REFUSED)
            status = fetch(meter, &place, source, &cause);
        for (size_t i = 0; i < count; i++) {
            if (ranks[i] != rank)
                continue;
            struct read_item *item = &items[i];
            item->stored = value_none();
            item->status =
                status == STATUS_OK ? take(&state->properties, source, item, &cause) : status;
            if (item->status != STATUS_OK && item->status != result)
                result = FAIL(error, item->status, "%s", cause.message);
            done++;
        }
        if (progress)
            progress->report(progress->context, done, count);
    }
    free(ranks);
    free(source);
    return result;
}
