/* The terminal, as the console uses it: what curses leaves to the system. A process has one. */
#ifndef METERCONF_OS_FULLSCREEN_H
#define METERCONF_OS_FULLSCREEN_H

#include <stdint.h>
#include <wchar.h>

#include "os/cancel.h"
#include "util/status.h"

struct pointer {
    enum {
        POINTER_NONE,
        POINTER_CLICK,
        POINTER_UP, /* the wheel */
        POINTER_DOWN,
    } action;
    int y, x;
};

/* Starts curses, with unechoed keys, the mouse and bracketed paste. Call it before starting
 * threads, so that signals reach only fullscreen_wait(). */
enum status fullscreen_open(struct error *error);
void fullscreen_close(void);
/* Sleeps until there is a key or a new size, or `wake` is raised, for at most `limit_ms` unless
 * that is -1. False once a signal or a lost terminal asks us to end. */
bool fullscreen_wait(const struct cancel *wake, int limit_ms);
/* As get_wch() after timeout(): OK for a character, KEY_CODE_YES for a key, or ERR. */
int fullscreen_read_key(int wait_ms, wint_t *code);
/* What the mouse did, after KEY_MOUSE. */
struct pointer fullscreen_read_pointer(void);
/* `key` is a curses key. */
bool fullscreen_has_key(int key);
/* Whether a symbol above ASCII may be missing from the terminal's font. */
bool fullscreen_lacks_symbol(uint32_t code);
/* The columns that curses gives a character; -1 if it is unprintable or does not fit a wchar_t. */
int fullscreen_char_width(uint32_t code);

#endif
