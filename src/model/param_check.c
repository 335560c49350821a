/* The rules that a new value must meet, and the meter's precision. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model/codec.h"
#include "model/param.h"
#include "model/param_lists.h"
#include "os/charset.h"
#include "util/number.h"
#include "util/text.h"

#define WRITABLE_NAMED_MAX 8
#define JOURNAL_ROOM_MAX 1e9

#define SHOWN_MAX 120
/* A step that is a multiple of a millionth can be typed exactly. Others, such as 1/3600, cannot. */
#define TYPED_STEPS_PER_UNIT 1e6

static double limit_now(const struct values *state, const struct expr *expr, double widest)
{
    struct value limit = state ? values_eval(state, expr) : value_none();
    return limit.kind == VALUE_NUMBER ? limit.number : widest;
}

void param_limits(const struct param *param, const struct values *state, double *min, double *max)
{
    *min = fmax(param->min, limit_now(state, param->min_now, param->min));
    *max = fmin(param->max, limit_now(state, param->max_now, param->max));
}

int param_level(const struct param *param, const struct values *state)
{
    struct value level = state ? values_eval(state, param->level_now) : value_none();
    if (level.kind != VALUE_NUMBER)
        return param->level;
    if (level.number < 0 || level.number >= (double)values_model(state)->level_count)
        return LEVEL_NONE;
    return level.number > param->level ? (int)level.number : param->level;
}

void param_tell_writable(struct strbuf *out, const struct values *state)
{
    const struct model *model = values_model(state);
    struct strbuf labels = {0};
    size_t writable = 0, locked = 0;
    for (const struct param *param = model->params; param < model->params + model->param_count;
         param++) {
        if (!values_is_fitted(state, param))
            continue;
        bool open =
            param->level != LEVEL_NONE || (param == model->clock && model->clock_rules.shift);
        if (open && writable++ < WRITABLE_NAMED_MAX)
            strbuf_join(&labels, "; ", phrase_text(param->label));
        locked += !open && param->setting;
    }
    if (writable <= WRITABLE_NAMED_MAX && locked > writable) {
        strbuf_join(out, "\n", "");
        if (writable)
            strbuf_printf(out, _("On this meter, meterconf can change only these: %s."),
                          strbuf_text(&labels));
        else
            strbuf_add(out, _("On this meter, meterconf can change no setting."));
    }
    strbuf_free(&labels);
}

static enum status refuse_read_only(const struct param *param, const struct values *state,
                                    struct error *error)
{
    struct strbuf text = {0};
    strbuf_printf(&text, _("%s is read-only."), param->name);
    param_tell_writable(&text, state);
    error_format(error, "%s", strbuf_text(&text));
    strbuf_free(&text);
    return STATUS_DENIED;
}

enum status param_check_access(const struct param *param, const struct values *state,
                               struct error *error)
{
    const struct level *levels = values_model(state)->levels;
    int needed = param_level(param, state);
    int present = values_level(state);
    if (param->level == LEVEL_NONE)
        return refuse_read_only(param, state, error);
    if (needed == LEVEL_NONE)
        return FAIL(error, STATUS_DENIED, _("%s is locked by the meter's other settings."),
                    param->name);
    if (present == LEVEL_NONE)
        return FAIL(error, STATUS_DENIED,
                    _("%s needs %s mode, and the meter's present mode is not known."), param->name,
                    phrase_text(levels[needed].label));
    if (present < needed)
        return FAIL(error, STATUS_DENIED,
                    _("%s needs %s mode, but the meter is in %s mode. Change the mode and try "
                      "again."),
                    param->name, phrase_text(levels[needed].label),
                    phrase_text(levels[present].label));
    return STATUS_OK;
}

/* False if the type cannot hold it. */
static bool round_stored(const struct param *param, struct value *stored)
{
    const struct format *format = &param->format;
    uint8_t bytes[VALUE_TEXT_MAX] = {0};
    if (format->encoding == ENCODING_DECIMAL || format->encoding == ENCODING_DERIVED)
        return true;
    if (codec_is_integer(format) || param->kind == KIND_TIME)
        stored->number = round(stored->number);
    if (!codec_encode(format, stored, bytes))
        return false;
    *stored = codec_decode(format, bytes);
    return true;
}

struct value param_round(const struct param *param, const struct values *state,
                         const struct value *value)
{
    if (value->kind != VALUE_NUMBER)
        return *value;
    if (param->format.encoding == ENCODING_DECIMAL && param->decimals >= 0) {
        double power = pow(10, param->decimals);
        return value_number(round(codec_tidy(value->number * power)) / power + 0.0);
    }
    struct value stored = values_to_stored(state, param, value);
    if (stored.kind != VALUE_NUMBER || !round_stored(param, &stored))
        return *value;
    return values_from_stored(state, param, &stored);
}

bool param_same(const struct param *param, const struct values *state, const struct value *left,
                const struct value *right)
{
    struct value kept_left = param_round(param, state, left);
    struct value kept_right = param_round(param, state, right);
    return value_equal(&kept_left, &kept_right);
}

enum status param_refuse(const struct param *param, const struct values *state, const char *reason,
                         const char *shown, struct error *error)
{
    char clean[SHOWN_MAX];
    text_copy(clean, sizeof clean, param->tags & TAG_SECRET ? "***" : shown);
    text_sanitize(clean);
    const char *gap = strstr(reason, "%s");
    struct strbuf cause = {0}, range = {0};
    if (gap) {
        strbuf_add_bytes(&cause, reason, (size_t)(gap - reason));
        strbuf_printf(&cause, _("\"%s\""), clean);
    }
    strbuf_add(&cause, gap ? gap + strlen("%s") : reason);
    param_format_range(&range, param, state);
    if (*phrase_text(param->range_note))
        strbuf_printf(&range, " (%s)", phrase_text(param->range_note));
    error_format(error, _("%s: %s Allowed: %s."), param->name, strbuf_text(&cause),
                 strbuf_text(&range));
    strbuf_free(&cause);
    strbuf_free(&range);
    return STATUS_INVALID;
}

/* Each of these gives NULL, or the reason for param_refuse(). */

static const char *fault_in_text(const struct param *param, const struct value *value)
{
    uint8_t bytes[VALUE_TEXT_MAX * 4];
    if (value->kind != VALUE_TEXT)
        return _("%s is not a text.");
    if (!param->format.charset)
        return NULL;
    int size = text_encode(bytes, sizeof bytes, value->text, param->format.charset);
    if (size < 0)
        return _("%s has a character that the meter cannot store.");
    return param->format.size > 0 && size > param->format.size ? _("%s is too long.") : NULL;
}

/* A float meets its limits as a float, so that a limit such as 0.001 is itself allowed. */
static bool is_within_limits(const struct param *param, const struct values *state, double number)
{
    double min, max;
    param_limits(param, state, &min, &max);
    if (number >= min && number <= max)
        return true;
    struct value value = value_number(number);
    struct value limit = value_number(number < min ? min : max);
    return param->format.encoding == ENCODING_FLOAT && min <= max &&
           param_same(param, state, &value, &limit);
}

static bool is_between_steps(const struct param *param, const struct values *state,
                             const struct value *value)
{
    struct param unshifted = *param;
    unshifted.offset = 0;
    struct value one = value_number(1);
    struct value step = values_from_stored(state, &unshifted, &one);
    if (!codec_is_integer(&param->format) || step.kind != VALUE_NUMBER)
        return false;
    double typed_steps = codec_tidy(step.number * TYPED_STEPS_PER_UNIT);
    return typed_steps == floor(typed_steps) &&
           param_round(param, state, value).number != codec_tidy(value->number);
}

static const char *fault_in_number(const struct param *param, const struct values *state,
                                   const struct value *value)
{
    if (value->kind != VALUE_NUMBER)
        return _("%s is not a number.");
    double number = value->number;
    bool within = is_within_limits(param, state, number);
    if (param->kind == KIND_CHOICE &&
        !(within && param_lists_find(param_lists_now(param, state), number)))
        return _("%s is not one of its choices.");
    if (number != floor(number) && strcmp(param_type_name(param), "float") != 0)
        return _("%s is not a whole number.");
    struct value stored = values_to_stored(state, param, value);
    if (fabs(number) > FLT_MAX)
        return _("%s is out of range: no meter can store so large a number.");
    if (!within || values_lacks_digits(state, param, value) ||
        (stored.kind == VALUE_NUMBER && !round_stored(param, &stored)))
        return _("%s is out of range.");
    if (state && stored.kind == VALUE_NONE)
        return _("%s cannot be stored while the meter's scale for it is not known.");
    return is_between_steps(param, state, value) ? _("%s falls between the meter's steps.") : NULL;
}

static enum status check_conditions(const struct param *param, const struct values *state,
                                    const struct value *value, struct error *error)
{
    if (!values_is_fitted(state, param))
        return FAIL(error, STATUS_INVALID, _("%s belongs to a part that this meter does not have."),
                    param->name);
    struct value present = values_eval_with(state, param->present, param, value);
    if (present.kind != VALUE_NONE && !value_is_true(&present))
        return FAIL(error, STATUS_INVALID,
                    _("%s: The meter has no such value with its other settings as they are."),
                    param->name);
    struct value met = values_eval_with(state, param->require, param, value);
    if (!param->require || value_is_true(&met))
        return STATUS_OK;
    const char *note = phrase_text(param->require_note);
    const char *rule = *note ? note : ini_get(param->source, "require", "");
    if (met.kind == VALUE_NONE)
        return FAIL(error, STATUS_INVALID,
                    _("%s: The values that this rule needs have not been read: %s"), param->name,
                    rule);
    return FAIL(error, STATUS_INVALID, _("%s: The value breaks a rule: %s"), param->name, rule);
}

enum status param_check_value(const struct param *param, const struct values *state,
                              const struct value *value, struct error *error)
{
    const char *reason = param->kind == KIND_TEXT ? fault_in_text(param, value)
                                                  : fault_in_number(param, state, value);
    if (!reason)
        return state ? check_conditions(param, state, value, error) : STATUS_OK;
    /* A bad code is shown as the number that was typed. */
    struct param plain = {.kind = param->kind == KIND_TIME ? KIND_TIME : KIND_NUMBER,
                          .decimals = -1};
    bool has_label = param->kind == KIND_CHOICE && value->kind == VALUE_NUMBER &&
                     param_lists_find(param_lists_now(param, state), value->number);
    struct strbuf shown = {0};
    param_format(&shown, has_label ? param : &plain, state, value);
    enum status status = param_refuse(param, state, reason, strbuf_text(&shown), error);
    strbuf_free(&shown);
    return status;
}

bool param_same_or_none(const struct param *param, const struct values *state,
                        const struct value *left, const struct value *right)
{
    if (left->kind == VALUE_NONE || right->kind == VALUE_NONE)
        return left->kind == right->kind;
    return param_same(param, state, left, right);
}

bool param_is_link(const struct param *param)
{
    return (param->tags & TAG_LINK) || param->link_role != LINK_ROLE_NONE;
}

static bool move_by_number(enum link_role role, double number, struct route *route)
{
    int *const parts[LINK_ROLE_FORMAT + 1] = {
        [LINK_ROLE_ADDRESS] = &route->address,
        [LINK_ROLE_BAUD] = &route->line.baud,
        [LINK_ROLE_DATA_BITS] = &route->line.data_bits,
        [LINK_ROLE_STOP_BITS] = &route->line.stop_bits,
    };
    if (!parts[role] || number < 0 || number > INT32_MAX)
        return false;
    *parts[role] = (int)number;
    return true;
}

static bool move_by_text(enum link_role role, const char *text, struct route *route)
{
    long long number = 0;
    if (role == LINK_ROLE_FRAMING)
        return framing_parse(text, &route->framing);
    if (role == LINK_ROLE_PARITY || role == LINK_ROLE_FORMAT)
        return parity_parse(text, &route->line.parity) || line_format_parse(text, &route->line);
    return number_parse_int(text, 0, INT32_MAX, &number) &&
           move_by_number(role, (double)number, route);
}

bool param_move_route(const struct param *param, const struct values *state,
                      const struct value *value, struct route *route)
{
    struct value meant =
        param->link_value ? values_eval_with(state, param->link_value, param, value) : *value;
    if (meant.kind != VALUE_NUMBER)
        return meant.kind == VALUE_TEXT && move_by_text(param->link_role, meant.text, route);
    const struct choice *choice =
        param->link_value ? NULL : param_lists_find(param_lists_now(param, state), meant.number);
    return (choice && move_by_text(param->link_role, choice->label.en, route)) ||
           move_by_number(param->link_role, meant.number, route);
}

bool param_runs_by_itself(const struct param *param)
{
    return param->tags & (TAG_CLOCK | TAG_TOTAL | TAG_VOLATILE);
}

bool journal_takes_entry(const struct model *model, const struct param *param)
{
    const struct journal_rules *rules = &model->journal_rules;
    return rules->room && param->level == rules->level && !param_list_has(&rules->exempt, param);
}

bool journal_room_left(const struct values *state, size_t *room)
{
    struct value left = values_eval(state, values_model(state)->journal_rules.room);
    *room = left.kind == VALUE_NUMBER ? (size_t)fmin(fmax(left.number, 0), JOURNAL_ROOM_MAX) : 0;
    return left.kind == VALUE_NUMBER;
}
