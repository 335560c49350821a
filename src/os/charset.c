#include "os/charset.h"

#include <stdlib.h>
#include <string.h>

#include "os/system.h"
#include "util/str.h"
#include "util/text.h"

static size_t length_before_zero(const uint8_t *bytes, size_t count, const char *charset)
{
    if (strncmp(charset, "UTF-16", strlen("UTF-16")) != 0)
        return str_length_within(bytes, count);
    size_t length = 0;
    while (length + 1 < count && (bytes[length] || bytes[length + 1]))
        length += 2;
    return length;
}

void text_decode(char *out, size_t size, const uint8_t *bytes, size_t count, const char *charset)
{
    size_t length = 0;
    char *text = system_to_utf8(bytes, length_before_zero(bytes, count, charset), charset, &length);
    text_sanitize(text);
    text_copy(out, size, text);
    free(text);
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
    char *text = charset ? system_to_utf8(bytes, count, charset, &length)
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
    char *converted = system_to_utf8((const uint8_t *)text, length, "CP1251", &length);
    free(text);
    return converted;
}
