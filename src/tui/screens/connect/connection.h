/* What this folder's files share. Other folders use connect.h. */
#ifndef METERCONF_TUI_SCREENS_CONNECT_CONNECTION_H
#define METERCONF_TUI_SCREENS_CONNECT_CONNECTION_H

#include "job/detect/detect.h"
#include "tui/screens/connect/connect.h"
#include "tui/shell/dialog.h"

/* A target that owns its strings. */
struct destination {
    struct target target;         /* its port and model are not used */
    char port[256];               /* "" if none is chosen */
    char model[64];               /* "" for any */
    char site[CARD_TEXT_MAX + 1]; /* only this card's meter will do; "" for any */
};

/* Starts with the present stamp. */
struct port_chooser {
    uint64_t stamp;      /* ports_stamp(), as last seen */
    int64_t changed_us;  /* when it changed, until a spare has been looked for; else 0 */
    bool offering_spare; /* the list is, or last was, open in place of a lost port */
};

struct connection {
    struct destination destination;
    struct port_chooser ports;
    char addresses[64]; /* of the bus, as they were last typed */
    bool label_used;    /* --label names one meter, and the next connection may be to another */
};

/* Connects to a meter that has been found on the present port. */
void connect_to(struct app *app, const char *model, const struct route *route);
/* An empty field gives 0. */
enum status connect_parse_rate(const struct dialog_field *field, int *out, struct error *error);
/* With `take_single_adapter`, connects without asking if there is exactly one USB adapter. */
void port_chooser_open(struct app *app, bool take_single_adapter);

/* These two need the worker's bus. */
void bus_sync_all(struct app *app);
void bus_check_all(struct app *app);
/* For a task's `run`: has the bus's screen show the meters as they now stand. */
void bus_post_list(struct worker *worker);

#endif
