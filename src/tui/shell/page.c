#include "tui/shell/page.h"

#include <stdlib.h>

#include "util/i18n.h"

static void page_draw(void *state, struct app *app, struct rect area)
{
    struct page *page = state;
    struct rect inside = draw_box(area, ROLE_FOCUS, page->title);
    if (page->draw_footer)
        page->draw_footer(draw_footnote(&inside, 1, NULL), app, page->typed);
    pager_draw(&page->pager, inside);
    view_hint(area, page->role, strbuf_text(&page->summary));
}

static bool page_input(void *state, struct app *app, const struct input *input)
{
    struct page *page = state;
    if (page->input && page->input(app, page, input->action))
        return true;
    if (input->action != ACTION_ACCEPT)
        return pager_input(&page->pager, input);
    view_close(app, page);
    return true;
}

static const struct bar_item *page_bar(const void *state)
{
    static const struct bar_item closing[] = {{ACTION_ACCEPT, N_("Close")}, {0}};
    const struct page *page = state;
    return page->keys ? page->keys : closing;
}

void page_clear(struct page *page)
{
    pager_clear(&page->pager);
    strbuf_free(&page->summary);
    strbuf_free(&page->note);
    *page = (struct page){0};
}

static void page_free(void *state)
{
    page_clear(state);
    free(state);
}

void page_show(struct app *app, struct page *page)
{
    static const struct view_ops ops = {
        .draw = page_draw, .input = page_input, .bar = page_bar, .free = page_free};
    view_push(app, &ops, mem_dup(page, sizeof *page));
    *page = (struct page){0};
}
