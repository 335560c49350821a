/* An XLSX workbook, written a row at a time and from the top, in constant memory. */
#ifndef METERCONF_EXPORT_BOOK_H
#define METERCONF_EXPORT_BOOK_H

#include "export/table.h"
#include "os/atomic_file.h"

/* Each is a bit. */
enum book_look {
    BOOK_PLAIN = 0,
    BOOK_BOLD = 1 << 0,
    BOOK_WRAPPED = 1 << 1,
    BOOK_UNDERLINED = 1 << 2,
    BOOK_BOXED = 1 << 3,
    BOOK_CENTRED = 1 << 4,
};

struct book_style {
    unsigned looks;
    const char *format; /* of a number or a time, as Excel has it; borrowed. NULL for its own */
};

struct book;

/* Borrows the open file. A failure of any call is reported by book_end(). */
struct book *book_begin(struct atomic_file *file);
/* A title that cannot name a sheet gives the usual name. The calls below work on the last sheet. */
void book_add_sheet(struct book *book, const char *title);
void book_freeze(struct book *book, size_t rows, size_t columns);
/* On A4, one page wide; and one page long, unless a row is to be repeated on each. */
void book_fit_paper(struct book *book, bool repeats, size_t repeated_row);
void book_set_width(struct book *book, size_t column, double letters);
void book_set_height(struct book *book, size_t row, double points);
/* Across so many columns. A text never becomes a formula. */
void book_put(struct book *book, size_t row, size_t column, size_t span,
              const struct export_cell *cell, struct book_style style);
/* Frees the book. The caller then commits the file, or discards it. */
enum status book_end(struct book *book, bool keep, struct error *error);

#endif
