#include <string.h>

#include "job/write/parts.h"
#include "model/param.h"

/* Far more than any chain of choices that depend on choices; it only ends a cycle. */
#define PARSE_PASSES_MAX 16

static enum status check_writable(const struct write_plan *plan, const struct job_env *env,
                                  const struct param *param, struct error *error)
{
    if (param->format.encoding == ENCODING_DERIVED)
        return FAIL(error, STATUS_INVALID,
                    _("%s is computed from other parameters. Change those instead."), param->name);
    if (param->level == LEVEL_NONE && !param->setting)
        return FAIL(error, STATUS_INVALID, _("%s is a reading, and cannot be written."),
                    param->name);
    if (param->level == LEVEL_NONE) {
        param_check_access(param, plan->before, error);
        return STATUS_INVALID;
    }
    if ((param->tags & TAG_EXPERT) && !env->expert)
        return FAIL(error, STATUS_DENIED,
                    _("%s is meant for the maker's own use. To write it, add --expert."),
                    param->name);
    if ((param->tags & TAG_TOTAL) && strcmp(plan->action, "set") != 0)
        return FAIL(error, STATUS_DENIED,
                    _("%s is billing data, which is never applied or undone. Change it with set."),
                    param->name);
    return STATUS_OK;
}

static enum status parse_change(const struct change *change, const struct values *state,
                                struct value *out, struct error *error)
{
    if (change->text)
        return typed_parse_argument(change->param, state, change->text, out, error);
    *out = change->wanted;
    if (out->kind == VALUE_NONE)
        return FAIL(error, STATUS_INVALID, _("%s is given no value."), change->param->name);
    return STATUS_OK;
}

/* Goes backwards, so that of two changes to one parameter the first stands. */
static void parse_all(struct write_plan *plan, const struct change *changes, size_t count)
{
    for (size_t i = count; i-- > 0;) {
        struct value value;
        if (parse_change(&changes[i], plan->after, &value, NULL) == STATUS_OK)
            write_find_row(plan, changes[i].param)->new_value =
                param_round(changes[i].param, plan->after, &value);
    }
}

/* A label's meaning, or a scale step, may depend on another value of the set, given before or
 * after it. So the set is parsed against its own result until that stops changing. */
static void produce_state(struct write_plan *plan, const struct change *changes, size_t count)
{
    bool changed = true;
    for (int pass = 0; changed && pass < PARSE_PASSES_MAX; pass++) {
        parse_all(plan, changes, count);
        changed = false;
        for (size_t i = 0; i < plan->row_count; i++) {
            const struct write_row *row = &plan->rows[i];
            struct value was = values_get(plan->after, row->param);
            if (row->param->level == LEVEL_NONE)
                continue;
            values_set(plan->after, row->param, &row->new_value, 0);
            struct value now = values_get(plan->after, row->param);
            changed |= !value_equal(&was, &now);
        }
    }
}

static bool already_holds(const struct write_plan *plan, const struct write_row *row)
{
    const struct param *param = row->param;
    if ((param->tags & TAG_CLOCK) || row->old_value.kind == VALUE_NONE ||
        !param_same_or_none(param, plan->after, &row->old_value, &row->new_value))
        return false;
    /* Under a new scale the same value is another stored number. */
    struct value stored_before = values_to_stored(plan->before, param, &row->new_value);
    struct value stored_after = values_to_stored(plan->after, param, &row->new_value);
    return value_equal(&stored_before, &stored_after);
}

static enum status check_value(const struct write_plan *plan, const struct write_row *row,
                               const struct value *given, struct error *error)
{
    const struct param *param = row->param;
    /* A value that was out of range all along may be named, as in a snapshot, and left alone. */
    if (row->outcome == OUTCOME_UNCHANGED && value_equal(given, &row->old_value) &&
        param_check_value(param, plan->before, given, NULL) != STATUS_OK)
        return STATUS_OK;
    if (write_restores_odd_value(plan, row))
        return STATUS_OK;
    return param_check_value(param, plan->after, given, error);
}

/* Access before or after the set is enough: write_order() puts the write on the right side of the
 * lock. */
static enum status check_access(const struct write_plan *plan, const struct write_row *row,
                                struct error *error)
{
    if (row->outcome == OUTCOME_UNCHANGED ||
        param_check_access(row->param, plan->after, NULL) == STATUS_OK)
        return STATUS_OK;
    return param_check_access(row->param, plan->before, error);
}

enum status write_check_change(const struct write_plan *plan, const struct job_env *env,
                               const struct change *change, struct error *error)
{
    const struct param *param = change->param;
    const struct write_row *row = write_find_row(plan, param);
    struct value given;
    TRY(check_writable(plan, env, param, error));
    TRY(parse_change(change, plan->after, &given, error));
    struct value rounded = param_round(param, plan->after, &given);
    if (!param_same_or_none(param, plan->after, &rounded, &row->new_value))
        return FAIL(error, STATUS_INVALID, _("%s is given twice, as %s and as %s. Keep one."),
                    param->name, param_words(param, plan->after, &row->new_value).text,
                    param_words(param, plan->after, &given).text);
    TRY(check_value(plan, row, &given, error));
    return check_access(plan, row, error);
}

static enum status check_all(const struct write_plan *plan, const struct job_env *env,
                             const struct change *changes, size_t count, struct error *error)
{
    enum status result = STATUS_OK;
    for (size_t i = 0; i < count; i++) {
        struct error problem;
        enum status status = write_check_change(plan, env, &changes[i], &problem);
        if (status != STATUS_OK && result == STATUS_OK)
            result = FAIL(error, status, "%s", problem.message);
        else if (status != STATUS_OK)
            error_append(error, "%s", problem.message);
    }
    return result;
}

enum status write_validate(struct write_plan *plan, const struct job_env *env,
                           const struct change *changes, size_t count, struct error *error)
{
    plan->after = values_clone(plan->before);
    plan->rows = mem_alloc(count, sizeof *plan->rows);
    for (size_t i = 0; i < count; i++) {
        if (write_find_row(plan, changes[i].param))
            continue;
        struct write_row *row = &plan->rows[plan->row_count++];
        row->param = changes[i].param;
        row->old_value = row->new_value = values_get(plan->before, row->param);
    }
    produce_state(plan, changes, count);
    for (size_t i = 0; i < plan->row_count; i++) {
        struct write_row *row = &plan->rows[i];
        row->outcome = already_holds(plan, row) ? OUTCOME_UNCHANGED : OUTCOME_PLANNED;
        if (row->outcome == OUTCOME_UNCHANGED)
            row->read_back = row->old_value;
    }
    return check_all(plan, env, changes, count, error);
}
