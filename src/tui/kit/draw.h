/* Drawing by role and by column. Write any UTF-8: a plain terminal gets ASCII for the symbols. */
#ifndef METERCONF_TUI_KIT_DRAW_H
#define METERCONF_TUI_KIT_DRAW_H

#include <stddef.h>

#include "tui/kit/theme.h"

struct rect {
    int y, x, height, width;
};

/* Writes along one line, and never past `end`. */
struct pen {
    int y, x, end;
    enum role paint; /* unless it is ROLE_TEXT, it replaces every role: the cursor's line */
};

static inline int min_int(int left, int right)
{
    return left < right ? left : right;
}

static inline int max_int(int left, int right)
{
    return left > right ? left : right;
}

bool rect_has(struct rect rect, int y, int x);
struct rect rect_inset(struct rect rect, int rows, int columns);
/* Cut to `outer` if it is larger. */
struct rect rect_centre(struct rect outer, int height, int width);

/* May be called again to change the theme. */
void draw_set_theme(const struct theme *theme);
const char *draw_theme_name(void);
/* False under NO_COLOR, and on a terminal that has none. */
bool draw_has_colors(void);
/* A frame is drawn whole between these two; curses sends only what changed. */
struct rect draw_begin(void);
void draw_end(void);
/* Shows the terminal's cursor there in this frame; a `y` of -1 hides it again. */
void draw_caret(int y, int x);

/* Clears a line of the area, and starts at its left. */
struct pen pen_start(struct rect area, int line, enum role paint);
/* Text that does not fit ends in an ellipsis. */
void pen_put(struct pen *pen, enum role role, const char *text);
void pen_printf(struct pen *pen, enum role role, const char *format, ...) PRINTF_LIKE(3, 4);
/* Takes exactly so many columns. */
void pen_column(struct pen *pen, enum role role, const char *text, int columns);
void pen_repeat(struct pen *pen, enum role role, const char *glyph, int count);
/* Writes at the right end, and keeps later text a column away from it. */
void pen_right(struct pen *pen, enum role role, const char *text);
/* Fills the rest of the line with a rule, after the heading unless that is NULL. */
void pen_rule(struct pen pen, const char *heading);
/* The latest of the samples, a column each, as many as fit. */
void pen_sparkline(struct pen *pen, const double *samples, size_t count);

/* Clears the area, frames it, and returns the inside. `title` may be NULL. */
struct rect draw_box(struct rect area, enum role role, const char *title);
/* Fades what is in `outer`, and draws a box in the middle of it. */
struct rect draw_popup(struct rect outer, int height, int width, const char *title);
/* Takes so many lines from the bottom of the area, rules them off, and returns what is under the
 * rule, with a column free on each side. */
struct rect draw_footnote(struct rect *area, int lines, const char *heading);
/* Wraps at spaces and newlines, from line `skip` of the text on. Returns the count of all its
 * lines, so an area with no height measures it. */
int draw_wrapped(struct rect area, enum role role, const char *text, int skip);
int draw_wrapped_height(const char *text, int width);
/* In the column to the right of the area, if there is more than fits. */
void draw_scrollbar(struct rect area, int top, int count);

#endif
