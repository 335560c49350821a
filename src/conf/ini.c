/* Loads INI text. iniparser splits it into sections, keys and values, but it misreads much of what
 * people write, forgets line numbers, merges duplicates and is quadratic. So a pre-scan hands it
 * clean lines, a chunk at a time, in a form that avoids each of those:
 *
 *     k[12:0:label = first piece     the line, and the piece of a long value, lead the key
 *     k[12:1:label = second piece    %XX stands for a byte that iniparser would act on
 */
#include "conf/ini.h"

#include <errno.h>
#include <fcntl.h>
#include <iniparser.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "conf/ini_line.h"
#include "util/file.h"
#include "util/strbuf.h"
#include "util/text.h"

#define CHUNK_LINES 48
#define PIECE_BYTES 480 /* with the longest escaped key, within iniparser's 1,022 */

struct loader {
    struct ini *ini;
    const char *path;
    size_t first_section;
    struct strbuf chunk;
    int chunk_lines;
    struct ini_problems problems;
    bool given_up;
};

/* Adds text until the piece is full, and returns what is left. */
static const char *add_escaped(struct strbuf *out, const char *text, size_t room)
{
    size_t start = out->length;
    for (; *text && out->length - start < room; text++) {
        bool at_edge = out->length == start || !text[1] || out->length - start + 1 >= room;
        if (strchr("%;#\"'\\[]=", *text) || (*text == ' ' && at_edge))
            strbuf_printf(out, "%%%02x", (unsigned)*text);
        else
            strbuf_add_bytes(out, text, 1);
    }
    return text;
}

static char *unescaped(struct arena *arena, const char *before, const char *text)
{
    char *copy = arena_alloc(arena, strlen(before) + strlen(text) + 1, 1);
    char *out = stpcpy(copy, before);
    for (; *text; text++) {
        *out++ = *text;
        if (*text == '%') {
            out[-1] = (char)strtol((char[]){text[1], text[2], '\0'}, NULL, 16);
            text += 2;
        }
    }
    return copy;
}

static struct ini_section *add_section(struct loader *loader, int line, char *header)
{
    struct ini *ini = loader->ini;
    ini->sections =
        arena_grow(&ini->arena, ini->sections, ini->section_count, sizeof *ini->sections);
    char *name = header + strcspn(header, " ");
    if (*name)
        *name++ = '\0';
    ini->sections[ini->section_count] = (struct ini_section){
        .path = loader->path, .line = line, .kind = header, .name = text_trim(name)};
    return &ini->sections[ini->section_count++];
}

/* iniparser names a section "LINE:header", and an entry "section:k[LINE:PIECE:key". */
static void take_item(struct loader *loader, const char *name, const char *value)
{
    struct ini *ini = loader->ini;
    char *rest = NULL;
    if (!value) {
        int line = (int)strtol(name, &rest, 10);
        add_section(loader, line, unescaped(&ini->arena, "", rest + 1));
        return;
    }
    int line = (int)strtol(strchr(name, '[') + 1, &rest, 10);
    long piece = strtol(rest + 1, &rest, 10);
    struct ini_section *section = ini->section_count > loader->first_section
                                      ? &ini->sections[ini->section_count - 1]
                                      : add_section(loader, line, arena_strdup(&ini->arena, ""));
    if (piece > 0 && section->entries) {
        struct ini_entry *entry = &section->entries[section->entry_count - 1];
        entry->value = unescaped(&ini->arena, entry->value, value);
        return;
    }
    section->entries =
        arena_grow(&ini->arena, section->entries, section->entry_count, sizeof *section->entries);
    section->entries[section->entry_count++] = (struct ini_entry){
        unescaped(&ini->arena, "", rest + 1), unescaped(&ini->arena, "", value), line};
}

static void add_problem(struct loader *loader, int line, const char *cause)
{
    struct error problem;
    error_format(&problem, "%s:%d: %s", loader->path, line, cause);
    loader->given_up = !ini_problems_add(&loader->problems, problem.message);
}

/* iniparser takes only a path. A pipe has one, and needs neither disk space nor a file size limit.
 */
static dictionary *load_through_pipe(const struct strbuf *chunk)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0)
        return NULL;
    if (chunk->length > PIPE_BUF && fcntl(ends[1], F_GETPIPE_SZ) < (long)chunk->length)
        fcntl(ends[1], F_SETPIPE_SZ, (int)chunk->length);
    bool written = write(ends[1], strbuf_text(chunk), chunk->length) == (ssize_t)chunk->length;
    close(ends[1]);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", ends[0]);
    dictionary *items = written ? iniparser_load(path) : NULL;
    close(ends[0]);
    return items;
}

static void parse_chunk(struct loader *loader, int line)
{
    dictionary *items = load_through_pipe(&loader->chunk);
    if (items) {
        for (size_t i = 0; i < (size_t)items->n; i++)
            take_item(loader, items->key[i], items->val[i]);
        iniparser_freedict(items);
    } else {
        add_problem(loader, line, _(strerror(errno)));
    }
    strbuf_clear(&loader->chunk);
    loader->chunk_lines = 0;
}

static void queue_line(struct loader *loader, const struct ini_line *line)
{
    struct strbuf *chunk = &loader->chunk;
    if (line->kind == INI_LINE_HEADER) {
        strbuf_printf(chunk, "[%d:", line->number);
        add_escaped(chunk, line->name, SIZE_MAX);
        strbuf_add(chunk, "]\n");
    }
    const char *rest = line->value;
    for (int piece = 0; line->kind == INI_LINE_ENTRY && (piece == 0 || *rest); piece++) {
        strbuf_printf(chunk, "k[%d:%d:", line->number, piece);
        add_escaped(chunk, line->name, SIZE_MAX);
        strbuf_add(chunk, " = ");
        rest = add_escaped(chunk, rest, PIECE_BYTES);
        strbuf_add(chunk, "\n");
    }
    if (++loader->chunk_lines >= CHUNK_LINES || chunk->length > PIPE_BUF)
        parse_chunk(loader, line->number);
}

static enum status load_text(struct ini *ini, const char *path, const char *text, bool head_only,
                             struct error *error)
{
    struct loader loader = {
        .ini = ini, .path = arena_strdup(&ini->arena, path), .first_section = ini->section_count};
    struct ini_scanner scanner = {.at = text};
    struct ini_line line = {0};
    int headers = 0;
    while (!loader.given_up && ini_line_next(&scanner, &line)) {
        if (line.kind == INI_LINE_HEADER && head_only && headers++)
            break;
        if (line.kind == INI_LINE_BAD)
            add_problem(&loader, line.number, line.problem);
        else
            queue_line(&loader, &line);
    }
    parse_chunk(&loader, line.number);
    strbuf_free(&loader.chunk);
    strbuf_free(&scanner.text);
    return ini_problems_report(&loader.problems, error);
}

enum status ini_read_text(const char *path, char **out, struct error *error)
{
    uint8_t *bytes = NULL;
    size_t count = 0;
    *out = NULL;
    enum status status = file_read(path, INI_FILE_MAX, &bytes, &count, error);
    if (status != STATUS_OK)
        return status;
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
