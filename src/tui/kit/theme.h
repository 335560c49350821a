/* Colours by role, from themes/. */
#ifndef METERCONF_TUI_KIT_THEME_H
#define METERCONF_TUI_KIT_THEME_H

#include "util/mem.h"
#include "util/status.h"

enum role {
    ROLE_TEXT,
    ROLE_DIM,
    ROLE_FRAME,
    ROLE_FOCUS, /* the frame of the pane that takes the keys */
    ROLE_TITLE,
    ROLE_HEADING,
    ROLE_VALUE,
    ROLE_READING,
    ROLE_TREND,
    ROLE_STAGED,
    ROLE_GOOD,
    ROLE_WARNING,
    ROLE_ERROR,
    ROLE_CURSOR,
    ROLE_CHOSEN, /* the cursor of a pane that does not take the keys */
    ROLE_INPUT,
    ROLE_HEADER,
    ROLE_HEADER_STRONG,
    ROLE_HEADER_ALERT,
    ROLE_BAR,
    ROLE_BAR_KEY,
    ROLE_COUNT,
};

#define COLOR_OF_TERMINAL (-1)
#define THEME_NAME_MAX 256

struct style {
    short foreground, background;
    bool bold, dim, underline, reverse;
};

/* The same roles for each kind of terminal. */
struct theme {
    char name[THEME_NAME_MAX]; /* its file's */
    char title[128];           /* in the interface language */
    struct style mono[ROLE_COUNT];
    struct style basic[ROLE_COUNT];
    struct style rich[ROLE_COUNT]; /* 256 colours */
};

/* With a NULL `name`: the remembered theme if its file is still there, else the usual one. */
enum status theme_load(struct theme *theme, const char *name, struct error *error);
/* Fails if the preferences name a theme that is not there. */
enum status theme_check_remembered(struct error *error);
enum status theme_remember(const struct theme *theme, struct error *error);
/* The shipped themes and the user's, each once, sorted. */
size_t theme_names(struct arena *arena, const char ***names);

#endif
