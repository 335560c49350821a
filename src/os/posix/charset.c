#include "os/charset.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "os/system.h"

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

char *system_to_utf8(const uint8_t *bytes, size_t count, const char *charset, size_t *length)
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
