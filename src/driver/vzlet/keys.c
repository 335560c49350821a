/* Every failure here is STATUS_INVALID, so steps are chained with ||. */
#include "driver/vzlet/vzlet.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "driver/driver.h"
#include "link/frame/vzlet.h"
#include "model/codec.h"
#include "util/number.h"
#include "util/str.h"
#include "util/text.h"

#define DECIMALS_USUAL 3
#define DECIMALS_MAX 15
#define FLAGS_MAX 48

/* The value of two hex digits at the start of the text, or VZLET_NONE. */
static int hex_pair(const char *text)
{
    if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
        return VZLET_NONE;
    return (int)strtoll((char[]){text[0], text[1], '\0'}, NULL, 16);
}

bool vzlet_parse_call(const char *text, struct vzlet_call *out)
{
    long long byte = VZLET_NONE;
    int code = hex_pair(text);
    if (code == VZLET_NONE || toupper((unsigned char)text[2]) != 'H' ||
        (text[3] && (text[3] != '/' || !number_parse_int(text + 4, 0, UINT8_MAX, &byte))))
        return false;
    *out = (struct vzlet_call){code, (int)byte};
    return true;
}

bool vzlet_same_call(struct vzlet_call left, struct vzlet_call right)
{
    return left.code == right.code && left.byte == right.byte;
}

static enum status get_call(const struct ini_section *section, const char *key, const char *text,
                            struct vzlet_call *out, struct error *error)
{
    if (!vzlet_parse_call(text, out))
        return INI_FAIL(error, section, key,
                        _("\"%s\" is not a request. Write a code such as 21H, or 21H/1 with the "
                          "byte that follows it."),
                        text);
    if (out->code == VZLET_RELAY)
        return INI_FAIL(error, section, key,
                        _("55H relays any request, so it cannot be a parameter or a command. Use "
                          "--framing vzlet-relay."));
    return STATUS_OK;
}

static enum status get_read(const struct ini_section *section, const char *key, const char *text,
                            const struct vzlet_body *tail, struct vzlet_call *out,
                            struct error *error)
{
    if (get_call(section, key, text, out, error))
        return STATUS_INVALID;
    out->byte = out->byte == VZLET_NONE ? 0 : out->byte;
    uint8_t pdu[] = {(uint8_t)out->code, (uint8_t)out->byte, tail->tail[0]};
    if (vzlet_changes_state(pdu, sizeof pdu))
        return INI_FAIL(error, section, key,
                        _("%s changes a meter's state, so it cannot be sent as a read."), text);
    return STATUS_OK;
}

static size_t get_items(struct arena *arena, const struct ini_section *section, const char *key,
                        const char ***items)
{
    return ini_split(arena, ini_get(section, key, ""), items);
}

/* Splits "left: right" in a copy. NULL if there is no colon. */
static char *split_pair(struct arena *arena, const char *item, char **right)
{
    char *left = arena_strdup(arena, item);
    char *colon = strchr(left, ':');
    if (!colon)
        return NULL;
    *colon = '\0';
    *right = text_trim(colon + 1);
    return text_trim(left);
}

static bool parse_shape(char *shape, struct vzlet_proof *out)
{
    if (strncmp(shape, "flags ", strlen("flags ")) != 0)
        return strcmp(shape, "number") == 0;
    char *first = text_trim(shape + strlen("flags "));
    char *dots = strstr(first, "..");
    if (dots)
        *dots = '\0';
    return number_parse_int(first, 1, FLAGS_MAX, &out->flags_min) &&
           number_parse_int(dots ? dots + 2 : first, out->flags_min, FLAGS_MAX, &out->flags_max);
}

static enum status load_proofs(struct vzlet_traits *out, struct arena *arena,
                               const struct ini_section *section, struct error *error)
{
    const char **items = NULL;
    out->proof_count = get_items(arena, section, "wire.proof", &items);
    out->proofs = arena_alloc(arena, out->proof_count + 1, sizeof *out->proofs);
    for (size_t i = 0; i < out->proof_count; i++) {
        char *shape = NULL;
        const char *call = split_pair(arena, items[i], &shape);
        if (!call || !parse_shape(shape, &out->proofs[i]))
            return INI_FAIL(error, section, "wire.proof",
                            _("\"%s\" is not a proof. Write \"04H: number\" or \"3BH: flags "
                              "15..16\"."),
                            items[i]);
        if (get_read(section, "wire.proof", call, &(struct vzlet_body){0}, &out->proofs[i].read,
                     error))
            return STATUS_INVALID;
    }
    return STATUS_OK;
}

enum status vzlet_load_traits(struct vzlet_traits *out, struct arena *arena,
                              const struct model_info *info, struct error *error)
{
    static const char *const keys[] = {
        "wire.ident_also", "wire.ident_unless", "wire.proof", "wire.preamble",
        "wire.pad_reads",  "wire.title_also",   NULL};
    const struct ini_section *section = info->source;
    const char **others = NULL;
    *out = (struct vzlet_traits){0};
    out->name_count = get_items(arena, section, "wire.ident_also", &others);
    out->names = arena_alloc(arena, out->name_count + 1, sizeof *out->names);
    for (size_t i = 0; i < out->name_count; i++)
        out->names[i] = others[i];
    out->other_name_count = out->name_count;
    if (info->ident)
        out->names[out->name_count++] = info->ident;
    out->other_title = ini_get_phrase(arena, section, "wire.title_also");
    out->stranger_count = get_items(arena, section, "wire.ident_unless", &out->strangers);
    if (driver_check_wire_keys(info->driver, section, keys, error) ||
        load_proofs(out, arena, section, error) ||
        ini_get_bool(section, "wire.preamble", &out->preamble, error) ||
        ini_get_bool(section, "wire.pad_reads", &out->pad_reads, error))
        return STATUS_INVALID;
    if (out->stranger_count > 0 && out->proof_count == 0)
        return INI_FAIL(error, section, "wire.ident_unless",
                        _("\"wire.ident_unless\" needs a \"wire.proof\"."));
    return STATUS_OK;
}

static enum status get_body(struct arena *arena, const struct ini_section *section, const char *key,
                            const char *fallback, struct vzlet_body *out, struct error *error)
{
    static const char *const fields[] = {"", "text", "byte", "word", "digits"};
    char *rest = arena_strdup(arena, ini_get(section, key, fallback));
    char *word = str_word(&rest, " ");
    for (size_t i = 1; word && i < COUNT_OF(fields); i++)
        if (strcmp(word, fields[i]) == 0)
            out->field = (enum vzlet_field)i;
    if (out->field != VZLET_FIELD_NONE)
        word = str_word(&rest, " ");
    for (; word; word = str_word(&rest, " ")) {
        if (hex_pair(word) == VZLET_NONE || word[2] || out->tail_size == VZLET_TAIL_MAX)
            return INI_FAIL(error, section, key,
                            _("\"%s\" does not belong here. Write text, byte, word or digits, and "
                              "then up to four hex bytes."),
                            word);
        out->tail[out->tail_size++] = (uint8_t)hex_pair(word);
    }
    return STATUS_OK;
}

static enum status load_words(struct vzlet_wire *wire, struct arena *arena, struct error *error)
{
    const struct ini_section *section = wire->param->source;
    const char **items = NULL;
    wire->word_count = get_items(arena, section, "wire.words", &items);
    wire->words = arena_alloc(arena, wire->word_count + 1, sizeof *wire->words);
    for (size_t i = 0; i < wire->word_count; i++) {
        char *text = NULL;
        const char *code = split_pair(arena, items[i], &text);
        if (!code || !*text || !number_parse_int(code, 0, LLONG_MAX, &wire->words[i].code))
            return INI_FAIL(error, section, "wire.words",
                            _("\"%s\" is not a code and its text, such as \"0: 600 Bd\"."),
                            items[i]);
        wire->words[i].text = text;
    }
    if (wire->reply == VZLET_REPLY_WORDS && wire->word_count == 0)
        return INI_FAIL(error, section, "wire.reply", _("A reply in words needs \"wire.words\"."));
    return STATUS_OK;
}

static enum status load_ports(struct vzlet_wire *wire, struct arena *arena, struct error *error)
{
    const struct ini_section *section = wire->param->source;
    const char **items = NULL;
    for (size_t i = 0, count = get_items(arena, section, "wire.seen_on", &items); i < count; i++) {
        enum framing framing;
        if (!framing_parse(items[i], &framing) || wire->param->link_role != LINK_ROLE_BAUD ||
            wire->param->kind != KIND_CHOICE)
            return INI_FAIL(error, section, "wire.seen_on",
                            _("\"wire.seen_on\" lists framings, for a choice with \"link_role = "
                              "baud\"."));
        wire->seen_on |= 1U << framing;
    }
    return STATUS_OK;
}

static enum vzlet_reply usual_reply(const struct param *param)
{
    if (param->kind == KIND_TIME)
        return VZLET_REPLY_CLOCK;
    return param->kind == KIND_TEXT ? VZLET_REPLY_TEXT : VZLET_REPLY_NUMBER;
}

static enum status load_reading(struct vzlet_wire *wire, struct arena *arena, struct error *error)
{
    static const char *const replies[] = {"number", "hex",  "flags", "byte",
                                          "words",  "text", "clock", NULL};
    const struct param *param = wire->param;
    const struct ini_section *section = param->source;
    const char *read = ini_get(section, "wire.read", NULL);
    int usual = (int)usual_reply(param), reply = usual;
    long long decimals = codec_is_integer(&param->format) ? 0 : DECIMALS_USUAL;
    long long length = param->format.size * 8LL;
    if (get_body(arena, section, "wire.read_tail", "", &wire->read_tail, error) ||
        (read && get_read(section, "wire.read", read, &wire->read_tail, &wire->read, error)) ||
        ini_get_word(section, "wire.reply", replies, &reply, error) ||
        ini_get_int(section, "wire.decimals", 0, DECIMALS_MAX, &decimals, error) ||
        ini_get_int(section, "wire.length", 1, FLAGS_MAX, &length, error))
        return STATUS_INVALID;
    if (reply != usual && (reply >= VZLET_REPLY_TEXT || usual >= VZLET_REPLY_TEXT))
        return INI_FAIL(error, section, "wire.reply", _("The reply does not suit the type."));
    wire->reply = (enum vzlet_reply)reply;
    wire->decimals = (int)decimals;
    wire->length = (int)length;
    return load_words(wire, arena, error) ? STATUS_INVALID : load_ports(wire, arena, error);
}

static enum status load_writing(struct vzlet_wire *wire, struct arena *arena,
                                const char *usual_body, struct error *error)
{
    const struct ini_section *section = wire->param->source;
    const char **items = NULL;
    wire->write_count = get_items(arena, section, "wire.write", &items);
    wire->writes = arena_alloc(arena, wire->write_count + 1, sizeof *wire->writes);
    for (size_t i = 0; i < wire->write_count; i++)
        if (get_call(section, "wire.write", items[i], &wire->writes[i], error))
            return STATUS_INVALID;
    if (get_body(arena, section, "wire.body", usual_body, &wire->body, error) ||
        ini_get_number(section, "wire.factor", &wire->factor, error) ||
        ini_get_number(section, "wire.add", &wire->add, error) ||
        ini_get_bool(section, "wire.twice", &wire->twice, error) ||
        ini_get_bool(section, "wire.silent", &wire->silent, error))
        return STATUS_INVALID;
    if (wire->factor == 0)
        return INI_FAIL(error, section, "wire.factor", _("The factor cannot be 0."));
    if ((wire->write_count > 0) != (wire->param->level != LEVEL_NONE))
        return INI_FAIL(error, section, "wire.write",
                        _("Give both \"wire.write\" and \"level\", or neither."));
    return STATUS_OK;
}

static enum status check_param(const struct vzlet_wire *wire, struct error *error)
{
    const struct param *param = wire->param;
    enum vzlet_field field = wire->body.field;
    bool readable = wire->read.code != VZLET_NONE;
    if (!readable && param->format.encoding != ENCODING_DERIVED &&
        (wire->write_count == 0 || param->format.bit_count > 0))
        return INI_FAIL(error, param->source, "", _("%s needs a \"wire.read\"."), param->name);
    if (wire->write_count > 1)
        return INI_FAIL(error, param->source, "wire.write",
                        _("Only a command may have several requests."));
    if (wire->write_count > 0 &&
        (field == VZLET_FIELD_NONE || (field == VZLET_FIELD_DIGITS) != (param->kind == KIND_TIME) ||
         (param->kind == KIND_TEXT && field != VZLET_FIELD_TEXT)))
        return INI_FAIL(error, param->source, "wire.body", _("The body does not suit the type."));
    return STATUS_OK;
}

static struct vzlet_wire blank_wire(const struct param *param)
{
    return (struct vzlet_wire){.param = param, .read = {VZLET_NONE, VZLET_NONE}, .factor = 1};
}

enum status vzlet_load_map(struct vzlet_map *map, const struct model *model, struct error *error)
{
    static const char *const param_keys[] = {"wire.read",     "wire.read_tail", "wire.reply",
                                             "wire.words",    "wire.write",     "wire.body",
                                             "wire.factor",   "wire.add",       "wire.seen_on",
                                             "wire.decimals", "wire.length",    NULL};
    static const char *const command_keys[] = {"wire.write", "wire.body", "wire.twice",
                                               "wire.silent", NULL};
    struct arena *arena = &map->arena;
    const char *driver = model->info.driver;
    map->params = arena_alloc(arena, model->param_count + 1, sizeof *map->params);
    map->commands = arena_alloc(arena, model->command_count + 1, sizeof *map->commands);
    for (size_t i = 0; i < model->param_count; i++) {
        struct vzlet_wire *wire = &map->params[i];
        *wire = blank_wire(&model->params[i]);
        if (driver_check_wire_keys(driver, wire->param->source, param_keys, error) ||
            load_reading(wire, arena, error) || load_writing(wire, arena, "text 00", error) ||
            check_param(wire, error))
            return STATUS_INVALID;
    }
    for (size_t i = 0; i < model->command_count; i++) {
        struct vzlet_wire *wire = &map->commands[i];
        *wire = blank_wire(&model->commands[i].target);
        if (driver_check_wire_keys(driver, wire->param->source, command_keys, error) ||
            load_writing(wire, arena, "", error))
            return STATUS_INVALID;
    }
    return vzlet_load_traits(&map->traits, arena, &model->info, error);
}
