/* A value that a person gives for a meter. A bare number with two likely meanings is refused. */
#ifndef METERCONF_MODEL_TYPED_H
#define METERCONF_MODEL_TYPED_H

#include "model/param.h"

/* As param_parse(), but a bare number may also be the one in a label: "2400" is 2400 bit/s. One
 * that is both a code and the number in another label is refused, and the error spells out each
 * meaning. `state` may be NULL. */
enum status typed_parse(const struct param *param, const struct values *state, const char *text,
                        struct value *out, struct error *error);
/* As typed_parse(), for a word of the command line. It also refuses a bare number while the
 * parameter is shown in another unit than its own. */
enum status typed_parse_argument(const struct param *param, const struct values *state,
                                 const char *text, struct value *out, struct error *error);
/* True if the text is a number that stays a code, since the parameter was named by its ref. */
bool typed_is_code_after_ref(const struct param *param, const char *name, const char *text);
/* True if the text is a number, and the comment names what it stands for: the choice or the flags
 * with that code, or else the parameter's unit. */
bool typed_is_explained(const struct param *param, const char *text, const char *comment);

#endif
