/* The console's state. Only the drawing thread touches it. */
#ifndef METERCONF_TUI_SHELL_APP_H
#define METERCONF_TUI_SHELL_APP_H

#include "tui/kit/editor.h"
#include "tui/sheet/sheet.h"
#include "tui/shell/parked.h"
#include "tui/shell/view.h"
#include "tui/worker/worker.h"

/* What the screens have registered. */
struct screens {
    const struct binding *bindings;
    int count;
    void (*on_other_meter)(struct app *app); /* it answers in place of the connected one */
};

struct app {
    const struct job_env *env; /* read its options and catalog; the rest is the worker's */
    struct worker *worker;
    struct screens screens;
    struct views views;
    struct sheet *sheet; /* NULL while there is nothing to show */
    struct parked parked;
    struct meter_status status;
    struct connection *connection; /* opaque: which meter to look for, and where */
    struct param_list watched;     /* as the worker last got it */
    bool watch_sent;
    char engineer[EDITOR_TEXT_MAX];
    struct strbuf notice;
    enum role notice_role;
    bool other_meter_offered; /* since the connected meter last answered */
    bool quit;
};

/* Starts the worker. The caller then fills in `screens`, and pushes the bottom view. */
enum status app_start(struct app *app, struct job_env *env, struct error *error);
/* Waits for the running task, and frees all that the shell holds. */
void app_stop(struct app *app);

/* Shows a message above the function bar until the next key. ROLE_WARNING is for news that
 * must not be missed: later messages are added to it, and do not replace it. */
void app_notify(struct app *app, enum role role, const char *format, ...) PRINTF_LIKE(3, 4);
/* Takes what the worker has published. */
void app_collect(struct app *app);
/* Tells the worker what is on show, if that has changed. */
void app_send_watch(struct app *app);

/* Closes the sheet, its staged edits, and every view that may borrow its model. */
void app_drop_sheet(struct app *app);

/* header.c */
void header_draw(const struct app *app, struct rect area);
/* Marks a simulated meter over the frame on this line: at its left, as views use its right. */
void header_draw_origin(const struct app *app, struct rect line);

/* menu.c */
void menu_open(struct app *app);

#endif
