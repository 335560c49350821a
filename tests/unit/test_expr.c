#include "support/testing.h"

#include <stdlib.h>

#include "conf/expr.h"
#include "util/number.h"
#include "util/strbuf.h"

/* t1.use is 1, and `unread` has no value. */
static bool bind(void *context, const char *name, struct expr_binding *out)
{
    (void)context;
    out->slot = strcmp(name, "unread") == 0;
    return out->slot || strcmp(name, "t1.use") == 0;
}

static struct value get(const void *context, size_t slot)
{
    (void)context;
    return slot ? value_none() : value_number(1);
}

static struct value words(const void *context, size_t slot)
{
    (void)context;
    return slot ? value_none() : value_text("Water");
}

/* The result as text, "none", or the error. */
static const char *result(const char *source)
{
    static struct error out;
    struct arena arena = {0};
    const struct expr *expr = NULL;
    if (expr_parse(&arena, source, &(struct expr_names){bind, NULL}, &expr, &out) == STATUS_OK) {
        struct value value = expr_eval(expr, &(struct expr_env){get, words, NULL});
        if (value.kind == VALUE_NUMBER)
            number_format(value.text, value.number);
        error_format(&out, "%s", value.kind == VALUE_NONE ? "none" : value.text);
    }
    arena_free(&arena);
    return out.message;
}

TEST(expressions_give_their_values)
{
    static const char *const cases[][2] = {
        {"1 + 2 * 3 - 4 / 2", "5"},
        {"10 - 3 - 2", "5"},
        {"T1.Use == 1 ? 0 : -50", "0"},
        {"0 ? 1 : 0 ? 2 : 3", "3"},
        {"1 < 2 == 2 >= 2 && !(1 != 1)", "1"},
        {"bits(0x1234, 4, 11) + bit(4, 2)", "36"},
        {"min(3, 1, 2, 0.5) + max(1, 7) + 7 % 4", "10.5"},
        {"'Q' + 1 + pick(1, 'a', ' = ') + text(t1.use)", "Q1 = Water"},
        {"fixed(2 / 3, 2) + lang(' м', ' m')", "0.67 m"},
        {"contains('ВИС.Т', 'вис')", "1"},
        {"unread + 1", "none"},
        {"unread ? 1 : 2", "none"},
        {"unread || 1", "1"},
        {"unread && 0", "0"},
        {"unread && 1", "none"},
        {"known(unread)", "0"},
        {"1 / 0", "none"},
        {"pick(2, 1, 1)", "none"},
        {"bit(1, 99)", "none"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(result(cases[i][0]), cases[i][1]);
}

TEST(errors_name_their_cause)
{
    assert_contains(result("t9.use"), "unknown name \"t9.use\"");
    assert_contains(result("1 +"), "ends too soon");
    assert_contains(result("1 ? 2"), "ends too soon");
    assert_contains(result("1 = 2"), "from \"= 2\" on");
    assert_contains(result("bit(1)"), "wrong number of arguments");
    assert_contains(result("'a"), "no closing quote");
}

TEST(depth_is_limited_in_every_shape)
{
    static const char *const pieces[] = {"(", "-", "1+", "1?1:", "abs("};
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        struct strbuf source = {0};
        for (int n = 0; n < 100000; n++)
            strbuf_add(&source, pieces[i]);
        assert_contains(result(strbuf_text(&source)), "nested deeper than the limit");
        strbuf_free(&source);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(expressions_give_their_values),
        cmocka_unit_test(errors_name_their_cause),
        cmocka_unit_test(depth_is_limited_in_every_shape),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
