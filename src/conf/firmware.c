#include "conf/firmware.h"

#include <stdlib.h>
#include <string.h>

#include "util/strmap.h"
#include "util/text.h"

#define DIGITS "0123456789"

/* Steps over the next number of a version; 0 when there are no more. */
static unsigned long long next_part(const char **version)
{
    char *end = NULL;
    unsigned long long part = strtoull(*version + strcspn(*version, DIGITS), &end, 10);
    *version = end;
    return part;
}

int firmware_compare(const char *left, const char *right)
{
    while (*left || *right) {
        unsigned long long left_part = next_part(&left);
        unsigned long long right_part = next_part(&right);
        if (left_part != right_part)
            return left_part < right_part ? -1 : 1;
    }
    return 0;
}

/* A missing bound is an open one. */
static bool precedes(const char *since, const char *before)
{
    return !since || !before || firmware_compare(since, before) < 0;
}

static bool starts_before_end(const struct ini_section *starting, const struct ini_section *ending)
{
    return precedes(ini_get(starting, "since", NULL), ini_get(ending, "before", NULL));
}

bool firmware_shared(const struct ini_section *left, const struct ini_section *right)
{
    return starts_before_end(left, right) && starts_before_end(right, left);
}

static bool holds_for(const struct ini_section *section, const char *firmware)
{
    const char *since = ini_get(section, "since", NULL);
    return !firmware || ((!since || firmware_compare(since, firmware) <= 0) &&
                         precedes(firmware, ini_get(section, "before", NULL)));
}

static bool is_version(const char *text)
{
    for (;; text++) {
        size_t digits = strspn(text, DIGITS);
        text += digits;
        if (digits == 0 || *text != '.')
            return digits > 0 && !*text;
    }
}

static enum status check_bounds(const struct ini_section *section, struct error *error)
{
    static const char *const keys[] = {FIRMWARE_KEYS};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *version = ini_get(section, keys[i], "0");
        if (!is_version(version))
            return INI_FAIL(error, section, keys[i],
                            _("\"%s\" is not a version. Write numbers and points, as in 1.10."),
                            version);
    }
    if (!starts_before_end(section, section))
        return INI_FAIL(error, section, "before",
                        _("No firmware has this section: \"before\" must be above \"since\"."));
    return STATUS_OK;
}

static enum status settle_namesakes(struct variant *variant, struct error *error)
{
    const struct ini_section *section = variant->section;
    int count = 1;
    for (struct variant *other = variant->namesake; other; other = other->namesake) {
        if (firmware_shared(section, other->section))
            return INI_FAIL(error, section, "",
                            _("[%s%s%s] is given twice; the first is at %s:%d. Rename one, or "
                              "tell them apart with \"since\" and \"before\"."),
                            section->kind, *variant->name ? " " : "", variant->name,
                            other->section->path, other->section->line);
        if (++count > FIRMWARE_VARIANTS_MAX)
            return INI_FAIL(error, section, "", _("One name may have at most %d sections."),
                            FIRMWARE_VARIANTS_MAX);
        if (variant->holds && other->holds)
            (starts_before_end(section, other->section) ? variant : other)->holds = false;
    }
    return STATUS_OK;
}

static const char *name_without_suffix(struct arena *arena, const char *header)
{
    if (!strchr(header, '@'))
        return header;
    char *name = arena_strdup(arena, header);
    name[strcspn(name, "@")] = '\0';
    return text_trim(name);
}

enum status firmware_select(struct ini *ini, const char *firmware, struct variant **out,
                            struct error *error)
{
    struct variant *variants = arena_alloc(&ini->arena, ini->section_count, sizeof *variants);
    struct strmap latest = {0};
    struct arena keys = {0};
    struct strbuf key = {0};
    enum status status = STATUS_OK;
    for (size_t i = 0; i < ini->section_count && status == STATUS_OK; i++) {
        struct variant *variant = &variants[i];
        variant->section = &ini->sections[i];
        variant->name = name_without_suffix(&ini->arena, variant->section->name);
        variant->holds = holds_for(variant->section, firmware);
        strbuf_clear(&key);
        strbuf_printf(&key, "%s %s", variant->section->kind, variant->name);
        variant->namesake = strmap_get(&latest, strbuf_text(&key));
        strmap_put(&latest, arena_strdup(&keys, strbuf_text(&key)), variant);
        if (check_bounds(variant->section, error) || settle_namesakes(variant, error))
            status = STATUS_INVALID;
    }
    strbuf_free(&key);
    strmap_free(&latest);
    arena_free(&keys);
    *out = variants;
    return status;
}
