/* The simulated bus and its Modbus face, against literal frames. */
#include "support/testing.h"

#include <math.h>
#include <stdlib.h>

#include "link/frame/frame.h"
#include "link/stream_ops.h"
#include "model/param.h"
#include "support/rig.h"
#include "util/text.h"

#define IDENT_REQUEST "01 11 C0 2C"

static const char small_model[] =
    "[model]\nformat = 1\nname = small\ntitle = Small\nident = SMALL\nbauds = 9600\n"
    "formats = 8E1\nreadable = 400001..400008\n"
    "[param answer]\nregister = 400001\nlabel = a\nmin = 42\nmax = 50\nlevel = work\n"
    "[param field]\nregister = 400002\nbits = 4..7\nlabel = f\nlevel = work\n"
    "[param swapped]\nregister = 400003\ntype = float\norder = cdab\nlabel = s\nlevel = work\n"
    "[param name]\nregister = 000001\ntype = text\nsize = 4\nlabel = n\nlevel = work\n";

static struct rig *rig;
static struct stream *stream;
static struct strbuf heard;

static void set_line(int baud, enum parity parity, int stop_bits)
{
    struct line_settings line = {baud, 8, parity, stop_bits};
    assert_int_equal(stream->ops->configure(stream, &line, NULL), STATUS_OK);
}

static int stop(void **state)
{
    (void)state;
    stream_close(stream);
    if (rig)
        rig_free(rig);
    strbuf_free(&heard);
    stream = NULL;
    rig = NULL;
    return 0;
}

static void start(const char *specs)
{
    stop(NULL);
    rig = rig_new(specs);
    stream = sim_stream(rig->bus);
    set_line(4800, PARITY_NONE, 1);
}

static size_t collect(uint8_t reply[FRAME_WIRE_MAX])
{
    int64_t deadline_us = sim_bus_now_us(rig->bus) + 1000000;
    size_t size = 0;
    for (size_t count; stream->ops->read(stream, reply + size, FRAME_WIRE_MAX - size, &count,
                                         deadline_us, NULL, NULL) == STATUS_OK;)
        size += count;
    return size;
}

static void put(const char *hex, bool add_crc)
{
    uint8_t bytes[FRAME_WIRE_MAX];
    size_t count = from_hex(hex, bytes, sizeof bytes - 2);
    uint16_t crc = frame_crc(bytes, count);
    bytes[count] = (uint8_t)crc;
    bytes[count + 1] = (uint8_t)(crc >> 8);
    assert_int_equal(stream->ops->write(stream, bytes, count + (add_crc ? 2 : 0), NULL), STATUS_OK);
}

static const char *exchange(const char *hex, bool crc_implied)
{
    uint8_t reply[FRAME_WIRE_MAX];
    put(hex, crc_implied);
    size_t size = collect(reply);
    if (crc_implied && size > 0) {
        assert_int_equal(frame_crc(reply, size), 0);
        size -= 2;
    }
    strbuf_clear(&heard);
    text_hex(&heard, reply, size);
    return strbuf_text(&heard);
}

#define assert_frames(request, reply) assert_string_equal(exchange((request), false), (reply))
/* The same with the CRC left out of both. */
#define assert_reply(request, reply) assert_string_equal(exchange((request), true), (reply))
#define assert_echoed(request) assert_reply(request, request)
#define assert_near(name, expected, margin)                                                        \
    assert_true(fabs(rig_number(rig, name) - (expected)) <= (margin))

TEST(identifies_itself_and_answers_diagnostics)
{
    start("tsrv-043");
    assert_reply("01 11", "01 11 1C 56 5A 4C 4A 4F 54 20 54 53 52 56 2D 30 34 33 20 "
                          "37 36 2E 33 30 2E 30 34 2E 30 35 00");
    assert_frames("01 07 41 E2", "01 07 00 22 30");
    assert_frames("01 08 00 00 12 34 ED 7C", "01 08 00 00 12 34 ED 7C");
    assert_reply("01 08 00 05 00 00", "01 88 01");
    assert_reply("01 01 00 00 00 08", "01 81 01");
    assert_reply("01 2B 0E 01 00", "01 AB 01");
    assert_int_equal(sim_meter_requests(rig->meters[0]), 6);
}

TEST(lays_values_out_as_the_maker_does)
{
    start("tsrv-043");
    assert_reply("01 03 80 00 00 04", "01 03 08 00 15 5D 3B 00 00 00 00");
    assert_reply("01 03 00 0C 00 01", "01 03 02 00 02");
    assert_reply("01 03 40 14 00 01", "01 03 02 05 0F");
    rig_order(rig, "t1.value=-12.5");
    assert_reply("01 04 C0 14 00 02", "01 04 04 C1 48 00 00");
    rig_order(rig, "system1.heat=-3471.25");
    assert_reply("01 04 80 44 00 04", "01 04 08 FF FF F2 71 BE 80 00 00");
    assert_reply("01 04 80 44 00 02", "01 04 04 FF FF F2 71");
    rig_order(rig, "flow2.fault=1");
    rig_order(rig, "flow3.too_fast=1");
    assert_reply("01 02 00 00 00 0A", "01 02 02 02 01");
}

TEST(refuses_bad_addresses_and_counts)
{
    start("tsrv-043");
    assert_reply("01 03 00 C9 00 02", "01 83 02");
    assert_reply("01 03 FF FF 00 02", "01 83 02");
    assert_reply("01 03 80 00 00 01", "01 83 02");
    assert_reply("01 03 80 01 00 03", "01 83 02");
    assert_reply("01 06 C0 28 40 A0", "01 86 02");
    assert_reply("01 03 00 00 00 00", "01 83 03");
    assert_reply("01 03 00 00 00 7E", "01 83 03");
    assert_reply("01 10 00 0C 00 02 02 00 01", "01 90 03");
}

TEST(enforces_ranges_on_the_state_that_a_write_produces)
{
    start("tsrv-043");
    assert_echoed("01 06 00 0C 00 04");
    assert_reply("01 06 00 0C 00 06", "01 86 03");
    assert_reply("01 10 00 0C 00 02 04 00 01 00 09", "01 90 03");
    assert_near("t1.sensor_type", 4, 0);
    assert_int_equal(rig_writes(rig, "t1.sensor_type"), 3);
    assert_int_equal(rig_writes(rig, "t3.sensor_type"), 0);

    assert_reply("01 10 C0 28 00 02 04 7F C0 00 00", "01 90 03");
    assert_reply("01 10 C0 28 00 02 04 C1 48 00 00", "01 90 03");
    assert_echoed("01 06 00 07 00 02");
    assert_reply("01 10 C0 28 00 02 04 C1 48 00 00", "01 10 C0 28 00 02");
    assert_near("t1.lower_setpoint", -12.5, 0);
}

TEST(enforces_levels)
{
    start("tsrv-043");
    assert_reply("01 04 00 00 00 01", "01 04 02 00 01");
    assert_reply("01 10 80 00 00 02 04 00 00 00 07", "01 90 01");
    rig_order(rig, "level=setup");
    assert_reply("01 10 80 00 00 02 04 00 00 00 07", "01 10 80 00 00 02");
    rig_order(rig, "level=Работа");
    assert_reply("01 04 00 00 00 01", "01 04 02 00 00");
    assert_reply("01 06 00 0C 00 04", "01 86 01");
    assert_reply("01 06 00 98 00 01", "01 86 01");
    assert_echoed("01 06 00 C7 00 14");
    rig_order(rig, "rs485.write_lock=1");
    assert_reply("01 06 00 C7 00 15", "01 86 01");
    assert_reply("01 08 00 01 00 00", "01 88 01");
}

TEST(runs_commands_and_reads_them_as_zero)
{
    start("tsrv-043");
    const struct command *reset = model_command(sim_meter_model(rig->meters[0]), "reset-totals");
    assert_echoed("01 06 00 9A 00 00");
    assert_reply("01 06 00 9A 00 02", "01 86 03");
    assert_int_equal(sim_meter_runs(rig->meters[0], reset), 0);
    assert_echoed("01 06 00 9A 00 01");
    assert_int_equal(sim_meter_runs(rig->meters[0], reset), 1);
    assert_near("system1.heat", 0, 1);
    assert_echoed("01 06 00 9C 00 07");
    assert_reply("01 03 00 9A 00 03", "01 03 06 00 00 00 00 00 00");
}

TEST(a_write_has_side_effects_or_is_ignored)
{
    start("tsrv-043");
    double settings = rig_number(rig, "checksum.settings");
    double calibration = rig_number(rig, "checksum.calibration");
    rig_order(rig, "ignore=t1.sensor_type");
    assert_echoed("01 06 00 0C 00 04");
    assert_near("t1.sensor_type", 2, 0);
    assert_near("checksum.settings", settings, 0);

    assert_reply("01 10 C0 5A 00 02 04 3F 80 00 00", "01 10 C0 5A 00 02");
    assert_near("p1.upper_setpoint", 1, 0);
    assert_near("p2.upper_setpoint", 1.6, 0);
    assert_true(rig_number(rig, "checksum.settings") != settings);
    assert_near("checksum.calibration", calibration, 0);
}

TEST(link_settings_take_effect_after_the_reply)
{
    start("tsrv-043");
    assert_echoed("01 06 00 00 00 09");
    assert_echoed("01 06 00 C5 00 07");
    assert_frames(IDENT_REQUEST, "");
    assert_echoed("07 06 00 C6 00 01");
    assert_reply("07 07", "");
    set_line(2400, PARITY_NONE, 1);
    assert_echoed("07 08 00 01 00 00");
    set_line(4800, PARITY_NONE, 1);
    assert_reply("01 03 00 C5 00 02", "01 03 04 00 01 00 02");

    start("tsrv-043:rs232@3");
    assert_echoed("03 06 00 C5 00 07");
    assert_echoed("03 06 00 00 00 09");
    assert_int_equal(sim_meter_route(rig->meters[0]).address, 9);
}

TEST(hears_only_its_own_line_and_whole_frames)
{
    start("tsrv-043");
    assert_frames("01 07 41 E3", "");
    put("FF 01 07", false);
    assert_frames("41 E2", "01 07 00 22 30");
    assert_frames("01 07", "");
    assert_frames("41 E2", "");
    assert_reply("00 06 00 0C 00 04", "");
    assert_near("t1.sensor_type", 4, 0);
    set_line(4800, PARITY_EVEN, 1);
    assert_frames(IDENT_REQUEST, "");
    set_line(4800, PARITY_NONE, 2);
    assert_frames(IDENT_REQUEST, "");

    rig_order(rig, "baud=1200");
    rig_order(rig, "parity=odd");
    rig_order(rig, "framing=ascii");
    assert_near("rs485.baud", 0, 0);
    set_line(1200, PARITY_ODD, 1);
    assert_frames(IDENT_REQUEST, "");
    assert_frames("3A 30 31 30 37 46 38 0D 0A", "3A 30 31 30 37 30 30 46 38 0D 0A");
}

TEST(meters_share_a_bus_and_garble_one_address)
{
    start("tsrv-043 tsrv-043@2 tsrv-043@5 tsrv-043@5");
    assert_reply("02 03 80 00 00 02", "02 03 04 00 15 5D 3C");
    rig_order(rig, "level@2=work");
    assert_reply("01 04 00 00 00 01", "01 04 02 00 01");
    assert_reply("02 04 00 00 00 01", "02 04 02 00 00");
    uint8_t reply[FRAME_WIRE_MAX];
    put("05 11", true);
    assert_int_equal(collect(reply), 33);
    assert_int_not_equal(frame_crc(reply, 33), 0);
}

TEST(a_reply_takes_wire_time_and_comes_in_pieces)
{
    start("tsrv-043");
    int64_t start_us = sim_bus_now_us(rig->bus);
    put("01 03 00 00 00 78", true);
    uint8_t piece[FRAME_WIRE_MAX];
    for (size_t size = 0, count; size < 245; size += count) {
        assert_int_equal(
            stream->ops->read(stream, piece, sizeof piece, &count, INT64_MAX - 1, NULL, NULL),
            STATUS_OK);
        assert_in_range(count, 1, 3);
    }
    /* (8 + 245) characters of 10 bits at 4800 baud, and 50 ms. */
    assert_in_range(sim_bus_now_us(rig->bus) - start_us, 577082, 577085);
}

TEST(the_clock_and_totals_follow_virtual_time)
{
    start("tsrv-043");
    assert_reply("01 10 80 04 00 02 04 69 68 D6 C0", "01 10 80 04 00 02");
    double heat = rig_number(rig, "system1.heat");
    double run_time = rig_number(rig, "run_time");
    for (int i = 0; i < 60; i++) {
        sim_bus_wait(rig->bus, 60000000);
        assert_near("t1.value", 71, 0.6);
    }
    assert_near("clock", 1768478400 + 3600, 0);
    assert_near("run_time", run_time + 3600, 1);
    assert_near("system1.heat", heat + 570, 40);
}

TEST(the_heating_system_is_consistent)
{
    start("tsrv-043");
    double t1 = rig_number(rig, "t1.value");
    double drop = t1 - rig_number(rig, "t2.value");
    assert_near("t1.resistance", 637.3 + 1.914 * (t1 - 71), 0.1);
    assert_near("p1.current", 4 + 10 * rig_number(rig, "p1.measured"), 0.001);
    assert_near("flow2.mass_flow", rig_number(rig, "flow1.mass_flow"), 0.03);
    assert_near("system1.power", rig_number(rig, "flow1.mass_flow") * drop * 0.00419, 0.003);
    assert_reply("01 02 00 00 00 50", "01 02 0A 00 00 00 00 00 00 00 00 00 00");
    sim_bus_wait(rig->bus, 5000000);
    assert_true(rig_number(rig, "t1.value") != t1);

    start("tsrv-043:faulty");
    assert_near("t2.state", 4, 0);
    assert_near("system1.stopped", 1, 0);
    assert_near("system1.power", 0, 0);
}

static void assert_settings_valid(struct sim_meter *meter)
{
    const struct model *model = sim_meter_model(meter);
    struct values *state = values_new(model);
    for (size_t i = 0; i < model->param_count; i++) {
        struct value value = sim_meter_get(meter, &model->params[i]);
        values_set(state, &model->params[i], &value, 1);
    }
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        struct value value = values_get(state, param);
        struct error error;
        if (param->level != LEVEL_NONE && value.kind != VALUE_NONE)
            assert_ok(param_check_value(param, state, &value, &error), error);
    }
    values_free(state);
}

TEST(every_model_starts_with_valid_settings)
{
    struct catalog *catalog = catalog_load();
    assert_true(catalog_count(catalog) > 0);
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        start(catalog_at(catalog, i)->name);
        assert_settings_valid(rig->meters[0]);
    }
    catalog_free(catalog);
}

TEST(any_well_framed_request_gets_an_answer)
{
    static const uint8_t functions[] = {1, 2, 3, 4, 5, 6, 8, 15, 16, 17, 65};
    static const uint8_t bytes[] = {0, 0, 0, 0, 1, 2, 4, 8, 0x7F, 0xFF};
    rig_install("small", small_model, NULL);
    start("small");
    set_line(9600, PARITY_EVEN, 1);
    unsigned seed = 1;
    for (int round = 0; round < 5000; round++) {
        /* ASCII frames any length, and function 8 may have reset the link. */
        rig_order(rig, "framing=ascii");
        struct frame request = {.address = 1, .size = round % 2 ? 5 : 1 + rand_r(&seed) % 10};
        request.pdu[0] = functions[rand_r(&seed) % COUNT_OF(functions)];
        for (size_t i = 1; i < request.size; i++)
            request.pdu[i] = bytes[rand_r(&seed) % COUNT_OF(bytes)];
        uint8_t wire[FRAME_WIRE_MAX];
        stream->ops->write(stream, wire, frame_wrap_request(FRAMING_ASCII, &request, wire), NULL);
        struct frame reply;
        struct frame_span span;
        assert_true(frame_find_request(FRAMING_ASCII, wire, collect(wire), &reply, &span));
        assert_int_equal(reply.pdu[0] & 0x7F, request.pdu[0]);
    }
    assert_settings_valid(rig->meters[0]);
}

TEST(a_model_with_no_profile_starts_within_range)
{
    rig_install("small", small_model, NULL);
    start("small");
    set_line(9600, PARITY_EVEN, 1);
    assert_frames("01 03 00 00 00 01 84 0A", "01 03 02 00 2A 39 9B");
    assert_reply("01 11", "01 11 06 53 4D 41 4C 4C 00");
    assert_reply("01 10 00 01 00 03 06 A0 5F 00 00 41 48", "01 10 00 01 00 03");
    assert_near("field", 5, 0);
    assert_near("swapped", 12.5, 0);
    assert_reply("01 03 00 01 00 01", "01 03 02 A0 5F");
    assert_reply("01 0F 00 00 00 20 04 D3 E7 E5 EB", "01 0F 00 00 00 20");
    struct value name = sim_meter_get(rig->meters[0], rig_param(rig, "name"));
    assert_string_equal(name.text, "Узел");
    assert_reply("01 01 00 08 00 10", "01 01 02 E7 E5");
}

TEST(mistakes_are_named)
{
    static const char *const profiles[][2] = {
        {"[sim]\nformat = 2\n", "small.ini:2:"},
        {"[initial]\n", "no [sim]"},
        {"[sim]\nformat = 1\nspeed = 1\n", "small.ini:3:"},
        {"[sim]\nformat = 1\nlevel = root\n", "It has: work"},
        {"[sim]\nformat = 1\nwire.functions = 3, x\n", "not a Modbus function"},
        {"[sim]\nformat = 1\n[reading]\n", "small.ini:3: Unknown section"},
        {"[sim]\nformat = 1\n[initial]\nanswr = 1\n", "small.ini:4:"},
        {"[sim]\nformat = 1\n[initial]\nanswer = many\n", "small.ini:4:"},
        {"[sim]\nformat = 1\n[readings]\nanswer = noise99\n", "small.ini:4:"},
        {"[sim]\nformat = 1\n[variables]\nanswer = 1\n", "is a parameter"},
        {"[sim]\nformat = 1\n[after nothing]\nanswer = 1\n", "no parameter or command"},
    };
    struct error error;
    rig_install("small", small_model, NULL);
    start("tsrv-043");
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        rig_install("small", small_model, profiles[i][0]);
        assert_int_equal(sim_bus_add(rig->bus, "small", NULL, &error), STATUS_INVALID);
        assert_contains(error.message, profiles[i][1]);
    }
    assert_int_equal(sim_bus_add(rig->bus, "tsrv-043:rs", NULL, &error), STATUS_INVALID);
    assert_contains(error.message, "rs232, sealed, faulty");
    assert_int_equal(sim_bus_add(rig->bus, "tsrv-043@248", NULL, &error), STATUS_INVALID);
    assert_contains(error.message, "1 to 247");
    static const char *const orders[] = {"t1.use",    "t9.use=1",   "baud=0",
                                         "level=top", "t1.use@9=1", "system1.formula=1"};
    for (size_t i = 0; i < COUNT_OF(orders); i++)
        assert_int_equal(sim_bus_control(rig->bus, orders[i], &error), STATUS_INVALID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(identifies_itself_and_answers_diagnostics),
        cmocka_unit_test(lays_values_out_as_the_maker_does),
        cmocka_unit_test(refuses_bad_addresses_and_counts),
        cmocka_unit_test(enforces_ranges_on_the_state_that_a_write_produces),
        cmocka_unit_test(enforces_levels),
        cmocka_unit_test(runs_commands_and_reads_them_as_zero),
        cmocka_unit_test(a_write_has_side_effects_or_is_ignored),
        cmocka_unit_test(link_settings_take_effect_after_the_reply),
        cmocka_unit_test(hears_only_its_own_line_and_whole_frames),
        cmocka_unit_test(meters_share_a_bus_and_garble_one_address),
        cmocka_unit_test(a_reply_takes_wire_time_and_comes_in_pieces),
        cmocka_unit_test(the_clock_and_totals_follow_virtual_time),
        cmocka_unit_test(the_heating_system_is_consistent),
        cmocka_unit_test(every_model_starts_with_valid_settings),
        cmocka_unit_test(any_well_framed_request_gets_an_answer),
        cmocka_unit_test(a_model_with_no_profile_starts_within_range),
        cmocka_unit_test(mistakes_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, stop);
}
