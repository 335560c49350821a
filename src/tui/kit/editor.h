/* A line editor. */
#ifndef METERCONF_TUI_KIT_EDITOR_H
#define METERCONF_TUI_KIT_EDITOR_H

#include "tui/kit/draw.h"
#include "tui/kit/input.h"

#define EDITOR_TEXT_MAX 512

/* Starts zeroed. */
struct editor {
    char text[EDITOR_TEXT_MAX];
    size_t cursor; /* in bytes */
    bool selected; /* typing replaces the whole text; moving keeps it */
    bool secret;
};

/* The text starts selected. */
void editor_set(struct editor *editor, const char *text);
bool editor_input(struct editor *editor, const struct input *input);
/* Takes `columns`, brackets included. `placeholder` stands in for an empty text. */
void editor_draw(const struct editor *editor, struct pen *pen, int columns, bool focused,
                 const char *placeholder);

#endif
