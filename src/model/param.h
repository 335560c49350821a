/* A parameter's value as people type and read it, and the rules that a new value must meet. */
#ifndef METERCONF_MODEL_PARAM_H
#define METERCONF_MODEL_PARAM_H

#include "model/values.h"
#include "util/strbuf.h"

/* `state` holds the other parameters, on which choices and limits may depend. Where it may be
 * NULL, the widest limits and every list of choices apply. */

/* A number with a point or comma, and perhaps a unit; a choice's code or label, in either language
 * and any case; flags as a number, "none", or labels joined by commas or +; a date and time; a
 * text. A bare number is always the code, so a person's input goes through the functions at the
 * end. It checks the form alone. `state` may be NULL. */
enum status param_parse(const struct param *param, const struct values *state, const char *text,
                        struct value *out, struct error *error);
/* Adds the value in words, with no unit: "Pt500", "71.35", "2026-01-15 12:00:00", or "—" for
 * none. A setting keeps all its digits. `state` may be NULL. */
void param_format(struct strbuf *out, const struct param *param, const struct values *state,
                  const struct value *value);
/* Its own unit, or the one that `state` gives it now. `state` may be NULL. */
struct phrase param_unit(const struct param *param, const struct values *state);
/* param_format(), followed by the unit. */
void param_format_with_unit(struct strbuf *out, const struct param *param,
                            const struct values *state, const struct value *value);
/* Adds what is allowed: "0…180 °C", or "0 Pt100, 1 100П, ...". `state` may be NULL. */
void param_format_range(struct strbuf *out, const struct param *param, const struct values *state);
/* The choices, or the flags, that hold now. `state` may be NULL. */
const struct choice_list *param_choices(const struct param *param, const struct values *state);
/* The limits that hold now. `state` may be NULL. */
void param_limits(const struct param *param, const struct values *state, double *min, double *max);
/* The name of its type for `describe`: "choice", "flags", "text", "time", "integer", "float". */
const char *param_type_name(const struct param *param);

/* The lowest level that may write it now, or LEVEL_NONE. */
int param_level(const struct param *param, const struct values *state);
/* STATUS_DENIED, with the mode that it needs, unless the meter's present level may write it. */
enum status param_check_access(const struct param *param, const struct values *state,
                               struct error *error);
/* For a meter that lets only a few things be changed, adds a sentence that lists them. */
void param_tell_writable(struct strbuf *out, const struct values *state);
/* Type, range, choices and `require`. `state` is the state that the write will produce, and may be
 * NULL. The error names the parameter and what is allowed. */
enum status param_check_value(const struct param *param, const struct values *state,
                              const struct value *value, struct error *error);

/* The value as the meter would keep it: rounded to a float, a scale step or its decimals. */
struct value param_round(const struct param *param, const struct values *state,
                         const struct value *value);
/* Equal at the meter's own precision. */
bool param_same(const struct param *param, const struct values *state, const struct value *left,
                const struct value *right);

/* param_same(), and two missing values are the same too. */
bool param_same_or_none(const struct param *param, const struct values *state,
                        const struct value *left, const struct value *right);
bool param_is_link(const struct param *param);
/* Gives the route the part that a link setting stands for at that value. False, with the route as
 * it was, if it stands for none. `state` may be NULL for a setting with no `link_value`. */
bool param_move_route(const struct param *param, const struct values *state,
                      const struct value *value, struct route *route);
/* A clock, a total or the like: no old value is expected of it, and it is never sent twice. */
bool param_runs_by_itself(const struct param *param);

struct value_words {
    char text[256];
};

/* A value with its unit, for a message. A secret is masked. */
struct value_words param_words(const struct param *param, const struct values *state,
                               const struct value *value);

/* The rule of a meter that refuses writes once its journal of them is full. */

/* True if each write of the parameter takes an entry of such a journal. */
bool journal_takes_entry(const struct model *model, const struct param *param);
/* The entries left. False if the model has no such journal, or the state does not tell. */
bool journal_room_left(const struct values *state, size_t *room);

/* A value that a person gives for a meter. A bare number with two likely meanings is refused. */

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
