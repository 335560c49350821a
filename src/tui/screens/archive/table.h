/* The state of the table of records, for its keys and for its two ways of drawing. */
#ifndef METERCONF_TUI_SCREENS_ARCHIVE_TABLE_H
#define METERCONF_TUI_SCREENS_ARCHIVE_TABLE_H

#include "tui/kit/list.h"
#include "tui/kit/plot.h"
#include "tui/screens/archive/archive.h"

#define NO_COLUMN SIZE_MAX
#define ARCHIVE_CELL_WIDTH_MAX 24

struct archive_table {
    int holders; /* the view, and a task that gathers its points */
    struct archive_result *result;
    struct records *records;
    const struct record_column *columns;
    size_t column_count;
    size_t time_column, status_column, note_column;

    bool all_columns; /* also those that are blank or 0 throughout */
    size_t column;    /* under the cursor, or NO_COLUMN if none is on show */
    size_t left;      /* the first on the screen, after the time */
    struct list rows;

    bool plotting;
    struct plot plot;
    struct plot_point *points; /* one for each row */
    double *times;             /* of each row; `x` differs from it once a clock was set back */
    size_t plotted;            /* the column that the points are of */
};

/* archive_table_draw.c */
/* Whether the cursor may stand on it. */
bool archive_table_shows(const struct archive_table *table, size_t column);
void archive_table_draw_rows(struct archive_table *table, struct rect area);
/* Reads every row, for the column under the cursor. The plot needs it. */
void archive_table_gather(struct archive_table *table);
void archive_table_draw_plot(struct archive_table *table, struct rect area);
/* The column that a click on the rows falls in, or NO_COLUMN. */
size_t archive_table_column_at(const struct archive_table *table, int x);
/* Adds the cell with its unit. Nothing for an empty one. */
void archive_table_format(struct strbuf *out, const struct record_column *column,
                          const struct export_cell *cell);

#endif
