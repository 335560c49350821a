/* A screen of scrolling text, for what a visit or a collection has found. */
#include <stdlib.h>

#include "tui/screens/sites/parts.h"

struct text_view {
    struct pager pager;
    const char *title;
    const struct bar_item *keys;
};

static void text_draw(void *state, struct app *app, struct rect area)
{
    struct text_view *view = state;
    (void)app;
    pager_draw(&view->pager, draw_box(area, ROLE_FOCUS, _(view->title)));
}

static bool text_input(void *state, struct app *app, const struct input *input)
{
    struct text_view *view = state;
    (void)app;
    return pager_input(&view->pager, input);
}

static const struct bar_item *text_bar(const void *state)
{
    const struct text_view *view = state;
    return view->keys;
}

static void text_free(void *state)
{
    struct text_view *view = state;
    pager_clear(&view->pager);
    free(view);
}

struct pager *text_view_open(struct app *app, const char *title, const struct bar_item *keys)
{
    static const struct view_ops ops = {
        .draw = text_draw, .input = text_input, .bar = text_bar, .free = text_free};
    struct text_view *view = mem_alloc(1, sizeof *view);
    *view = (struct text_view){.title = title, .keys = keys};
    view_push(app, &ops, view);
    return &view->pager;
}

void findings_add_to(struct pager *pager, const struct routine_result *result)
{
    for (size_t i = 0; i < result->finding_count; i++) {
        const struct routine_finding *finding = &result->findings[i];
        char *text = mem_printf("%s %s", routine_mark(finding), finding->message);
        pager_add_text(pager, ROLE_TEXT, " ");
        pager_add_text(pager,
                       finding->gravity == GRAVITY_ERROR     ? ROLE_ERROR
                       : finding->gravity == GRAVITY_WARNING ? ROLE_WARNING
                                                             : ROLE_TEXT,
                       text);
        free(text);
    }
}
