/* Reads a table from a CSV file as people save it: in any encoding of os/charset.h, divided by
 * commas, semicolons, tabs or bars, with a title above the headings and empty rows anywhere. */
#ifndef METERCONF_CONF_CSV_H
#define METERCONF_CONF_CSV_H

#include "util/mem.h"

#define CSV_FILE_MAX ((size_t)16 * 1024 * 1024)
#define CSV_COLUMNS_MAX 256

struct csv_row {
    int line;           /* where it starts in the file, from 1 */
    const char **cells; /* one for each column, trimmed; "" where the row has none */
};

/* Starts zeroed. Columns with neither a heading nor a value are left out. */
struct csv {
    struct arena arena;
    char separator;
    size_t column_count;
    struct csv_row headings;
    struct csv_row *rows;
    size_t row_count;
};

/* The headings are the row near the top with the most cells that `is_heading` knows, or the first
 * row if it knows none. The caller judges them. A value with no heading above it is refused.
 * Call csv_free() after a failure too. */
enum status csv_load(struct csv *csv, const char *path, bool (*is_heading)(const char *text),
                     struct error *error);
void csv_free(struct csv *csv);

#endif
