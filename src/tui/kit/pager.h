/* Scrolling text in up to three columns. Each wraps, so nothing is ever cut off. */
#ifndef METERCONF_TUI_KIT_PAGER_H
#define METERCONF_TUI_KIT_PAGER_H

#include "tui/kit/draw.h"
#include "tui/kit/input.h"
#include "util/mem.h"

struct pager_cell {
    const char *text; /* NULL leaves its column out of the row */
    enum role role;
};

struct pager_row {
    struct pager_cell left, middle, right;
};

/* Starts zeroed. */
struct pager {
    struct arena arena;
    struct pager_row *rows;
    size_t row_count;
    int top;          /* INT_MAX shows the end */
    int height, last; /* as drawn; `last` is the largest `top` */
};

/* These copy the texts. */
void pager_add(struct pager *pager, struct pager_row row);
void pager_add_text(struct pager *pager, enum role role, const char *text);
/* With an empty line above it, unless it is the first. */
void pager_add_heading(struct pager *pager, const char *text);
/* Frees the rows, and keeps the position. */
void pager_clear(struct pager *pager);

/* Leaves a column free on each side. */
void pager_draw(struct pager *pager, struct rect area);
bool pager_input(struct pager *pager, const struct input *input);

#endif
