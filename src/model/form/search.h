/* Finds a form's parameters by the words that an engineer types. */
#ifndef METERCONF_MODEL_FORM_SEARCH_H
#define METERCONF_MODEL_FORM_SEARCH_H

#include "model/form/form.h"

struct form_search;

/* Covers what the pages show of a meter in that state. Borrows the form. */
enum status form_search_open(struct form_search **out, const struct form *form,
                             const struct values *state, struct error *error);
void form_search_free(struct form_search *search);
/* Adds the parameters in which the stem of each word is found, the likeliest first. */
void form_search_find(const struct form_search *search, const char *query, struct param_list *out);

#endif
