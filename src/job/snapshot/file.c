/* A snapshot file's header and lines, before it is known what their names stand for. */
#include "job/snapshot/snapshot.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "conf/ini_line.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define BAD_LINES_MAX 20 /* with more, it is some other kind of file */
#define PROBLEMS_MAX 500

bool snapshot_file_is_hopeless(const struct snapshot_file *file)
{
    return file->problem_count >= PROBLEMS_MAX || cancel_requested(file->cancel);
}

void snapshot_file_complain(struct snapshot_file *file, int line, const char *format, ...)
{
    if (snapshot_file_is_hopeless(file))
        return;
    char text[ERROR_MESSAGE_MAX / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct arena *arena = &file->ini.arena;
    file->problems = arena_grow(arena, file->problems, file->problem_count, sizeof *file->problems);
    size_t place = file->problem_count++;
    for (; place > 0 && file->problems[place - 1].line > line; place--)
        file->problems[place] = file->problems[place - 1];
    file->problems[place] = (struct file_problem){line, arena_strdup(arena, text)};
}

enum status snapshot_file_report(const struct snapshot_file *file, const struct job_env *env,
                                 struct error *error)
{
    if (cancel_requested(env->cancel))
        return FAIL(error, STATUS_CANCELLED, _("Interrupted."));
    struct strbuf list = {0};
    for (size_t i = 0; i < file->problem_count; i++) {
        const struct file_problem *problem = &file->problems[i];
        char *text = file->recalled
                         ? mem_printf("%s: %s", file->path, problem->text)
                         : mem_printf("%s:%d: %s", file->path, problem->line, problem->text);
        if (list.length && list.length + 1 + strlen(text) >= ERROR_MESSAGE_MAX) {
            job_notice(env, "%s", strbuf_text(&list));
            strbuf_clear(&list);
        }
        strbuf_join(&list, "\n", text);
        free(text);
    }
    if (snapshot_file_is_hopeless(file)) {
        job_notice(env, "%s", strbuf_text(&list));
        error_format(error,
                     _("%s has %d mistakes, and its other lines were not checked. Check that it "
                       "is the right file."),
                     file->path, PROBLEMS_MAX);
    } else if (file->problem_count) {
        error_format(error, "%s", strbuf_text(&list));
    }
    strbuf_free(&list);
    return file->problem_count ? STATUS_INVALID : STATUS_OK;
}

/* Scans the text again, so that syntax errors and bad values make one list, in the order of lines.
 */
static size_t list_bad_lines(struct snapshot_file *file)
{
    struct ini_scanner scanner = {.at = file->text};
    struct ini_line line;
    while (file->problem_count <= BAD_LINES_MAX && ini_line_next(&scanner, &line))
        if (line.kind == INI_LINE_BAD)
            snapshot_file_complain(file, line.number, "%s", line.problem);
    strbuf_free(&scanner.text);
    return file->problem_count;
}

const char *snapshot_file_bare(struct snapshot_file *file, const char *value)
{
    char *bare = arena_strndup(&file->ini.arena, value, strcspn(value, ";#"));
    bare = text_trim(bare);
    size_t length = strlen(bare), width = strlen("«");
    if (length < 2 * width || strncmp(bare, "«", width) != 0 ||
        strcmp(bare + length - width, "»") != 0)
        return bare;
    bare[length - width] = '\0';
    return bare + width;
}

struct header {
    const char *format, *model, *firmware, *serial, *simulated, *time;
};

/* NULL if the key is a setting's name. With no [snapshot] line, few keys can be told from names. */
static const char **header_field(struct header *header, const char *kind, const char *key)
{
    bool headed = strcmp(kind, "snapshot") == 0;
    if (!headed && *kind)
        return NULL;
    if (strcmp(key, "format") == 0)
        return &header->format;
    if (strcmp(key, "model") == 0)
        return &header->model;
    if (headed && strcmp(key, "firmware") == 0)
        return &header->firmware;
    if (headed && strcmp(key, "serial") == 0)
        return &header->serial;
    if (headed && strcmp(key, "simulated") == 0)
        return &header->simulated;
    return headed && strcmp(key, "time") == 0 ? &header->time : NULL;
}

static void take_entry(struct snapshot_file *file, struct header *header, const char *kind,
                       const struct ini_entry *entry)
{
    const char **field = header_field(header, kind, entry->key);
    const char *value = field ? snapshot_file_bare(file, entry->value) : entry->value;
    /* A label is free text, and may hold a comment sign or quotes. */
    if (field == &header->serial &&
        (strpbrk(entry->value, ";#") || value[strspn(value, "0123456789")]))
        value = entry->value;
    if (!field) {
        file->lines =
            arena_grow(&file->ini.arena, file->lines, file->line_count, sizeof *file->lines);
        file->lines[file->line_count++] = (struct file_line){.entry = entry};
    } else if (*field && !text_same(*field, value)) {
        snapshot_file_complain(file, entry->line,
                               _("%s is given twice, as %s and as %s. Keep one."), entry->key,
                               *field, value);
    } else {
        *field = value;
    }
}

static void take_section(struct snapshot_file *file, struct header *header,
                         const struct ini_section *section)
{
    static const char *const kinds[] = {"", "snapshot", "checksums", "settings"};
    bool known = false;
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        known |= strcmp(section->kind, kinds[i]) == 0 && !*section->name;
    if (!known)
        snapshot_file_complain(file, section->line,
                               _("A snapshot has no such section. Put settings under [settings]."));
    for (size_t i = 0; known && i < section->entry_count; i++)
        take_entry(file, header, section->kind, &section->entries[i]);
}

static enum status take_header(struct snapshot_file *file, const struct header *header,
                               struct error *error)
{
    double format = SNAPSHOT_FORMAT;
    if (header->format && (!number_parse(header->format, &format) || format != SNAPSHOT_FORMAT))
        return FAIL(error, STATUS_INVALID,
                    _("%s is in format \"%s\", and this meterconf reads format %d. Use a newer "
                      "meterconf."),
                    file->path, header->format, SNAPSHOT_FORMAT);
    file->model = header->model && *header->model ? header->model : NULL;
    file->firmware = header->firmware ? header->firmware : "";
    file->serial = header->serial ? header->serial : "";
    bool simulated = header->simulated && !text_same(header->simulated, "no");
    file->origin = simulated ? ORIGIN_SIMULATED : ORIGIN_ANY;
    /* Nothing rests on the time, so one that cannot be read stops nothing. */
    if (!header->time || !walltime_parse(header->time, &file->time))
        file->time = 0;
    return STATUS_OK;
}

static enum status take_file(struct snapshot_file *file, const struct job_env *env,
                             struct error *error)
{
    enum status status = ini_load_text(&file->ini, file->path, file->text, error);
    if (status != STATUS_OK && (list_bad_lines(file) > BAD_LINES_MAX || !file->problem_count))
        return status;
    struct header header = {0};
    for (size_t i = 0; i < file->ini.section_count; i++)
        take_section(file, &header, &file->ini.sections[i]);
    TRY(take_header(file, &header, error));
    if (file->line_count)
        return STATUS_OK;
    if (!file->problem_count && !file->model)
        return FAIL(error, STATUS_INVALID,
                    _("%s holds no settings. Write them as name = value, one to a line."),
                    file->path);
    return snapshot_file_report(file, env, error);
}

/* Takes over the text. */
static enum status parse(struct snapshot_file **out, const struct job_env *env, const char *path,
                         char *text, struct error *error)
{
    struct snapshot_file *file = mem_alloc(1, sizeof *file);
    file->path = arena_strdup(&file->ini.arena, path);
    file->text = text;
    file->cancel = env->cancel;
    enum status status = take_file(file, env, error);
    if (status == STATUS_OK)
        *out = file;
    else
        snapshot_file_free(file);
    return status;
}

enum status snapshot_file_read(struct snapshot_file **out, const struct job_env *env,
                               const char *path, struct error *error)
{
    *out = NULL;
    char *text = NULL;
    TRY(ini_read_text(path, &text, error));
    return parse(out, env, path, text, error);
}

enum status snapshot_file_of_stored(struct snapshot_file **out, const struct job_env *env,
                                    const char *name, const struct snapshot *stored,
                                    struct error *error)
{
    *out = NULL;
    enum status status = parse(out, env, name, snapshot_text(stored), error);
    if (*out)
        (*out)->recalled = true;
    return status;
}

void snapshot_file_free(struct snapshot_file *file)
{
    if (!file)
        return;
    ini_free(&file->ini);
    free(file->text);
    free(file);
}
