/* Values in the text and bytes of the older Vzlet protocol. No I/O. */
#include "driver/vzlet/vzlet.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model/codec.h"
#include "os/charset.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define CENTURY 2000
#define FLAGS_MAX 52 /* a value is a double */
#define HEX_DIGITS_MAX 8
#define SENT_DIGITS 12 /* more than any meter keeps, and few enough to drop a scale's noise */
#define SENT_DECIMALS_MAX 20
#define SENT_TEXT_MAX 50 /* a relayed request must still fit a meter's 64 bytes */

struct vzlet_text vzlet_reply_text(const struct vzlet_pdu *reply)
{
    char raw[VALUE_TEXT_MAX];
    struct vzlet_text out;
    text_decode(raw, sizeof raw, reply->bytes + 1, reply->size ? reply->size - 1 : 0,
                VZLET_CHARSET);
    text_copy(out.text, sizeof out.text, text_trim(raw));
    return out;
}

static uint32_t cyrillic_twin(uint32_t code)
{
    const char *latin = "abcehkmoptxy", *cyrillic = "авсенкмортху";
    for (; *latin; latin++) {
        uint32_t twin = text_next(&cyrillic);
        if (code < 0x80 && tolower((int)code) == *latin)
            return twin;
    }
    return code;
}

static struct vzlet_text folded(const char *text)
{
    struct vzlet_text out = {""};
    size_t length = 0;
    for (uint32_t code; length + 5 < sizeof out.text && (code = text_next(&text));)
        if (code != ' ')
            length += text_encode_char(cyrillic_twin(code), out.text + length);
    return out;
}

bool vzlet_text_holds(const char *text, const char *part)
{
    return text_contains(folded(text).text, folded(part).text);
}

bool vzlet_is_refusal(const char *text)
{
    return vzlet_text_holds(text, "Не понимаю") || vzlet_text_holds(text, "Not implemented");
}

bool vzlet_is_blank(const char *text)
{
    return *text == '-' && !text[strspn(text, "-. ")];
}

bool vzlet_parse_number(const char *text, double *out, double *step)
{
    if (text[strspn(text, "0123456789+-.eE")] || !number_parse(text, out))
        return false;
    const char *point = strchr(text, '.'), *exponent = strpbrk(text, "eE");
    double decimals = point ? (double)strspn(point + 1, "0123456789") : 0;
    *out += 0.0; /* "-0.00" is plain zero */
    if (step)
        *step = pow(10, (exponent ? strtod(exponent + 1, NULL) : 0) - decimals);
    return true;
}

size_t vzlet_flag_count(const char *text)
{
    size_t count = strspn(text, "01");
    return text[count] || count > FLAGS_MAX ? 0 : count;
}

static struct value decode_flags(const char *text)
{
    size_t count = vzlet_flag_count(text);
    double flags = 0;
    for (size_t i = count; i > 0; i--)
        flags = 2 * flags + (text[i - 1] == '1');
    return count ? value_number(flags) : value_none();
}

static struct value decode_hex(const char *text)
{
    size_t count = strspn(text, "0123456789ABCDEFabcdef");
    if (count == 0 || count > HEX_DIGITS_MAX || text[count])
        return value_none();
    return value_number((double)strtoull(text, NULL, 16));
}

static struct value decode_number(const struct param *param, const char *text, double *step)
{
    double number = 0;
    bool whole = codec_is_integer(&param->format);
    if (!vzlet_parse_number(text, &number, whole ? NULL : step))
        return value_none();
    if (whole && (number != floor(number) ||
                  (param->format.bit_count && (number < 0 || number > UINT32_MAX))))
        return value_none();
    return value_number(number);
}

struct value vzlet_decode(const struct vzlet_wire *wire, const struct vzlet_pdu *reply,
                          double *step)
{
    struct vzlet_text words = vzlet_reply_text(reply);
    const char *text = words.text;
    *step = 0;
    for (size_t i = 0; i < wire->word_count; i++)
        if (text_same(folded(text).text, folded(wire->words[i].text).text))
            return value_number((double)wire->words[i].code);
    switch (wire->reply) {
    case VZLET_REPLY_NUMBER:
        return decode_number(wire->param, text, step);
    case VZLET_REPLY_HEX:
        return decode_hex(text);
    case VZLET_REPLY_FLAGS:
        return decode_flags(text);
    case VZLET_REPLY_BYTE:
        return reply->size == 3 && !reply->bytes[2] ? value_number(reply->bytes[1]) : value_none();
    case VZLET_REPLY_TEXT:
        return vzlet_is_refusal(text) ? value_none() : value_text(text);
    default:
        return value_none();
    }
}

/* Three numbers of one or two digits, which may be padded with spaces. */
static bool parse_triple(const char *text, char mark, int *const parts[3])
{
    for (int i = 0; i < 3; i++) {
        text += strspn(text, " ");
        size_t digits = strspn(text, "0123456789");
        if (digits < 1 || digits > 2 || text[digits] != (i < 2 ? mark : '\0'))
            return false;
        *parts[i] = (int)strtoll(text, NULL, 10);
        text += digits + 1;
    }
    return true;
}

struct value vzlet_decode_clock(const char *date, const char *time)
{
    struct civil_time civil;
    int64_t seconds = 0;
    if (!parse_triple(date, '.', (int *[]){&civil.day, &civil.month, &civil.year}) ||
        !parse_triple(time, ':', (int *[]){&civil.hour, &civil.minute, &civil.second}))
        return value_none();
    civil.year += CENTURY;
    return walltime_from_civil(&civil, &seconds) ? value_number((double)seconds) : value_none();
}

double vzlet_take_part(const struct param *param, double whole)
{
    const struct format *format = &param->format;
    if (format->bit_count == 0)
        return whole;
    return fmod(floor(ldexp(whole, -format->bit_first)), ldexp(1, format->bit_count));
}

double vzlet_put_part(const struct param *param, double whole, double part)
{
    if (param->format.bit_count == 0)
        return part;
    return whole + ldexp(part - vzlet_take_part(param, whole), param->format.bit_first);
}

static void add_byte(struct vzlet_pdu *pdu, int byte)
{
    pdu->bytes[pdu->size++] = (uint8_t)byte;
}

static void add_tail(struct vzlet_pdu *pdu, const struct vzlet_body *body)
{
    for (size_t i = 0; i < body->tail_size; i++)
        add_byte(pdu, body->tail[i]);
}

static struct vzlet_pdu start_request(struct vzlet_call call)
{
    struct vzlet_pdu pdu = {0};
    add_byte(&pdu, call.code);
    if (call.byte != VZLET_NONE)
        add_byte(&pdu, call.byte);
    return pdu;
}

struct vzlet_pdu vzlet_encode_read(struct vzlet_call read, const struct vzlet_body *tail)
{
    struct vzlet_pdu pdu = start_request(read);
    if (tail)
        add_tail(&pdu, tail);
    return pdu;
}

static bool add_text(struct vzlet_pdu *pdu, const char *text)
{
    int size = text_encode(pdu->bytes + pdu->size, SENT_TEXT_MAX, text, VZLET_CHARSET);
    pdu->size += size > 0 ? (size_t)size : 0;
    return size >= 0;
}

/* No document says that a meter reads an exponent, so none is sent. */
static bool add_decimal(struct vzlet_pdu *pdu, double number)
{
    char text[VALUE_TEXT_MAX];
    double decimals = number == 0 ? 1 : SENT_DIGITS - 1 - floor(log10(fabs(number)));
    snprintf(text, sizeof text, "%.*f", (int)fmin(fmax(decimals, 1), SENT_DECIMALS_MAX), number);
    char *last = text + strlen(text) - 1;
    while (*last == '0')
        last--;
    last[*last != '.'] = '\0';
    return add_text(pdu, text);
}

static bool add_binary(struct vzlet_pdu *pdu, double number, int size)
{
    if (number != floor(number) || number < 0 || number >= ldexp(1, 8 * size))
        return false;
    for (int i = size - 1; i >= 0; i--)
        add_byte(pdu, (int)number >> 8 * i & UINT8_MAX);
    return true;
}

static bool add_digits(struct vzlet_pdu *pdu, double time)
{
    struct civil_time civil = walltime_to_civil((int64_t)time);
    int year = civil.year - CENTURY;
    int parts[] = {civil.second, civil.minute, civil.hour, civil.day, civil.month, year};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        add_byte(pdu, parts[i] % 10);
        add_byte(pdu, parts[i] / 10);
    }
    return year >= 0 && year <= 99;
}

static bool add_field(struct vzlet_pdu *pdu, const struct vzlet_wire *wire,
                      const struct value *stored)
{
    enum vzlet_field field = wire->body.field;
    if (field == VZLET_FIELD_NONE)
        return true;
    if (stored->kind != VALUE_NUMBER)
        return stored->kind == VALUE_TEXT && field == VZLET_FIELD_TEXT &&
               add_text(pdu, stored->text);
    double number = codec_tidy(stored->number * wire->factor + wire->add);
    if (field == VZLET_FIELD_TEXT)
        return add_decimal(pdu, number);
    if (field == VZLET_FIELD_DIGITS)
        return add_digits(pdu, number);
    return add_binary(pdu, number, field == VZLET_FIELD_WORD ? 2 : 1);
}

bool vzlet_encode_write(const struct vzlet_wire *wire, struct vzlet_call write,
                        const struct value *stored, struct vzlet_pdu *out)
{
    *out = start_request(write);
    bool fits = add_field(out, wire, stored);
    add_tail(out, &wire->body);
    return fits;
}
