/* The [journal] section. */
#include "model/load/parts.h"
#include "model/names.h"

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
    rules->level = model_level(loader->model, ini_get(section, "level", ""));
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
    if (keys_get_list(loader->arena, rules->source, "exempt", NULL, &patterns, &count,
                      loader->error))
        return STATUS_INVALID;
    for (size_t i = 0; i < count; i++)
        if (link_exempt(loader, patterns[i]))
            return STATUS_INVALID;
    return names_get_expr(loader->model, loader->arena, rules->source, "room", &rules->room,
                          loader->error);
}
