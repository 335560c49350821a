#include <math.h>
#include <stdio.h>

#include "tui/forms/form_view.h"
#include "tui/kit/plot.h"
#include "tui/sheet/field.h"
#include "util/text.h"

#define NUMBER_WIDTH 6 /* the cursor, a line's number, and the mark of the current line */
#define MARK_WIDTH 3   /* a space on each side of a cell's text, and its mark */
#define CELL_WIDTH_MAX 24
#define PLOT_WIDTH_MIN 40
#define PLOT_HEIGHT_MIN 6
#define GRID_HEIGHT_MIN 7

/* What one drawing of the grid works from. */
struct grid {
    const struct sheet *sheet;
    const struct form_table *table;
    const char **titles; /* by column */
    const char **texts;  /* by line, then by column */
    int *widths;
    size_t length; /* the lines in use */
};

static void name_time(const void *context, double seconds, char out[PLOT_LABEL_SIZE])
{
    long long whole = llround(fmin(seconds, 1e9));
    (void)context;
    snprintf(out, PLOT_LABEL_SIZE, "%lld:%02lld:%02lld", whole / 3600, whole / 60 % 60, whole % 60);
}

static double evaluate(const struct sheet *sheet, const struct expr *expr)
{
    struct value value = values_eval(sheet->staged, expr);
    return value.kind == VALUE_NUMBER ? value.number : NAN;
}

/* Point n is the end of line n, counting from 1. The first line has no starting level, so
 * it is drawn flat. The profile stops short at a line whose time is not known. */
static struct plot trace_profile(const struct sheet *sheet, const struct form_table *table,
                                 struct arena *arena)
{
    size_t length = form_table_length(table, sheet->staged), count = 1;
    struct plot_point *points = arena_alloc(arena, length + 1, sizeof *points);
    points[0].y = evaluate(sheet, table->lines[0].level);
    for (; count <= length; count++) {
        double seconds = evaluate(sheet, table->lines[count - 1].seconds);
        if (isnan(seconds))
            break;
        points[count] = (struct plot_point){points[count - 1].x + fmax(seconds, 0),
                                            evaluate(sheet, table->lines[count - 1].level)};
    }
    return (struct plot){.points = points, .count = count, .name_x = name_time};
}

static void draw_profile(const struct grid *grid, size_t line, struct arena *frame,
                         struct rect area)
{
    struct plot plot = trace_profile(grid->sheet, grid->table, frame);
    char title[256], start[PLOT_LABEL_SIZE], end[PLOT_LABEL_SIZE];
    plot.cursor = line + 1;
    plot.has_cursor = plot.cursor < plot.count;
    if (plot.has_cursor) {
        name_time(NULL, plot.points[line].x, start);
        name_time(NULL, plot.points[line + 1].x, end);
        snprintf(title, sizeof title, _("Line %zu: from %s to %s"), line + 1, start, end);
    } else if (line >= grid->length) {
        snprintf(title, sizeof title, _("The profile ends at line %zu"), grid->length);
    } else {
        text_copy(title, sizeof title, _("Profile"));
    }
    pen_rule(pen_start(area, 0, ROLE_TEXT), title);
    plot_draw(&plot, (struct rect){area.y + 1, area.x, area.height - 1, area.width});
}

/* The second part of the time in that cell, or NULL. */
static const struct param *minor_at(const struct form_table *table, size_t line, size_t column)
{
    return table->columns[column].joint ? table->lines[line].cells[column + 1] : NULL;
}

static const char *cell_text(const struct sheet *sheet, const struct param *cell,
                             const struct param *minor, struct arena *frame)
{
    struct strbuf text = {0};
    struct value value = sheet_value(sheet, cell);
    if (values_state(sheet->values, cell) == STATE_UNREAD)
        return "…";
    if (minor)
        form_format_time(&text, sheet->staged, cell, minor);
    else
        field_format(&text, cell, sheet->staged, &value);
    const char *kept = arena_strdup(frame, strbuf_text(&text));
    strbuf_free(&text);
    return kept;
}

static struct grid lay_out(const struct sheet *sheet, const struct form_table *table,
                           struct arena *frame)
{
    size_t columns = table->column_count;
    struct grid grid = {sheet,
                        table,
                        arena_alloc(frame, columns, sizeof *grid.titles),
                        arena_alloc(frame, columns * table->line_count, sizeof *grid.texts),
                        arena_alloc(frame, columns, sizeof *grid.widths),
                        form_table_length(table, sheet->staged)};
    for (size_t i = 0; i < columns; i++) {
        struct value title = values_eval(sheet->staged, table->columns[i].label_now);
        grid.titles[i] = title.kind == VALUE_TEXT ? arena_strdup(frame, title.text)
                                                  : phrase_text(table->columns[i].label);
        int width = text_width(grid.titles[i]);
        for (size_t line = 0; line < table->line_count; line++) {
            grid.texts[line * columns + i] =
                cell_text(sheet, table->lines[line].cells[i], minor_at(table, line, i), frame);
            width = max_int(width, text_width(grid.texts[line * columns + i]));
        }
        grid.widths[i] = form_is_minor(table, i) ? 0 : min_int(width, CELL_WIDTH_MAX) + MARK_WIDTH;
    }
    return grid;
}

static int width_of(const struct grid *grid, size_t first, size_t end)
{
    int width = NUMBER_WIDTH;
    for (size_t i = first; i < end; i++)
        width += grid->widths[i];
    return width;
}

/* Scrolls sideways to the cursor's column. */
static void place_columns(struct table_view *view, const struct grid *grid, struct arena *frame,
                          struct rect area)
{
    struct rect *places = arena_alloc(frame, grid->table->column_count, sizeof *places);
    view->first_column = 0;
    while (view->first_column < view->column &&
           width_of(grid, view->first_column, view->column + 1) >= area.width)
        view->first_column++;
    for (size_t i = view->first_column; i < grid->table->column_count; i++)
        if (i == view->column || width_of(grid, view->first_column, i + 1) < area.width)
            places[i] = (struct rect){area.y, area.x + width_of(grid, view->first_column, i),
                                      area.height, grid->widths[i]};
    view->column_places = places;
}

/* The mark repeats the role's meaning, for a terminal without colour. */
static enum role cell_look(const struct sheet *sheet, const struct param *cell, const char **mark)
{
    enum role outcome = outcome_role(sheet->cells[cell->index].outcome);
    struct error error;
    *mark = " ";
    if (outcome == ROLE_ERROR || !field_is_sound(sheet, cell, &error)) {
        *mark = "✗";
        return ROLE_ERROR;
    }
    if (sheet_is_staged(sheet, cell)) {
        *mark = "*";
        return ROLE_STAGED;
    }
    if (values_state(sheet->values, cell) == STATE_STALE) {
        *mark = "?";
        return ROLE_WARNING;
    }
    *mark = outcome == ROLE_GOOD ? "✓" : " ";
    return ROLE_VALUE;
}

/* Numbers and their titles stand at the right of a column, and the rest at its left. */
static void put_in_column(struct pen *pen, enum role role, const struct grid *grid, size_t column,
                          const char *text)
{
    int width = grid->widths[column] - MARK_WIDTH;
    bool number = grid->table->lines[0].cells[column]->kind == KIND_NUMBER;
    int indent = number ? max_int(width - text_width(text), 0) : 0;
    pen_repeat(pen, role, " ", indent);
    pen_column(pen, role, text, width - indent);
}

static void draw_line(const struct table_view *view, const struct grid *grid, size_t line)
{
    const struct form_table *table = grid->table;
    struct pen pen = pen_start(view->lines.area, (int)line - view->lines.top, ROLE_TEXT);
    bool chosen = (int)line == view->lines.cursor, used = line < grid->length;
    bool current = table->current &&
                   values_get(grid->sheet->values, table->current).number == (double)line + 1;
    pen_printf(&pen, used ? ROLE_TEXT : ROLE_DIM, "%s%3zu ", chosen ? "▸" : " ", line + 1);
    pen_put(&pen, ROLE_READING, current ? "●" : " ");
    for (size_t i = 0; i < table->column_count; i++) {
        const char *mark = NULL;
        bool at_cursor = chosen && i == view->column;
        if (!view->column_places[i].width)
            continue;
        enum role role = cell_look(grid->sheet, table->lines[line].cells[i], &mark);
        const char *minor_mark = " ";
        enum role minor_role = minor_at(table, line, i)
                                   ? cell_look(grid->sheet, minor_at(table, line, i), &minor_mark)
                                   : role;
        if (*minor_mark != ' ' && (role == ROLE_VALUE || minor_role == ROLE_ERROR)) {
            role = minor_role;
            mark = minor_mark;
        }
        role = at_cursor ? ROLE_CURSOR : role == ROLE_VALUE && !used ? ROLE_DIM : role;
        pen_put(&pen, role, " ");
        put_in_column(&pen, role, grid, i, grid->texts[line * table->column_count + i]);
        pen_put(&pen, role, mark);
        pen_put(&pen, ROLE_TEXT, " ");
    }
}

static void draw_grid(struct table_view *view, const struct grid *grid, struct arena *frame,
                      struct rect area)
{
    const struct form_table *table = grid->table;
    struct pen pen = pen_start(area, 0, ROLE_TEXT);
    struct rect body = {area.y + 1, area.x, area.height - 1, area.width};
    place_columns(view, grid, frame, body);
    pen_put(&pen, ROLE_HEADING, view->first_column ? "   № ‹" : "   №");
    for (size_t i = view->first_column; i < table->column_count; i++) {
        if (form_is_minor(table, i))
            continue;
        if (!view->column_places[i].width) {
            pen_right(&pen, ROLE_HEADING, "›");
            break;
        }
        pen.x = view->column_places[i].x + 1;
        put_in_column(&pen, i == view->column ? ROLE_CHOSEN : ROLE_HEADING, grid, i,
                      grid->titles[i]);
    }
    int end = list_layout(&view->lines, body, (int)table->line_count);
    for (int line = view->lines.top; line < end; line++)
        draw_line(view, grid, (size_t)line);
}

/* Takes the plot's place out of the area: beside the grid if there is room, else under it. */
static struct rect take_plot_place(const struct grid *grid, struct rect *area)
{
    struct rect whole = *area;
    int width = width_of(grid, 0, grid->table->column_count) + 1;
    if (!grid->table->lines[0].level)
        return (struct rect){0};
    if (whole.width - width > PLOT_WIDTH_MIN) {
        area->width = width;
        return rect_inset(
            (struct rect){whole.y, whole.x + width + 1, whole.height, whole.width - width - 1}, 0,
            1);
    }
    if (whole.height < GRID_HEIGHT_MIN + PLOT_HEIGHT_MIN)
        return (struct rect){0};
    area->height -= whole.height / 2;
    return rect_inset((struct rect){whole.y + area->height, whole.x, whole.height / 2, whole.width},
                      0, 1);
}

static void draw_time(struct pen *pen, const struct sheet *sheet, const struct param *major,
                      const struct param *minor)
{
    struct strbuf text = {0};
    bool staged = sheet_is_staged(sheet, major) || sheet_is_staged(sheet, minor);
    form_format_time(&text, sheet->values, major, minor);
    pen_right(pen, ROLE_STAGED, staged ? "*" : "");
    pen_put(pen, staged ? ROLE_DIM : ROLE_VALUE, strbuf_text(&text));
    strbuf_clear(&text);
    form_format_time(&text, sheet->staged, major, minor);
    if (staged)
        pen_printf(pen, ROLE_STAGED, " → %s", strbuf_text(&text));
    strbuf_free(&text);
}

/* The cell under the cursor, as a form would show it. */
static void draw_field(struct table_view *view, const struct grid *grid, struct rect area)
{
    const struct param *cell = table_view_cell(view, grid->table);
    const struct param *minor = minor_at(grid->table, (size_t)view->lines.cursor, view->column);
    const char *label = minor ? grid->titles[view->column] : phrase_text(cell->label);
    pen_rule(pen_start(area, 0, ROLE_TEXT), NULL);
    struct pen pen = pen_start(area, 1, ROLE_TEXT);
    pen_column(&pen, ROLE_TEXT, label, min_int(text_width(label), area.width * 11 / 20));
    pen_put(&pen, ROLE_TEXT, "  ");
    view->value_place = (struct rect){pen.y, pen.x, 1, pen.end - pen.x};
    if (minor)
        draw_time(&pen, grid->sheet, cell, minor);
    else
        field_draw(&pen, grid->sheet, cell);
}

void table_draw(struct table_view *view, const struct sheet *sheet, const struct form_page *page,
                struct arena *frame, struct rect area)
{
    char text[512];
    struct grid grid = lay_out(sheet, page->table, frame);
    snprintf(text, sizeof text, "%s › %s", phrase_text(page->title),
             phrase_text(page->table->label));
    struct rect inside = draw_box(area, ROLE_FOCUS, text);
    struct pen pen = {area.y + area.height - 1, area.x + 1, area.x + area.width - 2, ROLE_TEXT};
    snprintf(text, sizeof text, " %s ",
             sheet->read_only              ? _("Esc back")
             : table_can_copy(sheet, page) ? _("Ins new line · Del delete line · C copy · Esc back")
                                           : _("Ins new line · Del delete line · Esc back"));
    pen_right(&pen, ROLE_DIM, text);
    inside.height -= 2;
    draw_field(
        view, &grid,
        rect_inset((struct rect){inside.y + inside.height, inside.x, 2, inside.width}, 0, 1));
    struct rect plot_place = take_plot_place(&grid, &inside);
    draw_grid(view, &grid, frame, inside);
    if (plot_place.height)
        draw_profile(&grid, (size_t)view->lines.cursor, frame, plot_place);
}

void table_draw_summary(struct pen *pen, const struct sheet *sheet, const struct form_table *table)
{
    bool staged = false, unread = false;
    for (size_t i = 0; i < table->line_count * table->column_count; i++) {
        const struct param *cell =
            table->lines[i / table->column_count].cells[i % table->column_count];
        staged = staged || sheet_is_staged(sheet, cell);
        unread = unread || values_state(sheet->values, cell) == STATE_UNREAD;
    }
    pen_right(pen, ROLE_STAGED, staged ? "*" : "");
    pen_right(pen, ROLE_DIM, _("table ›"));
    if (unread)
        pen_put(pen, ROLE_DIM, "…");
    else
        pen_printf(pen, staged ? ROLE_STAGED : ROLE_VALUE, _("%zu of %zu"),
                   form_table_length(table, sheet->staged), table->line_count);
}

void table_draw_preview(const struct sheet *sheet, const struct form_table *table, struct rect area)
{
    struct arena arena = {0};
    if (!table->lines[0].level || area.height < PLOT_HEIGHT_MIN)
        return;
    struct plot plot = trace_profile(sheet, table, &arena);
    plot_draw(&plot,
              rect_inset((struct rect){area.y + 1, area.x, area.height - 1, area.width}, 0, 1));
    arena_free(&arena);
}
