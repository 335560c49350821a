#include "tui/shell/picker.h"

#include <stdlib.h>

#include "tui/kit/editor.h"
#include "tui/kit/list.h"
#include "tui/shell/app.h"
#include "util/text.h"

#define PICKER_WIDTH_MIN 30

struct picker {
    struct picker_spec spec;
    struct arena arena;
    struct picker_item *items;
    int width;
    struct list list;
    struct editor typed;
    struct error problem;
};

static const char *mark_of(const struct picker *picker, const struct picker_item *item)
{
    if (picker->spec.kind == PICKER_MANY)
        return item->marked ? "[x] " : "[ ] ";
    if (picker->spec.kind == PICKER_ONE)
        return item->marked ? "(•) " : "( ) ";
    return "";
}

static void picker_draw(void *state, struct app *app, struct rect area)
{
    struct picker *picker = state;
    int count = (int)picker->spec.start.count;
    struct rect inside = draw_popup(area, count + 2, picker->width, picker->spec.title);
    int end = list_layout(&picker->list, inside, count);
    (void)app;
    for (int i = picker->list.top; i < end; i++) {
        struct pen pen = list_pen(&picker->list, i, ROLE_CURSOR);
        pen_right(&pen, ROLE_DIM, picker->items[i].note);
        pen_put(&pen, ROLE_TEXT, mark_of(picker, &picker->items[i]));
        pen_put(&pen, ROLE_TEXT, picker->items[i].label);
    }
    if (*picker->problem.message)
        view_hint(area, ROLE_ERROR, picker->problem.message);
    else if (picker->width > area.width)
        view_hint(area, ROLE_DIM, picker->items[picker->list.cursor].label);
    else if (picker->spec.hint)
        view_hint(area, ROLE_TEXT, picker->spec.hint);
    else
        view_hint(area, ROLE_DIM, picker->typed.text);
}

static void choose(struct picker *picker, struct app *app)
{
    struct picker_choice choice = {picker->items, picker->spec.start.count,
                                   (size_t)picker->list.cursor};
    if (picker->spec.chosen(picker->spec.context, app, &choice, &picker->problem) == STATUS_OK)
        view_close(app, picker);
}

static void find_typed(struct picker *picker)
{
    for (int i = 0; i < picker->list.count && *picker->typed.text; i++) {
        if (text_contains(picker->items[i].label, picker->typed.text)) {
            picker->list.cursor = i;
            return;
        }
    }
}

static bool picker_input(void *state, struct app *app, const struct input *input)
{
    struct picker *picker = state;
    enum picker_kind kind = picker->spec.kind;
    bool moved = list_input(&picker->list, input);
    bool pressed =
        (moved && input->click) || (input->action == ACTION_TOGGLE && !*picker->typed.text);
    picker->problem.message[0] = '\0';
    if (pressed && kind == PICKER_MANY)
        picker->items[picker->list.cursor].marked ^= true;
    else if (pressed || input->action == ACTION_ACCEPT)
        choose(picker, app);
    else if (moved)
        editor_set(&picker->typed, "");
    else if (kind == PICKER_ONE && editor_input(&picker->typed, input))
        find_typed(picker);
    else if (kind != PICKER_MANY && input->click)
        view_close(app, picker);
    else
        return false;
    return true;
}

static const struct bar_item *picker_bar(const void *state)
{
    static const struct bar_item items[] = {{ACTION_TOGGLE, N_("Switch")},
                                            {ACTION_ACCEPT, N_("Accept")},
                                            {ACTION_BACK, N_("Cancel")},
                                            {0}};
    const struct picker *picker = state;
    return picker->spec.kind == PICKER_MANY ? items : items + 1;
}

static void picker_free(void *state)
{
    struct picker *picker = state;
    arena_free(&picker->arena);
    free(picker);
}

void picker_open(struct app *app, const struct picker_spec *spec)
{
    static const struct view_ops ops = {.draw = picker_draw,
                                        .input = picker_input,
                                        .bar = picker_bar,
                                        .free = picker_free,
                                        .overlay = true};
    struct picker *picker = mem_alloc(1, sizeof *picker);
    picker->spec = *spec;
    picker->spec.title = arena_strdup(&picker->arena, spec->title);
    picker->items = arena_alloc(&picker->arena, spec->start.count, sizeof *picker->items);
    picker->list.cursor = (int)spec->start.cursor;
    picker->width = max_int(text_width(spec->title) + 6, PICKER_WIDTH_MIN);
    for (size_t i = 0; i < spec->start.count; i++) {
        struct picker_item item = spec->start.items[i];
        item.label = arena_strdup(&picker->arena, item.label);
        item.note = arena_strdup(&picker->arena, item.note ? item.note : "");
        picker->items[i] = item;
        picker->width = max_int(picker->width, text_width(item.label) + text_width(item.note) + 10);
    }
    view_push(app, &ops, picker);
}

static const struct picker *find_open(const struct app *app, const void *context)
{
    for (size_t i = 0; i < app->views.count; i++) {
        const struct view *view = &app->views.items[i];
        const struct picker *picker = view->state;
        if (!view->closed && view->ops->draw == picker_draw && picker->spec.context == context)
            return picker;
    }
    return NULL;
}

bool picker_is_open(const struct app *app, const void *context)
{
    return find_open(app, context) != NULL;
}

void picker_close(struct app *app, const void *context)
{
    const struct picker *picker = find_open(app, context);
    if (picker)
        view_close(app, picker);
}
