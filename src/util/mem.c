#include "util/mem.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* ASan knows only whole blocks, so it is told where each object in an arena ends. */
#ifdef __has_feature
#if __has_feature(address_sanitizer)
#include <sanitizer/asan_interface.h>
#define ARENA_GAP 16
#endif
#endif
#ifndef ARENA_GAP
#define ARENA_GAP 0
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)(start), (void)(size))
#endif

#define ARENA_BLOCK_BYTES 8192

struct arena_block {
    struct arena_block *next;
    size_t used;
    size_t size;
    alignas(max_align_t) char data[];
};

static void *checked(void *memory)
{
    if (!memory) {
        fputs("meterconf: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *mem_alloc(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size ? size : 1));
}

void *mem_resize(void *memory, size_t count, size_t size)
{
    return checked(reallocarray(memory, count ? count : 1, size));
}

char *mem_strdup(const char *text)
{
    return checked(strdup(text));
}

char *mem_vprintf(const char *format, va_list args)
{
    char *text = NULL;
    return checked(vasprintf(&text, format, args) < 0 ? NULL : text);
}

char *mem_printf(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vprintf(format, args);
    va_end(args);
    return text;
}

/* Capacities are powers of two, so the count alone tells when an array is full. */
static bool is_full(size_t count)
{
    return (count & (count - 1)) == 0;
}

void *mem_grow(void *items, size_t count, size_t size)
{
    if (!items || is_full(count))
        items = mem_resize(items, count * 2, size);
    memset((char *)items + count * size, 0, size);
    return items;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes))
        checked(NULL);
    size_t wanted = bytes;
    bytes = (bytes + ARENA_GAP + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    struct arena_block *block = arena->blocks;
    if (!block || block->size - block->used < bytes) {
        size_t room = bytes > ARENA_BLOCK_BYTES ? bytes : ARENA_BLOCK_BYTES;
        block = mem_alloc(1, sizeof *block + room);
        ASAN_POISON_MEMORY_REGION(block->data, room);
        block->size = room;
        block->next = arena->blocks;
        arena->blocks = block;
    }
    ASAN_UNPOISON_MEMORY_REGION(block->data + block->used, wanted);
    block->used += bytes;
    return block->data + block->used - bytes;
}

char *arena_strdup(struct arena *arena, const char *text)
{
    return arena_strndup(arena, text, strlen(text));
}

char *arena_strndup(struct arena *arena, const char *text, size_t length)
{
    return memcpy(arena_alloc(arena, length + 1, 1), text, length);
}

void *arena_grow(struct arena *arena, void *items, size_t count, size_t size)
{
    if (!items)
        return arena_alloc(arena, 1, size);
    if (is_full(count))
        items = memcpy(arena_alloc(arena, count ? count * 2 : 1, size), items, count * size);
    memset((char *)items + count * size, 0, size);
    return items;
}

void arena_free(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *next = arena->blocks->next;
        free(arena->blocks);
        arena->blocks = next;
    }
}
