/* The one place that knows every screen. */
#ifndef METERCONF_TUI_ACTIONS_H
#define METERCONF_TUI_ACTIONS_H

#include "tui/shell/app.h"

/* Gives the shell its keys, and opens the bottom view. */
void actions_register(struct app *app);

#endif
