/* A value that a person gives for a meter, where a bare number may have two meanings. */
#include "model/param.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model/param_lists.h"
#include "model/spelling.h"
#include "model/units.h"
#include "util/number.h"
#include "util/text.h"

#define DIGITS "0123456789"
#define RIVALS_MAX 8

/* The choices whose label has a given number, and no other. */
struct rivals {
    const struct choice *items[RIVALS_MAX];
    size_t count;
};

/* Counts the numbers in a label, and says whether `wanted` is among them. The 2 in H2O is none. */
static int count_numbers(const char *label, double wanted, bool *found)
{
    int count = 0;
    for (const char *at = label; *(at += strcspn(at, DIGITS));) {
        const char *start = at;
        at += strspn(at, DIGITS);
        if (strchr(".,", *at) && *at && isdigit((unsigned char)at[1]))
            at += 1 + strspn(at + 1, DIGITS);
        if (start > label && isupper((unsigned char)start[-1]) && isupper((unsigned char)*at))
            continue;
        char *digits = mem_printf("%.*s", (int)(at - start), start);
        double number = 0;
        *found |= number_parse(digits, &number) && number == wanted;
        free(digits);
        count++;
    }
    return count;
}

static bool label_has(const struct choice *choice, double number, bool alone)
{
    bool in_en = false, in_ru = false;
    int en_count = count_numbers(choice->label.en, number, &in_en);
    int ru_count = count_numbers(choice->label.ru, number, &in_ru);
    return (in_en && (!alone || en_count == 1)) || (in_ru && (!alone || ru_count == 1));
}

static double value_of(const struct param *param, const struct choice *choice)
{
    return param->kind == KIND_FLAGS ? ldexp(1, (int)choice->code) : (double)choice->code;
}

static bool is_selected(const struct param *param, const struct choice *choice, double code)
{
    return param->kind == KIND_FLAGS ? fmod(floor(code / value_of(param, choice)), 2) == 1
                                     : code == (double)choice->code;
}

/* There are none where the code and its own label agree, as 1 and M1 do. */
static struct rivals find_rivals(const struct param *param, struct param_lists lists, double number)
{
    struct rivals rivals = {0};
    if (param->kind == KIND_FLAGS && number == 0)
        return rivals;
    for (size_t k = 0; k < lists.count; k++) {
        for (size_t i = 0; i < lists.items[k].count; i++) {
            const struct choice *choice = &lists.items[k].items[i];
            if (value_of(param, choice) == number && label_has(choice, number, false))
                return (struct rivals){0};
            if (label_has(choice, number, true) && rivals.count < RIVALS_MAX)
                rivals.items[rivals.count++] = choice;
        }
    }
    return rivals;
}

static bool has_lists(const struct param *param)
{
    return param->kind == KIND_CHOICE || param->kind == KIND_FLAGS;
}

static bool is_code(const struct param *param, struct param_lists lists, double number)
{
    return param->kind == KIND_FLAGS ? number == floor(number)
                                     : param_lists_find(lists, number) != NULL;
}

/* Adds name=label, or name="code 1" where the label would not be read back as that value. */
static void add_spelling(struct strbuf *out, const struct param *param, const struct values *state,
                         const char *label, double code)
{
    struct value back;
    double number = 0;
    bool reads_back = !param_parse_code(label, &number) &&
                      param_parse(param, state, label, &back, NULL) == STATUS_OK &&
                      back.number == code;
    const char *quote = strpbrk(label, " <>();#*&|'") ? "\"" : "";
    strbuf_printf(out, "\n  %s=", param->name);
    if (reads_back)
        strbuf_printf(out, "%s%s%s", quote, label, quote);
    else
        strbuf_printf(out, "\"%s %.0f\" (%s)", _("code"), code, label);
}

static enum status refuse_choice(const struct param *param, const struct values *state,
                                 double number, const struct rivals *rivals, struct error *error)
{
    struct strbuf spellings = {0}, own = {0};
    struct value code = value_number(number);
    for (size_t i = 0; i < rivals->count; i++)
        add_spelling(&spellings, param, state, phrase_text(rivals->items[i]->label),
                     value_of(param, rivals->items[i]));
    if (is_code(param, param_lists_now(param, state), number)) {
        param_format(&own, param, state, &code);
        add_spelling(&spellings, param, state, strbuf_text(&own), number);
        error_format(error,
                     _("%s: %g is the code of %s, but also the number in %s. Write the one that "
                       "you mean:%s"),
                     param->name, number, strbuf_text(&own), phrase_text(rivals->items[0]->label),
                     strbuf_text(&spellings));
    } else {
        error_format(error, _("%s: %g stands for several choices. Write the one that you mean:%s"),
                     param->name, number, strbuf_text(&spellings));
    }
    strbuf_free(&spellings);
    strbuf_free(&own);
    return STATUS_INVALID;
}

/* Hexadecimal is never a label's number. */
static bool is_decimal(const char *text, double *out)
{
    return !strpbrk(text, "xX") && param_parse_code(text, out);
}

enum status typed_parse(const struct param *param, const struct values *state, const char *text,
                        struct value *out, struct error *error)
{
    double number = 0;
    if (!has_lists(param) || !is_decimal(text, &number) ||
        (param->kind == KIND_FLAGS && strchr(text, ',')))
        return param_parse(param, state, text, out, error);
    struct param_lists lists = param_lists_now(param, state);
    struct rivals rivals = find_rivals(param, lists, number);
    if (!rivals.count)
        return param_parse(param, state, text, out, error);
    if (rivals.count > 1 || is_code(param, lists, number))
        return refuse_choice(param, state, number, &rivals, error);
    *out = value_number(value_of(param, rivals.items[0]));
    return STATUS_OK;
}

enum status typed_parse_argument(const struct param *param, const struct values *state,
                                 const char *text, struct value *out, struct error *error)
{
    double number = 0;
    if (!units_differ(param) || !number_parse(text, &number))
        return typed_parse(param, state, text, out, error);
    *out = value_number(number);
    struct value shown = units_convert(param, out);
    /* 0 MPa and 1 pulse/L are the same in both units. */
    if (value_equal(&shown, out))
        return param_parse(param, state, text, out, error);
    char digits[NUMBER_TEXT_MAX];
    number_format(digits, number);
    return FAIL(error, STATUS_INVALID,
                _("%s: With engineers' units, a bare number has two meanings. Name the unit:\n"
                  "  %s=\"%s %s\"\n  %s=\"%s %s\""),
                param->name, param->name, digits, units_shown(param), param->name, digits,
                phrase_text(param->unit));
}

bool typed_is_code_after_ref(const struct param *param, const char *name, const char *text)
{
    double number = 0;
    struct value value;
    return has_lists(param) && !text_same(name, param->name) && !strchr(name, '*') &&
           param_parse_code(text, &number) &&
           is_code(param, param_lists_now(param, NULL), number) &&
           param_parse(param, NULL, text, &value, NULL) == STATUS_OK;
}

/* `dump` starts a comment with the parameter's label, which may itself hold "t1" or "M2". */
static const char *after_label(const struct param *param, const char *comment)
{
    const char *labels[] = {param->label.en, param->label.ru};
    comment = spelling_skip_spaces(comment);
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        size_t length = strlen(labels[i]);
        if (strncmp(comment, labels[i], length) == 0 && strchr(":,", comment[length]))
            return comment + length;
    }
    const char *colon = strchr(comment, ':');
    return colon ? colon : comment;
}

static bool mentions(const char *comment, struct phrase words)
{
    return spelling_mentions(comment, words.en) || spelling_mentions(comment, words.ru);
}

static bool mentions_code(const char *comment, double code)
{
    char *en = mem_printf("code %.0f", code), *ru = mem_printf("код %.0f", code);
    bool found = mentions(comment, (struct phrase){en, ru});
    free(en);
    free(ru);
    return found;
}

static bool names_selected(const struct param *param, const struct choice_list *list, double code,
                           const char *comment)
{
    bool any = false;
    for (size_t i = 0; i < list->count; i++) {
        const struct choice *choice = &list->items[i];
        bool selected = is_selected(param, choice, code);
        if (selected && !mentions(comment, choice->label))
            return false;
        any |= selected;
    }
    struct rivals rivals = find_rivals(param, (struct param_lists){list, 1}, code);
    for (size_t i = 0; i < rivals.count; i++)
        if (!is_selected(param, rivals.items[i], code) && mentions(comment, rivals.items[i]->label))
            return false;
    return any;
}

bool typed_is_explained(const struct param *param, const char *text, const char *comment)
{
    double number = 0;
    if (!number_parse(text, &number))
        return false;
    comment = after_label(param, comment);
    if (!has_lists(param))
        return param->kind == KIND_NUMBER && mentions(comment, param->unit);
    /* Any list will do: `edit` keeps a line's comment when another line changes its list. */
    for (size_t i = 0; i < param->choice_list_count; i++)
        if (names_selected(param, &param->choice_lists[i], number, comment))
            return true;
    return mentions_code(comment, number);
}
