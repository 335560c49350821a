#include <stdio.h>
#include <string.h>

#include "model/form/labels.h"
#include "tui/forms/form_view.h"
#include "tui/sheet/field.h"
#include "util/text.h"

#define GROUPS_WIDTH_MIN 18
#define VALUE_WIDTH_MIN 26

static const char *group_title(const struct form_page *page)
{
    return phrase_text(*page->group.en ? page->group : page->title);
}

/* A parameter counts on its home page alone, so the counts add up to the header's. */
static size_t *count_staged(struct form_view *view, const struct sheet *sheet)
{
    size_t *counts = arena_alloc(&view->frame, sheet->form->page_count, sizeof *counts);
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        size_t page = 0, row = 0;
        if (sheet->cells[i].wanted &&
            form_locate(sheet->form, &sheet->model->params[i], &page, &row))
            counts[page]++;
    }
    return counts;
}

static int groups_width(const struct form_view *view, const struct form *form, int whole_width)
{
    int width = GROUPS_WIDTH_MIN;
    for (size_t i = 0; i < view->groups.count; i++)
        width = max_int(width, text_width(group_title(&form->pages[view->groups.items[i]])) + 6);
    return min_int(width, whole_width * 28 / 100);
}

static void draw_groups(struct form_view *view, const struct form *form, const size_t *staged,
                        struct rect area)
{
    struct rect inside = draw_box(area, view->in_page ? ROLE_FRAME : ROLE_FOCUS, _("Pages"));
    int end = list_layout(&view->group_list, inside, (int)view->groups.count);
    for (int i = view->group_list.top; i < end; i++) {
        struct pen pen = list_pen(&view->group_list, i, view->in_page ? ROLE_CHOSEN : ROLE_CURSOR);
        char number[24];
        size_t count = 0;
        for (size_t page = 0; page < form->page_count; page++)
            count += form_pages_together(form, page, view->groups.items[i]) ? staged[page] : 0;
        snprintf(number, sizeof number, "%zu", count);
        pen_right(&pen, ROLE_STAGED, count ? number : "");
        pen_put(&pen, ROLE_TEXT, group_title(&form->pages[view->groups.items[i]]));
    }
}

static int tab_label(char out[256], const struct form_view *view, const struct form *form,
                     const size_t *staged, size_t tab)
{
    size_t page = view->tabs.items[tab];
    char count[24] = "";
    if (staged[page])
        snprintf(count, sizeof count, "*%zu", staged[page]);
    snprintf(out, 256, page == view->page ? "[%s%s]" : " %s%s ",
             phrase_text(form->pages[page].title), count);
    return text_width(out);
}

/* The earliest tab from which the present one, and the next, still fit. */
static size_t first_tab(const struct form_view *view, const struct form *form, const size_t *staged,
                        int width)
{
    char label[256];
    size_t first = 0;
    while (view->tabs.items[first] != view->page)
        first++;
    for (size_t tab = first; tab < view->tabs.count && tab <= first + 1; tab++)
        width -= tab_label(label, view, form, staged, tab);
    while (first > 0 && (width -= tab_label(label, view, form, staged, first - 1)) >= 0)
        first--;
    return first;
}

static void draw_tabs(struct form_view *view, const struct form *form, const size_t *staged,
                      struct pen pen)
{
    size_t first = first_tab(view, form, staged, pen.end - pen.x - 3);
    pen_put(&pen, ROLE_FOCUS, first ? "‹" : " ");
    for (size_t tab = first; tab < view->tabs.count; tab++) {
        size_t page = view->tabs.items[tab];
        char label[256];
        int width = tab_label(label, view, form, staged, tab);
        if (tab > first && pen.x + width >= pen.end) {
            pen_right(&pen, ROLE_FOCUS, "›");
            return;
        }
        view->tab_places[tab] = (struct rect){pen.y, pen.x, 1, width};
        pen_put(&pen,
                page == view->page ? ROLE_CHOSEN
                : staged[page]     ? ROLE_STAGED
                                   : ROLE_DIM,
                label);
    }
}

/* A label that is cut keeps a short last word, which is often the channel: t1 or t2. */
static void draw_label(struct pen *pen, const char *label, int columns)
{
    const char *last_word = strrchr(label, ' ');
    int kept = last_word && text_width(label) > columns ? text_width(last_word) : 0;
    kept = kept > columns / 3 ? 0 : kept;
    pen_column(pen, ROLE_TEXT, label, columns - kept);
    pen_put(pen, ROLE_TEXT, kept ? last_word : "");
}

static void draw_row(struct form_view *view, const struct sheet *sheet, int index, int label_width)
{
    const struct page_line *row = &view->rows[index];
    struct pen pen = list_pen(&view->row_list, index, view->in_page ? ROLE_CURSOR : ROLE_TEXT);
    if (row->kind == LINE_HEADING) {
        pen_rule(pen, row->label);
    } else if (row->kind == LINE_UNUSED) {
        pen_right(&pen, ROLE_DIM, _("not in use"));
        pen_put(&pen, ROLE_DIM, row->label);
    } else {
        draw_label(&pen, row->label, label_width);
        pen_put(&pen, ROLE_TEXT, "  ");
        if (index == view->row_list.cursor)
            view->value_place = (struct rect){pen.y, pen.x, 1, pen.end - pen.x};
        if (row->kind == LINE_TABLE)
            table_draw_summary(&pen, sheet, sheet->form->pages[view->page].table);
        else if (row->kind == LINE_FLAG)
            field_draw_flag(&pen, sheet, row->param, row->flag);
        else
            field_draw(&pen, sheet, row->param);
    }
}

static void draw_rows(struct form_view *view, const struct sheet *sheet, struct rect area)
{
    int label_width = 0;
    for (size_t i = 0; i < view->row_count; i++)
        if (view->rows[i].param || view->rows[i].kind == LINE_TABLE)
            label_width = max_int(label_width, text_width(view->rows[i].label));
    label_width =
        min_int(label_width, max_int(area.width - VALUE_WIDTH_MIN - 4, area.width / 2 - 1));
    label_width = min_int(label_width, area.width * 11 / 20);
    int end = list_layout(&view->row_list, area, (int)view->row_count);
    for (int i = view->row_list.top; i < end; i++)
        draw_row(view, sheet, i, label_width);
    const struct form_table *table = sheet->form->pages[view->page].table;
    if (table)
        table_draw_preview(sheet, table,
                           (struct rect){area.y + end, area.x, area.height - end, area.width});
}

static void draw_live(const struct sheet *sheet, const struct form_page *page, struct pen pen)
{
    pen_printf(&pen, ROLE_DIM, "%s ", _("Now:"));
    if (page->status) {
        struct strbuf text = {0};
        struct value value = values_get(sheet->values, page->status);
        bool alarm = page->status->tags & TAG_ALARM && value_is_true(&value);
        field_format_now(&text, sheet, page->status);
        struct pen right = pen;
        right.x += page->live ? TREND_MAX / 2 : 0;
        pen_right(&right, alarm ? ROLE_ERROR : ROLE_TEXT, strbuf_text(&text));
        pen.end = right.end;
        strbuf_free(&text);
    }
    if (page->live)
        field_draw(&pen, sheet, page->live);
}

/* What the row had no room for: the whole label, a long value, and the help. */
static void draw_details(const struct form_view *view, const struct sheet *sheet, struct rect area)
{
    struct strbuf text = {0}, value = {0};
    field_format_now(&value, sheet, view->param);
    strbuf_add(&text, phrase_text(view->param->label));
    if (text_width(strbuf_text(&value)) > view->value_place.width - 2)
        strbuf_join(&text, ": ", strbuf_text(&value));
    if (*phrase_text(view->param->help))
        strbuf_join(&text, ". ", phrase_text(view->param->help));
    if (draw_wrapped(area, ROLE_DIM, strbuf_text(&text), 0) > area.height) {
        struct pen pen = {area.y + area.height - 1, area.x + area.width, area.x + area.width + 1,
                          0};
        pen_put(&pen, ROLE_DIM, "…");
    }
    strbuf_free(&text);
    strbuf_free(&value);
}

/* Takes lines from the bottom of the area. */
static struct rect take_lines(struct rect *area, int count)
{
    area->height -= count;
    return rect_inset((struct rect){area->y + area->height, area->x, count, area->width}, 0, 1);
}

/* Returns the place for the details, which depend on how the rows come out. */
static struct rect draw_footer(struct form_view *view, const struct sheet *sheet,
                               struct rect *inside)
{
    const struct form_page *page = &sheet->form->pages[view->page];
    int detail_lines = !view->in_page || !view->param ? 0 : inside->height >= 26 ? 4 : 2;
    detail_lines = inside->height < 16 ? 0 : detail_lines;
    bool live = page->live || page->status;
    if (live)
        draw_live(sheet, page, pen_start(take_lines(inside, 1), 0, ROLE_TEXT));
    struct rect details = take_lines(inside, detail_lines);
    if (live || detail_lines)
        pen_rule(pen_start(take_lines(inside, 1), 0, ROLE_TEXT), NULL);
    return details;
}

static void draw_page(struct form_view *view, const struct app *app, const size_t *staged,
                      struct rect area)
{
    const struct sheet *sheet = app->sheet;
    const struct form_page *page = &sheet->form->pages[view->page];
    char text[512];
    snprintf(text, sizeof text, "%s%s%s", phrase_text(page->group), *page->group.en ? " › " : "",
             phrase_text(page->title));
    struct rect inside = draw_box(area, view->in_page ? ROLE_FOCUS : ROLE_FRAME, text);
    if (app->status.contact == CONTACT_GOOD && app->status.read_percent < 100) {
        struct pen pen = {area.y + area.height - 1, area.x + 1, area.x + area.width - 2, ROLE_TEXT};
        snprintf(text, sizeof text, _(" reading %d%% "), app->status.read_percent);
        pen_right(&pen, ROLE_DIM, text);
    }
    if (view->tabs.count > 1) {
        draw_tabs(view, sheet->form, staged, pen_start(inside, 0, ROLE_TEXT));
        inside.y++;
        inside.height--;
    }
    struct rect details = draw_footer(view, sheet, &inside);
    draw_rows(view, sheet, inside);
    if (details.height)
        draw_details(view, sheet, details);
}

void form_hint_error(struct rect area, const struct sheet *sheet, const struct error *error)
{
    struct strbuf text = {0};
    labels_add(&text, sheet->model, error->message);
    view_hint(area, ROLE_ERROR, strbuf_text(&text));
    strbuf_free(&text);
}

static const char *contact_advice(const struct meter_status *status)
{
    if (status->contact == CONTACT_PORT_LOST)
        return _("The port is gone. Plug the adapter back in: staged changes are kept.");
    if (status->contact == CONTACT_SILENT && status->advice)
        return status->advice;
    if (status->contact == CONTACT_SILENT)
        return _("The meter does not answer. Check its cable and power: staged changes are kept.");
    if (status->contact == CONTACT_OTHER_METER)
        return _("Another meter is on the line. Connect this one again, or press o to switch.");
    return NULL;
}

void form_view_draw_hint(struct form_view *view, const struct app *app, struct rect area)
{
    const struct param *param = view->in_page ? view->param : NULL;
    const char *advice = contact_advice(&app->status);
    struct strbuf hint = {0};
    struct error error;
    view->jobs_place = (struct rect){0};
    if (advice || (!param && app->status.advice)) {
        view_hint(area, ROLE_WARNING, advice ? advice : app->status.advice);
    } else if (!param && view->in_page && app->sheet->form->pages[view->page].table) {
        view_hint(area, ROLE_TEXT,
                  table_can_copy(app->sheet, &app->sheet->form->pages[view->page])
                      ? _("Enter opens the table, and C copies it to another.")
                      : _("Enter opens the table."));
    } else if (!param) {
        view->jobs_place = view_hint_keys(app, area, view->jobs);
    } else if (!field_is_sound(app->sheet, param, &error)) {
        form_hint_error(area, app->sheet, &error);
    } else if (form_minor_of(app->sheet->form, param)) {
        view_hint(area, ROLE_TEXT, _("Type the time as 1:30. Tab goes on to the next cell."));
    } else {
        field_hint(&hint, app->sheet, param);
        view_hint(area, ROLE_TEXT, strbuf_text(&hint));
    }
    strbuf_free(&hint);
}

void form_view_draw(struct form_view *view, const struct app *app, struct rect area)
{
    if (!app->sheet) {
        const char *text = _("No meter is connected.");
        struct rect inside = draw_box(area, ROLE_FRAME, NULL);
        draw_wrapped(rect_centre(inside, 1, text_width(text)), ROLE_DIM, text, 0);
        return;
    }
    const size_t *staged = count_staged(view, app->sheet);
    struct rect groups = area, page = area;
    groups.width = groups_width(view, app->sheet->form, area.width);
    page.x += groups.width;
    page.width -= groups.width;
    draw_groups(view, app->sheet->form, staged, groups);
    draw_page(view, app, staged, page);
    form_view_draw_hint(view, app, area);
}
