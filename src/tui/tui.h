/* The full-screen console. */
#ifndef METERCONF_TUI_TUI_H
#define METERCONF_TUI_TUI_H

#include "job/snapshot/snapshot.h"

struct tui_options {
    struct target target;
    const char *theme; /* NULL: the usual one */
};

/* Chooses the units that the console was last switched to. */
void tui_recall_units(void);
/* Runs until the user quits or a signal ends it, and restores the terminal. It sets env->hooks.
 * STATUS_CANCELLED after a signal. */
enum status tui_run(struct job_env *env, const struct tui_options *options, struct error *error);
/* The same with no meter, on a snapshot that is saved to `path`. */
enum status tui_edit(struct job_env *env, const struct tui_options *options,
                     struct snapshot *snapshot, const char *path, struct error *error);

#endif
