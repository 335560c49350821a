/* [param] sections, but for their expressions, which wait until every name is known. */

#include "model/load/parts.h"

#define DECIMALS_MAX 15

static const char *const param_keys[] = {
    LOAD_TARGET_KEYS, "value",    "unit",         "scale",   "scale_now", "decimals", "role",
    "choices",        "flags",    "choices_now",  "min",     "max",       "min_now",  "max_now",
    "range_note",     "require",  "require_note", "present", "valid",     "affects",  "link_role",
    "link_value",     "unit_now", "fitted",       "offset",  NULL};

/* In the order of the bits of enum param_tag. */
static const char *const tag_names[] = {
    "total",  "identity", "calibration", "link",     "live_output", "clock",    "volatile",
    "expert", "secret",   "alarm",       "checksum", "reply_delay", "cosmetic", NULL};

static enum status load_tags(struct loader *loader, struct param *param)
{
    const char **names = NULL;
    size_t count = 0;
    if (keys_get_list(loader->arena, param->source, "tags", NULL, &names, &count, loader->error))
        return STATUS_INVALID;
    for (size_t i = 0; i < count; i++) {
        /* Each item is read as if it were the whole value, to get the usual message. */
        struct ini_entry item = {"tags", names[i], ini_find(param->source, "tags")->line};
        struct ini_section own = *param->source;
        own.entries = &item;
        own.entry_count = 1;
        int bit = 0;
        if (ini_get_word(&own, "tags", tag_names, &bit, loader->error))
            return STATUS_INVALID;
        param->tags |= 1U << bit;
    }
    return STATUS_OK;
}

static enum status load_access(struct loader *loader, struct param *param)
{
    const struct ini_section *section = param->source;
    const char *name = ini_get(section, "level", NULL);
    param->level = name ? model_level(loader->model, name) : LEVEL_NONE;
    if (name && param->level == LEVEL_NONE)
        return INI_FAIL(loader->error, section, "level",
                        _("\"%s\" is not among the \"levels\" of [model]."), name);
    if (!name && ini_find(section, "level_now"))
        return INI_FAIL(loader->error, section, "level_now",
                        _("\"level_now\" needs a \"level\": the lowest that may ever write it."));
    return STATUS_OK;
}

enum status load_target(struct loader *loader, const struct variant *variant, struct param *param)
{
    const struct ini_section *section = variant->section;
    struct arena *arena = loader->arena;
    *param = (struct param){
        .name = variant->name,
        .label = keys_get_label(arena, section, "label", variant->name),
        .help = ini_get_phrase(arena, section, "help"),
        .unit = ini_get_phrase(arena, section, "unit"),
        .range_note = ini_get_phrase(arena, section, "range_note"),
        .require_note = ini_get_phrase(arena, section, "require_note"),
        .warning = ini_get_phrase(arena, section, "warning"),
        .scale = 1,
        .decimals = -1,
        .source = section,
    };
    if (load_storage(loader, param) || load_access(loader, param) || load_tags(loader, param) ||
        load_param_choices(loader, param))
        return STATUS_INVALID;
    return load_limits(loader, param);
}

static bool is_setting_by_default(const struct param *param)
{
    enum table table = param->location.table;
    return param->level != LEVEL_NONE ||
           (param->location.address >= 0 && (table == TABLE_COIL || table == TABLE_HOLDING));
}

static enum status load_roles(struct param *param, struct error *error)
{
    static const char *const roles[] = {"reading", "setting", NULL};
    static const char *const link_roles[] = {"address",   "baud",      "framing", "parity",
                                             "data_bits", "stop_bits", "format",  NULL};
    int setting = is_setting_by_default(param);
    int link_role = -1;
    if (ini_get_word(param->source, "role", roles, &setting, error) ||
        ini_get_word(param->source, "link_role", link_roles, &link_role, error))
        return STATUS_INVALID;
    param->setting = setting;
    param->link_role = (enum link_role)(LINK_ROLE_ADDRESS + link_role);
    if (param->link_role != LINK_ROLE_NONE)
        param->tags |= TAG_LINK;
    else if (ini_find(param->source, "link_value"))
        return INI_FAIL(error, param->source, "link_value",
                        _("\"link_value\" needs a \"link_role\"."));
    return STATUS_OK;
}

enum status load_param(struct loader *loader, const struct variant *variant)
{
    struct model *model = loader->model;
    const struct ini_section *section = variant->section;
    struct error *error = loader->error;
    if (model_level(model, variant->name) != LEVEL_NONE)
        return INI_FAIL(error, section, "", _("\"%s\" is already the name of a level."),
                        variant->name);
    model->params =
        arena_grow(loader->arena, model->params, model->param_count, sizeof *model->params);
    struct param *param = &model->params[model->param_count];
    long long decimals = -1;
    if (keys_check_name(section, "", variant->name, "_.", error) ||
        ini_check_keys(section, param_keys, error) || load_target(loader, variant, param) ||
        load_roles(param, error) ||
        ini_get_int(section, "decimals", 0, DECIMALS_MAX, &decimals, error))
        return STATUS_INVALID;
    param->decimals = (int)decimals;
    param->index = model->param_count++;
    return STATUS_OK;
}
