/* The driver's table, and what it asks of a descriptor. */
#include "driver/vist/vist.h"

#include <stdlib.h>
#include <string.h>

#include "driver/vist/parts.h"
#include "model/codec.h"
#include "model/names.h"

static enum status check_range(const struct ini_section *section, const char *key, long long min,
                               long long max, struct error *error)
{
    long long number = 0;
    return ini_get_int(section, key, min, max, &number, error);
}

static enum status check_written(const struct param *param, struct error *error)
{
    const struct ini_section *section = param->source;
    if (check_range(section, "wire.write", VIST_PASSWORD_LOW + 1, UINT16_MAX, error))
        return STATUS_INVALID;
    bool has_address = vist_place_of(section).write >= 0;
    if (has_address != (param->level != LEVEL_NONE))
        return INI_FAIL(error, section, "level", _("Give both level and wire.write, or neither."));
    if (has_address &&
        (param->format.size != 2 || codec_is_partial(param) || !codec_is_integer(&param->format)))
        return INI_FAIL(error, section, "type", _("Only a whole u16 or s16 can be written."));
    return STATUS_OK;
}

static enum status check_source(const struct param *param, struct error *error)
{
    const struct ini_section *section = param->source;
    if (check_range(section, "wire.file", 0, VIST_FILES - 1, error) ||
        check_range(section, "wire.byte", 0, VIST_HEADER_SIZE - param->format.size, error))
        return STATUS_INVALID;
    struct vist_place place = vist_place_of(section);
    int sources = (param->location.address >= 0) + (param->value != NULL) + (place.file >= 0) +
                  (ini_find(section, "wire.read_back") != NULL);
    if (sources != 1 || (place.file >= 0) != (place.byte >= 0))
        return INI_FAIL(error, section, "",
                        _("%s needs one of: register, value, wire.read_back, or wire.file with "
                          "wire.byte."),
                        param->name);
    return STATUS_OK;
}

static enum status add_input(struct vist_mirror *mirror, const struct param *param,
                             const struct param *input, struct error *error)
{
    if (input->value)
        return STATUS_OK;
    if (input->location.address < 0 || input->scale_now)
        return INI_FAIL(error, param->source, "wire.read_back",
                        _("wire.read_back needs registers with a fixed scale, and %s is not one."),
                        input->name);
    param_list_add(&mirror->inputs, input);
    return STATUS_OK;
}

static enum status load_mirror(struct vist_state *state, const struct model *model,
                               const struct param *param, struct error *error)
{
    struct vist_mirror *mirror = &state->mirrors[param->index];
    enum status status =
        names_get_expr(model, &state->arena, param->source, "wire.read_back", &mirror->expr, error);
    const size_t *slots = NULL;
    size_t count = expr_slots(mirror->expr, &slots);
    for (size_t i = 0; i < count && status == STATUS_OK; i++) {
        const struct param *input = &model->params[slots[i]];
        status = add_input(mirror, param, input, error);
        for (size_t k = 0; k < input->shown_with.count && status == STATUS_OK; k++)
            status = add_input(mirror, param, input->shown_with.items[k], error);
    }
    return status;
}

static enum status check_archive(const struct model *model, const struct archive *archive,
                                 struct error *error)
{
    static const char *const keys[] = {"wire.file", "wire.record_size", NULL};
    const struct ini_section *section = archive->source;
    const struct param *size = NULL;
    if (driver_check_wire_keys(VIST_DRIVER_NAME, section, keys, error) ||
        check_range(section, "wire.file", 0, VIST_FILES - 1, error) ||
        names_get_param(model, section, "wire.record_size", &size, error))
        return STATUS_INVALID;
    if (vist_place_of(section).file < 0 || !size || size->location.address < 0 ||
        size->format.encoding != ENCODING_U8 || archive->size != VIST_LAYOUT_SIZE)
        return INI_FAIL(error, section, "",
                        _("The archive needs wire.file, size = %d, and a u8 register in "
                          "wire.record_size."),
                        VIST_LAYOUT_SIZE);
    return STATUS_OK;
}

static enum status load_descriptor(struct vist_state *state, const struct model *model,
                                   struct error *error)
{
    static const char *const no_keys[] = {NULL};
    static const char *const command_keys[] = {"wire.write", NULL};
    static const char *const param_keys[] = {"wire.write", "wire.read_back", "wire.file",
                                             "wire.byte", NULL};
    bool failed = driver_check_wire_keys(VIST_DRIVER_NAME, model->info.source, no_keys, error);
    for (size_t i = 0; i < model->param_count && !failed; i++) {
        const struct param *param = &model->params[i];
        failed = driver_check_wire_keys(VIST_DRIVER_NAME, param->source, param_keys, error) ||
                 check_source(param, error) || check_written(param, error) ||
                 load_mirror(state, model, param, error);
    }
    for (size_t i = 0; i < model->command_count && !failed; i++) {
        const struct param *target = &model->commands[i].target;
        failed = driver_check_wire_keys(VIST_DRIVER_NAME, target->source, command_keys, error) ||
                 check_written(target, error);
    }
    for (size_t i = 0; i < model->archive_count && !failed; i++)
        failed = check_archive(model, &model->archives[i], error);
    return failed ? STATUS_INVALID : register_map_new(&state->map, model, error);
}

static void close_meter(struct meter *meter)
{
    struct vist_state *state = meter->state;
    for (size_t i = 0; i < meter->model->param_count; i++)
        param_list_free(&state->mirrors[i].inputs);
    register_map_free(state->map);
    arena_free(&state->arena);
    free(state);
}

static enum status open_meter(struct meter *meter, struct error *error)
{
    struct vist_state *state = meter->state = mem_alloc(1, sizeof *state);
    state->mirrors = arena_alloc(&state->arena, meter->model->param_count, sizeof *state->mirrors);
    enum status status = load_descriptor(state, meter->model, error);
    if (status != STATUS_OK)
        close_meter(meter);
    return status;
}

static const struct driver_writer writer = {.write = vist_write};

const struct driver vist_driver = {
    .name = VIST_DRIVER_NAME,
    .open = open_meter,
    .close = close_meter,
    .identify = vist_identify,
    .read = vist_read,
    .writer = &writer,
    .check_password = vist_check_password,
    .archives = &vist_archive_ops,
};
