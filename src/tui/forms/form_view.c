#include "tui/forms/form_view.h"

#include <stdlib.h>

#include "tui/shell/dialog.h"

/* Moves the cursor off a heading, in the direction of `step` if a field lies there. */
static void settle_cursor(struct form_view *view, int step)
{
    int count = (int)view->row_count;
    int start = min_int(view->row_list.cursor, count - 1);
    view->param = NULL;
    for (int pass = 0; pass < 2; pass++, step = -step) {
        for (int at = start; at >= 0 && at < count; at += step) {
            view->row_list.cursor = at;
            view->param = view->rows[at].param;
            if (view->param || view->rows[at].kind == LINE_TABLE)
                return;
        }
    }
}

static bool is_on_table(const struct form_view *view)
{
    size_t cursor = (size_t)view->row_list.cursor;
    return cursor < view->row_count && view->rows[cursor].kind == LINE_TABLE;
}

/* NULL unless it is open. */
static const struct form_table *open_table(const struct form_view *view, const struct sheet *sheet)
{
    return sheet && view->table.open ? sheet->form->pages[view->page].table : NULL;
}

static void follow_param(struct form_view *view)
{
    size_t cursor = (size_t)view->row_list.cursor;
    bool moved = cursor >= view->row_count || view->rows[cursor].param != view->param;
    for (size_t i = 0; i < view->row_count && moved && view->param && view->in_page; i++)
        if (view->rows[i].param == view->param)
            view->row_list.cursor = (int)i;
    settle_cursor(view, 1);
}

static void forget_frame(struct form_view *view)
{
    arena_free(&view->frame);
    view->frame = (struct arena){0};
    view->groups = view->tabs = (struct page_list){0};
    view->rows = NULL;
    view->row_count = 0;
}

static void forms_draw(void *state, struct app *app, struct rect area)
{
    struct form_view *view = state;
    const struct sheet *sheet = app->sheet;
    forget_frame(view);
    view->on_file = sheet && sheet->file;
    if (sheet) {
        form_view_gather(view, sheet);
        if (view->page == 0 && !view->in_page)
            view->row_list.cursor = 0;
        follow_param(view);
    }
    const struct form_table *table = open_table(view, sheet);
    view->table.open = table != NULL;
    if (!table) {
        form_view_draw(view, app, area);
        return;
    }
    view->row_list.cursor = (int)view->row_count - 1;
    view->param = table_view_cell(&view->table, table);
    table_draw(&view->table, sheet, &sheet->form->pages[view->page], &view->frame, area);
    form_view_draw_hint(view, app, area);
}

/* Between the tabs of a group the cursor keeps its row, so t1, t2 and t3 are quick to set. */
static void show_page(struct form_view *view, const struct form *form, size_t page)
{
    if (!form_pages_together(form, page, view->page))
        view->row_list = (struct list){0};
    view->page = page;
    view->param = NULL;
}

static void step_page(struct form_view *view, const struct sheet *sheet, int step)
{
    size_t count = sheet->form->page_count, page = view->page;
    do
        page = (page + (step < 0 ? count - 1 : 1)) % count;
    while (!form_view_shows_page(view, sheet, page));
    show_page(view, sheet->form, page);
}

static void step_sideways(struct form_view *view, const struct form *form, int step)
{
    int tab = 0;
    while (view->tabs.items[tab] != view->page)
        tab++;
    tab += step;
    if (!view->in_page || tab < 0)
        view->in_page = step > 0;
    else if (tab < (int)view->tabs.count)
        show_page(view, form, view->tabs.items[tab]);
}

static void click(struct form_view *view, struct app *app, const struct input *input)
{
    int group = list_clicked(&view->group_list, input), row = list_clicked(&view->row_list, input);
    for (size_t i = 0; i < view->tabs.count; i++)
        if (rect_has(view->tab_places[i], input->y, input->x))
            show_page(view, app->sheet->form, view->tabs.items[i]);
    if (rect_has(view->jobs_place, input->y, input->x)) {
        action_run(app, view_key_at(app, view->jobs, view->jobs_place, input->x));
    } else if (group >= 0) {
        view->in_page = false;
        show_page(view, app->sheet->form, view->groups.items[group]);
    } else if (row >= 0 && view->in_page && row == view->row_list.cursor) {
        view->table.open = is_on_table(view);
        if (view->param)
            edit_open(app, view->param, &view->value_place, 0);
    } else if (row >= 0) {
        view->in_page = true;
        view->row_list.cursor = row;
        settle_cursor(view, 1);
    }
}

static bool groups_input(struct form_view *view, const struct form *form, const struct input *input)
{
    if (input->action == ACTION_ACCEPT)
        view->in_page = true;
    else if (list_input(&view->group_list, input))
        show_page(view, form, view->groups.items[view->group_list.cursor]);
    else
        return false;
    return true;
}

/* The keys that edit the field under the cursor, in a page or in its table. */
static bool field_input(struct app *app, const struct param *param, const struct rect *place,
                        const struct input *input)
{
    uint32_t typed = input->character;
    bool numeric = (typed >= '0' && typed <= '9') || typed == '-';
    if (input->action == ACTION_TOGGLE)
        edit_toggle(app, param, place);
    else if (input->action == ACTION_ACCEPT || (numeric && param->kind == KIND_NUMBER))
        edit_open(app, param, place, typed);
    else
        return false;
    return true;
}

static bool rows_input(struct form_view *view, struct app *app, const struct input *input)
{
    if (input->action == ACTION_BACK)
        view->in_page = false;
    else if (list_input(&view->row_list, input))
        settle_cursor(view, input->action == ACTION_UP || input->action == ACTION_PAGE_UP ? -1 : 1);
    else if (is_on_table(view) && input->action == ACTION_ACCEPT)
        view->table.open = true;
    else
        return view->param && field_input(app, view->param, &view->value_place, input);
    return true;
}

static bool forms_input(void *state, struct app *app, const struct input *input)
{
    struct form_view *view = state;
    int action = input->action;
    if (!app->sheet)
        return false;
    const struct form_table *table = open_table(view, app->sheet);
    if (action == ACTION_NEXT_PAGE || action == ACTION_PREVIOUS_PAGE)
        step_page(view, app->sheet, action == ACTION_NEXT_PAGE ? 1 : -1);
    else if (table)
        return table_view_input(&view->table, app, table, input) ||
               field_input(app, table_view_cell(&view->table, table), &view->table.value_place,
                           input);
    else if (input->click)
        click(view, app, input);
    else if (action == ACTION_NEXT || action == ACTION_PREVIOUS)
        view->in_page = !view->in_page;
    else if (action == ACTION_LEFT || action == ACTION_RIGHT)
        step_sideways(view, app->sheet->form, action == ACTION_RIGHT ? 1 : -1);
    else if (view->in_page)
        return rows_input(view, app, input);
    else
        return groups_input(view, app->sheet->form, input);
    return true;
}

static const struct bar_item *forms_bar(const void *state)
{
    static const struct bar_item items[] = {
        {ACTION_HELP, N_("Help")},     {ACTION_WRITE, N_("Write")},
        {ACTION_SEARCH, N_("Search")}, {ACTION_REVERT, N_("Revert")},
        {ACTION_REREAD, N_("Reread")}, {ACTION_MENU, N_("Menu")},
        {ACTION_QUIT, N_("Quit")},     {0}};
    static const struct bar_item file_items[] = {{ACTION_HELP, N_("Help")},
                                                 {ACTION_WRITE, N_("Save")},
                                                 {ACTION_SEARCH, N_("Search")},
                                                 {ACTION_REVERT, N_("Revert")},
                                                 {ACTION_MENU, N_("Menu")},
                                                 {ACTION_QUIT, N_("Quit")},
                                                 {0}};
    const struct form_view *view = state;
    if (view->on_file)
        return file_items;
    return view->groups.count ? items : view->empty_bar;
}

static void forms_watch(void *state, const struct app *app, struct param_list *out)
{
    const struct form_view *view = state;
    const struct sheet *sheet = app->sheet;
    const struct form_page *page = &sheet->form->pages[view->page];
    for (size_t i = 0; i < page->row_count; i++)
        if (page->rows[i].param)
            param_list_add(out, page->rows[i].param);
    for (size_t i = 0; i < page->row_count; i++)
        if (page->rows[i].param)
            sheet_list_switches(sheet, page->rows[i].param, out);
    if (page->table && page->table->current)
        param_list_add(out, page->table->current);
    if (page->live)
        param_list_add(out, page->live);
    if (page->status)
        param_list_add(out, page->status);
    for (size_t i = 0; i < sheet->alarms.count && view->page == 0; i++)
        param_list_add(out, sheet->alarms.items[i]);
}

static void forms_free(void *state)
{
    forget_frame(state);
    free(state);
}

static struct form_view *view_of(const struct app *app)
{
    return app->views.items[0].state;
}

void form_view_open(struct app *app, const struct bar_item *jobs, const struct bar_item *empty_bar)
{
    static const struct view_ops ops = {.draw = forms_draw,
                                        .input = forms_input,
                                        .bar = forms_bar,
                                        .watch = forms_watch,
                                        .free = forms_free};
    struct form_view *view = mem_alloc(1, sizeof *view);
    *view = (struct form_view){.jobs = jobs, .empty_bar = empty_bar};
    view_push(app, &ops, view);
}

void form_view_show(struct app *app, struct sheet *sheet)
{
    struct form_view *view = view_of(app);
    app->sheet = sheet;
    forget_frame(view);
    *view = (struct form_view){.jobs = view->jobs, .empty_bar = view->empty_bar};
}

void form_view_jump(struct app *app, const struct param *param)
{
    struct form_view *view = view_of(app);
    size_t row = 0;
    if (!form_locate(app->sheet->form, param, &view->page, &row))
        return;
    views_unwind(app);
    view->row_list = (struct list){.cursor = (int)row};
    view->param = param;
    view->in_page = true;
    const struct form_table *table = app->sheet->form->pages[view->page].table;
    view->table = (struct table_view){.open = table && row >= table->first_row};
    if (view->table.open) {
        view->table.lines.cursor = (int)((row - table->first_row) / table->column_count);
        view->table.column = (row - table->first_row) % table->column_count;
    }
}

const struct param *form_view_param(const struct app *app)
{
    return app->sheet && view_of(app)->in_page ? view_of(app)->param : NULL;
}

void form_view_turn_to(struct app *app, size_t page)
{
    show_page(view_of(app), app->sheet->form, page);
}

void form_view_move_on(struct app *app, const struct input *input)
{
    struct form_view *view = view_of(app);
    const struct form_table *table = open_table(view, app->sheet);
    if (table)
        table_view_input(&view->table, app, table, input);
}

void form_view_copy(struct app *app)
{
    table_ask_copy(app, &app->sheet->form->pages[view_of(app)->page]);
}

void form_view_revert(struct app *app)
{
    const struct param *param = form_view_param(app);
    const struct param *minor = form_minor_of(app->sheet->form, param);
    bool minor_staged = minor && sheet_is_staged(app->sheet, minor);
    if (minor_staged)
        sheet_revert(app->sheet, minor);
    if (param && sheet_is_staged(app->sheet, param))
        sheet_revert(app->sheet, param);
    else if (!minor_staged)
        form_view_revert_all(app);
}

static void revert_all(struct app *app)
{
    sheet_revert_all(app->sheet);
}

void form_view_revert_all(struct app *app)
{
    size_t count = app->sheet->staged_count;
    if (!count) {
        app_notify(app, ROLE_TEXT, "%s",
                   app->sheet->file
                       ? _("Nothing is staged.")
                       : _("Nothing is staged. To take back what is already written, press z."));
        return;
    }
    char *text = mem_printf(
        ngettext("Revert %zu staged change?", "Revert all %zu staged changes?", count), count);
    dialog_confirm(app, _("Revert"), text, _("Revert all"), revert_all);
    free(text);
}

void form_view_reread(struct app *app)
{
    worker_reread(app->worker);
    app_notify(app, ROLE_TEXT, _("Rereading the meter. Staged changes are kept."));
}

static void quit(struct app *app)
{
    app->quit = true;
}

void form_view_ask_quit(struct app *app)
{
    size_t count = parked_count_staged(app);
    if (!count) {
        quit(app);
    } else if (app->sheet && app->sheet->file) {
        file_ask_quit(app);
    } else {
        char *text =
            mem_printf(ngettext("%zu staged change has not been written to the meter.",
                                "%zu staged changes have not been written to the meter.", count),
                       count);
        dialog_confirm(app, _("Quit"), text, _("Discard and quit"), quit);
        free(text);
    }
}
