/* Tables as XLSX workbooks, with real dates and numbers under a frozen header. */
#include "export/book.h"
#include "export/table_writer.h"

#define TIME_COLUMN_WIDTH 20
#define COLUMN_WIDTH 15
#define HEADER_HEIGHT 48

static void begin(struct table_export *export)
{
    const struct export_layout *layout = &export->layout;
    struct book *book = export->state = book_begin(&export->file);
    book_add_sheet(book, layout->title);
    book_set_height(book, 0, HEADER_HEIGHT);
    book_freeze(book, 1, 1);
    for (size_t i = 0; i < layout->column_count; i++)
        book_put(book, 0, i, 1, &(struct export_cell){CELL_TEXT, 0, layout->columns[i].title},
                 (struct book_style){BOOK_BOLD | BOOK_WRAPPED | BOOK_UNDERLINED, NULL});
}

static void row(struct table_export *export, const struct export_cell *cells)
{
    for (size_t i = 0; i < export->layout.column_count; i++) {
        bool is_time = cells[i].kind == CELL_TIME;
        if (!export->row_count)
            book_set_width(export->state, i, is_time ? TIME_COLUMN_WIDTH : COLUMN_WIDTH);
        book_put(export->state, export->row_count + 1, i, 1, &cells[i],
                 (struct book_style){BOOK_PLAIN, is_time ? "yyyy-mm-dd hh:mm:ss" : NULL});
    }
}

static enum status end(struct table_export *export, bool keep, struct error *error)
{
    return book_end(export->state, keep, error);
}

const struct table_writer xlsx_writer = {begin, row, end};
