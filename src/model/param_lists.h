/* What the files behind param.h and values.h share: lists of choices, and refusals. */
#ifndef METERCONF_MODEL_PARAM_LISTS_H
#define METERCONF_MODEL_PARAM_LISTS_H

#include "model/values.h"
#include "util/strbuf.h"

/* One list when it is known which holds; otherwise all of them. */
struct param_lists {
    const struct choice_list *items;
    size_t count;
};

/* `picked` is the result of param->choices_now. */
struct param_lists param_lists_picked(const struct param *param, const struct value *picked);
/* `state` may be NULL. */
struct param_lists param_lists_now(const struct param *param, const struct values *state);
/* NULL if no list has that code. */
const struct choice *param_lists_find(struct param_lists lists, double code);
/* param_format(), with the lists already picked. */
void param_format_among(struct strbuf *out, const struct param *param, struct param_lists lists,
                        const struct value *value);
/* Fails with the parameter's name, the reason and what is allowed. `reason` is translated, and has
 * one %s for the value as `shown`, which a secret's message leaves out. */
enum status param_refuse(const struct param *param, const struct values *state, const char *reason,
                         const char *shown, struct error *error);

/* A number that is typed for a choice. One with an exponent is not: 8E1 is a label. */
bool param_parse_code(const char *text, double *out);

#endif
