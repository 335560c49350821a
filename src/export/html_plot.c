/* A line plot in a document, as inline SVG. */
#include "export/html.h"

#include <math.h>

#include "util/number.h"
#include "util/text.h"

/* In the picture's own units. */
#define WIDTH 680.0
#define HEIGHT 112.0
#define LEFT 52.0
#define RIGHT (WIDTH - 4)
#define TOP 24.0
#define BOTTOM (HEIGHT - 16)
#define KEY_WIDTH 24
#define LETTER_WIDTH 6
#define STEPS_WANTED 4
#define SLOT_LABELS_MAX 12
#define DOTTED_SLOTS_MAX 64

static const struct stroke {
    const char *colour, *dashes;
} strokes[PLOT_LINES_MAX] = {
    {"#b3261e", "none"},    {"#1459a8", "7 3"},  {"#17692f", "2 2"},
    {"#8a5a00", "9 3 2 3"}, {"#6b3fa0", "14 3"}, {"#444444", "1 5"},
};

struct axis {
    double low, step;
    int steps;
};

/* Its ends and steps are round numbers. False if there is nothing to draw. */
static bool choose_axis(const struct html_plot *plot, struct axis *axis)
{
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < plot->line_count * plot->slot_count; i++) {
        double value = plot->lines[i / plot->slot_count].values[i % plot->slot_count];
        low = fmin(low, value);
        high = fmax(high, value);
    }
    if (!isfinite(high - low))
        return false;
    if (plot->from_zero) {
        low = fmin(low, 0);
        high = fmax(high, 0);
    }
    /* Noise on a steady value must not look like a swing. */
    double span = fmax(high - low, fmax(fabs(low), fabs(high)) / 20);
    double rough = (span > 0 ? span : 1) / STEPS_WANTED;
    double power = pow(10, floor(log10(rough))), digit = rough / power;
    axis->step = power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
    axis->low = floor(low / axis->step) * axis->step;
    axis->steps = (int)fmax(ceil((high - axis->low) / axis->step), 1);
    return true;
}

static double x_of(const struct html_plot *plot, size_t slot)
{
    return LEFT + (RIGHT - LEFT) * ((double)slot + 0.5) / (double)plot->slot_count;
}

static double y_of(const struct axis *axis, double value)
{
    return BOTTOM - (BOTTOM - TOP) * (value - axis->low) / (axis->step * axis->steps);
}

static void add_label(struct html *html, double x, double y, const char *anchor, const char *text)
{
    strbuf_printf(&html->text, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
    html_escape(html, text);
    strbuf_add(&html->text, "</text>\n");
}

static void add_axes(struct html *html, const struct html_plot *plot, const struct axis *axis)
{
    for (int i = 0; i <= axis->steps; i++) {
        double value = axis->low + i * axis->step, y = y_of(axis, value);
        strbuf_printf(&html->text,
                      "<path d=\"M%g %.1fH%g\" stroke=\"#c4cad1\" stroke-width=\".6\"/>", LEFT, y,
                      RIGHT);
        double shown = fabs(value) < axis->step / 2 ? 0 : number_from_float((float)value);
        add_label(html, LEFT - 5, y + 3, "end", local_exact(shown).text);
    }
    double room = (RIGHT - LEFT) / (LETTER_WIDTH * (text_width(plot->slots[0]) + 3));
    size_t every =
        (size_t)ceil((double)plot->slot_count / floor(fmax(1, fmin(room, SLOT_LABELS_MAX))));
    for (size_t i = 0; i < plot->slot_count; i += every)
        add_label(html, x_of(plot, i), HEIGHT - 4, "middle", plot->slots[i]);
    add_label(html, LEFT - 5, TOP - 10, "end", plot->unit);
}

static void add_mark(struct html *html, const struct html_mark *mark)
{
    const char *colour = mark->look == LOOK_BAD       ? "#b3261e"
                         : mark->look == LOOK_WARNING ? "#8a5a00"
                                                      : "#555555";
    double from = LEFT + (RIGHT - LEFT) * fmin(fmax(mark->from, 0), 1);
    double to = LEFT + (RIGHT - LEFT) * fmin(fmax(mark->to, 0), 1);
    strbuf_printf(
        &html->text,
        "<rect x=\"%.1f\" y=\"%g\" width=\"%.1f\" height=\"%g\" fill=\"%s\" "
        "fill-opacity=\".13\" stroke=\"%s\" stroke-width=\".5\"/>"
        "<text x=\"%.1f\" y=\"%g\" text-anchor=\"middle\" font-weight=\"bold\">%zu</text>\n",
        from, TOP, fmax(to - from, 0.5), BOTTOM - TOP, colour, colour, (from + to) / 2, TOP - 1,
        mark->number);
}

/* Points are dots too while they are few, and where one stands between two gaps. */
static void add_line(struct html *html, const struct html_plot *plot, const struct axis *axis,
                     size_t line, double key_x)
{
    const double *values = plot->lines[line].values;
    struct strbuf dots = {0};
    strbuf_printf(&html->text,
                  "<g fill=\"none\" stroke=\"%s\"><path stroke-width=\"1.4\" "
                  "stroke-dasharray=\"%s\" d=\"M%.1f %gh%d",
                  strokes[line].colour, strokes[line].dashes, key_x, TOP - 13, KEY_WIDTH);
    for (size_t i = 0; i < plot->slot_count; i++) {
        if (isnan(values[i]))
            continue;
        double x = x_of(plot, i), y = y_of(axis, values[i]);
        strbuf_printf(&html->text, "%c%.1f %.1f", i && !isnan(values[i - 1]) ? 'L' : 'M', x, y);
        bool joined =
            (i && !isnan(values[i - 1])) || (i + 1 < plot->slot_count && !isnan(values[i + 1]));
        if (!joined || plot->slot_count <= DOTTED_SLOTS_MAX)
            strbuf_printf(&dots, "M%.1f %.1fh0", x, y);
    }
    strbuf_printf(&html->text,
                  "\"/><path stroke-width=\"3\" stroke-linecap=\"round\" d=\"%s\"/></g>",
                  strbuf_text(&dots));
    strbuf_free(&dots);
    add_label(html, key_x + KEY_WIDTH + 4, TOP - 10, "start", plot->lines[line].label);
}

void html_plot(struct html *html, const struct html_plot *plot)
{
    struct axis axis;
    if (!plot->slot_count || !choose_axis(plot, &axis))
        return;
    strbuf_printf(&html->text, "<svg viewBox=\"0 0 %g %g\" role=\"img\">\n", WIDTH, HEIGHT);
    add_axes(html, plot, &axis);
    for (size_t i = 0; i < plot->mark_count; i++)
        add_mark(html, &plot->marks[i]);
    double key_x = LEFT + 8;
    for (size_t i = 0; i < plot->line_count; i++) {
        add_line(html, plot, &axis, i, key_x);
        key_x += KEY_WIDTH + LETTER_WIDTH * (text_width(plot->lines[i].label) + 3);
    }
    strbuf_add(&html->text, "</svg>\n");
}
