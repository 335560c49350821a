/* The keys of a page's table, the insertion and deletion of its lines, and its copying. */
#include <math.h>
#include <stdlib.h>

#include "model/form/labels.h"
#include "tui/forms/form_view.h"
#include "tui/shell/picker.h"

const struct param *table_view_cell(struct table_view *view, const struct form_table *table)
{
    view->lines.cursor = min_int(view->lines.cursor, (int)table->line_count - 1);
    view->column = view->column < table->column_count ? view->column : table->column_count - 1;
    view->column -= form_is_minor(table, view->column);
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

/* Tab goes through the cells from left to right, then to the next line. The arrows keep to theirs.
 */
static void step_cell(struct table_view *view, const struct form_table *table, int step, bool wraps)
{
    int columns = (int)table->column_count, last = (int)table->line_count * columns - 1;
    int cell = view->lines.cursor * columns + (int)view->column + step;
    if (cell >= 0 && form_is_minor(table, (size_t)(cell % columns)))
        cell += step;
    if (cell < 0 || cell > last || (!wraps && cell / columns != view->lines.cursor))
        return;
    view->lines.cursor = cell / columns;
    view->column = (size_t)(cell % columns);
}

static const struct form_page *copy_target(const struct form *form, const struct form_page *from,
                                           size_t index)
{
    for (size_t i = 0; i < form->page_count; i++)
        if (form_can_copy(from, &form->pages[i]) && index-- == 0)
            return &form->pages[i];
    return NULL;
}

static bool is_read(const struct sheet *sheet, const struct form_page *page)
{
    for (size_t i = 0; i < page->row_count; i++) {
        const struct param *param = page->rows[i].param;
        if (param && param->setting && values_state(sheet->values, param) == STATE_UNREAD)
            return false;
    }
    return true;
}

static enum status stage_copy(const void *context, struct app *app,
                              const struct picker_choice *choice, struct error *error)
{
    struct sheet *sheet = app->sheet;
    const struct form_page *from = context, *to = copy_target(sheet->form, from, choice->cursor);
    if (!is_read(sheet, from) || !is_read(sheet, to))
        return FAIL(error, STATUS_DENIED, _("They are still being read. Try again in a moment."));
    struct form_value *copied = mem_alloc(from->row_count, sizeof *copied);
    struct change *changes = mem_alloc(from->row_count, sizeof *changes);
    size_t count = form_list_copy(from, to, sheet->staged, copied);
    for (size_t i = 0; i < count; i++)
        changes[i] = (struct change){.param = copied[i].param, .wanted = copied[i].value};
    enum status status = sheet_stage_all(sheet, changes, count, error);
    free(copied);
    free(changes);
    if (status == STATUS_OK) {
        form_view_turn_to(app, (size_t)(to - sheet->form->pages));
        app_notify(app, ROLE_TEXT, _("\"%s\" is copied here. Nothing has been written yet."),
                   phrase_text(from->title));
    }
    return labels_in_error(status, sheet->model, error);
}

bool table_can_copy(const struct sheet *sheet, const struct form_page *page)
{
    return !sheet->read_only && copy_target(sheet->form, page, 0);
}

void table_ask_copy(struct app *app, const struct form_page *from)
{
    const struct form *form = app->sheet->form;
    if (!table_can_copy(app->sheet, from)) {
        app_notify(app, ROLE_TEXT, _("Only a program can be copied, from its own page."));
        return;
    }
    struct picker_item *items = mem_alloc(form->page_count, sizeof *items);
    size_t count = 0;
    for (const struct form_page *to; (to = copy_target(form, from, count)); count++)
        items[count].label = phrase_text(to->title);
    char *title = mem_printf(_("Copy \"%s\" to"), phrase_text(from->title));
    picker_open(app, &(struct picker_spec){.kind = PICKER_MENU,
                                           .title = title,
                                           .start = {items, count, 0},
                                           .chosen = stage_copy,
                                           .context = from});
    free(title);
    free(items);
}

bool table_view_input(struct table_view *view, struct app *app, const struct form_table *table,
                      const struct input *input)
{
    int action = input->action;
    if (input->click)
        click(view, app, table, input);
    else if (action == ACTION_BACK)
        view->open = false;
    else if (action == ACTION_LEFT || action == ACTION_RIGHT)
        step_cell(view, table, action == ACTION_RIGHT ? 1 : -1, false);
    else if (action == ACTION_NEXT || action == ACTION_PREVIOUS)
        step_cell(view, table, action == ACTION_NEXT ? 1 : -1, true);
    else if (action == ACTION_INSERT || action == ACTION_DELETE)
        insert_or_delete(app, table, (size_t)view->lines.cursor, action == ACTION_INSERT);
    else
        return list_input(&view->lines, input);
    return true;
}
