/* A line chart of one series. It is readable without colour, and in ASCII. */
#ifndef METERCONF_TUI_KIT_PLOT_H
#define METERCONF_TUI_KIT_PLOT_H

#include "tui/kit/draw.h"
#include "tui/kit/input.h"

#define PLOT_LABEL_SIZE 48

/* A `y` of NAN is a gap: no line crosses it. */
struct plot_point {
    double x, y;
};

/* Starts zeroed. Its owner fills all but `canvas`, and draws the title and the cursor's value. */
struct plot {
    const struct plot_point *points; /* borrowed; `x` never decreases */
    size_t count;
    /* Names a place on the horizontal axis. NULL writes the number. */
    void (*name_x)(const void *context, double x, char out[PLOT_LABEL_SIZE]);
    const void *context;
    bool has_cursor;
    size_t cursor;      /* a point */
    struct rect canvas; /* inside the axes, as last drawn */
};

/* Fills the area, axes included. A column that holds many points shows their whole span. */
void plot_draw(struct plot *plot, struct rect area);
/* Moves the cursor: ← and → by a point or a column, whichever is more; Home, End, and a click. */
bool plot_input(struct plot *plot, const struct input *input);

#endif
