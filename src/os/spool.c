#include "os/spool.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "os/system.h"

#define TAIL_BYTES_MAX 65536

struct spool {
    size_t item_size;
    FILE *file;
    bool unwritable;
    size_t filed; /* items in the file */
    char *tail;   /* and the ones after them */
    size_t tail_count;
};

struct spool *spool_new(size_t item_size)
{
    struct spool *spool = mem_alloc(1, sizeof *spool);
    spool->item_size = item_size;
    return spool;
}

void spool_free(struct spool *spool)
{
    if (!spool)
        return;
    if (spool->file)
        fclose(spool->file);
    free(spool->tail);
    free(spool);
}

static void file_tail(struct spool *spool)
{
    size_t size = spool->tail_count * spool->item_size;
    if (!spool->file)
        spool->file = system_scratch_file();
    spool->unwritable = !spool->file || !system_write_at(spool->file, spool->tail, size,
                                                         (uint64_t)spool->filed * spool->item_size);
    if (spool->unwritable)
        return;
    spool->filed += spool->tail_count;
    spool->tail_count = 0;
    free(spool->tail);
    spool->tail = NULL;
}

void spool_add(struct spool *spool, const void *item)
{
    spool->tail = mem_grow(spool->tail, spool->tail_count, spool->item_size);
    memcpy(spool->tail + spool->tail_count++ * spool->item_size, item, spool->item_size);
    if (!spool->unwritable && spool->tail_count * spool->item_size >= TAIL_BYTES_MAX)
        file_tail(spool);
}

size_t spool_count(const struct spool *spool)
{
    return spool->filed + spool->tail_count;
}

void spool_get(const struct spool *spool, size_t index, void *item)
{
    size_t size = spool->item_size;
    if (index >= spool->filed)
        memcpy(item, spool->tail + (index - spool->filed) * size, size);
    else if (!system_read_at(spool->file, item, size, (uint64_t)index * size))
        abort();
}
