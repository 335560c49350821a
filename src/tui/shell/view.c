#include "tui/shell/view.h"

#include <stdlib.h>

#include "os/fullscreen.h"
#include "tui/shell/app.h"
#include "util/text.h"

#define BAR_ITEMS_MAX 16

/* Of a key, and of its label. */
static const enum role bar_roles[] = {ROLE_BAR_KEY, ROLE_BAR},
                       hint_roles[] = {ROLE_FOCUS, ROLE_TEXT};

void view_push(struct app *app, const struct view_ops *ops, void *state)
{
    struct views *views = &app->views;
    views->items = mem_grow(views->items, views->count, sizeof *views->items);
    views->items[views->count++] = (struct view){.ops = ops, .state = state};
}

void view_close(struct app *app, const void *state)
{
    for (size_t i = 0; i < app->views.count; i++)
        if (app->views.items[i].state == state)
            app->views.items[i].closed = true;
}

bool view_is_open(const struct app *app, const void *state)
{
    for (size_t i = 0; i < app->views.count; i++)
        if (app->views.items[i].state == state && !app->views.items[i].closed)
            return true;
    return false;
}

void *view_find(const struct app *app, const struct view_ops *ops)
{
    for (size_t i = 0; i < app->views.count; i++)
        if (app->views.items[i].ops == ops && !app->views.items[i].closed)
            return app->views.items[i].state;
    return NULL;
}

void views_unwind(struct app *app)
{
    for (size_t i = 1; i < app->views.count; i++)
        app->views.items[i].closed = true;
}

bool views_show_bottom(const struct app *app)
{
    for (size_t i = 1; i < app->views.count; i++)
        if (!app->views.items[i].closed && !app->views.items[i].ops->overlay)
            return false;
    return true;
}

static void sweep(struct views *views)
{
    size_t kept = 0;
    for (size_t i = 0; i < views->count; i++) {
        struct view view = views->items[i];
        if (!view.closed)
            views->items[kept++] = view;
        else if (view.ops->free)
            view.ops->free(view.state);
    }
    views->count = kept;
}

static size_t first_visible(const struct views *views)
{
    size_t first = views->count - 1;
    while (first > 0 && views->items[first].ops->overlay)
        first--;
    return first;
}

/* The letter stands in for a function key that the terminal lacks. */
static const char *bar_key(const struct binding *binding, char letter[2])
{
    letter[0] = binding->letter;
    letter[1] = '\0';
    bool named = binding->key_name && (!binding->letter || fullscreen_has_key(binding->key));
    return named ? _(binding->key_name) : letter;
}

/* How many spaces there is room for around each item. */
static int bar_spaces(const struct app *app, const struct bar_item *const *items, int count,
                      int columns)
{
    for (int i = 0; i < count; i++) {
        char letter[2];
        columns -= text_width(bar_key(action_binding(app, items[i]->action), letter)) +
                   text_width(_(items[i]->label));
    }
    return columns / max_int(count, 1);
}

/* A narrow bar drops items from the right, but keeps the last two, which close or quit. */
static int pick_items(const struct app *app, const struct bar_item *items, int columns,
                      const struct bar_item *out[BAR_ITEMS_MAX])
{
    int count = 0;
    for (; items->action != ACTION_NONE && count < BAR_ITEMS_MAX; items++)
        if (action_available(app, items->action))
            out[count++] = items;
    for (; count > 3 && bar_spaces(app, out, count, columns) < 1; count--) {
        out[count - 3] = out[count - 2];
        out[count - 2] = out[count - 1];
    }
    return count;
}

/* Lays the items out along the pen, and returns the action of the one that covers column `x`. */
static int draw_keys(const struct app *app, const struct bar_item *items, struct pen pen,
                     const enum role roles[2], int x)
{
    const struct bar_item *shown[BAR_ITEMS_MAX] = {0};
    int count = pick_items(app, items, pen.end - pen.x, shown);
    int spaces = bar_spaces(app, shown, count, pen.end - pen.x);
    int found = ACTION_NONE;
    for (int i = 0; i < count; i++) {
        const struct bar_item *item = shown[i];
        char letter[2];
        int start = pen.x;
        pen_printf(&pen, roles[0], "%s%s", spaces >= 3 ? " " : "",
                   bar_key(action_binding(app, item->action), letter));
        pen_printf(&pen, roles[1], "%s%s%s", spaces >= 2 ? " " : "", _(item->label),
                   spaces >= 1 ? " " : "");
        if (x >= start && x < pen.x)
            found = item->action;
    }
    pen_repeat(&pen, roles[1], " ", pen.end - pen.x);
    return found;
}

int view_key_at(const struct app *app, const struct bar_item *items, struct rect place, int x)
{
    struct pen off_screen = {-1, place.x, place.x + place.width, ROLE_TEXT};
    return draw_keys(app, items, off_screen, bar_roles, x);
}

struct rect view_hint_keys(const struct app *app, struct rect area, const struct bar_item *items)
{
    struct rect place = {area.y + area.height, area.x, 1, area.width};
    draw_keys(app, items, pen_start(place, 0, ROLE_TEXT), hint_roles, -1);
    return place;
}

static const struct bar_item *bar_of(struct view view)
{
    return view.ops->bar ? view.ops->bar(view.state) : view.ops->keys;
}

void views_draw(struct app *app, struct rect area, struct rect bar)
{
    sweep(&app->views);
    for (size_t i = first_visible(&app->views); i < app->views.count; i++) {
        struct view view = app->views.items[i];
        draw_caret(-1, 0);
        view_hint(area, ROLE_TEXT, "");
        view.ops->draw(view.state, app, area);
        draw_keys(app, bar_of(view), pen_start(bar, 0, ROLE_TEXT), bar_roles, -1);
    }
}

static bool bar_has(const struct bar_item *items, int action)
{
    while (items->action != ACTION_NONE && items->action != action)
        items++;
    return items->action != ACTION_NONE;
}

void views_input(struct app *app, const struct input *input, struct rect bar)
{
    sweep(&app->views);
    struct view top = app->views.items[app->views.count - 1];
    const struct bar_item *items = bar_of(top);
    bool bottom = app->views.count == 1;
    struct input given = *input;
    if (input->click && input->y == bar.y)
        given = (struct input){.action = view_key_at(app, items, bar, input->x)};
    if (top.ops->input(top.state, app, &given))
        return;
    /* Above the bottom view, q and F10 close the screen as Esc does. */
    if (!bottom && (given.action == ACTION_BACK || given.action == ACTION_QUIT))
        view_close(app, top.state);
    else if (bottom || bar_has(items, given.action) ||
             (given.action == ACTION_HELP && !top.ops->overlay))
        action_run(app, given.action);
}

void views_watch(struct app *app, struct param_list *out)
{
    size_t top = app->views.count - 1;
    while (!app->views.items[top].ops->watch)
        top--;
    app->views.items[top].ops->watch(app->views.items[top].state, app, out);
}

void views_free(struct app *app)
{
    for (size_t i = 0; i < app->views.count; i++)
        app->views.items[i].closed = true;
    sweep(&app->views);
    free(app->views.items);
}

static bool hint_is_long; /* a process has one screen */

bool view_hint_covers_frame(void)
{
    return hint_is_long;
}

void view_hint(struct rect area, enum role role, const char *text)
{
    int height = draw_wrapped_height(text, area.width - 2) > 1 ? 2 : 1;
    hint_is_long = height > 1;
    struct rect hint = {area.y + area.height + 1 - height, area.x, height, area.width};
    for (int line = 0; line < height; line++)
        pen_start(hint, line, ROLE_TEXT);
    draw_wrapped(rect_inset(hint, 0, 1), role, text, 0);
}
