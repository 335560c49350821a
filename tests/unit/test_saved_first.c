/* Nothing is erased or redated before it is on the disk. The simulator's memory is the judge. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/backup/backup.h"
#include "job/clock_sync/clock_sync.h"
#include "job/command/command.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"
#include "sim/meter/archive.h"
#include "support/write_bench.h"

static size_t held_at_write[8];

static size_t count_held(size_t index)
{
    const struct sim_meter *meter = bench.rig->meters[0];
    struct sim_extent extent = sim_archive_extent(meter, &meter->model->archives[index]);
    return extent.next - extent.first;
}

static size_t count_saved(const char *name)
{
    struct model *model = NULL;
    struct records *records = NULL;
    archive_load_saved(bench.session->env, NULL, bench.session->serial, name,
                       &(struct archive_range){0}, &model, &records, NULL);
    size_t count = records ? records_count(records) : 0;
    records_free(records);
    model_free(model);
    return count;
}

static void order_each_archive(const char *what)
{
    const struct model *model = bench.session->model;
    for (size_t i = 0; i < model->archive_count; i++) {
        char *order = mem_printf("%s:%s", model->archives[i].name, what);
        rig_order(bench.rig, order);
        free(order);
    }
}

static void order_with(const char *key, const char *value)
{
    char *order = mem_printf("%s=%s", key, value);
    rig_order(bench.rig, order);
    free(order);
}

static bool give_password(void *context, char *out, size_t size)
{
    (void)context;
    snprintf(out, size, "123456");
    return true;
}

static void start(const char *spec, const char *clock)
{
    bench_restart(spec);
    bench.rig->env.transient = true; /* so that the snapshot stays out of the state folder */
    bench.rig->env.hooks.password = give_password;
    if (bench.session->model->clock)
        rig_order(bench.rig, clock);
    order_each_archive("count=5");
}

static void prepare(const char *name)
{
    const struct command *command;
    assert_ok(command_find(bench.session, name, &command, &bench.error), bench.error);
    write_plan_free(bench.plan);
    assert_ok(command_prepare(&bench.plan, bench.session, command, NULL, &bench.error),
              bench.error);
}

static enum status commit(void)
{
    return bench_commit(write_confirm_word(bench.session));
}

/* With the command ignored, the meter still holds all that it would have erased. */
static void note_held(void)
{
    for (size_t i = 0; i < bench.session->model->archive_count; i++)
        held_at_write[i] = count_held(i);
}

static void clear_at(const char *spec, const char *command, int second)
{
    char clock[64];
    snprintf(clock, sizeof clock, "clock=2036-01-15 12:%02d:%02d", second / 60, second % 60);
    start(spec, clock);
    order_with("ignore", command);
    bench.after_write = note_held;
    prepare(command);
    commit();
    assert_true(bench.plan->backed_up);
    size_t held = 0;
    for (size_t i = 0; i < bench.session->model->archive_count; i++)
        held += held_at_write[i];
    struct archive_tally total = backup_total(bench.plan->backup);
    if (total.saved != held || total.held != held)
        fail_msg("%s at %s: %zu of %zu saved, of %zu", spec, clock, total.saved, total.held, held);
}

TEST(a_record_that_closes_during_the_last_requests_is_saved)
{
    for (int second = 3560; second < 3600; second += 3) {
        clear_at("tsrv-043", "clear-archives", second);
        clear_at("ivk-102", "clear-archives", second);
    }
    /* Its saving takes about 220 s. */
    for (int second = 3372; second < 3392; second += 4)
        clear_at("tsrv-010m", "clear-hourly", second);
}

TEST(a_clearing_has_half_a_minute_before_the_next_record)
{
    for (int second = 0; second < 60; second += 10) {
        char clock[64];
        snprintf(clock, sizeof clock, "clock=2036-01-15 12:59:%02d", second);
        start("tsrv-043", clock);
        struct backup *backup = backup_new(0);
        assert_ok(backup_save(backup, bench.session, &bench.error), bench.error);
        assert_ok(backup_catch_up(backup, bench.session, &bench.error), bench.error);
        assert_true(fmod(sim_meter_clock(bench.rig->meters[0]), 3600) < 3570);
        backup_free(backup);
    }
}

TEST(the_count_is_in_the_history_and_one_time_is_told_before)
{
    start("tsrv-043", "clock=2036-01-15 12:10:00");
    rig_order(bench.rig, "daily:count=186");
    prepare("clear-archives");
    struct strbuf text = {0};
    assert_ok(write_estimate_backup(bench.plan, bench.session, &text, &bench.error), bench.error);
    assert_contains(strbuf_text(&text), "min in all");
    assert_ok(commit(), bench.error);
    assert_contains(bench.plan->rows->note, "201 of 201 saved");
    backup_describe(&text, bench.plan->backup);
    assert_contains(strbuf_text(&text), "Daily: 186 of 186 saved.");
    assert_int_equal(count_saved("daily"), 186);
    assert_int_equal(count_held(1), 0);
    strbuf_free(&text);
}

static double link_now_s(void)
{
    return (double)link_now_us(bench.session->link) / 1e6;
}

TEST(the_time_that_is_told_is_about_what_the_saving_takes)
{
    static const char *const specs[] = {"tsrv-043", "tsrv-010m"};
    for (size_t i = 0; i < COUNT_OF(specs); i++) {
        bench_restart(specs[i]);
        struct backup *backup = backup_new(0);
        for (int visit = 0; visit < 2; visit++) {
            double told_s;
            assert_ok(backup_estimate(backup, bench.session, &told_s, &bench.error), bench.error);
            double started_s = link_now_s();
            assert_ok(backup_save(backup, bench.session, &bench.error), bench.error);
            double taken_s = link_now_s() - started_s;
            if (fabs(told_s - taken_s) > 0.2 * taken_s + 10)
                fail_msg("%s: told %.0f s, took %.0f s", specs[i], told_s, taken_s);
        }
        backup_free(backup);
    }
}

static enum status set_clock(const char *time)
{
    char *change = mem_printf("clock=%s", time);
    assert_ok(bench_prepare(change), bench.error);
    free(change);
    return commit();
}

TEST(a_clock_that_goes_back_over_a_record_saves_it_first)
{
    static const char *const specs[] = {"tsrv-010m", "tsr-010", "tsrv-043"};
    for (size_t i = 0; i < COUNT_OF(specs); i++) {
        start(specs[i], "clock=2036-01-15 13:10:00");
        assert_ok(set_clock("2036-01-15 13:05:00"), bench.error);
        assert_null(bench.plan->backup);
        assert_ok(set_clock("2036-01-15 12:50:00"), bench.error);
        assert_contains(bench.plan->rows->note, "records at risk were saved first");
        assert_true(count_saved("hourly") >= 1);
    }
}

TEST(a_clock_whose_records_stay_as_they_are_needs_no_saving)
{
    start("trim", "clock=2036-01-15 13:10:00");
    assert_ok(set_clock("2036-01-15 12:50:00"), bench.error);
    assert_null(bench.plan->backup);
}

static double host_origin;

static double host_time(void)
{
    return host_origin + (double)link_now_us(bench.session->link) / 1e6;
}

static void prepare_sync(double by_s, bool may_clear)
{
    host_origin = 0;
    host_origin = rig_number(bench.rig, "clock") + by_s - host_time();
    bench.rig->env.host_time = host_time;
    write_plan_free(bench.plan);
    assert_ok(clock_prepare(&bench.plan, bench.session, may_clear, &bench.error), bench.error);
}

TEST(a_jump_forward_saves_records_whose_place_follows_from_their_time)
{
    start("tsrv-010m", "clock=2036-01-15 13:10:00");
    assert_ok(set_clock("2036-01-15 15:10:00"), bench.error);
    assert_null(bench.plan->backup);
    prepare_sync(59 * 86400.0, false);
    assert_ok(commit(), bench.error);
    assert_string_equal(bench_outcomes(), "clock:verified");
    assert_int_equal(count_saved("daily"), 5);
    assert_int_equal(count_saved("hourly"), 5);
}

TEST(a_sync_back_over_midnight_saves_the_hour_the_day_and_the_month)
{
    start("tsrv-010m", "clock=2036-02-01 00:10:00");
    prepare_sync(-1200, false);
    assert_ok(commit(), bench.error);
    assert_string_equal(bench_outcomes(), "clock:verified");
    assert_true(count_saved("hourly") && count_saved("daily") && count_saved("monthly"));
}

TEST(a_record_that_is_made_between_a_clearing_and_the_new_time_is_saved_too)
{
    int repeats = 0;
    for (int second = 0; second < 60 && !repeats; second += 2) {
        char clock[64];
        snprintf(clock, sizeof clock, "clock=2036-01-15 13:10:%02d", second);
        start("ivk-102", clock);
        rig_order(bench.rig, "line:delay=300-300");
        prepare_sync(-600, true);
        assert_ok(commit(), bench.error);
        if (!strstr(bench.plan->rows->note, "cleared too"))
            continue;
        repeats++;
        assert_contains(bench.plan->rows->note, "saved and cleared too");
        assert_true(count_saved("minute") >= 6);
    }
    assert_true(repeats > 0);
}

TEST(a_record_from_just_before_an_ignored_clear_is_not_taken_for_a_new_one)
{
    for (int second = 40; second < 60; second += 3) {
        char clock[64];
        snprintf(clock, sizeof clock, "clock=2036-01-15 12:59:%02d", second);
        start("tsrv-043", clock);
        order_each_archive("count=0");
        rig_order(bench.rig, "ignore=clear-archives");
        bench.after_write = note_held;
        prepare("clear-archives");
        commit();
        if (held_at_write[0])
            assert_string_equal(bench_outcomes(), "clear-archives:mismatch");
    }
}

TEST(records_with_no_stamps_are_all_saved_before_the_hour_changes_either_way)
{
    for (int hours = -1; hours <= 1; hours += 2) {
        start("vist-hc", "clock=2036-01-15 13:10:00");
        prepare_sync(3600 * hours, false);
        assert_ok(commit(), bench.error);
        assert_contains(bench.plan->rows->note, "5 of 5 saved");
        assert_int_equal(count_saved("hourly"), 5);
    }
}

static void erase(const char *spec, const char *name, const char *clock, bool ignored)
{
    start(spec, "clock=2036-01-15 13:10:00");
    const struct model *model = bench.session->model;
    const struct command *command = model_command(model, name);
    if (model->archive_count)
        rig_order(bench.rig, "daily:count=60");
    order_with("level", model->levels[command->target.level].name);
    if (clock)
        order_with("clock", clock);
    if (ignored)
        order_with("ignore", name);
    prepare(name);
    note_held();
    commit();
    enum outcome outcome = bench.plan->rows->outcome;
    if (!bench.plan->backed_up ||
        (command->clear_count && outcome != (ignored ? OUTCOME_MISMATCH : OUTCOME_VERIFIED)))
        fail_msg("%s at %s: %s. %s", spec, clock, bench_outcomes(), bench.error.message);
    for (size_t i = 0; i < model->archive_count; i++)
        if (count_saved(model->archives[i].name) < held_at_write[i])
            fail_msg("%s %s at %s: %s has %zu of %zu", spec, name, clock, model->archives[i].name,
                     count_saved(model->archives[i].name), held_at_write[i]);
}

TEST(every_erasing_command_of_every_model_saves_every_record)
{
    static const char *const specs[] = {"tsrv-043", "tsrv-033",  "ivk-102", "ivk-102:fw00",
                                        "tsr-010",  "tsrv-010m", "ersv"};
    for (size_t i = 0; i < COUNT_OF(specs); i++) {
        size_t erasing = 0;
        bench_restart(specs[i]);
        for (size_t k = 0; k < bench.session->model->command_count; k++) {
            const struct command *command = &bench.session->model->commands[k];
            if (!command->destructive || command->takes_value ||
                !command_is_offered(command, bench.session->env))
                continue;
            char *name = mem_strdup(command->name);
            erase(specs[i], name, NULL, false);
            free(name);
            erasing++;
        }
        assert_true(erasing > 0);
    }
}

TEST(whatever_the_clock_says_every_record_is_saved_and_an_ignored_clear_is_a_mismatch)
{
    static const char *const clocks[] = {"2000-01-01 00:10:00", "2036-01-12 13:10:00",
                                         "2036-04-14 13:10:00"};
    static const char *const cases[][2] = {{"tsrv-010m", "clear-daily"},
                                           {"tsrv-043", "clear-archives"},
                                           {"ivk-102", "clear-archives"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (size_t k = 0; k < 2 * COUNT_OF(clocks); k++)
            erase(cases[i][0], cases[i][1], clocks[k / 2], k % 2);
}

static const char *fault_after_write;

static void spoil_line(void)
{
    rig_order(bench.rig, fault_after_write);
    bench.after_write = NULL;
}

TEST(a_repeated_reply_during_the_verification_changes_no_outcome)
{
    static const char *const cases[][2] = {{"tsrv-043", "clear-archives"},
                                           {"tsrv-010m", "clear-monthly"}};
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++)
        for (int position = 1; position < 24; position += i < 2 ? 3 : 11) {
            char *order = mem_printf("line:next=none*%d,repeated:40,none*6,repeated:40", position);
            start(cases[i / 2][0], "clock=2036-01-15 13:10:00");
            if (i % 2)
                order_with("ignore", cases[i / 2][1]);
            fault_after_write = order;
            bench.after_write = spoil_line;
            prepare(cases[i / 2][1]);
            commit();
            assert_null(bench.after_write);
            if (bench.plan->rows->outcome != (i % 2 ? OUTCOME_MISMATCH : OUTCOME_VERIFIED))
                fail_msg("%s with %s: %s", bench_outcomes(), order, bench.error.message);
            free(order);
        }
}

static void order_hole(const char *name)
{
    char *order = mem_printf("line:hole=%s", rig_param(bench.rig, name)->ref);
    rig_order(bench.rig, order);
    free(order);
}

TEST(a_setting_that_is_withheld_stops_the_reset_and_leaves_the_stored_read_whole)
{
    start("tsrv-043", "clock=2036-01-15 13:10:00");
    struct snapshot *snapshot;
    assert_ok(visit_take_snapshot(&snapshot, bench.session, &bench.error), bench.error);
    snapshot_free(snapshot);
    prepare("reset-totals");
    order_hole("flow1.pulse_weight");
    assert_int_equal(commit(), STATUS_REFUSED);
    assert_contains(bench.error.message, "flow1.pulse_weight");
    assert_int_equal(bench.write_requests, 0);
    visit_tell(bench.session);
    assert_ok(visit_recall(&snapshot, bench.session->env, NULL, "1400123", &bench.error),
              bench.error);
    const struct param *weight = model_param(snapshot->model, "flow1.pulse_weight");
    assert_int_equal(snapshot->items[weight->index].value.kind, VALUE_NUMBER);
    snapshot_free(snapshot);
}

static size_t count_settings(void)
{
    struct snapshot *snapshot;
    size_t count = 0;
    assert_ok(visit_take_snapshot(&snapshot, bench.session, &bench.error), bench.error);
    for (size_t i = 0; i < snapshot->model->param_count; i++)
        count += snapshot->items[i].value.kind != VALUE_NONE;
    snapshot_free(snapshot);
    return count;
}

TEST(a_snapshot_outlasts_a_spell_of_refusals)
{
    static const char *const spells[] = {
        "line:next=none,none,refused,refused,refused,refused,refused,refused", "busy=2000"};
    start("tsrv-043", "clock=2036-01-15 13:10:00");
    size_t whole = count_settings();
    for (size_t i = 0; i < COUNT_OF(spells); i++) {
        rig_order(bench.rig, spells[i]);
        assert_int_equal(count_settings(), whole);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(a_record_that_closes_during_the_last_requests_is_saved),
        BENCH_TEST(a_clearing_has_half_a_minute_before_the_next_record),
        BENCH_TEST(the_count_is_in_the_history_and_one_time_is_told_before),
        BENCH_TEST(the_time_that_is_told_is_about_what_the_saving_takes),
        BENCH_TEST(a_clock_that_goes_back_over_a_record_saves_it_first),
        BENCH_TEST(a_clock_whose_records_stay_as_they_are_needs_no_saving),
        BENCH_TEST(a_jump_forward_saves_records_whose_place_follows_from_their_time),
        BENCH_TEST(a_sync_back_over_midnight_saves_the_hour_the_day_and_the_month),
        BENCH_TEST(a_record_that_is_made_between_a_clearing_and_the_new_time_is_saved_too),
        BENCH_TEST(a_record_from_just_before_an_ignored_clear_is_not_taken_for_a_new_one),
        BENCH_TEST(records_with_no_stamps_are_all_saved_before_the_hour_changes_either_way),
        BENCH_TEST(every_erasing_command_of_every_model_saves_every_record),
        BENCH_TEST(
            whatever_the_clock_says_every_record_is_saved_and_an_ignored_clear_is_a_mismatch),
        BENCH_TEST(a_repeated_reply_during_the_verification_changes_no_outcome),
        BENCH_TEST(a_setting_that_is_withheld_stops_the_reset_and_leaves_the_stored_read_whole),
        BENCH_TEST(a_snapshot_outlasts_a_spell_of_refusals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
