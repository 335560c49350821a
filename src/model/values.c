#include "model/values.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "model/codec.h"
#include "model/param.h"
#include "model/param_lists.h"

/* A number with a fraction keeps 15 digits. */
#define EXACT_SCALED_MAX 999999999999999.0

/* Its state is never STATE_INVALID, which is worked out when it is asked for. */
struct cell {
    struct value value;
    enum value_state state;
    int64_t read_us;
    double step;
};

struct values {
    const struct model *model;
    struct cell cells[]; /* one for each parameter, and a spare that commands' targets index */
};

static size_t size_of(const struct model *model)
{
    return sizeof(struct values) + (model->param_count + 1) * sizeof(struct cell);
}

struct values *values_new(const struct model *model)
{
    struct values *values = mem_alloc(1, size_of(model));
    values->model = model;
    return values;
}

struct values *values_clone(const struct values *values)
{
    struct values *clone = values_new(values->model);
    values_copy(clone, values);
    return clone;
}

void values_copy(struct values *to, const struct values *from)
{
    memmove(to, from, size_of(from->model));
}

void values_free(struct values *values)
{
    free(values);
}

const struct model *values_model(const struct values *values)
{
    return values->model;
}

/* One question to the values. Each computed cell is kept until it is answered, since values that
 * each name the one before twice would otherwise take exponential time. */
struct inquiry {
    const struct values *values;
    const struct param *changed; /* taken to hold `change`; may be NULL */
    struct cell change;
    struct answer {
        const struct param *param;
        struct cell cell;
    } * answers;
    size_t answer_count;
};

/* What one expression learns of the inputs that it uses. */
struct inputs {
    struct inquiry *inquiry;
    bool unread, stale;
};

static struct cell look_up(struct inquiry *inquiry, const struct param *param);
static struct cell evaluate(struct inquiry *inquiry, const struct expr *expr);

static struct value use(struct inputs *inputs, struct cell cell)
{
    inputs->unread |= cell.state == STATE_UNREAD;
    inputs->stale |= cell.state == STATE_STALE;
    return cell.value;
}

static struct value input_value(const void *context, size_t slot)
{
    struct inputs *inputs = *(struct inputs *const *)context;
    return use(inputs, look_up(inputs->inquiry, &inputs->inquiry->values->model->params[slot]));
}

static struct value input_text(const void *context, size_t slot)
{
    struct inputs *inputs = *(struct inputs *const *)context;
    const struct param *param = &inputs->inquiry->values->model->params[slot];
    struct value value = input_value(context, slot);
    if (value.kind == VALUE_NONE)
        return value;
    struct value picked = use(inputs, evaluate(inputs->inquiry, param->choices_now));
    struct strbuf text = {0};
    param_format_among(&text, param, param_lists_picked(param, &picked), &value);
    value = value_text(strbuf_text(&text));
    strbuf_free(&text);
    return value;
}

/* The result may have a value although it is STATE_UNREAD, as `unread || 1` does. */
static struct cell evaluate(struct inquiry *inquiry, const struct expr *expr)
{
    struct cell result = {.state = STATE_ABSENT};
    if (!expr)
        return result;
    struct inputs inputs = {.inquiry = inquiry};
    struct inputs *handle = &inputs; /* the environment's context is const */
    result.value = expr_eval(expr, &(struct expr_env){input_value, input_text, &handle});
    if (result.value.kind == VALUE_NUMBER)
        result.value.number = codec_tidy(result.value.number);
    if (inputs.unread)
        return (struct cell){result.value, STATE_UNREAD, 0, 0};
    if (result.value.kind != VALUE_NONE)
        result.state = inputs.stale ? STATE_STALE : STATE_GOOD;
    return result;
}

static bool is_known_false(struct inquiry *inquiry, const struct expr *condition)
{
    struct cell result = evaluate(inquiry, condition);
    return (result.state == STATE_GOOD || result.state == STATE_STALE) &&
           !value_is_true(&result.value);
}

static struct cell look_up(struct inquiry *inquiry, const struct param *param)
{
    if (param == inquiry->changed)
        return inquiry->change;
    if (param->fitted && is_known_false(inquiry, param->fitted))
        return (struct cell){.state = STATE_ABSENT};
    if (!param->value && !param->present)
        return inquiry->values->cells[param->index];
    for (size_t i = 0; i < inquiry->answer_count; i++)
        if (inquiry->answers[i].param == param)
            return inquiry->answers[i].cell;

    struct cell cell =
        param->value ? evaluate(inquiry, param->value) : inquiry->values->cells[param->index];
    if (cell.state == STATE_UNREAD)
        cell.value = value_none();
    /* It is kept before `present` is asked, which may name the parameter itself. */
    size_t place = inquiry->answer_count++;
    inquiry->answers = mem_grow(inquiry->answers, place, sizeof *inquiry->answers);
    inquiry->answers[place] = (struct answer){param, cell};
    if (is_known_false(inquiry, param->present))
        inquiry->answers[place].cell = (struct cell){value_none(), STATE_ABSENT, cell.read_us, 0};
    return inquiry->answers[place].cell;
}

static struct cell get_cell(const struct values *values, const struct param *param)
{
    struct inquiry inquiry = {.values = values};
    struct cell cell = look_up(&inquiry, param);
    free(inquiry.answers);
    return cell;
}

struct value values_get(const struct values *values, const struct param *param)
{
    return get_cell(values, param).value;
}

enum value_state values_state(const struct values *values, const struct param *param)
{
    struct inquiry inquiry = {.values = values};
    struct cell cell = look_up(&inquiry, param);
    if (cell.state == STATE_GOOD &&
        (is_known_false(&inquiry, param->valid) || values_lacks_digits(values, param, &cell.value)))
        cell.state = STATE_INVALID;
    free(inquiry.answers);
    return cell.state;
}

bool values_is_fitted(const struct values *values, const struct param *param)
{
    return !values_rule_out(values, param->fitted);
}

int64_t values_read_at(const struct values *values, const struct param *param)
{
    return get_cell(values, param).read_us;
}

static struct cell cell_holding(const struct value *value, int64_t time_us)
{
    return (struct cell){*value, value->kind == VALUE_NONE ? STATE_ABSENT : STATE_GOOD, time_us, 0};
}

void values_set(struct values *values, const struct param *param, const struct value *value,
                int64_t time_us)
{
    values->cells[param->index] = cell_holding(value, time_us);
}

void values_mark_stale(struct values *values, const struct param *param)
{
    struct cell *cell = &values->cells[param->index];
    if (cell->state == STATE_GOOD)
        cell->state = STATE_STALE;
}

/* NaN while it is unknown, which makes whatever it scales VALUE_NONE. */
static double scale_of(const struct values *values, const struct param *param)
{
    if (!param->scale_now)
        return param->scale;
    struct value scale = values ? values_eval(values, param->scale_now) : value_none();
    return scale.kind == VALUE_NUMBER && scale.number != 0 ? scale.number : NAN;
}

void values_set_step(struct values *values, const struct param *param, double stored_step)
{
    values->cells[param->index].step =
        stored_step ? fabs(stored_step * scale_of(values, param)) : 0;
}

double values_step(const struct values *values, const struct param *param)
{
    return values->cells[param->index].step;
}

struct value values_from_stored(const struct values *values, const struct param *param,
                                const struct value *stored)
{
    double scale = scale_of(values, param);
    if (stored->kind != VALUE_NUMBER)
        return *stored;
    double scaled = scale == 1 ? stored->number : codec_tidy(stored->number * scale);
    return value_number(codec_sum(scaled, param->offset));
}

struct value values_to_stored(const struct values *values, const struct param *param,
                              const struct value *value)
{
    double scale = scale_of(values, param);
    if (value->kind != VALUE_NUMBER || (scale == 1 && param->offset == 0))
        return *value;
    double stored = codec_tidy(codec_sum(value->number, -param->offset) / scale);
    return value_number(codec_is_integer(&param->format) ? round(stored) + 0.0 : stored);
}

bool values_lacks_digits(const struct values *values, const struct param *param,
                         const struct value *value)
{
    if (param->kind != KIND_NUMBER || param->format.size != 8 || !codec_is_integer(&param->format))
        return false;
    struct value stored = values_to_stored(values, param, value);
    double most = scale_of(values, param) == 1 ? EXACT_WHOLE_MAX : EXACT_SCALED_MAX;
    return stored.kind == VALUE_NUMBER && fabs(stored.number) > most;
}

struct value values_eval_with(const struct values *values, const struct expr *expr,
                              const struct param *param, const struct value *value)
{
    struct inquiry inquiry = {.values = values, .changed = param, .change = cell_holding(value, 0)};
    struct cell result = evaluate(&inquiry, expr);
    free(inquiry.answers);
    return result.value;
}

struct value values_eval(const struct values *values, const struct expr *expr)
{
    struct value none = value_none();
    return values_eval_with(values, expr, NULL, &none);
}

int values_level(const struct values *values)
{
    const struct model *model = values->model;
    if (!model->level_now)
        return (int)model->level_count - 1;
    struct value level = values_eval(values, model->level_now);
    if (level.kind != VALUE_NUMBER || level.number < 0 ||
        level.number >= (double)model->level_count)
        return LEVEL_NONE;
    return (int)level.number;
}

bool values_rule_out(const struct values *values, const struct expr *condition)
{
    struct value value = values_eval(values, condition);
    return value.kind != VALUE_NONE && !value_is_true(&value);
}

struct param_lists param_lists_picked(const struct param *param, const struct value *picked)
{
    if (picked->kind == VALUE_NUMBER && picked->number >= 0 &&
        picked->number < (double)param->choice_list_count)
        return (struct param_lists){&param->choice_lists[(size_t)picked->number], 1};
    return (struct param_lists){param->choice_lists, param->choice_list_count};
}

struct param_lists param_lists_now(const struct param *param, const struct values *state)
{
    struct value picked = state ? values_eval(state, param->choices_now) : value_none();
    return param_lists_picked(param, &picked);
}

static int compare_code(const void *key, const void *item)
{
    double wanted = *(const double *)key;
    double code = (double)((const struct choice *)item)->code;
    return (wanted > code) - (wanted < code);
}

const struct choice *param_lists_find(struct param_lists lists, double code)
{
    const struct choice *found = NULL;
    for (size_t i = 0; i < lists.count && !found; i++)
        found =
            bsearch(&code, lists.items[i].items, lists.items[i].count, sizeof *found, compare_code);
    return found;
}

const struct choice_list *param_choices(const struct param *param, const struct values *state)
{
    static const struct choice_list empty;
    struct param_lists lists = param_lists_now(param, state);
    return lists.count > 0 ? lists.items : &empty;
}
