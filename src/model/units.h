/* The units that heat engineers use, as another way to show and type a value. Every `struct value`
 * stays in its parameter's fixed unit. */
#ifndef METERCONF_MODEL_UNITS_H
#define METERCONF_MODEL_UNITS_H

#include "model/param.h"

enum units {
    UNITS_FIXED,
    UNITS_ENGINEERING,
};

/* The choice is the whole process's, as the language is. Any thread may call these. */
void units_choose(enum units units);
enum units units_chosen(void);
/* By the word that units_name() gives: "fixed" or "engineering". */
enum status units_choose_by_name(const char *name, struct error *error);
const char *units_name(enum units units);

/* True if the parameter is now shown in another unit than its own. */
bool units_differ(const struct param *param);
/* The unit that it is shown in, translated. */
const char *units_shown(const struct param *param);
/* In the shown unit. VALUE_NONE where it has no such value, as 0 pulse/L has no L/pulse. */
struct value units_convert(const struct param *param, const struct value *value);

/* As their namesakes in param.h, in the shown unit. A converted number is rounded for reading. */
void units_format(struct strbuf *out, const struct param *param, const struct values *state,
                  const struct value *value);
void units_format_with_unit(struct strbuf *out, const struct param *param,
                            const struct values *state, const struct value *value);
void units_format_range(struct strbuf *out, const struct param *param, const struct values *state);
/* The exact value, then the shown one if that is another: "1.569064 MPa (16 kgf/cm²)". */
void units_format_both(struct strbuf *out, const struct param *param, const struct values *state,
                       const struct value *value);

/* The unit in a text such as "16 бар"; NULL unless it is a number followed by words. */
const char *units_split(const char *text, double *number);
/* From a typed unit to the parameter's own. One in the engineers' unit comes at the meter's own
 * precision. The error lists the units that are known. */
enum status units_convert_named(const struct param *param, const struct values *state,
                                const char *unit, double *number, struct error *error);
/* As param_parse(), but a bare number is in the shown unit. A number that reads as `held` or as a
 * limit is shown gives exactly that value. */
enum status units_parse_shown(const struct param *param, const struct values *state,
                              const struct value *held, const char *text, struct value *out,
                              struct error *error);

#endif
