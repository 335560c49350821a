/* The models that we know: the shipped descriptors, and the user's own, which win by name. */
#ifndef METERCONF_MODEL_LOAD_CATALOG_H
#define METERCONF_MODEL_LOAD_CATALOG_H

#include "model/load/load.h"

struct catalog;

/* Reads only each descriptor's [model] section. A broken file does not hide the others. */
struct catalog *catalog_load(void);
void catalog_free(struct catalog *catalog);

/* Sorted by name. */
size_t catalog_count(const struct catalog *catalog);
const struct model_info *catalog_at(const struct catalog *catalog, size_t index);
/* The error lists the models, or says what is wrong with this one's file. */
enum status catalog_find(const struct catalog *catalog, const char *name,
                         const struct model_info **out, struct error *error);
/* The errors of the files that were passed over, a line each; "" if none. */
const char *catalog_problems(const struct catalog *catalog);

#endif
