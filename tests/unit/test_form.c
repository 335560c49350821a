/* Pages from a form, and generated ones. */
#include "support/testing.h"

#include <stdlib.h>
#include <unistd.h>

#include "model/form/form.h"
#include "model/form/labels.h"
#include "model/param.h"
#include "support/sample_model.h"
#include "util/strbuf.h"

#define PARAMS                                                                                     \
    "[param t{n}.use]\nrepeat = n=1..2\nregister = {400000 + n}\nlabel = Use {n}\n"                \
    "[param t{n}.value]\nrepeat = n=1..2\nregister = {300000 + n}\n"                               \
    "[param t1.debug]\nregister = 400005\ntags = expert\n"                                         \
    "[param old.mode]\nregister = 400006\nbefore = 2\n"                                            \
    "[param address]\nregister = 400007\n"
#define HEAD "[form]\nformat = 1\n"

static struct error error;
static struct form *form;
static const struct model *model;

/* `text` is NULL for a model that has no form. */
static enum status load(const char *text, bool expert)
{
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    const char *path = scratch_file("config/meterconf/forms/sample.ini", text ? text : "");
    if (!text)
        unlink(path);
    form_free(form);
    model = sample_load(PARAMS, "2.0");
    return form_load(&form, model, expert, &error);
}

static void expect_outline(const char *text, bool expert, const char *expected)
{
    assert_ok(load(text, expert), error);
    struct strbuf outline = {0};
    for (size_t i = 0; i < form->page_count; i++) {
        const struct form_page *page = &form->pages[i];
        strbuf_printf(&outline, "[%s/%s]", page->group.en, page->title.en);
        for (const struct form_row *row = page->rows; row < page->rows + page->row_count; row++)
            strbuf_printf(&outline, " %s", row->param ? row->param->name : row->label.en);
    }
    assert_string_equal(strbuf_text(&outline), expected);
    strbuf_free(&outline);
}

TEST(with_no_form_pages_go_by_prefix)
{
    expect_outline(NULL, false,
                   "[/Overview] t1.value t2.value[/t1] t1.use t1.value[/t2] t2.use t2.value"
                   "[/General] address");
}

TEST(rows_keep_their_order_and_the_rest_is_generated)
{
    const char *text = HEAD "[page main]\nrow = t1.value\nheading = Все | All\nrow = t1.*\n";
    expect_outline(text, false,
                   "[/main] t1.value All t1.use[Other/t2] t2.use t2.value[Other/General] address");
    expect_outline(text, true,
                   "[/main] t1.value All t1.use t1.debug[Other/t2] t2.use t2.value"
                   "[Other/General] address");
}

TEST(what_is_left_empty_is_dropped)
{
    expect_outline(HEAD "[page main]\nheading = Old\nrow = old.*\nheading = New\nrow = *\n"
                        "heading = Debug\nrow = t1.debug\n[page old]\nrow = old.mode\n"
                        "[page future]\nsince = 3\nrow = address\n",
                   false, "[/main] New t1.use t2.use t1.value t2.value address");
}

TEST(groups_stand_together_and_the_overview_is_the_last_resort)
{
    expect_outline(HEAD "[page main]\nrow = t*.value\n"
                        "[page a]\ngroup = G\nrow = t1.use: Исп. | Use\nrow = t1.value\n"
                        "live = t1.value\npresent = t1.use\n"
                        "[page b]\nrow = address\n[page c]\ngroup = G\nrow = t2.use\n",
                   false, "[/main] t1.value t2.value[G/a] t1.use t1.value[G/c] t2.use[/b] address");
    assert_string_equal(form->pages[1].rows[0].label.ru, "Исп.");
    assert_string_equal(form->pages[2].rows[0].label.en, "Use 2");
    assert_ptr_equal(form->pages[1].live, sample_param("t1.value"));
    assert_non_null(form->pages[1].present);
    size_t page, row;
    assert_true(form_locate(form, sample_param("t1.value"), &page, &row) && page == 1 && row == 1);
    assert_true(form_locate(form, sample_param("t2.value"), &page, &row) && page == 0 && row == 1);
    assert_false(form_locate(form, sample_param("t1.debug"), &page, &row));
}

static void expect_error(const char *text, const char *place, const char *cause)
{
    assert_int_equal(load(text, false), STATUS_INVALID);
    assert_null(form);
    assert_contains(error.message, place);
    assert_contains(error.message, cause);
}

TEST(mistakes_name_their_line_and_cause)
{
    expect_error("[page a]\n", "sample.ini:1: ", "[form]");
    expect_error("[form]\nformat = 2\n", "sample.ini:2: ", "newer");
    expect_error(HEAD "[pgae a]\n", "sample.ini:3: ", "not a kind");
    expect_error(HEAD "[page a]\n[page a]\n", "sample.ini:4: ", "twice");
    expect_error(HEAD "[page a]\nrow = t1.use\nrow = adress\n", "sample.ini:5: ", "mean address");
    expect_error(HEAD "[page a]\nrow = q*\n", "sample.ini:4: ", "\"q*\"");
    expect_error(HEAD "[page a]\nrows = t1.use\n", "sample.ini:4: ", "unknown key");
    expect_error(HEAD "[page a]\nlive = t3.value\n", "sample.ini:4: ", "\"t3.value\"");
    expect_error(HEAD "[page a]\npresent = t3.use\n", "sample.ini:4: ", "\"t3.use\"");
}

#define TABLE HEAD "[page a]\nrow = address\ntable = t: Датчики | Sensors\ncolumn = use: Use\n"

TEST(a_table_has_a_line_for_each_number_and_ends_where_it_is_told)
{
    expect_outline(TABLE "column = value\ntable.last = use == address\n", false,
                   "[/a] address t1.use t1.value t2.use t2.value");
    const struct form_table *table = form->pages[0].table;
    assert_true(table->first_row == 1 && table->line_count == 2 && table->column_count == 2);
    assert_string_equal(table->label.ru, "Датчики");
    assert_string_equal(table->columns[1].label.en, "value");
    struct values *values = values_new(model);
    struct value one = value_number(1);
    values_set(values, sample_param("address"), &one, 1);
    assert_int_equal(form_table_length(table, values), 2);
    values_set(values, sample_param("t1.use"), &one, 1);
    assert_int_equal(form_table_length(table, values), 1);
    values_free(values);
}

TEST(mistakes_in_a_table_name_their_line_and_cause)
{
    expect_error(HEAD "[page a]\ntable = t\n", "sample.ini:4: ", "at least one");
    expect_error(HEAD "[page a]\nrow = address\nplot.level = 1\n", "sample.ini:5: ", "\"table\"");
    expect_error(TABLE "column = debug\n", "sample.ini:5: ", "t2.debug");
    expect_error(TABLE "plot.level = use\n", "sample.ini:5: ", "plot.seconds");
    expect_error(TABLE "table.last = usee\n", "sample.ini:7: ", "usee");
    expect_error(TABLE "label_now.value = 'a'\n", "sample.ini:7: ", "no column \"value\"");
    expect_error(TABLE "table.current = step\n", "sample.ini:7: ", "\"step\"");
}

static void expect_labelled(const char *message, const char *expected)
{
    struct strbuf text = {0};
    labels_add(&text, model, message);
    assert_string_equal(strbuf_text(&text), expected);
    strbuf_free(&text);
}

TEST(a_russian_label_stands_in_quotation_marks_inside_a_sentence)
{
    model = sample_load("[param k1.weight]\nregister = 400001\nlabel = Коэффициент ПР1 | Factor\n"
                        "[param clock]\nregister = 400002\nlabel = Дата и время | Time\n",
                        "2.0");
    i18n_set_language(LANGUAGE_RU);
    expect_labelled("k1.weight: нужен режим.", "Коэффициент ПР1: нужен режим.");
    expect_labelled("Параметр k1.weight не записан.", "Параметр «Коэффициент ПР1» не записан.");
    expect_labelled("Нет строки «clock».", "Нет строки «Дата и время».");
    expect_labelled("Пропущены: clock, k1.weight.",
                    "Пропущены: «Дата и время», «Коэффициент ПР1».");
    expect_labelled("См.: Коэффициент ПР1 (k1.weight).", "См.: Коэффициент ПР1.");
    expect_labelled("Введите «clock sync» или meterconf clock.",
                    "Введите «clock sync» или meterconf clock.");
    i18n_set_language(LANGUAGE_EN);
    expect_labelled("The clock and k1.weight.", "The clock and Factor.");
}

TEST(a_label_with_a_decimal_comma_is_also_typed_with_a_point)
{
    sample_load("[choices types]\n4 = ТСП50 (1,391) | A\n5 = ТСП50 (1,385) | B\n"
                "[param type]\nregister = 400001\nchoices = types\n",
                "2.0");
    struct value value;
    assert_ok(param_parse(sample_param("type"), NULL, "ТСП50 (1.385)", &value, &error), error);
    assert_true(value.number == 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_no_form_pages_go_by_prefix),
        cmocka_unit_test(rows_keep_their_order_and_the_rest_is_generated),
        cmocka_unit_test(what_is_left_empty_is_dropped),
        cmocka_unit_test(groups_stand_together_and_the_overview_is_the_last_resort),
        cmocka_unit_test(mistakes_name_their_line_and_cause),
        cmocka_unit_test(a_table_has_a_line_for_each_number_and_ends_where_it_is_told),
        cmocka_unit_test(mistakes_in_a_table_name_their_line_and_cause),
        cmocka_unit_test(a_russian_label_stands_in_quotation_marks_inside_a_sentence),
        cmocka_unit_test(a_label_with_a_decimal_comma_is_also_typed_with_a_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
