/* The screen of an archive's records: its keys, its frame, and one record in full. */
#include "tui/screens/archive/table.h"

#include <stdlib.h>
#include <string.h>

#include "tui/shell/dialog.h"
#include "util/text.h"

#define ROWS_GATHERED_AT_ONCE 3000 /* more would hold up the keys */

/* Goes to the next column on show in that direction. False if there is none. */
static bool step_column(struct archive_table *table, bool forward)
{
    size_t step = forward ? 1 : SIZE_MAX;
    for (size_t i = table->column + step; i < table->column_count; i += step) {
        if (archive_table_shows(table, i)) {
            table->column = i;
            return true;
        }
    }
    return false;
}

/* After a change in which columns are on show. */
static void settle_column(struct archive_table *table)
{
    table->left = 0;
    if (table->column != NO_COLUMN && archive_table_shows(table, table->column))
        return;
    if (!step_column(table, true) && !step_column(table, false))
        table->column = NO_COLUMN;
}

static char *make_title(const struct archive_table *table)
{
    const struct archive_query *query = &table->result->query;
    const char *label = phrase_text(records_archive(table->records)->label);
    const char *slash = strrchr(query->path, '/');
    if (query->origin == ORIGIN_SAVED)
        return mem_printf(_("%s, as saved from %s"), label, query->serial);
    if (query->origin == ORIGIN_FILE)
        return mem_printf("%s, %s", label, slash ? slash + 1 : query->path);
    return mem_strdup(label);
}

/* The record's note, or a text that its cell is too narrow for. */
static void draw_hint(const struct archive_table *table, struct rect area)
{
    const struct export_cell *cells = records_row(table->records, (size_t)table->rows.cursor);
    const struct export_cell *note = &cells[table->note_column];
    bool cut = table->column != NO_COLUMN && cells[table->column].kind == CELL_TEXT &&
               text_width(cells[table->column].text) > ARCHIVE_CELL_WIDTH_MAX;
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
        archive_table_draw_plot(table, inside);
    else
        archive_table_draw_rows(table, inside);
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
        if (!wanted || cells[i].kind == CELL_EMPTY || i == table->status_column)
            continue;
        strbuf_join(&text, "\n", column->label);
        strbuf_add(&text, ": ");
        archive_table_format(&text, column, &cells[i]);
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
    archive_table_gather(context);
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
        archive_table_gather(table);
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
    if (list_clicked(&table->rows, input) >= 0 &&
        archive_table_column_at(table, input->x) != NO_COLUMN)
        table->column = archive_table_column_at(table, input->x);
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

/* Another range of the same archive is looked at in the same way. */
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
    for (size_t i = 0; i < app->views.count; i++) {
        const struct view *view = &app->views.items[i];
        if (view->ops == &ops && !view->closed) {
            inherit(table, view->state);
            view_close(app, view->state);
        }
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
