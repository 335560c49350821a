/* A card's keys, their labels, and what a card says. Labels are phrases and not messages, since a
 * list that was saved in one language must open in the other. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/sites/parts.h"
#include "util/local.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define ALIASES_MAX 4

struct key_spec {
    const char *name;
    struct phrase label;
    const char *aliases[ALIASES_MAX];
};

static const struct key_spec card_keys[CARD_KEY_COUNT] = {
    [CARD_NAME] = {"name", {"Site", "Объект"}, {"Название", "Наименование", "Имя"}},
    [CARD_STREET] = {"street", {"Street address", "Адрес"}, {"Адрес объекта", "Улица"}},
    [CARD_CUSTOMER] = {"customer", {"Customer", "Потребитель"}, {"Заказчик", "Абонент"}},
    [CARD_CONTRACT] = {"contract", {"Contract", "Договор"}, {"Номер договора"}},
    [CARD_PORT] = {"port", {"Port", "Порт"}, {0}},
    [CARD_BAUD] = {"baud", {"Rate", "Скорость"}, {"Baud rate"}},
    [CARD_ADDRESS] = {"address", {"Bus address", "Сетевой адрес"}, {"Адрес прибора"}},
    [CARD_MODEL] = {"model", {"Model", "Модель"}, {"Прибор", "Тип прибора"}},
    [CARD_SERIAL] = {"serial", {"Serial number", "Заводской номер"}, {"Серийный номер", "Зав. №"}},
    [CARD_TZ] = {"tz", {"Time zone", "Часовой пояс"}, {0}},
    [CARD_REPORT_DAY] = {"report_day", {"Report day", "Отчётный день"}, {0}},
    [CARD_FRAMING] = {"framing", {"Framing", "Протокол"}, {0}},
    [CARD_TIMEOUT] = {"timeout", {"Timeout, ms", "Ожидание ответа, мс"}, {0}},
};

static const struct key_spec instrument_keys[INSTRUMENT_KEY_COUNT] = {
    [INSTRUMENT_SERIAL] = {"serial", {"Serial number", "Заводской номер"}, {"Серийный номер"}},
    [INSTRUMENT_SEAL] = {"seal", {"Seal", "Пломба"}, {0}},
    [INSTRUMENT_VERIFY_BY] = {"verify_by", {"Verify by", "Поверка до"}, {"Срок поверки"}},
};

/* Each may be followed by a number. Any other instrument is shown by its own name. */
static const struct key_spec instruments[] = {
    {CALCULATOR, {"calculator", "вычислитель"}, {"тепловычислитель"}},
    {"flow", {"flow meter", "расходомер"}, {0}},
    {"t", {"thermometer", "термометр"}, {0}},
    {"p", {"pressure sensor", "датчик давления"}, {0}},
};

static bool is_space(uint32_t code)
{
    return code == ' ' || code == '\t' || code == '\n' || code == '\r' || code == 0xA0;
}

static uint32_t next_letter(const char **text)
{
    uint32_t code = text_next_folded(text);
    while (code && (is_space(code) || (code < 0x80 && strchr("_-.,:", (int)code))))
        code = text_next_folded(text);
    return code;
}

bool same_letters(const char *left, const char *right)
{
    for (;;) {
        uint32_t letter = next_letter(&left);
        if (letter != next_letter(&right))
            return false;
        if (!letter)
            return true;
    }
}

struct card_words fold_name(const char *typed)
{
    char *composed = text_compose(typed);
    const char *name = composed;
    struct card_words folded = {""};
    size_t length = 0;
    bool gap = false;
    for (uint32_t code; length + 6 < sizeof folded.text && (code = text_next_folded(&name));) {
        if (gap && length && !is_space(code))
            folded.text[length++] = ' ';
        gap = is_space(code);
        if (!gap)
            length += text_encode_char(code, folded.text + length);
    }
    free(composed);
    return folded;
}

/* Its place among the specs, or -1. */
static int find_spec(const struct key_spec *specs, int count, const char *text, size_t length)
{
    char word[VALUE_TEXT_MAX];
    if (length >= sizeof word)
        return -1;
    text_copy(word, length + 1, text);
    for (int i = 0; i < count; i++) {
        bool same = same_letters(word, specs[i].name) || same_letters(word, specs[i].label.en) ||
                    same_letters(word, specs[i].label.ru);
        for (size_t k = 0; k < ALIASES_MAX && specs[i].aliases[k]; k++)
            same |= same_letters(word, specs[i].aliases[k]);
        if (same)
            return i;
    }
    return -1;
}

/* The usual instrument that this is, with *number at its digits; or NULL. */
static const struct key_spec *find_instrument(const char *name, const char **number)
{
    size_t length = strlen(name);
    while (length && name[length - 1] >= '0' && name[length - 1] <= '9')
        length--;
    *number = name + length;
    int found = find_spec(instruments, COUNT_OF(instruments), name, length);
    return found < 0 ? NULL : &instruments[found];
}

static bool name_instrument(const char *typed, struct card_field *out)
{
    struct card_words name = fold_name(typed);
    const char *number;
    const struct key_spec *usual = find_instrument(name.text, &number);
    int length = snprintf(out->instrument, sizeof out->instrument, "%s%s",
                          usual ? usual->name : name.text, usual ? number : "");
    text_sanitize(out->instrument);
    return length > 0 && length < (int)sizeof out->instrument;
}

bool field_find(const char *typed, struct card_field *out)
{
    *out = (struct card_field){find_spec(card_keys, CARD_KEY_COUNT, typed, strlen(typed)), ""};
    if (out->key >= 0)
        return true;
    size_t length = strcspn(typed, ".:");
    out->key = find_spec(instrument_keys, INSTRUMENT_KEY_COUNT, typed, length);
    return out->key >= 0 && typed[length] && name_instrument(typed + length + 1, out);
}

enum status field_parse(const char *typed, struct card_field *out, struct error *error)
{
    if (field_find(typed, out))
        return STATUS_OK;
    struct strbuf names = {0};
    for (int i = 0; i < CARD_KEY_COUNT; i++)
        strbuf_join(&names, ", ", card_keys[i].name);
    error_format(error,
                 _("A card has no \"%.200s\". Its keys are: %s; and for each instrument such as "
                   "serial.flow1, seal.flow1 and verify_by.calculator."),
                 typed, strbuf_text(&names));
    strbuf_free(&names);
    return STATUS_INVALID;
}

struct card_words field_name(const struct card_field *field)
{
    if (*field->instrument)
        return instrument_key_name(field->key, field->instrument);
    struct card_words words;
    text_copy(words.text, sizeof words.text, card_keys[field->key].name);
    return words;
}

const char *card_key_name(enum card_key key)
{
    return card_keys[key].name;
}

const char *card_key_label(enum card_key key)
{
    return phrase_text(card_keys[key].label);
}

bool card_key_is_number(enum card_key key)
{
    return key == CARD_BAUD || key == CARD_ADDRESS || key == CARD_REPORT_DAY || key == CARD_TIMEOUT;
}

struct card_words instrument_key_name(enum instrument_key key, const char *instrument)
{
    struct card_words words;
    snprintf(words.text, sizeof words.text, "%s.%s", instrument_keys[key].name, instrument);
    return words;
}

struct card_words instrument_label(const char *instrument)
{
    struct card_words words;
    const char *number;
    const struct key_spec *usual = find_instrument(instrument, &number);
    snprintf(words.text, sizeof words.text, "%s%s%s",
             usual ? phrase_text(usual->label) : instrument, usual && *number ? " " : "",
             usual ? number : "");
    return words;
}

struct card_words instrument_key_label(enum instrument_key key, const char *instrument)
{
    struct card_words words;
    snprintf(words.text, sizeof words.text, "%s: %.400s", phrase_text(instrument_keys[key].label),
             instrument_label(instrument).text);
    return words;
}

struct card_words instrument_value(const struct instrument *instrument, enum instrument_key key)
{
    struct card_words words;
    int64_t day;
    const char *value = instrument->values[key];
    bool is_date = key == INSTRUMENT_VERIFY_BY && walltime_parse(value, &day);
    text_copy(words.text, sizeof words.text, is_date ? local_date(day).text : value);
    return words;
}

struct card card_blank(void)
{
    struct card card = {0};
    for (int i = 0; i < CARD_KEY_COUNT; i++)
        card.values[i] = "";
    return card;
}

static struct instrument *place_instrument(struct card *card, struct arena *arena, const char *name)
{
    size_t at = 0;
    while (at < card->instrument_count && strcmp(card->instruments[at].name, name) < 0)
        at++;
    if (at < card->instrument_count && strcmp(card->instruments[at].name, name) == 0)
        return &card->instruments[at];
    card->instruments =
        arena_grow(arena, card->instruments, card->instrument_count, sizeof *card->instruments);
    struct instrument *place = &card->instruments[at];
    memmove(place + 1, place, (card->instrument_count++ - at) * sizeof *place);
    *place = (struct instrument){arena_strdup(arena, name), {"", "", ""}};
    return place;
}

void card_put(struct card *card, struct arena *arena, const char *key, const char *value)
{
    size_t length = strcspn(key, ".");
    for (int i = 0; !key[length] && i < CARD_KEY_COUNT; i++)
        if (strcmp(key, card_keys[i].name) == 0)
            card->values[i] = value;
    for (int i = 0; key[length] && i < INSTRUMENT_KEY_COUNT; i++)
        if (strncmp(key, instrument_keys[i].name, length) == 0)
            place_instrument(card, arena, key + length + 1)->values[i] = value;
}

char *card_place(const struct card *card)
{
    const char *street = card->values[CARD_STREET];
    return mem_printf("%s%s%s", card->values[CARD_NAME], *street ? "\n" : "", street);
}

char *card_party(const struct card *card)
{
    struct strbuf text = {0};
    strbuf_add(&text, card->values[CARD_CUSTOMER]);
    if (*card->values[CARD_CONTRACT])
        strbuf_printf(&text, "%s%s: %s", text.length ? "\n" : "", card_key_label(CARD_CONTRACT),
                      card->values[CARD_CONTRACT]);
    return strbuf_take(&text);
}

char *card_list_instruments(const struct card *card, enum instrument_key key)
{
    struct strbuf text = {0};
    for (size_t i = 0; i < card->instrument_count; i++) {
        const struct instrument *instrument = &card->instruments[i];
        if (*instrument->values[key])
            strbuf_printf(&text, "%s%s: %s", text.length ? "\n" : "",
                          instrument_label(instrument->name).text,
                          instrument_value(instrument, key).text);
    }
    return strbuf_take(&text);
}

struct card_words card_verify_by(const struct card *card)
{
    struct card_words words = {""};
    enum reader reader = local_write_for(READER_PERSON);
    for (size_t i = 0; i < card->instrument_count; i++)
        if (strcmp(card->instruments[i].name, CALCULATOR) == 0)
            words = instrument_value(&card->instruments[i], INSTRUMENT_VERIFY_BY);
    local_write_for(reader);
    return words;
}

const char *card_model_title(const struct card *card, const struct catalog *catalog)
{
    for (size_t i = 0; i < catalog_count(catalog); i++)
        if (strcmp(catalog_at(catalog, i)->name, card->values[CARD_MODEL]) == 0)
            return phrase_text(catalog_at(catalog, i)->title);
    return card->values[CARD_MODEL];
}

bool card_contains(const struct card *card, const char *text)
{
    bool found = false;
    for (int i = 0; i < CARD_KEY_COUNT && !found; i++)
        found = text_contains(card->values[i], text);
    for (size_t i = 0; i < card->instrument_count; i++)
        for (int k = 0; k < INSTRUMENT_KEY_COUNT && !found; k++)
            found = text_contains(card->instruments[i].values[k], text);
    return found;
}

static void take_number(const struct card *card, enum card_key key, int open, int *place)
{
    long long number;
    if (*place == open && number_parse_int(card->values[key], 0, INT32_MAX, &number))
        *place = (int)number;
}

void card_aim(const struct card *card, struct target *target)
{
    enum framing framing;
    if (!target->port && *card->values[CARD_PORT])
        target->port = card->values[CARD_PORT];
    if (!target->model && *card->values[CARD_MODEL])
        target->model = card->values[CARD_MODEL];
    if (target->framing < 0 && framing_parse(card->values[CARD_FRAMING], &framing))
        target->framing = (int)framing;
    take_number(card, CARD_BAUD, 0, &target->baud);
    take_number(card, CARD_ADDRESS, -1, &target->address);
    take_number(card, CARD_TIMEOUT, 0, &target->timeout_ms);
}
