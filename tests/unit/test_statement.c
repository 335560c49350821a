/* The statement's arithmetic, on records whose sums are worked out by hand. */
#include <math.h>

#include "heat/statement.h"
#include "support/testing.h"

#define DAY 86400LL
#define START (20000 * DAY)
#define AT(length) (START + (int64_t)((length)*DAY))
#define assert_near(got, wanted) assert_true(fabs((got) - (wanted)) < 1e-9)

struct days {
    struct heat_record records[32];
    struct heat_counters readings[2];
    struct heat_meter meter;
};

/* Day 1 ends at AT(1). `counter` is NAN for a meter whose records hold only amounts. */
static struct heat_record *add(struct days *book, double day, double heat, double counter)
{
    book->meter.records = book->records;
    struct heat_record *record = &book->records[book->meter.count++];
    *record = (struct heat_record){heat_row_blank(AT(day - 1), AT(day), ROW_RECORDED),
                                   .counter = {counter, NAN, NAN, NAN, NAN}};
    record->row.value[HEAT_GJ] = heat;
    return record;
}

static struct heat_counters reading(double day, double heat)
{
    return (struct heat_counters){AT(day), .value = {heat, NAN, NAN, NAN, NAN}};
}

static void add_reading(struct days *book, double day, double heat)
{
    book->meter.readings = book->readings;
    book->readings[book->meter.reading_count++] = reading(day, heat);
}

static struct heat_statement period_of(int length)
{
    return (struct heat_statement){heat_system_blank(1), START, AT(length), DAY, .now = AT(100)};
}

static void assert_stretch(const struct heat_stretch *stretch, double opening, double closing)
{
    assert_near(stretch->opening.value[HEAT_GJ], opening);
    assert_near(stretch->closing.value[HEAT_GJ], closing);
}

static void a_replaced_meter_loses_no_heat(void **state)
{
    struct days old = {.meter = {.removed = AT(2.5), .as_removed = reading(2.5, 1027)}};
    struct days new = {.meter = {.installed = AT(2.5), .as_installed = reading(2.5, 3)}};
    struct heat_statement month = period_of(4);
    (void)state;
    add(&old, 1, 10, 1010);
    add(&old, 2, 12, 1022);
    add(&old, 4, 900, 1922); /* on a test bench */
    add(&new, 2, 2, 2);      /* likewise */
    add(&new, 3, 7, 9);
    add(&new, 4, 11, 20);
    heat_statement_compile(&month, (struct heat_meter[]){old.meter, new.meter}, 2);
    assert_near(month.system.rows[2].value[HEAT_GJ], 5 + 6);
    assert_int_equal(month.system.rows[2].codes, 1U << CODE_REPLACED);
    assert_near(month.total.value[HEAT_GJ], 44);
    assert_int_equal(month.stretch_count, 2);
    assert_stretch(&month.stretches[0], 1000, 1027);
    assert_stretch(&month.stretches[1], 3, 20);
    assert_near(month.missing_h, 0);
    assert_true(isnan(month.estimate_gj));
    heat_statement_free(&month);
}

static void a_counter_that_goes_round_still_repeats_the_total(void **state)
{
    struct days book = {0};
    struct heat_statement month = period_of(2);
    (void)state;
    add(&book, 1, 10, 999996);
    add(&book, 2, 10, 6)->overflowed = true;
    heat_statement_compile(&month, &book.meter, 1);
    assert_stretch(&month.stretches[0], 999986, 1000000);
    assert_stretch(&month.stretches[1], 0, 6);
    assert_near(heat_statement_counted(&month, HEAT_GJ), 20);
    heat_statement_free(&month);
}

static void a_day_that_the_clock_repeats_counts_twice(void **state)
{
    struct days book = {0};
    struct heat_statement month = period_of(3);
    (void)state;
    add(&book, 1, 1, 101);
    add(&book, 2, 2, 103);
    add(&book, 1, 4, 107);
    add(&book, 2, 8, 115);
    add(&book, 3, 16, 131);
    heat_statement_compile(&month, &book.meter, 1);
    assert_near(month.system.rows[0].value[HEAT_GJ], 5);
    assert_int_equal(month.stretch_count, 1);
    assert_stretch(month.stretches, 100, 131);
    assert_near(month.total.value[HEAT_GJ], 31);
    heat_statement_free(&month);
}

static void downloads_are_joined_by_their_counters(void **state)
{
    static const struct {
        double counter, total;
        size_t stretches;
    } cases[] = {{140, 50, 1}, {4, 30, 2}};
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        struct days book = {0};
        struct heat_statement month = period_of(5);
        add(&book, 1, 10, 110);
        add(&book, 2, 10, 120);
        add(&book, 2, 10, 120)->source = 1;
        struct heat_record *first = add(&book, 4, NAN, cases[i].counter);
        first->source = 2;
        first->is_first = true;
        add(&book, 5, 10, cases[i].counter + 10)->source = 2;
        heat_statement_compile(&month, &book.meter, 1);
        assert_near(month.total.value[HEAT_GJ], cases[i].total);
        assert_near(heat_statement_counted(&month, HEAT_GJ), cases[i].total);
        assert_int_equal(month.stretch_count, cases[i].stretches);
        assert_int_equal(month.system.rows[3].codes, 1U << (i ? CODE_RESET : CODE_CARRIED));
        heat_statement_free(&month);
    }
}

static void readings_give_the_heat_of_a_day_with_no_record(void **state)
{
    struct days book = {0};
    struct heat_statement month = period_of(3);
    (void)state;
    add(&book, 1, 10, NAN);
    add(&book, 3, 14, NAN);
    add_reading(&book, 0, 500);
    heat_statement_compile(&month, &book.meter, 1);
    assert_near(month.total.value[HEAT_GJ], 24);
    assert_near(month.estimate_gj, 12);
    assert_true(isnan(month.stretches->closing.value[HEAT_GJ]));

    add_reading(&book, 3, 535);
    heat_statement_compile(&month, &book.meter, 1);
    assert_near(month.unlisted[HEAT_GJ], 11);
    assert_near(month.total.value[HEAT_GJ], 35);
    assert_true(isnan(month.estimate_gj) && heat_statement_agrees(&month, HEAT_GJ));

    add(&book, 2, NAN, NAN);
    heat_statement_compile(&month, &book.meter, 1);
    assert_int_equal(month.total.partial, 0);
    assert_near(month.total.value[HEAT_GJ], 35);

    add(&book, 2, 9, NAN)->source = 1;
    heat_statement_compile(&month, &book.meter, 1);
    assert_near(month.total.value[HEAT_GJ], 33);
    assert_false(heat_statement_agrees(&month, HEAT_GJ));
    heat_statement_free(&month);
}

static void counters_are_calculated_from_a_later_reading(void **state)
{
    struct days book = {0};
    struct heat_statement month = period_of(2);
    (void)state;
    for (int day = 1; day <= 4; day++)
        add(&book, day, day, NAN);
    add_reading(&book, 4, 100);
    heat_statement_compile(&month, &book.meter, 1);
    assert_stretch(month.stretches, 90, 93);
    assert_true(month.stretches->opening.derived);
    heat_statement_free(&month);
}

static void codes_are_calculated_only_where_water_flows(void **state)
{
    static const struct {
        double m1, m2, t2;
        unsigned given, codes, reckoned;
    } cases[] = {
        {100, 97, 50, 0, 0, 0},
        {100, 96, 50, 0, 0, 1U << CODE_IMBALANCE},
        {100, 100, 67.5, 0, 0, 1U << CODE_LOW_DIFFERENCE},
        {100, 100, 67.5, 1U << CODE_LOW_DIFFERENCE, 1U << CODE_LOW_DIFFERENCE, 0},
        {0, 0, 70, 1U << CODE_LOW_DIFFERENCE, 0, 0},
        {2, 2, 50, 0, 0, 1U << CODE_LOW_FLOW},
        {250, 250, 50, 0, 0, 1U << CODE_HIGH_FLOW},
    };
    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct days book = {0};
        struct heat_statement month = period_of(1);
        struct heat_row *row = &add(&book, 1, 1, NAN)->row;
        month.system.circuit = CIRCUIT_CLOSED;
        month.system.flow_min[0] = 0.1;
        month.system.flow_max[0] = 10;
        row->value[M1_T] = row->value[V1_M3] = cases[i].m1;
        row->value[M2_T] = cases[i].m2;
        row->value[T1_C] = 70;
        row->value[T2_C] = cases[i].t2;
        row->codes = cases[i].given;
        heat_statement_compile(&month, &book.meter, 1);
        assert_int_equal(month.system.rows->codes, cases[i].codes);
        assert_int_equal(month.system.rows->reckoned, cases[i].reckoned);
        assert_near(month.total.value[T1_C], 70);
        heat_statement_free(&month);
    }
}

static void only_a_short_outage_that_has_passed_is_estimated(void **state)
{
    static const struct {
        int length, now;
        double estimate;
    } cases[] = {{16, 100, 150}, {17, 100, NAN}, {30, 3, 20}, {30, 1, NAN}, {30, -5, NAN}};
    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct days book = {0};
        struct heat_statement month = period_of(cases[i].length);
        month.now = AT(cases[i].now + 0.5);
        add(&book, 1, 10, 110);
        heat_statement_compile(&month, &book.meter, 1);
        if (isnan(cases[i].estimate))
            assert_true(isnan(month.estimate_gj));
        else
            assert_near(month.estimate_gj, cases[i].estimate);
        heat_statement_free(&month);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_replaced_meter_loses_no_heat),
        cmocka_unit_test(a_counter_that_goes_round_still_repeats_the_total),
        cmocka_unit_test(a_day_that_the_clock_repeats_counts_twice),
        cmocka_unit_test(downloads_are_joined_by_their_counters),
        cmocka_unit_test(readings_give_the_heat_of_a_day_with_no_record),
        cmocka_unit_test(counters_are_calculated_from_a_later_reading),
        cmocka_unit_test(codes_are_calculated_only_where_water_flows),
        cmocka_unit_test(only_a_short_outage_that_has_passed_is_estimated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
