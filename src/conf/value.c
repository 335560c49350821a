#include "conf/value.h"

#include <math.h>
#include <string.h>

#include "util/text.h"

struct value value_none(void)
{
    return (struct value){.kind = VALUE_NONE};
}

struct value value_number(double number)
{
    if (!isfinite(number))
        return value_none();
    return (struct value){.kind = VALUE_NUMBER, .number = number};
}

struct value value_text(const char *text)
{
    struct value value = {.kind = VALUE_TEXT};
    text_copy(value.text, sizeof value.text, text);
    text_sanitize(value.text);
    return value;
}

bool value_equal(const struct value *left, const struct value *right)
{
    if (left->kind != right->kind)
        return false;
    if (left->kind == VALUE_TEXT)
        return strcmp(left->text, right->text) == 0;
    return left->kind == VALUE_NONE || left->number == right->number;
}

bool value_is_true(const struct value *value)
{
    if (value->kind == VALUE_TEXT)
        return value->text[0] != '\0';
    return value->kind == VALUE_NUMBER && value->number != 0;
}
