/* The keys of a page's table, and the insertion and deletion of its lines. */
#include <math.h>
#include <stdlib.h>

#include "tui/forms/form_view.h"

const struct param *table_view_cell(struct table_view *view, const struct form_table *table)
{
    view->lines.cursor = min_int(view->lines.cursor, (int)table->line_count - 1);
    view->column = view->column < table->column_count ? view->column : table->column_count - 1;
    return table->lines[view->lines.cursor].cells[view->column];
}

static struct value blank_value(const struct param *cell)
{
    double min = 0, max = 0;
    if (cell->kind == KIND_TEXT)
        return value_text("");
    param_limits(cell, NULL, &min, &max);
    return value_number(fmin(fmax(0, min), max));
}

static bool is_left_out(const struct sheet *sheet, const struct value *value)
{
    return sheet->file && value->kind == VALUE_NONE;
}

/* An unused line may hold uninitialised, out-of-range values. It then counts as blank. */
static bool is_blank(const struct sheet *sheet, const struct form_table *table, size_t line)
{
    bool blank = true;
    for (size_t i = 0; i < table->column_count; i++) {
        const struct param *cell = table->lines[line].cells[i];
        struct value value = sheet_value(sheet, cell), nothing = blank_value(cell);
        if (is_left_out(sheet, &value))
            continue;
        if (param_check_value(cell, NULL, &value, NULL) != STATUS_OK)
            return line >= form_table_length(table, sheet->staged);
        blank = blank && value_equal(&value, &nothing);
    }
    return blank;
}

/* The line whose values go to `line`, or the count of lines if it is to be blank. A new line
 * repeats the one above. */
static size_t source_of(const struct sheet *sheet, const struct form_table *table, size_t line,
                        size_t cursor, bool inserting)
{
    if (!inserting)
        return line + 1;
    if (line == cursor && (line == 0 || line >= form_table_length(table, sheet->staged)))
        return table->line_count;
    return line - 1;
}

static enum status shift_lines(struct sheet *sheet, const struct form_table *table, size_t cursor,
                               bool inserting, struct error *error)
{
    struct change *changes = mem_alloc(table->line_count * table->column_count, sizeof *changes);
    enum status status = STATUS_OK;
    size_t count = 0;
    for (size_t line = cursor; line < table->line_count; line++) {
        size_t source = source_of(sheet, table, line, cursor, inserting);
        bool exists = source < table->line_count;
        bool blank = !exists || is_blank(sheet, table, source);
        bool changed = !blank || !is_blank(sheet, table, line);
        for (size_t i = 0; i < table->column_count && status == STATUS_OK; i++) {
            const struct param *cell = table->lines[line].cells[i];
            struct value wanted = sheet_value(sheet, exists ? table->lines[source].cells[i] : cell);
            if (blank && !is_left_out(sheet, &wanted))
                wanted = blank_value(cell);
            status = sheet_check_access(sheet, cell, error);
            if (changed)
                changes[count++] = (struct change){.param = cell, .wanted = wanted};
        }
    }
    if (status == STATUS_OK && inserting && !is_blank(sheet, table, table->line_count - 1))
        status = FAIL(error, STATUS_INVALID,
                      _("Line %zu is not blank, and would be lost. Delete a line first."),
                      table->line_count);
    if (status == STATUS_OK)
        status = sheet_stage_all(sheet, changes, count, error);
    free(changes);
    return status;
}

static void insert_or_delete(struct app *app, const struct form_table *table, size_t cursor,
                             bool inserting)
{
    struct error error;
    if (shift_lines(app->sheet, table, cursor, inserting, &error) != STATUS_OK)
        app_notify(app, ROLE_ERROR, "%s", error.message);
    else if (inserting)
        app_notify(app, ROLE_TEXT,
                   _("Line %zu is new. Check what refers to later lines by number."), cursor + 1);
    else
        app_notify(app, ROLE_TEXT,
                   _("Line %zu is deleted. Check what refers to later lines by number."),
                   cursor + 1);
}

static void click(struct table_view *view, struct app *app, const struct form_table *table,
                  const struct input *input)
{
    const struct param *before = table_view_cell(view, table);
    if (!list_input(&view->lines, input))
        return;
    for (size_t i = 0; i < table->column_count; i++)
        if (rect_has(view->column_places[i], input->y, input->x))
            view->column = i;
    if (table_view_cell(view, table) == before)
        edit_open(app, before, &view->value_place, 0);
}

/* Tab goes through the cells from left to right, then to the next line. */
static void step_cell(struct table_view *view, const struct form_table *table, int step)
{
    int columns = (int)table->column_count, last = (int)table->line_count * columns - 1;
    int cell = max_int(min_int(view->lines.cursor * columns + (int)view->column + step, last), 0);
    view->lines.cursor = cell / columns;
    view->column = (size_t)(cell % columns);
}

bool table_view_input(struct table_view *view, struct app *app, const struct form_table *table,
                      const struct input *input)
{
    int action = input->action;
    if (input->click)
        click(view, app, table, input);
    else if (action == ACTION_BACK)
        view->open = false;
    else if (action == ACTION_LEFT)
        view->column -= view->column > 0;
    else if (action == ACTION_RIGHT)
        view->column += view->column + 1 < table->column_count;
    else if (action == ACTION_NEXT || action == ACTION_PREVIOUS)
        step_cell(view, table, action == ACTION_NEXT ? 1 : -1);
    else if (action == ACTION_INSERT || action == ACTION_DELETE)
        insert_or_delete(app, table, (size_t)view->lines.cursor, action == ACTION_INSERT);
    else
        return list_input(&view->lines, input);
    return true;
}
