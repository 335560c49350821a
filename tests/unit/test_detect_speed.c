/* How soon detection tells what it has heard, on the virtual clock. */
#include "support/rig.h"
#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>

#include "job/detect/detect.h"
#include "job/line.h"
#include "sim/meter/meter.h"
#include "util/text.h"

/* Leaves half a second for the start of the program and a USB adapter. */
#define SEARCH_MS 9500
#define STRANGER "VZLJOT 99.01.00.07"
#define ALIEN                                                                                      \
    "[model]\nformat = 1\nname = alien\ntitle = Alien\nident = ALIEN-1\nbauds = 4800, 1200\n"      \
    "[param a]\nlabel = a\nregister = 400001\n"

static struct rig *rig;
static struct line *opened;
static struct link *line;
static struct target target;
static struct error error;
static struct identity identity;
static int64_t start_us, noticed_ms, listed_ms[UINT8_MAX + 1];
static char notice[1024];

static int64_t elapsed_ms(void)
{
    return (link_now_us(line) - start_us) / 1000;
}

static void on_notice(void *context, const char *text)
{
    (void)context;
    if (!*notice)
        noticed_ms = elapsed_ms();
    text_copy(notice, sizeof notice, text);
    if (target.keep_looking)
        cancel_request(rig->env.cancel);
}

static void start(const char *specs, enum stream_kind kind)
{
    rig_install("alien", ALIEN, "[sim]\nformat = 1\nident = " STRANGER "\n");
    rig = rig_new(specs);
    rig->env.hooks.notice = on_notice;
    sim_bus_reach_by(rig->bus, kind);
    assert_ok(line_open(&opened, &rig->env, NULL, &error), error);
    line = line_new_link(opened, &rig->env);
    target = TARGET_ANY;
    notice[0] = '\0';
}

static void finish(void)
{
    link_free(line);
    line_close(opened);
    rig_free(rig);
}

static enum status detect(void)
{
    start_us = link_now_us(line);
    return detect_meter(&rig->env, &target, opened, line, &identity, &error);
}

static int64_t time_to_find(const char *model, const struct route *route)
{
    start(model, STREAM_SERIAL);
    sim_meter_set_route(rig->meters[0], route);
    assert_ok(detect(), error);
    assert_string_equal(identity.info->name, model);
    assert_int_equal(link_route(line).address, route->address);
    int64_t spent_ms = elapsed_ms();
    finish();
    return spent_ms;
}

/* Within a framing the search goes from 19200 baud down, and then up, so the ends come last. */
TEST(every_model_at_address_1_is_found_within_10_s)
{
    struct catalog *catalog = catalog_load();
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        const struct model_info *info = catalog_at(catalog, i);
        int ends[2] = {info->bauds[0], info->bauds[0]};
        for (size_t k = 0; k < info->baud_count; k++) {
            ends[0] = info->bauds[k] < ends[0] ? info->bauds[k] : ends[0];
            ends[1] = info->bauds[k] > ends[1] ? info->bauds[k] : ends[1];
        }
        for (size_t k = 0; k < 2 * info->framing_count && strcmp(info->name, "alien") != 0; k++) {
            struct route route = {info->factory.line, info->framings[k / 2], 1};
            route.line.baud = ends[k % 2];
            int64_t spent_ms = time_to_find(info->name, &route);
            if (spent_ms > SEARCH_MS)
                fail_msg("%s, %s at %d baud: %d ms", info->name, framing_name(route.framing),
                         route.line.baud, (int)spent_ms);
        }
    }
    catalog_free(catalog);
}

TEST(a_factory_set_tsrv_043_answers_the_third_probe)
{
    assert_in_range(
        time_to_find("tsrv-043", &(struct route){{4800, 8, PARITY_NONE, 1}, .address = 1}), 1, 350);
}

TEST(a_vkt_7_is_found_through_address_0_and_then_asked_at_its_own)
{
    static const int addresses[] = {0, 200};
    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        struct route route = {{9600, 8, PARITY_NONE, 2}, FRAMING_TEPLOCOM, addresses[i]};
        assert_in_range(time_to_find("vkt-7", &route), 1, 12000);
    }
}

TEST(several_that_answer_address_0_together_are_found_at_their_own)
{
    start("vkt-7@2 vkt-7@3", STREAM_SERIAL);
    assert_ok(detect(), error);
    assert_int_equal(link_route(line).address, 2);
    assert_string_equal(notice, "");
    finish();
}

/* Behind a gateway each meter hears every probe. */
TEST(a_meter_that_overhears_another_familys_probe_is_listed_once)
{
    start("tsrv-043@1 vkt-7:rs485@2 vkt-7:strict@3 trim:rtu@4", STREAM_GATEWAY);
    struct survey survey = {0};
    struct findings found;
    assert_true(detect_parse_addresses("1-4", &survey.addresses));
    assert_ok(detect_survey(&rig->env, &target, opened, &survey, &found, &error), error);
    assert_int_equal(found.count, 4);
    for (size_t i = 0; i < found.count; i++)
        assert_non_null(found.items[i].identity.info);
    assert_string_equal(notice, "");
    free(found.items);
    finish();
}

TEST(a_meter_that_names_itself_is_reported_within_5_s)
{
    static const enum stream_kind kinds[] = {STREAM_SERIAL, STREAM_GATEWAY, STREAM_MODBUS_TCP};
    for (size_t i = 0; i < 2 * COUNT_OF(kinds); i++) {
        start("alien", kinds[i / 2]);
        rig_order(rig, i % 2 ? "baud=1200" : "baud=4800");
        assert_int_equal(detect(), STATUS_NO_METER);
        assert_in_range(elapsed_ms(), 1, 5000);
        assert_contains(error.message, STRANGER);
        assert_contains(error.message, "scan --addresses 1-247");
        finish();
    }
}

TEST(the_console_names_it_as_soon_and_goes_on)
{
    start("alien", STREAM_SERIAL);
    target.keep_looking = true;
    assert_int_equal(detect(), STATUS_CANCELLED);
    assert_in_range(noticed_ms, 1, 5000);
    assert_contains(notice, STRANGER);
    assert_contains(notice, "The search goes on");
    finish();
}

TEST(a_meter_beside_the_stranger_is_still_found)
{
    start("alien tsrv-043@10", STREAM_SERIAL);
    assert_ok(detect(), error);
    assert_int_equal(link_route(line).address, 10);
    finish();
    start("alien vist-hc:8n1", STREAM_SERIAL);
    assert_ok(detect(), error);
    assert_string_equal(identity.info->name, "vist-hc");
    finish();
}

static void find_behind_slow_link(const char *model, enum stream_kind kind, const char *delay)
{
    start(model, kind);
    rig_order(rig, delay);
    assert_ok(detect(), error);
    assert_string_equal(identity.info->name, model);
    struct route found = link_route(line), real = sim_meter_route(rig->meters[0]);
    assert_int_equal(found.address, real.address);
    assert_true(kind != STREAM_SERIAL || found.line.baud == real.line.baud);
}

TEST(a_meter_behind_a_4_s_link_is_found_within_30_s)
{
    static const struct {
        const char *model;
        enum stream_kind kind;
    } cases[] = {{"tsrv-043", STREAM_SERIAL},     {"tsrv-043", STREAM_GATEWAY},
                 {"tsrv-043", STREAM_MODBUS_TCP}, {"ivk-102", STREAM_GATEWAY},
                 {"tsrv-010m", STREAM_SERIAL},    {"tsrv-010m", STREAM_GATEWAY},
                 {"trim", STREAM_GATEWAY},        {"vist-hc", STREAM_GATEWAY},
                 {"trim", STREAM_MODBUS_TCP},     {"vist-hc", STREAM_MODBUS_TCP},
                 {"vkt-7", STREAM_GATEWAY},       {"tsrv-033", STREAM_GATEWAY}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        find_behind_slow_link(cases[i].model, cases[i].kind, "line:delay=4000");
        assert_in_range(elapsed_ms(), 4000, 30000);
        finish();
    }
    /* A ТВ7 is asked last, and twice. */
    find_behind_slow_link("tv7", STREAM_GATEWAY, "line:delay=4000");
    assert_in_range(elapsed_ms(), 4000, 32000);
    finish();
}

TEST(every_family_is_found_behind_a_gateway_whenever_its_reply_comes)
{
    static const char *const models[] = {"tsrv-043", "tsrv-010m", "ersv",
                                         "trim",     "vist-hc",   "vkt-7"};
    for (size_t i = 0; i < COUNT_OF(models); i++) {
        for (int delay_ms = 1600; delay_ms < 9000; delay_ms += 370) {
            char order[32];
            snprintf(order, sizeof order, "line:delay=%d", delay_ms);
            find_behind_slow_link(models[i], STREAM_GATEWAY, order);
            finish();
        }
    }
}

TEST(no_advice_about_a_silent_gateway_names_wires_or_adapters)
{
    start("tsrv-043@200", STREAM_GATEWAY);
    assert_int_equal(detect(), STATUS_NO_METER);
    assert_contains(error.message, "the gateway's rate and parity");
    assert_null(strstr(error.message, "wires"));
    assert_null(strstr(error.message, "RTS"));
    finish();
}

static void on_found(void *context, const struct finding *finding)
{
    (void)context;
    listed_ms[finding->route.address] = elapsed_ms();
}

/* Connects to the meter at address 1, and lists the bus from there. */
static size_t survey_from_first(void)
{
    struct survey survey = {.found = on_found};
    struct findings found;
    assert_true(detect_parse_addresses("1-31", &survey.addresses));
    assert_ok(detect(), error);
    struct route home = link_route(line);
    survey.home = &home;
    memset(listed_ms, 0, sizeof listed_ms);
    start_us = link_now_us(line);
    assert_ok(detect_survey(&rig->env, &target, opened, &survey, &found, &error), error);
    free(found.items);
    return found.count;
}

TEST(the_line_that_has_answered_is_listed_within_25_s_and_the_others_after_it)
{
    static const char *const rates[] = {"baud=4800", "baud=2400", "baud=1200"};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        start("tsrv-043@1 ivk-102@17 tsrv-043@31 trim@9", STREAM_SERIAL);
        rig_order(rig, rates[i]);
        rig_order(rig, "baud@9=19200");
        assert_int_equal(survey_from_first(), 4);
        assert_in_range(listed_ms[17], 1, 25000);
        assert_in_range(listed_ms[31], 1, 25000);
        assert_true(listed_ms[9] > listed_ms[31]);
        finish();
    }
}

TEST(so_are_its_other_protocols_and_its_slow_meters)
{
    start("ivk-102@1 vist-hc:8n1@29 trim:rtu@30 trim@31", STREAM_SERIAL);
    rig_order(rig, "baud=9600");
    assert_int_equal(survey_from_first(), 4);
    for (int address = 29; address <= 31; address++)
        assert_in_range(listed_ms[address], 1, 25000);
    finish();
    start("tsrv-043@1 tsrv-043@31", STREAM_SERIAL);
    rig_order(rig, "rs485.reply_delay@31=255");
    assert_int_equal(survey_from_first(), 2);
    assert_in_range(listed_ms[31], 1, 25000);
    finish();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_model_at_address_1_is_found_within_10_s),
        cmocka_unit_test(a_factory_set_tsrv_043_answers_the_third_probe),
        cmocka_unit_test(a_vkt_7_is_found_through_address_0_and_then_asked_at_its_own),
        cmocka_unit_test(several_that_answer_address_0_together_are_found_at_their_own),
        cmocka_unit_test(a_meter_that_overhears_another_familys_probe_is_listed_once),
        cmocka_unit_test(a_meter_that_names_itself_is_reported_within_5_s),
        cmocka_unit_test(the_console_names_it_as_soon_and_goes_on),
        cmocka_unit_test(a_meter_beside_the_stranger_is_still_found),
        cmocka_unit_test(a_meter_behind_a_4_s_link_is_found_within_30_s),
        cmocka_unit_test(every_family_is_found_behind_a_gateway_whenever_its_reply_comes),
        cmocka_unit_test(no_advice_about_a_silent_gateway_names_wires_or_adapters),
        cmocka_unit_test(the_line_that_has_answered_is_listed_within_25_s_and_the_others_after_it),
        cmocka_unit_test(so_are_its_other_protocols_and_its_slow_meters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
