/* Which meters a job on a bus reaches, from one visit to the next. */
#include <stdio.h>

#include "job/bus/bus.h"
#include "support/rig.h"
#include "support/testing.h"

static struct store *store;
static struct error error;
static unsigned requests, replies;

static void count(void *context, const struct trace_event *event)
{
    (void)context;
    requests += event->kind == TRACE_SENT;
    replies += event->kind == TRACE_RECEIVED;
}

/* Gives "1:1400123 2:silent". */
static const char *visit(const char *specs, const char *order, const char *list)
{
    static char text[256];
    struct rig *rig = rig_new(specs);
    struct job_env env = rig->env;
    env.store = store;
    env.hooks.trace = count;
    requests = replies = 0;
    if (order)
        rig_order(rig, order);
    struct bus *bus;
    struct addresses addresses;
    assert_true(detect_parse_addresses(list, &addresses));
    assert_ok(bus_open(&bus, &env, NULL, &TARGET_ANY, &error), error);
    assert_ok(bus_find(bus, &addresses, &error), error);
    bus_each(bus, bus_look, NULL, NULL);
    struct strbuf seen = {0};
    for (const struct bus_meter *meter = bus->meters; meter < bus->meters + bus->count; meter++) {
        assert_true(meter->status == STATUS_OK ? meter->timed && meter->judged
                                               : meter->status == STATUS_NO_METER);
        strbuf_printf(&seen, "%s%d:%s", seen.length ? " " : "", meter->route.address,
                      meter->status == STATUS_OK ? meter->number : "silent");
    }
    snprintf(text, sizeof text, "%s", strbuf_text(&seen));
    strbuf_free(&seen);
    bus_close(bus);
    rig_free(rig);
    return text;
}

#define THREE "tsrv-043@1 tsrv-043@2 tsr-010@3"
#define ALL_THREE "1:1400123 2:1400124 3:104217"

static int begin(void **state)
{
    (void)state;
    store = store_new(":memory:");
    assert_string_equal(visit(THREE, NULL, "1-4"), ALL_THREE);
    return 0;
}

static int end(void **state)
{
    (void)state;
    store_free(store);
    return 0;
}

TEST(remembered_meters_are_not_searched_for)
{
    assert_true(requests > replies);
    assert_string_equal(visit(THREE, NULL, "1-3"), ALL_THREE);
    assert_int_equal(requests, replies);
}

TEST(a_meter_that_has_changed_its_rate_is_found_again)
{
    assert_string_equal(visit(THREE, "baud@2=2400", "1-3"), ALL_THREE);
}

TEST(a_meter_that_has_fallen_silent_fails_each_time)
{
    for (int i = 0; i < 2; i++)
        assert_string_equal(visit("tsrv-043@1 tsr-010@3", NULL, "1-3"),
                            "1:1400123 2:silent 3:104217");
}

TEST(a_job_on_some_addresses_forgets_no_others)
{
    assert_string_equal(visit(THREE, NULL, "3"), "3:104217");
    assert_string_equal(visit("tsrv-043@1", NULL, "1-2"), "1:1400123 2:silent");
}

TEST(another_sites_meters_are_not_missed)
{
    assert_string_equal(visit("tsrv-043@1", "serial_number=77", "1-3"), "1:77");
    assert_string_equal(visit("tsrv-043@1", "serial_number=77", "1-2,3"), "1:77 3:silent");
}

static enum status fail_second(void *context, struct bus_meter *meter, struct error *cause)
{
    ++*(int *)context;
    return meter->route.address == 2 ? FAIL(cause, STATUS_REFUSED, "no") : STATUS_OK;
}

TEST(a_meter_that_failed_a_step_is_left_out_of_the_next)
{
    struct rig *rig = rig_new(THREE);
    struct bus *bus;
    struct job_env env = rig->env;
    env.store = store;
    assert_ok(bus_open(&bus, &env, NULL, &TARGET_ANY, &error), error);
    int steps = 0;
    bus_each(bus, fail_second, NULL, &steps);
    assert_int_equal(steps, 3);
    bus_each(bus, fail_second, NULL, &steps);
    assert_int_equal(steps, 5);
    assert_string_equal(bus_confirmation(bus->meters, "1400124; 1400123"), "1400123");
    assert_null(bus_confirmation(bus->meters, "01400123,14001234"));
    bus_begin(bus);
    cancel_request(env.cancel);
    bus_each(bus, fail_second, NULL, &steps);
    assert_int_equal(steps, 5);
    assert_int_equal(bus->meters[2].status, STATUS_CANCELLED);
    bus_close(bus);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(remembered_meters_are_not_searched_for, begin, end),
        cmocka_unit_test_setup_teardown(a_meter_that_has_changed_its_rate_is_found_again, begin,
                                        end),
        cmocka_unit_test_setup_teardown(a_meter_that_has_fallen_silent_fails_each_time, begin, end),
        cmocka_unit_test_setup_teardown(a_job_on_some_addresses_forgets_no_others, begin, end),
        cmocka_unit_test_setup_teardown(another_sites_meters_are_not_missed, begin, end),
        cmocka_unit_test_setup_teardown(a_meter_that_failed_a_step_is_left_out_of_the_next, begin,
                                        end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
