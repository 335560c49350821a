/* Meters that answer "accepted" or "busy", or show a write late, on a virtual line. */
#include <stdlib.h>
#include <string.h>

#include "job/archive/archive.h"
#include "job/clock_sync/clock_sync.h"
#include "job/command/command.h"
#include "support/write_bench.h"
#include "util/text.h"

struct manner {
    const char *orders[2];
    bool needs_exceptions;
};

static const struct manner manners[] = {
    {{"lag=300"}, false},
    {{"lag=1500"}, false},
    {{"busy-after-write=1000"}, false},
    {{"accept=on"}, true},
    {{"accept=on", "lag=1000"}, true},
    {{"accept=on", "lag=15000"}, true},
    {{"accept=on", "busy-after-write=4000"}, true},
    {{"busy-after-write=15000"}, true},
};

static struct rig *rig;
static struct session *session;
static struct write_plan *plan;
static struct error error;
static double host_lead_s;

static double bus_now_s(void)
{
    return (double)sim_bus_now_us(rig->bus) / 1e6;
}

static double host_time(void)
{
    return bus_now_s() + host_lead_s;
}

static bool give_password(void *context, char *out, size_t size)
{
    (void)context;
    text_copy(out, size, sim_bus_password(rig->bus));
    return true;
}

static int leave(void **state)
{
    (void)state;
    write_plan_free(plan);
    session_close(session);
    if (rig)
        rig_free(rig);
    plan = NULL;
    session = NULL;
    rig = NULL;
    return 0;
}

static void visit(const char *spec, const struct manner *manner)
{
    leave(NULL);
    rig = rig_new(spec);
    rig->env.hooks.password = give_password;
    struct target target = TARGET_ANY;
    target.model = sim_meter_model(rig->meters[0])->info.name;
    assert_ok(session_open(&session, &rig->env, &target, &error), error);
    for (size_t i = 0; manner && i < COUNT_OF(manner->orders) && manner->orders[i]; i++)
        rig_order(rig, manner->orders[i]);
}

static enum status commit(void)
{
    struct write_consent consent = {.no_backup = true, .confirm = write_confirm_word(session)};
    return write_commit(plan, session, &consent, &error);
}

static enum status set(const char *name, const char *text)
{
    struct change change = {model_param(session->model, name), .text = text};
    assert_non_null(change.param);
    write_plan_free(plan);
    assert_ok(write_prepare(&plan, session, "set", &change, 1, &error), error);
    return commit();
}

static enum status run(const char *name)
{
    const struct command *command;
    assert_ok(command_find(session, name, &command, &error), error);
    write_plan_free(plan);
    assert_ok(command_prepare(&plan, session, command, NULL, &error), error);
    return commit();
}

static unsigned runs(const char *name)
{
    return sim_meter_runs(rig->meters[0], model_command(session->model, name));
}

/* The meter is `behind_s` slow. */
static enum status sync_clock(double behind_s)
{
    rig->env.host_time = host_time;
    host_lead_s = rig_number(rig, "clock") + behind_s - bus_now_s();
    write_plan_free(plan);
    assert_ok(clock_prepare(&plan, session, false, &error), error);
    return commit();
}

static const char *outcome(void)
{
    return outcome_name(plan->rows->outcome);
}

static void assert_verified(enum status status, const char *spec, const struct manner *manner)
{
    if (status != STATUS_OK || plan->rows->outcome != OUTCOME_VERIFIED)
        fail_msg("%s, %s %s: %s. %s", spec, manner->orders[0],
                 manner->orders[1] ? manner->orders[1] : "", outcome(), error.message);
}

struct subject {
    const char *spec, *name, *text;
    bool has_exceptions;
};

static void set_in_every_manner(const struct subject *subject)
{
    for (size_t i = 0; i < COUNT_OF(manners); i++) {
        if (manners[i].needs_exceptions && !subject->has_exceptions)
            continue;
        visit(subject->spec, &manners[i]);
        assert_verified(set(subject->name, subject->text), subject->spec, &manners[i]);
        assert_int_equal(rig_writes(rig, subject->name), 1);
        assert_true(rig_number(rig, subject->name) == plan->rows->new_value.number);
    }
}

TEST(a_setting_is_sent_once_and_verified_in_every_protocol)
{
    static const struct subject subjects[] = {
        {"tsrv-043", "t1.upper_setpoint", "99", true},
        {"vist-hc", "system1.makeup_temperature", "7", true},
        {"trim", "control.setpoint", "55", false},
        {"ersv", "rs232.reply_delay", "50", false},
    };
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        set_in_every_manner(&subjects[i]);
}

TEST(a_meter_that_moves_late_is_followed)
{
    static const struct subject subjects[] = {
        {"ivk-102", "rs485.address", "7", true},
        {"ivk-102", "rs485.baud", "2400 bit/s", true},
        {"trim@1", "rs485.baud", "19200 bit/s", false},
    };
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        set_in_every_manner(&subjects[i]);
}

TEST(a_command_is_sent_once_and_verified)
{
    static const struct subject subjects[] = {
        {"tsrv-043", "reset-totals", NULL, true},
        {"ersv", "reset-net-volume", NULL, false},
    };
    for (size_t k = 0; k < COUNT_OF(subjects); k++) {
        for (size_t i = 0; i < COUNT_OF(manners); i++) {
            if (manners[i].needs_exceptions && !subjects[k].has_exceptions)
                continue;
            visit(subjects[k].spec, &manners[i]);
            assert_verified(run(subjects[k].name), subjects[k].spec, &manners[i]);
            assert_int_equal(runs(subjects[k].name), 1);
        }
    }
}

TEST(a_command_that_finds_the_meter_busy_is_not_sent_again)
{
    visit("tsrv-043", &(struct manner){{"line:next-write=busy"}, true});
    assert_int_equal(run("reset-totals"), STATUS_BUSY);
    assert_string_equal(outcome(), "refused");
    assert_contains(plan->rows->note, "busy");
    assert_int_equal(runs("reset-totals"), 0);
}

TEST(what_is_accepted_and_never_done_is_a_mismatch)
{
    visit("tsrv-043", &(struct manner){{"accept=on", "ignore=reset-totals"}, true});
    assert_int_equal(run("reset-totals"), STATUS_REFUSED);
    assert_string_equal(outcome(), "mismatch");
    assert_int_equal(runs("reset-totals"), 1);
    rig_order(rig, "ignore=t1.upper_setpoint");
    assert_int_equal(set("t1.upper_setpoint", "99"), STATUS_REFUSED);
    assert_string_equal(outcome(), "mismatch");
    assert_int_equal(rig_writes(rig, "t1.upper_setpoint"), 1);
}

TEST(a_meter_that_stays_busy_leaves_the_write_unknown)
{
    visit("tsrv-043", &(struct manner){{"busy-after-write=600000"}, true});
    double start_s = bus_now_s();
    assert_int_equal(set("t1.upper_setpoint", "99"), STATUS_BUSY);
    assert_string_equal(outcome(), "unknown");
    assert_true(bus_now_s() - start_s < 60);
}

TEST(a_busy_read_is_waited_out_and_never_taken_for_a_missing_value)
{
    visit("tsrv-043", &(struct manner){{"busy=8000"}, true});
    const struct param *param = model_param(session->model, "t1.upper_setpoint");
    assert_ok(session_read(session, &(struct param_list){&param, 1}, &error), error);
    assert_true(values_get(session->values, param).number == 150);
    rig_order(rig, "busy=600000");
    assert_int_equal(session_read(session, &(struct param_list){&param, 1}, &error), STATUS_BUSY);
    assert_int_equal(values_state(session->values, param), STATE_STALE);
    assert_int_equal(session_confirm(session, &error), STATUS_BUSY);
}

TEST(a_clock_is_set_on_a_slow_meter)
{
    static const struct manner own[] = {
        {{"lag=300"}, false},
        {{"accept=on", "lag=600"}, true},
        {{"busy-after-write=15000"}, true},
        {{"line:next-write=busy*5"}, true},
    };
    for (size_t i = 0; i < COUNT_OF(own); i++) {
        visit("tsrv-043", &own[i]);
        assert_verified(sync_clock(300), "tsrv-043", &own[i]);
        assert_int_equal(rig_writes(rig, "clock"), 1);
    }
}

TEST(a_clock_shift_that_shows_late_is_applied_once)
{
    static const struct manner own[] = {
        {{"lag=1900"}, false},
        {{"accept=on", "lag=15000"}, true},
        {{"busy-after-write=15000"}, true},
        {{"line:next-write=busy*5"}, true},
        {{"line:next-write=none,none,busy"}, true},
        {{"line:next-write=none,none,lost", "lag=3500"}, true},
    };
    for (size_t i = 0; i < COUNT_OF(own); i++) {
        visit("vist-hc", &own[i]);
        assert_verified(sync_clock(300), "vist-hc", &own[i]);
        assert_int_equal(runs(session->model->clock_rules.shift->name), 1);
    }
}

/* In its mask, 6 is two memory faults. */
TEST(a_trims_exception_6_is_a_refusal)
{
    visit("trim@1", &(struct manner){{"line:next-write=busy"}, false});
    assert_int_equal(set("control.setpoint", "55"), STATUS_REFUSED);
    assert_string_equal(outcome(), "refused");
    assert_contains(plan->rows->note, "settings memory fault");
}

TEST(every_step_of_a_set_goes_through_on_a_slow_meter)
{
    for (size_t i = 0; i < COUNT_OF(manners); i++) {
        bench_restart("bench");
        for (size_t k = 0; k < COUNT_OF(manners[i].orders) && manners[i].orders[k]; k++)
            rig_order(bench.rig, manners[i].orders[k]);
        assert_ok(bench_prepare("a=1; c=3; use=Air; limit=-20; range=30; volume=100"), bench.error);
        assert_ok(bench_commit("1001"), bench.error);
        for (size_t k = 0; k < bench.plan->row_count; k++) {
            assert_int_equal(bench.plan->rows[k].outcome, OUTCOME_VERIFIED);
            assert_int_equal(rig_writes(bench.rig, bench.plan->rows[k].param->name), 1);
        }
        assert_int_equal(bench.plan->side_effect_count, 1);
        assert_true(bench.plan->side_effects->after.number == 30);
    }
}

static struct cancel *interruption;

static void interrupt(void)
{
    cancel_request(interruption);
}

TEST(the_wait_can_be_interrupted_and_leaves_the_write_unknown)
{
    interruption = bench.rig->env.cancel;
    rig_order(bench.rig, "accept=on");
    rig_order(bench.rig, "lag=15000");
    bench.after_write = interrupt;
    assert_int_equal(bench_set("a=1"), STATUS_CANCELLED);
    assert_string_equal(bench_history(), "a:unknown");
}

static int64_t silent_since_us;

static void fall_silent_and_interrupt(void *context, const struct progress *progress)
{
    (void)context;
    if (silent_since_us || progress->done < 20)
        return;
    rig_order(bench.rig, "line:next=lost*50");
    cancel_request(bench.rig->env.cancel);
    silent_since_us = link_now_us(bench.session->link);
}

TEST(an_interrupted_archive_does_not_wait_for_a_meter_that_fell_silent)
{
    bench_restart("tsrv-043");
    rig_order(bench.rig, "hourly:count=50");
    struct link *link = bench.session->link;
    link_set_timing(link, (struct link_timing){8000, link_timing(link).attempts});
    bench.rig->env.hooks.progress = fall_silent_and_interrupt;
    struct records *records = NULL;
    assert_int_equal(archive_read(bench.session, &bench.session->model->archives[0],
                                  &(struct archive_range){0}, &records, &bench.error),
                     STATUS_CANCELLED);
    assert_in_range(link_now_us(link) - silent_since_us, 1, 6000000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_setting_is_sent_once_and_verified_in_every_protocol, leave),
        cmocka_unit_test_teardown(a_meter_that_moves_late_is_followed, leave),
        cmocka_unit_test_teardown(a_command_is_sent_once_and_verified, leave),
        cmocka_unit_test_teardown(a_command_that_finds_the_meter_busy_is_not_sent_again, leave),
        cmocka_unit_test_teardown(what_is_accepted_and_never_done_is_a_mismatch, leave),
        cmocka_unit_test_teardown(a_meter_that_stays_busy_leaves_the_write_unknown, leave),
        cmocka_unit_test_teardown(a_busy_read_is_waited_out_and_never_taken_for_a_missing_value,
                                  leave),
        cmocka_unit_test_teardown(a_clock_is_set_on_a_slow_meter, leave),
        cmocka_unit_test_teardown(a_clock_shift_that_shows_late_is_applied_once, leave),
        cmocka_unit_test_teardown(a_trims_exception_6_is_a_refusal, leave),
        BENCH_TEST(every_step_of_a_set_goes_through_on_a_slow_meter),
        BENCH_TEST(the_wait_can_be_interrupted_and_leaves_the_write_unknown),
        BENCH_TEST(an_interrupted_archive_does_not_wait_for_a_meter_that_fell_silent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
