/* A snapshot as an INI text: written anew, or as changes to the file that it came from. */
#include <stdlib.h>
#include <string.h>

#include "conf/ini_line.h"
#include "job/snapshot/snapshot.h"
#include "model/param.h"
#include "os/atomic_file.h"
#include "util/local.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define COMMENT_COLUMN 44

/* Codes, not labels, so that a file means the same in either language. */
static void add_value(struct strbuf *out, const struct param *param, const struct value *value)
{
    char number[NUMBER_TEXT_MAX];
    if (value->kind == VALUE_TEXT) {
        ini_add_quoted(out, value->text);
    } else if (param->kind == KIND_TIME) {
        enum reader reader = local_write_for(READER_PROGRAM);
        param_format(out, param, NULL, value);
        local_write_for(reader);
    } else {
        number_format(number, value->number + 0.0);
        strbuf_add(out, number);
    }
}

static void add_comment(struct strbuf *out, const struct snapshot *snapshot,
                        const struct param *param)
{
    strbuf_printf(out, "; %s", phrase_text(param->label));
    if (param->kind == KIND_CHOICE || param->kind == KIND_FLAGS) {
        strbuf_add(out, ": ");
        param_format_with_unit(out, param, snapshot->values, &snapshot->items[param->index].value);
    } else if (*phrase_text(param->unit)) {
        strbuf_printf(out, ", %s", phrase_text(param->unit));
    }
    if (!(param->tags & TAG_CHECKSUM) &&
        (param->level == LEVEL_NONE || (param->tags & (TAG_TOTAL | TAG_VOLATILE))))
        strbuf_printf(out, " (%s)", _("never applied"));
}

static void add_setting(struct strbuf *out, const struct snapshot *snapshot,
                        const struct param *param, const char *line_end)
{
    size_t start = out->length;
    strbuf_printf(out, "%s = ", param->name);
    add_value(out, param, &snapshot->items[param->index].value);
    int gap = COMMENT_COLUMN - text_width(strbuf_text(out) + start);
    strbuf_printf(out, "%*s", gap > 1 ? gap : 1, "");
    add_comment(out, snapshot, param);
    strbuf_add(out, line_end);
}

/* Adds those that stand in no line of a file yet, with the heading if there are any. */
static void add_section(struct strbuf *out, const struct snapshot *snapshot, bool checksums,
                        const char *heading, const char *line_end)
{
    for (size_t i = 0; i < snapshot->model->param_count; i++) {
        const struct param *param = &snapshot->model->params[i];
        if (snapshot->items[i].value.kind == VALUE_NONE || snapshot->items[i].line ||
            !(param->tags & TAG_CHECKSUM) == checksums)
            continue;
        if (heading)
            strbuf_printf(out, "%s%s%s", line_end, heading, line_end);
        heading = NULL;
        add_setting(out, snapshot, param, line_end);
    }
}

static void add_header_text(struct strbuf *out, const char *key, const char *text)
{
    if (!*text)
        return;
    strbuf_printf(out, "%s = ", key);
    if (text[strspn(text, "0123456789.")])
        ini_add_quoted(out, text);
    else
        strbuf_add(out, text);
    strbuf_add(out, "\n");
}

static void add_whole(struct strbuf *out, const struct snapshot *snapshot)
{
    const struct model_info *info = &snapshot->model->info;
    strbuf_add(out, "; ");
    strbuf_printf(out, _("Settings of %s. Any line may be removed: apply leaves that one alone."),
                  phrase_text(info->title));
    strbuf_printf(out, "\n\n[snapshot]\nformat = %d\nmodel = %s\n", SNAPSHOT_FORMAT, info->name);
    add_header_text(out, "firmware", snapshot->firmware);
    add_header_text(out, "serial", snapshot->serial);
    if (snapshot->origin == ORIGIN_SIMULATED)
        strbuf_add(out, "simulated = yes\n");
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, snapshot->time, 'T');
    if (snapshot->time)
        strbuf_printf(out, "time = %s\n", time);
    add_section(out, snapshot, true, "[checksums]", "\n");
    add_section(out, snapshot, false, "[settings]", "\n");
}

/* Where the line before `end` begins, given how many physical lines it runs over. */
static const char *start_of(const char *text, const char *end, int physical_lines)
{
    for (; physical_lines > 0; physical_lines--) {
        while (end > text && (end[-1] == '\n' || end[-1] == '\r'))
            end--;
        while (end > text && end[-1] != '\n' && end[-1] != '\r')
            end--;
    }
    return end;
}

static void add_edited(struct strbuf *out, const struct snapshot *snapshot)
{
    const struct snapshot_file *file = snapshot->file;
    const char *line_end = strstr(file->text, "\r\n") ? "\r\n" : "\n";
    const char *copied = file->text;
    struct ini_scanner scanner = {.at = file->text};
    struct ini_line line;
    for (size_t next = 0; next < file->line_count && ini_line_next(&scanner, &line);) {
        const struct file_line *was = &file->lines[next];
        if (was->entry->line != line.number)
            continue;
        next++;
        if (value_equal(&was->value, &snapshot->items[was->param->index].value))
            continue;
        const char *start = start_of(copied, scanner.at, scanner.lines_read - line.number + 1);
        strbuf_add_bytes(out, copied, (size_t)(start - copied));
        if (snapshot->items[was->param->index].value.kind != VALUE_NONE)
            add_setting(out, snapshot, was->param, line_end);
        copied = scanner.at;
    }
    strbuf_free(&scanner.text);
    strbuf_add(out, copied);
    if (out->length && out->data[out->length - 1] != '\n')
        strbuf_add(out, line_end);
    const char *last = file->ini.sections[file->ini.section_count - 1].kind;
    bool goes_on = !*last || strcmp(last, "settings") == 0;
    add_section(out, snapshot, false, goes_on ? NULL : "[settings]", line_end);
}

char *snapshot_text(const struct snapshot *snapshot)
{
    struct strbuf text = {0};
    if (snapshot->file)
        add_edited(&text, snapshot);
    else
        add_whole(&text, snapshot);
    return strbuf_take(&text);
}

enum status snapshot_save(const struct snapshot *snapshot, const char *path, struct error *error)
{
    char *text = snapshot_text(snapshot);
    enum status status = atomic_file_write(path, text, error);
    free(text);
    return status;
}
