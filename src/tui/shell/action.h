/* What keys do. The function bar, the menu and the help are made from the registered bindings. */
#ifndef METERCONF_TUI_SHELL_ACTION_H
#define METERCONF_TUI_SHELL_ACTION_H

#include "tui/kit/input.h"

struct app;

enum action_need {
    NEEDS_SHEET = 1 << 0,   /* forms to work on */
    NEEDS_WRITING = 1 << 1, /* not --read-only */
    NEEDS_METER = 1 << 2,   /* forms on a meter, not on a file */
    NEEDS_FILE = 1 << 3,    /* the reverse */
    NEEDS_CLOCK = 1 << 4,   /* a model that has one */
};

struct binding {
    int action;
    const char *key_name; /* NULL if it has only a letter */
    const char *title;    /* untranslated; NULL keeps it out of the help */
    const char *label;    /* a word or two, untranslated; NULL keeps it out of the menu */
    /* What it does where no view takes it. */
    void (*run)(struct app *app);
    int key; /* a curses key or a control character; 0 if none */
    unsigned needs;
    char letter;       /* 0 if none */
    int menu_column;   /* of the group */
    const char *group; /* a heading for this row and those after it, untranslated; may be NULL */
    bool (*is_needless)(const struct app *app); /* true hides it from the menu; may be NULL */
};

/* A row with nothing in it if the action is not registered. */
const struct binding *action_binding(const struct app *app, int action);
/* A Russian letter counts as the Latin one on the same key. */
int action_for_input(const struct app *app, const struct input *input);
bool action_available(const struct app *app, int action);
/* Runs it, or says why it cannot. */
void action_run(struct app *app, int action);

#endif
