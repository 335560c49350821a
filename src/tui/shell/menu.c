/* All that the console does, on one screen: the groups of the action table, in columns. */
#include <limits.h>
#include <stdlib.h>

#include "tui/screens/screens.h"
#include "util/text.h"

#define COLUMN_COUNT 3
#define COLUMN_WIDTH 24

struct menu {
    enum action cursor;
    struct rect places[ACTION_COUNT]; /* as drawn; empty for an action that is not listed */
};

/* What cannot be done now is dimmed and not hidden, so that everything keeps its place. Only what
 * is for a file, or for a meter with no serial number, comes and goes. */
static bool is_listed(const struct app *app, enum action action)
{
    const struct binding *binding = action_binding(action);
    if (action == ACTION_LABEL)
        return action_available(app, action) && !label_is_needless(app);
    return binding->label && (!(binding->needs & NEEDS_FILE) || action_available(app, action));
}

static void draw_item(struct menu *menu, const struct app *app, enum action action,
                      struct rect place)
{
    const struct binding *binding = action_binding(action);
    bool chosen = action == menu->cursor, available = action_available(app, action);
    struct pen pen = pen_start(place, 0, chosen ? ROLE_CURSOR : ROLE_TEXT);
    menu->places[action] = place;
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
    for (int action = 0; action < ACTION_COUNT; action++) {
        const struct action_group *group = action_group_starting_at(action);
        if (group && is_listed(app, action)) {
            column = group->menu_column;
            heights[column] += heights[column] ? gap + 1 : 1;
        }
        if (!is_listed(app, action))
            continue;
        struct rect place = {area.y + heights[column]++, area.x + column * width, 1, width};
        tallest = max_int(tallest, heights[column]);
        if (!area.height)
            continue;
        if (group)
            pen_rule(pen_start(rect_inset(place, 0, 1), -1, ROLE_TEXT), _(group->title));
        draw_item(menu, app, action, place);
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
    view_hint(area, ROLE_TEXT, _(action_binding(menu->cursor)->title));
}

static void step_through(struct menu *menu, int step)
{
    do
        menu->cursor = (menu->cursor + ACTION_COUNT + step) % ACTION_COUNT;
    while (!menu->places[menu->cursor].width);
}

static void step_sideways(struct menu *menu, int step)
{
    struct rect from = menu->places[menu->cursor];
    int nearest = INT_MAX;
    for (int action = 0; action < ACTION_COUNT; action++) {
        struct rect place = menu->places[action];
        if (place.width && place.x == from.x + step * from.width &&
            abs(place.y - from.y) < nearest) {
            nearest = abs(place.y - from.y);
            menu->cursor = action;
        }
    }
}

/* ACTION_NONE unless the input chooses an item. */
static enum action chosen_by(const struct menu *menu, const struct input *input)
{
    if (input->action == ACTION_ACCEPT || input->action == ACTION_TOGGLE)
        return menu->cursor;
    for (int action = 0; action < ACTION_COUNT && input->click; action++)
        if (rect_has(menu->places[action], input->y, input->x))
            return action;
    return menu->places[input->action].width ? input->action : ACTION_NONE;
}

static bool menu_input(void *state, struct app *app, const struct input *input)
{
    struct menu *menu = state;
    enum action chosen = chosen_by(menu, input);
    if (chosen || input->click || input->action == ACTION_MENU) {
        view_close(app, menu);
        app_act(app, chosen);
    } else if (input->action == ACTION_UP || input->action == ACTION_DOWN) {
        step_through(menu, input->action == ACTION_UP ? -1 : 1);
    } else if (input->action == ACTION_LEFT || input->action == ACTION_RIGHT) {
        step_sideways(menu, input->action == ACTION_LEFT ? -1 : 1);
    } else {
        return false;
    }
    return true;
}

static const struct bar_item *menu_bar(const void *state)
{
    static const struct bar_item items[] = {
        {ACTION_ACCEPT, N_("Choose")}, {ACTION_BACK, N_("Back")}, {0}};
    (void)state;
    return items;
}

void menu_open(struct app *app)
{
    static const struct view_ops ops = {
        .draw = menu_draw, .input = menu_input, .bar = menu_bar, .free = free, .overlay = true};
    struct menu *menu = mem_alloc(1, sizeof *menu);
    while (!is_listed(app, menu->cursor) || !action_available(app, menu->cursor))
        menu->cursor++;
    view_push(app, &ops, menu);
}
