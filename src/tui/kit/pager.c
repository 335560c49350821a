#include "tui/kit/pager.h"

#include "tui/kit/list.h"
#include "util/text.h"

#define GAP 2

static void keep_cell(struct pager *pager, struct pager_cell *cell)
{
    if (cell->text)
        cell->text = arena_strdup(&pager->arena, cell->text);
}

void pager_add(struct pager *pager, struct pager_row row)
{
    keep_cell(pager, &row.left);
    keep_cell(pager, &row.middle);
    keep_cell(pager, &row.right);
    pager->rows = arena_grow(&pager->arena, pager->rows, pager->row_count, sizeof row);
    pager->rows[pager->row_count++] = row;
}

void pager_add_text(struct pager *pager, enum role role, const char *text)
{
    pager_add(pager, (struct pager_row){.middle = {text, role}});
}

void pager_add_heading(struct pager *pager, const char *text)
{
    if (pager->row_count)
        pager_add_text(pager, ROLE_TEXT, "");
    pager_add_text(pager, ROLE_HEADING, text);
}

void pager_clear(struct pager *pager)
{
    arena_free(&pager->arena);
    pager->arena = (struct arena){0};
    pager->rows = NULL;
    pager->row_count = 0;
}

static int draw_cell(struct pager_cell cell, struct rect area, int x, int width, int skip)
{
    area.x += x;
    area.width = width;
    return cell.text ? draw_wrapped(area, cell.role, cell.text, skip) : 0;
}

/* Draws from line `top` on, and returns the count of all lines. */
static int draw_rows(const struct pager *pager, struct rect area, int top)
{
    int left = 0, right = 0, line = 0;
    for (size_t i = 0; i < pager->row_count; i++) {
        const struct pager_row *row = &pager->rows[i];
        left = max_int(left, row->left.text ? text_width(row->left.text) : 0);
        right = max_int(right, row->right.text ? text_width(row->right.text) : 0);
    }
    left = min_int(left, area.width * 2 / 5);
    right = min_int(right, area.width / 4);
    for (size_t i = 0; i < pager->row_count; i++) {
        const struct pager_row *row = &pager->rows[i];
        int from = row->left.text ? left + GAP : 0;
        int to = area.width - (row->right.text ? right + GAP : 0);
        int height = max_int(draw_cell(row->left, area, 0, left, top - line), 1);
        height = max_int(height, draw_cell(row->middle, area, from, to - from, top - line));
        line += max_int(height, draw_cell(row->right, area, to + GAP, right, top - line));
    }
    return line;
}

void pager_draw(struct pager *pager, struct rect area)
{
    struct rect text = rect_inset(area, 0, 1);
    int count = draw_rows(pager, (struct rect){.width = text.width}, 0);
    pager->height = area.height;
    pager->last = max_int(count - area.height, 0);
    pager->top = min_int(pager->top, pager->last);
    draw_rows(pager, text, pager->top);
    draw_scrollbar(area, pager->top, count);
}

bool pager_input(struct pager *pager, const struct input *input)
{
    pager->top = min_int(pager->top, pager->last);
    return list_move(input->action, pager->height - 1, pager->last, &pager->top);
}
