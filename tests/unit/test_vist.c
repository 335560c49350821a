/* Sessions with a simulated ВИС.Т, on a line that, unlike a pty, keeps its parity. */
#include "support/testing.h"

#include <stdlib.h>

#include "job/session/session.h"
#include "link/frame/pdu.h"
#include "link/modbus/client.h"
#include "os/process.h"
#include "support/rig.h"

static struct rig *rig;
static struct session *session;
static struct error error;
static unsigned refusals;

static void count_refusals(void *context __attribute__((unused)), const struct trace_event *event)
{
    refusals += event->kind == TRACE_RECEIVED && event->bytes && event->bytes[1] & 0x80;
}

static void visit(const char *spec, const char *order)
{
    rig = rig_new(spec);
    rig->env.hooks.trace = count_refusals;
    if (order)
        rig_order(rig, order);
    assert_ok(session_open(&session, &rig->env, &TARGET_ANY, &error), error);
    assert_string_equal(session->model->info.name, "vist-hc");
    refusals = 0;
}

static void leave(void)
{
    session_close(session);
    rig_free(rig);
}

static struct value read_value(const char *name)
{
    const struct param *param = model_param(session->model, name);
    assert_ok(session_read(session, &(struct param_list){&param, 1}, &error), error);
    return values_get(session->values, param);
}

TEST(it_is_found_at_every_setting_within_ten_seconds)
{
    const char *const specs[] = {"vist-hc", "vist-hc:8n1", "vist-hc:ascii"};
    for (size_t i = 0; i < 2 * COUNT_OF(specs); i++) {
        visit(specs[i / 2], i % 2 ? "baud=19200" : NULL);
        struct route route = session_route(session);
        assert_int_equal(route.line.baud, i % 2 ? 19200 : 9600);
        assert_int_equal(route.line.parity, i / 2 == 1 ? PARITY_NONE : PARITY_EVEN);
        assert_int_equal(route.framing, i / 2 == 2 ? FRAMING_ASCII : FRAMING_RTU);
        assert_in_range(sim_bus_now_us(rig->bus), 0, 11000000); /* the clock starts at 1 s */
        leave();
    }
}

TEST(its_probes_are_allowed_at_every_address)
{
    visit("vist-hc", NULL);
    struct route route = session_route(session);
    for (route.address = 1; route.address <= 247; route.address++) {
        assert_ok(link_set_route(session->link, &route, &error), error);
        assert_true(mb_read_is_safe(session->link, TABLE_HOLDING, 0, 99));
        assert_true(mb_read_is_safe(session->link, TABLE_INPUT, 0, 3));
    }
    leave();
}

/* The simulator refuses undescribed registers, and the systems that it lacks. */
TEST(a_full_read_asks_only_for_what_the_unit_has)
{
    const char *const orders[] = {"systems.count=1", "systems.count=2", "systems.count=3"};
    for (size_t count = 1; count <= COUNT_OF(orders); count++) {
        visit("vist-hc", orders[count - 1]);
        struct param_list all = {0};
        assert_ok(model_resolve(session->model, "*", &all, &error), error);
        assert_ok(session_read(session, &all, &error), error);
        assert_int_equal(refusals, 0);
        assert_int_equal(read_value("system2.heat").kind, count >= 2 ? VALUE_NUMBER : VALUE_NONE);
        assert_int_equal(read_value("system3.name").kind, count == 3 ? VALUE_TEXT : VALUE_NONE);
        param_list_free(&all);
        leave();
    }
}

TEST(the_count_of_systems_is_asked_once)
{
    visit("vist-hc", NULL);
    read_value("system1.errors");
    unsigned long long before = sim_meter_requests(rig->meters[0]);
    read_value("system1.errors");
    read_value("system2.errors");
    assert_int_equal(sim_meter_requests(rig->meters[0]), before + 2); /* a read and its fence */
    leave();
}

TEST(formulas_are_put_in_words)
{
    const char *const formulas[][2] = {
        {"system1.template=0", "Q = M1·(h1 − h2)"},
        {"system1.template=1", "Q = M1·(h1 − h3) − M2·(h2 − h3)"},
        {"system1.template=2", "Q = M1·(h1 − h3) + M2·(h2 − h3)"},
        {"system1.template=3", "Q = M1·h1 − M2·h2 − M3·h3"},
        {"system1.composition=1", "not computed"},
    };
    visit("vist-hc", NULL);
    assert_string_equal(read_value("system1.mass_difference.formula").text, "ΔG = M1 − M2");
    for (size_t i = 0; i < COUNT_OF(formulas); i++) {
        rig_order(rig, formulas[i][0]);
        assert_string_equal(read_value("system1.formula").text, formulas[i][1]);
    }
    leave();
}

/* The exception code, or 0. */
static int write_register(int address, unsigned word)
{
    struct mb_block block = {.table = TABLE_HOLDING, .address = address, .count = 1};
    pdu_put_word(block.data, word);
    enum status status = mb_write_single(session->link, &block, &error);
    assert_true(status == STATUS_OK || status == STATUS_REFUSED);
    return block.exception;
}

static int write_with_password(int address, unsigned word)
{
    assert_int_equal(write_register(0, 0x0001), 0);
    assert_int_equal(write_register(1, 0xE240), 0);
    return write_register(address, word);
}

TEST(the_simulator_forgets_the_password_after_each_write)
{
    visit("vist-hc", NULL);
    assert_int_equal(write_register(0x100, 750), 1);
    assert_int_equal(write_with_password(0x100, 750), 0);
    assert_int_equal(write_register(0x100, 800), 1);
    assert_int_equal(write_with_password(0x100, 99), 3);
    assert_int_equal(write_register(0x100, 800), 1);
    assert_int_equal(write_with_password(0x200, 800), 2);
    assert_true(read_value("system1.t3.value").number == 7.5);
    assert_string_equal(read_value("device.firmware").text, "HC-M-2.31");
    leave();
}

TEST(the_simulator_limits_shifts_by_password_and_in_all)
{
    visit("vist-hc:user", NULL);
    double before = read_value("clock").number;
    assert_int_equal(write_with_password(2, 60), 1);
    assert_int_equal(write_with_password(2, 9 * 3600), 0);
    assert_int_equal(write_with_password(2, 9 * 3600), 0);
    assert_int_equal(write_with_password(2, 6 * 3600), 3);
    assert_in_range((long long)(read_value("clock").number - before), 18 * 3600, 18 * 3600 + 5);
    leave();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_found_at_every_setting_within_ten_seconds),
        cmocka_unit_test(its_probes_are_allowed_at_every_address),
        cmocka_unit_test(a_full_read_asks_only_for_what_the_unit_has),
        cmocka_unit_test(the_count_of_systems_is_asked_once),
        cmocka_unit_test(formulas_are_put_in_words),
        cmocka_unit_test(the_simulator_forgets_the_password_after_each_write),
        cmocka_unit_test(the_simulator_limits_shifts_by_password_and_in_all),
    };
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    process_set_language("en");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
