#include "store/preferences.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "conf/ini.h"
#include "util/atomic_file.h"
#include "util/file.h"
#include "util/paths.h"
#include "util/text.h"

#define PREFERENCES_FORMAT 1
#define PREFERENCES_FILE "preferences.ini"

/* *section is NULL where nothing has been saved yet. */
static enum status load(struct ini *ini, const char *path, const struct ini_section **section,
                        struct error *error)
{
    *section = NULL;
    if (access(path, F_OK) != 0)
        return STATUS_OK;
    enum status status = ini_load(ini, path, error);
    if (status != STATUS_OK || ini->section_count == 0)
        return status;
    /* A file that was typed by hand may lack the header and the format. */
    *section = ini_section(ini, "preferences", "");
    if (!*section)
        *section = ini_section(ini, "", "");
    if (!*section)
        return FAIL(error, STATUS_INVALID,
                    _("%s has no [preferences] section. Move the file away to start afresh."),
                    path);
    return ini_find(*section, "format") ? ini_check_format(*section, PREFERENCES_FORMAT, error)
                                        : STATUS_OK;
}

enum status preferences_check(struct error *error)
{
    char *path = paths_config(PREFERENCES_FILE);
    struct ini ini = {0};
    const struct ini_section *section = NULL;
    enum status status = path ? load(&ini, path, &section, error) : STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && section && i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        const char *used = ini_get(section, entry->key, "");
        if (!text_same(used, entry->value))
            status = INI_FAIL(error, section, entry->key,
                              _("%s is given twice, as %s and as %s. Keep one."), entry->key, used,
                              entry->value);
    }
    ini_free(&ini);
    free(path);
    return status;
}

char *preference_get(const char *key)
{
    char *path = paths_config(PREFERENCES_FILE);
    struct ini ini = {0};
    struct error error;
    const struct ini_section *section = NULL;
    bool loaded = path && load(&ini, path, &section, &error) == STATUS_OK;
    const char *value = loaded ? ini_get(section, key, NULL) : NULL;
    char *copy = value ? mem_strdup(value) : NULL;
    ini_free(&ini);
    free(path);
    return copy;
}

static void add_entry(struct strbuf *text, const char *key, const char *value)
{
    strbuf_printf(text, "%s = ", key);
    ini_add_quoted(text, value);
    strbuf_add(text, "\n");
}

static enum status save(const char *path, const struct ini_section *old, const char *key,
                        const char *value, struct error *error)
{
    struct strbuf text = {0};
    strbuf_printf(&text, "[preferences]\nformat = %d\n", PREFERENCES_FORMAT);
    for (size_t i = 0; old && i < old->entry_count; i++) {
        const struct ini_entry *entry = &old->entries[i];
        if (strcmp(entry->key, "format") != 0 && strcmp(entry->key, key) != 0)
            add_entry(&text, entry->key, entry->value);
    }
    add_entry(&text, key, value);
    enum status status = file_make_parents(path, error);
    if (status == STATUS_OK)
        status = atomic_file_write(path, strbuf_text(&text), error);
    strbuf_free(&text);
    return status;
}

enum status preference_set(const char *key, const char *value, struct error *error)
{
    char *path = paths_config(PREFERENCES_FILE);
    if (!path)
        return FAIL(error, STATUS_STORAGE,
                    _("There is no folder to keep preferences in. Set HOME or XDG_CONFIG_HOME."));
    struct ini ini = {0};
    const struct ini_section *old = NULL;
    enum status status = load(&ini, path, &old, error);
    if (status == STATUS_OK)
        status = save(path, old, key, value, error);
    ini_free(&ini);
    free(path);
    return status;
}
