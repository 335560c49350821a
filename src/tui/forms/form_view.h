/* What this folder's files share. Other folders use forms.h. */
#ifndef METERCONF_TUI_FORMS_FORM_VIEW_H
#define METERCONF_TUI_FORMS_FORM_VIEW_H

#include "tui/forms/forms.h"
#include "tui/kit/list.h"

/* Indexes into form->pages. */
struct page_list {
    size_t *items;
    size_t count;
};

enum line_kind {
    LINE_HEADING,
    LINE_FIELD,
    LINE_FLAG,   /* one that is raised in a reading */
    LINE_UNUSED, /* readings of channels that are switched off, folded into their labels */
    LINE_TABLE,  /* it opens the page's table */
};

struct page_line {
    enum line_kind kind;
    const char *label;
    const struct param *param; /* NULL unless it is a field or a flag */
    uint64_t flag;
};

/* A page's table, as a grid with the plot of its profile. It is a mode of the forms, so their keys
 * and their bar work in it too. */
struct table_view {
    bool open;
    struct list lines;
    size_t column;
    size_t first_column; /* those before it are scrolled out */

    /* As last drawn. */
    const struct rect *column_places; /* with no width where a column is not on show */
    struct rect value_place;          /* of the field under the grid, where a cell is edited */
};

struct form_view {
    const struct bar_item *jobs, *empty_bar;
    size_t page;
    bool in_page; /* the page takes the keys, not the list */
    struct list group_list, row_list;
    const struct param *param; /* under the cursor, which follows it when rows come and go */
    struct table_view table;

    /* Made afresh for each frame, since alarms and pages come and go. */
    struct arena frame;
    bool on_file;
    struct page_list groups; /* the first page of each */
    struct page_list tabs;   /* the pages of the present group */
    struct page_line *rows;
    size_t row_count;
    struct rect *tab_places;
    struct rect value_place; /* of the cursor's row */
    struct rect jobs_place;  /* of the keys to the visit's jobs; empty while they are not shown */
};

/* The parameter under the cursor, or NULL. */
const struct param *form_view_param(const struct app *app);
void form_view_turn_to(struct app *app, size_t page);
/* After a cell of a table is typed, the key that ended it moves on. */
void form_view_move_on(struct app *app, const struct input *input);
bool form_pages_together(const struct form *form, size_t left, size_t right);
bool form_view_shows_page(const struct form_view *view, const struct sheet *sheet, size_t page);
/* Fills in the pages and rows of an empty frame. */
void form_view_gather(struct form_view *view, const struct sheet *sheet);
void form_view_draw(struct form_view *view, const struct app *app, struct rect area);
void form_view_draw_hint(struct form_view *view, const struct app *app, struct rect area);
/* Puts the error on the hint line under the area. */
void form_hint_error(struct rect area, const struct sheet *sheet, const struct error *error);

/* Opens the editor that suits the type, and stages the result. A line editor is drawn over
 * `*place`, which is borrowed, and starts with the character `typed` unless that is 0. */
void edit_open(struct app *app, const struct param *param, const struct rect *place,
               uint32_t typed);
/* Flips a choice of two; opens the editor for anything else. */
void edit_toggle(struct app *app, const struct param *param, const struct rect *place);

/* All about the parameter under the cursor, without the keys. */
void help_open_field(struct app *app);
void file_ask_quit(struct app *app);

/* table_view.c */
/* The cell under the cursor. It first brings the cursor into this table. */
const struct param *table_view_cell(struct table_view *view, const struct form_table *table);
bool table_view_input(struct table_view *view, struct app *app, const struct form_table *table,
                      const struct input *input);

bool table_can_copy(const struct sheet *sheet, const struct form_page *page);
void table_ask_copy(struct app *app, const struct form_page *from);

/* table_draw.c */
/* `frame` must live until the next drawing. */
void table_draw(struct table_view *view, const struct sheet *sheet, const struct form_page *page,
                struct arena *frame, struct rect area);
/* For the page: the rest of the table's own row, and the plot in the room under the rows. */
void table_draw_summary(struct pen *pen, const struct sheet *sheet, const struct form_table *table);
void table_draw_preview(const struct sheet *sheet, const struct form_table *table,
                        struct rect area);

#endif
