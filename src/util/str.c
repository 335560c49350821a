#include "util/str.h"

#include <stdint.h>
#include <string.h>

char *str_field(char **rest, const char *separators)
{
    char *field = *rest;
    if (!field)
        return NULL;
    char *end = field + strcspn(field, separators);
    *rest = *end ? end + 1 : NULL;
    *end = '\0';
    return field;
}

char *str_word(char **rest, const char *separators)
{
    char *word = str_field(rest, separators);
    while (word && !*word)
        word = str_field(rest, separators);
    return word;
}

size_t str_length_within(const void *bytes, size_t size)
{
    const char *end = size ? memchr(bytes, '\0', size) : NULL;
    return end ? (size_t)(end - (const char *)bytes) : size;
}

static int lower(char byte)
{
    return byte >= 'A' && byte <= 'Z' ? byte - 'A' + 'a' : byte;
}

bool str_same_start(const char *left, const char *right, size_t length)
{
    for (size_t i = 0; i < length && (left[i] || right[i]); i++)
        if (lower(left[i]) != lower(right[i]))
            return false;
    return true;
}

bool str_same(const char *left, const char *right)
{
    return str_same_start(left, right, SIZE_MAX);
}

/* Only the last star ever has to take more, so the time is at most the product of the lengths. */
bool str_matches(const char *pattern, const char *text)
{
    const char *after_star = NULL, *taken_to = NULL;
    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            taken_to = text;
        } else if (*pattern == *text) {
            pattern++;
            text++;
        } else if (after_star) {
            pattern = after_star;
            text = ++taken_to;
        } else {
            return false;
        }
    }
    return !pattern[strspn(pattern, "*")];
}
