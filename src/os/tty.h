/* The terminal, as commands use it. */
#ifndef METERCONF_OS_TTY_H
#define METERCONF_OS_TTY_H

#include <stdbool.h>
#include <stdio.h>

/* `stream` is stdin, stdout or stderr. The null device is no terminal. */
bool tty_is_terminal(FILE *stream);
/* 80 if it cannot be told. */
int tty_columns(FILE *stream);
/* Stops the echo of all but the end of a line. False if it cannot. */
bool tty_hide_typing(void);
/* Undoes a successful tty_hide_typing(). */
void tty_show_typing(void);

#endif
