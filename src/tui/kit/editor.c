#include "tui/kit/editor.h"

#include <string.h>

#include "util/text.h"

void editor_set(struct editor *editor, const char *text)
{
    text_copy(editor->text, sizeof editor->text, text);
    editor->cursor = strlen(editor->text);
    editor->selected = editor->cursor > 0;
}

static size_t before_cursor(const struct editor *editor)
{
    size_t at = editor->cursor;
    while (at > 0 && (editor->text[--at] & 0xC0) == 0x80)
        continue;
    return at;
}

static size_t after_cursor(const struct editor *editor)
{
    const char *at = editor->text + editor->cursor;
    if (*at)
        text_next(&at);
    return (size_t)(at - editor->text);
}

static void cut(struct editor *editor, size_t from, size_t to)
{
    memmove(editor->text + from, editor->text + to, strlen(editor->text + to) + 1);
    editor->cursor = from;
}

/* Inserts nothing if the whole text would not fit. */
static void insert(struct editor *editor, const char *bytes, size_t count)
{
    if (!count || (editor->selected ? 0 : strlen(editor->text)) + count >= sizeof editor->text)
        return;
    if (editor->selected)
        editor_set(editor, "");
    char *at = editor->text + editor->cursor;
    memmove(at + count, at, strlen(at) + 1);
    memcpy(at, bytes, count);
    editor->cursor += count;
}

bool editor_input(struct editor *editor, const struct input *input)
{
    char typed[5];
    text_encode_char(input->character, typed);
    const char *text = input->pasted ? input->pasted : typed;
    if (input->character || input->pasted)
        insert(editor, text, strlen(text));
    else if (input->action == ACTION_LEFT)
        editor->cursor = before_cursor(editor);
    else if (input->action == ACTION_RIGHT)
        editor->cursor = after_cursor(editor);
    else if (input->action == ACTION_HOME)
        editor->cursor = 0;
    else if (input->action == ACTION_END)
        editor->cursor = strlen(editor->text);
    else if (input->action == ACTION_BACKSPACE)
        cut(editor, before_cursor(editor), editor->cursor);
    else if (input->action == ACTION_ERASE_LINE ||
             (input->action == ACTION_DELETE && editor->selected))
        editor_set(editor, "");
    else if (input->action == ACTION_DELETE)
        cut(editor, editor->cursor, after_cursor(editor));
    else
        return false;
    editor->selected = false;
    return true;
}

/* Adds the text as it is shown, and returns the cursor's column in it. */
static int show(const struct editor *editor, struct strbuf *out)
{
    int column = 0;
    for (const char *at = editor->text; *at;) {
        char character[5] = "*";
        bool before = (size_t)(at - editor->text) < editor->cursor;
        uint32_t code = text_next(&at);
        if (!editor->secret)
            text_encode_char(code, character);
        strbuf_add(out, character);
        column += before ? text_width(character) : 0;
    }
    return column;
}

void editor_draw(const struct editor *editor, struct pen *pen, int columns, bool focused,
                 const char *placeholder)
{
    struct strbuf shown = {0};
    int room = max_int(min_int(columns, pen->end - pen->x) - 2, 1);
    int column = show(editor, &shown);
    const char *text = strbuf_text(&shown);
    for (; column >= room && *text; column--)
        text_next(&text);
    pen_put(pen, ROLE_DIM, "[");
    struct pen start = *pen;
    if (*editor->text)
        pen_column(pen, focused ? ROLE_INPUT : ROLE_VALUE, text, room);
    else
        pen_column(pen, focused ? ROLE_INPUT : ROLE_DIM, placeholder, room);
    pen_put(pen, ROLE_DIM, "]");
    if (focused)
        draw_caret(start.y, start.x + column);
    if (focused && editor->selected)
        pen_column(&start, ROLE_CURSOR, text, min_int(text_width(text), room));
    strbuf_free(&shown);
}
