/* Sessions with a simulated ТРИМ, on a line that, unlike a pty, keeps its character format. */
#include "support/testing.h"

#include <stdio.h>

#include "job/write/write.h"
#include "link/frame/pdu.h"
#include "os/process.h"
#include "support/rig.h"

static struct rig *rig;
static struct session *session;
static struct error error;
static unsigned broadcasts;

static void count_broadcasts(void *context __attribute__((unused)), const struct trace_event *event)
{
    broadcasts += event->kind == TRACE_SENT && event->bytes && event->count > 5 &&
                  memcmp(event->bytes, ":0010", 5) == 0;
}

static void power_up(const char *specs)
{
    rig = rig_new(specs);
    rig->env.hooks.trace = count_broadcasts;
    broadcasts = 0;
}

static void connect_to(int address)
{
    struct target target = TARGET_ANY;
    target.address = address;
    assert_ok(session_open(&session, &rig->env, &target, &error), error);
    assert_string_equal(session->model->info.name, "trim");
}

static void leave(void)
{
    session_close(session);
    rig_free(rig);
}

/* Every write that is made must be verified. */
static enum status set(const char *name, const char *text)
{
    struct change change = {.param = model_param(session->model, name), .text = text};
    struct write_plan *plan = NULL;
    enum status status = write_prepare(&plan, session, "set", &change, 1, &error);
    if (status == STATUS_OK)
        status = write_commit(plan, session, &(struct write_consent){0}, &error);
    if (status == STATUS_OK)
        assert_int_equal(plan->rows[0].outcome, OUTCOME_VERIFIED);
    write_plan_free(plan);
    return status;
}

TEST(it_is_found_and_written_at_every_rate_in_both_framings)
{
    const int rates[] = {9600, 19200, 38400, 57600, 115200};
    for (size_t i = 0; i < 2 * COUNT_OF(rates); i++) {
        char order[32];
        snprintf(order, sizeof order, "rs485.baud=%zu", i / 2);
        power_up(i % 2 ? "trim:rtu" : "trim");
        rig_order(rig, order);
        connect_to(TARGET_ANY.address);
        assert_int_equal(session_route(session).line.baud, rates[i / 2]);
        assert_int_equal(session_route(session).framing, i % 2 ? FRAMING_RTU : FRAMING_ASCII);
        assert_ok(set("pid.derivative", "0,1"), error);
        leave();
    }
}

TEST(the_link_follows_each_part_of_the_character_format)
{
    power_up("trim");
    connect_to(1);
    assert_ok(set("rs485.parity", "Odd"), error);
    assert_int_equal(session_route(session).line.parity, PARITY_ODD);
    assert_ok(set("rs485.parity", "Even"), error);
    assert_ok(set("rs485.data_bits", "7 bits"), error);
    assert_ok(set("rs485.stop_bits", "2 bits"), error);
    struct line_settings line = session_route(session).line;
    assert_true(line.parity == PARITY_EVEN && line.data_bits == 7 && line.stop_bits == 2);
    assert_int_equal(set("rs485.framing", "RTU"), STATUS_INVALID);
    assert_true(rig_number(rig, "control.law") == 3);
    leave();
}

TEST(a_write_is_never_sent_as_a_broadcast)
{
    const char *const specs[] = {"trim:address0", "trim:address0-asked"};
    for (size_t i = 0; i < 2 * COUNT_OF(specs); i++) {
        power_up(specs[i / 2]);
        connect_to((int)i % 2);
        assert_true(session->identity.any_address);
        assert_ok(set("control.setpoint", "61"), error);
        assert_int_equal(broadcasts, 0);
        leave();
    }
}

TEST(at_address_0_it_is_not_written_while_any_address_is_shared)
{
    const char *const specs[] = {"trim@0 trim@2", "trim@0 trim@127", "trim:address0-asked trim@64",
                                 "trim@0 vist-hc:ascii@247"};
    for (size_t i = 0; i < COUNT_OF(specs); i++) {
        power_up(specs[i]);
        rig_order(rig, "parity=none");
        connect_to(1);
        assert_int_equal(set("control.setpoint", "61"), STATUS_INVALID);
        assert_contains(error.message, "alone on the line");
        assert_int_equal(rig_writes(rig, "control.setpoint"), 0);
        leave();
    }
}

TEST(a_unit_that_was_given_address_0_is_checked_before_its_next_write)
{
    power_up("trim@1 trim@9");
    connect_to(1);
    assert_int_equal(set("rs485.address", "9"), STATUS_INVALID);
    assert_ok(set("rs485.address", "0"), error);
    assert_int_equal(set("control.setpoint", "61"), STATUS_INVALID);
    assert_contains(error.message, "alone on the line");
    leave();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_found_and_written_at_every_rate_in_both_framings),
        cmocka_unit_test(the_link_follows_each_part_of_the_character_format),
        cmocka_unit_test(a_write_is_never_sent_as_a_broadcast),
        cmocka_unit_test(at_address_0_it_is_not_written_while_any_address_is_shared),
        cmocka_unit_test(a_unit_that_was_given_address_0_is_checked_before_its_next_write),
    };
    process_set_language("en");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
