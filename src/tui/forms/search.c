#include <stdlib.h>

#include "model/form/search.h"
#include "tui/forms/form_view.h"
#include "tui/kit/editor.h"
#include "tui/kit/list.h"
#include "tui/sheet/field.h"

struct search {
    struct editor query;
    struct form_search *index;
    struct param_list hits;
    struct list list;
};

static void find(struct search *search)
{
    param_list_free(&search->hits);
    search->list = (struct list){0};
    form_search_find(search->index, search->query.text, &search->hits);
}

static void draw_place(const struct sheet *sheet, const struct param *param, struct rect area)
{
    struct strbuf text = {0};
    size_t page = 0, row = 0;
    form_locate(sheet->form, param, &page, &row);
    strbuf_add(&text, phrase_text(sheet->form->pages[page].group));
    strbuf_join(&text, " › ", phrase_text(sheet->form->pages[page].title));
    if (i18n_language() == LANGUAGE_EN)
        strbuf_join(&text, " · ", param->name);
    view_hint(area, ROLE_TEXT, strbuf_text(&text));
    strbuf_free(&text);
}

static void search_draw(void *state, struct app *app, struct rect area)
{
    struct search *search = state;
    size_t count = search->hits.count;
    struct rect inside = draw_box(area, ROLE_FOCUS, _("Search"));
    struct pen pen = pen_start(rect_inset(inside, 0, 1), 0, ROLE_TEXT);
    editor_draw(&search->query, &pen, inside.width * 2 / 3, true,
                _("a name, a label or a register"));
    pen_put(&pen, ROLE_TEXT, "  ");
    pen_printf(&pen, count ? ROLE_DIM : ROLE_WARNING, ngettext("%zu match", "%zu matches", count),
               count);
    inside.y += 2;
    inside.height -= 2;
    int end = list_layout(&search->list, inside, (int)count);
    for (int i = search->list.top; i < end; i++) {
        const struct param *param = search->hits.items[i];
        pen = list_pen(&search->list, i, ROLE_CURSOR);
        pen_column(&pen, ROLE_DIM, param->ref, 8);
        pen_column(&pen, ROLE_TEXT, phrase_text(param->label), min_int(inside.width / 2, 60));
        pen_put(&pen, ROLE_TEXT, "  ");
        field_draw(&pen, app->sheet, param);
    }
    if (count)
        draw_place(app->sheet, search->hits.items[search->list.cursor], area);
}

static bool search_input(void *state, struct app *app, const struct input *input)
{
    struct search *search = state;
    bool moved = list_input(&search->list, input);
    if (search->hits.count && (input->action == ACTION_ACCEPT || (moved && input->click)))
        form_view_jump(app, search->hits.items[search->list.cursor]);
    else if (!moved && editor_input(&search->query, input))
        find(search);
    else
        return moved;
    return true;
}

static const struct bar_item search_keys[] = {
    {ACTION_ACCEPT, N_("Go to the field")}, {ACTION_BACK, N_("Back")}, {0}};

static void search_watch(void *state, const struct app *app, struct param_list *out)
{
    const struct search *search = state;
    const struct list *list = &search->list;
    (void)app;
    for (int i = list->top; i < min_int(list->top + list->area.height, list->count); i++)
        param_list_add(out, search->hits.items[i]);
}

static void search_free(void *state)
{
    struct search *search = state;
    form_search_free(search->index);
    param_list_free(&search->hits);
    free(search);
}

void search_open(struct app *app)
{
    static const struct view_ops ops = {.draw = search_draw,
                                        .input = search_input,
                                        .keys = search_keys,
                                        .watch = search_watch,
                                        .free = search_free};
    struct form_search *index;
    struct error error;
    if (form_search_open(&index, app->sheet->form, app->sheet->values, &error) != STATUS_OK) {
        app_notify(app, ROLE_ERROR, "%s", error.message);
        return;
    }
    struct search *search = mem_alloc(1, sizeof *search);
    search->index = index;
    find(search);
    view_push(app, &ops, search);
}
