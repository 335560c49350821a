/* Values as people type them. */
#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model/param.h"
#include "model/param_lists.h"
#include "model/spelling.h"
#include "model/units.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define FLAGS_TEXT_MAX 8192
#define FLAG_SEPARATORS ",+"

enum match {
    MATCH_NONE,
    MATCH_ONE,
    MATCH_SEVERAL
};

static enum match match_by(bool (*same)(const char *, const char *), struct param_lists lists,
                           const char *text, long long *code)
{
    enum match match = MATCH_NONE;
    for (size_t k = 0; k < lists.count; k++) {
        for (size_t i = 0; i < lists.items[k].count; i++) {
            const struct choice *choice = &lists.items[k].items[i];
            if (!same(choice->label.en, text) && !same(choice->label.ru, text))
                continue;
            if (match == MATCH_ONE && *code != choice->code)
                return MATCH_SEVERAL;
            match = MATCH_ONE;
            *code = choice->code;
        }
    }
    return match;
}

/* As "4-20" is of "4-20 mA". */
static bool is_range_of(const char *label, const char *text)
{
    char *first = mem_printf("%.*s", (int)strcspn(label, " "), label);
    bool same = isdigit((unsigned char)*first) && strchr(first, '-') && spelling_same(first, text);
    free(first);
    return same;
}

static enum match match_label(struct param_lists lists, const char *text, long long *code)
{
    enum match match = match_by(text_same, lists, text, code);
    if (match == MATCH_NONE)
        match = match_by(spelling_same, lists, text, code);
    return match == MATCH_NONE ? match_by(is_range_of, lists, text, code) : match;
}

/* The number in "code 7" or "bit 7", in either language. */
static bool match_numbered(const char *text, struct phrase word, long long min, long long max,
                           long long *out)
{
    char *first = mem_printf("%.*s", (int)strcspn(text, " "), text);
    bool found = (text_same(first, word.en) || text_same(first, word.ru)) &&
                 number_parse_int(text + strlen(first), min, max, out);
    free(first);
    return found;
}

static bool match_code(const char *text, long long *out)
{
    return match_numbered(text, (struct phrase){"code", "код"}, LLONG_MIN, LLONG_MAX, out);
}

bool param_parse_code(const char *text, double *out)
{
    return (strpbrk(text, "xX") || !strpbrk(text, "eE")) && number_parse(text, out);
}

/* Each parser gives NULL, or the reason for param_refuse(). */

static const char *parse_choice(struct param_lists lists, const char *text, double *out)
{
    if (param_parse_code(text, out))
        return *out == floor(*out) ? NULL : _("%s is not one of its choices.");
    long long code = 0;
    enum match match = match_label(lists, text, &code);
    if (match == MATCH_NONE && match_code(text, &code))
        match = MATCH_ONE;
    *out = (double)code;
    if (match == MATCH_SEVERAL)
        return _("%s stands for several choices, so give the code, as in \"code 1\".");
    return match == MATCH_ONE ? NULL : _("%s is not one of its choices.");
}

/* A flag's label, or "bit 7" in either language. */
static bool match_flag(struct param_lists lists, const char *start, size_t length, long long *bit)
{
    char *copy = mem_printf("%.*s", (int)length, start);
    char *word = text_trim(copy);
    bool found = match_label(lists, word, bit) == MATCH_ONE ||
                 match_numbered(word, (struct phrase){"bit", "бит"}, 0, FLAG_BIT_MAX, bit);
    free(copy);
    return found;
}

/* The length of the longest flag that the text starts with, since a label may itself hold a
 * separator; 0 if there is none. */
static size_t take_flag(struct param_lists lists, const char *text, long long *bit)
{
    size_t taken = 0;
    for (size_t length = 0;; length++) {
        long long candidate = 0;
        length += strcspn(text + length, FLAG_SEPARATORS);
        if (match_flag(lists, text, length, &candidate)) {
            taken = length;
            *bit = candidate;
        }
        if (!text[length] || length > VALUE_TEXT_MAX * 2)
            return taken;
    }
}

static const char *parse_flags(struct param_lists lists, const char *text, double *out)
{
    const char *reason = _("%s is not a set of its flags.");
    if (!strchr(text, ',') && param_parse_code(text, out))
        return *out == floor(*out) ? NULL : reason;
    long long code = 0;
    bool is_code = match_code(text, &code);
    *out = (double)code;
    if (is_code || text_same(text, "none") || text_same(text, "нет") || text_same(text, _("none")))
        return NULL;
    if (strlen(text) > FLAGS_TEXT_MAX)
        return reason;
    for (uint64_t flags = 0;; text++) {
        long long bit = 0;
        size_t length = take_flag(lists, text, &bit);
        if (length == 0)
            return reason;
        flags |= UINT64_C(1) << bit;
        *out = (double)flags;
        text += length;
        if (!*text)
            return NULL;
    }
}

static const char *parse_time(const char *text, double *out)
{
    int64_t time = 0;
    if (!walltime_parse(text, &time))
        return _("%s is not a date and time such as 2026-01-15 12:00:00.");
    *out = (double)time;
    return NULL;
}

static const char *fault_in_form(const struct param *param, double number)
{
    return number != floor(number) && strcmp(param_type_name(param), "integer") == 0
               ? _("%s is not a whole number.")
               : NULL;
}

static const char *parse_number(const struct param *param, const char *text, double *out)
{
    return number_parse(text, out) ? fault_in_form(param, *out) : _("%s is not a number.");
}

static const char *parse_text(const char *text, struct value *out)
{
    if (strlen(text) >= VALUE_TEXT_MAX)
        return _("%s is too long.");
    char clean[VALUE_TEXT_MAX];
    text_copy(clean, sizeof clean, text);
    text_sanitize(clean);
    if (strcmp(clean, text) != 0)
        return _("%s holds control characters or is not UTF-8.");
    *out = value_text(text);
    return NULL;
}

static const char *parse_numeric(const struct param *param, const struct values *state,
                                 const char *typed, struct value *out)
{
    char *copy = mem_strdup(typed);
    const char *text = text_trim(copy);
    double number = 0;
    const char *reason = NULL;
    if (param->kind == KIND_CHOICE)
        reason = parse_choice(param_lists_now(param, state), text, &number);
    else if (param->kind == KIND_FLAGS)
        reason = parse_flags(param_lists_now(param, state), text, &number);
    else if (param->kind == KIND_TIME)
        reason = parse_time(text, &number);
    else
        reason = parse_number(param, text, &number);
    free(copy);
    if (!reason)
        *out = value_number(number + 0.0);
    return reason;
}

enum status param_parse(const struct param *param, const struct values *state, const char *text,
                        struct value *out, struct error *error)
{
    double number = 0;
    bool takes_unit = param->kind == KIND_NUMBER && *param_unit(param, state).en &&
                      !(param->tags & TAG_SECRET) && !number_parse(text, &number);
    const char *unit = takes_unit ? units_split(text, &number) : NULL, *reason = NULL;
    if (unit) {
        if (units_convert_named(param, state, unit, &number, error) != STATUS_OK)
            return STATUS_INVALID;
        *out = value_number(number + 0.0);
        reason = fault_in_form(param, number);
    } else if (param->kind == KIND_TEXT) {
        reason = parse_text(text, out);
    } else {
        reason = parse_numeric(param, state, text, out);
    }
    return reason ? param_refuse(param, state, reason, text, error) : STATUS_OK;
}
