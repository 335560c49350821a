#include "model/codec.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "os/charset.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define CENTURY 2000
#define CENTURY_FIRST_S 946684800.0
#define CENTURY_LAST_S 4102444799.0
#define TIME_LETTERS "YMDhms"

/* Below this, 15 digits hold a whole part and all nine digits of a float's fraction. */
#define TIDY_ALWAYS_BELOW 1e6

double codec_tidy(double number)
{
    if (number == floor(number) && fabs(number) <= EXACT_WHOLE_MAX)
        return number + 0.0;
    char text[NUMBER_TEXT_MAX];
    snprintf(text, sizeof text, "%.*g", DBL_DIG, number);
    double tidy = strtod(text, NULL);
    bool is_noise =
        fabs(number) < TIDY_ALWAYS_BELOW || fabs(tidy - number) <= 2 * DBL_EPSILON * fabs(number);
    return is_noise ? tidy : number;
}

double codec_sum(double left, double right)
{
    double sum = left + right, greater = fmax(fabs(left), fabs(right));
    if (!isfinite(sum) || sum == floor(sum) || left == 0 || right == 0)
        return sum;
    double decimals = fmin(fmax(DBL_DIG - ceil(log10(greater)), 0), 2 * DBL_DIG);
    char text[NUMBER_TEXT_MAX];
    snprintf(text, sizeof text, "%.*f", (int)decimals, sum);
    return strtod(text, NULL) + 0.0;
}

/* Where the byte of this rank stands; rank 0 is the most significant. */
static int byte_place(enum byte_order order, int size, int rank)
{
    if (size == 1)
        return 0;
    bool words_reversed = order == ORDER_CDAB || order == ORDER_DCBA;
    bool bytes_swapped = order == ORDER_BADC || order == ORDER_DCBA;
    int word = words_reversed ? (size - 1 - rank) / 2 : rank / 2;
    return word * 2 + (rank % 2 != bytes_swapped);
}

static uint64_t get_raw(enum byte_order order, int size, const uint8_t *bytes)
{
    uint64_t raw = 0;
    for (int rank = 0; rank < size; rank++)
        raw = raw << 8 | bytes[byte_place(order, size, rank)];
    return raw;
}

static void put_raw(enum byte_order order, int size, uint64_t raw, uint8_t *bytes)
{
    for (int rank = size - 1; rank >= 0; rank--, raw >>= 8)
        bytes[byte_place(order, size, rank)] = (uint8_t)raw;
}

bool codec_is_integer(const struct format *format)
{
    return format->encoding <= ENCODING_S64 || format->encoding == ENCODING_BIT;
}

bool codec_has_layout(const struct format *format)
{
    return format->encoding == ENCODING_TIME_BYTES || format->encoding == ENCODING_TIME_BCD;
}

static bool is_bcd(const struct format *format)
{
    return format->encoding == ENCODING_BCD16 || format->encoding == ENCODING_BCD32 ||
           format->encoding == ENCODING_TIME_BCD;
}

/* NaN if a digit is above 9. */
static double from_bcd(uint64_t raw)
{
    if (raw == 0)
        return 0;
    return raw % 16 > 9 ? NAN : from_bcd(raw / 16) * 10 + (double)(raw % 16);
}

static uint64_t to_bcd(uint64_t number)
{
    return number ? to_bcd(number / 10) * 16 + number % 10 : 0;
}

static int width_bits(const struct format *format)
{
    if (format->encoding == ENCODING_BIT)
        return 1;
    return format->bit_count ? format->bit_count : format->size * 8;
}

/* A part of a signed type has a sign of its own, unless it is a single bit. */
static bool is_signed(const struct format *format)
{
    enum encoding encoding = format->encoding;
    return width_bits(format) > 1 && (encoding == ENCODING_S8 || encoding == ENCODING_S16 ||
                                      encoding == ENCODING_S32 || encoding == ENCODING_S64);
}

static uint64_t width_mask(const struct format *format)
{
    int width = width_bits(format);
    return width >= 64 ? UINT64_MAX : (UINT64_C(1) << width) - 1;
}

static struct format whole_part(const struct format *total)
{
    enum encoding encoding = total->encoding == ENCODING_S32_FLOAT ? ENCODING_S32 : ENCODING_U32;
    return (struct format){.encoding = encoding, .order = total->order, .size = 4};
}

static void integer_limits(const struct format *format, double *min, double *max)
{
    double count = ldexp(1, width_bits(format) - is_signed(format));
    *min = is_signed(format) ? fmax(-count, -EXACT_WHOLE_MAX) : 0;
    if (is_bcd(format)) {
        int digits = width_bits(format) / 4, spare_bits = width_bits(format) % 4;
        count = ldexp(pow(10, digits), spare_bits);
    }
    *max = fmin(count - 1, EXACT_WHOLE_MAX);
}

void codec_limits(const struct format *format, double *min, double *max)
{
    struct format whole = whole_part(format);
    if (codec_is_integer(format) || format->encoding == ENCODING_TIME32) {
        integer_limits(format, min, max);
        *min += (double)format->epoch;
        *max += (double)format->epoch;
    } else if (format->encoding == ENCODING_U32_FLOAT || format->encoding == ENCODING_S32_FLOAT) {
        integer_limits(&whole, min, max);
    } else if (codec_has_layout(format)) {
        *min = CENTURY_FIRST_S;
        *max = CENTURY_LAST_S;
    } else {
        *max = 3.4028235e38; /* FLT_MAX as number_from_float() gives it */
        *min = -*max;
    }
}

static double decode_integer(const struct format *format, const uint8_t *bytes)
{
    uint64_t mask = width_mask(format);
    uint64_t raw = get_raw(format->order, format->size, bytes) >> format->bit_first & mask;
    if (is_signed(format) && raw > mask / 2)
        return -(double)(mask - raw + 1);
    return is_bcd(format) ? from_bcd(raw) : (double)raw;
}

static bool encode_integer(const struct format *format, double number, uint8_t *bytes)
{
    double min, max;
    integer_limits(format, &min, &max);
    if (number != floor(number) || number < min || number > max)
        return false;
    uint64_t mask = width_mask(format) << format->bit_first;
    uint64_t raw = (uint64_t)(int64_t)number;
    uint64_t own = (is_bcd(format) ? to_bcd(raw) : raw) << format->bit_first & mask;
    uint64_t others = get_raw(format->order, format->size, bytes) & ~mask;
    put_raw(format->order, format->size, own | others, bytes);
    return true;
}

static double decode_float(enum byte_order order, const uint8_t *bytes)
{
    uint32_t raw = (uint32_t)get_raw(order, sizeof raw, bytes);
    float number;
    memcpy(&number, &raw, sizeof number);
    return isfinite(number) ? number_from_float(number) + 0.0 : NAN;
}

static bool encode_float(enum byte_order order, double number, uint8_t *bytes)
{
    float narrow = (float)number + 0.0F; /* the sum turns -0 into 0 */
    if (!isfinite(narrow))
        return false;
    uint32_t raw;
    memcpy(&raw, &narrow, sizeof raw);
    put_raw(order, sizeof raw, raw, bytes);
    return true;
}

static double decode_double(enum byte_order order, const uint8_t *bytes)
{
    uint64_t raw = get_raw(order, sizeof raw, bytes);
    double number;
    memcpy(&number, &raw, sizeof number);
    return number + 0.0;
}

static bool encode_double(enum byte_order order, double number, uint8_t *bytes)
{
    uint64_t raw;
    number += 0.0;
    memcpy(&raw, &number, sizeof raw);
    put_raw(order, sizeof raw, raw, bytes);
    return true;
}

static double decode_total(const struct format *format, const uint8_t *bytes)
{
    struct format whole = whole_part(format);
    double sum = decode_integer(&whole, bytes) + decode_float(format->order, bytes + whole.size);
    return fabs(sum) < TIDY_ALWAYS_BELOW ? codec_tidy(sum) : sum;
}

static bool encode_total(const struct format *format, double number, uint8_t *bytes)
{
    struct format whole = whole_part(format);
    double units = trunc(number);
    double fraction = number - units;
    if (fabsf((float)fraction) == 1) {
        units += (float)fraction;
        fraction = 0;
    }
    if (format->encoding == ENCODING_U32_FLOAT && number < 0)
        return false;
    return encode_integer(&whole, units, bytes) &&
           encode_float(format->order, fraction, bytes + whole.size);
}

static struct value decode_time_bytes(const struct format *format, const uint8_t *bytes)
{
    int parts[sizeof TIME_LETTERS] = {[2] = 1}; /* a month's stamp may have no day */
    for (int i = 0; i < format->size; i++) {
        double part = is_bcd(format) ? from_bcd(bytes[i]) : bytes[i];
        parts[strcspn(TIME_LETTERS, (char[]){format->layout[i], '\0'})] =
            isnan(part) ? UINT8_MAX : (int)part;
    }
    struct civil_time civil = {CENTURY + parts[0], parts[1], parts[2],
                               parts[3],           parts[4], parts[5]};
    int64_t time = 0;
    if (parts[0] > 99 || !walltime_from_civil(&civil, &time))
        return value_none();
    return value_number((double)time);
}

static bool encode_time_bytes(const struct format *format, double time, uint8_t *bytes)
{
    if (time < CENTURY_FIRST_S || time > CENTURY_LAST_S)
        return false;
    struct civil_time civil = walltime_to_civil((int64_t)time);
    int parts[] = {civil.year - CENTURY, civil.month,  civil.day,
                   civil.hour,           civil.minute, civil.second};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        const char *letter = strchr(format->layout, TIME_LETTERS[i]);
        if (letter)
            bytes[letter - format->layout] =
                (uint8_t)(is_bcd(format) ? to_bcd((uint64_t)parts[i]) : (uint64_t)parts[i]);
    }
    return true;
}

/* A text's registers stand in reading order, so only the order within each one counts. */
static void copy_text(const struct format *format, uint8_t *to, const uint8_t *from)
{
    int swap = format->order == ORDER_BADC || format->order == ORDER_DCBA;
    for (int i = 0; i < format->size; i++)
        to[i] = from[i ^ swap];
}

static struct value decode_text(const struct format *format, const uint8_t *bytes)
{
    char text[VALUE_TEXT_MAX];
    uint8_t straight[VALUE_TEXT_MAX];
    copy_text(format, straight, bytes);
    text_decode(text, sizeof text, straight, (size_t)format->size, format->charset);
    if (format->encoding == ENCODING_TEXT)
        return value_text(text);
    double number = 0;
    return number_parse(text_trim(text), &number) ? value_number(number) : value_none();
}

static bool encode_text(const struct format *format, const char *text, uint8_t *bytes)
{
    uint8_t padded[VALUE_TEXT_MAX] = {0};
    size_t size = (size_t)format->size;
    if (size > sizeof padded || text_encode(padded, size, text, format->charset) < 0)
        return false;
    copy_text(format, bytes, padded);
    return true;
}

static bool encode_decimal(const struct format *format, double number, uint8_t *bytes)
{
    char text[NUMBER_TEXT_MAX];
    number_format(text, number);
    return encode_text(format, text, bytes);
}

struct value codec_decode(const struct format *format, const uint8_t *bytes)
{
    switch (format->encoding) {
    case ENCODING_FLOAT:
        return value_number(decode_float(format->order, bytes));
    case ENCODING_DOUBLE:
        return value_number(decode_double(format->order, bytes));
    case ENCODING_U32_FLOAT:
    case ENCODING_S32_FLOAT:
        return value_number(decode_total(format, bytes));
    case ENCODING_TEXT:
    case ENCODING_DECIMAL:
        return decode_text(format, bytes);
    case ENCODING_TIME_BYTES:
    case ENCODING_TIME_BCD:
        return decode_time_bytes(format, bytes);
    case ENCODING_DERIVED:
        return value_none();
    default:
        return value_number(decode_integer(format, bytes) + (double)format->epoch);
    }
}

bool codec_encode(const struct format *format, const struct value *stored, uint8_t *bytes)
{
    if (stored->kind != (format->encoding == ENCODING_TEXT ? VALUE_TEXT : VALUE_NUMBER))
        return false;
    switch (format->encoding) {
    case ENCODING_FLOAT:
        return encode_float(format->order, stored->number, bytes);
    case ENCODING_DOUBLE:
        return encode_double(format->order, stored->number, bytes);
    case ENCODING_U32_FLOAT:
    case ENCODING_S32_FLOAT:
        return encode_total(format, stored->number, bytes);
    case ENCODING_TEXT:
        return encode_text(format, stored->text, bytes);
    case ENCODING_DECIMAL:
        return encode_decimal(format, stored->number, bytes);
    case ENCODING_TIME_BYTES:
    case ENCODING_TIME_BCD:
        return encode_time_bytes(format, stored->number, bytes);
    case ENCODING_DERIVED:
        return false;
    default:
        return encode_integer(format, stored->number - (double)format->epoch, bytes);
    }
}

void codec_mask(const struct format *format, uint8_t *mask)
{
    if (codec_is_integer(format)) {
        put_raw(format->order, format->size, width_mask(format) << format->bit_first, mask);
        return;
    }
    for (int i = 0; i < format->size; i++)
        mask[i] = codec_has_layout(format) && format->layout[i] == '-' ? 0 : 0xFF;
}

bool codec_is_partial(const struct param *param)
{
    const struct format *format = &param->format;
    const struct location *place = &param->location;
    if (format->bit_count > 0 && format->bit_count < format->size * 8)
        return true;
    if (codec_has_layout(format) && strchr(format->layout, '-'))
        return true;
    bool in_registers =
        place->address >= 0 && (place->table == TABLE_HOLDING || place->table == TABLE_INPUT);
    return in_registers && (place->byte != 0 || format->size % 2 != 0);
}
