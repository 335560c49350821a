/* Replaces parameters' names in the jobs' messages with the labels that the forms show. */
#ifndef METERCONF_MODEL_FORM_LABELS_H
#define METERCONF_MODEL_FORM_LABELS_H

#include "model/model.h"
#include "util/strbuf.h"

/* Adds the message, with labels for the names of parameters and commands in it. A name that
 * stands in brackets after its label is left out. In Russian, archives get their labels too. */
void labels_add(struct strbuf *out, const struct model *model, const char *message);
/* The same in place, unless `status` is STATUS_OK. Returns `status`; `error` may be NULL. */
enum status labels_in_error(enum status status, const struct model *model, struct error *error);

#endif
