/* The sorted index of parameter names, through which descriptors and forms refer to them. */
#ifndef METERCONF_MODEL_NAMES_H
#define METERCONF_MODEL_NAMES_H

#include "conf/firmware.h"
#include "model/model.h"
#include "util/strbuf.h"

struct name_entry {
    const char *name;
    const struct param *param; /* NULL if only another firmware has it */
};

/* Fills model->by_name and model->names, once model->params is complete. */
void names_index(struct model *model, const struct variant *variants);
/* What a name or a pattern with `*` matches, in the descriptor's order, in a new list that the
 * caller frees. False if it matches nothing in any firmware. */
bool names_match(const struct model *model, const char *pattern, struct param_list *out);
/* model_resolve(), for a NAME that must stand for just one parameter. */
enum status names_resolve_one(const struct model *model, const char *name, const struct param **out,
                              struct error *error);
/* Lists the nearest refs or names in an empty buffer, which stays empty if none is near. */
void names_suggest(struct strbuf *out, const struct model *model, const char *typed);
/* Says that a key names no parameter, and suggests the nearest names. */
enum status names_fail_at(const struct model *model, const char *name,
                          const struct ini_section *section, const char *key, struct error *error);
/* The one parameter that a key names; NULL if the key is absent or this firmware lacks it. */
enum status names_get_param(const struct model *model, const struct ini_section *section,
                            const char *key, const struct param **out, struct error *error);
/* Parses a key's expression into the arena. Leaves *out alone when the key is absent. */
enum status names_get_expr(const struct model *model, struct arena *arena,
                           const struct ini_section *section, const char *key,
                           const struct expr **out, struct error *error);

#endif
