/* A sheet on a snapshot's file, with no meter. */
#include <stdlib.h>
#include <string.h>

#include "tui/sheet/sheet.h"

/* NULL if there is no such file. */
static char *text_on_disk(const char *path)
{
    char *text = NULL;
    return ini_read_text(path, &text, NULL) == STATUS_OK ? text : NULL;
}

enum status sheet_open_file(struct sheet **out, struct snapshot *snapshot, const char *path,
                            const struct job_env *env, struct error *error)
{
    enum status status = sheet_new(out, snapshot->values, env, error);
    if (status != STATUS_OK)
        return status;
    struct sheet *sheet = *out;
    sheet->file = snapshot;
    sheet->path = path;
    sheet->text_left = text_on_disk(path);
    param_list_free(&sheet->alarms);
    /* What the file lacks is not waiting to be read. */
    for (size_t i = 0; i < sheet->model->param_count; i++)
        values_set(sheet->values, &sheet->model->params[i], &snapshot->items[i].value, 0);
    sheet_update(sheet);
    return STATUS_OK;
}

bool sheet_file_is_as_left(const struct sheet *sheet)
{
    char *text = text_on_disk(sheet->path);
    bool same = !text || (sheet->text_left && strcmp(text, sheet->text_left) == 0);
    free(text);
    return same;
}

struct snapshot *sheet_file_copy(const struct sheet *sheet)
{
    struct snapshot *copy = snapshot_new(sheet->model);
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        const struct value *wanted = sheet->cells[i].wanted;
        const struct value *value = wanted ? wanted : &sheet->file->items[i].value;
        if (value->kind != VALUE_NONE)
            snapshot_set(copy, &sheet->model->params[i], value);
    }
    return copy;
}

struct values *sheet_file_values(const struct sheet *sheet)
{
    struct snapshot *copy = sheet_file_copy(sheet);
    struct values *values = values_clone(copy->values);
    snapshot_free(copy);
    return values;
}

/* Done twice, it changes nothing. */
static void swap_staged(struct sheet *sheet)
{
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        struct value *wanted = sheet->cells[i].wanted;
        if (!wanted)
            continue;
        struct value held = sheet->file->items[i].value;
        snapshot_set(sheet->file, &sheet->model->params[i], wanted);
        *wanted = held;
    }
}

enum status sheet_save(struct sheet *sheet, struct error *error)
{
    swap_staged(sheet);
    enum status status = snapshot_save(sheet->file, sheet->path, error);
    if (status != STATUS_OK) {
        swap_staged(sheet);
        return status;
    }
    free(sheet->text_left);
    sheet->text_left = text_on_disk(sheet->path);
    values_copy(sheet->values, sheet->staged);
    sheet_revert_all(sheet);
    return STATUS_OK;
}
