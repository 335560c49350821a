/* How and where a value is stored. */
#include <stdio.h>
#include <string.h>

#include "model/codec.h"
#include "model/load/parts.h"
#include "os/charset.h"
#include "util/text.h"
#include "util/walltime.h"

#define ADDRESS_COUNT 65536
#define LAYOUT_MAX 32

/* In the order of enum encoding. */
static const char *const type_names[] = {
    "u8",    "s8",   "u16",    "s16",        "u32",      "s32",       "bcd16",
    "bcd32", "u64",  "s64",    "float",      "double",   "u32+float", "s32+float",
    "bit",   "text", "time32", "time_bytes", "time_bcd", "decimal",   NULL};
static const int type_sizes[] = {1, 1, 2, 2, 4, 4, 2, 4, 8, 8, 4, 8, 8, 8, 1, 0, 4, 0, 0, 0};

/* With no byte order in its name, UTF-16 has a letter to a register. */
static const char *usual_charset_name(const char *name)
{
    static const char *const big[] = {"UTF-16BE", "UTF16BE", "UCS-2BE", "UTF-16",
                                      "UTF16",    "UCS-2",   "UCS2"};
    static const char *const little[] = {"UTF-16LE", "UTF16LE", "UCS-2LE"};
    for (size_t i = 0; i < COUNT_OF(big); i++)
        if (text_same(name, big[i]))
            return big[0];
    for (size_t i = 0; i < COUNT_OF(little); i++)
        if (text_same(name, little[i]))
            return little[0];
    return name;
}

static bool is_textual(const struct format *format)
{
    return format->encoding == ENCODING_TEXT || format->encoding == ENCODING_DECIMAL;
}

enum status load_conventions(const struct ini_section *section, struct format *format,
                             struct error *error)
{
    static const char *const orders[] = {"abcd", "cdab", "badc", "dcba", NULL};
    int order = (int)format->order;
    if (ini_get_word(section, "order", orders, &order, error))
        return STATUS_INVALID;
    format->order = (enum byte_order)order;

    const char *charset = ini_get(section, "charset", NULL);
    if (charset)
        charset = usual_charset_name(charset);
    uint8_t sample[8];
    if (charset && (!*charset || text_encode(sample, sizeof sample, "A", charset) < 0))
        return INI_FAIL(error, section, "charset",
                        _("\"%s\" is not a known character set. Try CP1251, CP866 or UTF-8."),
                        charset);
    if (charset)
        format->charset = charset;
    return STATUS_OK;
}

static enum status refuse_misplaced_keys(const struct ini_section *section,
                                         const struct format *format, struct error *error)
{
    const struct {
        const char *key;
        bool applies;
    } keys[] = {
        {"bits", codec_is_integer(format) && format->encoding != ENCODING_BIT},
        {"size", is_textual(format)},
        {"layout", codec_has_layout(format)},
        {"epoch", format->encoding == ENCODING_TIME32},
        {"order", format->encoding != ENCODING_TIME_BCD},
    };
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (!keys[i].applies && ini_find(section, keys[i].key))
            return INI_FAIL(error, section, keys[i].key, _("The type %s takes no \"%s\"."),
                            type_names[format->encoding], keys[i].key);
    return STATUS_OK;
}

static bool is_layout(const char *layout)
{
    size_t length = strlen(layout);
    if (length > LAYOUT_MAX || strspn(layout, "hmsDMY-") != length)
        return false;
    for (const char *letter = layout; *letter; letter++)
        if (*letter != '-' && strchr(letter + 1, *letter))
            return false;
    return strchr(layout, 'M') && strchr(layout, 'Y');
}

static enum status load_size(const struct ini_section *section, struct format *format,
                             struct error *error)
{
    long long size = type_sizes[format->encoding];
    if (ini_get_int(section, "size", 1, VALUE_TEXT_MAX - 1, &size, error))
        return STATUS_INVALID;
    format->size = (int)size;
    if (!codec_has_layout(format))
        return STATUS_OK;
    format->layout = ini_get(section, "layout", "");
    format->size = (int)strlen(format->layout);
    if (!is_layout(format->layout))
        return INI_FAIL(error, section, "layout",
                        _("The type %s needs a \"layout\" such as hmsDMY: M and Y once each, D, h, "
                          "m and s at most once, and - for a byte to pass over."),
                        type_names[format->encoding]);
    return STATUS_OK;
}

static enum status load_epoch(const struct ini_section *section, struct format *format,
                              struct error *error)
{
    const char *text = ini_get(section, "epoch", NULL);
    if (!text || walltime_parse(text, &format->epoch))
        return STATUS_OK;
    return INI_FAIL(error, section, "epoch",
                    _("\"%s\" is not a date. Write it as 2026-01-15 or 2026-01-15 12:00:00."),
                    text);
}

static enum status check_text_size(const struct ini_section *section, const struct format *format,
                                   struct error *error)
{
    bool in_pairs = format->order == ORDER_BADC || format->order == ORDER_DCBA ||
                    strstr(format->charset, "UTF-16");
    if (!is_textual(format) || !in_pairs || format->size % 2 == 0)
        return STATUS_OK;
    return INI_FAIL(error, section, "size",
                    _("A text in UTF-16, or with swapped bytes, needs an even \"size\"."));
}

enum status load_format(struct loader *loader, const struct ini_section *section,
                        enum encoding encoding, struct format *format)
{
    struct error *error = loader->error;
    int type = (int)encoding;
    if (ini_get_word(section, "type", type_names, &type, error))
        return STATUS_INVALID;
    *format = loader->defaults;
    format->encoding = (enum encoding)type;
    /* The model's order is that of its numbers, which says nothing of its texts. */
    if (is_textual(format))
        format->order = ORDER_ABCD;
    int last = -1;
    if (refuse_misplaced_keys(section, format, error) || load_conventions(section, format, error) ||
        load_size(section, format, error) || check_text_size(section, format, error) ||
        load_epoch(section, format, error) ||
        keys_get_range(loader->arena, section, "bits", 0, format->size * 8 - 1, &format->bit_first,
                       &last, error))
        return STATUS_INVALID;
    format->bit_count = last - format->bit_first + 1;
    return STATUS_OK;
}

static bool holds_bits(const struct location *place)
{
    return place->address >= 0 && table_holds_bits(place->table);
}

static enum status check_extent(struct loader *loader, const struct param *param)
{
    const struct location *place = &param->location;
    const struct model *model = loader->model;
    if (param->format.size == 0)
        return INI_FAIL(loader->error, param->source, "type",
                        _("The type %s needs a \"size\" in bytes."),
                        type_names[param->format.encoding]);
    if (place->address + place->count > ADDRESS_COUNT)
        return INI_FAIL(loader->error, param->source, "register",
                        _("The value runs past the end of its table."));
    if (!holds_bits(place) && place->count > model->read_max)
        return INI_FAIL(loader->error, param->source, "register",
                        _("The value takes more registers than \"read_max\" allows (%d)."),
                        model->read_max);
    return STATUS_OK;
}

static enum status load_extent(struct loader *loader, struct param *param)
{
    struct location *place = &param->location;
    bool is_bit = param->format.encoding == ENCODING_BIT;
    long long byte = 0;
    if (ini_get_int(param->source, "byte", 0, 2LL * ADDRESS_COUNT, &byte, loader->error))
        return STATUS_INVALID;
    if (holds_bits(place)) {
        place->address += (int)byte * 8;
        place->count = is_bit ? 1 : param->format.size * 8;
    } else if (is_bit) {
        return INI_FAIL(loader->error, param->source, "type",
                        _("The type bit is for coils and discrete inputs. For one bit of a "
                          "register, use \"bits\"."));
    } else {
        place->address += (int)(byte / 2);
        place->byte = (int)(byte % 2);
        place->count = (place->byte + param->format.size + 1) / 2;
    }
    return check_extent(loader, param);
}

static bool has_wire_keys(const struct ini_section *section)
{
    for (size_t i = 0; i < section->entry_count; i++)
        if (strncmp(section->entries[i].key, "wire.", strlen("wire.")) == 0)
            return true;
    return false;
}

static enum status load_register(const struct ini_section *section, struct location *place,
                                 struct error *error)
{
    const char *text = ini_get(section, "register", NULL);
    bool derived = ini_find(section, "value") != NULL;
    *place = (struct location){.table = TABLE_HOLDING, .address = -1};
    if (text && derived)
        return INI_FAIL(error, section, "register",
                        _("A computed value has no \"register\". Give its number as \"ref\"."));
    if (!text && !derived && !has_wire_keys(section))
        return INI_FAIL(error, section, "", _("[%s %s] needs a \"register\"."), section->kind,
                        section->name);
    if (text && !keys_parse_register(text, &place->table, &place->address))
        return INI_FAIL(error, section, "register",
                        _("\"%s\" is not a register. Write six digits: the table (0, 1, 3 or 4), "
                          "then 00001 to 65536."),
                        text);
    return STATUS_OK;
}

/* A driver's own keys may say that a value is written elsewhere than it is read. */
static enum status check_writable(const struct param *param, struct error *error)
{
    const struct ini_section *section = param->source;
    enum table table = param->location.table;
    if (!ini_find(section, "level"))
        return STATUS_OK;
    if (param->format.encoding == ENCODING_DERIVED)
        return INI_FAIL(error, section, "level",
                        _("A computed value cannot be written. Remove \"level\"."));
    if ((table == TABLE_INPUT || table == TABLE_DISCRETE) && !has_wire_keys(section))
        return INI_FAIL(error, section, "level",
                        _("Tables 1 and 3 cannot be written. Remove \"level\", or correct "
                          "\"register\"."));
    return STATUS_OK;
}

enum param_kind load_kind_of(enum encoding encoding)
{
    if (encoding == ENCODING_TIME32 || encoding == ENCODING_TIME_BYTES ||
        encoding == ENCODING_TIME_BCD)
        return KIND_TIME;
    return encoding == ENCODING_TEXT ? KIND_TEXT : KIND_NUMBER;
}

enum status load_storage(struct loader *loader, struct param *param)
{
    const struct ini_section *section = param->source;
    struct location *place = &param->location;
    if (load_register(section, place, loader->error) ||
        load_format(loader, section, holds_bits(place) ? ENCODING_BIT : ENCODING_U16,
                    &param->format) ||
        (place->address >= 0 && load_extent(loader, param)))
        return STATUS_INVALID;
    param->kind = load_kind_of(param->format.encoding);
    if (ini_find(section, "value"))
        param->format = (struct format){.encoding = ENCODING_DERIVED};

    char own_ref[16] = "";
    if (place->address >= 0)
        snprintf(own_ref, sizeof own_ref, "%d%05d", (int)place->table, place->address + 1);
    const char *request = ini_get(section, "wire.read", ini_get(section, "wire.write", ""));
    param->ref = arena_strdup(loader->arena, ini_get(section, "ref", *own_ref ? own_ref : request));
    return check_writable(param, loader->error);
}
