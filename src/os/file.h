/* Files and folders. Paths are UTF-8, and '/' divides their parts on every system. */
#ifndef METERCONF_OS_FILE_H
#define METERCONF_OS_FILE_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "util/mem.h"
#include "util/status.h"

/* As fopen() with "r", "w" or "wx", but always binary, and not inherited by a child process. */
FILE *file_open(const char *path, const char *mode);
/* Refuses more than `limit` bytes. The caller frees *bytes. */
enum status file_read(const char *path, size_t limit, uint8_t **bytes, size_t *count,
                      struct error *error);
/* As rename(), but it replaces `to` on every system. False, with errno set, on failure. */
bool file_rename(const char *from, const char *to);

bool file_exists(const char *path);
/* Certainly not there. In a folder that may not be read, a file neither exists nor is absent. */
bool file_is_absent(const char *path);
/* -1 for anything but a regular file. */
int64_t file_size(const char *path);
/* A number that changes when the file is written. */
uint64_t file_stamp(const char *path);
/* The same for every name of one file or device, and different for any other. */
bool file_identity(const char *path, char *out, size_t size);
/* False if either is missing. */
bool file_same(const char *left, const char *right);

/* The absolute path with no links in it, or NULL. The caller frees it. */
char *file_real_path(const char *path);
/* The last part of the path, within it. */
const char *file_base_name(const char *path);
bool file_is_absolute(const char *path);

/* Creates the folders above `path`, for their owner alone. */
enum status file_make_parents(const char *path, struct error *error);
/* The names in a folder, without "." and "..", in strcmp() order. A NULL or unreadable folder has
 * none. */
size_t file_list(struct arena *arena, const char *folder, const char ***names);

#endif
