#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <float.h>
#include <math.h>

#include "job/write/parts.h"
#include "model/param.h"
#include "util/text.h"

/* A clock counts whole seconds, and its tick may fall just after the write. */
#define CLOCK_TICK_S 1.0

bool write_depends_on(const struct model *model, const struct param *param,
                      const struct param *other)
{
    return param != other && (param_list_has(&param->checked_with, other) ||
                              param_list_has(&param->shown_with, other) ||
                              param_list_has(&model->level_needs, other));
}

bool write_took_effect(const struct param *param, const struct values *state,
                       const struct value *wanted, const struct value *actual, double elapsed_s)
{
    if (actual->kind == VALUE_NONE)
        return false;
    if (!(param->tags & TAG_CLOCK) || param->kind != KIND_TIME || wanted->kind != VALUE_NUMBER)
        return param_same_or_none(param, state, wanted, actual);
    double ahead_s = actual->number - wanted->number;
    return ahead_s >= 0 && ahead_s <= elapsed_s + CLOCK_TICK_S;
}

bool write_was_rounded(const struct param *param, const struct values *state,
                       const struct value *old, const struct value *wanted)
{
    struct value actual = values_get(state, param);
    double step = values_step(state, param);
    if (!(step > 0) || actual.kind != VALUE_NUMBER || wanted->kind != VALUE_NUMBER)
        return false;
    /* The meter keeps a float, and may show more digits than that has. */
    double slack = step / 2 + fabs(actual.number) * FLT_EPSILON / 2;
    return fabs(actual.number - wanted->number) <= slack &&
           (old->kind != VALUE_NUMBER || fabs(actual.number - old->number) > step / 2);
}

bool write_restores_odd_value(const struct write_plan *plan, const struct write_row *row)
{
    const struct param *param = row->param;
    return strcmp(plan->action, "undo") == 0 && param->link_role == LINK_ROLE_NONE &&
           row->new_value.kind == row->old_value.kind && values_is_fitted(plan->after, param) &&
           !values_rule_out(plan->after, param->present) &&
           param_check_value(param, plan->after, &row->new_value, NULL) != STATUS_OK;
}

struct write_row *write_find_row(const struct write_plan *plan, const struct param *param)
{
    for (size_t i = 0; i < plan->row_count; i++)
        if (plan->rows[i].param == param)
            return &plan->rows[i];
    return NULL;
}

void write_add_note(struct write_row *row, const char *format, ...)
{
    char sentence[2 * sizeof row->note];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    char *note = mem_printf("%s%s%s", row->note, *row->note ? " " : "", sentence);
    text_copy(row->note, sizeof row->note, note);
    free(note);
}

void write_add_side_effect(struct write_plan *plan, const struct side_effect *effect)
{
    plan->side_effects =
        mem_grow(plan->side_effects, plan->side_effect_count, sizeof *plan->side_effects);
    plan->side_effects[plan->side_effect_count++] = *effect;
}

bool write_needs_commit(const struct model *model, const struct param *param)
{
    return model->commit && param != model->clock && !(param->tags & TAG_CLOCK);
}
