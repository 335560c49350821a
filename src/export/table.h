/* Writes a table a row at a time, in constant memory, as CSV, XLSX or JSON. */
#ifndef METERCONF_EXPORT_TABLE_H
#define METERCONF_EXPORT_TABLE_H

#include <stdbool.h>
#include <stddef.h>

#include "util/status.h"

enum export_format {
    EXPORT_CSV,
    EXPORT_CSV_EXCEL, /* a BOM, semicolons and decimal commas, for a Russian-locale Excel */
    EXPORT_XLSX,
    EXPORT_JSON, /* an array of objects */
};

struct export_column {
    const char *key;   /* in JSON */
    const char *title; /* in CSV and XLSX, with the unit */
};

enum cell_kind {
    CELL_EMPTY, /* null in JSON */
    CELL_NUMBER,
    CELL_TIME, /* wall-clock seconds */
    CELL_TEXT, /* never becomes a formula */
};

struct export_cell {
    enum cell_kind kind;
    double number;
    const char *text;
};

/* Borrowed until the export ends. */
struct export_layout {
    const char *title; /* the sheet's name */
    const struct export_column *columns;
    size_t column_count;
    size_t row_count; /* that are to come */
};

struct table_export;

/* By the path's extension. STATUS_INVALID, listing the extensions, for any other. */
enum status export_choose_format(const char *path, bool excel, enum export_format *out,
                                 struct error *error);
/* A NULL path is standard output, which XLSX cannot use. A file appears whole or not at all. */
enum status export_open(struct table_export **out, const char *path, enum export_format format,
                        const struct export_layout *layout, struct error *error);
/* One cell for each column. A failure is reported by export_finish(). */
void export_row(struct table_export *export, const struct export_cell *cells);
/* Each of these two frees the export. export_discard() accepts NULL. */
enum status export_finish(struct table_export *export, struct error *error);
void export_discard(struct table_export *export);

#endif
