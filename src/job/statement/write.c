/* Chooses a file's format, and writes the one that is a plain table. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "export/table.h"
#include "job/snapshot/snapshot.h"
#include "job/statement/page.h"
#include "os/atomic_file.h"
#include "util/local.h"
#include "util/text.h"

enum {
    CSV_SYSTEM,
    CSV_LINE,
    CSV_START,
    CSV_END,
    CSV_FIGURES,
    CSV_CODES = CSV_FIGURES + PAGE_COLUMN_COUNT,
    CSV_COUNT,
};

static struct export_cell cell_of(enum cell_kind kind, double number, bool known)
{
    return (struct export_cell){known ? kind : CELL_EMPTY, number, NULL};
}

static void put_line(struct table_export *export, const struct page *page,
                     const struct page_line *line)
{
    static const char *const kinds[] = {"row",      "row",      "gaps",      "total",
                                        "estimate", "counters", "difference"};
    struct export_cell cells[CSV_COUNT] = {
        cell_of(CELL_NUMBER, page->figures->system.number, true),
        {CELL_TEXT, 0, kinds[line->kind]},
        cell_of(CELL_TIME, (double)line->start, line->start != 0),
        cell_of(CELL_TIME, (double)line->end, line->end != 0),
        [CSV_CODES] = {CELL_TEXT, 0, line->codes},
    };
    for (int k = 0; k < PAGE_COLUMN_COUNT; k++)
        cells[CSV_FIGURES + k] =
            cell_of(CELL_NUMBER, tidy_figure(line->cells[k]), !isnan(line->cells[k]));
    export_row(export, cells);
}

static void put_page(struct table_export *export, const struct page *page)
{
    for (size_t i = 0; i < page->rows.count; i++)
        put_line(export, page, &page->rows.lines[i]);
    for (size_t i = 0; i < page->counters.count; i++)
        put_line(export, page, &page->counters.lines[i]);
    for (size_t i = 0; i < page->warnings.count; i++)
        export_row(export, (struct export_cell[CSV_COUNT]){
                               cell_of(CELL_NUMBER, page->figures->system.number, true),
                               {CELL_TEXT, 0, "warning"},
                               [CSV_CODES] = {CELL_TEXT, 0, page->warnings.items[i]}});
}

static enum status write_csv(const struct statement *statement, const struct statement_head *head,
                             const char *path, bool excel, struct error *error)
{
    struct page words = {0};
    struct export_column columns[CSV_COUNT] = {{.title = _("Heat system")},
                                               {.title = _("Kind of line")},
                                               {.title = _("Start")},
                                               {.title = _("End")},
                                               [CSV_CODES] = {.title = _("Codes")}};
    for (int k = 0; k < PAGE_COLUMN_COUNT; k++)
        columns[CSV_FIGURES + k].title =
            page_printf(&words, "%s, %s", page_column_name(k), page_column_unit(k));
    struct table_export *export;
    enum status status = export_open(&export, path, excel ? EXPORT_CSV_EXCEL : EXPORT_CSV,
                                     &(struct export_layout){.columns = columns, CSV_COUNT}, error);
    for (size_t i = 0; i < statement->count && export; i++) {
        struct page page;
        page_make(&page, statement, i, head);
        put_page(export, &page);
        arena_free(&page.arena);
    }
    if (export)
        status = export_finish(export, error);
    arena_free(&words.arena);
    return status;
}

static bool ends_in(const char *path, const char *extension)
{
    const char *dot = strrchr(path, '.');
    return dot && text_same(dot, extension);
}

enum status statement_check_path(const char *path, struct error *error)
{
    if (ends_in(path, ".html") || ends_in(path, ".htm") || ends_in(path, ".xlsx") ||
        ends_in(path, ".csv"))
        return atomic_file_check(path, error);
    return FAIL(
        error, STATUS_INVALID,
        _("The name %s does not say which format to write. End it in .html, .xlsx or .csv. A "
          "browser prints the .html, or saves it as PDF."),
        path);
}

static enum status write_as_named(const struct statement *statement,
                                  const struct statement_head *head, const char *path, bool excel,
                                  struct error *error)
{
    if (ends_in(path, ".csv")) {
        local_write_for(excel ? READER_PERSON : READER_PROGRAM);
        return write_csv(statement, head, path, excel, error);
    }
    if (ends_in(path, ".xlsx"))
        return statement_write_xlsx(statement, head, path, error);
    char *text = statement_html(statement, head);
    enum status status = atomic_file_write(path, text, error);
    free(text);
    return status;
}

enum status statement_write(const struct statement *statement, const struct statement_head *head,
                            const struct job_env *env, const char *path, bool excel,
                            struct error *error)
{
    TRY(statement_check_path(path, error));
    TRY(snapshot_keep_replaced(env, path, error));
    enum reader before = local_write_for(READER_PERSON);
    enum status status = write_as_named(statement, head, path, excel, error);
    local_write_for(before);
    return status;
}
