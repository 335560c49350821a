/* States, computed values and scaling. */
#include "support/testing.h"

#include "support/sample_model.h"

#define INPUTS "[param a]\nregister = 300001\n[param b]\nregister = 300002\n"

static void expect_state(const char *name, enum value_state state)
{
    assert_int_equal(values_state(sample_values(), sample_param(name)), state);
    bool has_value = values_get(sample_values(), sample_param(name)).kind != VALUE_NONE;
    assert_int_equal(has_value, state != STATE_UNREAD && state != STATE_ABSENT);
}

static double number_of(const char *name)
{
    return values_get(sample_values(), sample_param(name)).number;
}

TEST(a_computed_value_follows_its_inputs)
{
    sample_load(INPUTS "[param gap]\nvalue = a - b\n[param has]\nvalue = known(b)\n", NULL);
    struct value none = value_none(), later = value_number(40.1);
    sample_set("a", 71.35);
    values_mark_stale(sample_values(), sample_param("b"));
    expect_state("gap", STATE_UNREAD);
    expect_state("has", STATE_UNREAD);
    values_set(sample_values(), sample_param("b"), &later, 9);
    expect_state("gap", STATE_GOOD);
    assert_true(number_of("gap") == 31.25);
    assert_int_equal(values_read_at(sample_values(), sample_param("b")), 9);
    values_mark_stale(sample_values(), sample_param("b"));
    expect_state("gap", STATE_STALE);
    values_set(sample_values(), sample_param("b"), &none, 9);
    expect_state("gap", STATE_ABSENT);
    expect_state("has", STATE_GOOD);
    assert_true(number_of("has") == 0);
}

TEST(conditions_hide_nothing_until_they_are_known)
{
    sample_load(INPUTS "[param x]\nregister = 300003\npresent = known(a) && a\nvalid = b\n", NULL);
    sample_set("x", 5);
    expect_state("x", STATE_GOOD);
    sample_set("b", 0);
    expect_state("x", STATE_INVALID);
    sample_set("a", 0);
    expect_state("x", STATE_ABSENT);
    sample_set("a", 1);
    sample_set("b", 1);
    expect_state("x", STATE_GOOD);
}

TEST(a_value_may_judge_itself)
{
    sample_load("[param x]\nregister = 300001\npresent = x != 999\nvalid = ok\n"
                "[param ok]\nvalue = x < 100\n",
                NULL);
    sample_set("x", 999);
    expect_state("x", STATE_ABSENT);
    expect_state("ok", STATE_ABSENT);
    sample_set("x", 150);
    expect_state("x", STATE_INVALID);
}

TEST(texts_use_the_list_that_holds)
{
    sample_load(INPUTS "[choices one]\n1 = Water\n[choices two]\n1 = Steam\n"
                       "[param x]\nregister = 300003\nchoices = one, two\nchoices_now = a\n"
                       "[param words]\ntype = text\nvalue = 'Hot ' + text(x)\n",
                NULL);
    sample_set("x", 1);
    expect_state("words", STATE_UNREAD);
    sample_set("a", 1);
    struct value words = values_get(sample_values(), sample_param("words"));
    assert_string_equal(words.text, "Hot Steam");
}

TEST(a_shared_input_is_computed_once)
{
    sample_load("[param v0]\nregister = 300001\n[param v{n}]\nrepeat = n=1..30\n"
                "value = v{n - 1} + v{n - 1} + v{n - 1}\n",
                NULL);
    sample_set("v0", 1);
    assert_true(number_of("v30") == 205891132094649.0);
}

static void expect_scaling(const char *name, double stored, double number)
{
    struct value from = value_number(stored), to = value_number(number);
    assert_true(values_from_stored(sample_values(), sample_param(name), &from).number == number);
    assert_true(values_to_stored(sample_values(), sample_param(name), &to).number == stored);
}

TEST(scaled_values_are_clean)
{
    sample_load(INPUTS "[param x]\nregister = 400001\ntype = s32\nscale = 0.01\n"
                       "[param y]\nregister = 400003\nscale_now = pow(10, -a)\n",
                NULL);
    expect_scaling("x", 750, 7.5);
    expect_scaling("x", 2270, 22.7);
    for (long long stored = -2147483647; stored < 2147483647 - 999983; stored += 999983)
        expect_scaling("x", (double)stored, (double)stored / 100);
    struct value stored = value_number(2270);
    assert_int_equal(values_from_stored(sample_values(), sample_param("y"), &stored).kind,
                     VALUE_NONE);
    sample_set("a", 3);
    expect_scaling("y", 2270, 2.27);
}

TEST(the_level_is_unknown_until_it_is_read)
{
    sample_load(INPUTS, NULL);
    assert_int_equal(values_level(sample_values()), 2);
    sample_load("level_now = a == 7 ? service : a\n" INPUTS, NULL);
    assert_int_equal(values_level(sample_values()), LEVEL_NONE);
    sample_set("a", 7);
    assert_int_equal(values_level(sample_values()), 1);
    sample_set("a", 3);
    assert_int_equal(values_level(sample_values()), LEVEL_NONE);
}

TEST(a_clone_is_its_own)
{
    sample_load(INPUTS, NULL);
    sample_set("b", 1);
    struct values *clone = values_clone(sample_values());
    sample_set("b", 2);
    assert_true(values_get(clone, sample_param("b")).number == 1);
    values_copy(clone, sample_values());
    assert_true(values_get(clone, sample_param("b")).number == 2);
    values_free(clone);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_computed_value_follows_its_inputs),
        cmocka_unit_test(conditions_hide_nothing_until_they_are_known),
        cmocka_unit_test(a_value_may_judge_itself),
        cmocka_unit_test(texts_use_the_list_that_holds),
        cmocka_unit_test(a_shared_input_is_computed_once),
        cmocka_unit_test(scaled_values_are_clean),
        cmocka_unit_test(the_level_is_unknown_until_it_is_read),
        cmocka_unit_test(a_clone_is_its_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
