/* The keys of a page that declare its table, for form.c. */
#ifndef METERCONF_MODEL_FORM_TABLE_H
#define METERCONF_MODEL_FORM_TABLE_H

#include "model/form/form.h"

#define FORM_TABLE_KEYS                                                                            \
    "table", "table.last", "table.current", "table.self", "time.*", "label_now.*", "plot.seconds", \
        "plot.level"

/* *out is NULL if the page has no table. */
enum status form_load_table(const struct model *model, struct arena *arena,
                            const struct ini_section *section, struct form_table **out,
                            struct error *error);

#endif
