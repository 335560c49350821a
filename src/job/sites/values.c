/* Checks what is typed for a card, and gives it the one spelling in which it is kept. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/sites/parts.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"
#include "util/walltime.h"

#define DIGITS "0123456789"
#define YEAR_MIN 1990
#define YEAR_MAX 2099

/* A cell may hold line breaks and no-break spaces. */
static enum status tidy(const char *typed, struct card_words *out, struct error *error)
{
    if (strlen(typed) > CARD_TEXT_MAX)
        return FAIL(error, STATUS_INVALID,
                    _("It takes %d bytes at most, which is %d Russian letters."), CARD_TEXT_MAX,
                    CARD_TEXT_MAX / 2);
    bool plain = text_is_utf8(typed), gap = false;
    size_t length = 0;
    *out->text = '\0';
    for (uint32_t code; plain && (code = text_next(&typed));) {
        bool space = code == ' ' || code == '\t' || code == '\n' || code == '\r' || code == 0xA0;
        plain = space || (code > ' ' && (code < 0x7F || code > 0x9F));
        if (gap && length && !space)
            out->text[length++] = ' ';
        if (!space)
            length += text_encode_char(code, out->text + length);
        gap = space;
    }
    return plain ? STATUS_OK
                 : FAIL(error, STATUS_INVALID,
                        _("It has a control character, or a byte that is not UTF-8. Give plain "
                          "text."));
}

/* A spreadsheet may show a whole number as "9 600", "9,600" or "9600,00". Any other text is left
 * alone. */
static void plain_digits(char *text)
{
    size_t whole = strspn(text, DIGITS), length = whole;
    const char *rest = text + whole;
    if (!whole)
        return;
    while (whole <= 3 && (rest[0] == ' ' || rest[0] == ',') && strspn(rest + 1, DIGITS) == 3)
        rest += 4;
    size_t zeros = *rest == '.' || *rest == ',' ? strspn(rest + 1, "0") : 0;
    if (*rest && (zeros == 0 || zeros > 2 || rest[zeros + 1]))
        return;
    for (const char *at = text + whole; at < rest; at++)
        if (*at != ' ' && *at != ',')
            text[length++] = *at;
    text[length] = '\0';
}

static enum status check_number(struct card_words *value, int min, int max, struct error *error)
{
    long long number;
    plain_digits(value->text);
    if (!number_parse_int(value->text, min, max, &number))
        return FAIL(error, STATUS_INVALID, _("It takes a whole number from %d to %d."), min, max);
    snprintf(value->text, sizeof value->text, "%lld", number);
    return STATUS_OK;
}

static enum status check_serial(struct card_words *value, struct error *error)
{
    double number;
    plain_digits(value->text);
    if (strchr(value->text, '+') && number_parse(value->text, &number))
        return FAIL(error, STATUS_INVALID,
                    _("A spreadsheet has rounded this number. Format its column as text, and type "
                      "it again."));
    if (strlen(value->text) >= VALUE_TEXT_MAX)
        return FAIL(error, STATUS_INVALID,
                    _("It takes %d bytes at most, which is %d Russian letters."),
                    VALUE_TEXT_MAX - 1, (VALUE_TEXT_MAX - 1) / 2);
    return STATUS_OK;
}

static enum status check_port(char *port, struct error *error)
{
    size_t scheme = strlen("tcp://");
    bool networked =
        str_same_start(port, "tcp://", scheme) || str_same_start(port, "raw://", scheme);
    const char *colon = strrchr(port, ':');
    long long number;
    bool has_number = colon && number_parse_int(colon + 1, 1, UINT16_MAX, &number);
    bool good = networked ? has_number && colon > port + scheme && !strchr(port, ' ')
                          : !strstr(port, "://") && (!has_number || *port == '/');
    if (!good || strlen(port) >= PORT_NAME_MAX)
        return FAIL(error, STATUS_INVALID,
                    _("Give a device such as COM3 or /dev/ttyUSB0, or a gateway as "
                      "tcp://HOST:PORT or raw://HOST:PORT."));
    if (networked)
        text_lower_ascii(port);
    return STATUS_OK;
}

static enum status check_model(const struct catalog *catalog, struct card_words *value,
                               struct error *error)
{
    const struct model_info *info = NULL;
    for (size_t i = 0; i < catalog_count(catalog) && !info; i++) {
        const struct model_info *known = catalog_at(catalog, i);
        if (same_letters(value->text, known->name))
            info = known;
    }
    for (size_t i = 0; i < catalog_count(catalog) && !info; i++) {
        const struct model_info *known = catalog_at(catalog, i);
        if (same_letters(value->text, known->title.en) ||
            same_letters(value->text, known->title.ru))
            info = known;
    }
    if (!info && catalog_find(catalog, value->text, &info, error) != STATUS_OK)
        return STATUS_INVALID;
    text_copy(value->text, sizeof value->text, info->name);
    return STATUS_OK;
}

static enum status check_zone(const char *name, struct error *error)
{
    struct zone *zone = NULL;
    enum status status = zone_open(&zone, name, error);
    zone_free(zone);
    return status;
}

static enum status check_framing(char *name, struct error *error)
{
    enum framing framing;
    if (framing_parse(text_lower_ascii(name), &framing))
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID, _("It takes one of: %s."), FRAMING_CHOICES);
}

static enum status check_date(struct card_words *value, struct error *error)
{
    int64_t time;
    char *year_mark = strstr(value->text, "г");
    if (year_mark && same_letters(year_mark, "г"))
        *year_mark = '\0';
    if (!walltime_parse(value->text, &time) || walltime_to_civil(time).year < YEAR_MIN ||
        walltime_to_civil(time).year > YEAR_MAX)
        return FAIL(error, STATUS_INVALID,
                    _("It takes a day of the calendar, such as 14.03.2029 or 2029-03-14."));
    walltime_format(value->text, time, 'T');
    value->text[strlen("2029-03-14")] = '\0';
    return STATUS_OK;
}

static enum status check_value(const struct catalog *catalog, const struct card_field *field,
                               struct card_words *value, struct error *error)
{
    if (*field->instrument && field->key == INSTRUMENT_SEAL)
        return STATUS_OK;
    if (*field->instrument)
        return (field->key == INSTRUMENT_SERIAL ? check_serial : check_date)(value, error);
    switch ((enum card_key)field->key) {
    case CARD_PORT:
        return check_port(value->text, error);
    case CARD_BAUD:
        return check_number(value, BAUD_MIN, BAUD_MAX, error);
    case CARD_ADDRESS:
        return check_number(value, 0, UINT8_MAX, error);
    case CARD_MODEL:
        return check_model(catalog, value, error);
    case CARD_SERIAL:
        return check_serial(value, error);
    case CARD_TZ:
        return check_zone(value->text, error);
    case CARD_REPORT_DAY:
        return check_number(value, 1, 31, error);
    case CARD_FRAMING:
        return check_framing(value->text, error);
    case CARD_TIMEOUT:
        return check_number(value, 1, TIMEOUT_MAX_MS, error);
    default:
        return STATUS_OK;
    }
}

enum status field_check(const struct catalog *catalog, const struct card_field *field,
                        const char *typed, struct card_words *out, struct error *error)
{
    struct error cause;
    char *composed = text_compose(typed);
    enum status status = tidy(composed, out, &cause);
    free(composed);
    bool is_name = !*field->instrument && field->key == CARD_NAME;
    if (status == STATUS_OK && is_name && !*out->text)
        return FAIL(error, STATUS_INVALID, _("A site needs a name."));
    if (status == STATUS_OK && *out->text)
        status = check_value(catalog, field, out, &cause);
    if (status == STATUS_OK)
        return STATUS_OK;
    char shown[VALUE_TEXT_MAX];
    text_copy(shown, sizeof shown, typed);
    text_sanitize(shown);
    return FAIL(error, STATUS_INVALID, _("%s (%s) cannot be \"%s\". %s"),
                *field->instrument ? instrument_key_label(field->key, field->instrument).text
                                   : card_key_label(field->key),
                field_name(field).text, shown, cause.message);
}
