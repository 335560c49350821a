/* Several sessions that share one line, and take turns. */
#include "job/detect/detect.h"
#include "job/write/write.h"
#include "support/rig.h"
#include "support/testing.h"
#include <stdio.h>
#include <stdlib.h>

#define MEMBERS 4

/* Each has two settings whose replies look alike. The first two differ only in their address. */
static const struct member {
    const char *spec;
    const char *names[2];
} members[MEMBERS] = {
    {"tsrv-043@1", {"t1.contract_value", "t2.contract_value"}},
    {"tsrv-043@2", {"t1.contract_value", "t2.contract_value"}},
    {"tsrv-010m@3", {"t1.contract_value", "t2.contract_value"}},
    {"trim@4", {"control.setpoint", "program4.step1.value"}},
};

static struct rig *rig;
static struct sim_meter *twins[MEMBERS];
static struct line *line;
static struct session *sessions[MEMBERS];
static struct error error;

static void open_member(size_t i, const struct job_env *env)
{
    struct route route = sim_meter_route(rig->meters[i]);
    struct target target = TARGET_ANY;
    target.model = sim_meter_model(rig->meters[i])->info.name;
    target.address = route.address;
    target.label = members[i].spec;
    assert_ok(session_open_on(&sessions[i], env, line, &target, &error), error);
}

static void start(enum stream_kind kind)
{
    rig = rig_new("");
    sim_bus_reach_by(rig->bus, kind);
    for (size_t i = 0; i < MEMBERS; i++) {
        assert_ok(sim_bus_add(rig->bus, members[i].spec, &rig->meters[i], &error), error);
        for (size_t k = 0; k < 2; k++)
            rig_orderf(rig, "%s@%zu=%g", members[i].names[k], i + 1, 1 + (double)(2 * i + k) / 2);
    }
    for (size_t i = 0; i < MEMBERS; i++)
        assert_ok(sim_bus_add_twin(rig->bus, members[i].spec, &twins[i], &error), error);
    assert_ok(line_open(&line, &rig->env, NULL, &error), error);
    for (size_t i = 0; i < MEMBERS; i++)
        open_member(i, &rig->env);
}

static void finish(void)
{
    for (size_t i = 0; i < MEMBERS; i++)
        session_close(sessions[i]);
    line_close(line);
    rig_free(rig);
}

static const struct param *setting(size_t i, size_t k)
{
    return model_param(sessions[i]->model, members[i].names[k]);
}

static void assert_read_truly(size_t i, size_t k)
{
    assert_float_equal(values_get(sessions[i]->values, setting(i, k)).number,
                       sim_meter_get(rig->meters[i], setting(i, k)).number, 1e-6);
}

/* Whatever it reads must be true of that very meter. */
static enum status read_setting(size_t i, size_t k)
{
    const struct param *param = setting(i, k);
    enum status status = session_read(sessions[i], &(struct param_list){&param, 1}, &error);
    if (status == STATUS_OK)
        assert_read_truly(i, k);
    return status;
}

static enum status prepare(size_t i, double number, struct write_plan **plan)
{
    struct change change = {setting(i, 0), .wanted = value_number(number)};
    return write_prepare(plan, sessions[i], "set", &change, 1, &error);
}

/* Frees the plan. */
static enum status commit(size_t i, struct write_plan *plan)
{
    enum status status = write_commit(plan, sessions[i], NULL, &error);
    if (plan->rows[0].outcome == OUTCOME_VERIFIED)
        assert_float_equal(sim_meter_get(rig->meters[i], setting(i, 0)).number,
                           plan->rows[0].new_value.number, 1e-6);
    write_plan_free(plan);
    return status;
}

static unsigned twin_writes(void)
{
    unsigned writes = 0;
    for (size_t i = 0; i < MEMBERS; i++)
        writes += sim_meter_writes(twins[i], setting(i, 0));
    return writes;
}

TEST(meters_of_other_rates_and_protocols_are_read_in_turn)
{
    start(STREAM_SERIAL);
    assert_int_not_equal(session_route(sessions[0]).line.baud,
                         session_route(sessions[3]).line.baud);
    assert_int_not_equal(session_route(sessions[0]).framing, session_route(sessions[2]).framing);
    for (size_t turn = 0; turn < (size_t)3 * MEMBERS; turn++)
        assert_ok(read_setting(turn % MEMBERS, turn % 2), error);
    assert_string_equal(sessions[0]->serial, "1400123");
    assert_string_equal(sessions[1]->serial, "1400124");
    assert_string_equal(sessions[3]->serial, "trim@4");
    finish();
}

TEST(all_are_reviewed_first_and_then_each_is_written_once)
{
    start(STREAM_SERIAL);
    struct write_plan *plans[MEMBERS];
    for (size_t i = 0; i < MEMBERS; i++)
        assert_ok(prepare(i, 0.5, &plans[i]), error);
    for (size_t i = 0; i < MEMBERS; i++)
        assert_ok(commit(i, plans[i]), error);
    for (size_t i = 0; i < MEMBERS; i++)
        assert_int_equal(sim_meter_writes(rig->meters[i], setting(i, 0)), 1);
    finish();
}

TEST(a_read_only_session_binds_no_other)
{
    start(STREAM_SERIAL);
    struct job_env looking = rig->env;
    looking.read_only = true;
    session_close(sessions[0]);
    open_member(0, &looking);
    struct write_plan *plan = NULL;
    enum status status = prepare(0, 0.5, &plan);
    assert_int_equal(status == STATUS_OK ? commit(0, plan) : status, STATUS_DENIED);
    assert_int_equal(sim_meter_writes(rig->meters[0], setting(0, 0)), 0);
    assert_ok(prepare(1, 0.5, &plan), error);
    assert_ok(commit(1, plan), error);
    finish();
}

/* The neighbour's replies must not hide from a session that its own meter has been unheard. */
TEST(each_session_notices_a_moved_cable_for_itself)
{
    start(STREAM_SERIAL);
    struct write_plan *plans[MEMBERS];
    for (size_t i = 0; i < MEMBERS; i++)
        assert_ok(prepare(i, 0.5, &plans[i]), error);
    sim_bus_move_cable(rig->bus, 2000000);
    sim_bus_wait(rig->bus, 2000000);
    session_close(sessions[0]);
    write_plan_free(plans[0]);
    open_member(0, &rig->env);
    assert_string_equal(sessions[0]->number, "1400125");
    for (size_t i = 1; i < MEMBERS; i++) {
        assert_ok(session_confirm(sessions[0], &error), error);
        assert_int_equal(read_setting(i, 1), STATUS_CHANGED);
        assert_int_equal(commit(i, plans[i]), STATUS_CHANGED);
    }
    assert_int_equal(twin_writes(), 0);
    finish();
}

TEST(a_port_that_one_session_reopens_is_a_silence_for_all)
{
    start(STREAM_SERIAL);
    assert_ok(read_setting(1, 0), error);
    sim_bus_move_cable(rig->bus, 0);
    assert_ok(link_reopen(sessions[0]->link, &error), error);
    assert_int_equal(read_setting(1, 1), STATUS_CHANGED);
    finish();
}

TEST(a_reply_that_is_owed_to_a_closed_session_fools_no_later_one)
{
    start(STREAM_SERIAL);
    assert_ok(read_setting(0, 0), error);
    link_set_timing(sessions[0]->link, (struct link_timing){100, 1});
    rig_orderf(rig, "line:next=late:3000");
    assert_int_equal(session_glance(sessions[0], setting(0, 0), &error), STATUS_TIMEOUT);
    session_close(sessions[0]);
    assert_ok(read_setting(1, 1), error);
    open_member(0, &rig->env);
    assert_ok(read_setting(0, 1), error);
    finish();
}

/* The repeat passes for the second answer, and the true one comes when the turn has passed. */
TEST(a_repeat_is_not_lost_in_another_meters_turn)
{
    start(STREAM_SERIAL);
    for (size_t other = 1; other < MEMBERS; other++) {
        for (int delay_ms = 10; delay_ms <= 200; delay_ms += 10) {
            sim_bus_wait(rig->bus, 300000000); /* until the link has stopped asking twice */
            assert_ok(read_setting(0, 0), error);
            rig_orderf(rig, "line:next=repeated:%d", delay_ms);
            assert_ok(session_glance(sessions[0], setting(0, 0), &error), error);
            assert_ok(session_glance(sessions[0], setting(0, 1), &error), error);
            assert_ok(read_setting(other, 0), error);
            enum status status = session_vouch(sessions[0], &error);
            if (status == STATUS_OK)
                assert_read_truly(0, 1);
            else
                assert_int_equal(status, STATUS_DOUBTFUL);
        }
    }
    finish();
}

TEST(reads_that_cannot_be_fenced_before_the_turn_passes_are_read_again)
{
    start(STREAM_SERIAL);
    assert_ok(read_setting(0, 0), error);
    assert_ok(session_glance(sessions[0], setting(0, 1), &error), error);
    assert_ok(read_setting(1, 0), error);
    assert_ok(session_vouch(sessions[0], &error), error);

    assert_ok(session_glance(sessions[0], setting(0, 1), &error), error);
    rig_orderf(rig, "line:next=lost*3");
    assert_ok(read_setting(1, 0), error);
    assert_int_equal(session_vouch(sessions[0], &error), STATUS_DOUBTFUL);
    assert_ok(read_setting(0, 1), error);
    finish();
}

TEST(a_survey_leaves_the_sessions_as_they_were)
{
    start(STREAM_SERIAL);
    struct route home = session_route(sessions[0]);
    struct survey survey = {.home = &home};
    struct findings found;
    assert_true(detect_parse_addresses("1-5", &survey.addresses));
    assert_ok(detect_survey(&rig->env, &TARGET_ANY, line, &survey, &found, &error), error);
    assert_int_equal(found.count, MEMBERS);
    free(found.items);
    for (size_t i = 0; i < MEMBERS; i++) {
        unsigned long long timeouts = link_stats(sessions[i]->link).timeouts;
        assert_ok(read_setting(i, 0), error);
        assert_int_equal(link_stats(sessions[i]->link).timeouts, timeouts);
    }
    finish();
}

static enum status take_turn(size_t turn)
{
    size_t i = (turn + turn / 7) % MEMBERS;
    if (turn % 3)
        return read_setting(i, turn / 5 % 2);
    struct write_plan *plan = NULL;
    enum status status = prepare(i, 0.5 + (double)(turn % 5) / 2, &plan);
    return status == STATUS_OK ? commit(i, plan) : status;
}

TEST(on_a_bad_line_no_value_is_wrong_and_no_twin_is_written)
{
    static const enum stream_kind kinds[] = {STREAM_SERIAL, STREAM_GATEWAY};
    const size_t turns = 600;
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        start(kinds[kind]);
        rig_orderf(
            rig, "line:kinds=lost,late,slow,unheard,corrupt,cut,foreign,repeated,held,stuck,moved");
        rig_orderf(rig, "line:faults=0.05");
        size_t done = 0, stopped = 0;
        for (size_t turn = 0; turn < turns; turn++) {
            enum status status = take_turn(turn);
            done += status == STATUS_OK;
            stopped += status == STATUS_CHANGED;
            if (status != STATUS_OK && sim_bus_cable_moves(rig->bus) % 2) {
                sim_bus_move_cable(rig->bus, 2000000);
                sim_bus_wait(rig->bus, 2000000);
            }
        }
        print_message("%zu done, %zu stopped by a moved cable, of %zu\n", done, stopped, turns);
        assert_int_equal(twin_writes(), 0);
        assert_true(stopped > 0 && done > turns * 3 / 4);
        finish();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(meters_of_other_rates_and_protocols_are_read_in_turn),
        cmocka_unit_test(all_are_reviewed_first_and_then_each_is_written_once),
        cmocka_unit_test(a_read_only_session_binds_no_other),
        cmocka_unit_test(each_session_notices_a_moved_cable_for_itself),
        cmocka_unit_test(a_port_that_one_session_reopens_is_a_silence_for_all),
        cmocka_unit_test(a_reply_that_is_owed_to_a_closed_session_fools_no_later_one),
        cmocka_unit_test(a_repeat_is_not_lost_in_another_meters_turn),
        cmocka_unit_test(reads_that_cannot_be_fenced_before_the_turn_passes_are_read_again),
        cmocka_unit_test(a_survey_leaves_the_sessions_as_they_were),
        cmocka_unit_test(on_a_bad_line_no_value_is_wrong_and_no_twin_is_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
