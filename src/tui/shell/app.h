/* The console's state. Only the drawing thread touches it. */
#ifndef METERCONF_TUI_SHELL_APP_H
#define METERCONF_TUI_SHELL_APP_H

#include "tui/screens/connect/bus.h"
#include "tui/screens/connect/port_chooser.h"
#include "tui/sheet/sheet.h"
#include "tui/shell/parked.h"
#include "tui/shell/view.h"
#include "tui/worker/worker.h"

/* A target that owns its strings. */
struct destination {
    struct target target; /* its port and model are not used */
    char port[256];       /* "" if none is chosen */
    char model[64];       /* "" for any */
};

struct app {
    const struct job_env *env; /* read its options and catalog; the rest is the worker's */
    struct worker *worker;
    struct views views;
    struct form_view *form_view; /* the bottom view */
    struct sheet *sheet;         /* NULL while there is nothing to show */
    struct parked parked;
    struct meter_status status;
    struct destination destination;
    struct port_chooser ports;
    struct bus_list bus;
    struct param_list watched; /* as the worker last got it */
    bool watch_sent;
    struct strbuf notice;
    enum role notice_role;
    bool other_meter_offered; /* once for each loss of our own */
    bool label_used; /* --label names one meter, and the next connection may be to another */
    bool quit;
};

/* Shows a message above the function bar until the next key. ROLE_WARNING is for news that
 * must not be missed: later messages are added to it, and do not replace it. */
void app_notify(struct app *app, enum role role, const char *format, ...) PRINTF_LIKE(3, 4);
/* Runs an action from the table, or says why it cannot. */
void app_act(struct app *app, enum action action);
/* Asks first if edits are staged. */
void app_ask_quit(struct app *app);
/* Takes what the worker has published. */
void app_collect(struct app *app);
/* Tells the worker what is on show, if that has changed. */
void app_send_watch(struct app *app);

/* Takes over the sheet, and shows its first page. */
void app_show_sheet(struct app *app, struct sheet *sheet);
/* Closes the sheet, its staged edits, and every view that may borrow its model. */
void app_drop_sheet(struct app *app);

#endif
