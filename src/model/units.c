#include "model/units.h"

#include <ctype.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model/codec.h"
#include "model/spelling.h"
#include "model/unit_table.h"
#include "util/number.h"
#include "util/text.h"

#define SETTING_DIGITS 6
#define UNIT_SHOWN_MAX 60
#define OPEN_LIMIT 1e30 /* a type's own limit, which tells a person nothing */

struct conversion {
    const char *fixed; /* the English name of the parameter's unit */
    struct phrase shown;
    double size;      /* of the shown unit, in fixed ones; 0 for the reciprocal */
    int decimals;     /* of a reading or a total */
    bool totals_only; /* a period of 6 s is no clearer in hours */
};

static const struct conversion conversions[] = {
    {"MJ", {"Gcal", "Гкал"}, MJ_PER_GCAL, 4, false},
    {"GJ", {"Gcal", "Гкал"}, MJ_PER_GCAL / 1000, 4, false},
    {"GJ/h", {"Gcal/h", "Гкал/ч"}, MJ_PER_GCAL / 1000, 4, false},
    {"kJ/kg", {"kcal/kg", "ккал/кг"}, MJ_PER_GCAL / 1000, 2, false},
    {"MPa", {"kgf/cm²", "кгс/см²"}, MPA_PER_KGF_CM2, 3, false},
    {"kPa", {"kgf/cm²", "кгс/см²"}, MPA_PER_KGF_CM2 * 1000, 3, false},
    {"pulse/L", {"L/pulse", "л/имп"}, 0, 4, false},
    {"L", {"m³", "м³"}, 1000, 3, false},
    {"kg", {"t", "т"}, 1000, 3, false},
    {"s", {"h", "ч"}, 3600, 2, true},
    {"min", {"h", "ч"}, 60, 2, true},
};

static const char *const names[] = {[UNITS_FIXED] = "fixed", [UNITS_ENGINEERING] = "engineering"};
static _Atomic enum units chosen;

void units_choose(enum units units)
{
    chosen = units;
}

enum units units_chosen(void)
{
    return chosen;
}

const char *units_name(enum units units)
{
    return names[units];
}

enum status units_choose_by_name(const char *name, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (text_same(name, names[i])) {
            units_choose((enum units)i);
            return STATUS_OK;
        }
    }
    return FAIL(error, STATUS_INVALID,
                _("There are no units called \"%s\". Choose fixed or engineering."), name);
}

static const struct conversion *conversion_of(const struct param *param)
{
    for (size_t i = 0; i < COUNT_OF(conversions) && param->kind == KIND_NUMBER; i++)
        if (strcmp(conversions[i].fixed, param->unit.en) == 0 &&
            (!conversions[i].totals_only || (param->tags & TAG_TOTAL)))
            return &conversions[i];
    return NULL;
}

static const struct conversion *conversion_now(const struct param *param)
{
    return chosen == UNITS_ENGINEERING ? conversion_of(param) : NULL;
}

static double to_shown(const struct conversion *conversion, double number)
{
    return conversion->size ? number / conversion->size : 1 / number;
}

/* NULL if the value is to be shown as it is. */
static const struct conversion *conversion_for(const struct param *param, const struct value *value)
{
    const struct conversion *conversion = conversion_now(param);
    bool converts =
        conversion && value->kind == VALUE_NUMBER && isfinite(to_shown(conversion, value->number));
    return converts ? conversion : NULL;
}

bool units_differ(const struct param *param)
{
    return conversion_now(param) != NULL;
}

const char *units_shown(const struct param *param)
{
    const struct conversion *conversion = conversion_now(param);
    return phrase_text(conversion ? conversion->shown : param->unit);
}

struct value units_convert(const struct param *param, const struct value *value)
{
    const struct conversion *conversion = conversion_now(param);
    return conversion && value->kind == VALUE_NUMBER
               ? value_number(to_shown(conversion, value->number))
               : *value;
}

static bool keeps_digits(const struct param *param)
{
    return param->setting && !(param->tags & TAG_TOTAL);
}

static double round_shown(const struct conversion *conversion, const struct param *param,
                          double number)
{
    double shown = to_shown(conversion, number), power = pow(10, conversion->decimals);
    if (!keeps_digits(param))
        return round(shown * power) / power + 0.0;
    char text[NUMBER_TEXT_MAX];
    snprintf(text, sizeof text, "%.*g", SETTING_DIGITS, shown);
    return strtod(text, NULL) + 0.0;
}

static void add_shown(struct strbuf *out, const struct conversion *conversion,
                      const struct param *param, double number)
{
    struct param plain = {.decimals = keeps_digits(param) ? -1 : conversion->decimals};
    struct value shown = value_number(round_shown(conversion, param, number));
    param_format(out, &plain, NULL, &shown);
}

void units_format(struct strbuf *out, const struct param *param, const struct values *state,
                  const struct value *value)
{
    const struct conversion *conversion = conversion_for(param, value);
    if (conversion)
        add_shown(out, conversion, param, value->number);
    else if (units_differ(param))
        param_format_with_unit(out, param, state, value);
    else
        param_format(out, param, state, value);
}

void units_format_with_unit(struct strbuf *out, const struct param *param,
                            const struct values *state, const struct value *value)
{
    const struct conversion *conversion = conversion_for(param, value);
    if (!conversion) {
        param_format_with_unit(out, param, state, value);
        return;
    }
    add_shown(out, conversion, param, value->number);
    strbuf_printf(out, " %s", phrase_text(conversion->shown));
}

void units_format_both(struct strbuf *out, const struct param *param, const struct values *state,
                       const struct value *value)
{
    param_format_with_unit(out, param, state, value);
    if (!conversion_for(param, value))
        return;
    strbuf_add(out, " (");
    units_format_with_unit(out, param, state, value);
    strbuf_add(out, ")");
}

static bool is_telling(const struct conversion *conversion, double limit)
{
    return fabs(limit) < OPEN_LIMIT && (conversion->size || limit > 0);
}

void units_format_range(struct strbuf *out, const struct param *param, const struct values *state)
{
    const struct conversion *conversion = conversion_now(param);
    if (!conversion) {
        param_format_range(out, param, state);
        return;
    }
    double min, max;
    param_limits(param, state, &min, &max);
    double low = conversion->size ? min : max, high = conversion->size ? max : min;
    bool has_low = is_telling(conversion, low), has_high = is_telling(conversion, high);
    if (!has_low && !has_high) {
        strbuf_printf(out, _("a number in %s"), phrase_text(conversion->shown));
        return;
    }
    if (has_low != has_high)
        strbuf_add(out, has_low ? "≥ " : "≤ ");
    if (has_low)
        add_shown(out, conversion, param, low);
    strbuf_add(out, has_low && has_high ? "…" : "");
    if (has_high)
        add_shown(out, conversion, param, high);
    strbuf_printf(out, " %s", phrase_text(conversion->shown));
}

/* Infinite for a reciprocal of 0. `held` may be NULL. */
static double to_fixed(const struct conversion *conversion, const struct param *param,
                       const struct values *state, const struct value *held, double shown)
{
    double exact[3] = {held && held->kind == VALUE_NUMBER ? held->number : NAN};
    param_limits(param, state, &exact[1], &exact[2]);
    for (size_t i = 0; i < COUNT_OF(exact); i++)
        if (isfinite(to_shown(conversion, exact[i])) && fabs(exact[i]) < OPEN_LIMIT &&
            round_shown(conversion, param, exact[i]) == shown)
            return exact[i];
    double number = conversion->size ? shown * conversion->size : 1 / shown;
    if (!isfinite(number))
        return number;
    struct value value = value_number(codec_tidy(number));
    struct value kept = param_round(param, state, &value);
    return kept.kind == VALUE_NUMBER ? kept.number : value.number;
}

const char *units_split(const char *text, double *number)
{
    text = spelling_skip_spaces(text);
    size_t length = number_minus_length(text);
    length += strspn(text + length, "+-0123456789.,eE");
    char digits[NUMBER_TEXT_MAX];
    if (length >= sizeof digits)
        return NULL;
    text_copy(digits, length + 1, text);
    const char *unit = spelling_skip_spaces(text + length);
    return number_parse(digits, number) && *unit && !isdigit((unsigned char)*unit) ? unit : NULL;
}

static enum status refuse_unit(const struct param *param, struct phrase own, const char *unit,
                               struct error *error)
{
    char clean[UNIT_SHOWN_MAX];
    struct strbuf known = {0};
    text_copy(clean, sizeof clean, unit);
    text_sanitize(clean);
    unit_table_list(&known, own);
    error_format(error, _("%s: The unit \"%s\" is unknown for this setting. Use one of: %s."),
                 param->name, clean, strbuf_text(&known));
    strbuf_free(&known);
    return STATUS_INVALID;
}

enum status units_convert_named(const struct param *param, const struct values *state,
                                const char *unit, double *number, struct error *error)
{
    const struct conversion *conversion = conversion_of(param);
    double typed = *number;
    struct phrase own = param_unit(param, state);
    if (unit_table_names(unit, own))
        return STATUS_OK;
    if (conversion && unit_table_names(unit, conversion->shown))
        *number = to_fixed(conversion, param, state, NULL, typed);
    else if (!unit_table_convert(unit, own, number))
        return refuse_unit(param, own, unit, error);
    if (isfinite(*number))
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID, _("%s: %g %s cannot be converted to %s."), param->name,
                typed, unit, phrase_text(own));
}

enum status units_parse_shown(const struct param *param, const struct values *state,
                              const struct value *held, const char *text, struct value *out,
                              struct error *error)
{
    const struct conversion *conversion = conversion_now(param);
    char *copy = mem_strdup(text);
    double shown = 0;
    bool bare = conversion && number_parse(text_trim(copy), &shown);
    free(copy);
    if (!bare)
        return param_parse(param, state, text, out, error);
    *out = value_number(to_fixed(conversion, param, state, held, shown));
    if (out->kind == VALUE_NUMBER)
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID, _("%s: %g %s cannot be converted to %s."), param->name,
                shown, phrase_text(conversion->shown), phrase_text(param->unit));
}
