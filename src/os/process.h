/* The process: its language, standard streams and signals. */
#ifndef METERCONF_OS_PROCESS_H
#define METERCONF_OS_PROCESS_H

#include "os/cancel.h"

/* Makes output that fails an error, never a sudden death. Call it before any file is opened. */
void process_prepare(void);
/* Sets up the locale and util/i18n.h. `code` is "en", "ru", or NULL for the user's language. Call
 * it before any thread starts. */
void process_set_language(const char *code);
/* Ctrl-C, a request to end and a closed terminal raise this flag. With NULL they do nothing. */
void process_cancel_on_signals(struct cancel *cancel);
/* In a shell's background, reading the terminal then fails, where it would stop the process. */
void process_allow_background(void);
/* If the window would vanish with the process, as after a double click, waits for Enter. */
void process_keep_window(void);

#endif
