/* Expressions over named values, as in `t1.use == 1 ? 0 : -50`. */
#ifndef METERCONF_CONF_EXPR_H
#define METERCONF_CONF_EXPR_H

#include <stdbool.h>
#include <stddef.h>

#include "conf/value.h"
#include "util/mem.h"
#include "util/status.h"

/* Operators, as in C:  ?:  ||  &&  == !=  < <= > >=  + -  * / %  unary - !
 * Texts are 'quoted', and + joins a text with anything.
 * Functions: min, max, abs, round, floor, sqrt, pow, sin, bit(x, n), bits(x, first, last),
 * pick(i, a, b, ...) counting from 0, known(x), contains(text, part), fixed(x, decimals),
 * enthalpy(°C, MPa) and density(°C, MPa) of water,
 * text(name) for a value as it is displayed, and lang('русский', 'English').
 *
 * An operand that is VALUE_NONE makes the result VALUE_NONE, unless the other side of || or &&
 * decides it. So does a division by zero. */

#define EXPR_DEPTH_MAX 64

struct expr;

/* What a name stands for: a constant or, when that is VALUE_NONE, a slot of the caller's. */
struct expr_binding {
    struct value constant;
    size_t slot;
};

struct expr_names {
    /* `name` is in lower case, and *out starts zeroed. False if the name is unknown. */
    bool (*bind)(void *context, const char *name, struct expr_binding *out);
    void *context;
};

struct expr_env {
    struct value (*get)(const void *context, size_t slot);
    struct value (*text)(const void *context, size_t slot); /* may be NULL */
    const void *context;
};

/* The expression lives in the arena. `names` may be NULL. The error has no file or line. */
enum status expr_parse(struct arena *arena, const char *source, const struct expr_names *names,
                       const struct expr **out, struct error *error);
/* `env` may be NULL when no slot was bound. */
struct value expr_eval(const struct expr *expr, const struct expr_env *env);
/* The slots that it uses, each once. Accepts NULL. */
size_t expr_slots(const struct expr *expr, const size_t **slots);

#endif
