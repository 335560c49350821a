/* Allocation. Running out of memory aborts, so no caller checks for NULL. */
#ifndef METERCONF_UTIL_MEM_H
#define METERCONF_UTIL_MEM_H

#include <stdarg.h>
#include <stddef.h>

#include "util/status.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
/* An empty array may be NULL, to which C does not let even 0 be added. */
#define END_OF(items, count) ((count) ? (items) + (count) : (items))
#define NEVER_NULL __attribute__((returns_nonnull))

/* Zeroed. Release with free(). */
void *mem_alloc(size_t count, size_t size) NEVER_NULL;
/* As realloc(): what is added is not zeroed. */
void *mem_resize(void *memory, size_t count, size_t size) NEVER_NULL;
void *mem_dup(const void *memory, size_t size) NEVER_NULL;
char *mem_strdup(const char *text) NEVER_NULL;
/* Copies exactly `length` bytes, and adds a zero. */
char *mem_strndup(const char *text, size_t length) NEVER_NULL;
char *mem_printf(const char *format, ...) PRINTF_LIKE(1, 2) NEVER_NULL;
char *mem_vprintf(const char *format, va_list args) PRINTF_LIKE(1, 0) NEVER_NULL;
/* Zeroes a secret, even if it is never read again. */
void mem_wipe(void *memory, size_t size);
/* Makes room for a zeroed items[count] in an array that only this function has allocated:
 * `items = mem_grow(items, count, sizeof *items); items[count++] = item;` */
void *mem_grow(void *items, size_t count, size_t size) NEVER_NULL;

/* Many small objects that are released together. Starts zeroed. */
struct arena {
    struct arena_block *blocks;
};

void *arena_alloc(struct arena *arena, size_t count, size_t size) NEVER_NULL;
char *arena_strdup(struct arena *arena, const char *text) NEVER_NULL;
char *arena_strndup(struct arena *arena, const char *text, size_t length) NEVER_NULL;
/* As mem_grow(). */
void *arena_grow(struct arena *arena, void *items, size_t count, size_t size) NEVER_NULL;
void arena_free(struct arena *arena);

#endif
