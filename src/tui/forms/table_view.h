/* A page's table, as a grid with the plot of its profile. It is a mode of the forms, so that their
 * keys and their bar hold in it too. */
#ifndef METERCONF_TUI_FORMS_TABLE_VIEW_H
#define METERCONF_TUI_FORMS_TABLE_VIEW_H

#include "tui/kit/list.h"
#include "tui/shell/app.h"

/* Starts zeroed. */
struct table_view {
    bool open;
    struct list lines;
    size_t column;
    size_t first_column; /* those before it are scrolled out */

    /* As last drawn. */
    const struct rect *column_places; /* with no width where a column is not on show */
    struct rect value_place;          /* of the field under the grid, where a cell is edited */
};

/* table_view.c */
/* The cell under the cursor. It first brings the cursor into this table. */
const struct param *table_view_cell(struct table_view *view, const struct form_table *table);
bool table_view_input(struct table_view *view, struct app *app, const struct form_table *table,
                      const struct input *input);

/* table_draw.c */
/* `frame` must live until the next drawing. */
void table_draw(struct table_view *view, const struct sheet *sheet, const struct form_page *page,
                struct arena *frame, struct rect area);
/* For the page: the rest of the table's own row, and the plot in the room under the rows. */
void table_draw_summary(struct pen *pen, const struct sheet *sheet, const struct form_table *table);
void table_draw_preview(const struct sheet *sheet, const struct form_table *table,
                        struct rect area);

#endif
