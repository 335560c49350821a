/* An archive's records: as rows, as a plot of one column, or one record in full. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "os/file.h"
#include "tui/kit/list.h"
#include "tui/kit/plot.h"
#include "tui/screens/archive/archive.h"
#include "tui/shell/dialog.h"
#include "util/text.h"
#include "util/walltime.h"

#define NO_COLUMN SIZE_MAX
#define CELL_WIDTH_MAX 24
#define GAP 2
#define HEAD_LINES 2
#define ROWS_GATHERED_AT_ONCE 3000 /* more would hold up the keys */

struct archive_table {
    int holders; /* the view, and a task that gathers its points */
    struct archive_result *result;
    struct records *records;
    const struct record_column *columns;
    size_t column_count;
    size_t time_column, status_column, note_column;

    bool all_columns; /* also those that are blank or 0 throughout */
    size_t column;    /* under the cursor, or NO_COLUMN if none is on show */
    size_t left;      /* the first on the screen, after the time */
    struct list rows;

    bool plotting;
    struct plot plot;
    struct plot_point *points; /* one for each row */
    double *times;             /* of each row; `x` differs from it once a clock was set back */
    size_t plotted;            /* the column that the points are of */
};

/* Whether the cursor may stand on the column. */
static bool column_is_shown(const struct archive_table *table, size_t column)
{
    const struct record_column *it = &table->columns[column];
    if (column == table->time_column || it->role == COLUMN_NAME ||
        (table->plotting && !it->numeric))
        return false;
    return it->telling || (table->all_columns && it->field);
}

static void format_with_unit(struct strbuf *out, const struct record_column *column,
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
    return min_int(width, CELL_WIDTH_MAX);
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
        if (column_is_shown(table, column) &&
            (width -= GAP + width_of(&table->columns[column])) < 0)
            break;
    return column;
}

/* The column that a click on the rows falls in, or NO_COLUMN. */
static size_t column_at(const struct archive_table *table, int x)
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
        before |= column_is_shown(table, i);
    for (int line = 0; line < HEAD_LINES; line++) {
        struct pen pen = pen_start(area, line, ROLE_TEXT);
        const struct record_column *time = &table->columns[table->time_column];
        pen.x += 2;
        put_cell(&pen, ROLE_HEADING, time, line ? "" : time->label);
        bool first = true;
        for (size_t i = table->left; i < end; i++) {
            const struct record_column *column = &table->columns[i];
            if (!column_is_shown(table, i))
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
        if (!column_is_shown(table, i))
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

static void draw_rows(struct archive_table *table, struct rect area)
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

/* Reads the plot's points, for the column under the cursor. Where a stamp goes back or is corrupt,
 * the axis advances by its previous step. */
static void gather_points(struct archive_table *table)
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

/* The time at `x`: that of the last record before it, plus the distance from that record. */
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

static void draw_plot(struct archive_table *table, struct rect area)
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
    format_with_unit(&text, column, &cells[table->column]);
    pen_right(&pen, ROLE_VALUE, strbuf_text(&text));
    pen_printf(&pen, ROLE_HEADING, "%s%s%s", column->label, *column->unit ? ", " : "",
               column->unit);
    strbuf_free(&text);
    area.y++;
    area.height--;
    plot_draw(&table->plot, area);
}

/* Goes to the next column on show in that direction. False if there is none. */
static bool step_column(struct archive_table *table, bool forward)
{
    size_t step = forward ? 1 : SIZE_MAX;
    for (size_t i = table->column + step; i < table->column_count; i += step) {
        if (column_is_shown(table, i)) {
            table->column = i;
            return true;
        }
    }
    return false;
}

/* Moves the cursor to the nearest column on show, if its own has been hidden. */
static void settle_column(struct archive_table *table)
{
    table->left = 0;
    if (table->column != NO_COLUMN && column_is_shown(table, table->column))
        return;
    if (!step_column(table, true) && !step_column(table, false))
        table->column = NO_COLUMN;
}

static char *make_title(const struct archive_table *table)
{
    const struct archive_query *query = &table->result->query;
    const char *label = phrase_text(records_archive(table->records)->label);
    if (query->origin == ORIGIN_SAVED)
        return mem_printf(_("%s, as saved from %s"), label, query->serial);
    if (query->origin == ORIGIN_FILE)
        return mem_printf("%s, %s", label, file_base_name(query->path));
    return mem_strdup(label);
}

/* The record's note, or a text that its cell is too narrow for. */
static void draw_hint(const struct archive_table *table, struct rect area)
{
    const struct export_cell *cells = records_row(table->records, (size_t)table->rows.cursor);
    const struct export_cell *note = &cells[table->note_column];
    bool cut = table->column != NO_COLUMN && cells[table->column].kind == CELL_TEXT &&
               text_width(cells[table->column].text) > CELL_WIDTH_MAX;
    if (cut && table->column != table->note_column)
        view_hint(area, ROLE_TEXT, cells[table->column].text);
    else if (note->kind == CELL_TEXT)
        view_hint(area, ROLE_WARNING, note->text);
    else if (table->plotting)
        view_hint(area, ROLE_DIM, _("← → move along the plot, and ↑ ↓ choose another column."));
    else if (table->all_columns)
        view_hint(area, ROLE_DIM, _("Space hides the columns that are blank or 0 throughout."));
    else
        view_hint(area, ROLE_DIM, _("Space adds the columns that are blank or 0 throughout."));
}

static void table_draw(void *state, struct app *app, struct rect area)
{
    struct archive_table *table = state;
    size_t count = records_count(table->records);
    (void)app;
    char *text = make_title(table);
    struct rect inside = draw_box(area, ROLE_FOCUS, text);
    free(text);
    if (count == 0)
        draw_wrapped(rect_inset(inside, 1, 1), ROLE_TEXT, _("There are no such records."), 0);
    if (count == 0 || table->result->lent)
        return;
    if (table->plotting)
        draw_plot(table, inside);
    else
        draw_rows(table, inside);
    struct pen pen = {area.y, area.x, area.x + area.width - 2, ROLE_TEXT};
    text = mem_printf(" %d/%zu ", table->rows.cursor + 1, count);
    pen_right(&pen, ROLE_TEXT, text);
    free(text);
    draw_hint(table, area);
}

static void show_record(const struct archive_table *table, struct app *app)
{
    const struct export_cell *cells = records_row(table->records, (size_t)table->rows.cursor);
    struct strbuf text = {0};
    for (size_t i = 0; i < table->column_count; i++) {
        const struct record_column *column = &table->columns[i];
        bool wanted = !column->field || column->telling || table->all_columns;
        if (!wanted || cells[i].kind == CELL_EMPTY || i == table->status_column ||
            column->role == COLUMN_NAME)
            continue;
        strbuf_join(&text, "\n", column->label);
        strbuf_add(&text, ": ");
        format_with_unit(&text, column, &cells[i]);
    }
    dialog_message(app, _("Record"), ROLE_TEXT, strbuf_text(&text));
    strbuf_free(&text);
}

static void switch_plot(struct archive_table *table, struct app *app)
{
    table->plotting = !table->plotting;
    settle_column(table);
    if (!table->plotting || table->column != NO_COLUMN)
        return;
    table->plotting = false;
    settle_column(table);
    app_notify(app, ROLE_TEXT, _("No column on show holds numbers to plot."));
}

static void table_free(void *state)
{
    struct archive_table *table = state;
    if (--table->holders > 0)
        return;
    archive_result_release(table->result);
    free(table->points);
    free(table->times);
    free(table);
}

static enum status gather(void *context, struct worker *worker, struct error *error)
{
    (void)worker, (void)error;
    gather_points(context);
    return STATUS_OK;
}

static void gathered(void *context, struct app *app, enum status status, const struct error *error)
{
    struct archive_table *table = context;
    (void)app, (void)status, (void)error;
    table->result->lent = false;
}

static void prepare_plot(struct archive_table *table, struct app *app)
{
    if (!table->plotting || table->plotted == table->column)
        return;
    if (records_count(table->records) <= ROWS_GATHERED_AT_ONCE) {
        gather_points(table);
        return;
    }
    table->holders++;
    table->result->lent = true;
    progress_run(app, _("Plot"),
                 &(struct task){.run = gather,
                                .done = gathered,
                                .release = table_free,
                                .context = table,
                                .without_meter = true});
}

static bool move_cursor(struct archive_table *table, const struct input *input)
{
    int back = table->plotting ? ACTION_UP : ACTION_LEFT;
    int forward = table->plotting ? ACTION_DOWN : ACTION_RIGHT;
    if (input->action == back || input->action == forward) {
        step_column(table, input->action == forward);
        return true;
    }
    if (table->plotting) {
        bool taken = plot_input(&table->plot, input);
        table->rows.cursor = (int)table->plot.cursor;
        return taken;
    }
    if (list_clicked(&table->rows, input) >= 0 && column_at(table, input->x) != NO_COLUMN)
        table->column = column_at(table, input->x);
    return list_input(&table->rows, input);
}

static bool records_input(struct archive_table *table, struct app *app, const struct input *input)
{
    switch (input->action) {
    case ACTION_NEXT:
    case ACTION_PREVIOUS:
        switch_plot(table, app);
        return true;
    case ACTION_TOGGLE:
        table->all_columns = !table->all_columns;
        settle_column(table);
        table->plotting &= table->column != NO_COLUMN;
        return true;
    case ACTION_ACCEPT:
        show_record(table, app);
        return true;
    case ACTION_EXPORT:
        archive_ask_export(app, table->result);
        return true;
    default:
        return move_cursor(table, input);
    }
}

static bool table_input(void *state, struct app *app, const struct input *input)
{
    struct archive_table *table = state;
    bool taken = true;
    if (input->action == ACTION_RANGE)
        archive_ask_range(app, &table->result->query);
    else if (input->action == ACTION_REREAD)
        archive_query_run(app, &table->result->query);
    else
        taken = records_count(table->records) > 0 && records_input(table, app, input);
    prepare_plot(table, app);
    return taken;
}

static const struct bar_item *table_bar(const void *state)
{
    static const struct bar_item rows[] = {
        {ACTION_NEXT, N_("Plot")},   {ACTION_ACCEPT, N_("Record")}, {ACTION_EXPORT, N_("Export")},
        {ACTION_RANGE, N_("Range")}, {ACTION_BACK, N_("Back")},     {0}};
    static const struct bar_item plot[] = {{ACTION_NEXT, N_("Table")},
                                           {ACTION_EXPORT, N_("Export")},
                                           {ACTION_RANGE, N_("Range")},
                                           {ACTION_BACK, N_("Back")},
                                           {0}};
    const struct archive_table *table = state;
    return records_count(table->records) == 0 ? rows + 3 : table->plotting ? plot : rows;
}

static size_t find_column(const struct archive_table *table, enum column_role role)
{
    size_t column = 0;
    while (table->columns[column].role != role)
        column++;
    return column;
}

/* A table that replaces another keeps its mode and its column. */
static void inherit(struct archive_table *table, const struct archive_table *old)
{
    table->all_columns = old->all_columns;
    table->plotting = old->plotting;
    for (size_t i = 0; old->column != NO_COLUMN && i < table->column_count; i++)
        if (strcmp(table->columns[i].key, old->columns[old->column].key) == 0)
            table->column = i;
}

void archive_table_open(struct app *app, struct archive_result *result)
{
    static const struct view_ops ops = {
        .draw = table_draw, .input = table_input, .bar = table_bar, .free = table_free};
    struct archive_table *table = mem_alloc(1, sizeof *table);
    *table = (struct archive_table){.holders = 1,
                                    .result = archive_result_hold(result),
                                    .records = result->records,
                                    .column = NO_COLUMN,
                                    .plotted = NO_COLUMN,
                                    .rows.cursor = (int)records_count(result->records) - 1};
    table->column_count = records_columns(table->records, &table->columns);
    bool events = records_archive(table->records)->period == PERIOD_NONE;
    table->time_column = find_column(table, events ? COLUMN_TIME : COLUMN_START);
    table->status_column = find_column(table, COLUMN_STATUS);
    table->note_column = find_column(table, COLUMN_NOTE);
    const struct archive_table *old = view_find(app, &ops);
    if (old) {
        inherit(table, old);
        view_close(app, old);
    }
    bool any_telling = false;
    for (size_t i = 0; i < table->column_count; i++)
        any_telling |= table->columns[i].field && table->columns[i].telling;
    table->all_columns |= !any_telling && records_count(table->records) > 0;
    settle_column(table);
    table->plotting &= table->column != NO_COLUMN && records_count(table->records) > 0;
    view_push(app, &ops, table);
    prepare_plot(table, app);
}
