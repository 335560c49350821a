/* Takes cards from a CSV file, a row each. */
#include <string.h>

#include "conf/csv.h"
#include "job/sites/parts.h"
#include "util/strmap.h"

#define PROBLEMS_MAX 10

struct import {
    const struct job_env *env;
    const char *path;
    struct csv csv;
    struct card_field *fields; /* by column */
    size_t name_column;
    struct strmap rows; /* by folded name */
    struct card_changes changes;
    struct strbuf problems;
    size_t problem_count;
};

static bool is_heading(const char *text)
{
    struct card_field field;
    return field_find(text, &field);
}

static void note(struct import *import, int line, const struct error *problem)
{
    if (import->problem_count++ < PROBLEMS_MAX)
        strbuf_printf(&import->problems, "%s:%d: %s\n", import->path, line, problem->message);
}

static enum status take_heading(struct import *import, size_t column, struct error *error)
{
    const char **headings = import->csv.headings.cells;
    struct card_field *field = &import->fields[column];
    if (field_parse(headings[column], field, error) != STATUS_OK) {
        field->key = -1;
        return STATUS_INVALID;
    }
    for (size_t i = 0; i < column; i++)
        if (import->fields[i].key == field->key &&
            strcmp(import->fields[i].instrument, field->instrument) == 0)
            return FAIL(error, STATUS_INVALID,
                        _("The columns \"%s\" and \"%s\" mean the same. Keep one."), headings[i],
                        headings[column]);
    if (!*field->instrument && field->key == CARD_NAME)
        import->name_column = column;
    return STATUS_OK;
}

static void take_headings(struct import *import)
{
    struct csv *csv = &import->csv;
    struct error problem;
    import->fields = arena_alloc(&csv->arena, csv->column_count, sizeof *import->fields);
    import->name_column = SIZE_MAX;
    for (size_t i = 0; i < csv->column_count; i++)
        if (take_heading(import, i, &problem) != STATUS_OK)
            note(import, csv->headings.line, &problem);
    if (import->name_column != SIZE_MAX)
        return;
    error_format(&problem, _("There is no column with the sites' names. Head it \"%s\" or \"%s\"."),
                 card_key_name(CARD_NAME), card_key_label(CARD_NAME));
    note(import, csv->headings.line, &problem);
}

static void take_row(struct import *import, struct csv_row *row)
{
    struct error problem;
    const char *name = row->cells[import->name_column];
    const char *site = arena_strdup(&import->changes.arena, fold_name(name).text);
    const struct csv_row *earlier = strmap_get(&import->rows, site);
    if (earlier && *site) {
        error_format(&problem, _("The site \"%.500s\" is on line %d already."), name,
                     earlier->line);
        note(import, row->line, &problem);
        return;
    }
    strmap_put(&import->rows, site, row);
    for (size_t i = 0; i < import->csv.column_count; i++) {
        const struct card_field *field = &import->fields[i];
        struct card_words value;
        if (field_check(import->env->catalog, field, row->cells[i], &value, &problem) == STATUS_OK)
            changes_add(&import->changes, site, field_name(field).text, value.text);
        else
            note(import, row->line, &problem);
    }
}

static enum status take_all(struct import *import, struct import_tally *out, struct error *error)
{
    take_headings(import);
    bool headed = !import->problem_count;
    for (size_t i = 0; headed && i < import->csv.row_count && import->problem_count < PROBLEMS_MAX;
         i++) {
        if (cancel_requested(import->env->cancel))
            return FAIL(error, STATUS_CANCELLED, _("Interrupted."));
        take_row(import, &import->csv.rows[i]);
    }
    if (import->problem_count)
        return FAIL(error, STATUS_INVALID, "%s%s", strbuf_text(&import->problems),
                    _("Nothing was imported."));
    struct cards before = {0};
    enum status status = sites_load(import->env->store, &before, error);
    for (size_t i = 0; i < before.count; i++)
        out->updated +=
            strmap_get(&import->rows, fold_name(before.items[i].values[CARD_NAME]).text) != NULL;
    out->added = import->csv.row_count - out->updated;
    arena_free(&before.arena);
    return status == STATUS_OK ? changes_save(&import->changes, import->env, error) : status;
}

enum status sites_import(const struct job_env *env, const char *path, struct import_tally *out,
                         struct error *error)
{
    struct import import = {.env = env, .path = path};
    *out = (struct import_tally){0};
    enum status status = csv_load(&import.csv, path, is_heading, error);
    if (status == STATUS_OK)
        status = take_all(&import, out, error);
    csv_free(&import.csv);
    strmap_free(&import.rows);
    arena_free(&import.changes.arena);
    strbuf_free(&import.problems);
    return status;
}
