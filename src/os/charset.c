/* The part of util/text.h that converts between character sets. */
#include "util/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#include "util/mem.h"

static bool open_converter(iconv_t *out, const char *to, const char *from)
{
    *out = iconv_open(to, from);
    return (intptr_t)*out != -1;
}

bool text_has_charset(const char *charset)
{
    iconv_t converter;
    return open_converter(&converter, "UTF-8", charset) && iconv_close(converter) == 0;
}

/* A byte that the charset does not define becomes '?'. *length may count zeros inside. */
static char *to_utf8(const uint8_t *bytes, size_t count, const char *charset, size_t *length)
{
    size_t room = count * 4;
    char *text = mem_alloc(room + 1, 1);
    char *in = (char *)bytes;
    char *out = text;
    iconv_t converter;
    if (open_converter(&converter, "UTF-8", charset)) {
        while (count && iconv(converter, &in, &count, &out, &room) == (size_t)-1 &&
               errno != E2BIG) {
            *out++ = '?';
            room--;
            in++;
            count--;
        }
        iconv_close(converter);
    }
    *length = (size_t)(out - text);
    return text;
}

void text_decode(char *out, size_t size, const uint8_t *bytes, size_t count, const char *charset)
{
    size_t length = 0;
    char *text = to_utf8(bytes, strnlen((const char *)bytes, count), charset, &length);
    text_sanitize(text);
    text_copy(out, size, text);
    free(text);
}

int text_encode(uint8_t *out, size_t size, const char *text, const char *charset)
{
    iconv_t converter;
    if (!open_converter(&converter, charset, "UTF-8"))
        return -1;
    char *in = (char *)text;
    char *at = (char *)out;
    size_t left = strlen(text);
    size_t result = iconv(converter, &in, &left, &at, &size);
    iconv_close(converter);
    return result == 0 ? (int)(at - (char *)out) : -1;
}

/* Without a BOM, UTF-16 shows in the zero halves of its Latin letters. NULL if it is not UTF-16. */
static const char *utf16_charset(const uint8_t *bytes, size_t count)
{
    if (count < 2 || count % 2)
        return NULL;
    if ((bytes[0] == 0xFF && bytes[1] == 0xFE) || (bytes[0] && !bytes[1]))
        return "UTF-16LE";
    if ((bytes[0] == 0xFE && bytes[1] == 0xFF) || (!bytes[0] && bytes[1]))
        return "UTF-16BE";
    return NULL;
}

char *text_from_file_bytes(const uint8_t *bytes, size_t count)
{
    static const char bom[] = "\xEF\xBB\xBF";
    const char *charset = utf16_charset(bytes, count);
    size_t length = count;
    char *text = charset ? to_utf8(bytes, count, charset, &length)
                         : memcpy(mem_alloc(count + 1, 1), bytes, count);
    if (strlen(text) != length) {
        free(text);
        return NULL;
    }
    size_t marks = 0;
    while (strncmp(text + marks, bom, 3) == 0)
        marks += 3;
    length -= marks;
    memmove(text, text + marks, length + 1);
    if (text_is_utf8(text))
        return text;
    char *converted = to_utf8((const uint8_t *)text, length, "CP1251", &length);
    free(text);
    return converted;
}
