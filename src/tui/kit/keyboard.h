/* From the bytes that a terminal sends to keys, clicks and pasted text. */
#ifndef METERCONF_TUI_KIT_KEYBOARD_H
#define METERCONF_TUI_KIT_KEYBOARD_H

#include "tui/kit/input.h"

/* Call it once curses has started. */
void keyboard_start(void);
/* Turns bracketed paste on, and undoes the application mode that curses gives the number pad, in
 * which PuTTY sends F2 to F4 for the pad's signs. Call it again after a suspension. */
void keyboard_take(void);
/* Turns bracketed paste off. Safe in a signal handler. */
void keyboard_give_back(void);
/* Waits only for the rest of a sequence. False when no input is left. */
bool keyboard_read(struct input *input);

#endif
