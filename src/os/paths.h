/* Where the program's files are. Every returned path is the caller's to free. */
#ifndef METERCONF_OS_PATHS_H
#define METERCONF_OS_PATHS_H

#include <stddef.h>

/* Under share/, beside or above the executable: paths_share("meterconf/devices"). */
char *paths_share(const char *relative);
/* The user's home folder, or NULL. This one is borrowed. */
const char *paths_home(void);
/* In our folders of settings and of state, such as ~/.config/meterconf. NULL if there is no home.
 */
char *paths_config(const char *relative);
char *paths_state(const char *relative);
/* Closes an existing state folder to other users. */
void paths_make_state_private(void);
/* The length of a name before its .ini, in any letter case and with or without the .txt that
 * Notepad adds. 0 for any other file, and for a hidden one. */
size_t paths_ini_stem(const char *name);
/* A data file such as "forms/trim.ini": the user's own, however its name is spelt, else the shipped
 * one, else NULL. */
char *paths_find_data(const char *relative);

#endif
