/* The ways into the screens for snapshots and the history. */
#ifndef METERCONF_TUI_SCREENS_SNAPSHOTS_H
#define METERCONF_TUI_SCREENS_SNAPSHOTS_H

#include "tui/shell/app.h"

struct snapshot_source {
    char name[1024]; /* a path, or a serial number */
    bool stored;
};

/* snapshot_save.c */
void snapshot_ask_save(struct app *app);

/* snapshot_choose.c: lists files and stored reads, and compares the chosen one with the meter. */
void snapshot_choose(struct app *app);

/* compare_view.c: the differences, from where the snapshot can be applied. */
void compare_open(struct app *app, const struct snapshot_source *source);

/* history_view.c */
void history_open(struct app *app);
void undo_open(struct app *app);

/* last_visit.c, for the main loop: once the meter is fully read, tells what has changed since the
 * last visit. */
void last_visit_compare(struct app *app);

/* file_edit.c: for a sheet that is on a file. */
void file_save(struct app *app);
void file_ask_quit(struct app *app);
/* Stages the removal of the field under the cursor. */
void file_omit(struct app *app);

#endif
