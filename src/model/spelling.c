#include "model/spelling.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "util/mem.h"
#include "util/text.h"

static bool is_space(uint32_t code)
{
    return code == ' ' || code == '\t' || code == 0xA0 || (code >= 0x2000 && code <= 0x200A) ||
           code == 0x202F;
}

const char *spelling_skip_spaces(const char *text)
{
    for (const char *next = text; is_space(text_next(&next));)
        text = next;
    return text;
}

static uint32_t next_plain(const char **text)
{
    /* A Latin B may be meant as Б or as В, so it stands for neither. */
    static const char alike[] = "аекмнорстух²³º˚–—−", plain[] = "aekmhopctyx23°°---";
    uint32_t code = text_next_folded(text);
    while (is_space(code) || (code == '.' && !isdigit((unsigned char)**text)))
        code = text_next_folded(text);
    if (code == ',' && isdigit((unsigned char)**text))
        return '.';
    for (const char *from = alike, *to = plain; *from;) {
        uint32_t replacement = text_next(&to);
        if (text_next(&from) == code)
            return replacement;
    }
    return code;
}

bool spelling_same(const char *left, const char *right)
{
    for (;;) {
        uint32_t code = next_plain(&left);
        if (code != next_plain(&right))
            return false;
        if (!code)
            return true;
    }
}

static bool is_in_word(uint32_t code)
{
    return code < 0x80 ? isalnum((int)code) : code >= U'Ё' && code <= U'ё';
}

bool spelling_mentions(const char *text, const char *words)
{
    size_t length = strlen(words), left = strlen(text);
    char *part = mem_alloc(length + 1, 1);
    bool found = false;
    for (uint32_t before = 0; length && left >= length && !found;) {
        const char *start = text, *after = text + length;
        memcpy(part, text, length);
        found = !is_in_word(before) && text_same(part, words) && !is_in_word(text_next(&after));
        before = text_next(&text);
        left -= (size_t)(text - start);
    }
    free(part);
    return found;
}
