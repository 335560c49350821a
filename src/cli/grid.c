#include "cli/grid.h"

#include <assert.h>
#include <stdarg.h>
#include <stdlib.h>

#include "cli/terminal.h"
#include "model/units.h"
#include "util/str.h"
#include "util/text.h"

#define GAP 2
/* A longer cell pushes the rest of its own row aside, rather than widening every row. */
#define ALIGNED_WIDTH_MAX 40

void grid_add(struct grid *grid, const char *text)
{
    assert(grid->column < GRID_COLUMNS_MAX);
    char *cell = mem_strdup(text);
    text_sanitize(cell);
    int width = text_width(cell);
    int *widest = &grid->widths[grid->column++];
    if (width > ALIGNED_WIDTH_MAX)
        width = 1;
    if (width > *widest)
        *widest = width;
    strbuf_printf(&grid->cells, "%s\t", cell);
    free(cell);
}

void grid_printf(struct grid *grid, const char *format, ...)
{
    char text[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    grid_add(grid, text);
}

void grid_add_value(struct grid *grid, const struct param *param, const struct values *state,
                    const struct value *value)
{
    struct strbuf text = {0};
    units_format_both(&text, param, state, value);
    grid_add(grid, strbuf_text(&text));
    strbuf_free(&text);
}

void grid_end_row(struct grid *grid)
{
    strbuf_add(&grid->cells, "\n");
    grid->column = 0;
}

void grid_add_row(struct grid *grid, const char *const *cells)
{
    for (; *cells; cells++)
        grid_add(grid, *cells);
    grid_end_row(grid);
}

static void print_row(const struct grid *grid, char *row, FILE *file)
{
    int start = grid->indent; /* of the present column */
    int printed = 0;
    for (size_t column = 0; *row; column++) {
        const char *cell = str_field(&row, "\t");
        if (*cell) {
            int padding = printed > 0 && start - printed < GAP ? GAP : start - printed;
            fprintf(file, "%*s%s", padding, "", cell);
            printed += padding + text_width(cell);
        }
        if (grid->widths[column] > 0)
            start += grid->widths[column] + GAP;
    }
    fputc('\n', file);
}

void grid_print(struct grid *grid, FILE *file)
{
    terminal_clear_progress();
    for (char *rest = grid->cells.data; rest && *rest;)
        print_row(grid, str_field(&rest, "\n"), file);
    grid_free(grid);
}

void grid_free(struct grid *grid)
{
    strbuf_free(&grid->cells);
    *grid = (struct grid){0};
}
