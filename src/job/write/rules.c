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

bool write_is_link(const struct param *param)
{
    return (param->tags & TAG_LINK) || param->link_role != LINK_ROLE_NONE;
}

bool write_runs_by_itself(const struct param *param)
{
    return param->tags & (TAG_CLOCK | TAG_TOTAL | TAG_VOLATILE);
}

bool write_depends_on(const struct model *model, const struct param *param,
                      const struct param *other)
{
    return param != other && (param_list_has(&param->checked_with, other) ||
                              param_list_has(&param->shown_with, other) ||
                              param_list_has(&model->level_needs, other));
}

bool write_same(const struct param *param, const struct values *state, const struct value *left,
                const struct value *right)
{
    if (left->kind == VALUE_NONE || right->kind == VALUE_NONE)
        return left->kind == right->kind;
    return param_same(param, state, left, right);
}

bool write_took_effect(const struct param *param, const struct values *state,
                       const struct value *wanted, const struct value *actual, double elapsed_s)
{
    if (actual->kind == VALUE_NONE)
        return false;
    if (!(param->tags & TAG_CLOCK) || param->kind != KIND_TIME || wanted->kind != VALUE_NUMBER)
        return write_same(param, state, wanted, actual);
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

enum status write_read(struct session *session, const struct param_list *params,
                       struct error *error)
{
    struct error cause;
    enum status status = params->count ? session_read(session, params, &cause) : STATUS_OK;
    if (status == STATUS_OK || status == STATUS_REFUSED)
        return STATUS_OK;
    return FAIL(error, status, "%s", cause.message);
}

bool write_was_read(const struct session *session, const struct param *param)
{
    enum value_state state = values_state(session->values, param);
    return state != STATE_STALE && state != STATE_UNREAD;
}

struct write_row *write_find_row(const struct write_plan *plan, const struct param *param)
{
    for (size_t i = 0; i < plan->row_count; i++)
        if (plan->rows[i].param == param)
            return &plan->rows[i];
    return NULL;
}

struct value_words write_words(const struct param *param, const struct values *state,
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
