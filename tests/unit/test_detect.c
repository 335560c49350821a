#include "support/rig.h"
#include "support/script_stream.h"
#include "support/testing.h"

#include <stdlib.h>

#include "job/detect/detect.h"
#include "job/line.h"
#include "util/text.h"

#define TWIN                                                                                       \
    "[model]\nformat = 1\nname = twin\ntitle = Twin\nident = TWIN-1\nbauds = 4800, 9600\n"         \
    "[param a]\nlabel = a\nregister = 400001\n"
#define TWIN_PROFILE "[sim]\nformat = 1\nident = TWIN-1 2.0\n[variant alien]\nident = ACME 1.0\n"

static struct rig *rig;
static struct target target;
static struct error error;
static struct identity identity;
static struct route route;
static struct findings found;
static int64_t took_ms;
static char notice[512];
static size_t reports, cancel_at_report;

static void on_notice(void *context, const char *text)
{
    (void)context;
    text_copy(notice, sizeof notice, text);
}

static void on_progress(void *context, const struct progress *progress)
{
    (void)context;
    assert_true(progress->done < progress->total);
    if (++reports == cancel_at_report)
        cancel_request(rig->env.cancel);
}

static void start(const char *specs)
{
    rig_install("twin", TWIN, TWIN_PROFILE);
    rig = rig_new(specs);
    rig->env.hooks = (struct job_hooks){.notice = on_notice, .progress = on_progress};
    target = TARGET_ANY;
    notice[0] = '\0';
    reports = cancel_at_report = 0;
}

static void finish(void)
{
    free(found.items);
    found = (struct findings){0};
    rig_free(rig);
}

static enum status hand_over(void *stream, struct stream **out, const char *port,
                             const struct cancel *cancel, struct error *cause)
{
    (void)port, (void)cancel, (void)cause;
    *out = stream;
    return STATUS_OK;
}

/* As on a real adapter. */
static enum status detect_on(struct stream *stream)
{
    struct job_env env = rig->env;
    env.fixed_port = NULL;
    env.open_stream = hand_over;
    env.stream_context = stream;
    struct line *line = NULL;
    assert_ok(line_open(&line, &env, "ttyX", &error), error);
    text_copy(line->stable_port, sizeof line->stable_port, "by-id/X");
    struct link *link = line->link;
    int64_t start_us = link_now_us(link);
    enum status status = detect_meter(&env, &target, line, link, &identity, &error);
    took_ms = (link_now_us(link) - start_us) / 1000;
    route = link_route(link);
    line_close(line);
    return status;
}

static enum status detect(void)
{
    return detect_on(sim_stream(rig->bus));
}

static void assert_found(int baud, int address)
{
    assert_ok(detect(), error);
    assert_string_equal(identity.info->name, "tsrv-043");
    assert_int_equal(route.line.baud, baud);
    assert_int_equal(route.address, address);
}

TEST(a_factory_set_meter_is_found_at_once_and_sooner_next_time)
{
    start("tsrv-043");
    assert_found(4800, 1);
    assert_string_equal(identity.firmware, "76.30.04.05");
    print_message("from cold: %lld ms\n", (long long)took_ms);
    assert_in_range(took_ms, 1, 1500);
    assert_found(4800, 1);
    print_message("on a known adapter: %lld ms\n", (long long)took_ms);
    assert_in_range(took_ms, 1, 300);
    rig_order(rig, "baud=1200");
    assert_found(1200, 1);
    finish();
}

TEST(a_slow_meter_is_found_at_every_rate)
{
    for (int baud = 1200; baud <= 4800; baud *= 2) {
        start("tsrv-043");
        char *order = mem_printf("baud=%d", baud);
        rig_order(rig, order);
        free(order);
        rig_order(rig, "rs485.reply_delay=255");
        assert_found(baud, 1);
        assert_string_equal(notice, "");
        finish();
    }
}

TEST(a_likely_address_is_found_and_any_other_by_the_console)
{
    start("tsrv-043@7");
    assert_found(4800, 7);
    finish();
    start("tsrv-043@201");
    assert_int_equal(detect(), STATUS_NO_METER);
    target.keep_looking = true;
    assert_found(4800, 201);
    finish();
}

TEST(silence_ends_in_what_was_tried_and_what_to_check)
{
    start("");
    assert_int_equal(detect(), STATUS_NO_METER);
    print_message("%s\n(after %lld ms)\n", error.message, (long long)took_ms);
    assert_in_range(took_ms, 1, 120000);
    assert_contains(error.message, "ttyX");
    assert_contains(error.message, "rtu 8N1 (19200, 9600, 4800, 2400, 1200");
    assert_contains(error.message, "Addresses: 0-");
    assert_contains(error.message, "power, that the A and B wires");
    finish();
}

TEST(the_console_looks_until_it_is_stopped)
{
    start("");
    target.keep_looking = true;
    target.model = "twin";
    cancel_at_report = 1500;
    assert_int_equal(detect(), STATUS_CANCELLED);
    assert_int_equal(reports, 1500);
    assert_contains(notice, "A and B wires");
    assert_contains(error.message, "Addresses: 1-247.");
    finish();
}

TEST(another_model_than_the_named_one_is_not_accepted)
{
    start("twin");
    target.model = "tsrv-043";
    assert_int_equal(detect(), STATUS_CHANGED);
    assert_contains(error.message, "(twin)");
    assert_contains(error.message, "(tsrv-043)");
    target.address = 255;
    assert_int_equal(detect(), STATUS_INVALID);
    assert_contains(error.message, "1-247");
    finish();
}

TEST(a_stranger_is_named_and_passed_over)
{
    start("twin:alien");
    assert_int_equal(detect_scan(&rig->env, &target, NULL, 0, &found, &error), STATUS_NO_METER);
    assert_contains(error.message, "4800 8N1 rtu, address 1: \"ACME 1.0\"");
    assert_int_equal(found.count, 1);
    assert_null(found.items[0].identity.info);
    finish();
    start("twin:alien tsrv-043@2");
    assert_found(4800, 2);
    finish();
}

TEST(a_survey_lists_every_device_even_a_slow_one)
{
    start("tsrv-043@2 twin@3 twin:alien@5 tsrv-043@6 tsrv-043@9");
    rig_order(rig, "baud@3=9600");
    rig_order(rig, "rs485.reply_delay@6=255");
    const int addresses[] = {1, 2, 3, 4, 5, 6, 7};
    assert_ok(detect_scan(&rig->env, &target, addresses, 7, &found, &error), error);
    unsigned seen = 0;
    for (size_t i = 0; i < found.count; i++) {
        seen |= 1U << found.items[i].route.address;
        assert_string_equal(found.items[i].port, "demo");
    }
    assert_int_equal(found.count, 4);
    assert_int_equal(seen, 1 << 2 | 1 << 3 | 1 << 5 | 1 << 6);
    assert_string_equal(notice, "");
    finish();
}

TEST(a_slow_meter_is_listed_though_it_is_alone_at_its_rate)
{
    start("tsrv-043@2 trim@3");
    rig_order(rig, "rs485.reply_delay@2=255");
    assert_ok(detect_scan(&rig->env, &target, (int[]){2, 3}, 2, &found, &error), error);
    assert_int_equal(found.count, 2);
    assert_int_equal(found.items[0].route.line.baud, 4800);
    finish();
}

TEST(the_next_address_comes_before_the_odd_settings)
{
    start("tsrv-043@2");
    assert_found(4800, 2);
    assert_in_range(took_ms, 1, 20000);
    finish();
}

TEST(two_meters_on_one_address_are_a_likely_collision)
{
    start("tsrv-043@1 tsrv-043@1");
    assert_int_equal(detect(), STATUS_NO_METER);
    assert_contains(error.message, "4800 8N1 rtu, address 1 are garbled");
    finish();
    start("tsrv-043@1 tsrv-043@1 tsrv-043@2");
    assert_ok(detect_scan(&rig->env, &target, (int[]){1, 2}, 2, &found, &error), error);
    assert_int_equal(found.count, 1);
    assert_contains(notice, "collision");
    finish();
}

static struct stream *script_for_one_route(enum stream_kind kind)
{
    target.model = "twin";
    target.address = 1;
    target.baud = 14400;
    return script_new(kind);
}

TEST(a_stray_byte_is_no_collision)
{
    start("");
    struct stream *script = script_for_one_route(STREAM_SERIAL);
    for (int i = 0; i < 3; i++) {
        script_expect(script, "01 11 C0 2C");
        script_reply(script, 0, "00");
    }
    assert_int_equal(detect_on(script), STATUS_NO_METER);
    assert_null(strstr(error.message, "collision"));
    assert_contains(error.message, "rtu 8N1 (14400)");
    finish();
}

TEST(a_line_that_is_never_quiet_ends_in_a_diagnosis)
{
    start("");
    struct stream *script = script_new(STREAM_SERIAL);
    script_babble(script, 0, "55 AA 13 37");
    assert_int_equal(detect_on(script), STATUS_NO_METER);
    assert_contains(error.message, "Another master");
    assert_null(strstr(error.message, "collision"));
    assert_in_range(took_ms, 1, 150000);
    finish();
}

TEST(a_slow_gateway_is_waited_for)
{
    start("");
    struct stream *script = script_for_one_route(STREAM_MODBUS_TCP);
    script_expect(script, "00 01 00 00 00 02 01 11");
    script_reply(script, 1400, "00 01 00 00 00 0A 01 11 07 54 57 49 4E 2D 31 00");
    assert_ok(detect_on(script), error);
    assert_int_equal(route.framing, FRAMING_TCP);
    finish();
}

TEST(only_a_lone_usb_adapter_is_chosen_unasked)
{
    const struct port_info ports[] = {
        {.path = "/dev/ttyS0"},
        {.path = "/dev/ttyUSB0", .usb = true, .description = "FT232R"},
        {.path = "/dev/ttyUSB1", .usb = true},
    };
    char name[PORT_NAME_MAX];
    assert_ok(line_pick_port(ports, 2, name, &error), error);
    assert_string_equal(name, "/dev/ttyUSB0");
    assert_int_equal(line_pick_port(ports, 3, name, &error), STATUS_NO_PORT);
    assert_contains(error.message, "/dev/ttyUSB0  FT232R\n  /dev/ttyUSB1");
    assert_int_equal(line_pick_port(ports, 1, name, &error), STATUS_NO_PORT);
    assert_contains(error.message, "/dev/ttyS0");
    assert_int_equal(line_pick_port(ports, 0, name, &error), STATUS_NO_PORT);
    assert_contains(error.message, "--demo");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_factory_set_meter_is_found_at_once_and_sooner_next_time),
        cmocka_unit_test(a_slow_meter_is_found_at_every_rate),
        cmocka_unit_test(a_likely_address_is_found_and_any_other_by_the_console),
        cmocka_unit_test(silence_ends_in_what_was_tried_and_what_to_check),
        cmocka_unit_test(the_console_looks_until_it_is_stopped),
        cmocka_unit_test(another_model_than_the_named_one_is_not_accepted),
        cmocka_unit_test(a_stranger_is_named_and_passed_over),
        cmocka_unit_test(a_survey_lists_every_device_even_a_slow_one),
        cmocka_unit_test(a_slow_meter_is_listed_though_it_is_alone_at_its_rate),
        cmocka_unit_test(the_next_address_comes_before_the_odd_settings),
        cmocka_unit_test(two_meters_on_one_address_are_a_likely_collision),
        cmocka_unit_test(a_stray_byte_is_no_collision),
        cmocka_unit_test(a_line_that_is_never_quiet_ends_in_a_diagnosis),
        cmocka_unit_test(a_slow_gateway_is_waited_for),
        cmocka_unit_test(only_a_lone_usb_adapter_is_chosen_unasked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
