/* UTF-8 text: width, case, search and character sets. Nothing here depends on the locale. */
#ifndef METERCONF_UTIL_TEXT_H
#define METERCONF_UTIL_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/strbuf.h"

/* Decodes one character and steps over it; a broken sequence gives U+FFFD. 0 at the end. */
uint32_t text_next(const char **text);
/* Writes up to four bytes and a zero, and returns their count without the zero. */
size_t text_encode_char(uint32_t code, char out[5]);
bool text_is_utf8(const char *text);
/* Copies as much as fits, never cutting a character. */
void text_copy(char *out, size_t size, const char *text);
/* Cuts spaces from both ends in place, no-break spaces included. */
char *text_trim(char *text);
/* Changes only A to Z, in place. */
char *text_lower_ascii(char *text);
/* Replaces control characters and broken sequences with '?', in place. */
void text_sanitize(char *text);

/* Joins letters with their marks, as и and a breve into й. The caller frees it. */
char *text_compose(const char *text);

/* Terminal columns. A control character takes one, as it is shown by a stand-in. */
int text_char_width(uint32_t code);
int text_width(const char *text);
/* Adds exactly `columns` columns: padded with spaces, or cut with an ellipsis. */
void text_fit(struct strbuf *out, const char *text, int columns);

/* These ignore letter case, and take ё for е. */
uint32_t text_next_folded(const char **text);
bool text_same(const char *left, const char *right);
bool text_contains(const char *text, const char *part);
/* The number of single-character edits between two short texts. */
int text_distance(const char *left, const char *right);

/* Adds "01 A0 FF". */
void text_hex(struct strbuf *out, const uint8_t *bytes, size_t count);

#endif
