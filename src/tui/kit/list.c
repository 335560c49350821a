#include "tui/kit/list.h"

int list_layout(struct list *list, struct rect area, int count)
{
    list->area = area;
    list->count = count;
    list->cursor = max_int(min_int(list->cursor, count - 1), 0);
    /* The cursor stays a line from each edge, so the next row or a heading is visible. */
    int margin = area.height > 2;
    list->top = min_int(list->top, list->cursor - margin);
    list->top = max_int(list->top, list->cursor + margin - area.height + 1);
    list->top = max_int(min_int(list->top, count - area.height), 0);
    draw_scrollbar(area, list->top, count);
    return min_int(count, list->top + area.height);
}

struct pen list_pen(const struct list *list, int item, enum role cursor_role)
{
    struct pen pen =
        pen_start(list->area, item - list->top, item == list->cursor ? cursor_role : ROLE_TEXT);
    pen_put(&pen, ROLE_TEXT, item == list->cursor && cursor_role != ROLE_TEXT ? "▸" : " ");
    pen.end--;
    return pen;
}

int list_clicked(const struct list *list, const struct input *input)
{
    int item = list->top + input->y - list->area.y;
    return input->click && rect_has(list->area, input->y, input->x) && item < list->count ? item
                                                                                          : -1;
}

bool list_chosen(const struct list *list, const struct input *input)
{
    return input->action == ACTION_ACCEPT || list_clicked(list, input) == list->cursor;
}

bool list_move(int action, int page, int last, int *position)
{
    int wanted = *position;
    if (action == ACTION_UP || action == ACTION_DOWN)
        wanted += action == ACTION_UP ? -1 : 1;
    else if (action == ACTION_PAGE_UP || action == ACTION_PAGE_DOWN)
        wanted += action == ACTION_PAGE_UP ? -page : page;
    else if (action == ACTION_HOME || action == ACTION_END)
        wanted = action == ACTION_HOME ? 0 : last;
    else
        return false;
    *position = max_int(min_int(wanted, last), 0);
    return true;
}

bool list_input(struct list *list, const struct input *input)
{
    int clicked = list_clicked(list, input);
    if (clicked >= 0)
        list->cursor = clicked;
    return clicked >= 0 ||
           list_move(input->action, list->area.height - 1, list->count - 1, &list->cursor);
}
