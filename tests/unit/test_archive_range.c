/* Ranges as they are typed. */
#include "job/archive/archive.h"
#include "support/testing.h"
#include "util/walltime.h"

struct typed {
    const char *from, *to, *through, *month, *report_day;
};

static enum status parse(struct typed typed, struct archive_range *out, struct error *error)
{
    return range_parse(&(struct range_request){{"--from", typed.from},
                                               {"--to", typed.to},
                                               {"--through", typed.through},
                                               {"--month", typed.month},
                                               {"--report-day", typed.report_day},
                                               {"--last", NULL}},
                       out, error);
}

static void assert_time(int64_t time, const char *expected)
{
    char text[WALLTIME_TEXT_MAX];
    walltime_format(text, time, ' ');
    text[strlen(expected)] = '\0';
    assert_string_equal(text, expected);
    assert_int_equal(time % 86400, 0);
}

TEST(months_and_whole_days_end_after_their_last_day)
{
    static const struct {
        struct typed typed;
        const char *from, *to;
    } rows[] = {
        {{.month = "2026-11"}, "2026-11-01", "2026-12-01"},
        {{.month = "12.2026"}, "2026-12-01", "2027-01-01"},
        {{.month = "2026-01", .report_day = "25"}, "2025-12-26", "2026-01-26"},
        {{.month = "2026-02", .report_day = "30"}, "2026-01-31", "2026-03-01"},
        {{.month = "2026-03", .report_day = "30"}, "2026-03-01", "2026-03-31"},
        {{.month = "2028-03", .report_day = "28"}, "2028-02-29", "2028-03-29"},
        {{"01.11.2026", .through = "30.11.2026"}, "2026-11-01", "2026-12-01"},
        {{"2026-11-05", .through = "2026-11-05"}, "2026-11-05", "2026-11-06"},
        {{"2026-11-01", .to = "2026-12-01"}, "2026-11-01", "2026-12-01"},
        {{"2026-11-01", .to = "2026-11-29"}, "2026-11-01", "2026-11-29"},
        {{"2026-11-01", .to = "2026-11-30T00:00"}, "2026-11-01", "2026-11-30"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct archive_range range;
        struct error error;
        assert_ok(parse(rows[i].typed, &range, &error), error);
        assert_time(range.from, rows[i].from);
        assert_time(range.to, rows[i].to);
    }
}

TEST(a_range_with_two_likely_meanings_or_none_is_refused)
{
    static const struct {
        struct typed typed;
        const char *says;
    } rows[] = {
        {{"01.11.2026", .to = "30.11.2026"}, "--through 2026-11-30"},
        {{"2026-01-01", .to = "2026-12-31"}, "--through 2026-12-31"},
        {{"2026-10-26", .to = "2026-11-25"}, "--through 2026-11-25"},
        {{"2026-11-05", .to = "05.11.2026"}, "--through 2026-11-05"},
        {{"2026-11-05", .through = "2026-11-04"}, "later than \"--through\""},
        {{.through = "2026-11-04 12:00"}, "whole day"},
        {{.to = "2026-11-04", .through = "2026-11-04"}, "either --to or --through"},
        {{"2026-11-04", .month = "2026-11"}, "either --month or --from"},
        {{.month = "2026-13"}, "a month such as"},
        {{.month = "2026-11-05"}, "a month such as"},
        {{.month = "2026-11", .report_day = "32"}, "from 1 to 31"},
        {{.report_day = "25"}, "needs --month"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct archive_range range;
        struct error error;
        assert_int_equal(parse(rows[i].typed, &range, &error), STATUS_INVALID);
        assert_contains(error.message, rows[i].says);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(months_and_whole_days_end_after_their_last_day),
        cmocka_unit_test(a_range_with_two_likely_meanings_or_none_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
