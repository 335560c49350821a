#include <stdlib.h>
#include <string.h>

#include "model/keys.h"
#include "os/paths.h"
#include "util/number.h"
#include "util/text.h"

static bool is_name(const char *name, const char *marks)
{
    if (*name < 'a' || *name > 'z' || strlen(name) > KEYS_NAME_MAX)
        return false;
    for (; *name; name++)
        if (!strchr("abcdefghijklmnopqrstuvwxyz0123456789", *name) && !strchr(marks, *name))
            return false;
    return true;
}

enum status keys_check_name(const struct ini_section *section, const char *key, const char *name,
                            const char *marks, struct error *error)
{
    if (is_name(name, marks))
        return STATUS_OK;
    return INI_FAIL(error, section, key,
                    _("\"%s\" cannot be a name. Start with a letter, and use at most %d small "
                      "Latin letters, digits and any of \"%s\"."),
                    name, KEYS_NAME_MAX, marks);
}

bool keys_parse_register(const char *text, enum table *table, int *address)
{
    size_t length = strspn(text, "0123456789");
    if (text[length] || length != 6)
        return false;
    long long number = strtoll(text, NULL, 10);
    long long digit = number / 100000;
    long long offset = number % 100000;
    if (digit == 2 || digit > 4 || offset < 1 || offset > 65536)
        return false;
    *table = (enum table)digit;
    *address = (int)offset - 1;
    return true;
}

void keys_split_range(struct arena *arena, const char *text, const char **first, const char **last)
{
    char *copy = arena_strdup(arena, text);
    char *dots = strstr(copy, "..");
    if (dots)
        *dots = '\0';
    *first = text_trim(copy);
    *last = dots ? text_trim(dots + 2) : *first;
}

enum status keys_get_range(struct arena *arena, const struct ini_section *section, const char *key,
                           int min, int max, int *first, int *last, struct error *error)
{
    const char *text = ini_get(section, key, NULL);
    if (!text)
        return STATUS_OK;
    const char *first_text, *last_text;
    long long low, high;
    keys_split_range(arena, text, &first_text, &last_text);
    if (!number_parse_int(first_text, min, max, &low) ||
        !number_parse_int(last_text, low, max, &high))
        return INI_FAIL(error, section, key,
                        _("\"%s\" must be a number or a rising range within %d..%d, not \"%s\"."),
                        key, min, max, text);
    *first = (int)low;
    *last = (int)high;
    return STATUS_OK;
}

enum status keys_get_list(struct arena *arena, const struct ini_section *section, const char *key,
                          const char *fallback, const char ***items, size_t *count,
                          struct error *error)
{
    const char *text = ini_get(section, key, fallback);
    *count = text ? ini_split(arena, text_lower_ascii(arena_strdup(arena, text)), items) : 0;
    bool has_gap = fallback && *count == 0;
    for (size_t i = 0; i < *count; i++)
        has_gap |= !*(*items)[i];
    if (has_gap)
        return INI_FAIL(error, section, key, _("The list in \"%s\" has an empty item."), key);
    return STATUS_OK;
}

struct phrase keys_get_label(struct arena *arena, const struct ini_section *section,
                             const char *key, const char *name)
{
    struct phrase label = ini_get_phrase(arena, section, key);
    return *label.en || *label.ru ? label : (struct phrase){name, name};
}

bool keys_may_outrun(const char *path, const struct model *model)
{
    char *shipped = paths_share("meterconf");
    size_t length = strlen(shipped);
    bool may =
        strncmp(path, shipped, length) == 0 && strncmp(model->info.path, shipped, length) != 0;
    free(shipped);
    return may;
}
