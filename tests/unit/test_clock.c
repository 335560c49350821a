/* Measuring and correcting clocks, on a virtual 4800-baud line with a host clock to match. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "driver/registry/registry.h"
#include "driver/writer.h"
#include "job/clock_sync/clock_sync.h"
#include "model/archive.h"
#include "model/codec.h"
#include "support/write_bench.h"
#include "util/walltime.h"

#define NOON 1768478400.0 /* 2026-01-15 12:00:00 */

#define HEAD(name, ident)                                                                          \
    "[model]\nformat = 1\nname = " name "\ntitle = T\nident = " ident "\nbauds = 4800\n"           \
    "levels = work, service, setup\nlevel_now = mode\nserial = serial\nclock = clock\n"            \
    "[param mode]\nregister = 300001\nmax = 2\n[param serial]\nregister = 300002\n"

static const char fussy[] = HEAD("fussy", "FUSSY") /**/
    "[param clock]\nregister = 400001\ntype = time32\nlevel = work\ntags = clock\n"
    "[param archived]\nregister = 300003\ntype = time32\n"
    "[command allow]\nregister = 400003\nlevel = service\n"
    "[command force]\nregister = 400004\ntype = time32\ntakes_value = yes\nlevel = service\n"
    "with = allow\ndestructive = yes\nloses = every record\n"
    "[clock]\ngradual = mode == work\nrefused = mode == setup\nrefused_note = Leave Setup.\n"
    "earliest = archived\nclearing = force\nforward_note = Gaps follow.\n";

static const char shifty[] = HEAD("shifty", "SHIFTY") /**/
    "[param clock]\nregister = 300003\ntype = time32\ntags = clock\n"
    "[command shift]\nregister = 400003\ntype = s16\ntakes_value = yes\nlevel = work\n"
    "[clock]\nshift = shift\nshift_step = 3600\nshift_limit = 82800\n";

static double host_lead_s; /* over the bus's clock */

static double bus_now_s(void)
{
    return (double)sim_bus_now_us(bench.rig->bus) / 1e6;
}

static double host_time(void)
{
    return bus_now_s() + host_lead_s;
}

static void order_time(const char *name, double time)
{
    char text[WALLTIME_TEXT_MAX];
    walltime_format(text, (int64_t)time, ' ');
    char *order = mem_printf("%s=%s", name, text);
    rig_order(bench.rig, order);
    free(order);
}

/* The host says about 12:20, and the meter is that far ahead of it. */
static void start(const char *model, double offset_s)
{
    rig_install("fussy", fussy, "[sim]\nformat = 1\n[initial]\narchived = 2026-01-01\n");
    rig_install("shifty", shifty, NULL);
    bench_restart(model);
    bench.rig->env.host_time = host_time;
    double meter = NOON + 1200 + ceil(offset_s);
    order_time("clock", meter);
    host_lead_s = meter - offset_s - bus_now_s();
}

/* Until the next start(). */
static void use_zone(const char *name)
{
    static struct zone *zone;
    zone_free(zone);
    assert_ok(zone_open(&zone, name, &bench.error), bench.error);
    bench.rig->env.zone = zone;
}

/* By watching the simulator's own memory tick. */
static double true_offset_s(void)
{
    double first = rig_number(bench.rig, "clock");
    while (rig_number(bench.rig, "clock") == first)
        sim_bus_wait(bench.rig->bus, 5000);
    return first + 1 - host_time();
}

static enum status prepare(bool may_clear)
{
    write_plan_free(bench.plan);
    return clock_prepare(&bench.plan, bench.session, may_clear, &bench.error);
}

static enum status sync_clock(const char *confirm)
{
    assert_ok(prepare(false), bench.error);
    return bench_commit(confirm);
}

static unsigned runs(const char *name)
{
    return sim_meter_runs(bench.rig->meters[0], model_command(bench.session->model, name));
}

TEST(the_offset_is_measured_to_a_tenth_of_a_second_at_any_phase)
{
    for (int i = -5; i <= 5; i++) {
        struct clock_reading reading;
        start("tsrv-043", i * 26.87);
        assert_ok(clock_measure(bench.session, &reading, &bench.error), bench.error);
        assert_true(reading.uncertainty_s <= 0.1);
        assert_true(fabs(reading.offset_s - i * 26.87) <= reading.uncertainty_s);
        assert_int_equal(bench.write_requests, 0);
    }
}

TEST(a_sync_lands_within_a_few_byte_times_and_is_not_repeated)
{
    for (int i = 1; i <= 5; i++) {
        start("tsrv-043", -134.19 * i);
        assert_ok(sync_clock(NULL), bench.error);
        assert_true(fabs(true_offset_s()) < 0.02);
        assert_ok(sync_clock(NULL), bench.error);
        assert_string_equal(bench_history(), "clock:verified clock:unchanged");
        assert_int_equal(bench.write_requests, 1);
    }
}

TEST(a_slow_review_does_not_make_the_clock_late)
{
    start("tsrv-043", 40);
    assert_ok(prepare(false), bench.error);
    sim_bus_wait(bench.rig->bus, 300000000);
    assert_ok(bench_commit(NULL), bench.error);
    assert_true(fabs(true_offset_s()) < 0.02);
}

static uint8_t last_write[2 * 2];

static enum status keep_bytes(struct meter *meter, struct write_item *items, size_t count,
                              struct error *error)
{
    codec_encode(&items->param->format, &items->stored, last_write);
    return driver_find("modbus")->writer->write(meter, items, count, error);
}

TEST(noon_goes_out_as_noon_whatever_the_zone)
{
    start("tsrv-043", 0);
    use_zone("Asia/Yekaterinburg");
    order_time("clock", NOON + 60);
    host_lead_s = NOON - 10 - bus_now_s();
    assert_ok(prepare(false), bench.error);
    static struct driver spy;
    spy = *bench.session->meter.driver;
    static struct driver_writer writer;
    writer = *spy.writer;
    writer.write = keep_bytes;
    spy.writer = &writer;
    bench.session->meter.driver = &spy;
    host_lead_s = NOON - 0.7 - bus_now_s();
    struct write_consent consent = {.no_backup = true};
    assert_ok(write_commit(bench.plan, bench.session, &consent, &bench.error), bench.error);
    assert_memory_equal(last_write, "\x69\x68\xD6\xC0", 4);
}

TEST(an_ignored_time_is_a_mismatch_and_a_lost_reply_is_not_resent)
{
    start("tsrv-043", 3);
    bench.lose_requests = 1;
    assert_int_equal(sync_clock(NULL), STATUS_REFUSED);
    bench.lose_replies = 1;
    assert_ok(sync_clock(NULL), bench.error);
    assert_string_equal(bench_history(), "clock:mismatch clock:verified");
    assert_int_equal(bench.write_requests, 2);
}

TEST(over_half_an_hour_either_way_shows_the_zone_and_needs_the_serial_number)
{
    for (int sign = -1; sign <= 1; sign += 2) {
        start("tsrv-043", sign * 1795);
        assert_ok(prepare(false), bench.error);
        assert_null(bench.plan->confirm_reason);
        start("tsrv-043", sign * 1805);
        use_zone("+05:30");
        assert_int_equal(sync_clock(NULL), STATUS_DENIED);
        assert_contains(bench_warnings(), "UTC+05:30");
        assert_int_equal(bench.write_requests, 0);
        assert_ok(sync_clock("1400123"), bench.error);
    }
}

TEST(only_a_change_across_a_boundary_warns_of_the_archives)
{
    start("fussy", -1100);
    assert_ok(prepare(false), bench.error);
    assert_string_equal(bench_warnings(), "");
    start("fussy", -1300);
    assert_ok(prepare(false), bench.error);
    assert_contains(bench_warnings(), "forward across an archive boundary. Gaps follow.");
    start("tsrv-043", 2500);
    assert_ok(prepare(false), bench.error);
    assert_contains(bench_warnings(), "goes back");
}

TEST(a_host_that_is_plainly_wrong_is_refused)
{
    start("tsrv-043", 0);
    host_lead_s = 1000;
    assert_int_equal(prepare(false), STATUS_INVALID);
    assert_contains(bench.error.message, "1970");
    host_lead_s = NOON;
    setenv("TZ", "Asia/Nowhere", 1);
    assert_int_equal(prepare(false), STATUS_INVALID);
    setenv("TZ", "MSK-3", 1);
    assert_ok(prepare(false), bench.error);
    struct zone *zone = NULL;
    assert_int_equal(zone_open(&zone, "UTC+5", &bench.error), STATUS_INVALID);
    assert_int_equal(zone_open(&zone, "Asia", &bench.error), STATUS_INVALID);
}

static void spring_forward(void)
{
    host_lead_s += 3600;
}

TEST(summer_time_that_begins_during_a_sync_is_never_passed_over)
{
    start("tsrv-043", 20);
    assert_ok(prepare(false), bench.error);
    spring_forward();
    assert_int_equal(bench_commit(NULL), STATUS_CHANGED);
    assert_int_equal(bench.write_requests, 0);

    start("tsrv-043", 20);
    bench.after_write = spring_forward;
    assert_ok(sync_clock(NULL), bench.error);
    assert_contains(strbuf_text(&bench.notices), "has just moved by 1 h 0 min");
}

TEST(a_gradual_correction_is_in_progress_and_then_arrives)
{
    start("fussy", 10);
    rig_order(bench.rig, "level=work");
    assert_ok(sync_clock(NULL), bench.error);
    assert_true(true_offset_s() > 9);
    sim_bus_wait(bench.rig->bus, 1100000000);
    assert_true(fabs(true_offset_s()) < 0.02);
    assert_ok(bench_set("clock=2026-01-15 12:45:00"), bench.error);
    assert_string_equal(bench_history(), "clock:in-progress clock:in-progress");
}

static double seconds_to_end(void)
{
    struct clock_reading reading;
    assert_ok(clock_look(bench.session, &reading, &bench.error), bench.error);
    return reading.correction_ends ? reading.correction_ends - reading.host : 0;
}

TEST(a_correction_under_way_is_not_sent_again_and_its_end_is_known)
{
    start("fussy", 100);
    rig_order(bench.rig, "level=work");
    assert_true(seconds_to_end() == 0);
    assert_ok(sync_clock(NULL), bench.error);
    assert_in_range(seconds_to_end(), 9800, 10100);
    sim_bus_wait(bench.rig->bus, 6000000000);
    assert_in_range(seconds_to_end(), 3800, 4200);
    assert_ok(sync_clock(NULL), bench.error);
    assert_int_equal(bench.plan->rows->outcome, OUTCOME_IN_PROGRESS);
    assert_int_equal(bench.write_requests, 1);
    assert_string_equal(bench_history(), "clock:in-progress");
    rig_order(bench.rig, "level=service");
    assert_true(seconds_to_end() == 0);
}

TEST(a_clock_that_has_drifted_again_is_offered_a_sync)
{
    start("fussy", 100);
    rig_order(bench.rig, "level=work");
    assert_ok(sync_clock(NULL), bench.error);
    sim_bus_wait(bench.rig->bus, 86400000000);
    order_time("clock", host_time() + 30);
    assert_true(seconds_to_end() == 0);
    assert_ok(sync_clock(NULL), bench.error);
    assert_int_equal(bench.write_requests, 2);
}

TEST(set_meets_the_same_guards)
{
    start("fussy", 0);
    assert_int_equal(bench_set("clock=2026-01-15 15:00:00"), STATUS_DENIED);
    assert_contains(bench_warnings(), "will not go back");
    order_time("archived", NOON);
    assert_int_equal(bench_prepare("clock=2026-01-15 11:59:00"), STATUS_DENIED);
    rig_order(bench.rig, "level=setup");
    assert_int_equal(bench_prepare("clock=2026-01-15 12:21:00"), STATUS_DENIED);
    assert_contains(bench.error.message, "Leave Setup.");
    assert_int_equal(bench.write_requests, 0);
}

TEST(archives_are_cleared_only_when_asked_for_confirmed_and_needed)
{
    start("fussy", 600);
    assert_ok(prepare(true), bench.error);
    assert_false(bench.plan->destructive);
    order_time("archived", NOON + 1700);
    sim_bus_wait(bench.rig->bus, 5000000);
    assert_int_equal(bench_commit("1001"), STATUS_DENIED);
    assert_int_equal(prepare(false), STATUS_DENIED);
    assert_contains(bench.error.message, "--clear-archives");
    assert_ok(prepare(true), bench.error);
    assert_contains(bench_warnings(), "every record");
    assert_int_equal(bench_commit(NULL), STATUS_DENIED);
    assert_int_equal(bench.write_requests, 0);

    struct write_consent consent = {.no_backup = true, .confirm = "1001"};
    assert_ok(write_commit(bench.plan, bench.session, &consent, &bench.error), bench.error);
    assert_int_equal(bench.write_requests, 1);
    assert_int_equal(runs("allow") + runs("force"), 2);
    assert_true(fabs(true_offset_s()) < 0.02);
}

TEST(a_long_shift_is_split_and_one_past_the_limit_is_refused)
{
    start("shifty", -(20 * 3600 + 77.3));
    assert_ok(sync_clock("1001"), bench.error);
    assert_int_equal(runs("shift"), 4); /* 9 h, 9 h, 2 h, 77 s */
    assert_true(fabs(true_offset_s()) <= 0.6);
    start("shifty", 24 * 3600);
    assert_int_equal(prepare(false), STATUS_INVALID);
}

TEST(a_shift_whose_reply_or_request_is_lost_is_applied_once)
{
    for (int i = 0; i < 4; i++) {
        start("shifty", i < 2 ? 3700 : -2);
        *(i % 2 ? &bench.lose_requests : &bench.lose_replies) = 1;
        assert_ok(sync_clock("1001"), bench.error);
        assert_int_equal(runs("shift"), i < 2 ? 2 : 1);
        assert_true(fabs(true_offset_s()) <= 0.6);
    }
}

TEST(a_shift_that_is_acknowledged_and_ignored_is_not_sent_again)
{
    start("shifty", 50);
    rig_order(bench.rig, "ignore=shift");
    assert_int_equal(sync_clock(NULL), STATUS_REFUSED);
    assert_string_equal(bench_history(), "clock:mismatch");
    assert_int_equal(bench.write_requests, 1);
}

static enum status take_whole_hours(struct meter *meter, struct write_item *items, size_t count,
                                    struct error *error)
{
    if (fmod(items->stored.number, 3600) == 0)
        return driver_find("modbus")->writer->write(meter, items, count, error);
    items->sent = true;
    return items->status = FAIL(error, STATUS_REFUSED, "Exception 3.");
}

TEST(a_lower_password_gets_as_near_as_whole_hours_allow)
{
    start("shifty", 7190);
    static struct driver hourly;
    hourly = *bench.session->meter.driver;
    static struct driver_writer writer;
    writer = *hourly.writer;
    writer.write = take_whole_hours;
    hourly.writer = &writer;
    writer.run = NULL;
    bench.session->meter.driver = &hourly;
    assert_int_equal(sync_clock("1001"), STATUS_REFUSED);
    assert_int_equal(bench.plan->rows->outcome, OUTCOME_MISMATCH);
    assert_contains(bench.plan->rows->note, "differs from the host by -10.0 s");
    assert_contains(bench.plan->rows->note, "as near as this password allows");
    assert_true(fabs(true_offset_s() + 10) < 0.02);
    assert_int_equal(sync_clock(NULL), STATUS_REFUSED);
    assert_contains(bench.error.message, "multiples of 60 minutes");
}

static bool give_password(void *context, char *out, size_t size)
{
    (void)context;
    return snprintf(out, size, "123456") > 0;
}

/* So that they end at the time that the clock was just given. */
static void renew_archives(void)
{
    const struct model *model = bench.session->model;
    char order[128];
    for (size_t i = 0; i < model->archive_count; i++) {
        snprintf(order, sizeof order, "%s:count=3", model->archives[i].name);
        rig_order(bench.rig, order);
    }
}

TEST(every_shipped_clock_lands_within_its_bound_at_any_phase)
{
    static const struct {
        const char *spec;
        double bound_s;
    } rows[] = {
        {"tsrv-043", 0.02},        {"tsrv-033", 0.02},
        {"ivk-102", 0.02},         {"ivk-102:fw00", 0.02},
        {"tsr-010", 0.02},         {"tsr-010:rs232", 0.02},
        {"tsr-010:mt200ds", 0.02}, {"tsrv-010m", 0.02},
        {"tsrv-010m:rs232", 0.02}, {"trim", 0.05},
        {"vist-hc", 0.6},          {"vist-hc:ascii", 0.6}, /* it takes only whole seconds to add */
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        for (int phase = 1; phase <= 3; phase++) {
            start(rows[i].spec, -134.31 * phase);
            renew_archives();
            bench.rig->env.hooks.password = give_password;
            assert_ok(sync_clock(NULL), bench.error);
            assert_string_equal(bench_history(), "clock:verified");
            double offset_s = true_offset_s();
            if (fabs(offset_s) > rows[i].bound_s)
                fail_msg("%s is left %.3f s off", rows[i].spec, offset_s);
        }
    }
}

TEST(a_date_and_a_time_that_are_read_apart_are_safe_at_midnight)
{
    static const char *const specs[] = {"tsr-010", "tsrv-010m:rs232"};
    for (size_t i = 0; i < COUNT_OF(specs); i++) {
        start(specs[i], 0);
        const struct param *clock = bench.session->model->clock;
        for (int early_ms = 0; early_ms < 500; early_ms += 5) {
            order_time("clock", NOON + 43199);
            sim_bus_wait(bench.rig->bus, (1000 - early_ms) * 1000LL);
            assert_ok(session_read(bench.session, &(struct param_list){&clock, 1}, &bench.error),
                      bench.error);
            assert_true(fabs(values_get(bench.session->values, clock).number - NOON - 43200) <= 2);
        }
    }
}

/* Its archives end at the start of the minute, and the meter's clock is so far into that. */
static void start_logger(const char *spec, double lead_s, int second)
{
    start(spec, 0);
    order_time("clock", NOON + 1200 + second);
    host_lead_s = NOON + 1200 + second - lead_s - bus_now_s();
    renew_archives();
}

TEST(a_short_lead_over_a_minute_archive_is_outwaited_at_any_second)
{
    for (int second = 0; second < 60; second++) {
        start_logger("ivk-102", second % 2 ? 44 : 6.4, second);
        assert_ok(prepare(true), bench.error);
        assert_false(bench.plan->destructive);
        assert_ok(bench_commit(NULL), bench.error);
        assert_true(fabs(true_offset_s()) < 0.02);
    }
}

TEST(the_warning_of_a_minute_archive_outlasts_the_review)
{
    for (int second = 0; second < 60; second += 7) {
        start_logger("ivk-102", -6, second);
        assert_ok(prepare(false), bench.error);
        assert_contains(bench_warnings(), "minute archive");
        sim_bus_wait(bench.rig->bus, 15000000);
        assert_ok(bench_commit(NULL), bench.error);
    }
}

TEST(the_time_follows_a_clearing_only_once_that_is_seen)
{
    struct write_consent consent = {.no_backup = true, .confirm = "1200457"};
    start_logger("ivk-102", 600, 10);
    assert_int_equal(prepare(false), STATUS_DENIED);
    assert_contains(bench.error.message, "take the jumpers off");
    assert_ok(prepare(true), bench.error);
    assert_contains(bench_warnings(), "take the jumpers off");
    assert_ok(write_commit(bench.plan, bench.session, &consent, &bench.error), bench.error);
    assert_contains(bench.plan->rows->note, "archives were cleared");
    assert_true(fabs(true_offset_s()) < 0.02);

    for (int second = 50; second < 60; second++) {
        start_logger("ivk-102", 600, second);
        assert_ok(prepare(true), bench.error);
        assert_ok(write_commit(bench.plan, bench.session, &consent, &bench.error), bench.error);
        assert_int_equal(runs("clear-archives"), strstr(bench.plan->rows->note, "too") ? 2 : 1);
        assert_true(fabs(true_offset_s()) < 0.02);
    }

    start_logger("ivk-102", 600, 10);
    rig_order(bench.rig, "ignore=clear-archives");
    assert_ok(prepare(true), bench.error);
    assert_int_equal(write_commit(bench.plan, bench.session, &consent, &bench.error),
                     STATUS_REFUSED);
    assert_string_equal(bench_history(), "clock:mismatch");
    assert_int_equal(rig_writes(bench.rig, "clock"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(the_offset_is_measured_to_a_tenth_of_a_second_at_any_phase),
        BENCH_TEST(a_sync_lands_within_a_few_byte_times_and_is_not_repeated),
        BENCH_TEST(a_slow_review_does_not_make_the_clock_late),
        BENCH_TEST(noon_goes_out_as_noon_whatever_the_zone),
        BENCH_TEST(an_ignored_time_is_a_mismatch_and_a_lost_reply_is_not_resent),
        BENCH_TEST(over_half_an_hour_either_way_shows_the_zone_and_needs_the_serial_number),
        BENCH_TEST(only_a_change_across_a_boundary_warns_of_the_archives),
        BENCH_TEST(a_host_that_is_plainly_wrong_is_refused),
        BENCH_TEST(summer_time_that_begins_during_a_sync_is_never_passed_over),
        BENCH_TEST(a_gradual_correction_is_in_progress_and_then_arrives),
        BENCH_TEST(a_correction_under_way_is_not_sent_again_and_its_end_is_known),
        BENCH_TEST(a_clock_that_has_drifted_again_is_offered_a_sync),
        BENCH_TEST(set_meets_the_same_guards),
        BENCH_TEST(archives_are_cleared_only_when_asked_for_confirmed_and_needed),
        BENCH_TEST(a_long_shift_is_split_and_one_past_the_limit_is_refused),
        BENCH_TEST(a_shift_whose_reply_or_request_is_lost_is_applied_once),
        BENCH_TEST(a_shift_that_is_acknowledged_and_ignored_is_not_sent_again),
        BENCH_TEST(a_lower_password_gets_as_near_as_whole_hours_allow),
        BENCH_TEST(every_shipped_clock_lands_within_its_bound_at_any_phase),
        BENCH_TEST(a_date_and_a_time_that_are_read_apart_are_safe_at_midnight),
        BENCH_TEST(a_short_lead_over_a_minute_archive_is_outwaited_at_any_second),
        BENCH_TEST(the_warning_of_a_minute_archive_outlasts_the_review),
        BENCH_TEST(the_time_follows_a_clearing_only_once_that_is_seen),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
