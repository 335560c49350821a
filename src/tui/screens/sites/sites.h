/* The register of sites, and the work that is done for them. */
#ifndef METERCONF_TUI_SCREENS_SITES_SITES_H
#define METERCONF_TUI_SCREENS_SITES_SITES_H

#include "tui/shell/app.h"

void routine_open(struct app *app);
void sites_open(struct app *app);
/* Warns of verifications that have expired or soon will. */
void sites_warn(struct app *app);

#endif
