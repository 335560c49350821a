/* Which pages and rows the forms show. That follows the meter, so it is decided for each frame. */
#include <string.h>

#include "tui/forms/form_view.h"

bool form_pages_together(const struct form *form, size_t left, size_t right)
{
    const char *group = form->pages[left].group.en;
    return left == right || (*group && strcmp(group, form->pages[right].group.en) == 0);
}

/* A page is hidden only once the meter's values show that it does not apply. */
bool form_view_shows_page(const struct form_view *view, const struct sheet *sheet, size_t page)
{
    return page == view->page || !values_rule_out(sheet->staged, sheet->form->pages[page].present);
}

static void add_page(struct form_view *view, struct page_list *list, size_t page)
{
    list->items = arena_grow(&view->frame, list->items, list->count, sizeof page);
    list->items[list->count++] = page;
}

static void gather_pages(struct form_view *view, const struct sheet *sheet)
{
    const struct form *form = sheet->form;
    for (size_t page = 0; page < form->page_count; page++) {
        size_t group = 0;
        if (!form_view_shows_page(view, sheet, page))
            continue;
        while (group < view->groups.count &&
               !form_pages_together(form, view->groups.items[group], page))
            group++;
        if (group == view->groups.count)
            add_page(view, &view->groups, page);
        if (form_pages_together(form, page, view->page)) {
            add_page(view, &view->tabs, page);
            view->group_list.cursor = (int)group;
        }
    }
    view->tab_places = arena_alloc(&view->frame, view->tabs.count, sizeof *view->tab_places);
}

static void add_row(struct form_view *view, struct page_line row)
{
    view->rows = arena_grow(&view->frame, view->rows, view->row_count, sizeof row);
    view->rows[view->row_count++] = row;
}

/* Raised flags get a line each, since their words are too long to share one. */
static void add_field(struct form_view *view, const struct sheet *sheet, const char *label,
                      const struct param *param)
{
    struct value value = values_get(sheet->values, param);
    bool has_flags = param->kind == KIND_FLAGS && !param->setting && value.kind == VALUE_NUMBER &&
                     value.number > 0 && value.number <= UINT32_MAX &&
                     values_state(sheet->values, param) == STATE_GOOD;
    uint64_t flags = has_flags ? (uint64_t)value.number : 0;
    if (!flags || param->level != LEVEL_NONE) {
        add_row(view, (struct page_line){LINE_FIELD, label, param, 0});
        return;
    }
    for (; flags; flags &= flags - 1, label = "")
        add_row(view, (struct page_line){LINE_FLAG, label, param, flags & -flags});
}

static void gather_alarms(struct form_view *view, const struct sheet *sheet)
{
    bool all_known = true;
    add_row(view, (struct page_line){.kind = LINE_HEADING});
    for (size_t i = 0; i < sheet->alarms.count; i++) {
        const struct param *param = sheet->alarms.items[i];
        struct value value = values_get(sheet->values, param);
        enum value_state state = values_state(sheet->values, param);
        bool refused = state == STATE_ABSENT && !param->value &&
                       values_is_fitted(sheet->values, param) &&
                       !values_rule_out(sheet->values, param->present);
        all_known = all_known && !refused && state != STATE_UNREAD && state != STATE_STALE;
        if (value_is_true(&value))
            add_field(view, sheet, phrase_text(param->label), param);
    }
    view->rows[0].label = view->row_count > 1 ? _("Active alarms")
                          : all_known         ? _("No active alarms")
                                              : _("Alarms are not known");
}

/* The overview also leaves out what the meter does not have in its present units or mode. */
static bool param_is_shown(const struct sheet *sheet, const struct form_page *page,
                           const struct param *param)
{
    return values_is_fitted(sheet->values, param) &&
           (page != sheet->form->pages || sheet->file ||
            values_state(sheet->values, param) != STATE_ABSENT);
}

/* A row is hidden if the meter lacks that part, and a heading if all its rows are hidden. */
static bool row_is_shown(const struct sheet *sheet, const struct form_page *page, size_t index)
{
    if (page->rows[index].param)
        return param_is_shown(sheet, page, page->rows[index].param);
    while (++index < page->row_count && page->rows[index].param)
        if (param_is_shown(sheet, page, page->rows[index].param))
            return true;
    return false;
}

/* Most meters use few of their channels, so the overview gives a run of idle ones a single line. */
static void add_unused(struct form_view *view, const char *label)
{
    struct strbuf labels = {0};
    if (view->row_count && view->rows[view->row_count - 1].kind == LINE_UNUSED)
        strbuf_add(&labels, view->rows[--view->row_count].label);
    strbuf_join(&labels, ", ", label);
    add_row(view, (struct page_line){.kind = LINE_UNUSED,
                                     .label = arena_strdup(&view->frame, strbuf_text(&labels))});
    strbuf_free(&labels);
}

static void gather_rows(struct form_view *view, const struct sheet *sheet)
{
    const struct form_page *page = &sheet->form->pages[view->page];
    for (size_t i = 0; i < (page->table ? page->table->first_row : page->row_count); i++) {
        const struct form_row *row = &page->rows[i];
        if (!row_is_shown(sheet, page, i))
            continue;
        if (view->page == 0 && row->param && sheet_is_unused(sheet, row->param))
            add_unused(view, phrase_text(row->label));
        else if (row->param)
            add_field(view, sheet, phrase_text(row->label), row->param);
        else
            add_row(view,
                    (struct page_line){.kind = LINE_HEADING, .label = phrase_text(row->label)});
    }
    if (page->table)
        add_row(view,
                (struct page_line){.kind = LINE_TABLE, .label = phrase_text(page->table->label)});
}

void form_view_gather(struct form_view *view, const struct sheet *sheet)
{
    gather_pages(view, sheet);
    if (view->page == 0 && sheet->alarms.count)
        gather_alarms(view, sheet);
    gather_rows(view, sheet);
}
