/* The list of serial ports, which follows adapters as they are plugged in and pulled out. */
#ifndef METERCONF_TUI_SCREENS_CONNECT_PORT_CHOOSER_H
#define METERCONF_TUI_SCREENS_CONNECT_PORT_CHOOSER_H

#include <stdbool.h>
#include <stdint.h>

struct app;

/* Starts with the present stamp. */
struct port_chooser {
    uint64_t stamp;      /* ports_stamp(), as last seen */
    int64_t changed_us;  /* when it changed, until a spare has been looked for; else 0 */
    bool offering_spare; /* the list is, or last was, open in place of a lost port */
};

/* With `take_single_adapter`, connects without asking if there is exactly one USB adapter. */
void port_chooser_open(struct app *app, bool take_single_adapter);
/* For the main loop. Returns the milliseconds after which to call it again, or -1 for no limit. */
int port_chooser_watch(struct app *app);

#endif
