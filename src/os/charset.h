/* The part of text handling that converts between character sets. */
#ifndef METERCONF_OS_CHARSET_H
#define METERCONF_OS_CHARSET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Whether this system converts it. `charset` is an iconv name, here and below. */
bool text_has_charset(const char *charset);
/* A meter's bytes as sanitized UTF-8, up to the first zero byte, or pair of them in UTF-16. */
void text_decode(char *out, size_t size, const uint8_t *bytes, size_t count, const char *charset);
/* The number of bytes written, or -1 if the text does not fit or the charset lacks a letter. */
int text_encode(uint8_t *out, size_t size, const char *text, const char *charset);
/* A text file in UTF-8, UTF-16 or CP1251, with or without a BOM, as UTF-8. NULL if it is not
 * text. The caller frees it. */
char *text_from_file_bytes(const uint8_t *bytes, size_t count);

#endif
