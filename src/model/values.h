/* What is known of one meter's parameters, or what they will be after a write. */
#ifndef METERCONF_MODEL_VALUES_H
#define METERCONF_MODEL_VALUES_H

#include <stdint.h>

#include "model/model.h"

struct values;

enum value_state {
    STATE_UNREAD,
    STATE_GOOD,
    STATE_INVALID, /* it has a value, which the meter says is not to be trusted */
    STATE_ABSENT,  /* the meter has no such value, or refuses to give it */
    STATE_STALE,   /* the last read failed; the value is from the one before */
};

/* Borrows the model. */
struct values *values_new(const struct model *model);
struct values *values_clone(const struct values *values);
/* Both must be of one model. */
void values_copy(struct values *to, const struct values *from);
void values_free(struct values *values);
const struct model *values_model(const struct values *values);

/* In the parameter's unit. Computes a derived value. VALUE_NONE when unread or absent. */
struct value values_get(const struct values *values, const struct param *param);
enum value_state values_state(const struct values *values, const struct param *param);
/* False once the unit is known to lack the part that it belongs to. */
bool values_is_fitted(const struct values *values, const struct param *param);
/* When it was read, by the link's clock; 0 if never, or if it is derived. */
int64_t values_read_at(const struct values *values, const struct param *param);

/* VALUE_NONE makes it absent. */
void values_set(struct values *values, const struct param *param, const struct value *value,
                int64_t time_us);
/* After values_set(): the meter gave the number as text, whose last digit was worth so much of the
 * stored number. values_step() gives that in the parameter's unit, and otherwise 0. */
void values_set_step(struct values *values, const struct param *param, double stored_step);
double values_step(const struct values *values, const struct param *param);
void values_mark_stale(struct values *values, const struct param *param);

/* Between the number that a meter stores and the value in the parameter's unit. */
struct value values_from_stored(const struct values *values, const struct param *param,
                                const struct value *stored);
struct value values_to_stored(const struct values *values, const struct param *param,
                              const struct value *value);

/* True for a 64-bit whole number with more digits than a value holds. It is STATE_INVALID. */
bool values_lacks_digits(const struct values *values, const struct param *param,
                         const struct value *value);

/* Evaluates an expression that was bound with model_names(). NULL gives VALUE_NONE. */
struct value values_eval(const struct values *values, const struct expr *expr);
/* The same, as if `param` held `value`. */
struct value values_eval_with(const struct values *values, const struct expr *expr,
                              const struct param *param, const struct value *value);
/* Whether it is known to be false. One that is absent or unread rules nothing out. */
bool values_rule_out(const struct values *values, const struct expr *condition);
/* The meter's access level, or LEVEL_NONE while it is unknown. */
int values_level(const struct values *values);

#endif
