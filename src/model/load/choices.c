/* [choices] sections, and the parameters' use of them. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "model/load/parts.h"
#include "util/number.h"

struct coded_entry {
    long long code;
    const char *stem; /* the key without .ru or .en */
    const struct ini_entry *entry;
};

static int compare_codes(const void *left, const void *right)
{
    const struct coded_entry *a = left, *b = right;
    if (a->code != b->code)
        return a->code < b->code ? -1 : 1;
    return (a->entry > b->entry) - (a->entry < b->entry);
}

static enum status collect_codes(struct loader *loader, const struct ini_section *section,
                                 struct coded_entry *coded, size_t *count)
{
    for (size_t i = 0; i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        if (strcmp(entry->key, "since") == 0 || strcmp(entry->key, "before") == 0)
            continue;
        char *stem = arena_strdup(loader->arena, entry->key);
        stem[strcspn(stem, ".")] = '\0';
        struct coded_entry *item = &coded[(*count)++];
        *item = (struct coded_entry){.stem = stem, .entry = entry};
        if (!number_parse_int(stem, LLONG_MIN, LLONG_MAX, &item->code))
            return INI_FAIL(loader->error, section, entry->key,
                            _("\"%s\" is not a code. The keys of [choices] are whole numbers."),
                            entry->key);
    }
    if (*count == 0)
        return INI_FAIL(loader->error, section, "",
                        _("The list is empty. Add lines such as \"0 = Off\"."));
    qsort(coded, *count, sizeof *coded, compare_codes);
    return STATUS_OK;
}

/* Reads one code's keys as a section of their own, so that a long list is never searched. */
static enum status load_choice(struct loader *loader, const struct ini_section *section,
                               const struct coded_entry *run, size_t length, struct choice *out)
{
    struct ini_entry entries[] = {*run[0].entry, *run[length - 1].entry};
    struct ini_section own = *section;
    own.entries = &entries[1];
    own.entry_count = 1;
    bool is_pair = length == 2 && strcmp(run[0].stem, run[1].stem) == 0 &&
                   strchr(entries[0].key, '.') && strchr(entries[1].key, '.');
    if (length > 1 && !is_pair)
        return INI_FAIL(loader->error, &own, entries[1].key, _("The code %lld is given twice."),
                        run->code);
    own.entries = entries;
    own.entry_count = length;
    *out = (struct choice){run->code, ini_get_phrase(loader->arena, &own, run->stem)};
    if (ini_check_keys(&own, (const char *const[]){run->stem, NULL}, loader->error))
        return STATUS_INVALID;
    if (!*out->label.en && !*out->label.ru)
        return INI_FAIL(loader->error, &own, entries[0].key, _("The code %lld has no label."),
                        run->code);
    return STATUS_OK;
}

enum status load_choices(struct loader *loader, const struct variant *variant)
{
    const struct ini_section *section = variant->section;
    struct coded_entry *coded = mem_alloc(section->entry_count + 1, sizeof *coded);
    struct choice *items = arena_alloc(loader->arena, section->entry_count, sizeof *items);
    struct choice_list *list = arena_alloc(loader->arena, 1, sizeof *list);
    list->items = items;
    size_t count = 0;
    enum status status = collect_codes(loader, section, coded, &count);
    for (size_t first = 0, end = 0; first < count && status == STATUS_OK; first = end) {
        while (end < count && coded[end].code == coded[first].code)
            end++;
        status = load_choice(loader, section, &coded[first], end - first, &items[list->count++]);
    }
    free(coded);
    strmap_put(&loader->choice_sets, variant->name, list);
    return status;
}

static enum status check_use(const struct param *param, const char *key, struct error *error)
{
    const struct ini_section *section = param->source;
    if (ini_find(section, "choices") && ini_find(section, "flags"))
        return INI_FAIL(error, section, key, _("Give \"choices\" or \"flags\", not both."));
    if (param->choice_list_count > 0 && param->kind != KIND_NUMBER)
        return INI_FAIL(error, section, key, _("A text or a time takes no \"%s\"."), key);
    if ((param->choice_list_count > 1) != (ini_find(section, "choices_now") != NULL))
        return INI_FAIL(error, section, param->choice_list_count > 1 ? key : "choices_now",
                        _("Several lists need \"choices_now\" to pick one, and \"choices_now\" "
                          "needs several lists."));
    return STATUS_OK;
}

enum status load_param_choices(struct loader *loader, struct param *param)
{
    bool is_flags = ini_find(param->source, "flags") != NULL;
    const char *key = is_flags ? "flags" : "choices";
    const char **names = NULL;
    if (keys_get_list(loader->arena, param->source, key, NULL, &names, &param->choice_list_count,
                      loader->error) ||
        check_use(param, key, loader->error))
        return STATUS_INVALID;
    if (param->choice_list_count == 0)
        return STATUS_OK;
    struct choice_list *lists = arena_alloc(loader->arena, param->choice_list_count, sizeof *lists);
    for (size_t i = 0; i < param->choice_list_count; i++) {
        const struct choice_list *list = strmap_get(&loader->choice_sets, names[i]);
        if (!list)
            return INI_FAIL(loader->error, param->source, key,
                            _("There is no section [choices %s]."), names[i]);
        lists[i] = *list;
    }
    param->choice_lists = lists;
    param->kind = is_flags ? KIND_FLAGS : KIND_CHOICE;
    return STATUS_OK;
}
