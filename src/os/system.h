/* What each system gives to the portable files of os/, beside the other headers there. */
#ifndef METERCONF_OS_SYSTEM_H
#define METERCONF_OS_SYSTEM_H

#include <stdint.h>
#include <stdio.h>

#include "util/mem.h"

/* Every returned string that is not const is the caller's to free. */

/* The executable's absolute path with '/' between its parts, or NULL. */
char *system_program_path(void);
/* The folder that holds all programs' settings or state for this user, or NULL. */
char *system_config_folder(void);
char *system_state_folder(void);
/* For its owner alone. True if it exists afterwards; otherwise errno is set. */
bool system_make_folder(const char *path);
/* Closes an existing folder to other users. */
void system_make_private(const char *folder);
/* As file_list(), in any order. */
size_t system_list_folder(struct arena *arena, const char *folder, const char ***names);

/* A file that vanishes when it is closed, or NULL. Threads may read it at once. */
FILE *system_scratch_file(void);
bool system_write_at(FILE *file, const void *bytes, size_t count, uint64_t offset);
bool system_read_at(FILE *file, void *bytes, size_t count, uint64_t offset);

/* The path of a zone's file in the tz database, which may not exist. */
char *system_zone_file(const char *name);
/* The tz name that the computer's zone was set to, or "" if it was not set by name. */
const char *system_zone_name(void);
int system_zone_offset_s(int64_t utc);

/* A byte that the charset does not define becomes '?'. *length may count zeros inside. */
char *system_to_utf8(const uint8_t *bytes, size_t count, const char *charset, size_t *length);

#endif
