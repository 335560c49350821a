/* Evaluates roles. */
#include <math.h>
#include <string.h>

#include "model/param.h"
#include "model/roles/parts.h"
#include "util/text.h"

const char *const role_formulas[] = {"",     "water",    "supply", "return", "two_streams",
                                     "open", "dead_end", "other",  NULL};
const char *const role_circuits[] = {"", "closed", "open", NULL};

/* What a field that is a running total stands for, and whether other fields count. */
enum reading {
    AS_HELD,
    AS_GROWTH,
    AS_COUNTER,
};

struct scope {
    const struct role_view *view;
    const struct role_record *record;
    enum reading reading;
};

static struct value slot_value(const void *context, size_t slot)
{
    const struct scope *scope = context;
    const struct role_record *record = scope->record;
    if (slot < SLOT_LET)
        return slot == SLOT_HOURS && scope->reading == AS_GROWTH ? value_number(record->hours)
                                                                 : value_none();
    if (slot < SLOT_PARAM)
        return scope->view->lets[slot - SLOT_LET];
    const struct param *param = &values_model(record->fields)->params[slot - SLOT_PARAM];
    bool is_total = param->tags & TAG_TOTAL;
    if (scope->reading == AS_GROWTH && is_total)
        return value_number(record->growths[param->index]);
    if ((scope->reading == AS_COUNTER && !is_total) ||
        (param->valid && values_state(record->fields, param) == STATE_INVALID))
        return value_none();
    return values_get(record->fields, param);
}

static struct value slot_text(const void *context, size_t slot)
{
    const struct values *fields = ((const struct scope *)context)->record->fields;
    struct value value = slot_value(context, slot);
    if (slot < SLOT_PARAM || value.kind == VALUE_NONE)
        return value;
    struct strbuf text = {0};
    param_format(&text, &values_model(fields)->params[slot - SLOT_PARAM], fields, &value);
    value = value_text(strbuf_text(&text));
    strbuf_free(&text);
    return value;
}

static struct value evaluate(const struct scope *scope, const struct expr *expr)
{
    return expr_eval(expr, &(struct expr_env){slot_value, slot_text, scope});
}

static struct value over(const struct role_view *view, const struct values *values,
                         const struct expr *expr)
{
    return evaluate(&(struct scope){view, &(struct role_record){.fields = values}, AS_HELD}, expr);
}

static double number_or(struct value value, double fallback)
{
    return value.kind == VALUE_NUMBER ? value.number : fallback;
}

static double figure(const struct scope *scope, const struct expr *expr)
{
    return expr ? number_or(evaluate(scope, expr), NAN) : NAN;
}

void role_view_start(struct role_view *view, const struct role_system *system,
                     const struct values *values)
{
    *view = (struct role_view){.system = system, .values = values};
    for (size_t i = 0; i < system->let_count; i++)
        view->lets[i] = over(view, values, system->lets[i]);
}

struct value role_fact(const struct role_view *view, enum role_fact fact)
{
    return over(view, view->values, view->system->facts[fact]);
}

static void copy_text(char *out, size_t size, struct value value)
{
    text_copy(out, size, value.kind == VALUE_TEXT ? value.text : "");
}

int role_word(struct value value, const char *const *words)
{
    for (int i = 1; value.kind == VALUE_TEXT && words[i]; i++)
        if (strcmp(value.text, words[i]) == 0)
            return i;
    return 0;
}

struct heat_system role_describe(const struct role_view *view)
{
    struct heat_system system = heat_system_blank(view->system->number);
    copy_text(system.label, sizeof system.label, role_fact(view, FACT_LABEL));
    copy_text(system.formula_text, sizeof system.formula_text, role_fact(view, FACT_FORMULA_TEXT));
    system.formula = (enum heat_formula)role_word(role_fact(view, FACT_FORMULA), role_formulas);
    system.circuit = (enum circuit)role_word(role_fact(view, FACT_CIRCUIT), role_circuits);
    system.least_difference =
        number_or(role_fact(view, FACT_LEAST_DIFFERENCE), system.least_difference);
    system.imbalance_limit =
        number_or(role_fact(view, FACT_IMBALANCE_LIMIT), system.imbalance_limit);
    system.cold_c = number_or(role_fact(view, FACT_COLD), NAN);
    for (int pipe = 0; pipe < 2; pipe++) {
        system.flow_min[pipe] =
            number_or(role_fact(view, pipe ? FACT_FLOW2_MIN : FACT_FLOW1_MIN), NAN);
        system.flow_max[pipe] =
            number_or(role_fact(view, pipe ? FACT_FLOW2_MAX : FACT_FLOW1_MAX), NAN);
    }
    for (int i = 0; i < HEAT_OWN_CODES; i++)
        text_copy(system.own_codes[i], sizeof *system.own_codes,
                  phrase_text(view->system->own_codes[i]));
    return system;
}

double role_live(const struct role_view *view, enum quantity quantity)
{
    return number_or(over(view, view->values, view->system->live.value[quantity]), NAN);
}

int64_t role_live_time(const struct role_view *view)
{
    double time = number_or(over(view, view->values, view->system->live.time), 0);
    return time > 0 && time <= UINT32_MAX ? (int64_t)time : 0;
}

void role_read_row(const struct role_view *view, const struct role_table *table,
                   const struct role_record *record, struct heat_row *row)
{
    struct scope scope = {view, record, AS_GROWTH};
    for (int code = 0; code < ROLE_FLAG_COUNT; code++)
        row->codes |= (unsigned)(fabs(figure(&scope, table->flag[code])) > 0) << code;
    if (row->state != ROW_RECORDED)
        return;
    for (int i = 0; i < QUANTITY_COUNT; i++)
        row->value[i] = figure(&scope, table->value[i]);
    for (int i = 0; i < HEAT_OWN_CODES; i++)
        row->own_h[i] = figure(&scope, table->own_h[i]);
    if (table->remark)
        copy_text(row->remark, sizeof row->remark, evaluate(&scope, table->remark));
}

double role_read_heat(const struct role_view *view, const struct role_table *table,
                      const struct role_record *record)
{
    return figure(&(struct scope){view, record, AS_GROWTH}, table->value[HEAT_GJ]);
}

void role_read_counters(const struct role_view *view, const struct role_table *table,
                        const struct values *fields, double counter[COUNTER_COUNT])
{
    struct scope scope = {view, &(struct role_record){.fields = fields},
                          table == &view->system->counters ? AS_HELD : AS_COUNTER};
    for (int i = 0; i < COUNTER_COUNT; i++)
        counter[i] = figure(&scope, table->value[i]);
}

void role_read_steps(const struct role_view *view, const struct role_table *table,
                     const struct values *fields, double resolution[QUANTITY_COUNT])
{
    for (int i = 0; i < QUANTITY_COUNT; i++)
        resolution[i] = fmax(resolution[i], number_or(over(view, fields, table->step[i]), 0));
}

static bool uses(const struct expr *expr, const struct param *field)
{
    const size_t *slots = NULL;
    for (size_t i = expr_slots(expr, &slots); i-- > 0;)
        if (slots[i] == SLOT_PARAM + field->index)
            return true;
    return false;
}

unsigned roles_of_field(const struct roles *roles, const struct archive *archive,
                        const struct param *field)
{
    unsigned quantities = 0;
    for (size_t i = 0; i < roles->count; i++) {
        const struct role_system *system = &roles->systems[i];
        const struct role_table *table =
            system->hours.archive == archive ? &system->hours : &system->days;
        for (int k = 0; k < QUANTITY_COUNT && table->archive == archive; k++)
            quantities |= (unsigned)uses(table->value[k], field) << k;
    }
    return quantities;
}
