#include "util/mem.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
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

static size_t total_bytes(size_t count, size_t size)
{
    if (size && count > SIZE_MAX / size)
        checked(NULL);
    return count * size;
}

void *mem_alloc(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size ? size : 1));
}

void *mem_resize(void *memory, size_t count, size_t size)
{
    return checked(realloc(memory, total_bytes(count ? count : 1, size ? size : 1)));
}

void *mem_dup(const void *memory, size_t size)
{
    return memcpy(mem_alloc(1, size), memory, size);
}

char *mem_strdup(const char *text)
{
    return mem_strndup(text, strlen(text));
}

char *mem_strndup(const char *text, size_t length)
{
    return memcpy(mem_alloc(length + 1, 1), text, length);
}

char *mem_vprintf(const char *format, va_list args)
{
    va_list again;
    va_copy(again, args);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    char *text = checked(length < 0 ? NULL : malloc((size_t)length + 1));
    vsnprintf(text, (size_t)length + 1, format, args);
    return text;
}

char *mem_printf(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vprintf(format, args);
    va_end(args);
    return text;
}

void mem_wipe(void *memory, size_t size)
{
    for (volatile char *at = memory; size--;)
        *at++ = 0;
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
    size_t wanted = total_bytes(count, size);
    size_t bytes = (wanted + ARENA_GAP + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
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
