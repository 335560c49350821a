/* The meters that were last found on the bus, to switch between. */
#ifndef METERCONF_TUI_SCREENS_CONNECT_BUS_H
#define METERCONF_TUI_SCREENS_CONNECT_BUS_H

#include "job/detect/detect.h"
#include "tui/shell/picker.h"
#include "util/mem.h"

#define BUS_DEVICES_MAX 256

struct app;

struct bus_device {
    const struct model_info *info; /* NULL if it is not one of ours */
    char ident[96];
    struct route route;
};

struct bus_list {
    char port[256];     /* where they were found */
    char addresses[64]; /* as they were last typed */
    bool networked;
    struct bus_device items[BUS_DEVICES_MAX];
    size_t count;
};

/* Shows the list, after a search if there is none for this port. */
void bus_open(struct app *app);

/* Between bus.c and bus_search.c. */

/* Asks where to search, under the problem unless that is NULL. */
void bus_ask_where(struct app *app, const char *problem);
void bus_show_list(struct app *app);
/* A line of the list. Its texts are in the arena. */
struct picker_item bus_describe(struct arena *arena, const struct app *app, size_t index);
/* Switches to that device, asking first if edits are staged. */
enum status bus_choose(struct app *app, size_t index, struct error *error);

#endif
