/* Values and limits in words. */
#include <math.h>
#include <string.h>

#include "model/codec.h"
#include "model/param.h"
#include "model/param_lists.h"
#include "model/unit_table.h"
#include "util/local.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define TIME_MAX_S 253402300799.0 /* the end of the year 9999 */
#define FIXED_POINT_BELOW 1e15
#define OPEN_LIMIT 3.4e38 /* a float's own limit, which tells a person nothing */

static void add_exact(struct strbuf *out, double number)
{
    strbuf_add(out, local_exact(number).text);
}

static void add_number(struct strbuf *out, const struct param *param, double number)
{
    double power = pow(10, param->decimals);
    double rounded = round(codec_tidy(number * power)) / power + 0.0;
    if (param->decimals < 0 || fabs(number) >= FIXED_POINT_BELOW ||
        (param->setting && rounded != number))
        add_exact(out, number);
    else
        strbuf_add(out, local_fixed(rounded, param->decimals).text);
}

static void add_time(struct strbuf *out, double time)
{
    char text[WALLTIME_TEXT_MAX] = "—";
    if (time >= 0 && time <= TIME_MAX_S)
        walltime_format(text, (int64_t)time, ' ');
    strbuf_add(out, text);
}

static void add_choice(struct strbuf *out, struct param_lists lists, double code)
{
    const struct choice *choice = param_lists_find(lists, code);
    char text[NUMBER_TEXT_MAX];
    number_format(text, code);
    if (choice)
        strbuf_add(out, phrase_text(choice->label));
    else
        strbuf_printf(out, _("unknown code %s"), text);
}

static void add_flags(struct strbuf *out, struct param_lists lists, double number)
{
    if (number < 0 || number >= ldexp(1, FLAG_BIT_MAX + 1) || number != floor(number)) {
        add_exact(out, number);
        return;
    }
    if (number == 0)
        strbuf_add(out, _("none"));
    const char *separator = "";
    for (int bit = 0; bit <= FLAG_BIT_MAX; bit++) {
        if (!((uint64_t)number >> bit & 1))
            continue;
        const struct choice *flag = param_lists_find(lists, bit);
        strbuf_add(out, separator);
        if (flag)
            strbuf_add(out, phrase_text(flag->label));
        else
            strbuf_printf(out, _("bit %d"), bit);
        separator = ", ";
    }
}

void param_format_among(struct strbuf *out, const struct param *param, struct param_lists lists,
                        const struct value *value)
{
    if (value->kind != VALUE_NUMBER)
        strbuf_add(out, value->kind == VALUE_TEXT ? value->text : "—");
    else if (param->kind == KIND_CHOICE)
        add_choice(out, lists, value->number);
    else if (param->kind == KIND_FLAGS)
        add_flags(out, lists, value->number);
    else if (param->kind == KIND_TIME)
        add_time(out, value->number);
    else
        add_number(out, param, value->number);
}

void param_format(struct strbuf *out, const struct param *param, const struct values *state,
                  const struct value *value)
{
    param_format_among(out, param, param_lists_now(param, state), value);
}

struct phrase param_unit(const struct param *param, const struct values *state)
{
    struct value name =
        state && param->unit_now ? values_eval(state, param->unit_now) : value_none();
    return name.kind == VALUE_TEXT ? unit_table_find(name.text) : param->unit;
}

static void add_unit(struct strbuf *out, struct phrase name)
{
    const char *unit = phrase_text(name);
    if (*unit)
        strbuf_printf(out, " %s", unit);
}

/* A label such as "10 s" or "Off" takes no unit, but "4800" does. */
static bool takes_unit(const struct param *param, const char *text)
{
    double number;
    return param->kind == KIND_NUMBER ||
           (param->kind == KIND_CHOICE && param_parse_code(text, &number));
}

void param_format_with_unit(struct strbuf *out, const struct param *param,
                            const struct values *state, const struct value *value)
{
    size_t start = out->length;
    param_format(out, param, state, value);
    if (value->kind == VALUE_NUMBER && takes_unit(param, strbuf_text(out) + start))
        add_unit(out, param_unit(param, state));
}

static void add_list_range(struct strbuf *out, const struct param *param, struct param_lists lists,
                           double min, double max)
{
    const char *separator = "";
    for (size_t k = 0; k < lists.count; k++) {
        for (size_t i = 0; i < lists.items[k].count; i++) {
            const struct choice *choice = &lists.items[k].items[i];
            double code = (double)choice->code;
            if (param->kind == KIND_FLAGS)
                strbuf_printf(out, "%s%s", separator, phrase_text(choice->label));
            else if (code >= min && code <= max)
                strbuf_printf(out, "%s%lld %s", separator, choice->code,
                              phrase_text(choice->label));
            else
                continue;
            separator = ", ";
        }
    }
}

static void add_text_range(struct strbuf *out, const struct param *param)
{
    const char *charset = param->format.charset;
    int size = param->format.size / (charset && strstr(charset, "UTF-16") ? 2 : 1);
    if (size > 0)
        strbuf_printf(out, ngettext("up to %d character", "up to %d characters", size), size);
    else
        strbuf_add(out, _("any text"));
}

static void add_limit(struct strbuf *out, const struct param *param, double limit)
{
    if (param->kind == KIND_TIME)
        add_time(out, limit);
    else if (param->format.encoding == ENCODING_FLOAT && isfinite((float)limit))
        add_exact(out, number_from_float((float)limit));
    else
        add_exact(out, limit);
}

static void add_number_range(struct strbuf *out, const struct param *param, double min, double max)
{
    double open = OPEN_LIMIT * fmin(1, fabs(param->scale));
    bool has_min = min > -open, has_max = max < open;
    if (!has_min && !has_max) {
        strbuf_add(out, _("any number"));
        return;
    }
    if (has_min != has_max)
        strbuf_add(out, has_min ? "≥ " : "≤ ");
    if (has_min)
        add_limit(out, param, min);
    if (has_min && has_max)
        strbuf_add(out, "…");
    if (has_max)
        add_limit(out, param, max);
    add_unit(out, param->unit);
}

void param_format_range(struct strbuf *out, const struct param *param, const struct values *state)
{
    double min, max;
    param_limits(param, state, &min, &max);
    if (param->kind == KIND_TEXT)
        add_text_range(out, param);
    else if (param->choice_list_count > 0)
        add_list_range(out, param, param_lists_now(param, state), min, max);
    else
        add_number_range(out, param, min, max);
}

const char *param_type_name(const struct param *param)
{
    static const char *const names[] = {[KIND_CHOICE] = "choice",
                                        [KIND_FLAGS] = "flags",
                                        [KIND_TEXT] = "text",
                                        [KIND_TIME] = "time"};
    if (param->kind != KIND_NUMBER)
        return names[param->kind];
    if (codec_is_integer(&param->format))
        return !param->scale_now && param->scale == floor(param->scale) &&
                       param->offset == floor(param->offset)
                   ? "integer"
                   : "float";
    enum encoding encoding = param->format.encoding;
    bool is_whole =
        param->decimals == 0 && (encoding == ENCODING_DECIMAL || encoding == ENCODING_DERIVED);
    return is_whole ? "integer" : "float";
}

struct value_words param_words(const struct param *param, const struct values *state,
                               const struct value *value)
{
    struct value_words words = {"***"};
    if (param->tags & TAG_SECRET)
        return words;
    struct strbuf text = {0};
    param_format_with_unit(&text, param, state, value);
    text_copy(words.text, sizeof words.text, strbuf_text(&text));
    strbuf_free(&text);
    return words;
}
