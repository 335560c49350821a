#include "export/book.h"

#include <stdlib.h>
#include <string.h>
#include <xlsxwriter.h>

#include "util/i18n.h"
#include "util/mem.h"

#define EXCEL_DAYS_BEFORE_1970 25569
#define PAPER_A4 9

struct known_style {
    struct book_style style;
    lxw_format *format;
};

struct book {
    struct atomic_file *file;
    lxw_workbook *workbook;
    lxw_worksheet **sheets, *sheet;
    size_t sheet_count;
    struct known_style *styles;
    size_t style_count;
    lxw_error problem; /* the first */
};

static void note(struct book *book, lxw_error result)
{
    if (book->problem == LXW_NO_ERROR)
        book->problem = result;
}

/* The library writes by name alone, so it gets the name of the draft. It opens that only at
 * the end. */
struct book *book_begin(struct atomic_file *file)
{
    struct book *book = mem_alloc(1, sizeof *book);
    book->file = file;
    book->workbook =
        workbook_new_opt(file->draft_path, &(lxw_workbook_options){.constant_memory = LXW_TRUE,
                                                                   .tmpdir = getenv("TMPDIR")});
    if (!book->workbook)
        note(book, LXW_ERROR_CREATING_TMPFILE);
    return book;
}

void book_add_sheet(struct book *book, const char *title)
{
    if (book->problem)
        return;
    bool usable = title && *title && !workbook_validate_sheet_name(book->workbook, title);
    book->sheet = workbook_add_worksheet(book->workbook, usable ? title : NULL);
    if (!book->sheet) {
        note(book, LXW_ERROR_CREATING_TMPFILE);
        return;
    }
    book->sheets = mem_grow(book->sheets, book->sheet_count, sizeof *book->sheets);
    book->sheets[book->sheet_count++] = book->sheet;
}

void book_freeze(struct book *book, size_t rows, size_t columns)
{
    if (!book->problem)
        worksheet_freeze_panes(book->sheet, (lxw_row_t)rows, (lxw_col_t)columns);
}

void book_fit_paper(struct book *book, bool repeats, size_t repeated_row)
{
    if (book->problem)
        return;
    worksheet_set_paper(book->sheet, PAPER_A4);
    worksheet_fit_to_pages(book->sheet, 1, !repeats);
    if (repeats)
        worksheet_repeat_rows(book->sheet, (lxw_row_t)repeated_row, (lxw_row_t)repeated_row);
}

void book_set_width(struct book *book, size_t column, double letters)
{
    if (!book->problem)
        worksheet_set_column(book->sheet, (lxw_col_t)column, (lxw_col_t)column, letters, NULL);
}

void book_set_height(struct book *book, size_t row, double points)
{
    if (!book->problem)
        worksheet_set_row(book->sheet, (lxw_row_t)row, points, NULL);
}

static lxw_format *make_format(struct book *book, struct book_style style)
{
    lxw_format *format = workbook_add_format(book->workbook);
    if (style.format)
        format_set_num_format(format, style.format);
    if (style.looks & BOOK_BOLD)
        format_set_bold(format);
    if (style.looks & BOOK_WRAPPED) {
        format_set_text_wrap(format);
        format_set_align(format, LXW_ALIGN_VERTICAL_TOP);
    }
    if (style.looks & BOOK_UNDERLINED)
        format_set_bottom(format, LXW_BORDER_THIN);
    if (style.looks & BOOK_BOXED)
        format_set_border(format, LXW_BORDER_THIN);
    if (style.looks & BOOK_CENTRED)
        format_set_align(format, LXW_ALIGN_CENTER);
    return format;
}

static lxw_format *format_of(struct book *book, struct book_style style)
{
    if (!style.looks && !style.format)
        return NULL;
    for (size_t i = 0; i < book->style_count; i++)
        if (book->styles[i].style.looks == style.looks &&
            book->styles[i].style.format == style.format)
            return book->styles[i].format;
    book->styles = mem_grow(book->styles, book->style_count, sizeof *book->styles);
    book->styles[book->style_count] = (struct known_style){style, make_format(book, style)};
    return book->styles[book->style_count++].format;
}

/* In constant memory, the library takes a text of the form <r>...</r> for ready-made XML. */
static lxw_error write_text(lxw_worksheet *sheet, lxw_row_t row, lxw_col_t column, const char *text,
                            lxw_format *format)
{
    char *guarded = strncmp(text, "<r>", 3) == 0 ? mem_printf(" %s", text) : NULL;
    lxw_error result = worksheet_write_string(sheet, row, column, guarded ? guarded : text, format);
    free(guarded);
    return result;
}

void book_put(struct book *book, size_t row, size_t column, size_t span,
              const struct export_cell *cell, struct book_style style)
{
    if (book->problem)
        return;
    lxw_format *format = format_of(book, style);
    lxw_row_t y = (lxw_row_t)row;
    lxw_col_t x = (lxw_col_t)column;
    double days = cell->number / 86400 + EXCEL_DAYS_BEFORE_1970;
    if (span > 1)
        note(book, worksheet_merge_range(book->sheet, y, x, y, (lxw_col_t)(column + span - 1), "",
                                         format));
    if (cell->kind == CELL_TEXT)
        note(book, write_text(book->sheet, y, x, cell->text, format));
    else if (cell->kind != CELL_EMPTY)
        note(book, worksheet_write_number(book->sheet, y, x,
                                          cell->kind == CELL_TIME ? days : cell->number, format));
    else if (format)
        note(book, worksheet_write_blank(book->sheet, y, x, format));
}

/* lxw_workbook_free() does not close the library's temporary files. */
static void abandon(struct book *book)
{
    for (size_t i = 0; i < book->sheet_count; i++) {
        if (book->sheets[i]->optimize_tmpfile)
            fclose(book->sheets[i]->optimize_tmpfile);
        book->sheets[i]->optimize_tmpfile = book->sheets[i]->file = NULL;
    }
    if (book->workbook)
        lxw_workbook_free(book->workbook);
}

static enum status complete(struct book *book, struct error *error)
{
    for (size_t i = 0; i < book->sheet_count; i++) {
        FILE *rows = book->sheets[i]->optimize_tmpfile;
        if (rows && (fflush(rows) != 0 || ferror(rows)))
            note(book, LXW_ERROR_CREATING_TMPFILE);
    }
    if (book->workbook)
        note(book, workbook_close(book->workbook));
    if (book->problem == LXW_NO_ERROR)
        return STATUS_OK;
    return FAIL(error, STATUS_STORAGE,
                _("Cannot write %s (%s). Check the free space there and in the temporary folder."),
                book->file->path, _(lxw_strerror(book->problem)));
}

enum status book_end(struct book *book, bool keep, struct error *error)
{
    /* The library must not create the draft itself, since nothing would remove it. */
    enum status status = keep ? atomic_file_name_draft(book->file, error) : STATUS_OK;
    if (keep && status == STATUS_OK)
        status = complete(book, error);
    else
        abandon(book);
    free(book->sheets);
    free(book->styles);
    free(book);
    return status;
}
