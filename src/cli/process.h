/* The process's signals and standard descriptors. */
#ifndef METERCONF_CLI_PROCESS_H
#define METERCONF_CLI_PROCESS_H

#include "cli/args.h"
#include "os/cancel.h"

/* Makes output that fails an error, never a sudden death. Call it before any file is opened. */
void process_prepare(void);
/* Takes the values of `set` and `run` out of what ps shows. `args` then points to copies. */
void process_hide_values(struct args *args, char **argv, struct arena *copies);
/* SIGINT, SIGTERM and SIGHUP request this cancellation. With NULL they do nothing. */
void process_cancel_on_signals(struct cancel *cancel);

#endif
