/* A box with a list to choose from: one item, or any number of them. */
#ifndef METERCONF_TUI_SHELL_PICKER_H
#define METERCONF_TUI_SHELL_PICKER_H

#include <stddef.h>

#include "tui/shell/action.h"
#include "util/status.h"

enum picker_kind {
    PICKER_MENU, /* no item is marked */
    PICKER_ONE,  /* typing goes to the first item that holds the text */
    PICKER_MANY,
};

struct picker_item {
    const char *label;
    const char *note; /* at the right; may be NULL */
    bool marked;
};

struct picker_choice {
    const struct picker_item *items;
    size_t count;
    size_t cursor;
};

/* The title and the items are copied. There must be an item. */
struct picker_spec {
    enum picker_kind kind;
    const char *title;
    const char *hint; /* for the hint line; borrowed, and may be NULL */
    struct picker_choice start;
    /* Anything but STATUS_OK keeps the list open, with the error under it. */
    enum status (*chosen)(const void *context, struct app *app, const struct picker_choice *choice,
                          struct error *error);
    const void *context; /* borrowed */
};

void picker_open(struct app *app, const struct picker_spec *spec);
/* These two know a list by its context. */
bool picker_is_open(const struct app *app, const void *context);
void picker_close(struct app *app, const void *context);

#endif
