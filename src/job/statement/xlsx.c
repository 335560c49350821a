/* The statement as a workbook: a sheet for each heat system, laid out as its page is. */
#include <math.h>

#include "export/book.h"
#include "job/statement/page.h"
#include "util/local.h"
#include "util/text.h"

#define LABEL_WIDTH 26
#define NUMBER_WIDTH 11
#define CODES_WIDTH 22
#define LINE_HEIGHT 15
#define ONE_PAGE_ROWS_MAX 40

struct sheet {
    struct book *book;
    struct page *page;
    size_t row, columns;
};

static struct export_cell text_cell(const char *text)
{
    return (struct export_cell){CELL_TEXT, 0, text};
}

static void put_text(struct sheet *sheet, size_t column, const char *text, unsigned looks)
{
    struct export_cell cell = text_cell(text);
    book_put(sheet->book, sheet->row, column, 1, &cell, (struct book_style){looks, NULL});
}

static void put_number(struct sheet *sheet, size_t column, double number, int decimals,
                       unsigned looks)
{
    static const char *const formats[] = {"0", "0.0", "0.00", "0.000", "0.0000"};
    struct export_cell cell = {isnan(number) ? CELL_EMPTY : CELL_NUMBER, tidy_figure(number), NULL};
    book_put(sheet->book, sheet->row, column, 1, &cell,
             (struct book_style){looks, formats[decimals]});
}

/* Excel does not fit a row's height to a merged cell. */
static void add_paragraph(struct sheet *sheet, size_t column, const char *text, unsigned looks)
{
    int letters =
        (int)(sheet->columns - 2) * NUMBER_WIDTH + CODES_WIDTH + (column ? 0 : LABEL_WIDTH);
    int lines = text_width(text) / letters + 1;
    struct export_cell cell = text_cell(text);
    book_set_height(sheet->book, sheet->row, LINE_HEIGHT * lines);
    book_put(sheet->book, sheet->row++, column, sheet->columns - column, &cell,
             (struct book_style){looks | BOOK_WRAPPED, NULL});
}

static void add_facts(struct sheet *sheet, const struct page_facts *facts)
{
    for (size_t i = 0; i < facts->count; i++) {
        put_text(sheet, 0, facts->items[i].name, BOOK_PLAIN);
        add_paragraph(sheet, 1, facts->items[i].text, BOOK_PLAIN);
    }
}

static void add_line(struct sheet *sheet, const struct page_line *line, int columns)
{
    const struct page *page = sheet->page;
    bool hourly = page->statement->hourly;
    unsigned looks =
        BOOK_BOXED | (line->kind == LINE_TOTAL || line->kind == LINE_DIFFERENCE ? BOOK_BOLD : 0);
    const char *format = local_is_russian() ? (hourly ? "dd.mm.yyyy hh:mm" : "dd.mm.yyyy")
                                            : (hourly ? "yyyy-mm-dd hh:mm" : "yyyy-mm-dd");
    int64_t time = hourly ? line->start : line->end - 1 - (line->end - 1) % 86400;
    if (line->kind == LINE_ROW || line->kind == LINE_NO_DATA)
        book_put(sheet->book, sheet->row, 0, 1,
                 &(struct export_cell){CELL_TIME, (double)time, NULL},
                 (struct book_style){looks | BOOK_CENTRED, format});
    else
        put_text(sheet, 0, line->label, looks | BOOK_CENTRED);
    size_t at = 1;
    for (int k = 0; k < columns; k++)
        if (page->shown[k])
            put_number(sheet, at++, line->cells[k], page_decimals(page, k), looks);
    if (columns == PAGE_COLUMN_COUNT)
        put_text(sheet, at, line->codes, looks);
    sheet->row++;
}

static void add_table(struct sheet *sheet, const struct page_table *table, const char *corner,
                      int columns)
{
    struct page *page = sheet->page;
    unsigned looks = BOOK_BOLD | BOOK_BOXED | BOOK_CENTRED | BOOK_WRAPPED;
    size_t at = 0;
    book_set_height(sheet->book, ++sheet->row, 2 * LINE_HEIGHT);
    put_text(sheet, at++, corner, looks);
    for (int k = 0; k < columns; k++)
        if (page->shown[k])
            put_text(sheet, at++,
                     page_printf(page, "%s, %s", page_column_name(k), page_column_unit(k)), looks);
    if (columns == PAGE_COLUMN_COUNT)
        put_text(sheet, at, _("Codes"), looks);
    sheet->row++;
    for (size_t i = 0; i < table->count; i++)
        add_line(sheet, &table->lines[i], columns);
}

static void add_hours(struct sheet *sheet, const struct page_facts *hours)
{
    sheet->row++;
    put_text(sheet, 0, _("Time"), BOOK_BOLD | BOOK_BOXED | BOOK_CENTRED);
    put_text(sheet, 1, _("Hours"), BOOK_BOLD | BOOK_BOXED | BOOK_CENTRED);
    for (size_t i = 0; i < hours->count; i++) {
        sheet->row++;
        put_text(sheet, 0, hours->items[i].name, BOOK_BOXED);
        put_number(sheet, 1, hours->items[i].hours, 2, BOOK_BOXED);
    }
    sheet->row += 2;
}

static void add_signer(struct sheet *sheet, const char *role)
{
    book_set_height(sheet->book, sheet->row, 2 * LINE_HEIGHT);
    put_text(sheet, 0, role, BOOK_BOLD);
    book_put(sheet->book, sheet->row++, 1, sheet->columns - 1,
             &(struct export_cell){.kind = CELL_EMPTY}, (struct book_style){BOOK_UNDERLINED, NULL});
}

static void add_sheet(struct book *book, struct page *page)
{
    struct sheet sheet = {book, page, .columns = 2};
    book_add_sheet(book, page->system);
    book_set_width(book, 0, LABEL_WIDTH);
    for (int k = 0; k < PAGE_COLUMN_COUNT; k++)
        if (page->shown[k])
            book_set_width(book, sheet.columns++ - 1, NUMBER_WIDTH);
    book_set_width(book, sheet.columns - 1, CODES_WIDTH);
    add_paragraph(&sheet, 0, page->title, BOOK_BOLD);
    add_paragraph(&sheet, 0, page->subtitle, BOOK_BOLD);
    add_facts(&sheet, &page->parties);
    add_facts(&sheet, &page->meter);
    for (size_t i = 0; i < page->warnings.count; i++)
        add_paragraph(&sheet, 0, page->warnings.items[i], BOOK_BOLD);
    book_fit_paper(book, page->rows.count > ONE_PAGE_ROWS_MAX, sheet.row + 1);
    add_table(&sheet, &page->rows, page->statement->hourly ? _("Hour from") : _("Date"),
              PAGE_COLUMN_COUNT);
    add_table(&sheet, &page->counters, _("Counters"), PAGE_COUNTER_COUNT);
    add_hours(&sheet, &page->hours);
    for (size_t i = 0; i < page->notes.count; i++)
        add_paragraph(&sheet, 0, page->notes.items[i], BOOK_PLAIN);
    add_signer(&sheet, _("Customer"));
    add_signer(&sheet, _("Heat supplier"));
}

enum status statement_write_xlsx(const struct statement *statement,
                                 const struct statement_head *head, const char *path,
                                 struct error *error)
{
    struct atomic_file file = {0};
    TRY(atomic_file_open(&file, path, error));
    struct book *book = book_begin(&file);
    for (size_t i = 0; i < statement->count; i++) {
        struct page page;
        page_make(&page, statement, i, head);
        add_sheet(book, &page);
        arena_free(&page.arena);
    }
    enum status status = book_end(book, true, error);
    if (status == STATUS_OK)
        status = atomic_file_commit(&file, error);
    atomic_file_discard(&file);
    return status;
}
