/* Text on standard output: rows in aligned columns, and paragraphs. */
#ifndef METERCONF_CLI_GRID_H
#define METERCONF_CLI_GRID_H

#include <stdio.h>

#include "model/values.h"
#include "util/strbuf.h"

#define GRID_COLUMNS_MAX 64

/* Starts zeroed. */
struct grid {
    int indent;
    struct strbuf cells; /* a tab ends each cell and a newline each row; no cell holds either */
    size_t column;
    int widths[GRID_COLUMNS_MAX];
};

/* These add one cell to the present row. */
void grid_add(struct grid *grid, const char *text);
void grid_printf(struct grid *grid, const char *format, ...) PRINTF_LIKE(2, 3);
/* In words, with its unit. `state` may be NULL. */
void grid_add_value(struct grid *grid, const struct param *param, const struct values *state,
                    const struct value *value);
void grid_end_row(struct grid *grid);
/* Adds these cells, and ends the row. */
#define GRID_ROW(grid, ...) grid_add_row((grid), (const char *const[]){__VA_ARGS__, NULL})
void grid_add_row(struct grid *grid, const char *const *cells);

/* Prints the rows, without any column that is empty throughout, and frees them. */
void grid_print(struct grid *grid, FILE *file);
void grid_free(struct grid *grid);

/* Wraps it at spaces to fit 80 columns, indents each line, and ends the last. */
void paragraph_print(const char *text, int indent);

#endif
