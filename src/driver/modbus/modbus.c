#include "driver/modbus/parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "link/frame/pdu.h"
#include "os/charset.h"
#include "util/str.h"
#include "util/text.h"

#define REF_TABLE_STEP 100000
#define IDENT_HEX_MAX 16

enum status modbus_get_signature(const struct model_info *info, struct modbus_signature *out,
                                 struct error *error)
{
    long long ref = 0;
    *out = (struct modbus_signature){TABLE_HOLDING, .address = -1, .value = -1};
    TRY(ini_get_int(info->source, "wire.ident_register", 300001, 465536, &ref, error));
    TRY(ini_get_int(info->source, "wire.ident_value", 0, UINT16_MAX, &out->value, error));
    if ((ref != 0) != (out->value >= 0))
        return INI_FAIL(error, info->source, "wire.ident_register",
                        _("Give both wire.ident_register and wire.ident_value, or neither."));
    if (!ref)
        return STATUS_OK;
    long long number = ref % REF_TABLE_STEP;
    if (number < 1 || number > UINT16_MAX + 1)
        return INI_FAIL(error, info->source, "wire.ident_register",
                        _("%lld is not an input or holding register."), ref);
    out->table = (enum table)(ref / REF_TABLE_STEP);
    out->address = (int)number - 1;
    return STATUS_OK;
}

enum status modbus_get_manners(const struct model_info *info, struct modbus_manners *out,
                               struct error *error)
{
    *out = (struct modbus_manners){.function6 = true, .function16 = true};
    if (ini_get_bool(info->source, "wire.function6", &out->function6, error) ||
        ini_get_bool(info->source, "wire.function16", &out->function16, error) ||
        ini_get_bool(info->source, "wire.even_counts", &out->even_counts, error))
        return STATUS_INVALID;
    if (!out->function6 && !out->function16)
        return INI_FAIL(error, info->source, "wire.function16",
                        _("A meter is written with function 6 or 16. Allow one of them."));
    return STATUS_OK;
}

/* With even counts, a write may not be widened: its neighbour was not asked for. */
static enum status check_count(const struct param *param, const struct model *model,
                               struct modbus_manners manners, struct error *error)
{
    const struct location *at = &param->location;
    if (!manners.even_counts || at->address < 0 || table_holds_bits(at->table))
        return STATUS_OK;
    if (at->count + at->count % 2 > model->read_max)
        return INI_FAIL(error, param->source, "register",
                        _("%s does not fit in one request. Shorten it, or raise read_max."),
                        param->name);
    if (param->level == LEVEL_NONE || at->count % 2 == 0 || !manners.function16 ||
        (at->count == 1 && manners.function6))
        return STATUS_OK;
    return INI_FAIL(error, param->source, "register",
                    _("%s cannot be written in an even count of registers. Describe the whole "
                      "pair, as with type = u32 and bits = 16..31."),
                    param->name);
}

static enum status map_archive(struct register_map *map, const struct model *model,
                               const struct archive *archive, struct error *error)
{
    struct ring_wire wire;
    enum status status = ring_get_wire(model, archive, &wire, error);
    for (size_t i = 0; status == STATUS_OK && wire.stride && i < archive->capacity; i++) {
        struct location place = ring_place(archive, &wire, wire.first + i);
        register_map_define(map, &place);
    }
    return status;
}

/* -1 for a command that is a plain write. */
static enum status get_diagnostic(const struct command *command, long long *code,
                                  struct error *error)
{
    static const char *const keys[] = {"wire.diagnostic", NULL};
    const struct ini_section *section = command->target.source;
    *code = -1;
    TRY(driver_check_wire_keys(MODBUS_DRIVER_NAME, section, keys, error));
    return ini_get_int(section, *keys, 0, UINT16_MAX, code, error);
}

static enum status check_descriptor(const struct model *model, struct modbus_manners *manners,
                                    struct error *error)
{
    static const char *const model_keys[] = {
        "wire.function6",   "wire.function16", "wire.even_counts", "wire.ident_register",
        "wire.ident_value", "wire.ident_also", "wire.relatives",   NULL};
    static const char *const no_keys[] = {NULL};
    struct modbus_signature signature;
    long long code;
    if (driver_check_wire_keys(MODBUS_DRIVER_NAME, model->info.source, model_keys, error) ||
        modbus_get_manners(&model->info, manners, error))
        return STATUS_INVALID;
    for (size_t i = 0; i < model->param_count; i++)
        if (driver_check_wire_keys(MODBUS_DRIVER_NAME, model->params[i].source, no_keys, error) ||
            check_count(&model->params[i], model, *manners, error))
            return STATUS_INVALID;
    for (size_t i = 0; i < model->command_count; i++)
        if (get_diagnostic(&model->commands[i], &code, error) ||
            check_count(&model->commands[i].target, model, *manners, error))
            return STATUS_INVALID;
    return modbus_get_signature(&model->info, &signature, error);
}

static enum status open_meter(struct meter *meter, struct error *error)
{
    const struct model *model = meter->model;
    struct modbus_manners manners;
    struct register_map *map = NULL;
    if (check_descriptor(model, &manners, error) || register_map_new(&map, model, error))
        return STATUS_INVALID;
    for (size_t i = 0; i < model->archive_count; i++) {
        if (map_archive(map, model, &model->archives[i], error)) {
            register_map_free(map);
            return STATUS_INVALID;
        }
    }
    if (manners.even_counts)
        register_map_want_pairs(map, model);
    struct modbus_state *state = mem_alloc(1, sizeof *state);
    state->map = map;
    state->single = !manners.function16 ? ALL_BY_FUNCTION_6
                    : manners.function6 ? SINGLE_BY_FUNCTION_6
                                        : SINGLE_BY_FUNCTION_16;
    meter->state = state;
    return STATUS_OK;
}

static void close_meter(struct meter *meter)
{
    struct modbus_state *state = meter->state;
    register_map_free(state->map);
    free(state);
}

/* The length of the longest of the model's names that the text holds; 0 if it holds none. */
static size_t match_length(const struct model_info *info, const char *ident)
{
    if (!info->ident)
        return 0;
    struct arena arena = {0};
    const char **names;
    size_t count = ini_split(&arena, ini_get(info->source, "wire.ident_also", ""), &names);
    size_t longest = strstr(ident, info->ident) ? strlen(info->ident) : 0;
    for (size_t i = 0; i < count; i++)
        if (strlen(names[i]) > longest && strstr(ident, names[i]))
            longest = strlen(names[i]);
    arena_free(&arena);
    return longest;
}

/* A descriptor may know the names of meters that are not to be taken for its own. */
static void name_relative(const struct model_info *info, struct identity *out)
{
    struct arena arena = {0};
    const char **items;
    size_t count = ini_split(&arena, ini_get(info->source, "wire.relatives", ""), &items);
    for (size_t i = 0; i < count; i++) {
        char *title = arena_strdup(&arena, items[i]);
        const char *part = text_trim(str_field(&title, ":"));
        if (title && strstr(out->ident, part))
            text_copy(out->title, sizeof out->title, text_trim(title));
    }
    arena_free(&arena);
}

/* The longest match wins, so that a user's descriptor can single out one of a family. */
static const struct model_info *match_ident(const struct candidates *candidates, const char *ident)
{
    const struct model_info *best = NULL;
    size_t longest = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        const struct model_info *info = candidates->models[i];
        size_t length = match_length(info, ident);
        if (length && info == candidates->named)
            return info;
        if (length > longest) {
            best = info;
            longest = length;
        }
    }
    return best;
}

static void name_by_bytes(struct identity *out, const uint8_t *data, size_t size)
{
    struct strbuf hex = {0};
    text_hex(&hex, data, size < IDENT_HEX_MAX ? size : IDENT_HEX_MAX);
    text_copy(out->ident, sizeof out->ident, size ? strbuf_text(&hex) : _("an empty reply"));
    strbuf_free(&hex);
}

static void name_by_exception(struct identity *out, int function, int exception)
{
    struct strbuf name = {0};
    strbuf_printf(&name, _("exception %d to function %d"), exception, function);
    text_copy(out->ident, sizeof out->ident, strbuf_text(&name));
    strbuf_free(&name);
}

/* The standard puts an id and a run indicator first, and either may be 0. So each run of bytes
 * between zeros is tried, and the first stands for a device that we do not know. */
static void find_name(const struct candidates *candidates, const uint8_t *data, size_t size,
                      struct identity *out)
{
    for (size_t at = 0; at < size && !out->info;) {
        char text[VALUE_TEXT_MAX];
        text_decode(text, sizeof text, data + at, size - at, "CP1251");
        out->info = match_ident(candidates, text_trim(text));
        if (out->info || at == 0)
            text_copy(out->ident, sizeof out->ident, text);
        at += str_length_within(data + at, size - at) + 1;
    }
}

static enum status ask_name(struct link *link, const struct candidates *candidates,
                            struct identity *out, struct error *error)
{
    uint8_t data[LINK_PDU_MAX];
    size_t size = 0;
    int exception = 0;
    enum status status = mb_identify(link, data, &size, &exception, error);
    if (status == STATUS_REFUSED) {
        name_by_exception(out, PDU_IDENTIFY, exception);
        return STATUS_OK;
    }
    if (status != STATUS_OK)
        return status;
    find_name(candidates, data, size, out);
    for (size_t i = 0; i < candidates->count && !out->info; i++)
        name_relative(candidates->models[i], out);
    identity_find_firmware(out);
    out->gave_name = out->ident[0] != '\0';
    if (!out->ident[0])
        name_by_bytes(out, data, size);
    return STATUS_OK;
}

/* A named model with no `ident` and no signature is taken to be whatever answers a read. */
static enum status ask_register(struct link *link, const struct model_info *info,
                                struct modbus_signature signature, struct identity *out,
                                struct error *error)
{
    bool presumed = signature.address < 0;
    int address = presumed ? 0 : signature.address;
    struct modbus_manners manners;
    modbus_get_manners(info, &manners, NULL);
    int step = manners.even_counts ? 2 : 1;
    struct mb_block block = {.table = signature.table,
                             .address = address - address % step,
                             .count = step,
                             .identifies = true};
    long long ref = (long long)block.table * REF_TABLE_STEP + address + 1;
    if (block.address > 0 && !mb_read_is_safe(link, block.table, block.address, block.count)) {
        block.address -= step;
        block.count += step;
    }
    if (info->pause_ms)
        TRY(link_pause(link, info->pause_ms, error));
    enum status status = mb_read(link, &block, error);
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    long long value = pdu_word(block.data + 2 * (address - block.address));
    if (presumed || (status == STATUS_OK && value == signature.value)) {
        out->info = info;
        out->presumed = presumed;
        text_copy(out->ident, sizeof out->ident, info->name);
    } else if (!out->ident[0] && status == STATUS_OK) {
        snprintf(out->ident, sizeof out->ident, "%lld = %lld", ref, value);
    } else if (!out->ident[0]) {
        name_by_exception(out, block.table == TABLE_INPUT ? PDU_READ_INPUT : PDU_READ_HOLDING,
                          block.exception);
    }
    return STATUS_OK;
}

static enum status identify(struct link *link, const struct candidates *candidates,
                            struct identity *out, struct error *error)
{
    enum status status = ask_name(link, candidates, out, error);
    /* A named model's signature is read first, so that its meter gets no request of another's
     * shape. */
    size_t first = 0;
    for (size_t i = 0; i < candidates->count; i++)
        if (ini_find(candidates->models[i]->source, "wire.ident_register") &&
            candidates->models[i] == candidates->named)
            first = i;
    for (size_t i = 0; i < candidates->count && !out->info && !*out->title; i++) {
        if (status != STATUS_OK && status != STATUS_TIMEOUT)
            break;
        const struct model_info *info = candidates->models[(first + i) % candidates->count];
        bool named = info == candidates->named;
        struct modbus_signature signature;
        if (info->ident || modbus_get_signature(info, &signature, NULL) != STATUS_OK)
            continue;
        /* Some devices ignore function 17, but only a named model is worth a second silence. */
        if (!named && (signature.address < 0 || status != STATUS_OK))
            continue;
        enum status asked = ask_register(link, info, signature, out, error);
        if (asked != STATUS_TIMEOUT)
            status = asked;
    }
    return status;
}

static enum status read_items(struct meter *meter, struct read_item *items, size_t count,
                              const struct read_progress *progress, struct error *error)
{
    struct modbus_state *state = meter->state;
    return registers_read(meter, state->map, items, count, progress, error);
}

static enum status write_items(struct meter *meter, struct write_item *items, size_t count,
                               struct error *error)
{
    struct modbus_state *state = meter->state;
    return registers_write(meter, state->map, state->single, items, count, error);
}

static enum status run_command(struct meter *meter, const struct command *command,
                               struct write_item *item, struct error *error)
{
    long long code;
    enum status status = get_diagnostic(command, &code, error);
    if (status != STATUS_OK || code < 0)
        return status == STATUS_OK ? write_items(meter, item, 1, error) : status;
    struct exchange exchange = {
        .request = {PDU_DIAGNOSTICS}, .request_size = 5, .changes_meter = true};
    pdu_put_word(exchange.request + 1, (unsigned)code);
    pdu_put_word(exchange.request + 3, (unsigned)item->stored.number);
    item->status = mb_transact(meter->link, &exchange, error);
    item->sent = exchange.sent;
    return item->status;
}

static const struct driver_writer writer = {.write = write_items, .run = run_command};

const struct driver modbus_driver = {
    .name = MODBUS_DRIVER_NAME,
    .open = open_meter,
    .close = close_meter,
    .identify = identify,
    .read = read_items,
    .writer = &writer,
    .archives = &ring_ops,
};
