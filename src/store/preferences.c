#include "store/preferences.h"

#include <iniparser.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "conf/ini.h"
#include "os/atomic_file.h"
#include "os/file.h"
#include "os/paths.h"
#include "util/text.h"

#define PREFERENCES_FORMAT 1
#define PREFERENCES_FILE "preferences.ini"
#define SECTION "preferences"
#define FILE_BYTES_MAX (16 << 10)
#define LINE_BYTES_MAX 1022 /* iniparser's limit */
#define NAME_SIZE (sizeof SECTION ":" + LINE_BYTES_MAX)

/* iniparser names an entry "section:key". */
struct preferences {
    char *path;          /* NULL if there is no home */
    dictionary *entries; /* NULL where nothing has been saved yet */
    const char *section; /* "" in a file that was typed without the header */
};

static _Thread_local int first_bad_line;

/* iniparser gives a line's number only inside its message: "... in PATH (LINE)". */
PRINTF_LIKE(1, 2) static int note_bad_line(const char *format, ...)
{
    if (first_bad_line || !strstr(format, "%s (%d)"))
        return 0;
    va_list args;
    va_start(args, format);
    (void)va_arg(args, const char *);
    first_bad_line = va_arg(args, int);
    va_end(args);
    return 0;
}

/* iniparser takes a lone CR, and a no-break space outside quotes, for text. */
static void make_spaces_plain(char *text)
{
    for (bool quoted = false; *text; text++) {
        if (text[0] == '\r' && text[1] != '\n')
            text[0] = '\n';
        else if (!quoted && strncmp(text, "\xC2\xA0", 2) == 0)
            text[0] = text[1] = ' ';
        quoted = text[0] != '\n' && quoted != (text[0] == '"');
    }
}

/* iniparser 4.1 takes only a path, and only plain UTF-8, so any other file is read from a copy. */
static enum status parse(struct preferences *file, const char *text, bool plain,
                         struct error *error)
{
    char *copy = plain ? NULL : mem_printf("%s.utf8", file->path);
    enum status status = copy ? atomic_file_write(copy, text, error) : STATUS_OK;
    if (status == STATUS_OK) {
        first_bad_line = 0;
        iniparser_set_error_callback(note_bad_line);
        file->entries = iniparser_load(copy ? copy : file->path);
        if (!file->entries)
            status = FAIL(error, STATUS_INVALID, "%s:%d: %s", file->path, first_bad_line,
                          _("expected name = value, a [section], or a comment that starts with ;"));
    }
    if (copy)
        remove(copy);
    free(copy);
    return status;
}

/* A quote within a value is written twice, as in "ООО ""Тепло""". iniparser ends the value there,
 * and from 4.2 on it drops backslashes, so such values are taken from the scanner. */
static void restore_quoted(struct preferences *file, const char *text)
{
    struct ini ini = {0};
    ini_load_text(&ini, file->path, text, NULL);
    const struct ini_section *section = ini_section(&ini, file->section, "");
    for (size_t i = 0; section && i < section->entry_count; i++) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "%s:%s", file->section, section->entries[i].key);
        if (strpbrk(section->entries[i].value, "\"\\"))
            iniparser_set(file->entries, name, section->entries[i].value);
    }
    ini_free(&ini);
}

static const char *value_of(const struct preferences *file, const char *key)
{
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%s:%s", file->section, key);
    return iniparser_getstring(file->entries, name, NULL);
}

/* NULL for a header, and for an entry of another section. */
static const char *key_at(const struct preferences *file, int index)
{
    const char *name = file->entries->key[index];
    size_t length = strlen(file->section);
    bool ours = name && strncmp(name, file->section, length) == 0 && name[length] == ':';
    return ours ? name + length + 1 : NULL;
}

static enum status check_head(struct preferences *file, struct error *error)
{
    if (iniparser_find_entry(file->entries, SECTION))
        file->section = SECTION;
    else if (file->entries->n > 0 && !key_at(file, 0))
        return FAIL(error, STATUS_INVALID,
                    _("%s has no [preferences] section. Move the file away to start afresh."),
                    file->path);
    const char *format = value_of(file, "format");
    if (format && strtod(format, NULL) != PREFERENCES_FORMAT)
        return FAIL(error, STATUS_INVALID,
                    _("%s has format %s, and this release reads format %d. Update meterconf, or "
                      "move the file away to start afresh."),
                    file->path, format, PREFERENCES_FORMAT);
    return STATUS_OK;
}

/* Follow it with unload(), whatever the result. */
static enum status load(struct preferences *file, struct error *error)
{
    *file = (struct preferences){.path = paths_config(PREFERENCES_FILE), .section = ""};
    if (!file->path || !file_exists(file->path))
        return STATUS_OK;
    uint8_t *bytes = NULL;
    size_t count = 0;
    char *text = NULL;
    enum status status = file_read(file->path, FILE_BYTES_MAX, &bytes, &count, error);
    if (status == STATUS_OK)
        status = ini_read_text(file->path, &text, error);
    if (status == STATUS_OK) {
        make_spaces_plain(text);
        status = parse(file, text, strlen(text) == count && !memcmp(text, bytes, count), error);
    }
    if (status == STATUS_OK)
        status = check_head(file, error);
    if (status == STATUS_OK)
        restore_quoted(file, text);
    free(text);
    free(bytes);
    return status;
}

static void unload(struct preferences *file)
{
    iniparser_freedict(file->entries);
    free(file->path);
}

/* iniparser keeps the last of two values, and says nothing. */
static enum status find_repeat(const struct preferences *file, struct error *error)
{
    struct ini ini = {0};
    enum status status = ini_load(&ini, file->path, error);
    const struct ini_section *section = ini_section(&ini, file->section, "");
    for (size_t i = 0; status == STATUS_OK && section && i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        const char *first = ini_get(section, entry->key, "");
        if (!text_same(first, entry->value))
            status = INI_FAIL(error, section, entry->key,
                              _("%s is given twice, as %s and as %s. Keep one."), entry->key, first,
                              entry->value);
    }
    ini_free(&ini);
    return status;
}

enum status preferences_check(struct error *error)
{
    struct preferences file;
    enum status status = load(&file, error);
    if (status == STATUS_OK && file.entries)
        status = find_repeat(&file, error);
    unload(&file);
    return status;
}

char *preference_get(const char *key)
{
    struct preferences file;
    const char *value = load(&file, NULL) == STATUS_OK ? value_of(&file, key) : NULL;
    char *copy = value ? mem_strdup(value) : NULL;
    unload(&file);
    return copy;
}

/* iniparser_dump_ini() is of no use here: 4.1 leaves a value unquoted, and so cuts it at a ; or #.
 */
static void add_entry(struct strbuf *text, const char *key, const char *value)
{
    strbuf_printf(text, "%s = ", key);
    ini_add_quoted(text, value);
    strbuf_add(text, "\n");
}

static enum status save(const struct preferences *file, const char *key, const char *value,
                        struct error *error)
{
    if (!file->path)
        return FAIL(error, STATUS_STORAGE,
                    _("There is no folder to keep preferences in. Set HOME or XDG_CONFIG_HOME."));
    struct strbuf text = {0};
    strbuf_printf(&text, "[" SECTION "]\nformat = %d\n", PREFERENCES_FORMAT);
    for (int i = 0; file->entries && i < (int)file->entries->n; i++) {
        const char *old = key_at(file, i);
        if (old && strcmp(old, "format") != 0 && strcmp(old, key) != 0)
            add_entry(&text, old, file->entries->val[i]);
    }
    size_t before = text.length;
    add_entry(&text, key, value);
    enum status status =
        text.length - before > LINE_BYTES_MAX
            ? FAIL(error, STATUS_INVALID, _("the line is longer than the limit of %d bytes"),
                   LINE_BYTES_MAX)
            : file_make_parents(file->path, error);
    if (status == STATUS_OK)
        status = atomic_file_write(file->path, strbuf_text(&text), error);
    strbuf_free(&text);
    return status;
}

enum status preference_set(const char *key, const char *value, struct error *error)
{
    struct preferences file;
    enum status status = load(&file, error);
    if (status == STATUS_OK)
        status = save(&file, key, value, error);
    unload(&file);
    return status;
}
