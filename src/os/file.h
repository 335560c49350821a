/* Whole files and their folders. */
#ifndef METERCONF_OS_FILE_H
#define METERCONF_OS_FILE_H

#include <stddef.h>
#include <stdint.h>

#include "util/status.h"

/* Refuses more than `limit` bytes. The caller frees *bytes. */
enum status file_read(const char *path, size_t limit, uint8_t **bytes, size_t *count,
                      struct error *error);
/* Creates the folders above `path`, for their owner alone. */
enum status file_make_parents(const char *path, struct error *error);

#endif
