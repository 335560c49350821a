/* The ТРИМ driver and descriptor against literal bytes, from the maker's protocol document. */
#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>

#include "driver/registry/registry.h"
#include "driver/trim/parts.h"
#include "driver/writer.h"
#include "link/modbus/client.h"
#include "model/param.h"
#include "os/paths.h"
#include "os/process.h"
#include "support/script_stream.h"

static struct model *model;
static struct stream *stream;
static struct meter meter;
static struct error error;

static void connect_to(enum framing framing, int address)
{
    link_free(meter.link);
    meter_close(&meter);
    stream = script_new(STREAM_SERIAL);
    assert_ok(meter_open(&meter, script_link(stream, framing, address), model, &error), error);
    link_set_timing(meter.link, (struct link_timing){500, 1}); /* or a refused read is repeated */
}

static int disconnect(void **unused __attribute__((unused)))
{
    link_free(meter.link);
    meter_close(&meter);
    meter = (struct meter){0};
    return 0;
}

static void exchange(const char *request, const char *reply)
{
    script_expect(stream, request);
    script_reply(stream, 20, reply);
}

static const struct param *param_of(const char *name)
{
    const struct param *param = model_param(model, name);
    if (!param)
        fail_msg("there is no %s", name);
    return param;
}

static struct mb_block block_at(enum table table, int address, int count)
{
    return (struct mb_block){
        .table = table, .address = address, .count = count, .dialect = &trim_dialect};
}

TEST(the_checksum_is_that_of_table_1)
{
    struct mb_block block = block_at(TABLE_COIL, 0, 8);
    connect_to(FRAMING_ASCII, 2);
    exchange(":020100000008F5\r\n", ":0281403D\r\n");
    assert_int_equal(mb_read(meter.link, &block, &error), STATUS_REFUSED);
    assert_contains(error.message, "unknown command");
}

TEST(the_three_functions_are_those_of_figures_3_to_8)
{
    static const uint8_t data[] = {0x00, 0x0A, 0x00, 0x0B, 0x00, 0x0C};
    struct mb_block settings = block_at(TABLE_HOLDING, 1, 3), input = block_at(TABLE_INPUT, 1, 3);
    connect_to(FRAMING_ASCII, 0x11);
    exchange(":110300010003E8\r\n", ":110306000A000B000CC5\r\n");
    exchange(":110400010003E7\r\n", ":110406000A000B000CC4\r\n");
    exchange(":11100001000306000A000B000CB4\r\n", ":111000010003DB\r\n");
    assert_ok(mb_read(meter.link, &settings, &error), error);
    assert_ok(mb_read(meter.link, &input, &error), error);
    assert_memory_equal(settings.data, data, sizeof data);
    assert_memory_equal(input.data, data, sizeof data);
    assert_ok(mb_write(meter.link, &settings, &error), error);
}

TEST(the_refusal_of_figure_2_is_put_in_words)
{
    struct read_item item = {.param = param_of("archive.period")};
    connect_to(FRAMING_ASCII, 5);
    exchange(":050300330001C4\r\n", ":05832058\r\n");
    assert_int_equal(trim_driver.read(&meter, &item, 1, NULL, &error), STATUS_REFUSED);
    assert_contains(error.message, "unknown register");
}

TEST(every_bit_of_an_exception_has_its_words)
{
    static const char *const words[] = {"ADC fault",
                                        "archive memory fault",
                                        "settings memory fault",
                                        "sensor break",
                                        "battery low or missing",
                                        "unknown register",
                                        "unknown command",
                                        "bad checksum"};
    for (int bit = 0; bit < 8; bit++)
        assert_string_equal(mb_exception_words(&trim_dialect, 1 << bit).text, words[bit]);
    assert_string_equal(mb_exception_words(&trim_dialect, 0x38).text,
                        "unknown register, battery low or missing, sensor break");
}

/* In the standard, 05 is "acknowledge", 06 is "busy", and 0A and 0B come from a gateway. */
TEST(a_mask_is_not_taken_for_a_standard_code)
{
    const char *const cases[][2] = {{"01 83 05", "settings memory fault, ADC fault"},
                                    {"01 83 06", "settings memory fault, archive memory fault"},
                                    {"01 83 0A", "sensor break, archive memory fault"},
                                    {"01 83 0B", "sensor break, archive memory fault, ADC fault"}};
    connect_to(FRAMING_RTU, 1);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct mb_block block = block_at(TABLE_HOLDING, 0x33, 1);
        script_rtu(stream, "01 03 00 33 00 01", cases[i][0]);
        assert_int_equal(mb_read(meter.link, &block, &error), STATUS_REFUSED);
        assert_contains(error.message, cases[i][1]);
    }
}

static double read_number(const char *name)
{
    struct read_item item = {.param = param_of(name)};
    assert_ok(trim_driver.read(&meter, &item, 1, NULL, &error), error);
    assert_int_equal(item.stored.kind, VALUE_NUMBER);
    return item.stored.number;
}

TEST(a_request_that_arrived_damaged_is_sent_again)
{
    connect_to(FRAMING_RTU, 1);
    link_set_timing(meter.link, (struct link_timing){500, 3});
    script_rtu(stream, "01 03 00 33 00 01", "01 83 90");
    script_rtu(stream, "01 03 00 33 00 01", "01 83 80");
    script_rtu(stream, "01 03 00 33 00 01", "01 03 02 E7 03");
    assert_true(read_number("archive.period") == 999);
}

TEST(a_float_and_a_byte_are_those_of_section_3)
{
    connect_to(FRAMING_ASCII, 1);
    exchange(":0103003A0002C0\r\n", ":010304000048C1EF\r\n");
    exchange(":010300240001D7\r\n", ":01030244FFB7\r\n");
    assert_true(read_number("control.setpoint") == -12.5);
    assert_true(read_number("relay3.logic") == 0x44);
}

static void write_number(const char *name, double number)
{
    struct write_item item = {.param = param_of(name), .stored = value_number(number)};
    assert_ok(trim_driver.writer->write(&meter, &item, 1, &error), error);
}

TEST(a_write_is_function_16_and_keeps_the_rest_of_its_registers)
{
    connect_to(FRAMING_RTU, 1);
    script_rtu(stream, "01 03 00 01 00 01", "01 03 02 00 01");
    script_rtu(stream, "01 10 00 33 00 01 02 E7 03", "01 10 00 33 00 01");
    write_number("archive.period", 999);
    script_rtu(stream, "01 03 00 24 00 01", "01 03 02 44 FF");
    script_rtu(stream, "01 10 00 24 00 01 02 07 FF", "01 10 00 24 00 01");
    write_number("relay3.logic", 7);
    script_rtu(stream, "01 03 00 46 00 02", "01 03 04 A5 5A A5 5A");
    script_rtu(stream, "01 10 00 46 00 02 04 A5 5A 95 5A", "01 10 00 46 00 02");
    write_number("control.after_power_loss", 1);
    script_rtu(stream, "01 03 00 53 00 03", "01 03 06 0A 00 00 48 42 10");
    script_rtu(stream, "01 10 00 53 00 03 06 0A 00 00 48 C1 10", "01 10 00 53 00 03");
    write_number("program1.step1.value", -12.5);
}

enum half {
    HI,
    LO
};

static void expect_place(const char *name, enum table table, int address, enum half half, int size)
{
    const struct param *param = param_of(name);
    const struct location *at = &param->location;
    if (at->table != table || param->format.size != size ||
        2 * at->address + at->byte != 2 * address + (int)half)
        fail_msg("%s is misplaced", name);
}

TEST(floats_stand_where_table_a1_puts_them)
{
    static const struct {
        int address;
        const char *names;
    } runs[] = {
        {0x07, "input.filter_band input.filter_time relay1.setpoint relay2.setpoint "
               "relay3.setpoint relay4.setpoint relay1.hysteresis relay2.hysteresis "
               "relay3.hysteresis relay4.hysteresis relay1.threshold relay2.threshold "
               "relay3.threshold relay4.threshold"},
        {0x25, "input.offset input.slope scale.start scale.end output.start output.end"},
        {0x34, "pid.proportional pid.integral pid.derivative control.setpoint pid.process_lag "
               "pid.process_gain pid.dead_time pid.minimum pid.maximum"},
        {0x57, "program1.step2.value"},
        {0x5E, "program1.step4.value"},
    };
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        char *names = mem_strdup(runs[i].names);
        int address = runs[i].address;
        for (char *name = strtok(names, " "); name; name = strtok(NULL, " "), address += 2)
            expect_place(name, TABLE_HOLDING, address, HI, 4);
        free(names);
    }
}

TEST(halves_stand_where_tables_a1_and_4_put_them)
{
    static const struct {
        int address;
        const char *names[2];
    } registers[] = {
        {0x00, {"device.firmware", "device.type"}},
        {0x01, {"rs485.baud", "rs485.address"}},
        {0x02, {"control.law", "rs485.framing"}},
        {0x06, {"input.sensor_type", "hardware.relays"}},
        {0x23, {"relay1.logic", "relay2.logic"}},
        {0x24, {"relay3.logic", "relay4.logic"}},
        {0x31, {"archive.fast_comparator", "relays.state_copy"}},
        {0x32, {"scale.decimals", "display.brightness"}},
        {0x52, {"program1.time_scale", "program1.step1.time_major"}},
        {0x59, {"program1.step2.type", "program1.step3.time_major"}},
        {0x60, {"program1.step4.advance", "program1.step5.time_major"}},
        {0xC4, {"program2.time_scale", "program2.step1.time_major"}},
        {0x136, {"program3.time_scale", "program3.step1.time_major"}},
        {0x218, {"program4.step32.type", "program4.jump_program"}},
        {0x21A, {"keys", "device.faults_copy"}},
    };
    for (size_t i = 0; i < COUNT_OF(registers); i++)
        for (enum half half = HI; half <= LO; half++)
            expect_place(registers[i].names[half], TABLE_HOLDING, registers[i].address, half, 1);
    expect_place("mode", TABLE_HOLDING, 0x21B, HI, 1);
}

/* Each field is written with all its bits set, over a register of zeros. */
TEST(each_bit_of_the_csr_is_the_documents)
{
    static const struct {
        const char *name;
        int number;
        const char *bytes;
    } fields[] = {
        {"relay1.mode", 3, "03 00 00 00"},
        {"relay2.mode", 3, "0C 00 00 00"},
        {"relay3.mode", 3, "30 00 00 00"},
        {"relay4.mode", 3, "C0 00 00 00"},
        {"relays.type", 3, "00 03 00 00"},
        {"control.direction", 1, "00 04 00 00"},
        {"input.cold_junction", 1, "00 10 00 00"},
        {"output.enabled", 1, "00 20 00 00"},
        {"control.source", 1, "00 40 00 00"},
        {"input.wiring", 1, "00 80 00 00"},
        {"control.manual", 1, "00 00 01 00"},
        {"scale.enabled", 1, "00 00 02 00"},
        {"scale.square_root", 1, "00 00 04 00"},
        {"input.enabled", 1, "00 00 08 00"},
        {"control.after_power_loss", 3, "00 00 30 00"},
        {"output.magnifier", 1, "00 00 40 00"},
        {"relay1.initial_state", 1, "00 00 00 01"},
        {"relay2.initial_state", 1, "00 00 00 02"},
        {"relay3.initial_state", 1, "00 00 00 04"},
        {"relay4.initial_state", 1, "00 00 00 08"},
    };
    connect_to(FRAMING_RTU, 1);
    script_rtu(stream, "01 03 00 01 00 01", "01 03 02 00 01");
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        char request[64];
        snprintf(request, sizeof request, "01 10 00 46 00 02 04 %s", fields[i].bytes);
        script_rtu(stream, "01 03 00 46 00 02", "01 03 04 00 00 00 00");
        script_rtu(stream, request, "01 10 00 46 00 02");
        write_number(fields[i].name, fields[i].number);
    }
}

TEST(every_sensor_has_the_documents_code_and_range)
{
    static const char expected[] =
        "Ток 0…5 мА 0 5;Ток 0…20 мА 0 20;Ток 4…20 мА 4 20;Напряжение 0…10 мВ 0 10;"
        "Напряжение 0…100 мВ 0 100;Напряжение 0…1 В 0 1;Термопара S 100 1600;"
        "Термопара K -200 1300;Термопара L -200 800;Термопара B 500 1800;Термопара A1 0 2500;"
        "Термопара N -200 1300;Термопара J -200 1200;Термопара T -200 400;"
        "ТСП50 (1,391) -200 750;ТСМ50 (1,426) -50 200;ТСМ50 (1,428) -190 200;Pt100 -200 750;"
        "ТСП100 (1,391) -200 750;ТСМ100 (1,426) -50 200;ТСМ100 (1,428) -190 200;"
        "ТСН100 (1,617) -60 180;Pt500 -200 650;ТСП500 (1,391) -200 650;ТСМ500 (1,426) -50 200;"
        "ТСМ500 (1,428) -190 200;ТСН500 (1,617) -60 180;Pt1000 -200 650;"
        "ТСП1000 (1,391) -200 650;ТСМ1000 (1,426) -50 200;ТСМ1000 (1,428) -190 200;"
        "ТСН1000 (1,617) -60 180;ТСП21 (1,391) -200 750;ТСМ23 (1,426) -50 200;R100 0 100;"
        "R1000 0 1000;R2000 0 2000;РК15 700 1500;РК20 800 1900;РС20 900 2000;";
    const struct param *type = param_of("input.sensor_type");
    const struct choice_list *choices = param_choices(type, NULL);
    struct values *values = values_new(model);
    struct strbuf found = {0};
    for (size_t i = 0; i < choices->count; i++) {
        struct value code = value_number((double)i);
        assert_int_equal(choices->items[i].code, i);
        values_set(values, type, &code, 1);
        strbuf_printf(&found, "%s %g %g;", choices->items[i].label.ru,
                      values_get(values, param_of("input.range_min")).number,
                      values_get(values, param_of("input.range_max")).number);
    }
    assert_string_equal(strbuf_text(&found), expected);
    strbuf_free(&found);
    values_free(values);
}

/* `clock` and `refusal` are NULL where they must not be asked for. */
static struct identity identify(const char *head, const char *clock, const char *refusal)
{
    const struct model_info *info = &model->info;
    struct identity identity = {0};
    connect_to(FRAMING_RTU, 1);
    script_rtu(stream, "01 03 00 00 00 03", head);
    if (clock)
        script_rtu(stream, "01 03 02 1C 00 03", clock);
    for (int ask = 0; refusal && ask < 2; ask++)
        script_rtu(stream, "01 04 00 28 00 01", refusal);
    assert_ok(trim_identify(meter.link, &(struct candidates){&info, 1, info}, &identity, &error),
              error);
    return identity;
}

#define HEAD "01 03 06 69 17 00 01 03 83"
#define NO_CLOCK "01 03 06 00 00 00 00 00 00"

TEST(it_is_known_by_its_type_its_link_settings_and_its_clock)
{
    struct identity identity = identify(HEAD, "01 03 06 38 22 0C 0F 01 1A", NULL);
    assert_ptr_equal(identity.info, &model->info);
    assert_string_equal(identity.firmware, "1.05");
    assert_false(identity.any_address);
    assert_non_null(identify(HEAD, NO_CLOCK, "01 84 30").info);
    assert_true(identify("00 03 06 69 17 00 00 03 83", NO_CLOCK, "00 84 20").any_address);
}

TEST(a_near_miss_is_not_adopted_even_when_named)
{
    const char *const heads[] = {"01 03 06 69 18 00 01 03 83", "01 03 06 69 17 01 01 03 83",
                                 "01 03 06 69 17 00 02 03 83", "01 03 06 69 17 00 01 05 83",
                                 "01 03 06 69 17 00 01 03 03", "01 83 02"};
    for (size_t i = 0; i < COUNT_OF(heads); i++)
        assert_null(identify(heads[i], NULL, NULL).info);
    assert_null(identify(HEAD, NO_CLOCK, "01 84 02").info);
    struct identity swapped = identify("01 03 06 17 69 01 00 83 03", NULL, NULL);
    assert_null(swapped.info);
    assert_contains(swapped.ident, "bytes swapped");
}

#define WIRE_TEST(name) cmocka_unit_test_teardown(name, disconnect)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WIRE_TEST(the_checksum_is_that_of_table_1),
        WIRE_TEST(the_three_functions_are_those_of_figures_3_to_8),
        WIRE_TEST(the_refusal_of_figure_2_is_put_in_words),
        WIRE_TEST(every_bit_of_an_exception_has_its_words),
        WIRE_TEST(a_mask_is_not_taken_for_a_standard_code),
        WIRE_TEST(a_request_that_arrived_damaged_is_sent_again),
        WIRE_TEST(a_float_and_a_byte_are_those_of_section_3),
        WIRE_TEST(a_write_is_function_16_and_keeps_the_rest_of_its_registers),
        WIRE_TEST(floats_stand_where_table_a1_puts_them),
        WIRE_TEST(halves_stand_where_tables_a1_and_4_put_them),
        WIRE_TEST(each_bit_of_the_csr_is_the_documents),
        WIRE_TEST(every_sensor_has_the_documents_code_and_range),
        WIRE_TEST(it_is_known_by_its_type_its_link_settings_and_its_clock),
        WIRE_TEST(a_near_miss_is_not_adopted_even_when_named),
    };
    process_set_language("en");
    char *path = paths_share("meterconf/devices/trim.ini");
    assert_ok(model_load(&model, path, NULL, &error), error);
    free(path);
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    model_free(model);
    return failed;
}
