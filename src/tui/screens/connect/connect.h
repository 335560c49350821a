/* What the connection dialog shares with the list of meters on a bus. */
#ifndef METERCONF_TUI_SCREENS_CONNECT_CONNECT_H
#define METERCONF_TUI_SCREENS_CONNECT_CONNECT_H

#include "tui/shell/app.h"
#include "tui/shell/dialog.h"

/* Connects to a meter that has been found on the present port. */
void connect_to(struct app *app, const char *model, const struct route *route);
/* An empty field gives 0. */
enum status connect_parse_rate(const struct dialog_field *field, int *out, struct error *error);

#endif
