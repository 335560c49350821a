#include "model/journal_room.h"

#include <math.h>

#include "model/load/parts.h"
#include "model/names.h"

#define ROOM_MAX 1e9

bool journal_takes_entry(const struct model *model, const struct param *param)
{
    const struct journal_rules *rules = &model->journal_rules;
    return rules->room && param->level == rules->level && !param_list_has(&rules->exempt, param);
}

bool journal_room_left(const struct values *state, size_t *room)
{
    struct value left = values_eval(state, values_model(state)->journal_rules.room);
    *room = left.kind == VALUE_NUMBER ? (size_t)fmin(fmax(left.number, 0), ROOM_MAX) : 0;
    return left.kind == VALUE_NUMBER;
}

enum status load_journal(struct loader *loader, const struct variant *variant)
{
    static const char *const keys[] = {FIRMWARE_KEYS, "room", "level", "exempt", "full_note", NULL};
    struct journal_rules *rules = &loader->model->journal_rules;
    const struct ini_section *section = variant->section;
    if (rules->source)
        return INI_FAIL(loader->error, section, "",
                        _("A firmware has only one [journal] section."));
    if (ini_check_keys(section, keys, loader->error))
        return STATUS_INVALID;
    rules->source = section;
    rules->full_note = ini_get_phrase(loader->arena, section, "full_note");
    rules->level = load_find_level(loader->model, ini_get(section, "level", ""));
    if (rules->level == LEVEL_NONE || !ini_find(section, "room"))
        return INI_FAIL(loader->error, section, "level",
                        _("[journal] needs a \"room\", and a \"level\" from those of [model]."));
    return STATUS_OK;
}

static enum status link_exempt(struct loader *loader, const char *pattern)
{
    struct journal_rules *rules = &loader->model->journal_rules;
    struct param_list *exempt = &rules->exempt;
    struct param_list matches;
    if (!names_match(loader->model, pattern, &matches))
        return names_fail_at(loader->model, pattern, rules->source, "exempt", loader->error);
    for (size_t i = 0; i < matches.count; i++) {
        exempt->items =
            arena_grow(loader->arena, exempt->items, exempt->count, sizeof *exempt->items);
        exempt->items[exempt->count++] = matches.items[i];
    }
    param_list_free(&matches);
    return STATUS_OK;
}

enum status link_journal_room(struct loader *loader)
{
    struct journal_rules *rules = &loader->model->journal_rules;
    const char **patterns = NULL;
    size_t count = 0;
    if (!rules->source)
        return STATUS_OK;
    if (load_get_list(loader->arena, rules->source, "exempt", NULL, &patterns, &count,
                      loader->error))
        return STATUS_INVALID;
    for (size_t i = 0; i < count; i++)
        if (link_exempt(loader, patterns[i]))
            return STATUS_INVALID;
    return names_get_expr(loader->model, loader->arena, rules->source, "room", &rules->room,
                          loader->error);
}
