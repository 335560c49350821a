/* A long list of items of one size, kept in a temporary file so that memory stays flat. Where no
 * file can be written, it keeps them in memory instead. */
#ifndef METERCONF_OS_SPOOL_H
#define METERCONF_OS_SPOOL_H

#include <stddef.h>

struct spool;

struct spool *spool_new(size_t item_size);
/* Accepts NULL. */
void spool_free(struct spool *spool);
void spool_add(struct spool *spool, const void *item);
size_t spool_count(const struct spool *spool);
/* Aborts if the file cannot be read back, as running out of memory does. */
void spool_get(const struct spool *spool, size_t index, void *item);

#endif
