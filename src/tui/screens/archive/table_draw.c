/* Draws records as rows, or one of their columns as a plot. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tui/screens/archive/table.h"
#include "util/text.h"
#include "util/walltime.h"

#define GAP 2
#define HEAD_LINES 2

bool archive_table_shows(const struct archive_table *table, size_t column)
{
    const struct record_column *it = &table->columns[column];
    if (column == table->time_column || (table->plotting && !it->numeric))
        return false;
    return it->telling || (table->all_columns && it->field);
}

void archive_table_format(struct strbuf *out, const struct record_column *column,
                          const struct export_cell *cell)
{
    records_format(out, column, cell);
    if (cell->kind == CELL_NUMBER && *column->unit)
        strbuf_printf(out, " %s", column->unit);
}

static int width_of(const struct record_column *column)
{
    int width =
        max_int(column->width, max_int(text_width(column->label), text_width(column->unit)));
    return min_int(width, ARCHIVE_CELL_WIDTH_MAX);
}

/* The columns that scroll lie between a mark with the time, and a margin. */
static struct rect scrolling_area(const struct archive_table *table)
{
    struct rect area = table->rows.area;
    int fixed = 2 + width_of(&table->columns[table->time_column]);
    return (struct rect){area.y, area.x + fixed, area.height, area.width - fixed - 1};
}

/* The first column, from the left one on, that does not end within that width. */
static size_t column_past(const struct archive_table *table, int width)
{
    size_t column = table->left;
    for (; column < table->column_count; column++)
        if (archive_table_shows(table, column) &&
            (width -= GAP + width_of(&table->columns[column])) < 0)
            break;
    return column;
}

size_t archive_table_column_at(const struct archive_table *table, int x)
{
    struct rect area = scrolling_area(table);
    size_t column = column_past(table, x - area.x);
    return x >= area.x && column < table->column_count ? column : NO_COLUMN;
}

static void put_cell(struct pen *pen, enum role role, const struct record_column *column,
                     const char *text)
{
    int width = width_of(column);
    int indent = column->numeric ? max_int(width - text_width(text), 0) : 0;
    pen_repeat(pen, role, " ", indent);
    pen_column(pen, role, text, width - indent);
}

static void draw_head(const struct archive_table *table, struct rect area, size_t end)
{
    bool before = false;
    for (size_t i = 0; i < table->left; i++)
        before |= archive_table_shows(table, i);
    for (int line = 0; line < HEAD_LINES; line++) {
        struct pen pen = pen_start(area, line, ROLE_TEXT);
        const struct record_column *time = &table->columns[table->time_column];
        pen.x += 2;
        put_cell(&pen, ROLE_HEADING, time, line ? "" : time->label);
        bool first = true;
        for (size_t i = table->left; i < end; i++) {
            const struct record_column *column = &table->columns[i];
            if (!archive_table_shows(table, i))
                continue;
            pen_put(&pen, ROLE_FOCUS, !line && first && before ? " ‹" : "  ");
            put_cell(&pen,
                     i == table->column ? ROLE_CHOSEN
                     : line             ? ROLE_DIM
                                        : ROLE_HEADING,
                     column, line ? column->unit : column->label);
            first = false;
        }
        if (!line && end < table->column_count)
            pen_right(&pen, ROLE_FOCUS, "›");
    }
}

static void draw_record(const struct archive_table *table, int row, size_t end)
{
    const struct export_cell *cells = records_row(table->records, (size_t)row);
    const struct export_cell *note = &cells[table->note_column];
    const char *status = cells[table->status_column].text;
    bool blank = strcmp(status, "empty") == 0 || strcmp(status, "corrupt") == 0;
    bool current = row == table->rows.cursor;
    struct pen pen = list_pen(&table->rows, row, ROLE_CHOSEN);
    struct strbuf text = {0};
    pen.paint = ROLE_TEXT;
    pen_put(&pen, ROLE_WARNING, note->kind == CELL_TEXT ? "!" : " ");
    records_format(&text, &table->columns[table->time_column], &cells[table->time_column]);
    put_cell(&pen, current ? ROLE_CHOSEN : ROLE_DIM, &table->columns[table->time_column],
             strbuf_text(&text));
    if (blank)
        pen_printf(&pen, ROLE_WARNING, "  %s", note->text);
    for (size_t i = table->left; i < end && !blank; i++) {
        const struct record_column *column = &table->columns[i];
        if (!archive_table_shows(table, i))
            continue;
        strbuf_clear(&text);
        records_format(&text, column, &cells[i]);
        bool missing = cells[i].kind == CELL_EMPTY && column->numeric;
        pen_repeat(&pen, ROLE_TEXT, " ", GAP);
        put_cell(&pen,
                 !current             ? ROLE_TEXT
                 : i == table->column ? ROLE_CURSOR
                                      : ROLE_VALUE,
                 column, missing ? "—" : strbuf_text(&text));
    }
    strbuf_free(&text);
}

void archive_table_draw_rows(struct archive_table *table, struct rect area)
{
    struct rect body = {area.y + HEAD_LINES, area.x, area.height - HEAD_LINES, area.width};
    int last = list_layout(&table->rows, body, (int)records_count(table->records));
    int width = scrolling_area(table).width;
    if (table->column < table->left)
        table->left = table->column;
    while (table->column != NO_COLUMN && table->left < table->column &&
           column_past(table, width) <= table->column)
        table->left++;
    size_t end = column_past(table, width);
    draw_head(table, area, end);
    for (int row = table->rows.top; row < last; row++)
        draw_record(table, row, end);
}

/* The axis only runs forward: where a stamp goes back, or is not to be trusted, it repeats its
 * last step. */
void archive_table_gather(struct archive_table *table)
{
    size_t count = records_count(table->records);
    double x = 0, step = 1, before = NAN;
    table->points = mem_resize(table->points, count, sizeof *table->points);
    table->times = mem_resize(table->times, count, sizeof *table->times);
    for (size_t row = 0; row < count; row++) {
        const struct export_cell *cells = records_row(table->records, row);
        const struct export_cell *time = &cells[table->time_column], *value = &cells[table->column];
        bool timed =
            time->kind == CELL_TIME && strcmp(cells[table->status_column].text, "corrupt") != 0;
        table->times[row] = timed ? time->number : before + step;
        if (table->times[row] >= before)
            step = table->times[row] - before;
        x += step;
        before = table->times[row];
        table->points[row] =
            (struct plot_point){x, value->kind == CELL_NUMBER ? value->number : NAN};
    }
    table->plotted = table->column;
}

/* Counts on from the last record before that place. */
static void name_time(const void *context, double x, char out[PLOT_LABEL_SIZE])
{
    const struct archive_table *table = context;
    size_t row = 0;
    while (row + 1 < table->plot.count && table->points[row + 1].x <= x + 0.5)
        row++;
    double time = table->times[row] + x - table->points[row].x;
    *out = '\0';
    if (isnan(time))
        return;
    walltime_format(out, (int64_t)round(time), ' ');
    bool daily = records_archive(table->records)->period >= PERIOD_DAY;
    out[strlen(daily ? "2026-01-15" : "2026-01-15 12:00")] = '\0';
}

void archive_table_draw_plot(struct archive_table *table, struct rect area)
{
    const struct record_column *column = &table->columns[table->column];
    table->plot = (struct plot){.points = table->points,
                                .count = records_count(table->records),
                                .name_x = name_time,
                                .context = table,
                                .has_cursor = true,
                                .cursor = (size_t)table->rows.cursor};
    area = rect_inset(area, 0, 1);
    const struct export_cell *cells = records_row(table->records, table->plot.cursor);
    struct pen pen = pen_start(area, 0, ROLE_TEXT);
    struct strbuf text = {0};
    records_format(&text, &table->columns[table->time_column], &cells[table->time_column]);
    strbuf_add(&text, cells[table->column].kind == CELL_NUMBER ? "  " : "  —");
    archive_table_format(&text, column, &cells[table->column]);
    pen_right(&pen, ROLE_VALUE, strbuf_text(&text));
    pen_printf(&pen, ROLE_HEADING, "%s%s%s", column->label, *column->unit ? ", " : "",
               column->unit);
    strbuf_free(&text);
    area.y++;
    area.height--;
    plot_draw(&table->plot, area);
}
