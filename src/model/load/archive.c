/* [archive] and [field] sections. An archive's fields become the parameters of a small model of its
 * own, so that they get the codec, scales, choices and expressions that parameters have. */
#include <math.h>
#include <string.h>

#include "model/archive.h"
#include "model/codec.h"
#include "model/load/parts.h"
#include "model/names.h"

#define CAPACITY_MAX 10000000
#define DECIMALS_MAX 15

static const char *const archive_keys[] = {
    FIRMWARE_KEYS, "label",       "aliases",   "period",  "capacity", "size",
    "fields",      "end",         "empty",     "corrupt", "reset",    "journal",
    "present",     "stable_size", "in_report", "wire.*",  NULL};
static const char *const field_keys[] = {
    FIRMWARE_KEYS, LOAD_FORMAT_KEYS, "byte",       "value",  "label",    "help",        "unit",
    "scale",       "scale_now",      "decimals",   "flags",  "choices",  "choices_now", "present",
    "valid",       "invalid_note",   "hidden",     "total",  "wraps_at", "min",         "preset",
    "other_if",    "other_label",    "other_unit", "wire.*", "offset",   NULL};
/* The columns that every table of records has of its own. */
static const char *const reserved_names[] = {"start", "end", "status", "note", "since", "series"};

/* A header is [field GROUP:NAME]. */
static const char *field_name(const struct variant *variant)
{
    const char *colon = strchr(variant->name, ':');
    return colon ? colon + 1 : "";
}

static bool is_in_group(const struct variant *variant, const char *group)
{
    size_t length = strlen(group);
    return strcmp(variant->section->kind, "field") == 0 &&
           strncmp(variant->name, group, length) == 0 && variant->name[length] == ':';
}

enum status load_field(struct loader *loader, const struct variant *variant)
{
    const struct ini_section *section = variant->section;
    const char *name = field_name(variant);
    if (!*name)
        return INI_FAIL(loader->error, section, "",
                        _("Name a field with its archive or group, as in [field hourly:time]."));
    for (size_t i = 0; i < COUNT_OF(reserved_names); i++)
        if (strcmp(reserved_names[i], name) == 0)
            return INI_FAIL(loader->error, section, "",
                            _("Every archive has a column \"%s\" already. Rename the field."),
                            name);
    if (!ini_find(section, "byte") == !ini_find(section, "value"))
        return INI_FAIL(loader->error, section, "",
                        _("A field needs either a \"byte\" or a \"value\"."));
    return keys_check_name(section, "", name, "_.", loader->error) ||
                   ini_check_keys(section, field_keys, loader->error)
               ? STATUS_INVALID
               : STATUS_OK;
}

static enum status load_place(struct loader *loader, const struct archive *archive,
                              struct param *param, struct field *field)
{
    const struct ini_section *section = param->source;
    long long offset = -1;
    if (load_format(loader, section, ENCODING_U16, &param->format) ||
        ini_get_int(section, "byte", 0, ARCHIVE_RECORD_MAX, &offset, loader->error))
        return STATUS_INVALID;
    field->offset = (int)offset;
    param->kind = load_kind_of(param->format.encoding);
    if (offset < 0)
        param->format = (struct format){.encoding = ENCODING_DERIVED};
    else if (param->format.size == 0 || (size_t)(offset + param->format.size) > archive->size)
        return INI_FAIL(loader->error, section, "byte",
                        _("The field does not fit the %zu bytes of a record of %s."), archive->size,
                        archive->name);
    return STATUS_OK;
}

static enum status load_total(struct param *param, struct field *field, struct error *error)
{
    bool total = false;
    if (ini_get_bool(param->source, "total", &total, error))
        return STATUS_INVALID;
    if (!total)
        return STATUS_OK;
    if (param->kind != KIND_NUMBER)
        return INI_FAIL(error, param->source, "total", _("Only a plain number can be a total."));
    param->tags |= TAG_TOTAL;
    /* The limits of a 64-bit number are those of its exact digits, where no counter wraps. */
    if (codec_is_integer(&param->format) && param->format.size < 8 &&
        !ini_find(param->source, "scale_now"))
        field->wraps_at = codec_tidy(param->max - param->min + fabs(param->scale));
    return ini_get_number(param->source, "wraps_at", &field->wraps_at, error);
}

static enum status add_field(struct loader *loader, struct archive *archive,
                             const struct variant *variant)
{
    struct model *layout = archive->layout;
    const struct ini_section *section = variant->section;
    struct arena *arena = loader->arena;
    size_t index = layout->param_count++;
    layout->params = arena_grow(arena, layout->params, index, sizeof *layout->params);
    archive->fields = arena_grow(arena, archive->fields, index, sizeof *archive->fields);
    struct param *param = &layout->params[index];
    struct field *field = &archive->fields[index];
    *param = (struct param){
        .index = index,
        .name = field_name(variant),
        .ref = "",
        .label = keys_get_label(arena, section, "label", field_name(variant)),
        .help = ini_get_phrase(arena, section, "help"),
        .unit = ini_get_phrase(arena, section, "unit"),
        .warning = ini_get_phrase(arena, section, "invalid_note"),
        .location.address = -1,
        .scale = 1,
        .level = LEVEL_NONE,
        .source = section,
    };
    long long decimals = -1;
    bool failed = load_place(loader, archive, param, field) || load_param_choices(loader, param) ||
                  load_limits(loader, param) || load_total(param, field, loader->error) ||
                  ini_get_bool(section, "hidden", &field->hidden, loader->error) ||
                  ini_get_int(section, "decimals", 0, DECIMALS_MAX, &decimals, loader->error);
    param->decimals = (int)decimals;
    return failed ? STATUS_INVALID : STATUS_OK;
}

static enum status add_group(struct loader *loader, struct archive *archive, const char *group)
{
    bool known = false;
    for (size_t i = 0; i < loader->model->ini.section_count; i++) {
        const struct variant *variant = &loader->variants[i];
        if (!is_in_group(variant, group))
            continue;
        known = true;
        if (variant->holds && add_field(loader, archive, variant))
            return STATUS_INVALID;
    }
    if (!known)
        return INI_FAIL(loader->error, archive->source, "fields",
                        _("There is no section [field %s:NAME]."), group);
    return STATUS_OK;
}

static enum status load_fields(struct loader *loader, struct archive *archive)
{
    struct model *layout = archive->layout;
    const char **groups = NULL;
    size_t count = 0;
    if (keys_get_list(loader->arena, archive->source, "fields", archive->name, &groups, &count,
                      loader->error))
        return STATUS_INVALID;
    for (size_t i = 0; i < count; i++)
        if (add_group(loader, archive, groups[i]))
            return STATUS_INVALID;
    for (size_t i = 0; i < layout->param_count; i++) {
        struct param *param = &layout->params[i];
        if (model_param(layout, param->name))
            return INI_FAIL(loader->error, param->source, "",
                            _("The archive %s has two fields named %s."), archive->name,
                            param->name);
        strmap_put(&layout->by_name, param->name, param);
    }
    struct loader inner = *loader;
    inner.model = layout;
    return link_params(&inner);
}

static enum status link_journal(struct archive *archive, struct error *error)
{
    bool journal = false;
    if (ini_get_bool(archive->source, "journal", &journal, error))
        return STATUS_INVALID;
    if (!journal)
        return STATUS_OK;
    archive->address = model_param(archive->layout, "address");
    archive->new_value = model_param(archive->layout, "new_raw");
    archive->old_value = model_param(archive->layout, "old_raw");
    if (!archive->address || !archive->new_value)
        return INI_FAIL(error, archive->source, "journal",
                        _("A journal needs the fields \"address\" and \"new_raw\"."));
    return STATUS_OK;
}

static enum status link_fields(struct loader *loader, struct archive *archive)
{
    static const char *const keys[] = {"end", "empty", "corrupt", "reset"};
    const struct expr **exprs[] = {&archive->end, &archive->empty, &archive->corrupt,
                                   &archive->reset};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (names_get_expr(archive->layout, loader->arena, archive->source, keys[i], exprs[i],
                           loader->error))
            return STATUS_INVALID;
    for (size_t i = 0; i < archive->layout->param_count; i++)
        if (names_get_expr(archive->layout, loader->arena, archive->layout->params[i].source,
                           "preset", &archive->fields[i].preset, loader->error))
            return STATUS_INVALID;
    archive->time = model_param(archive->layout, "time");
    if (!archive->time || archive->time->kind != KIND_TIME)
        return INI_FAIL(
            loader->error, archive->source, "",
            _("An archive needs a field \"time\" of the type time32, time_bytes or time_bcd."));
    return link_journal(archive, loader->error);
}

static enum status load_aliases(struct loader *loader, struct archive *archive)
{
    const struct ini_section *section = archive->source;
    if (keys_get_list(loader->arena, section, "aliases", NULL, &archive->aliases,
                      &archive->alias_count, loader->error))
        return STATUS_INVALID;
    for (size_t i = 0; i <= archive->alias_count; i++) {
        const char *name = i ? archive->aliases[i - 1] : archive->name;
        const char *key = i ? "aliases" : "";
        if (keys_check_name(section, key, name, "_.-", loader->error))
            return STATUS_INVALID;
        if (model_archive(loader->model, name) != archive)
            return INI_FAIL(loader->error, section, key, _("Another archive is named \"%s\"."),
                            name);
    }
    return STATUS_OK;
}

static enum status load_shape(struct archive *archive, struct error *error)
{
    const char *periods[PERIOD_MONTH + 2] = {0};
    for (enum period period = PERIOD_NONE; period <= PERIOD_MONTH; period++)
        periods[period] = period_name(period);
    const struct ini_section *section = archive->source;
    int period = PERIOD_NONE;
    long long capacity = 0, size = 0;
    if (ini_get_word(section, "period", periods, &period, error) ||
        ini_get_int(section, "capacity", 1, CAPACITY_MAX, &capacity, error) ||
        ini_get_int(section, "size", 1, ARCHIVE_RECORD_MAX, &size, error))
        return STATUS_INVALID;
    if (!capacity || !size)
        return INI_FAIL(error, section, "", _("An archive needs a \"capacity\" and a \"size\"."));
    if (period != PERIOD_NONE && !ini_find(section, "end"))
        return INI_FAIL(error, section, "period",
                        _("An archive with a period needs an \"end\", such as time + 1."));
    archive->period = (enum period)period;
    archive->in_report = period == PERIOD_HOUR;
    if (archive->in_report && ini_get_bool(section, "in_report", &archive->in_report, error))
        return STATUS_INVALID;
    archive->capacity = (size_t)capacity;
    archive->size = (size_t)size;
    enum status status = ini_get_int(section, "stable_size", 1, size, &size, error);
    archive->stable_size = (size_t)size;
    return status;
}

enum status load_archive(struct loader *loader, const struct variant *variant)
{
    struct model *model = loader->model;
    const struct ini_section *section = variant->section;
    model->archives =
        arena_grow(loader->arena, model->archives, model->archive_count, sizeof *model->archives);
    struct archive *archive = &model->archives[model->archive_count++];
    *archive = (struct archive){
        .name = variant->name,
        .label = keys_get_label(loader->arena, section, "label", variant->name),
        .layout = arena_alloc(loader->arena, 1, sizeof *archive->layout),
        .gate = {.name = variant->name, .source = section},
        .source = section,
    };
    archive->layout->info = model->info;
    archive->layout->info.name = archive->name;
    bool failed = ini_check_keys(section, archive_keys, loader->error) ||
                  load_aliases(loader, archive) || load_shape(archive, loader->error) ||
                  load_fields(loader, archive) || link_fields(loader, archive);
    return failed ? STATUS_INVALID : STATUS_OK;
}

/* An archive that only another firmware has will do. */
static bool is_archive(const struct loader *loader, const char *name)
{
    for (size_t i = 0; i < loader->model->ini.section_count; i++)
        if (strcmp(loader->variants[i].section->kind, "archive") == 0 &&
            strcmp(loader->variants[i].name, name) == 0)
            return true;
    return model_archive(loader->model, name) != NULL;
}

static enum status check_cleared(const struct loader *loader, const struct command *command)
{
    for (size_t i = 0; i < command->clear_count; i++)
        if (!is_archive(loader, command->clears[i]))
            return INI_FAIL(loader->error, command->target.source, "clears",
                            _("There is no section [archive %s]."), command->clears[i]);
    return STATUS_OK;
}

static enum status link_meanings(struct loader *loader, struct archive *archive)
{
    for (size_t i = 0; i < archive->layout->param_count; i++) {
        const struct param *param = &archive->layout->params[i];
        struct field *field = &archive->fields[i];
        const char *name = ini_get(param->source, "other_if", "");
        if (!*name)
            continue;
        field->other_if = model_param(loader->model, name);
        field->other_label = ini_get_phrase(loader->arena, param->source, "other_label");
        field->other_unit = ini_get_phrase(loader->arena, param->source, "other_unit");
        if (!*phrase_text(field->other_unit))
            field->other_unit = param->unit;
        if (!field->other_if || !*phrase_text(field->other_label) || param->choice_list_count)
            return INI_FAIL(loader->error, param->source, "other_if",
                            _("It must name a parameter, and needs an \"other_label\" and a field "
                              "that is a plain number."));
    }
    return STATUS_OK;
}

enum status link_archives(struct loader *loader)
{
    struct model *model = loader->model;
    for (size_t i = 0; i < model->archive_count; i++)
        if (link_target(loader, &model->archives[i].gate) ||
            link_meanings(loader, &model->archives[i]))
            return STATUS_INVALID;
    for (size_t i = 0; model->archive_count > 0 && i < model->command_count; i++)
        if (check_cleared(loader, &model->commands[i]))
            return STATUS_INVALID;
    return STATUS_OK;
}
