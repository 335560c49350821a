/* The driver's table, and what it asks of a descriptor. */
#include <stdlib.h>

#include "driver/vkt7/parts.h"

static enum status get_number(const struct ini_section *section, const char *key, int min, int max,
                              int *out, struct error *error)
{
    long long number = *out;
    enum status status = ini_get_int(section, key, min, max, &number, error);
    *out = (int)number;
    return status;
}

/* The registers of parameters, then those of fields. No other can be named. */
static const char *const register_names[] = {"3FF9", "3FF6", "3FFB", "3FE9", "3ECD", "3F5B", NULL};

static enum status load_place(const struct ini_section *section, struct vkt7_place *out,
                              struct error *error)
{
    static const char *const summaries[] = {"given", "failed", "flagged", "codes", NULL};
    *out = (struct vkt7_place){
        .read = -1, .type = -1, .element = -1, .divisor = -1, .summary = -1, .input = 1};
    if (ini_get_word(section, "wire.read", register_names, &out->read, error) ||
        ini_get_word(section, "wire.summary", summaries, &out->summary, error) ||
        get_number(section, "wire.byte", 0, TEPLOCOM_SERVICE_SIZE - 1, &out->byte, error) ||
        get_number(section, "wire.type", 0, VKT7_PROPERTIES, &out->type, error) ||
        get_number(section, "wire.element", 0, VKT7_ELEMENTS - 1, &out->element, error) ||
        get_number(section, "wire.part", 0, VKT7_DURATIONS - 1, &out->part, error) ||
        get_number(section, "wire.divisor", 0, VKT7_ELEMENTS - 1, &out->divisor, error) ||
        get_number(section, "wire.input", 1, VKT7_INPUTS, &out->input, error))
        return STATUS_INVALID;
    out->input--;
    if (out->read >= 0)
        out->read = (int)strtoull(register_names[out->read], NULL, 16);
    return STATUS_OK;
}

struct vkt7_place vkt7_place_of(const struct ini_section *section)
{
    struct vkt7_place place;
    load_place(section, &place, NULL);
    return place;
}

static bool is_scheme(int address)
{
    return address == TEPLOCOM_SCHEME_1 || address == TEPLOCOM_SCHEME_2;
}

static enum status check_element(const struct param *param, const struct vkt7_place *place,
                                 int type, struct error *error)
{
    if (place->element >= 0 && !(vkt7_element(place->element).types >> type & 1))
        return INI_FAIL(error, param->source, "wire.element",
                        _("Values of type %d have no element %d."), type, place->element);
    return STATUS_OK;
}

static enum status check_param(const struct param *param, struct error *error)
{
    static const char *const keys[] = {"wire.read",    "wire.byte",  "wire.type", "wire.element",
                                       "wire.summary", "wire.input", NULL};
    struct vkt7_place place;
    if (driver_check_wire_keys(VKT7_DRIVER_NAME, param->source, keys, error) ||
        load_place(param->source, &place, error))
        return STATUS_INVALID;
    bool selected = place.element >= 0 || place.summary >= 0;
    int sources = (param->value != NULL) + (place.read >= 0 && !is_scheme(place.read)) +
                  (place.element >= 0) + (place.summary >= 0 && place.type != VKT7_PROPERTIES);
    if (sources != 1 || (selected ? place.type < VKT7_CURRENT : place.type >= 0) ||
        (selected && place.read >= 0) || param->location.address >= 0 ||
        param->level != LEVEL_NONE || param->scale_now)
        return INI_FAIL(error, param->source, "",
                        _("%s needs one of: value, wire.read, or a wire.type from 4 with "
                          "wire.element or wire.summary. It can have no register, level or "
                          "scale_now."),
                        param->name);
    return check_element(param, &place, place.type, error);
}

static enum status check_field(const struct archive *archive, const struct param *field, int type,
                               struct error *error)
{
    static const char *const keys[] = {"wire.read",    "wire.element", "wire.part", "wire.divisor",
                                       "wire.summary", "wire.input",   NULL};
    struct vkt7_place place;
    if (driver_check_wire_keys(VKT7_DRIVER_NAME, field->source, keys, error) ||
        load_place(field->source, &place, error))
        return STATUS_INVALID;
    int sources = (field->value || field == archive->time) + (place.read >= 0) +
                  (place.element >= 0) + (place.summary >= 0) + (place.divisor >= 0);
    if (sources != 1 || (place.read >= 0 && !is_scheme(place.read)) ||
        (place.summary == VKT7_CODES && field->format.size < 2))
        return INI_FAIL(error, field->source, "",
                        _("%s needs one of: value, wire.element, wire.divisor, wire.summary, or a "
                          "scheme's wire.read."),
                        field->name);
    return check_element(field, &place, type, error);
}

static enum status check_archive(const struct archive *archive, struct error *error)
{
    static const char *const keys[] = {"wire.type", NULL};
    static const enum period periods[] = {PERIOD_HOUR, PERIOD_DAY, PERIOD_MONTH, PERIOD_MONTH};
    struct vkt7_place place;
    if (driver_check_wire_keys(VKT7_DRIVER_NAME, archive->source, keys, error) ||
        load_place(archive->source, &place, error))
        return STATUS_INVALID;
    if (place.type < 0 || place.type >= VKT7_CURRENT || archive->period != periods[place.type])
        return INI_FAIL(error, archive->source, "wire.type",
                        _("The archive needs a wire.type that suits its period: 0 for hours, 1 for "
                          "days, 2 or 3 for months."));
    for (size_t i = 0; i < archive->layout->param_count; i++)
        if (check_field(archive, &archive->layout->params[i], place.type, error))
            return STATUS_INVALID;
    return STATUS_OK;
}

static enum status open_meter(struct meter *meter, struct error *error)
{
    static const char *const no_keys[] = {NULL};
    const struct model *model = meter->model;
    if (driver_check_wire_keys(VKT7_DRIVER_NAME, model->info.source, no_keys, error))
        return STATUS_INVALID;
    if (model->command_count > 0)
        return INI_FAIL(error, model->commands[0].target.source, "",
                        _("This model has nothing that can be written."));
    for (size_t i = 0; i < model->param_count; i++)
        if (check_param(&model->params[i], error))
            return STATUS_INVALID;
    for (size_t i = 0; i < model->archive_count; i++)
        if (check_archive(&model->archives[i], error))
            return STATUS_INVALID;
    meter->state = mem_alloc(1, sizeof(struct vkt7_state));
    return STATUS_OK;
}

static void close_meter(struct meter *meter)
{
    free(meter->state);
}

const struct driver vkt7_driver = {
    .name = VKT7_DRIVER_NAME,
    .open = open_meter,
    .close = close_meter,
    .identify = vkt7_identify,
    .read = vkt7_read,
    .archives = &vkt7_archive_ops,
};
