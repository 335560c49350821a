/* From the bytes that a terminal sends to keys, clicks and pasted text. */
#ifndef METERCONF_TUI_KIT_KEYBOARD_H
#define METERCONF_TUI_KIT_KEYBOARD_H

#include "tui/kit/input.h"

/* Waits only for the rest of a sequence. False when no input is left. */
bool keyboard_read(struct input *input);

#endif
