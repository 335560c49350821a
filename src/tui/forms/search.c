#include <stdlib.h>
#include <string.h>

#include "tui/forms/form_view.h"
#include "tui/kit/editor.h"
#include "tui/kit/list.h"
#include "tui/sheet/field.h"
#include "util/str.h"
#include "util/text.h"

struct search {
    struct editor query;
    struct param_list placed; /* all that a page shows, in the order of the pages */
    struct param_list hits;
    struct list list;
};

static bool has_word(const struct param *param, const char *word)
{
    return text_contains(param->name, word) || text_contains(param->ref, word) ||
           text_contains(param->label.en, word) || text_contains(param->label.ru, word);
}

static bool has_all_words(const struct param *param, const char *query)
{
    char words[EDITOR_TEXT_MAX];
    text_copy(words, sizeof words, query);
    for (char *rest = words, *word; (word = str_word(&rest, " "));)
        if (!has_word(param, word))
            return false;
    return true;
}

/* An exact name or ref comes first. */
static void find(struct search *search)
{
    const char *query = search->query.text;
    param_list_free(&search->hits);

    search->list = (struct list){0};
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; i < search->placed.count; i++) {
            const struct param *param = search->placed.items[i];
            if (pass ? has_all_words(param, query)
                     : *query && (text_same(param->name, query) || text_same(param->ref, query)))
                param_list_add(&search->hits, param);
        }
    }
}

static void draw_place(const struct sheet *sheet, const struct param *param, struct rect area)
{
    struct strbuf text = {0};
    size_t page = 0, row = 0;
    form_locate(sheet->form, param, &page, &row);
    strbuf_add(&text, phrase_text(sheet->form->pages[page].group));
    strbuf_join(&text, " › ", phrase_text(sheet->form->pages[page].title));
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
    param_list_free(&search->placed);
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
    const struct form *form = app->sheet->form;
    struct search *search = mem_alloc(1, sizeof *search);
    /* The overview comes last, since most of its rows have a home elsewhere. */
    for (size_t i = 1; i <= form->page_count; i++) {
        const struct form_page *page = &form->pages[i % form->page_count];
        for (size_t row = 0; row < page->row_count; row++)
            if (page->rows[row].param &&
                values_is_fitted(app->sheet->values, page->rows[row].param))
                param_list_add(&search->placed, page->rows[row].param);
    }
    find(search);
    view_push(app, &ops, search);
}
