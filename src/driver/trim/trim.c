#include "driver/trim/trim.h"

#include <stdlib.h>

#include "driver/trim/parts.h"

#define EXCEPTION_BITS 8
/* Long enough for a review, and too short to wire in another meter. */
#define ALONE_TRUSTED_US INT64_C(180000000)
#define STAND_IN_ADDRESS 1

struct trim_state {
    struct register_map *map;
    bool has_own_address; /* as of the last check of the line */
    int64_t alone_until_us;
};

static enum refusal classify_exception(int exception)
{
    if (exception & TRIM_BAD_CHECKSUM)
        return REFUSAL_UNHEARD;
    return exception & TRIM_NO_REGISTER ? REFUSAL_OF_REGISTERS : REFUSAL_OF_ANY;
}

/* From the top bit down, so that the cause of the refusal comes before the unit's standing faults.
 */
static void describe_exception(struct strbuf *out, int exception)
{
    static const char *const texts[EXCEPTION_BITS] = {
        N_("ADC fault"),       N_("archive memory fault"),   N_("settings memory fault"),
        N_("sensor break"),    N_("battery low or missing"), N_("unknown register"),
        N_("unknown command"), N_("bad checksum"),
    };
    for (int bit = EXCEPTION_BITS - 1; bit >= 0; bit--)
        if (exception >> bit & 1)
            strbuf_join(out, ", ", _(texts[bit]));
    if (exception == 0)
        strbuf_add(out, _("no cause given"));
}

const struct dialect trim_dialect = {
    .replies_as_zero = true,
    .classify = classify_exception,
    .describe = describe_exception,
};

static bool moves_cursor(enum table table, int last)
{
    return table == TABLE_INPUT && last >= TRIM_NEWEST;
}

static enum status fail_at_cursor(const struct ini_section *section, const char *key,
                                  struct error *error)
{
    return INI_FAIL(error, section, key,
                    _("Reading an input register from 300017 on moves the archive cursor. Leave "
                      "those registers out."));
}

static enum status check_descriptor(const struct model *model, struct error *error)
{
    for (size_t i = 0; i < model->span_count; i++)
        if (moves_cursor(model->spans[i].table, model->spans[i].last))
            return fail_at_cursor(model->info.source, "readable", error);
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        const struct location *at = &param->location;
        if (at->address < 0 && param->format.encoding != ENCODING_DERIVED)
            return INI_FAIL(error, param->source, "", _("[%s %s] needs a \"register\"."),
                            param->source->kind, param->name);
        if (moves_cursor(at->table, at->address + at->count - 1))
            return fail_at_cursor(param->source, "register", error);
    }
    for (size_t i = 0; i < model->archive_count; i++)
        if (model->archives[i].size != TRIM_RECORD_SIZE)
            return INI_FAIL(error, model->archives[i].source, "size",
                            _("A record of this driver has %d bytes."), TRIM_RECORD_SIZE);
    return STATUS_OK;
}

static enum status open_meter(struct meter *meter, struct error *error)
{
    struct trim_state state = {0};
    if (check_descriptor(meter->model, error) || register_map_new(&state.map, meter->model, error))
        return STATUS_INVALID;
    struct trim_state *kept = meter->state = mem_alloc(1, sizeof *kept);
    *kept = state;
    meter->dialect = &trim_dialect;
    return STATUS_OK;
}

static void close_meter(struct meter *meter)
{
    register_map_free(((struct trim_state *)meter->state)->map);
    free(meter->state);
}

static enum status read_items(struct meter *meter, struct read_item *items, size_t count,
                              const struct read_progress *progress, struct error *error)
{
    const struct trim_state *state = meter->state;
    return registers_read(meter, state->map, items, count, progress, error);
}

static bool is_known_alone(const struct meter *meter)
{
    const struct trim_state *state = meter->state;
    return link_now_us(meter->link) < state->alone_until_us;
}

static enum status check_line(struct meter *meter, const struct read_progress *progress,
                              struct error *error)
{
    struct trim_state *state = meter->state;
    int address = 0;
    enum status status = trim_read_address(meter->link, &address, error);
    state->has_own_address = status == STATUS_OK && address != 0;
    if (status != STATUS_OK || state->has_own_address || is_known_alone(meter))
        return status;
    TRY(trim_check_alone(meter->link, progress, error));
    state->alone_until_us = link_now_us(meter->link) + ALONE_TRUSTED_US;
    return STATUS_OK;
}

/* To any other Modbus device a write to address 0 is a broadcast, so none is ever sent. */
static enum status write_by_stand_in(struct meter *meter, struct write_item *items, size_t count,
                                     struct error *error)
{
    const struct trim_state *state = meter->state;
    struct route home = link_route(meter->link), route = home;
    route.address = home.address ? home.address : STAND_IN_ADDRESS;
    enum status status = link_set_route(meter->link, &route, error);
    if (status == STATUS_OK)
        status = registers_write(meter, state->map, SINGLE_BY_FUNCTION_16, items, count, error);
    link_set_route(meter->link, &home, NULL);
    return status;
}

/* The line is checked here too, since an earlier write of the same set may have given address 0. */
static enum status write_items(struct meter *meter, struct write_item *items, size_t count,
                               struct error *error)
{
    const struct trim_state *state = meter->state;
    for (size_t i = 0; i < count; i++)
        items[i].sent = false;
    bool addressed = state->has_own_address && link_route(meter->link).address != 0;
    TRY(addressed || is_known_alone(meter) ? STATUS_OK : check_line(meter, NULL, error));
    return write_by_stand_in(meter, items, count, error);
}

static const struct driver_writer writer = {.write = write_items};

const struct driver trim_driver = {
    .name = "trim",
    .open = open_meter,
    .close = close_meter,
    .identify = trim_identify,
    .read = read_items,
    .writer = &writer,
    .check_line = check_line,
    .archives = &trim_archive_ops,
    .read_archive_file = trim_read_archive_file,
};
