/* Writing, reading back and recording, judged by the simulated meter's own memory. */
#include "support/write_bench.h"

static void assert_outcomes(const char *outcomes)
{
    assert_string_equal(bench_outcomes(), outcomes);
    assert_string_equal(bench_history(), outcomes);
}

static void review_slowly(const char *changes)
{
    assert_ok(bench_prepare(changes), bench.error);
    sim_bus_wait(bench.rig->bus, 10000000);
}

static const char *meddling;

static void meddle(void)
{
    rig_order(bench.rig, meddling);
}

static void meddle_after_write(const char *order)
{
    meddling = order;
    bench.after_write = meddle;
}

static void unplug(void)
{
    bench.unplugged = true;
}

static void plug_in(void)
{
    sim_bus_wait(bench.rig->bus, 5000000);
    bench.unplugged = false;
    bench.after_write = NULL;
}

TEST(only_what_differs_is_written_and_neighbours_share_requests)
{
    assert_ok(bench_prepare("a=1; b=2; c=0"), bench.error);
    bench.requests = 0;
    assert_ok(bench_commit(NULL), bench.error);
    assert_int_equal(bench.requests, 3); /* the write, its read-back and a fence */
    assert_outcomes("c:unchanged a:verified b:verified");
    assert_true(rig_number(bench.rig, "a") == 1 && rig_number(bench.rig, "b") == 2);
    assert_int_equal(rig_writes(bench.rig, "c"), 0);
    assert_int_equal(bench_commit(NULL), STATUS_CHANGED);
    assert_int_equal(bench.write_requests, 1);
}

TEST(another_meters_confirmation_stops_even_a_plain_write)
{
    assert_ok(bench_prepare("a=1"), bench.error);
    assert_int_equal(bench_commit("999"), STATUS_DENIED);
    assert_int_equal(bench.write_requests, 0);
}

TEST(the_shipped_descriptor_takes_a_sensor_and_its_setpoint)
{
    bench_restart("tsrv-043");
    assert_ok(bench_set("t1.lower_setpoint=-30,1; t1.use=air; t1.sensor_type=pt1000"), bench.error);
    assert_outcomes("t1.use:verified t1.sensor_type:verified t1.lower_setpoint:verified");
    assert_true((float)rig_number(bench.rig, "t1.lower_setpoint") == -30.1F);
}

TEST(a_dry_run_writes_and_records_nothing)
{
    bench.rig->env.dry_run = true;
    assert_ok(bench_set("a=1; volume=1"), bench.error);
    assert_string_equal(bench_outcomes(), "a:planned volume:planned");
    assert_string_equal(bench_history(), "");
    assert_int_equal(bench.write_requests, 0);
}

TEST(nothing_is_written_unless_the_intent_is_recorded)
{
    scratch_file("file", "");
    store_free(bench.rig->env.store);
    bench.rig->env.store = store_new(scratch_path("file/meterconf.db"));
    assert_int_equal(bench_set("a=1"), STATUS_STORAGE);
    assert_string_equal(bench_outcomes(), "a:planned");
    assert_int_equal(bench.write_requests, 0);
}

static void check_history_on_the_wire(void)
{
    static const char *const expected[] = {"use:unknown limit:not-attempted",
                                           "use:verified limit:unknown"};
    assert_string_equal(bench_history(), expected[bench.write_requests - 1]);
}

TEST(a_kill_would_leave_unknown_for_whatever_was_sent)
{
    bench.after_write = check_history_on_the_wire;
    assert_ok(bench_set("use=air; limit=-30"), bench.error);
    assert_int_equal(bench.write_requests, 2);
}

TEST(whatever_changed_during_the_review_stops_the_write)
{
    static const struct {
        const char *order;
        enum status status;
    } cases[] = {{"range=60", STATUS_CHANGED},
                 {"setpoint=48", STATUS_CHANGED},
                 {"serial=77", STATUS_CHANGED},
                 {"level=work", STATUS_DENIED},
                 {"b=1", STATUS_OK}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        bench_restart("bench");
        review_slowly("range=45");
        rig_order(bench.rig, cases[i].order);
        assert_int_equal(bench_commit(NULL), cases[i].status);
        assert_int_equal(bench.write_requests, cases[i].status == STATUS_OK);
    }
}

TEST(an_ignored_write_is_a_mismatch_and_stops_what_depends_on_it)
{
    rig_order(bench.rig, "ignore=use");
    assert_int_equal(bench_set("a=1; use=air; limit=-30; bus.address=5"), STATUS_REFUSED);
    assert_outcomes("a:verified use:mismatch limit:not-attempted bus.address:not-attempted");
    assert_string_equal(bench_row("use")->note,
                        "use was Water and should be Air, but the meter holds Water.");
    assert_int_equal(rig_writes(bench.rig, "use"), 1);
    assert_int_equal(rig_writes(bench.rig, "limit"), 0);
}

TEST(a_refusal_is_read_back_and_names_the_level)
{
    assert_ok(bench_prepare("a=1; b=2; c=3"), bench.error);
    rig_order(bench.rig, "level=work");
    rig_order(bench.rig, "a=1"); /* as if the refused request were applied in part */
    assert_int_equal(bench_commit(NULL), STATUS_REFUSED);
    assert_outcomes("a:verified b:refused c:not-attempted");
    assert_contains(bench_row("b")->note, "access level is work");
}

TEST(side_effects_are_reported)
{
    assert_ok(bench_set("range=30"), bench.error);
    assert_int_equal(bench.plan->side_effect_count, 1);
    const struct side_effect *effect = bench.plan->side_effects;
    assert_string_equal(effect->param->name, "setpoint");
    assert_true(effect->before.number == 40 && effect->after.number == 30);
}

TEST(a_named_value_that_another_write_disturbs_is_a_mismatch)
{
    meddle_after_write("setpoint=0");
    assert_int_equal(bench_set("range=60; setpoint=40"), STATUS_REFUSED);
    assert_outcomes("setpoint:mismatch range:verified");
}

TEST(after_a_lost_reply_what_arrived_is_not_sent_again)
{
    bench.lose_replies = 1;
    assert_ok(bench_set("a=1; c=3"), bench.error);
    assert_outcomes("a:verified c:verified");
    assert_int_equal(bench.write_requests, 2);
}

TEST(a_lost_request_is_sent_again_but_not_for_ever)
{
    bench.lose_requests = 2;
    assert_ok(bench_set("a=1"), bench.error);
    assert_int_equal(rig_writes(bench.rig, "a"), 1);
    bench.lose_requests = 100;
    assert_int_equal(bench_set("a=2; c=3"), STATUS_REFUSED);
    assert_string_equal(bench_outcomes(), "a:mismatch c:not-attempted");
    assert_int_equal(bench.lose_requests, 97);
}

TEST(a_third_value_is_not_overwritten)
{
    bench.lose_replies = 1;
    meddle_after_write("a=9");
    assert_int_equal(bench_set("a=1"), STATUS_REFUSED);
    assert_outcomes("a:mismatch");
    assert_true(rig_number(bench.rig, "a") == 9);
}

TEST(another_meter_proves_nothing)
{
    bench.lose_replies = 1;
    meddle_after_write("serial=77");
    assert_int_equal(bench_set("a=1; c=3"), STATUS_CHANGED);
    assert_outcomes("a:unknown c:not-attempted");
}

TEST(a_meter_is_followed_to_its_new_serial_number)
{
    assert_ok(bench_set("serial=77"), bench.error);
    bench.lose_replies = 1;
    assert_ok(bench_set("serial=78; bus.address=5"), bench.error);
    assert_string_equal(bench.session->serial, "78");
}

static void interrupt(void)
{
    cancel_request(bench.rig->env.cancel);
}

TEST(cancelling_still_reads_back_what_was_sent)
{
    bench.after_write = interrupt;
    assert_int_equal(bench_set("a=1; c=3; bus.baud=1"), STATUS_CANCELLED);
    assert_outcomes("a:verified c:not-attempted bus.baud:not-attempted");
    assert_int_equal(bench.write_requests, 1);
}

TEST(unplugging_leaves_unknown_until_the_next_connection)
{
    rig_order(bench.rig, "ignore=b");
    bench.after_write = unplug;
    assert_int_equal(bench_set("a=1; b=2; c=3"), STATUS_PORT_LOST);
    assert_outcomes("a:unknown b:unknown c:not-attempted");
    write_settle_unknown(bench.session);
    assert_string_equal(bench_history(), "a:unknown b:unknown c:not-attempted");
    plug_in();
    write_settle_unknown(bench.session);
    assert_string_equal(bench_history(), "a:verified b:mismatch c:not-attempted");
    assert_contains(strbuf_text(&bench.notices), "It took effect: the meter holds 1.");
    assert_contains(strbuf_text(&bench.notices), "It is not in effect: the meter holds 0.");
    assert_int_equal(bench.write_requests, 1);
}

TEST(an_unknown_write_is_settled_before_another_covers_it)
{
    bench.after_write = unplug;
    assert_int_equal(bench_set("a=1"), STATUS_PORT_LOST);
    plug_in();
    assert_ok(bench_set("a=2"), bench.error);
    assert_string_equal(bench_history(), "a:verified a:verified");
}

TEST(a_total_needs_the_serial_number_and_may_count_on)
{
    review_slowly("volume=10");
    assert_non_null(bench.plan->confirm_reason);
    assert_int_equal(bench_commit(NULL), STATUS_DENIED);
    assert_int_equal(bench_commit("1002"), STATUS_DENIED);
    assert_int_equal(bench.write_requests, 0);
    assert_ok(bench_commit("1001"), bench.error);
    assert_outcomes("volume:verified");
    assert_true(rig_number(bench.rig, "volume") < 15);

    rig_order(bench.rig, "ignore=volume");
    assert_ok(bench_prepare("volume=0"), bench.error);
    assert_int_equal(bench_commit("1001"), STATUS_REFUSED);
    assert_string_equal(bench_outcomes(), "volume:mismatch");
}

static int sound_exchanges;

static void overshoot_and_lose_replies(void)
{
    rig_order(bench.rig, "volume=110");
    rig_orderf(bench.rig, "line:next=none*%d,lost,lost,none,lost,lost,none,lost,lost",
               sound_exchanges);
}

/* The total gains 1 a second, and lands 10 past the new value. */
TEST(a_bad_line_does_not_excuse_a_totals_lead)
{
    for (sound_exchanges = 1; sound_exchanges < 9; sound_exchanges++) {
        bench_restart("bench");
        review_slowly("volume=100");
        bench.after_write = overshoot_and_lose_replies;
        assert_int_equal(bench_commit("1001"), STATUS_REFUSED);
        assert_string_equal(bench_outcomes(), "volume:mismatch");
    }
}

static void keep_entry(void *context, const struct history_entry *entry)
{
    assert_null(strstr(entry->note, "4321"));
    *(struct history_entry *)context = *entry;
}

static struct history_entry last_entry(void)
{
    struct history_entry entry = {0};
    assert_ok(history_each(bench.rig->env.store, (struct meter_key){"bench", "1001", ORIGIN_ANY},
                           keep_entry, &entry, &bench.error),
              bench.error);
    assert_true(entry.id > 0);
    return entry;
}

TEST(a_clock_is_allowed_to_run_on)
{
    rig_order(bench.rig, "clock=2020-01-15 12:10:00");
    bench.lose_replies = 1;
    assert_ok(bench_set("clock=2020-01-15 12:00:00"), bench.error);
    assert_true(bench_row("clock")->read_back.number > bench_row("clock")->new_value.number);
    struct history_entry entry = last_entry();
    assert_string_equal(entry.new_value.text, "2020-01-15T12:00:00");
    bench.lose_requests = 1;
    assert_int_equal(bench_set("clock=2020-01-15 11:59:50"), STATUS_REFUSED);
    assert_int_equal(bench.write_requests, 2);
}

TEST(a_secret_stays_out_of_the_history)
{
    rig_order(bench.rig, "ignore=pin");
    assert_int_equal(bench_set("pin=4321"), STATUS_REFUSED);
    struct history_entry entry = last_entry();
    assert_true(entry.old_value.kind == VALUE_NONE && entry.new_value.kind == VALUE_NONE &&
                entry.read_back.kind == VALUE_NONE);
}

static void assert_route(int address, int baud)
{
    char model[32];
    struct route routes[3] = {session_route(bench.session), sim_meter_route(bench.rig->meters[0])};
    assert_true(store_recall_route(bench.rig->env.store, bench.session->line->stable_port, model,
                                   sizeof model, &routes[2]));
    for (size_t i = 0; i < COUNT_OF(routes); i++) {
        assert_int_equal(routes[i].address, address);
        assert_int_equal(routes[i].line.baud, baud);
    }
}

TEST(the_meter_is_followed_to_its_new_address_and_rate)
{
    assert_ok(bench_set("bus.address=5; bus.baud=1; a=1"), bench.error);
    assert_outcomes("a:verified bus.address:verified bus.baud:verified");
    assert_route(5, 2400);
}

TEST(another_ports_settings_do_not_move_the_link)
{
    assert_ok(bench_set("aux.address=5; aux.baud=1"), bench.error);
    assert_outcomes("aux.address:verified aux.baud:verified");
    assert_route(1, 4800);
}

TEST(a_link_change_survives_a_bad_line)
{
    bench.lose_requests = 1;
    bench.lose_replies = 1;
    assert_ok(bench_set("bus.address=5"), bench.error);
    assert_int_equal(rig_writes(bench.rig, "bus.address"), 1);
    rig_order(bench.rig, "ignore=bus.baud");
    assert_int_equal(bench_set("bus.baud=1"), STATUS_REFUSED);
    assert_string_equal(bench_outcomes(), "bus.baud:mismatch");
    assert_route(5, 4800);
}

TEST(a_meter_on_neither_route_is_unknown)
{
    meddle_after_write("bus.address=99");
    assert_int_equal(bench_set("bus.address=5; bus.baud=1"), STATUS_TIMEOUT);
    assert_outcomes("bus.address:unknown bus.baud:not-attempted");
    assert_contains(bench.error.message, "scan");
    assert_int_equal(session_route(bench.session).address, 1);
}

TEST(a_new_address_must_be_free)
{
    bench_restart("bench@1 bench@5");
    assert_int_equal(bench_prepare("bus.address=5"), STATUS_INVALID);
    assert_contains(bench.error.message, "taken");
    assert_ok(bench_set("bus.address=6"), bench.error);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(only_what_differs_is_written_and_neighbours_share_requests),
        BENCH_TEST(another_meters_confirmation_stops_even_a_plain_write),
        BENCH_TEST(the_shipped_descriptor_takes_a_sensor_and_its_setpoint),
        BENCH_TEST(a_dry_run_writes_and_records_nothing),
        BENCH_TEST(nothing_is_written_unless_the_intent_is_recorded),
        BENCH_TEST(a_kill_would_leave_unknown_for_whatever_was_sent),
        BENCH_TEST(whatever_changed_during_the_review_stops_the_write),
        BENCH_TEST(an_ignored_write_is_a_mismatch_and_stops_what_depends_on_it),
        BENCH_TEST(a_refusal_is_read_back_and_names_the_level),
        BENCH_TEST(side_effects_are_reported),
        BENCH_TEST(a_named_value_that_another_write_disturbs_is_a_mismatch),
        BENCH_TEST(after_a_lost_reply_what_arrived_is_not_sent_again),
        BENCH_TEST(a_lost_request_is_sent_again_but_not_for_ever),
        BENCH_TEST(a_third_value_is_not_overwritten),
        BENCH_TEST(another_meter_proves_nothing),
        BENCH_TEST(a_meter_is_followed_to_its_new_serial_number),
        BENCH_TEST(cancelling_still_reads_back_what_was_sent),
        BENCH_TEST(unplugging_leaves_unknown_until_the_next_connection),
        BENCH_TEST(an_unknown_write_is_settled_before_another_covers_it),
        BENCH_TEST(a_total_needs_the_serial_number_and_may_count_on),
        BENCH_TEST(a_bad_line_does_not_excuse_a_totals_lead),
        BENCH_TEST(a_clock_is_allowed_to_run_on),
        BENCH_TEST(a_secret_stays_out_of_the_history),
        BENCH_TEST(the_meter_is_followed_to_its_new_address_and_rate),
        BENCH_TEST(another_ports_settings_do_not_move_the_link),
        BENCH_TEST(a_link_change_survives_a_bad_line),
        BENCH_TEST(a_meter_on_neither_route_is_unknown),
        BENCH_TEST(a_new_address_must_be_free),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
