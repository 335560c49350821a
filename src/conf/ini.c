/* Loads INI text. iniparser splits it into sections, keys and values, but it misreads much of what
 * people write, forgets line numbers, merges duplicates and is quadratic. So a pre-scan hands it
 * clean lines, a chunk at a time, in a form that avoids each of those:
 *
 *     k[12:0:label = first piece     the line, and the piece of a long value, lead the key
 *     k[12:1:label = second piece    %XX stands for a byte that iniparser would act on
 */
#include "conf/ini.h"

#include <stdlib.h>
#include <string.h>

#include "conf/ini_line.h"
#include "os/charset.h"
#include "os/file.h"
#include "util/text.h"

static void add_section(struct ini *ini, const char *path, int line, const char *header)
{
    char *kind = text_lower_ascii(arena_strdup(&ini->arena, header));
    char *name = kind + strcspn(kind, " ");
    if (*name)
        *name++ = '\0';
    ini->sections =
        arena_grow(&ini->arena, ini->sections, ini->section_count, sizeof *ini->sections);
    ini->sections[ini->section_count++] =
        (struct ini_section){.path = path, .line = line, .kind = kind, .name = text_trim(name)};
}

static void add_entry(struct ini *ini, const struct ini_line *line)
{
    struct ini_section *section = &ini->sections[ini->section_count - 1];
    section->entries =
        arena_grow(&ini->arena, section->entries, section->entry_count, sizeof *section->entries);
    section->entries[section->entry_count++] =
        (struct ini_entry){text_lower_ascii(arena_strdup(&ini->arena, line->name)),
                           arena_strdup(&ini->arena, line->value), line->number};
}

static enum status load_text(struct ini *ini, const char *path, const char *text, bool head_only,
                             struct error *error)
{
    path = arena_strdup(&ini->arena, path);
    size_t first_section = ini->section_count;
    struct ini_problems problems = {0};
    struct ini_scanner scanner = {.at = text};
    struct ini_line line;
    for (int headers = 0; ini_line_next(&scanner, &line);) {
        if (line.kind == INI_LINE_HEADER) {
            if (head_only && headers++)
                break;
            add_section(ini, path, line.number, line.name);
        } else if (line.kind == INI_LINE_ENTRY) {
            if (ini->section_count == first_section)
                add_section(ini, path, line.number, "");
            add_entry(ini, &line);
        } else {
            struct error problem;
            error_format(&problem, "%s:%d: %s", path, line.number, line.problem);
            if (!ini_problems_add(&problems, problem.message))
                break;
        }
    }
    strbuf_free(&scanner.text);
    return ini_problems_report(&problems, error);
}

enum status ini_read_text(const char *path, char **out, struct error *error)
{
    uint8_t *bytes = NULL;
    size_t count = 0;
    *out = NULL;
    TRY(file_read(path, INI_FILE_MAX, &bytes, &count, error));
    *out = text_from_file_bytes(bytes, count);
    free(bytes);
    if (!*out)
        return FAIL(error, STATUS_INVALID,
                    _("%s is not a text file. Save it as plain text, in UTF-8."), path);
    return STATUS_OK;
}

static enum status load_file(struct ini *ini, const char *path, bool head_only, struct error *error)
{
    char *text = NULL;
    enum status status = ini_read_text(path, &text, error);
    if (status == STATUS_OK)
        status = load_text(ini, path, text, head_only, error);
    free(text);
    return status;
}

enum status ini_load(struct ini *ini, const char *path, struct error *error)
{
    return load_file(ini, path, false, error);
}

enum status ini_load_head(struct ini *ini, const char *path, struct error *error)
{
    return load_file(ini, path, true, error);
}

enum status ini_load_text(struct ini *ini, const char *path, const char *text, struct error *error)
{
    return load_text(ini, path, text, false, error);
}

void ini_free(struct ini *ini)
{
    arena_free(&ini->arena);
    *ini = (struct ini){0};
}
