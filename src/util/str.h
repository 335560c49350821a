/* Operations on byte strings that ISO C lacks. util/text.h has those that know UTF-8. */
#ifndef METERCONF_UTIL_STR_H
#define METERCONF_UTIL_STR_H

#include <stdbool.h>
#include <stddef.h>

/* Ends *rest at its first separator and returns that field, which may be empty. *rest moves past
 * it, or becomes NULL after the last field. NULL if *rest is NULL. */
char *str_field(char **rest, const char *separators);
/* As str_field(), but it skips empty fields. */
char *str_word(char **rest, const char *separators);
/* The length of a string that fills `size` bytes or ends earlier. */
size_t str_length_within(const void *bytes, size_t size);
/* These two take A to Z for a to z. */
bool str_same(const char *left, const char *right);
bool str_same_start(const char *left, const char *right, size_t length);
/* In the pattern, * stands for any run of bytes. */
bool str_matches(const char *pattern, const char *text);

#endif
