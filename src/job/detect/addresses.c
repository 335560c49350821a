#include <stdlib.h>
#include <string.h>

#include "job/detect/detect.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"

/* Marks "7" or "1-31". */
static bool mark_range(char *range, bool wanted[UINT8_MAX + 1])
{
    char *first_text = str_field(&range, "-");
    long long first, last;
    if (!number_parse_int(text_trim(first_text), 0, UINT8_MAX, &first) ||
        !number_parse_int(text_trim(range ? range : first_text), first, UINT8_MAX, &last))
        return false;
    for (long long address = first; address <= last; address++)
        wanted[address] = true;
    return true;
}

bool detect_parse_addresses(const char *text, struct addresses *out)
{
    bool wanted[COUNT_OF(out->items)] = {0};
    bool good = true;
    char *copy = mem_strdup(text);
    for (char *rest = copy; rest && good;)
        good = mark_range(str_field(&rest, ","), wanted);
    free(copy);
    out->count = 0;
    for (int address = 0; address <= UINT8_MAX && good; address++)
        if (wanted[address])
            out->items[out->count++] = address;
    return good;
}
