/* A parameter's scale, its offset and its widest limits. */
#include <math.h>

#include "model/codec.h"
#include "model/load/parts.h"
#include "util/number.h"
#include "util/walltime.h"

static enum status refuse_misplaced_keys(const struct param *param, struct error *error)
{
    static const char *const scales[] = {"scale", "scale_now", "offset"};
    static const char *const limits[] = {"min", "max", "min_now", "max_now"};
    bool scalable = param->kind == KIND_NUMBER && param->format.encoding != ENCODING_DERIVED;
    for (size_t i = 0; i < COUNT_OF(scales); i++)
        if (!scalable && ini_find(param->source, scales[i]))
            return INI_FAIL(error, param->source, scales[i],
                            _("Only a plain stored number takes \"%s\"."), scales[i]);
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        if (param->kind == KIND_TEXT && ini_find(param->source, limits[i]))
            return INI_FAIL(error, param->source, limits[i], _("A text takes no \"%s\"."),
                            limits[i]);
    return STATUS_OK;
}

/* What the type can hold, in the parameter's unit. */
static void set_type_limits(struct param *param)
{
    if (ini_find(param->source, "scale_now")) {
        codec_limits(&(struct format){.encoding = ENCODING_FLOAT}, &param->min, &param->max);
        return;
    }
    double low, high;
    codec_limits(&param->format, &low, &high);
    if (param->scale != 1) {
        low = codec_tidy(low * param->scale);
        high = codec_tidy(high * param->scale);
    }
    param->min = codec_sum(fmin(low, high), param->offset) + 0.0;
    param->max = codec_sum(fmax(low, high), param->offset) + 0.0;
    param->has_range = codec_is_integer(&param->format) ||
                       (param->kind == KIND_TIME && param->format.encoding != ENCODING_DERIVED);
}

/* Narrows the limits to the codes in the lists, or to the bits up to the highest flag. */
static enum status set_list_limits(struct param *param, struct error *error)
{
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < param->choice_list_count; i++) {
        const struct choice_list *list = &param->choice_lists[i];
        low = fmin(low, (double)list->items[0].code);
        high = fmax(high, (double)list->items[list->count - 1].code);
    }
    if (param->kind == KIND_FLAGS) {
        if (low < 0 || high > FLAG_BIT_MAX || ldexp(1, (int)high) > param->max ||
            (param->min < 0 && codec_is_integer(&param->format) &&
             param->format.encoding != ENCODING_S64))
            return INI_FAIL(
                error, param->source, "flags",
                _("Flags need an unsigned type, or s64, that has every bit in the list."));
        low = 0;
        high = ldexp(1, (int)high + 1) - 1;
    }
    param->min = low;
    param->max = high;
    param->has_range = true;
    return STATUS_OK;
}

static enum status get_limit(struct param *param, const char *key, double *out, struct error *error)
{
    const char *text = ini_get(param->source, key, NULL);
    int64_t time = 0;
    if (!text)
        return STATUS_OK;
    param->has_range = true;
    if (param->kind != KIND_TIME)
        return ini_get_number(param->source, key, out, error);
    if (!walltime_parse(text, &time))
        return INI_FAIL(error, param->source, key,
                        _("\"%s\" is not a date. Write it as 2026-01-15 or 2026-01-15 12:00:00."),
                        text);
    *out = (double)time;
    return STATUS_OK;
}

static enum status check_limits(const struct param *param, double type_min, double type_max,
                                struct error *error)
{
    const struct ini_section *section = param->source;
    if (param->min > param->max)
        return INI_FAIL(error, section, ini_find(section, "min") ? "min" : "max",
                        _("The range is empty: \"min\" is above \"max\"."));
    if (param->min >= type_min && param->max <= type_max)
        return STATUS_OK;
    const char *key = param->min < type_min ? "min" : "max";
    char low[NUMBER_TEXT_MAX], high[NUMBER_TEXT_MAX];
    number_format(low, type_min);
    number_format(high, type_max);
    return INI_FAIL(error, section, ini_find(section, key) ? key : "choices",
                    _("The range does not fit the type, which holds %s…%s."), low, high);
}

enum status load_limits(struct loader *loader, struct param *param)
{
    struct error *error = loader->error;
    if (refuse_misplaced_keys(param, error) ||
        ini_get_number(param->source, "scale", &param->scale, error) ||
        ini_get_number(param->source, "offset", &param->offset, error))
        return STATUS_INVALID;
    if (param->scale == 0)
        return INI_FAIL(error, param->source, "scale", _("The scale cannot be 0."));
    if (param->kind == KIND_TEXT)
        return STATUS_OK;
    set_type_limits(param);
    double type_min = param->min, type_max = param->max;
    if ((param->choice_list_count > 0 && set_list_limits(param, error)) ||
        get_limit(param, "min", &param->min, error) || get_limit(param, "max", &param->max, error))
        return STATUS_INVALID;
    return check_limits(param, type_min, type_max, error);
}
