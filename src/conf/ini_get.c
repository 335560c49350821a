/* The part of conf/ini.h that reads typed values from loaded sections. */
#include "conf/ini.h"

#include <string.h>

#include "util/number.h"
#include "util/strbuf.h"
#include "util/strmap.h"
#include "util/text.h"

const struct ini_section *ini_section(const struct ini *ini, const char *kind, const char *name)
{
    for (size_t i = 0; i < ini->section_count; i++) {
        const struct ini_section *section = &ini->sections[i];
        if (strcmp(section->kind, kind) == 0 && (!name || text_same(section->name, name)))
            return section;
    }
    return NULL;
}

const struct ini_entry *ini_find(const struct ini_section *section, const char *key)
{
    for (size_t i = 0; section && key && i < section->entry_count; i++)
        if (*section->entries[i].key == *key && strcmp(section->entries[i].key, key) == 0)
            return &section->entries[i];
    return NULL;
}

const char *ini_get(const struct ini_section *section, const char *key, const char *fallback)
{
    const struct ini_entry *entry = ini_find(section, key);
    return entry ? entry->value : fallback;
}

void ini_locate_line(struct error *error, const struct ini_section *section, int line)
{
    if (error)
        error_format(error, "%s:%d: %s", section->path, line, error->message);
}

void ini_locate(struct error *error, const struct ini_section *section, const char *key)
{
    const struct ini_entry *entry = ini_find(section, key);
    ini_locate_line(error, section, entry ? entry->line : section->line);
}

enum status ini_get_int(const struct ini_section *section, const char *key, long long min,
                        long long max, long long *out, struct error *error)
{
    const char *text = ini_get(section, key, NULL);
    if (!text || number_parse_int(text, min, max, out))
        return STATUS_OK;
    return INI_FAIL(error, section, key,
                    _("%s must be a whole number from %lld to %lld, not \"%s\""), key, min, max,
                    text);
}

enum status ini_get_number(const struct ini_section *section, const char *key, double *out,
                           struct error *error)
{
    const char *text = ini_get(section, key, NULL);
    if (!text || number_parse(text, out))
        return STATUS_OK;
    return INI_FAIL(error, section, key, _("%s must be a number, not \"%s\""), key, text);
}

enum status ini_get_bool(const struct ini_section *section, const char *key, bool *out,
                         struct error *error)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on",
                                        "0",  "1",   "нет",   "да",   NULL};
    int index = *out;
    enum status status = ini_get_word(section, key, words, &index, error);
    *out = index % 2;
    return status;
}

enum status ini_get_word(const struct ini_section *section, const char *key,
                         const char *const *words, int *out, struct error *error)
{
    const char *text = ini_get(section, key, NULL);
    if (!text)
        return STATUS_OK;
    for (int i = 0; words[i]; i++) {
        if (text_same(words[i], text)) {
            *out = i;
            return STATUS_OK;
        }
    }
    struct strbuf list = {0};
    for (int i = 0; words[i]; i++)
        if (*words[i])
            strbuf_join(&list, ", ", words[i]);
    enum status status = INI_FAIL(error, section, key, _("%s cannot be \"%s\"; use one of: %s"),
                                  key, text, strbuf_text(&list));
    strbuf_free(&list);
    return status;
}

/* A copy of one part of a value, with no spaces or double quotes around it. */
static char *copy_part(struct arena *arena, const char *start, const char *end)
{
    char *part = text_trim(arena_strndup(arena, start, (size_t)(end - start)));
    char *closing = *part == '"' ? strchr(part + 1, '"') : NULL;
    if (!closing || closing[1])
        return part;
    *closing = '\0';
    return part + 1;
}

struct phrase ini_parse_phrase(struct arena *arena, const char *text)
{
    const char *bar = text + strcspn(text, "|");
    char *ru = copy_part(arena, text, bar);
    return (struct phrase){.ru = ru,
                           .en = *bar ? copy_part(arena, bar + 1, strchr(bar, '\0')) : ru};
}

/* The length of "label" in "label.ru", or of the whole key if it names no language. */
static size_t stem_length(const char *key)
{
    size_t length = strlen(key);
    const char *end = key + (length > 3 ? length - 3 : length);
    return strcmp(end, ".ru") == 0 || strcmp(end, ".en") == 0 ? length - 3 : length;
}

struct phrase ini_get_phrase(struct arena *arena, const struct ini_section *section,
                             const char *key)
{
    struct phrase phrase = {0};
    size_t length = strlen(key);
    for (size_t i = 0; section && i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        if (strncmp(entry->key, key, length) != 0)
            continue;
        if (strcmp(entry->key + length, ".ru") == 0)
            phrase.ru = entry->value;
        else if (strcmp(entry->key + length, ".en") == 0)
            phrase.en = entry->value;
    }
    const char *both = ini_get(section, key, NULL);
    struct phrase rest = {phrase.ru ? phrase.ru : "", phrase.en ? phrase.en : ""};
    if (both)
        rest = ini_parse_phrase(arena, both);
    return (struct phrase){phrase.en ? phrase.en : rest.en, phrase.ru ? phrase.ru : rest.ru};
}

size_t ini_split(struct arena *arena, const char *list, const char ***items)
{
    size_t count = 0;
    *items = NULL;
    while (*list) {
        const char *end = list;
        bool quoted = false;
        for (int depth = 0; *end && (*end != ',' || depth > 0 || quoted); end++) {
            quoted ^= *end == '\'';
            depth += quoted ? 0 : (*end == '(' || *end == '{') - (*end == ')' || *end == '}');
        }
        *items = arena_grow(arena, *items, count, sizeof **items);
        (*items)[count++] = copy_part(arena, list, end);
        list = *end ? end + 1 : end;
    }
    return count;
}

static bool key_matches(const char *key, const char *pattern)
{
    if (*key != *pattern && *pattern != '*')
        return false;
    size_t length = strlen(pattern);
    if (length && pattern[length - 1] == '*')
        return strncmp(key, pattern, length - 1) == 0;
    return strncmp(key, pattern, length) == 0 && (!key[length] || stem_length(key) == length);
}

static enum status check_known(const char *key, const char *const *known, struct error *error)
{
    for (size_t i = 0; known[i]; i++)
        if (key_matches(key, known[i]))
            return STATUS_OK;
    const char *nearest = "";
    for (size_t i = 0; known[i]; i++)
        if (!i || text_distance(key, known[i]) < text_distance(key, nearest))
            nearest = known[i];
    return FAIL(error, STATUS_INVALID, _("unknown key \"%s\"; the nearest known one is \"%s\""),
                key, nearest);
}

enum status ini_check_keys(const struct ini_section *section, const char *const *known,
                           struct error *error)
{
    struct strmap seen = {0};
    enum status status = STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < section->entry_count; i++) {
        struct ini_entry *entry = &section->entries[i];
        const struct ini_entry *first = strmap_get(&seen, entry->key);
        status = check_known(entry->key, known, error);
        if (status == STATUS_OK && first && strcmp(first->value, entry->value) != 0)
            status = FAIL(error, STATUS_INVALID, _("%s is already given on line %d; keep one"),
                          entry->key, first->line);
        if (status != STATUS_OK)
            ini_locate_line(error, section, entry->line);
        strmap_put(&seen, entry->key, entry);
    }
    strmap_free(&seen);
    return status;
}

enum status ini_check_format(const struct ini_section *section, int newest, struct error *error)
{
    long long format = 0;
    TRY(ini_get_int(section, "format", 1, 9999, &format, error));
    if (!format)
        return INI_FAIL(error, section, NULL, _("the format's version is missing; add format = %d"),
                        newest);
    if (format > newest)
        return INI_FAIL(error, section, "format",
                        _("format %lld is newer than this release reads (%d); update meterconf"),
                        format, newest);
    return STATUS_OK;
}
