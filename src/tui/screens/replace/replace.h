/* The guided replacement of a meter. */
#ifndef METERCONF_TUI_SCREENS_REPLACE_REPLACE_H
#define METERCONF_TUI_SCREENS_REPLACE_REPLACE_H

#include "tui/shell/app.h"

void replace_open(struct app *app);
/* For the main loop: goes on with a replacement once the new meter is connected. */
void replace_resume(struct app *app);

#endif
