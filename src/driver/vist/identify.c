/* A ВИС.Т has no identification function, so it is known by the shape of its general block. */
#include <stdio.h>
#include <string.h>

#include "driver/vist/parts.h"
#include "link/frame/pdu.h"
#include "link/modbus/client.h"
#include "os/charset.h"
#include "util/text.h"

#define GENERAL_REGISTERS 99
#define CLOCK_REGISTERS 3
#define TEXT_SIZE 21
#define ADDRESS_MAX 247
#define REPORT_DAY_MAX 28
#define REPORT_HOUR_MAX 23

enum general_offset {
    GENERAL_VERSION = 0x04,
    GENERAL_TYPE = 0x19,
    GENERAL_REPORT_DAY = 0x51,
    GENERAL_REPORT_HOUR = 0x53,
    GENERAL_ADDRESS = 0x5F,
    GENERAL_SYSTEMS = 0xC5,
};

struct nameplate {
    char version[3 * TEXT_SIZE];
    char type[3 * TEXT_SIZE];
};

static bool is_text(const uint8_t *bytes)
{
    const uint8_t *end = memchr(bytes, 0, TEXT_SIZE);
    for (const uint8_t *at = bytes; end && at < end; at++)
        if (*at < ' ' || *at == 0x7F)
            return false;
    return end != NULL;
}

static bool is_within(unsigned number, unsigned min, unsigned max)
{
    return number >= min && number <= max;
}

static bool has_structure(const uint8_t *block)
{
    return is_within(block[GENERAL_SYSTEMS], 1, VIST_FILES) &&
           is_within(pdu_word(block + GENERAL_ADDRESS), 1, ADDRESS_MAX) &&
           is_within(pdu_word(block + GENERAL_REPORT_DAY), 1, REPORT_DAY_MAX) &&
           is_within(pdu_word(block + GENERAL_REPORT_HOUR), 0, REPORT_HOUR_MAX) &&
           is_text(block + GENERAL_VERSION) && is_text(block + GENERAL_TYPE) &&
           (block[GENERAL_VERSION] || block[GENERAL_TYPE]);
}

/* The maker's own guide mixes Latin letters with the Cyrillic ones that look the same. */
static bool is_named(const struct nameplate *plate)
{
    static const char *const first[] = {"H", "Н"}, *const second[] = {"C", "С"};
    static const char *const series[] = {"M", "М", "N"};
    for (size_t i = 0; i < COUNT_OF(first) * COUNT_OF(second) * COUNT_OF(series); i++) {
        char mark[16];
        snprintf(mark, sizeof mark, "%s%s-%s", first[i % 2], second[i / 2 % 2], series[i / 4]);
        if (strstr(plate->version, mark))
            return true;
    }
    return strstr(plate->type, "ВИС") != NULL;
}

static struct nameplate read_nameplate(const uint8_t *block)
{
    struct nameplate plate;
    text_decode(plate.version, sizeof plate.version, block + GENERAL_VERSION, TEXT_SIZE, "CP1251");
    text_decode(plate.type, sizeof plate.type, block + GENERAL_TYPE, TEXT_SIZE, "CP1251");
    return plate;
}

static void quote_nameplate(const struct nameplate *plate, struct identity *out)
{
    char both[sizeof *plate];
    snprintf(both, sizeof both, "%s %s", plate->type, plate->version);
    text_copy(out->ident, sizeof out->ident, text_trim(both));
    identity_find_firmware(out);
}

static void adopt(const struct candidates *candidates, bool certain, struct identity *out)
{
    const struct model_info *info = candidates->named ? candidates->named : candidates->models[0];
    out->info = certain || candidates->named ? info : NULL;
    out->likely = certain ? NULL : info;
}

static enum status judge(struct link *link, const struct candidates *candidates,
                         const uint8_t *block, struct identity *out, struct error *error)
{
    struct route route = link_route(link);
    struct nameplate plate = read_nameplate(block);
    quote_nameplate(&plate, out);
    /* A meter that is its own Modbus TCP server may answer to any unit number. */
    bool own_address = (int)pdu_word(block + GENERAL_ADDRESS) == route.address;
    if (!own_address && route.framing != FRAMING_TCP)
        return STATUS_OK;
    driver_take_time(link);
    struct mb_block clock = {.table = TABLE_INPUT, .count = CLOCK_REGISTERS};
    enum status status = mb_read(link, &clock, error);
    if (status == STATUS_OK && vist_time(clock.data))
        adopt(candidates, own_address && is_named(&plate), out);
    return status == STATUS_REFUSED ? STATUS_OK : status;
}

enum status vist_identify(struct link *link, const struct candidates *candidates,
                          struct identity *out, struct error *error)
{
    /* 255 starts the maker's service search, and 0 is a broadcast. */
    int address = link_route(link).address;
    if (!is_within((unsigned)address, 1, ADDRESS_MAX) ||
        !mb_read_is_safe(link, TABLE_HOLDING, 0, GENERAL_REGISTERS))
        return FAIL(error, STATUS_TIMEOUT, _("A %s is never asked at address %d."),
                    phrase_text(candidates->models[0]->title), address);
    struct mb_block general = {
        .table = TABLE_HOLDING, .count = GENERAL_REGISTERS, .identifies = true};
    enum status status = mb_read(link, &general, error);
    if (status == STATUS_OK && has_structure(general.data))
        return judge(link, candidates, general.data, out, error);
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    text_copy(out->ident, sizeof out->ident,
              status == STATUS_OK ? _("registers of an unknown layout")
                                  : _("a refusal to be read"));
    return STATUS_OK;
}
