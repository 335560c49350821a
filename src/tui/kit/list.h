/* The cursor and the scrolling of a list. Its owner draws the items. */
#ifndef METERCONF_TUI_KIT_LIST_H
#define METERCONF_TUI_KIT_LIST_H

#include "tui/kit/draw.h"
#include "tui/kit/input.h"

/* Starts zeroed. */
struct list {
    int count, cursor, top;
    struct rect area;
};

/* Scrolls the cursor into the area, and draws the scrollbar. Returns the end of the visible items,
 * which start at `top`. */
int list_layout(struct list *list, struct rect area, int count);
/* Clears an item's line, in `cursor_role` if the cursor is on it. */
struct pen list_pen(const struct list *list, int item, enum role cursor_role);
/* Takes the keys that move, and a click on an item. */
bool list_input(struct list *list, const struct input *input);
/* True for Enter, and for a click on the item that the cursor is already on. */
bool list_chosen(const struct list *list, const struct input *input);
/* The item under a click, or -1. */
int list_clicked(const struct list *list, const struct input *input);
/* Where a key moves a position that runs from 0 to `last`. False for any other key. */
bool list_move(int action, int page, int last, int *position);

#endif
