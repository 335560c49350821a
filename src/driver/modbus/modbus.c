#include "driver/modbus/modbus.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "driver/registers/registers.h"
#include "link/frame/pdu.h"
#include "os/charset.h"
#include "util/str.h"
#include "util/text.h"

#define REF_TABLE_STEP 100000
#define IDENT_HEX_MAX 16

struct modbus_state {
    struct register_map *map;
    enum single_write single;
};

enum status modbus_get_signature(const struct model_info *info, struct modbus_signature *out,
                                 struct error *error)
{
    long long ref = 0;
    *out = (struct modbus_signature){TABLE_HOLDING, .address = -1, .value = -1};
    enum status status =
        ini_get_int(info->source, "wire.ident_register", 300001, 465536, &ref, error);
    if (status == STATUS_OK)
        status = ini_get_int(info->source, "wire.ident_value", 0, UINT16_MAX, &out->value, error);
    if (status != STATUS_OK)
        return status;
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

static enum status check_archive(const struct model *model, const struct archive *archive,
                                 struct error *error)
{
    static const char *const keys[] = {"wire.index",   "wire.newest",   "wire.first",
                                       "wire.by_time", "wire.counters", NULL};
    struct function65_wire wire;
    enum status status = driver_check_wire_keys(MODBUS_DRIVER_NAME, archive->source, keys, error);
    return status == STATUS_OK ? function65_get_wire(model, archive, &wire, error) : status;
}

/* -1 for a command that is a plain write. */
static enum status get_diagnostic(const struct command *command, long long *code,
                                  struct error *error)
{
    static const char *const keys[] = {"wire.diagnostic", NULL};
    const struct ini_section *section = command->target.source;
    *code = -1;
    enum status status = driver_check_wire_keys(MODBUS_DRIVER_NAME, section, keys, error);
    return status == STATUS_OK ? ini_get_int(section, *keys, 0, UINT16_MAX, code, error) : status;
}

static enum status check_descriptor(const struct model *model, struct error *error)
{
    static const char *const model_keys[] = {"wire.function6",   "wire.ident_register",
                                             "wire.ident_value", "wire.ident_also",
                                             "wire.relatives",   NULL};
    static const char *const no_keys[] = {NULL};
    struct modbus_signature signature;
    enum status status =
        driver_check_wire_keys(MODBUS_DRIVER_NAME, model->info.source, model_keys, error);
    for (size_t i = 0; i < model->param_count && status == STATUS_OK; i++)
        status =
            driver_check_wire_keys(MODBUS_DRIVER_NAME, model->params[i].source, no_keys, error);
    long long code;
    for (size_t i = 0; i < model->command_count && status == STATUS_OK; i++)
        status = get_diagnostic(&model->commands[i], &code, error);
    for (size_t i = 0; i < model->archive_count && status == STATUS_OK; i++)
        status = check_archive(model, &model->archives[i], error);
    return status == STATUS_OK ? modbus_get_signature(&model->info, &signature, error) : status;
}

static enum status open_meter(struct meter *meter, struct error *error)
{
    bool function6 = true;
    struct register_map *map = NULL;
    enum status status = check_descriptor(meter->model, error);
    if (status != STATUS_OK)
        return status;
    status = ini_get_bool(meter->model->info.source, "wire.function6", &function6, error);
    if (status != STATUS_OK)
        return status;
    status = register_map_new(&map, meter->model, error);
    if (status != STATUS_OK)
        return status;
    struct modbus_state *state = mem_alloc(1, sizeof *state);
    state->map = map;
    state->single = function6 ? SINGLE_BY_FUNCTION_6 : SINGLE_BY_FUNCTION_16;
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
    struct mb_block block = {.table = signature.table,
                             .address = presumed ? 0 : signature.address,
                             .count = 1,
                             .identifies = true};
    long long ref = (long long)block.table * REF_TABLE_STEP + block.address + 1;
    if (block.address > 0 && !mb_read_is_safe(link, block.table, block.address, block.count)) {
        block.address--;
        block.count++;
    }
    enum status status = mb_read(link, &block, error);
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    long long value = pdu_word(block.data + 2 * (block.count - 1));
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
    for (size_t i = 0; i < candidates->count && !out->info && !*out->title; i++) {
        if (status != STATUS_OK && status != STATUS_TIMEOUT)
            break;
        const struct model_info *info = candidates->models[i];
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
    .archives = &function65_ops,
};
