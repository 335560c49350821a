#include "tui/kit/plot.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/i18n.h"
#include "util/local.h"
#include "util/mem.h"
#include "util/text.h"

#define AXIS_LINES 2 /* the horizontal axis, and its labels */
#define LINES_PER_LABEL 4

/* In order of priority: a later mark replaces an earlier one in its cell. */
enum mark {
    MARK_NONE,
    MARK_CURSOR_LINE,
    MARK_LINE,
    MARK_POINT,
    MARK_CURSOR
};

struct scale {
    double low, high;
    int decimals;
};

struct picture {
    const struct plot *plot;
    struct scale scale;
    unsigned char *marks; /* by line, then by column */
};

/* False if every point is a gap. */
static bool find_scale(const struct plot *plot, int lines, struct scale *out)
{
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < plot->count; i++) {
        if (isfinite(plot->points[i].y)) {
            low = fmin(low, plot->points[i].y);
            high = fmax(high, plot->points[i].y);
        }
    }
    if (low > high)
        return false;
    if (low == high) {
        high += fmax(1, fabs(high) * 1e-6);
        low -= low == 0 ? 0 : high - low;
    }
    double decimals = ceil(-log10((high - low) / (lines - 1)));
    *out = (struct scale){low, high, (int)fmin(fmax(decimals, 0), 6)};
    return true;
}

static void name_y(const struct scale *scale, double y, char out[PLOT_LABEL_SIZE])
{
    if (fabs(y) >= 1e10)
        snprintf(out, PLOT_LABEL_SIZE, "%.4g", y);
    else
        text_copy(out, PLOT_LABEL_SIZE, local_fixed(y, scale->decimals).text);
}

static int column_of(const struct plot *plot, size_t point)
{
    double first = plot->points[0].x, span = plot->points[plot->count - 1].x - first;
    double share = span > 0 ? (plot->points[point].x - first) / span : 0;
    return (int)llround(fmin(fmax(share, 0), 1) * (plot->canvas.width - 1));
}

static int line_of(const struct picture *picture, size_t point)
{
    const struct scale *scale = &picture->scale;
    double share = (scale->high - picture->plot->points[point].y) / (scale->high - scale->low);
    return (int)llround(fmin(fmax(share, 0), 1) * (picture->plot->canvas.height - 1));
}

static void put_mark(struct picture *picture, int line, int column, enum mark mark)
{
    unsigned char *cell = &picture->marks[line * picture->plot->canvas.width + column];
    if (*cell < mark)
        *cell = (unsigned char)mark;
}

static void join_to_previous(struct picture *picture, size_t point)
{
    int line = line_of(picture, point - 1), column = column_of(picture->plot, point - 1);
    int rise = line_of(picture, point) - line, run = column_of(picture->plot, point) - column;
    int steps = max_int(abs(rise), abs(run));
    for (int step = 1; step < steps; step++)
        put_mark(picture, line + (int)llround((double)rise * step / steps),
                 column + (int)llround((double)run * step / steps), MARK_LINE);
}

static void trace(struct picture *picture)
{
    const struct plot *plot = picture->plot;
    for (size_t i = 0; i < plot->count; i++) {
        bool at_cursor = plot->has_cursor && i == plot->cursor;
        for (int line = 0; at_cursor && line < plot->canvas.height; line++)
            put_mark(picture, line, column_of(plot, i), MARK_CURSOR_LINE);
        if (!isfinite(plot->points[i].y))
            continue;
        put_mark(picture, line_of(picture, i), column_of(plot, i),
                 at_cursor ? MARK_CURSOR : MARK_POINT);
        if (i > 0 && isfinite(plot->points[i - 1].y))
            join_to_previous(picture, i);
    }
}

static void draw_line(const struct picture *picture, struct rect area, int line)
{
    static const struct {
        const char *glyph;
        enum role role;
    } looks[] = {[MARK_NONE] = {" ", ROLE_TEXT},
                 [MARK_CURSOR_LINE] = {"│", ROLE_DIM},
                 [MARK_LINE] = {"·", ROLE_TREND},
                 [MARK_POINT] = {"•", ROLE_TREND},
                 [MARK_CURSOR] = {"O", ROLE_CURSOR}};
    const struct scale *scale = &picture->scale;
    struct rect canvas = picture->plot->canvas;
    int last = canvas.height - 1;
    char label[PLOT_LABEL_SIZE] = "";
    if (line == 0 || line == last || (line % LINES_PER_LABEL == 0 && line < last - 1))
        name_y(scale, scale->high - (scale->high - scale->low) * line / last, label);
    struct pen pen = pen_start(area, line, ROLE_TEXT);
    pen_printf(&pen, ROLE_DIM, "%*s", canvas.x - area.x - 1, label);
    pen_put(&pen, ROLE_FRAME, *label ? "┤" : "│");
    for (int column = 0; column < canvas.width; column++) {
        unsigned char mark = picture->marks[line * canvas.width + column];
        pen_put(&pen, looks[mark].role, looks[mark].glyph);
    }
}

static void name_x(const struct plot *plot, double share, char out[PLOT_LABEL_SIZE])
{
    double first = plot->points[0].x;
    double x = first + (plot->points[plot->count - 1].x - first) * share;
    if (plot->name_x)
        plot->name_x(plot->context, x, out);
    else
        snprintf(out, PLOT_LABEL_SIZE, "%g", x);
}

/* Names both ends, and the middle if there is room. */
static void draw_x_axis(const struct plot *plot, struct rect area)
{
    struct rect canvas = plot->canvas;
    char left[PLOT_LABEL_SIZE], middle[PLOT_LABEL_SIZE], right[PLOT_LABEL_SIZE];
    name_x(plot, 0, left);
    name_x(plot, 0.5, middle);
    name_x(plot, 1, right);
    struct pen pen = pen_start(area, canvas.height, ROLE_TEXT);
    pen.x = canvas.x - 1;
    pen_put(&pen, ROLE_FRAME, "└");
    pen_repeat(&pen, ROLE_FRAME, "─", canvas.width);
    pen = pen_start(area, canvas.height + 1, ROLE_TEXT);
    pen.x = canvas.x;
    pen_put(&pen, ROLE_DIM, left);
    if (strcmp(left, right) == 0)
        return;
    pen_right(&pen, ROLE_DIM, right);
    int start = canvas.x + (canvas.width - text_width(middle)) / 2;
    if (start > pen.x + 1 && start + text_width(middle) < pen.end) {
        pen.x = start;
        pen_put(&pen, ROLE_DIM, middle);
    }
}

void plot_draw(struct plot *plot, struct rect area)
{
    struct picture picture = {.plot = plot};
    int lines = area.height - AXIS_LINES;
    plot->canvas = (struct rect){0};
    for (int line = 0; line < area.height; line++)
        pen_start(area, line, ROLE_TEXT);
    if (lines < 2)
        return;
    if (!find_scale(plot, lines, &picture.scale)) {
        draw_wrapped(area, ROLE_DIM, _("There are no values to plot."), 0);
        return;
    }
    char low[PLOT_LABEL_SIZE], high[PLOT_LABEL_SIZE];
    name_y(&picture.scale, picture.scale.low, low);
    name_y(&picture.scale, picture.scale.high, high);
    int margin = max_int(text_width(low), text_width(high)) + 1;
    if (area.width - margin < 2)
        return;
    plot->canvas = (struct rect){area.y, area.x + margin, lines, area.width - margin};
    picture.marks = mem_alloc((size_t)lines, (size_t)plot->canvas.width);
    trace(&picture);
    for (int line = 0; line < lines; line++)
        draw_line(&picture, area, line);
    draw_x_axis(plot, area);
    free(picture.marks);
}

static size_t nearest_point(const struct plot *plot, int column)
{
    size_t best = 0;
    for (size_t i = 1; i < plot->count; i++)
        if (abs(column_of(plot, i) - column) < abs(column_of(plot, best) - column))
            best = i;
    return best;
}

bool plot_input(struct plot *plot, const struct input *input)
{
    if (!plot->has_cursor || plot->cursor >= plot->count)
        return false;
    if (input->click && rect_has(plot->canvas, input->y, input->x)) {
        plot->cursor = nearest_point(plot, input->x - plot->canvas.x);
    } else if (input->action == ACTION_HOME || input->action == ACTION_END) {
        plot->cursor = input->action == ACTION_HOME ? 0 : plot->count - 1;
    } else if (input->action == ACTION_LEFT || input->action == ACTION_RIGHT) {
        bool left = input->action == ACTION_LEFT;
        bool dense = plot->count > (size_t)plot->canvas.width && plot->canvas.width > 0;
        int column = column_of(plot, plot->cursor);
        while (plot->cursor != (left ? 0 : plot->count - 1)) {
            plot->cursor = left ? plot->cursor - 1 : plot->cursor + 1;
            if (!dense || column_of(plot, plot->cursor) != column)
                break;
        }
    } else {
        return false;
    }
    return true;
}
