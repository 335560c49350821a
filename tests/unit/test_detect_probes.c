#include "support/testing.h"

#include <stdlib.h>

#include "job/detect/probes.h"
#include "util/strbuf.h"

#define LIST(field, count, type, ...)                                                              \
    .field = (const type[]){__VA_ARGS__}, .count = sizeof(const type[]){__VA_ARGS__} / sizeof(type)
#define BAUDS(...) LIST(bauds, baud_count, int, __VA_ARGS__)
#define FRAMINGS(...) LIST(framings, framing_count, enum framing, __VA_ARGS__)
#define FORMATS(...) LIST(formats, format_count, struct line_settings, __VA_ARGS__)

static const struct model_info plain = {
    .name = "plain",
    .driver = "modbus",
    .factory = {{4800, 8, PARITY_NONE, 1}, FRAMING_RTU, 1},
    BAUDS(4800, 2400, 1200),
    FRAMINGS(FRAMING_RTU),
    FORMATS({0, 8, PARITY_NONE, 1}),
    .address_min = 1,
    .address_max = 247,
    .reply_delay_ms = 50,
    .reply_timeout_ms = 1500,
};

static const struct model_info fast = {
    .name = "fast",
    .driver = "other",
    .factory = {{9600, 8, PARITY_NONE, 1}, FRAMING_ASCII, 1},
    BAUDS(9600, 115200, 19200, 38400),
    FRAMINGS(FRAMING_ASCII, FRAMING_RTU),
    FORMATS({0, 8, PARITY_NONE, 1}, {0, 8, PARITY_EVEN, 1}),
    .address_max = 127,
    .reply_delay_ms = 20,
    .reply_timeout_ms = 1000,
};

static const struct model_info old = {
    .name = "old",
    .driver = "legacy",
    .factory = {{2400, 8, PARITY_NONE, 2}, FRAMING_VZLET_485, 1},
    BAUDS(2400, 600),
    FRAMINGS(FRAMING_VZLET_485, FRAMING_VZLET_232),
    FORMATS({0, 8, PARITY_NONE, 2}),
    .address_min = 1,
    .address_max = 31,
    .reply_delay_ms = 100,
    .reply_timeout_ms = 500,
};

static const struct model_info *const all[] = {&fast, &old, &plain};
static struct target target;
static struct probe_request request;
static struct probe_list list;

static int reset(void **state)
{
    (void)state;
    free(list.items);
    list = (struct probe_list){0};
    target = TARGET_ANY;
    request = (struct probe_request){.models = all, .model_count = 3, .target = &target};
    return 0;
}

static void only_plain(void)
{
    request.models = &all[2];
    request.model_count = 1;
    target.model = "plain";
}

static void build(void)
{
    free(list.items);
    list = probes_build(&request);
}

static void assert_pass(enum probe_pass pass, const char *expected)
{
    build();
    struct strbuf text = {0};
    for (size_t i = 0; i < list.count; i++) {
        const struct route *route = &list.items[i].route;
        char format[4];
        line_format_name(&route->line, format);
        if (list.items[i].pass == pass)
            strbuf_printf(&text, "%c:%s/%d/%s@%d ", list.items[i].driver[0],
                          framing_name(route->framing), route->line.baud, format, route->address);
    }
    assert_string_equal(strbuf_text(&text), expected);
    strbuf_free(&text);
}

static int64_t silence_us(enum probe_pass last_pass)
{
    int64_t total_us = 0;
    for (size_t i = 0; i < list.count; i++)
        if (list.items[i].pass <= last_pass)
            total_us += probe_silence_us(&list.items[i]);
    return total_us;
}

TEST(function_17_goes_first_then_other_drivers_then_the_rates_above)
{
    target.parity = PARITY_NONE;
    assert_pass(PASS_QUICK, "m:rtu/19200/8N1@1 m:rtu/9600/8N1@1 m:rtu/4800/8N1@1 "
                            "m:rtu/2400/8N1@1 m:rtu/1200/8N1@1 "
                            "o:ascii/19200/8N1@1 o:rtu/19200/8N1@1 "
                            "o:ascii/9600/8N1@1 o:rtu/9600/8N1@1 "
                            "l:vzlet-485/2400/8N2@1 l:vzlet-232/2400/8N2@1 "
                            "l:vzlet-485/600/8N2@1 l:vzlet-232/600/8N2@1 "
                            "o:ascii/38400/8N1@1 o:rtu/38400/8N1@1 "
                            "o:ascii/115200/8N1@1 o:rtu/115200/8N1@1 ");
}

TEST(a_silent_line_is_given_up_well_within_a_minute)
{
    build();
    for (size_t i = 1; i < list.count; i++)
        assert_true(list.items[i].pass != PASS_QUICK || list.items[i - 1].pass == PASS_QUICK);
    assert_int_equal(list.items[list.count - 1].pass, PASS_ADDRESSES);
    assert_in_range(silence_us(PASS_QUICK), 1, 5000000);
    assert_in_range(silence_us(PASS_ADDRESSES), 1, 45000000);
}

TEST(the_last_route_goes_first_unless_the_target_rules_it_out)
{
    request.remembered_model = &plain;
    request.remembered_route = (struct route){{1200, 8, PARITY_NONE, 1}, FRAMING_RTU, 77};
    assert_pass(PASS_REMEMBERED, "m:rtu/1200/8N1@77 ");
    assert_int_equal(list.items[0].pass, PASS_REMEMBERED);
    target.address = 3;
    assert_pass(PASS_REMEMBERED, "");
    target.address = 77;
    target.baud = 4800;
    assert_pass(PASS_REMEMBERED, "");
    target.baud = 0;
    request.kind = STREAM_MODBUS_TCP;
    assert_pass(PASS_REMEMBERED, "");
}

TEST(the_target_narrows_and_may_name_what_no_descriptor_lists)
{
    target.framing = FRAMING_RTU;
    target.baud = 14400;
    target.parity = PARITY_ODD;
    target.address = 200;
    assert_pass(PASS_QUICK, "m:rtu/14400/8O1@200 ");
    assert_pass(PASS_ADDRESSES, "");
    target.address = 255;
    build();
    assert_int_equal(list.count, 0);
}

TEST(a_named_model_is_tried_at_its_own_rates)
{
    only_plain();
    assert_pass(PASS_QUICK, "m:rtu/4800/8N1@1 m:rtu/2400/8N1@1 m:rtu/1200/8N1@1 ");
    assert_int_equal(list.items[3].timing.reply_ms, 1000);
    target.timeout_ms = 4000;
    build();
    assert_int_equal(list.items[3].timing.reply_ms, 4000);
}

TEST(a_gateway_has_no_rates_to_sweep)
{
    request.kind = STREAM_MODBUS_TCP;
    assert_pass(PASS_QUICK, "m:tcp/4800/8N1@1 o:tcp/9600/8N1@1 ");
    request.kind = STREAM_GATEWAY;
    assert_pass(PASS_QUICK, "m:rtu/4800/8N1@1 o:ascii/9600/8N1@1 o:rtu/9600/8N1@1 "
                            "l:vzlet-485/2400/8N2@1 l:vzlet-232/2400/8N2@1 ");
}

TEST(the_console_sweeps_every_address_that_a_model_may_have)
{
    target.keep_looking = true;
    build();
    size_t modbus = 0, legacy = 0;
    for (const struct probe *probe = list.items; probe < list.items + list.count; probe++) {
        if (probe->pass != PASS_ADDRESSES)
            continue;
        assert_in_range(probe->route.address, 2, 247);
        assert_int_not_equal(probe->route.framing, FRAMING_VZLET_232);
        modbus += probe->driver == plain.driver;
        legacy += probe->driver == old.driver;
    }
    assert_int_equal(modbus, 5 * 246);
    assert_int_equal(legacy, 2 * 30);
}

TEST(a_survey_asks_each_listed_address_that_may_be_used)
{
    only_plain();
    target.baud = 4800;
    request.addresses = (const int[]){0, 5, 6, 255};
    request.address_count = 4;
    assert_pass(PASS_QUICK, "m:rtu/4800/8N1@5 m:rtu/4800/8N1@6 ");
    assert_pass(PASS_PATIENT, "m:rtu/4800/8N1@5 m:rtu/4800/8N1@6 ");
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, reset, reset)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(function_17_goes_first_then_other_drivers_then_the_rates_above),
        CASE(a_silent_line_is_given_up_well_within_a_minute),
        CASE(the_last_route_goes_first_unless_the_target_rules_it_out),
        CASE(the_target_narrows_and_may_name_what_no_descriptor_lists),
        CASE(a_named_model_is_tried_at_its_own_rates),
        CASE(a_gateway_has_no_rates_to_sweep),
        CASE(the_console_sweeps_every_address_that_a_model_may_have),
        CASE(a_survey_asks_each_listed_address_that_may_be_used),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
