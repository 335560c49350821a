#include "support/rig.h"
#include "support/testing.h"

#include <stdlib.h>

#include "job/session/session.h"

/* Firmware 3 lacks `extra`, though the descriptor that the session reads says otherwise. */
#define GAUGE_HEAD                                                                                 \
    "[model]\nformat = 1\nname = gauge\ntitle = Gauge\nident = GAUGE\nfirmware = 2.1\n"            \
    "[param flow]\nlabel = x\nregister = 300001\nscale_now = step\n"                               \
    "[param step]\nlabel = x\nregister = 300003\nscale_now = pow(10, -digits)\n"                   \
    "[param digits]\nlabel = x\nregister = 400001\n"                                               \
    "[param twice]\nlabel = x\nvalue = 2 * flow\n"                                                 \
    "[param recent]\nlabel = x\nregister = 400002\nsince = 3.0\n"
#define GAUGE GAUGE_HEAD "[param level]\nlabel = x\nregister = 300002\n"
#define GAUGE_WITH_MORE                                                                            \
    GAUGE_HEAD "[param level]\nlabel = x\nregister = 300002\nvalid = extra == 0\n"                 \
               "[param extra]\nlabel = x\nregister = 300004\n"                                     \
               "[param spare]\nlabel = x\nregister = 300009\npresent = digits == 0\n"
#define GAUGE_PROFILE                                                                              \
    "[sim]\nformat = 1\nident = GAUGE 2.1.7\n[variant new]\nident = GAUGE 3.0\nfirmware = 3.0\n"   \
    "[initial]\ndigits = 1\nstep = 0.5\nflow = 21\nlevel = 7\n"

static struct rig *rig;
static struct session *session;
static struct error error;

static void open_session(void)
{
    struct target target = TARGET_ANY;
    assert_ok(session_open(&session, &rig->env, &target, &error), error);
}

static void start(const char *specs)
{
    rig_install("gauge", GAUGE, GAUGE_PROFILE);
    rig = rig_new(specs);
    open_session();
}

static void finish(void)
{
    session_close(session);
    rig_free(rig);
}

static const struct param *param(const char *name)
{
    const struct param *found = model_param(session->model, name);
    assert_non_null(found);
    return found;
}

static enum status read_one(const char *name)
{
    const struct param *wanted = param(name);
    return session_read(session, &(struct param_list){&wanted, 1}, &error);
}

static void assert_shows(const char *name, double number)
{
    struct value value = values_get(session->values, param(name));
    assert_int_equal(value.kind, VALUE_NUMBER);
    assert_float_equal(value.number, number, 1e-6);
}

TEST(a_session_knows_its_meter)
{
    start("tsrv-043");
    assert_string_equal(session->line->port, "demo");
    assert_string_equal(session->serial, "1400123");
    assert_true(session_firmware_known(session));
    assert_ok(session_confirm(session, &error), error);
    char model[32];
    struct route route;
    assert_true(store_recall_route(rig->env.store, "demo", model, sizeof model, &route));
    rig_order(rig, "serial_number=77");
    assert_int_equal(session_confirm(session, &error), STATUS_CHANGED);
    assert_contains(error.message, "77, not 1400123");
    finish();
}

TEST(the_firmware_picks_the_parameters_and_need_not_be_known)
{
    start("gauge");
    assert_true(session_firmware_known(session));
    assert_null(model_param(session->model, "recent"));
    assert_string_equal(session->serial, "");
    finish();
    start("gauge:new");
    assert_false(session_firmware_known(session));
    assert_ok(read_one("recent"), error);
    session_close(session);
    struct target labelled = TARGET_ANY;
    labelled.label = "Boiler";
    assert_ok(session_open(&session, &rig->env, &labelled, &error), error);
    assert_string_equal(session->serial, "Boiler");
    finish();
}

TEST(scales_are_known_before_they_are_used)
{
    start("gauge");
    assert_ok(read_one("twice"), error);
    assert_shows("step", 0.5);
    assert_shows("twice", 42);
    finish();
}

static void cancel_after_a_request(void *context, const struct progress *progress)
{
    (void)context;
    assert_in_range(progress->done, 1, progress->total);
    cancel_request(rig->env.cancel);
}

TEST(a_number_is_not_kept_without_its_scale)
{
    start("gauge");
    assert_ok(read_one("flow"), error);
    rig_order(rig, "flow=30");
    rig->env.hooks.progress = cancel_after_a_request;
    assert_int_equal(read_one("flow"), STATUS_CANCELLED);
    assert_shows("flow", 21);
    finish();
}

TEST(only_a_refusal_of_what_was_asked_for_is_a_failure)
{
    start("gauge");
    session_close(session);
    rig_install("gauge", GAUGE_WITH_MORE, GAUGE_PROFILE);
    open_session();
    assert_ok(read_one("level"), error);
    assert_shows("level", 7);
    assert_ok(read_one("spare"), error);
    assert_int_equal(read_one("extra"), STATUS_REFUSED);
    assert_contains(error.message, "extra");
    assert_int_equal(values_state(session->values, param("extra")), STATE_ABSENT);
    finish();
}

TEST(a_session_follows_its_meter)
{
    start("tsrv-043");
    rig_order(rig, "baud=1200");
    assert_int_equal(read_one("serial_number"), STATUS_TIMEOUT);
    assert_int_equal(values_state(session->values, param("serial_number")), STATE_STALE);
    struct route route = session_route(session);
    route.line.baud = 1200;
    assert_ok(session_aim(session, &route, &error), error);
    assert_ok(session_confirm(session, &error), error);
    assert_int_equal(values_state(session->values, param("serial_number")), STATE_GOOD);
    finish();
}

/* The old meter's serial number comes a second time while the cable is in the air. */
TEST(a_repeated_reply_does_not_vouch_for_a_moved_cable)
{
    size_t noticed = 0;
    for (int position = 1; position < 8; position++) {
        struct sim_meter *twin;
        rig = rig_new("");
        sim_bus_reach_by(rig->bus, STREAM_MODBUS_TCP);
        assert_ok(sim_bus_add(rig->bus, "tsrv-033", &rig->meters[0], &error), error);
        assert_ok(sim_bus_add_twin(rig->bus, "tsrv-033", &twin, &error), error);
        open_session();
        rig_order(rig, "line:linger=on");
        rig_order(rig, "line:gateway-timeout=1000");
        rig_order(rig, "line:next=repeated:0");
        assert_ok(read_one("processing.period"), error);
        rig_orderf(rig, "line:next=no-path,none*%d,repeated:1880,moved:2213", position);
        enum status status = session_confirm(session, &error);
        assert_int_equal(status, sim_bus_cable_moves(rig->bus) ? STATUS_CHANGED : STATUS_OK);
        noticed += status == STATUS_CHANGED;
        finish();
    }
    assert_true(noticed > 0);
}

TEST(after_a_replug_only_the_same_meter_is_reached)
{
    start("tsrv-043");
    rig_order(rig, "serial_number=77");
    assert_int_equal(session_reconnect(session, &error), STATUS_CHANGED);
    assert_int_equal(read_one("object_number"), STATUS_CHANGED);
    rig_order(rig, "serial_number=1400123");
    assert_ok(session_reconnect(session, &error), error);
    assert_ok(read_one("object_number"), error);
    assert_shows("object_number", 17);
    finish();
}

/* The best plan for holding registers, found apart from the planner: a shortest path over
 * addresses, where a request costs 13 bytes, its data, the reply delay and a silence. */
static int64_t best_plan_us(const struct param_list *settings)
{
    enum {
        END = 0x10000
    };
    static bool wanted[END], inside[END + 1];
    static int64_t rest_us[END + 1];
    for (size_t i = 0; i < settings->count; i++) {
        const struct location *at = &settings->items[i]->location;
        for (int k = 0; k < at->count; k++) {
            wanted[at->address + k] = true;
            inside[at->address + k] |= k > 0;
        }
    }
    struct line_settings line = session_route(session).line;
    for (int at = END - 1; at >= 0; at--) {
        rest_us[at] = wanted[at] ? INT32_MAX : rest_us[at + 1];
        for (int count = 1; wanted[at] && count <= 120 && at + count <= END; count++) {
            int64_t cost_us = line_time_us(&line, 33 + 4 * count) / 2 + 50000 + rest_us[at + count];
            if (!inside[at + count] && cost_us < rest_us[at])
                rest_us[at] = cost_us;
        }
    }
    return rest_us[0];
}

TEST(all_settings_are_read_at_wire_speed_and_match_the_meter)
{
    start("tsrv-043");
    struct param_list settings = {0};
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *one = &session->model->params[i];
        if (one->setting && one->location.table == TABLE_HOLDING && one->location.address >= 0)
            param_list_add(&settings, one);
    }
    int64_t start_us = link_now_us(session->link);
    unsigned long long before = link_stats(session->link).exchanges;
    assert_ok(session_read(session, &settings, &error), error);
    int64_t took_us = link_now_us(session->link) - start_us;
    print_message("%zu settings in %llu requests and %lld ms; the best plan takes %lld ms\n",
                  settings.count, link_stats(session->link).exchanges - before,
                  (long long)took_us / 1000, (long long)best_plan_us(&settings) / 1000);
    start_us = link_now_us(session->link);
    assert_ok(link_ping(session->link, &error), error);
    int64_t fence_us = link_now_us(session->link) - start_us;
    assert_in_range(took_us, 1, (best_plan_us(&settings) + fence_us) * 102 / 100);
    for (size_t i = 0; i < settings.count; i++) {
        const struct param *one = settings.items[i];
        struct value ours = values_get(session->values, one);
        struct value theirs = sim_meter_get(rig->meters[0], one);
        if (!(one->tags & (TAG_CLOCK | TAG_VOLATILE | TAG_TOTAL)) && !value_equal(&ours, &theirs))
            fail_msg("%s is %g, not %g", one->name, ours.number, theirs.number);
    }
    param_list_free(&settings);
    finish();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_session_knows_its_meter),
        cmocka_unit_test(the_firmware_picks_the_parameters_and_need_not_be_known),
        cmocka_unit_test(scales_are_known_before_they_are_used),
        cmocka_unit_test(a_number_is_not_kept_without_its_scale),
        cmocka_unit_test(only_a_refusal_of_what_was_asked_for_is_a_failure),
        cmocka_unit_test(a_session_follows_its_meter),
        cmocka_unit_test(a_repeated_reply_does_not_vouch_for_a_moved_cable),
        cmocka_unit_test(after_a_replug_only_the_same_meter_is_reached),
        cmocka_unit_test(all_settings_are_read_at_wire_speed_and_match_the_meter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
