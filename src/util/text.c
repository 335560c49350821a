#include "util/text.h"

#include <string.h>
#include <utf8proc.h>

#include "util/mem.h"
#include "util/str.h"

#define REPLACEMENT 0xFFFD
#define NO_BREAK_SPACE "\xC2\xA0"
#define DISTANCE_LENGTH_MAX 96

uint32_t text_next(const char **text)
{
    if (!**text)
        return 0;
    utf8proc_int32_t code;
    utf8proc_ssize_t size = utf8proc_iterate((const uint8_t *)*text,
                                             (utf8proc_ssize_t)str_length_within(*text, 4), &code);
    *text += size > 0 ? size : 1;
    return size > 0 ? (uint32_t)code : REPLACEMENT;
}

size_t text_encode_char(uint32_t code, char out[5])
{
    size_t size = (size_t)utf8proc_encode_char((utf8proc_int32_t)code, (uint8_t *)out);
    out[size] = '\0';
    return size;
}

bool text_is_utf8(const char *text)
{
    while (*text) {
        const char *start = text;
        if (text_next(&text) == REPLACEMENT && text - start == 1)
            return false;
    }
    return true;
}

void text_copy(char *out, size_t size, const char *text)
{
    if (!size)
        return;
    size_t length = str_length_within(text, size - 1);
    while (length && (text[length] & 0xC0) == 0x80)
        length--;
    memmove(out, text, length);
    out[length] = '\0';
}

static bool is_space(char letter)
{
    return letter == ' ' || (letter >= '\t' && letter <= '\r');
}

char *text_trim(char *text)
{
    const char *start = text;
    while (is_space(*start) || strncmp(start, NO_BREAK_SPACE, 2) == 0)
        start += is_space(*start) ? 1 : 2;
    size_t length = strlen(start);
    while (length) {
        if (is_space(start[length - 1]))
            length--;
        else if (length >= 2 && strncmp(start + length - 2, NO_BREAK_SPACE, 2) == 0)
            length -= 2;
        else
            break;
    }
    memmove(text, start, length);
    text[length] = '\0';
    return text;
}

char *text_lower_ascii(char *text)
{
    for (char *at = text; *at; at++)
        if (*at >= 'A' && *at <= 'Z')
            *at += 'a' - 'A';
    return text;
}

/* C0 and C1 controls, and the marks that reorder or break a line. */
static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069) || code == REPLACEMENT;
}

void text_sanitize(char *text)
{
    char *out = text;
    for (const char *at = text; *at;) {
        const char *start = at;
        if (is_control(text_next(&at))) {
            *out++ = '?';
            continue;
        }
        while (start < at)
            *out++ = *start++;
    }
    *out = '\0';
}

int text_char_width(uint32_t code)
{
    utf8proc_int32_t point = (utf8proc_int32_t)code;
    return utf8proc_category(point) == UTF8PROC_CATEGORY_CC ? 1 : utf8proc_charwidth(point);
}

int text_width(const char *text)
{
    int width = 0;
    while (*text)
        width += text_char_width(text_next(&text));
    return width;
}

void text_fit(struct strbuf *out, const char *text, int columns)
{
    bool cut = columns > 0 && text_width(text) > columns;
    int left = cut ? columns - 1 : columns;
    const char *end = text;
    for (const char *at = text; *at; end = at) {
        int width = text_char_width(text_next(&at));
        if (width > left)
            break;
        left -= width;
    }
    strbuf_add_bytes(out, text, (size_t)(end - text));
    strbuf_printf(out, "%s%*s", cut ? "…" : "", left > 0 ? left : 0, "");
}

char *text_compose(const char *text)
{
    const char *at = text;
    /* Nothing before U+0300 combines, nor does a Cyrillic letter. */
    while (*at && ((uint8_t)*at < 0xCC || (uint8_t)*at == 0xD0 || (uint8_t)*at == 0xD1))
        at++;
    char *composed = *at ? (char *)utf8proc_NFC((const utf8proc_uint8_t *)text) : NULL;
    return composed ? composed : mem_strdup(text);
}

uint32_t text_next_folded(const char **text)
{
    utf8proc_int32_t code = utf8proc_tolower((utf8proc_int32_t)text_next(text));
    return code == U'ё' ? U'е' : (uint32_t)code;
}

/* Steps over `prefix`. False if the text does not start with it. */
static bool skip_prefix(const char **text, const char *prefix)
{
    while (*prefix)
        if (text_next_folded(text) != text_next_folded(&prefix))
            return false;
    return true;
}

bool text_same(const char *left, const char *right)
{
    return skip_prefix(&left, right) && !*left;
}

bool text_contains(const char *text, const char *part)
{
    do {
        const char *rest = text;
        if (skip_prefix(&rest, part))
            return true;
    } while (text_next(&text));
    return false;
}

int text_distance(const char *left, const char *right)
{
    uint32_t letters[DISTANCE_LENGTH_MAX];
    int row[DISTANCE_LENGTH_MAX + 1] = {0};
    int length = 0;
    for (; *right && length < DISTANCE_LENGTH_MAX; length++) {
        letters[length] = text_next_folded(&right);
        row[length + 1] = length + 1;
    }
    for (int seen = 0; *left && seen < DISTANCE_LENGTH_MAX; seen++) {
        uint32_t letter = text_next_folded(&left);
        int diagonal = row[0]++;
        for (int i = 1; i <= length; i++) {
            int replace = diagonal + (letters[i - 1] != letter);
            int insert = (row[i] < row[i - 1] ? row[i] : row[i - 1]) + 1;
            diagonal = row[i];
            row[i] = replace < insert ? replace : insert;
        }
    }
    return row[length];
}

void text_hex(struct strbuf *out, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        strbuf_printf(out, i ? " %02X" : "%02X", bytes[i]);
}
