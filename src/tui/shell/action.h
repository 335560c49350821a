/* The one table of what keys do. The function bar, the menu and the help are made from it. */
#ifndef METERCONF_TUI_SHELL_ACTION_H
#define METERCONF_TUI_SHELL_ACTION_H

#include <stdbool.h>
#include <stdint.h>

struct app;

/* In the order of the help and the menu. */
enum action {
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
    ACTION_HANDOVER,
    ACTION_CHECK,
    ACTION_CLOCK,
    ACTION_ARCHIVES,
    ACTION_EXPORT,
    ACTION_RANGE,
    ACTION_COMMANDS,
    ACTION_REPORT,
    ACTION_WRITE,
    ACTION_SEARCH,
    ACTION_REVERT,
    ACTION_REVERT_ALL,
    ACTION_REREAD,
    ACTION_OMIT,
    ACTION_CONNECT,
    ACTION_BUS,
    ACTION_LABEL,
    ACTION_TRAFFIC,
    ACTION_SNAPSHOT,
    ACTION_COMPARE,
    ACTION_HISTORY,
    ACTION_UNDO,
    ACTION_UNITS,
    ACTION_THEME,
    ACTION_MENU,
    ACTION_HELP,
    ACTION_QUIT,
    ACTION_COUNT,
};

enum action_need {
    NEEDS_SHEET = 1 << 0,   /* forms to work on */
    NEEDS_WRITING = 1 << 1, /* not --read-only */
    NEEDS_METER = 1 << 2,   /* forms on a meter, not on a file */
    NEEDS_FILE = 1 << 3,    /* the reverse */
    NEEDS_CLOCK = 1 << 4,   /* a model that has one */
};

struct binding {
    const char *key_name; /* NULL if it has only a letter */
    const char *title;    /* untranslated; NULL keeps it out of the help */
    const char *label;    /* a word or two, untranslated; NULL keeps it out of the menu */
    /* What it does where no view takes it. */
    void (*run)(struct app *app);
    int key; /* a curses key or a control character; 0 if none */
    unsigned needs;
    char letter; /* 0 if none */
};

/* A run of actions, under one heading in the help and the menu. */
struct action_group {
    const char *title; /* untranslated */
    int menu_column;
};

/* A key, a click or a paste. A view that takes text looks at `character` before `action`. */
struct input {
    enum action action;
    uint32_t character; /* 0 unless it is printable */
    const char *pasted; /* NULL unless it is a paste, which only a line editor takes */
    bool click;
    int y, x;
};

const struct binding *action_binding(enum action action);
/* NULL unless the action is the first of a group. */
const struct action_group *action_group_starting_at(enum action action);
enum action action_for_key(int key);
/* A Russian letter counts as the Latin one on the same key. */
enum action action_for_character(uint32_t character);
bool action_available(const struct app *app, enum action action);
/* "F2  w". */
void action_keys(enum action action, char out[32]);

#endif
