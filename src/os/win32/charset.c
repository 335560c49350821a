/* Character sets, through Windows' code pages. */
#include "os/win32/win32.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "os/charset.h"
#include "os/system.h"
#include "util/mem.h"

#define UTF16_LE 1200
#define UTF16_BE 1201

/* 0 if Windows has none. */
static UINT code_page(const char *charset)
{
    static const struct {
        const char *name;
        UINT page;
    } named[] = {{"UTF-8", CP_UTF8},     {"UTF8", CP_UTF8}, {"UTF-16LE", UTF16_LE},
                 {"UTF-16BE", UTF16_BE}, {"ASCII", 20127},  {"US-ASCII", 20127},
                 {"KOI8-R", 20866},      {"KOI8-U", 21866}, {"LATIN1", 28591}},
      numbered[] = {{"CP", 0}, {"WINDOWS-", 0}, {"IBM", 0}, {"ISO-8859-", 28590}};
    for (size_t i = 0; i < COUNT_OF(named); i++)
        if (_stricmp(charset, named[i].name) == 0)
            return named[i].page;
    for (size_t i = 0; i < COUNT_OF(numbered); i++) {
        size_t length = strlen(numbered[i].name);
        char *end = NULL;
        if (_strnicmp(charset, numbered[i].name, length) != 0)
            continue;
        UINT page = numbered[i].page + strtoul(charset + length, &end, 10);
        return !*end && IsValidCodePage(page) ? page : 0;
    }
    return 0;
}

bool text_has_charset(const char *charset)
{
    return code_page(charset) != 0;
}

static char *utf8_of(const wchar_t *wide, int count, size_t *length)
{
    int size = WideCharToMultiByte(CP_UTF8, 0, wide, count, NULL, 0, NULL, NULL);
    char *text = mem_alloc((size_t)size + 1, 1);
    *length = (size_t)WideCharToMultiByte(CP_UTF8, 0, wide, count, text, size, NULL, NULL);
    return text;
}

char *win_utf8(const wchar_t *text)
{
    size_t length = 0;
    return utf8_of(text, -1, &length);
}

wchar_t *win_wide(const char *text)
{
    int count = (int)strlen(text) + 1;
    wchar_t *wide = mem_alloc((size_t)count, sizeof *wide);
    MultiByteToWideChar(CP_UTF8, 0, text, count, wide, count);
    return wide;
}

char *system_to_utf8(const uint8_t *bytes, size_t count, const char *charset, size_t *length)
{
    UINT page = count < INT_MAX / 4 ? code_page(charset) : 0;
    wchar_t *wide = mem_alloc(count + 1, sizeof *wide);
    int units = 0;
    if (page == UTF16_LE || page == UTF16_BE) {
        size_t high = page == UTF16_LE;
        for (size_t at = 0; at + 1 < count; at += 2)
            wide[units++] = (wchar_t)(bytes[at + high] << 8 | bytes[at + !high]);
    } else if (page) {
        units = MultiByteToWideChar(page, 0, (const char *)bytes, (int)count, wide, (int)count);
        /* Windows makes control characters of the bytes that a code page leaves undefined. */
        for (int i = 0; i < units; i++)
            if (wide[i] == 0xFFFD || (wide[i] >= 0x80 && wide[i] < 0xA0))
                wide[i] = '?';
    }
    char *text = utf8_of(wide, units, length);
    free(wide);
    return text;
}

static int encode(uint8_t *out, size_t size, const wchar_t *wide, int units, UINT page)
{
    if (page == UTF16_LE || page == UTF16_BE) {
        if ((size_t)units * 2 > size)
            return -1;
        for (int i = 0; i < units * 2; i++)
            out[i] = (uint8_t)(wide[i / 2] >> (i % 2 == (page == UTF16_LE) ? 8 : 0));
        return units * 2;
    }
    BOOL lacked = FALSE;
    bool has_all = page == CP_UTF8; /* and takes neither of the two options */
    int count = WideCharToMultiByte(page, has_all ? 0 : WC_NO_BEST_FIT_CHARS, wide, units,
                                    (char *)out, (int)size, NULL, has_all ? NULL : &lacked);
    return lacked || (units && !count) || (size_t)count > size ? -1 : count;
}

int text_encode(uint8_t *out, size_t size, const char *text, const char *charset)
{
    UINT page = code_page(charset);
    wchar_t *wide = win_wide(text);
    int count = page ? encode(out, size, wide, (int)wcslen(wide), page) : -1;
    free(wide);
    return count;
}

char *win_error_text(DWORD code)
{
    wchar_t text[512];
    DWORD length = FormatMessageW(FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS |
                                      FORMAT_MESSAGE_MAX_WIDTH_MASK,
                                  NULL, code, 0, text, COUNT_OF(text), NULL);
    while (length && (text[length - 1] <= ' ' || text[length - 1] == '.'))
        text[--length] = '\0';
    return length ? win_utf8(text) : mem_printf("error %lu", code);
}
