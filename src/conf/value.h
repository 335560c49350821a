/* One value: a number, a text, or nothing. */
#ifndef METERCONF_CONF_VALUE_H
#define METERCONF_CONF_VALUE_H

#include <stdbool.h>

#define VALUE_TEXT_MAX 160

enum value_kind {
    VALUE_NONE,   /* not read, or the meter has none; never the same as zero */
    VALUE_NUMBER, /* also a choice's code, a set of flags, or a wall-clock time */
    VALUE_TEXT,
};

struct value {
    enum value_kind kind;
    double number;
    char text[VALUE_TEXT_MAX]; /* UTF-8, with no control characters */
};

struct value value_none(void);
/* NaN and infinities give VALUE_NONE. */
struct value value_number(double number);
struct value value_text(const char *text);
/* Exact equality. See param_same() for equality at a meter's precision. */
bool value_equal(const struct value *left, const struct value *right);
/* True for a number other than 0 and a text other than "". */
bool value_is_true(const struct value *value);

#endif
