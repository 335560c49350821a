#include "tui/kit/draw.h"

#include <curses.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "os/fullscreen.h"
#include "util/text.h"

/* A process has one screen. */
static struct {
    attr_t attributes[ROLE_COUNT];
    char theme_name[THEME_NAME_MAX];
    int caret_y, caret_x;
} canvas;

bool rect_has(struct rect rect, int y, int x)
{
    return y >= rect.y && y < rect.y + rect.height && x >= rect.x && x < rect.x + rect.width;
}

struct rect rect_inset(struct rect rect, int rows, int columns)
{
    return (struct rect){rect.y + rows, rect.x + columns, max_int(rect.height - 2 * rows, 0),
                         max_int(rect.width - 2 * columns, 0)};
}

struct rect rect_centre(struct rect outer, int height, int width)
{
    height = min_int(height, outer.height);
    width = min_int(width, outer.width);
    return (struct rect){outer.y + (outer.height - height) / 2, outer.x + (outer.width - width) / 2,
                         height, width};
}

static attr_t style_attributes(const struct style *style)
{
    return (style->bold ? A_BOLD : 0) | (style->dim ? A_DIM : 0) |
           (style->underline ? A_UNDERLINE : 0) | (style->reverse ? A_REVERSE : 0);
}

bool draw_has_colors(void)
{
    const char *no_color = getenv("NO_COLOR");
    return !(no_color && *no_color) && has_colors();
}

const char *draw_theme_name(void)
{
    return canvas.theme_name;
}

void draw_set_theme(const struct theme *theme)
{
    bool color = draw_has_colors() && start_color() == OK;
    if (color)
        use_default_colors();
    const struct style *styles = !color ? theme->mono : COLORS >= 256 ? theme->rich : theme->basic;
    for (int role = 0; role < ROLE_COUNT; role++) {
        const struct style *style = &styles[role];
        short pair = (short)(role + 1);
        bool paired = color && init_pair(pair, style->foreground, style->background) == OK;
        canvas.attributes[role] = paired ? COLOR_PAIR(pair) | style_attributes(style)
                                         : style_attributes(&theme->mono[role]);
    }
    bkgdset(' ' | (canvas.attributes[ROLE_TEXT] & A_COLOR));
    text_copy(canvas.theme_name, sizeof canvas.theme_name, theme->name);
    clearok(curscr, TRUE); /* cells that keep their pair would keep its old colours */
}

struct rect draw_begin(void)
{
    erase();
    canvas.caret_y = -1;
    return (struct rect){0, 0, LINES, COLS};
}

void draw_end(void)
{
    curs_set(canvas.caret_y >= 0);
    if (canvas.caret_y >= 0)
        move(canvas.caret_y, canvas.caret_x);
    refresh();
}

void draw_caret(int y, int x)
{
    canvas.caret_y = y;
    canvas.caret_x = x;
}

/* Each stand-in is one column wide, so the layout is the same on every terminal. */
static uint32_t plain_symbol(uint32_t code)
{
    const char *symbols = "─│┌┐└┘├┤▸‹›→←↑↓↔●•·…—–−×✓✗№°²³«»▁▂▃▄▅▆▇█░┃≤≥ΔαρΩ±÷⁰¹⁹“”º˚℃";
    const char *ascii = "-|++++++><>><^v=**.~---x+xN'23\"\"__.--=^#.#<>dapR+/019\"\"''C";
    for (; *ascii; ascii++)
        if (text_next(&symbols) == code)
            return (uint32_t)*ascii;
    return code;
}

static void put_character(struct pen *pen, enum role role, uint32_t code)
{
    uint32_t shown = code > 0x7F && fullscreen_lacks_symbol(code) ? plain_symbol(code) : code;
    wchar_t character = (wchar_t)shown;
    int width = fullscreen_char_width(shown);
    if (width < 0) {
        character = code == '\n' || code == '\t' ? L' ' : L'?';
        width = 1;
    }
    if (width == 0 || pen->x + width > pen->end)
        return;
    attrset(canvas.attributes[pen->paint == ROLE_TEXT ? role : pen->paint]);
    mvaddnwstr(pen->y, pen->x, &character, 1);
    pen->x += width;
}

struct pen pen_start(struct rect area, int line, enum role paint)
{
    struct pen pen = {area.y + line, area.x, area.x + area.width, paint};
    struct pen eraser = pen;
    pen_repeat(&eraser, ROLE_TEXT, " ", area.width);
    return pen;
}

void pen_put(struct pen *pen, enum role role, const char *text)
{
    bool cut = text_width(text) > pen->end - pen->x;
    while (*text && pen->x < pen->end - cut)
        put_character(pen, role, text_next(&text));
    if (cut)
        put_character(pen, role, L'…');
}

void pen_printf(struct pen *pen, enum role role, const char *format, ...)
{
    char text[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    pen_put(pen, role, text);
}

void pen_column(struct pen *pen, enum role role, const char *text, int columns)
{
    struct pen cell = *pen;
    cell.end = min_int(pen->end, pen->x + max_int(columns, 0));
    pen_put(&cell, role, text);
    pen_repeat(&cell, role, " ", cell.end - cell.x);
    pen->x = cell.x;
}

void pen_repeat(struct pen *pen, enum role role, const char *glyph, int count)
{
    uint32_t code = text_next(&glyph);
    for (int i = 0; i < count; i++)
        put_character(pen, role, code);
}

void pen_right(struct pen *pen, enum role role, const char *text)
{
    if (!*text)
        return;
    struct pen right = *pen;
    right.x = max_int(pen->x, pen->end - text_width(text));
    pen->end = max_int(pen->x, right.x - 1);
    pen_put(&right, role, text);
}

void pen_rule(struct pen pen, const char *heading)
{
    if (heading)
        pen_printf(&pen, ROLE_HEADING, "%s ", heading);
    pen_repeat(&pen, ROLE_FRAME, "─", pen.end - pen.x);
}

void pen_sparkline(struct pen *pen, const double *samples, size_t count)
{
    size_t room = (size_t)max_int(pen->end - pen->x, 0);
    size_t first = count > room ? count - room : 0;
    double low = INFINITY, high = -INFINITY;
    for (size_t i = first; i < count; i++) {
        low = fmin(low, samples[i]);
        high = fmax(high, samples[i]);
    }
    for (size_t i = first; i < count; i++) {
        long long step = high > low ? llround((samples[i] - low) / (high - low) * 6) : 0;
        put_character(pen, ROLE_TREND, L'▁' + (uint32_t)step);
    }
}

struct rect draw_box(struct rect area, enum role role, const char *title)
{
    for (int line = 0; line < area.height; line++) {
        bool top = line == 0, bottom = line == area.height - 1;
        struct pen pen = {area.y + line, area.x, area.x + area.width, ROLE_TEXT};
        pen_put(&pen, role, top ? "┌" : bottom ? "└" : "│");
        pen_repeat(&pen, role, top || bottom ? "─" : " ", area.width - 2);
        pen_put(&pen, role, top ? "┐" : bottom ? "┘" : "│");
    }
    if (title) {
        struct pen pen = {area.y, area.x + 1, area.x + area.width - 1, ROLE_TEXT};
        pen_printf(&pen, ROLE_TITLE, " %s ", title);
    }
    return rect_inset(area, 1, 1);
}

struct rect draw_popup(struct rect outer, int height, int width, const char *title)
{
    attr_t faded = canvas.attributes[ROLE_FRAME];
    struct rect box = rect_centre(outer, height, width);
    struct rect margin = rect_centre(outer, box.height, box.width + 2);
    for (int line = 0; line < outer.height; line++)
        mvchgat(outer.y + line, outer.x, outer.width, faded & ~A_COLOR, PAIR_NUMBER(faded), NULL);
    for (int line = 0; line < margin.height; line++)
        pen_start(margin, line, ROLE_TEXT);
    return draw_box(box, ROLE_FOCUS, title);
}

struct rect draw_footnote(struct rect *area, int lines, const char *heading)
{
    area->height -= lines + 1;
    struct rect note = {area->y + area->height + 1, area->x + 1, lines, area->width - 2};
    pen_rule(pen_start(note, -1, ROLE_TEXT), heading);
    return note;
}

/* Where the first line of the text ends: at a newline, the last space that fits, or the edge. */
static const char *line_end(const char *text, int width)
{
    const char *space = NULL;
    int used = 0;
    for (const char *at = text;;) {
        const char *start = at;
        uint32_t code = text_next(&at);
        if (code == 0 || code == '\n')
            return start;
        if (code == ' ' && start > text)
            space = start;
        used += text_char_width(code);
        if (used > width && start > text)
            return space ? space : start;
    }
}

int draw_wrapped(struct rect area, enum role role, const char *text, int skip)
{
    int count = 0;
    for (; *text; count++) {
        const char *end = line_end(text, area.width);
        int line = count - skip;
        if (line >= 0 && line < area.height) {
            struct pen pen = {area.y + line, area.x, area.x + area.width, ROLE_TEXT};
            while (text < end)
                put_character(&pen, role, text_next(&text));
        }
        text = end + (*end == ' ' || *end == '\n');
    }
    return count;
}

int draw_wrapped_height(const char *text, int width)
{
    return draw_wrapped((struct rect){.width = width}, ROLE_TEXT, text, 0);
}

void draw_scrollbar(struct rect area, int top, int count)
{
    if (count <= area.height || area.height < 1)
        return;
    int size = max_int(area.height * area.height / count, 1);
    int first = (area.height - size) * top / (count - area.height);
    for (int line = first; line < first + size; line++) {
        struct pen pen = {area.y + line, area.x + area.width, area.x + area.width + 1, ROLE_TEXT};
        pen_put(&pen, ROLE_FOCUS, "█");
    }
}
