/* Evaluates the trees of conf/expr.h. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>

#include "conf/expr_node.h"
#include "heat/water.h"
#include "util/i18n.h"
#include "util/local.h"
#include "util/number.h"
#include "util/text.h"
#include "util/walltime.h"

#define TIME_MAX_S 253402300799.0 /* the end of the year 9999 */

static struct value eval(const struct expr_node *node, const struct expr_env *env);

static struct value as_text(struct value value)
{
    if (value.kind == VALUE_NUMBER) {
        number_format(value.text, value.number);
        value.kind = VALUE_TEXT;
    }
    return value;
}

/* `decisive` is the truth of an operand that settles the result alone: true for ||. */
static struct value eval_logic(const struct expr_node *node, const struct expr_env *env,
                               bool decisive)
{
    bool unknown = false;
    for (size_t i = 0; i < node->count; i++) {
        struct value value = eval(node->operands[i], env);
        if (value.kind == VALUE_NONE)
            unknown = true;
        else if (value_is_true(&value) == decisive)
            return value_number(decisive);
    }
    return unknown ? value_none() : value_number(!decisive);
}

static struct value eval_selection(const struct expr_node *node, const struct expr_env *env)
{
    struct value first = eval(node->operands[0], env);
    if (node->operation == OP_CHOOSE && first.kind != VALUE_NONE)
        return eval(node->operands[value_is_true(&first) ? 1 : 2], env);
    if (first.kind != VALUE_NUMBER || first.number < 0 || first.number >= (double)node->count - 1)
        return value_none();
    return eval(node->operands[(size_t)first.number + 1], env);
}

static struct value eval_display(const struct expr_node *operand, const struct expr_env *env)
{
    if (operand->operation == OP_SLOT && env && env->text)
        return env->text(env->context, operand->slot);
    return as_text(eval(operand, env));
}

static struct value add(struct value left, struct value right)
{
    if (left.kind == VALUE_NUMBER && right.kind == VALUE_NUMBER)
        return value_number(left.number + right.number);
    char joined[2 * VALUE_TEXT_MAX];
    left = as_text(left);
    right = as_text(right);
    snprintf(joined, sizeof joined, "%s%s", left.text, right.text);
    return value_text(joined);
}

static struct value eval_mixed(const struct expr_node *node, const struct expr_env *env)
{
    struct value left = eval(node->operands[0], env);
    struct value right = node->count > 1 ? eval(node->operands[1], env) : left;
    if (left.kind == VALUE_NONE || right.kind == VALUE_NONE)
        return value_none();
    switch (node->operation) {
    case OP_ADD:
        return add(left, right);
    case OP_NOT:
        return value_number(!value_is_true(&left));
    case OP_CONTAINS:
        left = as_text(left);
        right = as_text(right);
        return value_number(text_contains(left.text, right.text));
    default:
        return value_number(value_equal(&left, &right) == (node->operation == OP_EQUAL));
    }
}

static double bit_field(double number, double first, double last)
{
    if (fabs(number) > 0x1p62 || first < 0 || last < first || last > 62)
        return NAN;
    uint64_t mask = (UINT64_C(2) << (int)(last - first)) - 1;
    return (double)((uint64_t)(int64_t)number >> (int)first & mask);
}

static double next_month(double time)
{
    if (time < 0 || time > TIME_MAX_S)
        return NAN;
    struct civil_time now = walltime_to_civil((int64_t)time);
    struct civil_time next = {
        .year = now.year + now.month / 12, .month = now.month % 12 + 1, .day = 1};
    int64_t start = 0;
    return walltime_from_civil(&next, &start) ? (double)start : NAN;
}

static double compute(enum operation operation, double a, double b, double c)
{
    switch (operation) {
    case OP_LESS:
        return a < b;
    case OP_LESS_EQUAL:
        return a <= b;
    case OP_GREATER:
        return a > b;
    case OP_GREATER_EQUAL:
        return a >= b;
    case OP_SUBTRACT:
        return a - b;
    case OP_MULTIPLY:
        return a * b;
    case OP_DIVIDE:
        return b == 0 ? NAN : a / b;
    case OP_REMAINDER:
        return fmod(a, b);
    case OP_NEGATE:
        return 0 - a;
    case OP_ABS:
        return fabs(a);
    case OP_ROUND:
        return round(a);
    case OP_FLOOR:
        return floor(a);
    case OP_SQRT:
        return sqrt(a);
    case OP_POW:
        return pow(a, b);
    case OP_NEXT_MONTH:
        return next_month(a);
    case OP_SIN:
        return sin(a);
    case OP_ENTHALPY:
        return water_enthalpy(a, b);
    case OP_DENSITY:
        return water_density(a, b);
    case OP_BIT:
        return bit_field(a, b, b);
    case OP_BITS:
        return bit_field(a, b, c);
    default: /* min and max, which the caller has folded into `a` */
        return a;
    }
}

static struct value eval_numeric(const struct expr_node *node, const struct expr_env *env)
{
    double numbers[3] = {0};
    for (size_t i = 0; i < node->count; i++) {
        struct value value = eval(node->operands[i], env);
        if (value.kind != VALUE_NUMBER)
            return value_none();
        if (i && node->operation == OP_MIN)
            numbers[0] = fmin(numbers[0], value.number);
        else if (i && node->operation == OP_MAX)
            numbers[0] = fmax(numbers[0], value.number);
        else if (i < COUNT_OF(numbers))
            numbers[i] = value.number;
    }
    if (node->operation != OP_FIXED)
        return value_number(compute(node->operation, numbers[0], numbers[1], numbers[2]));
    return value_text(local_fixed(numbers[0], (int)fmin(fmax(numbers[1], 0), 15)).text);
}

static struct value eval(const struct expr_node *node, const struct expr_env *env)
{
    switch (node->operation) {
    case OP_NUMBER:
        return value_number(node->number);
    case OP_TEXT:
        return value_text(node->text);
    case OP_SLOT:
        return env ? env->get(env->context, node->slot) : value_none();
    case OP_OR:
    case OP_AND:
        return eval_logic(node, env, node->operation == OP_OR);
    case OP_CHOOSE:
    case OP_PICK:
        return eval_selection(node, env);
    case OP_KNOWN:
        return value_number(eval(node->operands[0], env).kind != VALUE_NONE);
    case OP_DISPLAY:
        return eval_display(node->operands[0], env);
    case OP_LANG:
        return eval(node->operands[i18n_language() == LANGUAGE_RU ? 0 : 1], env);
    default:
        return node->operation <= OP_CONTAINS ? eval_mixed(node, env) : eval_numeric(node, env);
    }
}

struct value expr_eval(const struct expr *expr, const struct expr_env *env)
{
    return expr ? eval(expr->root, env) : value_none();
}
