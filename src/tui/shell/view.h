/* The stack of screens and dialogs. The top one takes the keys, and owns the function bar. */
#ifndef METERCONF_TUI_SHELL_VIEW_H
#define METERCONF_TUI_SHELL_VIEW_H

#include "model/model.h"
#include "tui/kit/draw.h"
#include "tui/shell/action.h"

/* A bar ends with ACTION_NONE. */
struct bar_item {
    int action;
    const char *label; /* untranslated */
};

/* `draw`, `input`, and one of `keys` and `bar` are required. */
struct view_ops {
    /* The area lies between the header and the hint line. */
    void (*draw)(void *state, struct app *app, struct rect area);
    /* False passes it on: Esc then closes the view, F1 is the help, and another action runs if it
     * is in the bar or the view is the bottom one. */
    bool (*input)(void *state, struct app *app, const struct input *input);
    const struct bar_item *keys; /* a function bar that never changes */
    const struct bar_item *(*bar)(const void *state);
    /* Adds the parameters on show: they are read first, and their readings are kept fresh.
     * Without it, those of the view under it are. */
    void (*watch)(void *state, const struct app *app, struct param_list *out);
    void (*free)(void *state);
    bool overlay; /* the view under it shows around it */
};

struct view {
    const struct view_ops *ops;
    void *state;
    bool closed;
};

/* Starts zeroed. */
struct views {
    struct view *items;
    size_t count;
};

/* The stack owns `state` from here on, and it identifies the view. */
void view_push(struct app *app, const struct view_ops *ops, void *state);
/* The state is freed later, after the present key or task has been handled. */
void view_close(struct app *app, const void *state);
bool view_is_open(const struct app *app, const void *state);
/* The state of the lowest open view of that kind, or NULL. */
void *view_find(const struct app *app, const struct view_ops *ops);
/* Closes all but the bottom view. */
void views_unwind(struct app *app);
/* Whether the bottom view is on show, if only around a dialog. */
bool views_show_bottom(const struct app *app);

/* For the main loop. */
void views_draw(struct app *app, struct rect area, struct rect bar);
void views_input(struct app *app, const struct input *input, struct rect bar);
void views_watch(struct app *app, struct param_list *out);
void views_free(struct app *app);

/* Fills the hint line under a view's area; a long text takes the line above too. */
void view_hint(struct rect area, enum role role, const char *text);
/* True if the hint that was drawn last took that line. */
bool view_hint_covers_frame(void);
/* Fills it with more keys instead, and returns their place. */
struct rect view_hint_keys(const struct app *app, struct rect area, const struct bar_item *items);
/* Which of the keys in that place is at column `x`; ACTION_NONE if none is. */
int view_key_at(const struct app *app, const struct bar_item *items, struct rect place, int x);

#endif
