/* The terminal: taking it over, waiting for keys and signals, and giving it back. */
#ifndef METERCONF_TUI_KIT_TERMINAL_H
#define METERCONF_TUI_KIT_TERMINAL_H

#include <stdbool.h>

#include "util/status.h"

/* Call it before starting threads: they inherit a mask that leaves signals to terminal_wait(). */
enum status terminal_open(struct error *error);
void terminal_close(void);
/* `key` is a curses key. */
bool terminal_has_key(int key);
/* Sleeps until there is a key or a new size, or `wake_fd` is readable, for at most `limit_ms`
 * unless that is -1. False once a signal or a lost terminal asks us to end. */
bool terminal_wait(int wake_fd, int limit_ms);

#endif
