/* What each element is, and the replies that hold elements. Section 5.2 of the protocol numbers
 * them. */
#include <math.h>
#include <string.h>

#include "driver/vkt7/parts.h"
#include "model/codec.h"
#include "model/unit_table.h"
#include "os/charset.h"
#include "util/text.h"

#define INTERVALS (1U << VKT7_HOURLY | 1U << VKT7_DAILY | 1U << VKT7_MONTHLY)
#define MEANS (INTERVALS | 1U << VKT7_CURRENT)
#define AMOUNTS (INTERVALS | 1U << VKT7_MONTH_TOTALS | 1U << VKT7_TOTALS)
#define VALUES (AMOUNTS | 1U << VKT7_CURRENT)
#define TRAILER_SIZE 2 /* the quality and the fault */
#define FAULT_OF_ANOTHER 0xFF
#define DATA_MAX (LINK_PDU_MAX - 2)
#define DECIMALS_MAX 9

enum {
    UNIT_T = 44,
    UNIT_G,
    UNIT_V,
    UNIT_M,
    UNIT_P,
    UNIT_Q = 53,
    UNIT_HOURS = 55,
    UNIT_EXTRA,
    DECIMALS_T,
    DECIMALS_V = 59,
    DECIMALS_M,
    DECIMALS_P,
    DECIMALS_Q = 66,
    DECIMALS_STEP = 10, /* to those of input 2 */
    MARKS = 77,
    DURATIONS = 79,
    EXTRA_INPUT = 81,
    EXTRA_PRESSURE,
};

static const uint8_t property_numbers[] = {44, 45, 46, 47, 48, 53, 55, 56,
                                           57, 59, 60, 61, 66, 70, 69, 76};

/* `bit` is the number of the same element of input 1. */
static struct vkt7_element element_of_input(int input, int bit)
{
    int step = input * DECIMALS_STEP;
    if (input > 0 && (bit == 15 || bit == 16))
        return (struct vkt7_element){.form = VKT7_RESERVED};
    if (bit <= 2 || (bit >= 14 && bit <= 16))
        return (struct vkt7_element){VKT7_SCALED, MEANS, UNIT_T, DECIMALS_T, input, bit};
    if (bit <= 5)
        return (struct vkt7_element){VKT7_SCALED, AMOUNTS, UNIT_V, DECIMALS_V + step, input, bit};
    if (bit <= 8 || bit == 11)
        return (struct vkt7_element){VKT7_SCALED, AMOUNTS, UNIT_M, DECIMALS_M + step, input, bit};
    if (bit <= 10)
        return (struct vkt7_element){VKT7_SCALED, MEANS, UNIT_P, DECIMALS_P, input, bit};
    if (bit <= 13)
        return (struct vkt7_element){VKT7_SCALED, AMOUNTS, UNIT_Q, DECIMALS_Q + step, input, bit};
    if (bit <= 18)
        return (struct vkt7_element){VKT7_HOURS, AMOUNTS, UNIT_HOURS, 0, input, bit};
    return (struct vkt7_element){VKT7_REAL, 1U << VKT7_CURRENT, UNIT_G, 0, input, bit};
}

struct vkt7_element vkt7_element(int number)
{
    if (number < UNIT_T)
        return element_of_input(number / VKT7_INPUT_STEP, number % VKT7_INPUT_STEP);
    if (memchr(property_numbers, number, sizeof property_numbers))
        return (struct vkt7_element){number <= UNIT_EXTRA ? VKT7_UNIT : VKT7_DECIMALS,
                                     .types = 1U << VKT7_PROPERTIES};
    if (number < MARKS)
        return (struct vkt7_element){.form = VKT7_RESERVED};
    if (number < DURATIONS)
        return (struct vkt7_element){VKT7_MARK, MEANS, 0, 0, number - MARKS, 22};
    if (number < EXTRA_INPUT)
        return (struct vkt7_element){VKT7_DURATION_LIST, INTERVALS, 0, 0, number - DURATIONS, 23};
    if (number == EXTRA_INPUT)
        return (struct vkt7_element){VKT7_REAL, VALUES, 0, 0, 0, 24};
    return (struct vkt7_element){VKT7_SCALED, MEANS, UNIT_P, DECIMALS_P, 0, 25};
}

double vkt7_divisor(const struct vkt7_properties *properties, int number, struct phrase unit)
{
    struct vkt7_element element = vkt7_element(number);
    double size = 1;
    if (element.unit && !unit_table_convert(properties->units[element.unit], unit, &size))
        return 0;
    return pow(10, element.decimals ? properties->decimals[element.decimals] : 0) / size;
}

enum status vkt7_fail_unit(const struct vkt7_properties *properties, int number,
                           const struct param *param, struct error *error)
{
    return FAIL(error, STATUS_REFUSED,
                _("The meter measures in \"%s\", which cannot be converted to %s. Read these "
                  "values on its display."),
                properties->units[vkt7_element(number).unit], phrase_text(param->unit));
}

static void add_entry(struct vkt7_list *list, int number, size_t size)
{
    list->entries[list->count].number = (uint8_t)number;
    list->entries[list->count++].size = (uint8_t)size;
}

struct vkt7_list vkt7_property_list(void)
{
    struct vkt7_list list = {0};
    for (size_t i = 0; i < sizeof property_numbers; i++)
        add_entry(&list, property_numbers[i],
                  property_numbers[i] <= UNIT_EXTRA ? VKT7_UNIT_SIZE : 1);
    return list;
}

static uint32_t little_endian(const uint8_t *bytes, size_t size)
{
    uint32_t number = 0;
    while (size > 0)
        number = number << 8 | bytes[--size];
    return number;
}

bool vkt7_parse_properties(const struct exchange *reply, int server_version,
                           struct vkt7_properties *out)
{
    size_t at = 2;
    for (size_t i = 0; i < sizeof property_numbers; i++) {
        int number = property_numbers[i];
        bool is_unit = number <= UNIT_EXTRA;
        size_t size = is_unit ? VKT7_UNIT_SIZE : 1;
        if (is_unit && server_version > 0 && at + 2 <= reply->reply_size) {
            size = little_endian(reply->reply + at, 2);
            at += 2;
        }
        if (at + size + TRAILER_SIZE > reply->reply_size ||
            (!is_unit && reply->reply[at] > DECIMALS_MAX))
            return false;
        if (is_unit) {
            char name[sizeof *out->units];
            text_decode(name, sizeof name, reply->reply + at, size, "CP866");
            text_copy(out->units[number], sizeof name, text_trim(name));
        } else {
            out->decimals[number] = reply->reply[at];
        }
        at += size + TRAILER_SIZE;
    }
    return at == reply->reply_size;
}

static bool can_have_size(enum vkt7_form form, size_t size)
{
    if (form == VKT7_DURATION_LIST)
        return size == 2 * VKT7_DURATIONS;
    return form == VKT7_REAL ? size == 4 : size >= 1 && size <= 4;
}

/* Properties are always active, and later firmware may have more elements. */
bool vkt7_parse_active(const struct exchange *reply, uint8_t sizes[VKT7_ELEMENTS])
{
    memset(sizes, 0, VKT7_ELEMENTS);
    for (size_t at = 2; at < reply->reply_size; at += TEPLOCOM_ENTRY_SIZE) {
        uint32_t number = little_endian(reply->reply + at, 4) & ~VKT7_LIST_FLAG;
        uint32_t size = number == EXTRA_INPUT ? 4 : little_endian(reply->reply + at + 4, 2);
        if (number > UINT8_MAX)
            return false;
        if (number >= VKT7_ELEMENTS || !(vkt7_element((int)number).types & VALUES))
            continue;
        if (!can_have_size(vkt7_element((int)number).form, size))
            return false;
        sizes[number] = (uint8_t)size;
    }
    return true;
}

static bool suits(int number, enum vkt7_type type)
{
    return vkt7_element(number).types >> type & 1;
}

/* One that has no meaning in this type, so that the meter marks it as absent. */
static void add_filler(const uint8_t sizes[VKT7_ELEMENTS], enum vkt7_type type,
                       struct vkt7_list *list)
{
    for (int number = 0; number < VKT7_ELEMENTS; number++) {
        if (sizes[number] && !suits(number, type)) {
            add_entry(list, number, sizes[number]);
            return;
        }
    }
    add_entry(list, type == VKT7_CURRENT ? 3 : 19, 4); /* V1 or G1 */
}

bool vkt7_choose_list(const uint8_t sizes[VKT7_ELEMENTS], enum vkt7_type type,
                      struct vkt7_list *out)
{
    size_t data_size = 0;
    *out = (struct vkt7_list){0};
    for (int number = 0; number < VKT7_ELEMENTS; number++) {
        if (!sizes[number] || !suits(number, type))
            continue;
        data_size += sizes[number] + TRAILER_SIZE;
        if (out->count == VKT7_LIST_MAX || data_size > DATA_MAX)
            return false;
        add_entry(out, number, sizes[number]);
    }
    /* Only a read of data tells of another scheme, so even an empty scheme needs a list. */
    if (data_size == 0 || data_size == TEPLOCOM_SERVICE_SIZE)
        add_filler(sizes, type, out);
    return true;
}

static void take_numbers(enum vkt7_form form, const uint8_t *bytes, size_t size,
                         struct vkt7_sample *sample)
{
    if (form == VKT7_DURATION_LIST) {
        for (size_t i = 0; i < VKT7_DURATIONS; i++)
            sample->numbers[i] = little_endian(bytes + 2 * i, 2);
        return;
    }
    uint32_t plain = little_endian(bytes, size);
    if (form == VKT7_REAL) {
        static const struct format real = {ENCODING_FLOAT, ORDER_DCBA, .size = 4};
        struct value value = codec_decode(&real, bytes);
        sample->failed = value.kind == VALUE_NONE;
        sample->numbers[0] = value.number;
    } else if (form == VKT7_MARK) {
        sample->numbers[0] = bytes[0] == '*';
    } else if (form == VKT7_HOURS) {
        /* Some meters extend a total of over 32,767 hours as if it were negative. */
        sample->numbers[0] = plain >> 16 == 0xFFFF ? plain & 0xFFFF : plain;
    } else {
        sample->numbers[0] = plain - (bytes[size - 1] & 0x80 ? ldexp(1, 8 * (int)size) : 0);
    }
}

/* The number beside a bad quality is the previous element's, or 30000. */
static struct vkt7_sample parse_sample(int number, const uint8_t *bytes, size_t size)
{
    uint8_t quality = bytes[size], fault = bytes[size + 1];
    if (quality == VKT7_NOT_IN_SCHEME)
        return (struct vkt7_sample){0};
    struct vkt7_sample sample = {.code = fault == FAULT_OF_ANOTHER ? 0 : fault};
    sample.failed = quality != VKT7_GOOD && quality != VKT7_ABNORMAL;
    sample.flagged = quality == VKT7_ABNORMAL || sample.code;
    if (!sample.failed)
        take_numbers(vkt7_element(number).form, bytes, size, &sample);
    sample.given = !sample.failed;
    return sample;
}

bool vkt7_parse_data(const struct exchange *reply, const struct vkt7_list *list,
                     enum vkt7_type type, struct vkt7_data *out)
{
    size_t at = 2;
    *out = (struct vkt7_data){0};
    for (size_t i = 0; i < list->count; i++) {
        int number = list->entries[i].number;
        size_t size = list->entries[i].size;
        if (at + size + TRAILER_SIZE > reply->reply_size)
            return false;
        if (suits(number, type))
            out->samples[number] = parse_sample(number, reply->reply + at, size);
        at += size + TRAILER_SIZE;
    }
    return at == reply->reply_size;
}

struct value vkt7_summarise(const struct vkt7_data *data, const struct vkt7_place *place)
{
    uint32_t masks[VKT7_CODES] = {0};
    bool codes[UINT8_MAX + 1] = {0};
    for (int number = 0; number < VKT7_ELEMENTS; number++) {
        const struct vkt7_sample *sample = &data->samples[number];
        struct vkt7_element element = vkt7_element(number);
        if (element.input != place->input)
            continue;
        masks[VKT7_GIVEN] |= (uint32_t)sample->given << element.bit;
        masks[VKT7_FAILED] |= (uint32_t)sample->failed << element.bit;
        masks[VKT7_FLAGGED] |= (uint32_t)sample->flagged << element.bit;
        codes[sample->code] = true;
    }
    if (place->summary != VKT7_CODES)
        return value_number(masks[place->summary]);
    struct strbuf text = {0};
    for (int code = 1; code <= UINT8_MAX; code++)
        if (codes[code])
            strbuf_printf(&text, "%s%d", text.length ? " " : "", code);
    struct value value = value_text(strbuf_text(&text));
    strbuf_free(&text);
    return value;
}
