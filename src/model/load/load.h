/* Loads a model from its descriptor. */
#ifndef METERCONF_MODEL_LOAD_LOAD_H
#define METERCONF_MODEL_LOAD_LOAD_H

#include "model/model.h"

/* Keeps the sections that hold for `firmware`. With NULL or "" it keeps every firmware's
 * parameters, and of two with one name the later firmware's. */
enum status model_load(struct model **out, const char *path, const char *firmware,
                       struct error *error);
/* STATUS_INVALID, with their lines, if any keys have no effect where they stand. */
enum status model_check_idle_keys(const struct model *model, struct error *error);
/* Accepts NULL. */
void model_free(struct model *model);

#endif
