/* How the loader binds names, for those who evaluate them. */
#ifndef METERCONF_MODEL_ROLES_PARTS_H
#define METERCONF_MODEL_ROLES_PARTS_H

#include "model/roles/roles.h"

enum {
    SLOT_LACKING, /* only another firmware or archive has it */
    SLOT_HOURS,
    SLOT_LET,
    SLOT_PARAM = SLOT_LET + ROLE_LETS_MAX, /* and on: a parameter, or a field, by its index */
};

/* By enum heat_formula and enum circuit. Each word is a name that stands for its own text. */
extern const char *const role_formulas[], *const role_circuits[];
/* Its place in such a list; 0 if it is not there. */
int role_word(struct value value, const char *const *words);

#endif
