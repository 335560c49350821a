/* Other makers' manners on a simulated line that loses frames. */
#include "support/write_bench.h"

#include <stdlib.h>

#include "job/archive/archive.h"

#define HEAD "[model]\nformat = 1\nname = maker\ntitle = Maker\nident = MAKER\n"
#define PARAMS                                                                                     \
    "[param serial]\nregister = 300101\n"                                                          \
    "[param a]\nregister = 400001\ntype = float\nlevel = work\n"                                   \
    "[param b]\nregister = 400012\nlevel = work\n"                                                 \
    "[param format]\nregister = 400005\nlevel = work\nlink_role = format\nchoices = formats\n"     \
    "[choices formats]\n0 = 8N1\n1 = 8E1\n2 = 8N2\n"                                               \
    "[command save]\nregister = 400020\nlevel = work\n"
#define ARCHIVE(keys)                                                                              \
    "[param next]\nregister = 300200\noffset = -1\n"                                               \
    "[archive daily]\nperiod = day\ncapacity = 40\nsize = 255\nend = time + 86400\n"               \
    "wire.register = 301001\n" keys "[field daily:time]\nbyte = 251\ntype = time32\n"              \
    "epoch = 2000-01-01\n"

static void start_among(const char *specs, const char *keys, const char *sections)
{
    char *text =
        mem_printf(HEAD "serial = serial\nformats = 8N1, 8E1, 8N2\n%s" PARAMS "%s", keys, sections);
    rig_install("maker", text, NULL);
    free(text);
    bench_restart(specs);
}

static void start(const char *keys, const char *sections)
{
    start_among("maker", keys, sections);
}

static unsigned saves(void)
{
    return sim_meter_runs(bench.rig->meters[0], model_command(bench.session->model, "save"));
}

static enum status read_one(const char *name)
{
    const struct param *param = model_param(bench.session->model, name);
    return session_read(bench.session, &(struct param_list){&param, 1}, &bench.error);
}

TEST(a_pause_and_even_counts_cost_no_retry)
{
    start("pause_ms = 300\nwire.even_counts = yes\n", "");
    assert_ok(bench_set("a=1.5; b=7"), bench.error);
    assert_string_equal(bench_outcomes(), "a:verified b:verified");
    struct link_stats stats = link_stats(bench.session->link);
    assert_int_equal(stats.retries + stats.timeouts, 0);

    link_set_pause(bench.session->link, 0);
    assert_ok(read_one("a"), bench.error);
    assert_true(link_stats(bench.session->link).timeouts > 0);
}

static void lose_the_next(void)
{
    bench.lose_requests = 1;
    bench.after_write = NULL;
}

TEST(a_lost_reply_leaves_no_half_of_a_number)
{
    start("wire.function16 = no\n", "");
    bench.lose_replies = 1;
    assert_ok(bench_set("a=0.1"), bench.error);
    assert_int_equal(bench.write_requests, 2);
    bench.lose_requests = 1;
    assert_ok(bench_set("a=0.7"), bench.error);
    assert_true(rig_number(bench.rig, "a") == 0.7);
    bench.after_write = lose_the_next;
    assert_ok(bench_set("a=5.3"), bench.error);
    assert_true(rig_number(bench.rig, "a") == 5.3);
}

TEST(the_meter_is_followed_to_a_format_that_waits_for_the_commit)
{
    start("commit = save\n", "");
    assert_ok(bench_set("b=3; format=8E1"), bench.error);
    assert_contains(bench_warnings(), "The command save follows");
    assert_string_equal(bench_outcomes(), "b:verified format:verified");
    assert_int_equal(session_route(bench.session).line.parity, PARITY_EVEN);
    assert_int_equal(saves(), 2);
}

TEST(a_write_whose_reply_was_lost_is_still_committed)
{
    start("commit = save\n", "");
    bench.lose_replies = 2;
    assert_ok(bench_set("b=3"), bench.error);
    assert_string_equal(bench_outcomes(), "b:verified");
    assert_int_equal(rig_writes(bench.rig, "b"), 1);
    assert_int_equal(saves(), 2);
}

static void lose_the_rest(void)
{
    bench.lose_requests = 99;
}

TEST(a_setting_with_no_commit_is_never_called_verified)
{
    start("commit = save\n", "");
    bench.after_write = lose_the_rest;
    assert_int_not_equal(bench_set("b=3"), STATUS_OK);
    assert_string_equal(bench_history(), "b:unknown");
    assert_int_equal(bench.write_requests, 4);
    write_settle_unknown(bench.session);
    assert_string_equal(bench_history(), "b:unverifiable");
}

TEST(a_lone_read_is_withheld_only_while_an_older_meter_shares_the_address)
{
    start("", "[param lone]\nregister = 300005\n");
    assert_ok(read_one("lone"), bench.error);
    bench.requests = 0;
    assert_ok(read_one("lone"), bench.error);
    assert_in_range(bench.requests, 1, 2);

    start_among("maker@1 tsr-010@1", "", "[param lone]\nregister = 300005\n");
    assert_int_equal(read_one("lone"), STATUS_REFUSED);
    assert_contains(bench.error.message, "an older meter");
}

static enum status read_days(size_t expected)
{
    struct records *records = NULL;
    enum status status = archive_read(bench.session, bench.session->model->archives,
                                      &(struct archive_range){0}, &records, &bench.error);
    if (status == STATUS_OK)
        assert_int_equal(records_count(records), expected);
    records_free(records);
    return status;
}

TEST(archives_in_registers_are_read_empty_half_full_and_wrapped)
{
    static const char *const archives[] = {ARCHIVE("wire.newest = next\n"), ARCHIVE("")};
    static const size_t counts[] = {0, 1, 17, 40, 80, 93};
    for (size_t i = 0; i < COUNT_OF(archives) * COUNT_OF(counts); i++) {
        size_t count = counts[i / COUNT_OF(archives)];
        start("", archives[i % COUNT_OF(archives)]);
        char *order = mem_printf("daily:count=%zu", count);
        rig_order(bench.rig, order);
        free(order);
        assert_ok(read_days(count < 40 ? count : 40), bench.error);
    }
}

static void pass_a_day(void *context, const struct progress *progress)
{
    (void)context, (void)progress;
    if (bench.requests > 20 && bench.requests < 1000) {
        rig_order(bench.rig, "wait=86400");
        bench.requests = 1000;
    }
}

TEST(records_that_move_during_the_reading_are_not_given_twice)
{
    start("", ARCHIVE(""));
    rig_order(bench.rig, "daily:count=30");
    bench.rig->env.hooks.progress = pass_a_day;
    assert_int_equal(read_days(0), STATUS_BUSY);
    assert_contains(bench.error.message, "added a record");
    assert_ok(read_days(31), bench.error);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(a_pause_and_even_counts_cost_no_retry),
        BENCH_TEST(a_lost_reply_leaves_no_half_of_a_number),
        BENCH_TEST(the_meter_is_followed_to_a_format_that_waits_for_the_commit),
        BENCH_TEST(a_write_whose_reply_was_lost_is_still_committed),
        BENCH_TEST(a_setting_with_no_commit_is_never_called_verified),
        BENCH_TEST(a_lone_read_is_withheld_only_while_an_older_meter_shares_the_address),
        BENCH_TEST(archives_in_registers_are_read_empty_half_full_and_wrapped),
        BENCH_TEST(records_that_move_during_the_reading_are_not_given_twice),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
