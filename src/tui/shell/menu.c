/* The menu: every group of registered actions, in columns on one screen. */
#include <limits.h>
#include <stdlib.h>

#include "tui/shell/app.h"

#define COLUMN_COUNT 3
#define COLUMN_WIDTH 24

/* Rows are counted in the registered bindings. */
struct menu {
    int cursor;
    struct rect places[]; /* as drawn; empty for a row that is not listed */
};

/* What cannot be done now is dimmed, so that the items keep their places. An item that is only for
 * files, or only for some meters, is hidden instead. */
static bool is_listed(const struct app *app, const struct binding *binding)
{
    bool available = action_available(app, binding->action);
    if (binding->is_needless)
        return available && !binding->is_needless(app);
    return binding->label && (!(binding->needs & NEEDS_FILE) || available);
}

static void draw_item(struct menu *menu, const struct app *app, int row, struct rect place)
{
    const struct binding *binding = &app->screens.bindings[row];
    bool chosen = row == menu->cursor, available = action_available(app, binding->action);
    struct pen pen = pen_start(place, 0, chosen ? ROLE_CURSOR : ROLE_TEXT);
    menu->places[row] = place;
    pen.end--;
    if (binding->key_name && place.width >= COLUMN_WIDTH)
        pen_right(&pen, ROLE_DIM, binding->key_name);
    pen_printf(&pen, available ? ROLE_FOCUS : ROLE_DIM, "%s%c ", chosen ? "▸" : " ",
               available ? binding->letter : '-');
    pen_put(&pen, available ? ROLE_TEXT : ROLE_DIM, _(binding->label));
}

/* Returns the height of the tallest column, so an area with no height measures it. */
static int draw_groups(struct menu *menu, const struct app *app, struct rect area, int gap)
{
    int heights[COLUMN_COUNT] = {0}, column = 0, tallest = 0, width = area.width / COLUMN_COUNT;
    for (int row = 0; row < app->screens.count; row++) {
        const struct binding *binding = &app->screens.bindings[row];
        if (!is_listed(app, binding))
            continue;
        if (binding->group) {
            column = binding->menu_column;
            heights[column] += heights[column] ? gap + 1 : 1;
        }
        struct rect place = {area.y + heights[column]++, area.x + column * width, 1, width};
        tallest = max_int(tallest, heights[column]);
        if (!area.height)
            continue;
        if (binding->group)
            pen_rule(pen_start(rect_inset(place, 0, 1), -1, ROLE_TEXT), _(binding->group));
        draw_item(menu, app, row, place);
    }
    return tallest;
}

static void menu_draw(void *state, struct app *app, struct rect area)
{
    struct menu *menu = state;
    int gap = draw_groups(menu, app, (struct rect){0}, 1) + 2 <= area.height;
    int height = draw_groups(menu, app, (struct rect){0}, gap) + 2;
    draw_groups(menu, app, draw_popup(area, height, COLUMN_COUNT * COLUMN_WIDTH + 2, _("Menu")),
                gap);
    view_hint(area, ROLE_TEXT, _(app->screens.bindings[menu->cursor].title));
}

static void step_through(struct menu *menu, int count, int step)
{
    do
        menu->cursor = (menu->cursor + count + step) % count;
    while (!menu->places[menu->cursor].width);
}

static void step_sideways(struct menu *menu, int count, int step)
{
    struct rect from = menu->places[menu->cursor];
    int nearest = INT_MAX;
    for (int row = 0; row < count; row++) {
        struct rect place = menu->places[row];
        if (place.width && place.x == from.x + step * from.width &&
            abs(place.y - from.y) < nearest) {
            nearest = abs(place.y - from.y);
            menu->cursor = row;
        }
    }
}

/* ACTION_NONE unless the input chooses an item. */
static int chosen_by(const struct menu *menu, const struct screens *screens,
                     const struct input *input)
{
    if (input->action == ACTION_ACCEPT || input->action == ACTION_TOGGLE)
        return screens->bindings[menu->cursor].action;
    for (int row = 0; row < screens->count; row++)
        if (input->click
                ? rect_has(menu->places[row], input->y, input->x)
                : menu->places[row].width && screens->bindings[row].action == input->action)
            return screens->bindings[row].action;
    return ACTION_NONE;
}

static bool menu_input(void *state, struct app *app, const struct input *input)
{
    struct menu *menu = state;
    int chosen = chosen_by(menu, &app->screens, input);
    if (chosen || input->click || input->action == ACTION_MENU) {
        view_close(app, menu);
        action_run(app, chosen);
    } else if (input->action == ACTION_UP || input->action == ACTION_DOWN) {
        step_through(menu, app->screens.count, input->action == ACTION_UP ? -1 : 1);
    } else if (input->action == ACTION_LEFT || input->action == ACTION_RIGHT) {
        step_sideways(menu, app->screens.count, input->action == ACTION_LEFT ? -1 : 1);
    } else {
        return false;
    }
    return true;
}

static const struct bar_item menu_keys[] = {
    {ACTION_ACCEPT, N_("Choose")}, {ACTION_BACK, N_("Back")}, {0}};

void menu_open(struct app *app)
{
    static const struct view_ops ops = {
        .draw = menu_draw, .input = menu_input, .keys = menu_keys, .free = free, .overlay = true};
    struct menu *menu =
        mem_alloc(1, sizeof *menu + (size_t)app->screens.count * sizeof *menu->places);
    const struct binding *rows = app->screens.bindings;
    while (!is_listed(app, &rows[menu->cursor]) ||
           !action_available(app, rows[menu->cursor].action))
        menu->cursor++;
    view_push(app, &ops, menu);
}
