/* Staged edits that are kept while their meter is not the connected one. */
#ifndef METERCONF_TUI_SHELL_PARKED_H
#define METERCONF_TUI_SHELL_PARKED_H

#include <stddef.h>

struct app;

/* Starts zeroed. */
struct parked {
    struct parked_meter *items; /* one for each meter */
    size_t count;
};

/* Keeps the edits that are staged on the present meter. */
void parked_put(struct app *app);
/* Stages again those that wait for the present meter. */
void parked_take(struct app *app);
/* Says which meters still have edits waiting. */
void parked_remind(struct app *app);
/* The edits on the forms, plus those kept for other meters. */
size_t parked_count_staged(const struct app *app);
void parked_free(struct parked *parked);

#endif
