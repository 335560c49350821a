/* Tables as XLSX workbooks, with real dates and numbers under a frozen header. */
#include <stdlib.h>
#include <string.h>
#include <xlsxwriter.h>

#include "export/table_writer.h"
#include "util/i18n.h"
#include "util/mem.h"

#define EXCEL_DAYS_BEFORE_1970 25569
#define TIME_COLUMN_WIDTH 20
#define COLUMN_WIDTH 15
#define HEADER_HEIGHT 48

struct book {
    lxw_workbook *workbook;
    lxw_worksheet *sheet;
    lxw_format *time_format;
    lxw_error problem; /* the first */
};

static void note(struct book *book, lxw_error result)
{
    if (book->problem == LXW_NO_ERROR)
        book->problem = result;
}

static void write_header(struct book *book, const struct export_layout *layout)
{
    lxw_format *format = workbook_add_format(book->workbook);
    format_set_bold(format);
    format_set_text_wrap(format);
    format_set_align(format, LXW_ALIGN_VERTICAL_TOP);
    format_set_bottom(format, LXW_BORDER_THIN);
    worksheet_set_row(book->sheet, 0, HEADER_HEIGHT, NULL);
    worksheet_freeze_panes(book->sheet, 1, 1);
    for (size_t i = 0; i < layout->column_count; i++)
        note(book, worksheet_write_string(book->sheet, 0, (lxw_col_t)i, layout->columns[i].title,
                                          format));
}

/* The library writes by name alone, so it gets the name of the draft. It opens that only at
 * the end. */
static void begin(struct table_export *export)
{
    struct book *book = mem_alloc(1, sizeof *book);
    export->state = book;
    book->workbook = workbook_new_opt(
        export->file.draft_path,
        &(lxw_workbook_options){.constant_memory = LXW_TRUE, .tmpdir = getenv("TMPDIR")});
    const char *title = export->layout.title;
    if (book->workbook) {
        bool usable = title && *title && !workbook_validate_sheet_name(book->workbook, title);
        book->sheet = workbook_add_worksheet(book->workbook, usable ? title : NULL);
    }
    if (!book->sheet) {
        note(book, LXW_ERROR_CREATING_TMPFILE);
        return;
    }
    book->time_format = workbook_add_format(book->workbook);
    format_set_num_format(book->time_format, "yyyy-mm-dd hh:mm:ss");
    write_header(book, &export->layout);
}

static lxw_error write_cell(struct book *book, lxw_row_t row, lxw_col_t column,
                            const struct export_cell *cell)
{
    switch (cell->kind) {
    case CELL_NUMBER:
        return worksheet_write_number(book->sheet, row, column, cell->number, NULL);
    case CELL_TIME:
        return worksheet_write_number(book->sheet, row, column,
                                      cell->number / 86400 + EXCEL_DAYS_BEFORE_1970,
                                      book->time_format);
    case CELL_TEXT:
        return worksheet_write_string(book->sheet, row, column, cell->text, NULL);
    default:
        return LXW_NO_ERROR;
    }
}

/* In constant memory, the library takes a text of the form <r>...</r> for ready-made XML. */
static lxw_error write_guarded(struct book *book, lxw_row_t row, lxw_col_t column,
                               const struct export_cell *cell)
{
    if (cell->kind != CELL_TEXT || strncmp(cell->text, "<r>", 3) != 0)
        return write_cell(book, row, column, cell);
    char *text = mem_printf(" %s", cell->text);
    lxw_error result = write_cell(book, row, column, &(struct export_cell){CELL_TEXT, 0, text});
    free(text);
    return result;
}

static void row(struct table_export *export, const struct export_cell *cells)
{
    struct book *book = export->state;
    for (lxw_col_t i = 0; book->problem == LXW_NO_ERROR && i < export->layout.column_count; i++) {
        if (!export->row_count)
            worksheet_set_column(book->sheet, i, i,
                                 cells[i].kind == CELL_TIME ? TIME_COLUMN_WIDTH : COLUMN_WIDTH,
                                 NULL);
        note(book, write_guarded(book, (lxw_row_t) export->row_count + 1, i, &cells[i]));
    }
}

/* lxw_workbook_free() does not close the library's temporary file. */
static void abandon(struct book *book)
{
    if (book->sheet && book->sheet->optimize_tmpfile) {
        fclose(book->sheet->optimize_tmpfile);
        book->sheet->optimize_tmpfile = book->sheet->file = NULL;
    }
    if (book->workbook)
        lxw_workbook_free(book->workbook);
}

static enum status end(struct table_export *export, bool keep, struct error *error)
{
    struct book *book = export->state;
    /* The library must not create the draft itself, since nothing would remove it. */
    if (!keep || atomic_file_name_draft(&export->file, error) != STATUS_OK) {
        abandon(book);
        free(book);
        return keep ? STATUS_STORAGE : STATUS_OK;
    }
    if (book->sheet && book->sheet->optimize_tmpfile &&
        (fflush(book->sheet->optimize_tmpfile) != 0 || ferror(book->sheet->optimize_tmpfile)))
        note(book, LXW_ERROR_CREATING_TMPFILE);
    if (book->workbook)
        note(book, workbook_close(book->workbook));
    lxw_error problem = book->problem;
    free(book);
    if (problem == LXW_NO_ERROR)
        return STATUS_OK;
    return FAIL(error, STATUS_STORAGE,
                _("Cannot write %s (%s). Check the free space there and in the temporary folder."),
                export->file.path, _(lxw_strerror(problem)));
}

const struct table_writer xlsx_writer = {begin, row, end};
