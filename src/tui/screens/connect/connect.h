/* Finding a meter: the port, the connection dialog, and the other meters on a bus. */
#ifndef METERCONF_TUI_SCREENS_CONNECT_CONNECT_H
#define METERCONF_TUI_SCREENS_CONNECT_CONNECT_H

#include "tui/shell/app.h"

/* For app->connection. `site` is what --site names, or NULL. The caller frees it with free(). */
struct connection *connection_new(const struct target *target, const char *site);
/* Looks for a meter, and first asks for the port unless there is only one choice. */
void connect_start(struct app *app);
void connect_ask(struct app *app);
/* Connects as the card says, to its meter alone. */
void connect_to_site(struct app *app, const struct card *card);
/* Lets the next search find a meter of any model, whatever a site's card says. */
void connect_expect_another(struct app *app);
void connect_offer_other_meter(struct app *app);
/* Lists the meters on the bus, after a search unless they are remembered. */
void bus_show(struct app *app);
/* For the main loop. Returns the milliseconds after which to call it again, or -1 for no limit. */
int port_chooser_watch(struct app *app);

#endif
