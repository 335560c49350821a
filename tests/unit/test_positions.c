/* One rare event at each position of a job in turn, for every protocol. */
#include <stdio.h>
#include <stdlib.h>

#include "job/write/write.h"
#include "support/rig.h"
#include "support/testing.h"

/* Two settings whose replies look alike. */
static const struct subject {
    const char *spec;
    enum stream_kind kind;
    const char *names[2];
} subjects[] = {
    {"ivk-102", STREAM_SERIAL, {"flow1.pulse_weight", "flow2.pulse_weight"}},
    {"ivk-102", STREAM_GATEWAY, {"flow1.pulse_weight", "flow2.pulse_weight"}},
    {"ivk-102", STREAM_MODBUS_TCP, {"flow1.pulse_weight", "flow2.pulse_weight"}},
    {"tsrv-010m", STREAM_GATEWAY, {"t1.contract_value", "t2.contract_value"}},
    {"tsr-010:rs232", STREAM_SERIAL, {"t1.contract_value", "t2.contract_value"}},
    {"trim", STREAM_GATEWAY, {"control.setpoint", "program4.step1.value"}},
};

static const double held[] = {1, 1.5};
static struct rig *rig;
static struct session *session;
static struct error error;

static void set_up(const struct subject *subject)
{
    rig = rig_new(subject->spec);
    sim_bus_reach_by(rig->bus, subject->kind);
    assert_ok(sim_bus_add_twin(rig->bus, subject->spec, &rig->meters[1], &error), error);
    rig_orderf(rig, "ignore=%s", subject->names[1]);
    if (subject->kind == STREAM_MODBUS_TCP)
        rig_orderf(rig, "line:gateway-timeout=1000");
}

static void arrive(const struct subject *subject)
{
    rig_orderf(rig, "line:next=none");
    if (sim_bus_cable_moves(rig->bus) % 2)
        sim_bus_move_cable(rig->bus, 0);
    sim_bus_wait(rig->bus, 60000000);
    for (size_t i = 0; i < 2; i++)
        rig_orderf(rig, "%s=%g", subject->names[i], held[i]);
    struct route route = sim_meter_route(rig->meters[0]);
    struct target target = TARGET_ANY;
    target.model = sim_meter_model(rig->meters[0])->info.name;
    target.address = route.address;
    if (subject->kind != STREAM_MODBUS_TCP)
        target.framing = (int)route.framing;
    assert_ok(session_open(&session, &rig->env, &target, &error), error);
}

/* Sets both to 0.5, and the meter ignores the second. */
static enum status set_both(const struct subject *subject, struct write_plan **plan)
{
    struct change changes[2];
    for (size_t i = 0; i < 2; i++)
        changes[i] = (struct change){model_param(session->model, subject->names[i]), .text = "0.5"};
    enum status status = write_prepare(plan, session, "set", changes, 2, &error);
    return status == STATUS_OK ? write_commit(*plan, session, NULL, &error) : status;
}

static void assert_true_rows(const struct subject *subject, const struct write_plan *plan)
{
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        bool ignored = strcmp(row->param->name, subject->names[1]) == 0;
        assert_float_equal(row->old_value.number, held[ignored], 1e-6);
        if (row->outcome != (ignored ? OUTCOME_MISMATCH : OUTCOME_VERIFIED))
            fail_msg("%s, %s: %s. %s", subject->spec, row->param->name, outcome_name(row->outcome),
                     error.message);
    }
}

/* Runs `check` after `events` at each position, until the job ends before they are reached. */
static void at_each_position(const char *events, enum sim_fault first,
                             void (*check)(const struct subject *subject))
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        set_up(&subjects[i]);
        int position = 0;
        for (bool reached = true; reached; position++) {
            unsigned long long before = sim_bus_fault_counts(rig->bus).exchanges[first];
            arrive(&subjects[i]);
            rig_orderf(rig, "line:next=none*%d,%s", position, events);
            check(&subjects[i]);
            reached = sim_bus_fault_counts(rig->bus).exchanges[first] > before;
            session_close(session);
        }
        assert_true(position > 8);
        rig_free(rig);
    }
}

static void check_outcomes(const struct subject *subject)
{
    unsigned writes = rig_writes(rig, subject->names[0]);
    struct write_plan *plan = NULL;
    set_both(subject, &plan);
    if (!plan)
        fail_msg("%s: %s", subject->spec, error.message);
    assert_true_rows(subject, plan);
    assert_int_equal(rig_writes(rig, subject->names[0]), writes + 1);
    write_plan_free(plan);
}

TEST(a_slow_spell_changes_no_outcome)
{
    at_each_position("late:3000,late:6000", FAULT_LATE, check_outcomes);
}

TEST(a_repeat_and_then_a_loss_change_no_outcome)
{
    at_each_position("repeated:40,lost", FAULT_REPEATED, check_outcomes);
}

TEST(a_port_that_goes_deaf_is_opened_again)
{
    at_each_position("stuck", FAULT_STUCK, check_outcomes);
}

static void check_twin_is_untouched(const struct subject *subject)
{
    const struct param *param = model_param(sim_meter_model(rig->meters[1]), subject->names[0]);
    struct value before = sim_meter_get(rig->meters[1], param);
    struct write_plan *plan = NULL;
    set_both(subject, &plan);
    struct value after = sim_meter_get(rig->meters[1], param);
    assert_true(value_equal(&before, &after));
    for (size_t i = 0; plan && i < plan->row_count; i++)
        if (plan->rows[i].outcome == OUTCOME_VERIFIED)
            assert_float_equal(rig_number(rig, plan->rows[i].param->name), 0.5, 1e-6);
    if (sim_bus_cable_moves(rig->bus) % 2)
        assert_contains(error.message, "Another meter is answering");
    write_plan_free(plan);
}

TEST(a_moved_cable_stops_the_job_before_the_twin_is_written)
{
    at_each_position("moved:2000", FAULT_MOVED, check_twin_is_untouched);
}

/* The cable moves once the meter has answered, and is in the twin before the next request. */
static void move_after_replies(void *context, const struct trace_event *event)
{
    int *left = context;
    if (event->kind == TRACE_RECEIVED && (*left)-- == 0)
        sim_bus_move_cable(rig->bus, 0);
}

static void check_move_behind_slow_link(const struct subject *subject, int *replies_left, int at)
{
    const char *name = subject->names[0];
    const struct param *param = model_param(sim_meter_model(rig->meters[1]), name);
    rig_orderf(rig, "%s@twin=2", name);
    *replies_left = at;
    struct write_plan *plan = NULL;
    set_both(subject, &plan);
    bool twin_is_written = sim_meter_get(rig->meters[1], param).number != 2;
    for (size_t i = 0; plan && i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        if (strcmp(row->param->name, name) != 0)
            continue;
        assert_float_equal(row->old_value.number, held[0], 1e-6);
        assert_int_not_equal(row->outcome, OUTCOME_MISMATCH);
        /* No look at the meter can come later than one round trip before the write. */
        if (twin_is_written)
            assert_int_equal(row->outcome, OUTCOME_UNKNOWN);
    }
    write_plan_free(plan);
}

TEST(a_cable_that_moves_while_a_slow_reply_is_on_its_way_is_noticed)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        int replies_left = -1, position = 0;
        set_up(&subjects[i]);
        rig_orderf(rig, "line:gateway-timeout=5000");
        rig->env.hooks.trace = move_after_replies;
        rig->env.hooks.context = &replies_left;
        for (; replies_left < 0; position++) {
            rig_orderf(rig, "line:delay=off");
            arrive(&subjects[i]);
            rig_orderf(rig, "line:delay=2500-2500");
            check_move_behind_slow_link(&subjects[i], &replies_left, position + 1);
            session_close(session);
        }
        assert_true(position > 8);
        rig_free(rig);
    }
}

TEST(a_meter_that_needs_a_pause_gets_one)
{
    set_up(subjects);
    rig_orderf(rig, "line:deaf=60");
    arrive(subjects);
    struct param_list all = {0};
    assert_ok(model_resolve(session->model, "*", &all, &error), error);
    assert_ok(session_read(session, &all, &error), error);
    assert_in_range(link_stats(session->link).timeouts, 1, 3);
    param_list_free(&all);
    session_close(session);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slow_spell_changes_no_outcome),
        cmocka_unit_test(a_repeat_and_then_a_loss_change_no_outcome),
        cmocka_unit_test(a_port_that_goes_deaf_is_opened_again),
        cmocka_unit_test(a_moved_cable_stops_the_job_before_the_twin_is_written),
        cmocka_unit_test(a_cable_that_moves_while_a_slow_reply_is_on_its_way_is_noticed),
        cmocka_unit_test(a_meter_that_needs_a_pause_gets_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
