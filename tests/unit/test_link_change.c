/* The routes that a meter passes through while its link settings change, with neighbours about. */
#include <stdlib.h>

#include "job/command/command.h"
#include "job/restore/restore.h"
#include "support/write_bench.h"

static void assert_route(size_t meter, int address, int baud)
{
    struct route route = sim_meter_route(bench.rig->meters[meter]);
    assert_int_equal(route.address, address);
    assert_int_equal(route.line.baud, baud);
}

static void assert_refused(const char *changes, const char *words)
{
    struct route home = session_route(bench.session);
    assert_int_equal(bench_prepare(changes), STATUS_INVALID);
    assert_contains(bench.error.message, words);
    assert_int_equal(bench.write_requests, 0);
    struct route now = session_route(bench.session);
    assert_true(now.address == home.address && line_equal(&now.line, &home.line));
}

/* Puts another meter on the line, by way of address 99. */
static void add_neighbour(const char *model, const char *order, const char *address_name,
                          int address)
{
    char *spec = mem_printf("%s@99", model), *move = mem_printf("%s@99=%d", address_name, address);
    struct rig *rig = bench.rig;
    assert_ok(sim_bus_add(rig->bus, spec, &rig->meters[rig->meter_count++], &bench.error),
              bench.error);
    if (order)
        rig_order(rig, order);
    rig_order(rig, move);
    free(spec);
    free(move);
}

TEST(a_rate_at_which_a_neighbour_has_our_address_is_refused)
{
    bench_restart("tsrv-043");
    add_neighbour("tsrv-043", "baud@99=2400", "rs485.address", 1);
    assert_refused("rs485.baud=2400 bit/s", "Address 1 (2400 8N1, rtu) is taken by");
    assert_ok(bench_set("rs485.baud=1200 bit/s"), bench.error);
    assert_route(0, 1, 1200);
}

TEST(the_address_goes_first_where_the_rate_would_meet_a_neighbour)
{
    bench_restart("tsrv-043");
    add_neighbour("tsrv-043", "baud@99=2400", "rs485.address", 1);
    assert_ok(bench_set("rs485.baud=2400 bit/s; rs485.address=5"), bench.error);
    assert_string_equal(bench_outcomes(), "rs485.address:verified rs485.baud:verified");
    assert_route(0, 5, 2400);
    assert_route(1, 1, 2400);
}

TEST(the_rate_goes_first_where_the_address_would_meet_a_neighbour)
{
    add_neighbour("bench", NULL, "bus.address", 5);
    assert_ok(bench_set("bus.address=5; bus.baud=1; a=3"), bench.error);
    assert_string_equal(bench_steps(), "a | bus.baud | bus.address");
    assert_route(0, 5, 2400);
    assert_route(1, 5, 4800);
}

TEST(the_last_route_is_probed_and_so_is_each_on_the_way)
{
    add_neighbour("bench", "baud@99=2400", "bus.address", 6);
    assert_refused("bus.address=6; bus.baud=1", "Address 6 (2400 8N1, rtu) is taken");
    add_neighbour("bench", "baud@99=2400", "bus.address", 1);
    add_neighbour("bench", NULL, "bus.address", 5);
    assert_refused("bus.address=5; bus.baud=1", "in every order");
}

TEST(either_port_may_be_ours_but_their_settings_are_not_mixed)
{
    add_neighbour("bench", "baud@99=2400", "bus.address", 5);
    assert_refused("aux.address=5; aux.baud=1", "is taken");
    assert_ok(bench_set("bus.address=5; aux.baud=1"), bench.error);
    assert_route(0, 5, 4800);
}

TEST(a_parity_and_a_framing_are_probed_too)
{
    bench_restart("trim@1");
    add_neighbour("trim", "parity@99=even", "rs485.address", 1);
    add_neighbour("trim", "framing@99=rtu", "rs485.address", 1);
    assert_refused("rs485.parity=3", "8E1, ascii) is taken");
    assert_refused("rs485.framing=RTU", "rtu) is taken");
}

TEST(an_undo_does_not_return_to_a_route_that_was_taken_since)
{
    assert_ok(bench_set("bus.baud=1"), bench.error);
    add_neighbour("bench", NULL, "bus.address", 1);
    struct write_plan *plan;
    assert_int_equal(undo_prepare(&plan, bench.session, &(struct undo_request){.set_id = UNDO_LAST},
                                  &bench.error),
                     STATUS_INVALID);
    assert_contains(bench.error.message, "Address 1 (4800 8N1, rtu) is taken");
}

TEST(a_reset_to_a_factory_route_that_is_taken_is_refused)
{
    bench_restart("tsrv-043");
    assert_ok(bench_set("rs485.baud=2400 bit/s"), bench.error);
    add_neighbour("tsrv-043", NULL, "rs485.address", 1);
    const struct command *reset = model_command(bench.session->model, "reset-link");
    struct write_plan *plan;
    assert_int_equal(command_prepare(&plan, bench.session, reset, NULL, &bench.error),
                     STATUS_INVALID);
    assert_contains(bench.error.message, "Address 1 (4800 8N1, rtu) is taken");
    assert_route(0, 1, 2400);
}

TEST(a_reply_delay_that_a_relay_would_not_wait_for_is_refused)
{
    struct rig *rig = rig_new("tsrv-010m:relay");
    struct target target = TARGET_ANY;
    target.framing = FRAMING_VZLET_RELAY;
    target.address = 5;
    struct session *session;
    struct write_plan *plan;
    assert_ok(session_open(&session, &rig->env, &target, &bench.error), bench.error);
    struct change change = {model_param(session->model, "rs232.reply_delay"), .text = "900"};
    assert_int_equal(write_prepare(&plan, session, "set", &change, 1, &bench.error),
                     STATUS_INVALID);
    assert_contains(bench.error.message, "800 ms");
    change.text = "700";
    assert_ok(write_prepare(&plan, session, "set", &change, 1, &bench.error), bench.error);
    assert_ok(write_commit(plan, session, NULL, &bench.error), bench.error);
    assert_int_equal(plan->rows->outcome, OUTCOME_VERIFIED);
    write_plan_free(plan);
    session_close(session);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(a_rate_at_which_a_neighbour_has_our_address_is_refused),
        BENCH_TEST(the_address_goes_first_where_the_rate_would_meet_a_neighbour),
        BENCH_TEST(the_rate_goes_first_where_the_address_would_meet_a_neighbour),
        BENCH_TEST(the_last_route_is_probed_and_so_is_each_on_the_way),
        BENCH_TEST(either_port_may_be_ours_but_their_settings_are_not_mixed),
        BENCH_TEST(a_parity_and_a_framing_are_probed_too),
        BENCH_TEST(an_undo_does_not_return_to_a_route_that_was_taken_since),
        BENCH_TEST(a_reset_to_a_factory_route_that_is_taken_is_refused),
        BENCH_TEST(a_reply_delay_that_a_relay_would_not_wait_for_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
