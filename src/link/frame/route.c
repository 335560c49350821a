#include "link/frame/route.h"

#include <ctype.h>
#include <string.h>

#include "util/i18n.h"
#include "util/mem.h"
#include "util/str.h"

/* Screens and messages pass these names through _(). */
static const char *const framing_names[] = {
    [FRAMING_RTU] = N_("rtu"),
    [FRAMING_ASCII] = N_("ascii"),
    [FRAMING_TCP] = N_("tcp"),
    [FRAMING_VZLET_232] = N_("vzlet-232"),
    [FRAMING_VZLET_485] = N_("vzlet-485"),
    [FRAMING_VZLET_RELAY] = N_("vzlet-relay"),
    [FRAMING_TEPLOCOM] = N_("teplocom"),
};

static const char *const parity_names[] = {
    [PARITY_NONE] = N_("none"),
    [PARITY_EVEN] = N_("even"),
    [PARITY_ODD] = N_("odd"),
};

static const char parity_letters[] = "NEO";

static int find_name(const char *const *names, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (str_same(names[i], name))
            return (int)i;
    return -1;
}

const char *framing_name(enum framing framing)
{
    return framing_names[framing];
}

bool framing_parse(const char *name, enum framing *out)
{
    int index = find_name(framing_names, COUNT_OF(framing_names), name);
    if (index >= 0)
        *out = (enum framing)index;
    return index >= 0;
}

const char *parity_name(enum parity parity)
{
    return parity_names[parity];
}

bool parity_parse(const char *name, enum parity *out)
{
    int index = find_name(parity_names, COUNT_OF(parity_names), name);
    if (index >= 0)
        *out = (enum parity)index;
    return index >= 0;
}

void line_format_name(const struct line_settings *line, char out[4])
{
    out[0] = (char)('0' + line->data_bits);
    out[1] = parity_letters[line->parity];
    out[2] = (char)('0' + line->stop_bits);
    out[3] = '\0';
}

bool line_format_parse(const char *name, struct line_settings *line)
{
    if (strlen(name) != 3 || !strchr("78", name[0]) || !strchr("12", name[2]))
        return false;
    const char *letter = strchr(parity_letters, toupper((unsigned char)name[1]));
    if (!letter)
        return false;
    line->data_bits = name[0] - '0';
    line->parity = (enum parity)(letter - parity_letters);
    line->stop_bits = name[2] - '0';
    return true;
}

bool line_equal(const struct line_settings *left, const struct line_settings *right)
{
    return left->baud == right->baud && left->data_bits == right->data_bits &&
           left->parity == right->parity && left->stop_bits == right->stop_bits;
}

int64_t line_time_us(const struct line_settings *line, size_t bytes)
{
    if (line->baud <= 0)
        return 0;
    int64_t bits = 1 + line->data_bits + (line->parity != PARITY_NONE) + line->stop_bits;
    return ((int64_t)bytes * bits * 1000000 + line->baud - 1) / line->baud;
}
