/* What the user did, and the actions that any screen may take. */
#ifndef METERCONF_TUI_KIT_INPUT_H
#define METERCONF_TUI_KIT_INPUT_H

#include <stdbool.h>
#include <stdint.h>

/* An action is an int: one of these, or a screen's own from ACTION_FIRST_FREE on. */
enum {
    ACTION_NONE,
    ACTION_UP,
    ACTION_DOWN,
    ACTION_LEFT,
    ACTION_RIGHT,
    ACTION_PAGE_UP,
    ACTION_PAGE_DOWN,
    ACTION_HOME,
    ACTION_END,
    ACTION_NEXT,
    ACTION_PREVIOUS,
    ACTION_PREVIOUS_PAGE,
    ACTION_NEXT_PAGE,
    ACTION_ACCEPT,
    ACTION_TOGGLE,
    ACTION_BACK,
    ACTION_BACKSPACE,
    ACTION_INSERT,
    ACTION_DELETE,
    ACTION_ERASE_LINE,
    ACTION_WRITE,
    ACTION_SEARCH,
    ACTION_REVERT,
    ACTION_REREAD,
    ACTION_MENU,
    ACTION_HELP,
    ACTION_QUIT,
    ACTION_FIRST_FREE,
};

/* A key, a click or a paste. A view that takes text looks at `character` before `action`. */
struct input {
    int action;         /* what the key is bound to; the shell fills it in */
    int key;            /* a curses key or an ASCII code; else 0 */
    uint32_t character; /* 0 unless it is printable */
    const char *pasted; /* NULL unless it is a paste, which only a line editor takes */
    bool click;
    int y, x;
};

#endif
