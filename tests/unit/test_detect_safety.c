/* No probe may change anything in a meter of any protocol, at any address. Each frame is read here
 * in every way that some meter might read it, with none of the link's own code. */
#include "support/rig.h"
#include "support/testing.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "job/detect/detect.h"
#include "link/stream_ops.h"
#include "sim/meter/meter.h"

static const uint8_t modbus_reads[] = {3, 4, 17};
/* The name, in its two forms, the flags, and the two reads that tell an ЭРСВ. */
static const uint8_t older_reads[] = {0x4F, 0x46, 0x3B, 0x04, 0x32};

static struct rig *rig;
static struct stream *line; /* to the simulated bus */
static struct error error;
static bool may_start_session;
static bool addressed[UINT8_MAX + 1];

static unsigned crc_of(const uint8_t *bytes, size_t count)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    return crc;
}

static bool is_modbus_change(unsigned address, unsigned function)
{
    addressed[address] = true;
    return !memchr(modbus_reads, (int)function, sizeof modbus_reads);
}

/* A meter may act as soon as `length` bytes have come, whatever follows. */
static bool is_older_change(const uint8_t *bytes, size_t count)
{
    size_t length = count ? bytes[0] : 0;
    uint8_t sum = 0;
    if (length < 3 || length > count)
        return false;
    for (size_t i = 0; i + 1 < length; i++)
        sum ^= bytes[i];
    return (uint8_t)-sum == bytes[length - 1] && !memchr(older_reads, bytes[1], sizeof older_reads);
}

static unsigned hex_byte(const uint8_t *text)
{
    return (unsigned)strtoul((char[]){(char)text[0], (char)text[1], '\0'}, NULL, 16);
}

static bool could_change(const uint8_t *bytes, size_t count)
{
    size_t zeros = 0;
    while (zeros < count && bytes[zeros] == 0)
        zeros++;
    return (count >= 4 && crc_of(bytes, count) == 0 && is_modbus_change(bytes[0], bytes[1])) ||
           (count > 5 && bytes[0] == ':' && bytes[count - 1] == '\n' &&
            is_modbus_change(hex_byte(bytes + 1), hex_byte(bytes + 3))) ||
           (bytes[0] <= 31 && is_older_change(bytes + 1, count - 1)) ||
           /* Point to point, a meter checks that the length is that of the whole frame. */
           (zeros < count && bytes[zeros] == count - zeros &&
            is_older_change(bytes + zeros, count - zeros));
}

/* A Modbus TCP gateway puts the unit and the PDU on its line as an RTU frame. */
static bool could_change_behind_gateway(const uint8_t *bytes, size_t count)
{
    uint8_t rtu[300];
    size_t size = count - 6;
    memcpy(rtu, bytes + 6, size);
    unsigned crc = crc_of(rtu, size);
    rtu[size] = (uint8_t)crc;
    rtu[size + 1] = (uint8_t)(crc >> 8);
    return could_change(rtu, size + 2);
}

/* Wake-up bytes spoil a frame for every meter but a ВКТ-7. It, or a forgiving one, passes them
 * over. The start of its session changes nothing there, and is allowed where a test says so. */
static bool could_change_after_waking(const uint8_t *bytes, size_t count)
{
    static const uint8_t start[] = {0x10, 0x3F, 0xFF, 0, 0, 0xCC, 0x80, 0, 0, 0};
    if (count < 6 || bytes[0] != 0xFF || bytes[1] != 0xFF)
        return false;
    if (count == sizeof start + 5 && memcmp(bytes + 3, start, sizeof start) == 0)
        return !may_start_session;
    return could_change(bytes + 2, count - 2);
}

static enum status tap_write(struct stream *tap, const uint8_t *bytes, size_t count,
                             struct error *cause)
{
    bool tcp = tap->kind == STREAM_MODBUS_TCP;
    if (tcp ? could_change_behind_gateway(bytes, count)
            : could_change(bytes, count) || could_change_after_waking(bytes, count))
        fail_msg("a probe that starts %02X %02X %02X %02X is a command", bytes[0], bytes[1],
                 bytes[2], bytes[3]);
    return line->ops->write(line, bytes, count, cause);
}

static enum status tap_configure(struct stream *tap, const struct line_settings *settings,
                                 struct error *cause)
{
    (void)tap;
    return line->ops->configure(line, settings, cause);
}

static enum status tap_read(struct stream *tap, uint8_t *bytes, size_t size, size_t *count,
                            int64_t deadline_us, const struct cancel *cancel, struct error *cause)
{
    (void)tap;
    return line->ops->read(line, bytes, size, count, deadline_us, cancel, cause);
}

static int64_t tap_now_us(struct stream *tap)
{
    (void)tap;
    return line->ops->now_us(line);
}

static void tap_close(struct stream *tap)
{
    stream_close(line);
    free(tap);
}

static enum stream_kind tap_kind;

static enum status open_tap(void *context, struct stream **out, const char *port,
                            const struct cancel *cancel, struct error *cause)
{
    (void)context, (void)port, (void)cancel, (void)cause;
    static const struct stream_ops ops = {tap_configure, tap_write, tap_read,
                                          tap_now_us,    tap_close, NULL};
    struct stream *tap = mem_alloc(1, sizeof *tap);
    *tap = (struct stream){.ops = &ops, .kind = tap_kind};
    line = sim_stream(rig->bus);
    *out = tap;
    return STATUS_OK;
}

static struct line *open_tapped(enum stream_kind kind)
{
    struct line *tapped = NULL;
    tap_kind = kind;
    rig->env.open_stream = open_tap;
    assert_ok(line_open(&tapped, &rig->env, NULL, &error), error);
    return tapped;
}

static size_t survey(enum stream_kind kind, const struct target *target, const char *list)
{
    struct survey wanted = {.home = &(struct route){{9600, 8, PARITY_NONE, 1}, FRAMING_RTU, 1}};
    struct findings found;
    assert_true(detect_parse_addresses(list, &wanted.addresses));
    struct line *tapped = open_tapped(kind);
    enum status status = detect_survey(&rig->env, target, tapped, &wanted, &found, &error);
    assert_true(status == STATUS_OK || status == STATUS_NO_METER);
    line_close(tapped);
    free(found.items);
    return found.count;
}

static void assert_all_were_addressed(void)
{
    for (int address = 1; address <= 247; address++)
        assert_true(addressed[address]);
    memset(addressed, 0, sizeof addressed);
}

TEST(the_judge_knows_the_documented_dangers)
{
    static const char *const commands[] = {
        "01 03 00 FD 00 01 15 FA", /* a Modbus read, and a restart */
        "01 03 6C 91 00 01 C8 B7", /* a Modbus read, and a clearing of the archive */
        "01 06 00 01 00 03 98 0B", "01 07 D0 37 2E 35 00 05",
        "00 00 04 6C 00 98",       "3A 30 31 30 36 30 30 30 31 30 30 30 33 46 35 0D 0A"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        uint8_t bytes[32];
        assert_true(could_change(bytes, from_hex(commands[i], bytes, sizeof bytes)));
    }
    static const char *const woken[] = {"FF FF 00 10 3F EE 00 00 01 00 01 43 B1", /* the outputs */
                                        "FF FF 01 10 3F FF 00 00 CC 80 00 00 00 60 A8"};
    for (size_t i = 0; i < COUNT_OF(woken); i++) {
        uint8_t bytes[32];
        assert_true(could_change_after_waking(bytes, from_hex(woken[i], bytes, sizeof bytes)));
    }
}

TEST(no_probe_of_a_survey_is_a_command)
{
    static const enum stream_kind kinds[] = {STREAM_SERIAL, STREAM_GATEWAY, STREAM_MODBUS_TCP};
    rig = rig_new("");
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        assert_int_equal(survey(kinds[i], &TARGET_ANY, "0-255"), 0);
        assert_all_were_addressed();
    }
    rig_free(rig);
}

TEST(nor_is_one_for_a_named_model)
{
    rig = rig_new("");
    for (size_t i = 0; i < catalog_count(rig->catalog); i++) {
        const struct model_info *info = catalog_at(rig->catalog, i);
        struct target target = TARGET_ANY;
        target.model = info->name;
        may_start_session = info->factory.framing == FRAMING_TEPLOCOM;
        assert_int_equal(survey(STREAM_GATEWAY, &target, "0-255"), 0);
    }
    may_start_session = false;
    memset(addressed, 0, sizeof addressed);
    rig_free(rig);
}

static void stop_after_one_lap(void *context, const struct progress *progress)
{
    (void)context;
    if (progress->done + 1 == progress->total)
        cancel_request(rig->env.cancel);
}

TEST(no_probe_of_the_endless_search_is_a_command)
{
    rig = rig_new("");
    rig->env.hooks.progress = stop_after_one_lap;
    struct target target = TARGET_ANY;
    struct identity identity;
    target.keep_looking = true;
    struct line *tapped = open_tapped(STREAM_SERIAL);
    assert_int_equal(detect_meter(&rig->env, &target, tapped, tapped->link, &identity, &error),
                     STATUS_CANCELLED);
    assert_all_were_addressed();
    line_close(tapped);
    rig_free(rig);
}

static void find_at_every_address(const char *spec)
{
    rig = rig_new(spec);
    const struct model_info *info = &sim_meter_model(rig->meters[0])->info;
    struct route route = sim_meter_route(rig->meters[0]);
    struct target target = TARGET_ANY;
    target.baud = route.line.baud;
    target.framing = (int)route.framing;
    for (route.address = 1; route.address <= info->address_max; route.address++) {
        char address[8];
        snprintf(address, sizeof address, "%d", route.address);
        sim_meter_set_route(rig->meters[0], &route);
        if (survey(STREAM_SERIAL, &target, address) != 1)
            fail_msg("%s is not found at address %s", spec, address);
    }
    rig_free(rig);
}

/* A reply brings further questions, and from every driver if the first does not know the meter. */
TEST(no_question_that_follows_a_reply_is_a_command)
{
    static const char *const variants[] = {"vist-hc:ascii", "trim:rtu", "tsr-010:mt200ds",
                                           "ersv:rs485"};
    struct catalog *catalog = catalog_load();
    for (size_t i = 0; i < catalog_count(catalog); i++)
        find_at_every_address(catalog_at(catalog, i)->name);
    catalog_free(catalog);
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        find_at_every_address(variants[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_judge_knows_the_documented_dangers),
        cmocka_unit_test(no_probe_of_a_survey_is_a_command),
        cmocka_unit_test(nor_is_one_for_a_named_model),
        cmocka_unit_test(no_probe_of_the_endless_search_is_a_command),
        cmocka_unit_test(no_question_that_follows_a_reply_is_a_command),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
