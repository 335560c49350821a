/* The terminal's key sequences and input modes. */
#ifndef METERCONF_OS_POSIX_KEYS_H
#define METERCONF_OS_POSIX_KEYS_H

/* Call it once curses has started. */
void keys_start(void);
/* Switch our modes off and on again, around a suspension and at the end. */
void keys_give_back(void);
void keys_take(void);

#endif
