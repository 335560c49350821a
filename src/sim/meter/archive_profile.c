/* The [past] and [archive] sections of a simulator's profile. */
#include <string.h>

#include "model/names.h"
#include "model/param.h"
#include "sim/meter/archive_parts.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"

#define COUNT_MAX 100000000
#define INTERVAL_MAX_S 86400

static bool bind_name(void *context, const char *name, struct expr_binding *out)
{
    static const char *const names[RECORD_BUILDING] = {"time",      "hours",   "number", "slot",
                                                       "empty",     "corrupt", "fault",  "reset",
                                                       "clock_set", "still"};
    const struct model *model = context;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        out->slot = model->param_count + i;
        if (strcmp(names[i], name) == 0)
            return true;
    }
    size_t number;
    if (building_find_name(name, &number)) {
        out->slot = model->param_count + RECORD_BUILDING + number;
        return true;
    }
    long long channel;
    if (strncmp(name, "noise", 5) == 0 &&
        number_parse_int(name + 5, 1, SIM_NOISE_COUNT, &channel)) {
        out->slot = model->param_count + RECORD_NOISE + (size_t)channel - 1;
        return true;
    }
    struct expr_names params = model_names(model);
    return params.bind(params.context, name, out);
}

static enum status add_rule(struct sim_meter *meter, struct shelf *shelf,
                            const struct ini_entry *entry, struct error *error)
{
    const struct param *field = model_param(shelf->archive->layout, entry->key);
    if (!field || field->value)
        return FAIL(error, STATUS_INVALID, _("The archive %s has no stored field \"%s\"."),
                    shelf->archive->name, entry->key);
    struct expr_names names = {bind_name, meter->profile.model};
    return expr_parse(&meter->profile.ini.arena, entry->value, &names, &shelf->rules[field->index],
                      error);
}

static enum status add_change(struct sim_meter *meter, struct shelf *shelf, const char *text,
                              struct error *error)
{
    struct arena *arena = &meter->profile.ini.arena;
    char *old_text = arena_strdup(arena, text);
    const struct param *param = model_param(meter->model, text_trim(str_field(&old_text, ":")));
    if (!old_text || !param || !journal_covers(param, param->location.address))
        return FAIL(error, STATUS_INVALID,
                    _("Write a change as NAME: OLD VALUE, with the name of a holding register."));
    struct value old;
    TRY(param_parse(param, meter->values, text_trim(old_text), &old, error));
    uint32_t contents = journal_contents(meter->values, param->location.address);
    shelf->changes = arena_grow(arena, shelf->changes, shelf->change_count, sizeof *shelf->changes);
    struct journal_entry *change = &shelf->changes[shelf->change_count++];
    *change = (struct journal_entry){param->location.address, contents, contents};
    old = values_to_stored(meter->values, param, &old);
    journal_encode(param, &old, &change->old_contents);
    return STATUS_OK;
}

static enum status load_level(const struct model *model, struct shelf *shelf,
                              const struct ini_section *section, struct error *error)
{
    const char *name = ini_get(section, "level", NULL);
    for (size_t i = 0; name && i < model->level_count; i++) {
        shelf->level = (int)i;
        if (text_same(model->levels[i].name, name))
            return STATUS_OK;
    }
    return name ? INI_FAIL(error, section, "level", _("The model has no level \"%s\"."), name)
                : STATUS_OK;
}

static enum status load_keys(struct sim_meter *meter, struct shelf *shelf,
                             const struct ini_section *section, struct error *error)
{
    const struct model *model = meter->model;
    bool failed =
        ini_get_int(section, "count", 0, COUNT_MAX, &shelf->count, error) ||
        ini_get_int(section, "interval_s", 1, INTERVAL_MAX_S, &shelf->interval_s, error) ||
        ini_get_bool(section, "wraps", &shelf->wraps, error) ||
        names_get_expr(model, &meter->profile.ini.arena, section, "offset_s", &shelf->offset_s,
                       error) ||
        (ini_find(section, "last_time") &&
         names_get_param(model, section, "last_time", &shelf->last_time, error)) ||
        load_level(model, shelf, section, error);
    return failed ? STATUS_INVALID : STATUS_OK;
}

static bool is_own_key(const char *key)
{
    static const char *const keys[] = {"variant",  "count", "interval_s", "wraps",
                                       "offset_s", "level", "last_time",  FIRMWARE_KEYS};
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (strcmp(keys[i], key) == 0)
            return true;
    return false;
}

static enum status load_shelf(struct sim_meter *meter, struct shelf *shelf,
                              const struct ini_section *section, struct error *error)
{
    for (size_t i = 0; i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        if (is_own_key(entry->key))
            continue;
        if (strcmp(entry->key, "change") == 0 ? add_change(meter, shelf, entry->value, error)
                                              : add_rule(meter, shelf, entry, error)) {
            ini_locate_line(error, section, entry->line);
            return STATUS_INVALID;
        }
    }
    return load_keys(meter, shelf, section, error);
}

static enum status load_section(struct sim_meter *meter, const struct ini_section *section,
                                struct error *error)
{
    const char **names;
    size_t count = ini_split(&meter->profile.ini.arena, section->name, &names);
    for (size_t i = 0; i < count; i++) {
        const struct archive *archive;
        if (model_find_archive(meter->model, names[i], &archive, error)) {
            ini_locate(error, section, "");
            return STATUS_INVALID;
        }
        if (load_shelf(meter, shelf_of(meter, archive), section, error))
            return STATUS_INVALID;
    }
    return STATUS_OK;
}

static enum status load_past(struct sim_meter *meter, const struct ini_section *section,
                             struct error *error)
{
    struct expr_names names = {bind_name, meter->profile.model};
    for (size_t i = 0; i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        if (strcmp(entry->key, "variant") == 0)
            continue;
        const struct param *param = model_param(meter->model, entry->key);
        if (!param)
            return INI_FAIL(error, section, entry->key, _("The model has no parameter %s."),
                            entry->key);
        if (expr_parse(&meter->profile.ini.arena, entry->value, &names,
                       &meter->archives->past[param->index], error)) {
            ini_locate_line(error, section, entry->line);
            return STATUS_INVALID;
        }
    }
    return STATUS_OK;
}

enum status shelves_load(struct sim_meter *meter, struct error *error)
{
    struct ini *ini = &meter->profile.ini;
    meter->archives->past =
        arena_alloc(&ini->arena, meter->model->param_count, sizeof *meter->archives->past);
    for (size_t i = 0; i < meter->model->archive_count; i++) {
        const struct archive *archive = &meter->model->archives[i];
        struct shelf *shelf = shelf_of(meter, archive);
        *shelf = (struct shelf){.archive = archive, .wraps = true, .level = LEVEL_NONE};
        shelf->rules = arena_alloc(&ini->arena, archive->layout->param_count, sizeof *shelf->rules);
    }
    for (size_t i = 0; i < ini->section_count; i++) {
        const struct ini_section *section = &ini->sections[i];
        bool past = strcmp(section->kind, "past") == 0;
        if ((past || strcmp(section->kind, "archive") == 0) &&
            sim_profile_holds(&meter->profile, section) &&
            (past ? load_past : load_section)(meter, section, error))
            return STATUS_INVALID;
    }
    return STATUS_OK;
}
