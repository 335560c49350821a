/* The ТСРВ-033/034: its names, the bytes of its document, and a ring to which nothing points. */
#include <stdlib.h>

#include "driver/registry/registry.h"
#include "job/archive/archive.h"
#include "job/detect/detect.h"
#include "job/write/write.h"
#include "sim/meter/archive.h"
#include "support/rig.h"
#include "support/script_stream.h"
#include "support/testing.h"
#include "util/str.h"

#define NAME_030 "C2 E7 EB B8 F2 20 D2 D1 D0 C2 2D 30 33 30 20 "
#define VZLJOT "56 5A 4C 4A 4F 54 20 "
#define REGISTER_COUNTS "00 00 00 00 00 06 00 01 00 4A 00 5E 00 56 00 0D 00 16 00 62"

static struct error error;
static struct rig *rig;
static struct session *session;
static struct strbuf sent;

static void note_request(void *context, const struct trace_event *event)
{
    (void)context;
    for (size_t i = 0; event->kind == TRACE_SENT && i + 2 < event->count; i++)
        strbuf_printf(&sent, "%c%02X", i ? ' ' : '\n', event->bytes[i]);
}

static size_t count_sent(const char *start)
{
    size_t count = 0;
    for (const char *at = strbuf_text(&sent); (at = strstr(at, start)); at++)
        count++;
    return count;
}

/* `orders` are joined by spaces. */
static void start(const char *spec, const char *orders)
{
    rig = rig_new(spec);
    rig->env.hooks.trace = note_request;
    char *copy = mem_strdup(orders);
    for (char *rest = copy; rest && *rest;)
        rig_order(rig, str_field(&rest, " "));
    free(copy);
    struct target target = TARGET_ANY;
    target.model = "tsrv-033";
    assert_ok(session_open(&session, &rig->env, &target, &error), error);
    strbuf_clear(&sent);
}

static int finish(void **unused __attribute__((unused)))
{
    session_close(session);
    rig_free(rig);
    strbuf_free(&sent);
    session = NULL;
    return 0;
}

TEST(it_is_known_by_each_of_its_names_and_its_relatives_are_only_named)
{
    static const struct {
        const char *reply, *model, *title, *firmware;
    } cases[] = {
        {"01 11 2F " NAME_030 "36 33 2E 30 31 2E 30 33 2E 30 39 00 " REGISTER_COUNTS, "tsrv-033",
         "", "63.01.03.09"},
        {"01 11 14 " VZLJOT "36 33 2E 30 31 2E 30 33 2E 35 33 20 00", "tsrv-033", "",
         "63.01.03.53"},
        {"01 11 13 " VZLJOT "36 31 2E 30 31 2E 30 33 2E 35 34 00", "tsrv-033", "", "61.01.03.54"},
        {"01 11 1B " NAME_030 "36 33 2E 30 31 2E 30 31 2E 31 32 00", "", "ТСРВ-030", "63.01.01.12"},
        {"01 11 13 " VZLJOT "37 36 2E 33 30 2E 30 33 2E 32 39 00", "", "ТСРВ-024М", "76.30.03.29"},
        {"01 11 13 " VZLJOT "37 36 2E 33 30 2E 30 34 2E 30 35 00", "", "ТСРВ-024М+", "76.30.04.05"},
        {"01 11 13 " VZLJOT "37 36 2E 39 30 2E 30 31 2E 35 35 00", "", "", "76.90.01.55"},
    };
    struct catalog *catalog = catalog_load();
    const struct model_info *info;
    assert_ok(catalog_find(catalog, "tsrv-033", &info, &error), error);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct stream *script = script_new(STREAM_SERIAL);
        script_rtu(script, "01 11", cases[i].reply);
        struct link *link = script_link(script, FRAMING_RTU, 1);
        struct identity identity = {0};
        assert_ok(driver_find("modbus")->identify(link, &(struct candidates){&info, 1, info},
                                                  &identity, &error),
                  error);
        assert_string_equal(identity.info ? identity.info->name : "", cases[i].model);
        assert_string_equal(identity.title, cases[i].title);
        assert_string_equal(identity.firmware, cases[i].firmware);
        link_free(link);
    }
    catalog_free(catalog);
}

TEST(a_tsrv_024m_is_not_taken_for_one_even_when_the_user_says_so)
{
    rig_install("other",
                "[model]\nformat = 1\nname = other\ntitle = Other\nident = Other\nbauds = 4800\n"
                "formats = 8N2\n[param clock]\nregister = 432769\ntype = u32\nlevel = work\n",
                "[sim]\nformat = 1\nident = VZLJOT 76.30.03.29\n");
    rig = rig_new("other");
    struct target target = TARGET_ANY;
    target.model = "tsrv-033";
    assert_int_equal(session_open(&session, &rig->env, &target, &error), STATUS_NO_METER);
    assert_contains(error.message, "A ТСРВ-024М answered at");
    assert_int_equal(rig_writes(rig, "clock"), 0);
}

/* Writing 0 to 400050 acts, and 400030, 400033 and 400058 lie between settings too. */
TEST(writes_pass_over_the_commands_between_settings)
{
    start("tsrv-033", "level=setup");
    static const char *const settings[][2] = {
        {"situation5.reaction.stops", "1"},
        {"t1.in_heat", "0"},
        {"flow3.in_heat", "1"},
        {"heat.verification_formulas", "1"},
        {"system1.second_term", "-1"},
        {"flow2.pulse_weight", "12.5"},
    };
    struct change changes[COUNT_OF(settings)];
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        changes[i] =
            (struct change){model_param(session->model, settings[i][0]), .text = settings[i][1]};
    struct write_plan *plan;
    assert_ok(write_prepare(&plan, session, "set", changes, COUNT_OF(changes), &error), error);
    assert_ok(write_commit(plan, session, NULL, &error), error);
    write_plan_free(plan);
    static const char *const writes[] = {
        "\n01 06 00 30 00 80\n", "\n01 06 00 33 00 00\n", "\n01 06 00 38 00 01\n",
        "\n01 06 00 3A 00 01\n", "\n01 06 00 42 FF FF\n", "\n01 10 C0 0C 00 02 04 41 48 00 00\n"};
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        assert_contains(strbuf_text(&sent), writes[i]);
    assert_int_equal(count_sent("\n01 06") + count_sent("\n01 10"), COUNT_OF(writes));
}

static double cell_of(struct records *records, size_t row, const char *key,
                      const struct record_column **column)
{
    const struct record_column *columns;
    size_t count = records_columns(records, &columns), at = 0;
    while (at < count && strcmp(columns[at].key, key) != 0)
        at++;
    assert_true(at < count);
    if (column)
        *column = &columns[at];
    return records_row(records, row)[at].number;
}

TEST(records_have_the_documents_layout)
{
#define COMMON                                                                                     \
    "52 9B CD 7F 00 00 03 E8 00 00 00 02 00 00 00 03 00 01 00 00 00 00 00 05 00 00 00 06 "         \
    "1B 58 FF 9C 00 01 20 01 00 00 0E 10 00 00 00 3C "
    static const char *const cases[][2] = {
        {"hourly", COMMON "01 02 03 04 05 06 07 08 39"},
        {"daily", COMMON "00 01 00 02 00 03 00 04 00 05 00 06 00 07 00 08"},
    };
    static const struct {
        const char *key;
        double number;
    } cells[] = {
        {"end", 1385942400},     {"system1.heat", 1000},    {"system3.heat", 3},
        {"flow1.amount", 65536}, {"flow3.amount", 6},       {"t1.value", 70},
        {"t2.value", -1},        {"state", 0x2001},         {"run_time", 3600},
        {"idle_time", 60},       {"situation5.minutes", 5}, {"flow3.unpowered_minutes", 8}};
    start("tsrv-033", "");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct archive *archive = model_archive(session->model, cases[i][0]);
        uint8_t bytes[ARCHIVE_RECORD_MAX];
        assert_int_equal(from_hex(cases[i][1], bytes, sizeof bytes), archive->size);
        struct records *records = records_new(session->model, archive, false);
        records_add(records, bytes, true);
        for (size_t k = 0; k < COUNT_OF(cells); k++)
            assert_float_equal(cell_of(records, 0, cells[k].key, NULL), cells[k].number, 0);
        assert_true(i > 0 || cell_of(records, 0, "flow2.reaction", NULL) == 2);
        records_free(records);
    }
}

static struct records *read_hours(size_t last)
{
    struct records *records;
    assert_ok(archive_read(session, model_archive(session->model, "hourly"),
                           &(struct archive_range){.last = last}, &records, &error),
              error);
    return records;
}

TEST(litres_are_never_headed_as_a_mass)
{
    start("tsrv-033:volume", "");
    struct records *records = read_hours(1);
    const struct record_column *mass, *volume;
    cell_of(records, 0, "flow1.amount.delta", &mass);
    cell_of(records, 0, "flow2.amount.delta", &volume);
    assert_string_equal(mass->label, "Δ M1");
    assert_string_equal(mass->unit, "kg");
    assert_string_equal(volume->label, "Δ V2");
    assert_string_equal(volume->unit, "L");
    records_free(records);
}

/* The rows are the last that the meter wrote, in the order of their writing. */
static void assert_newest(struct records *records, size_t count)
{
    const struct archive *archive = model_archive(sim_meter_model(rig->meters[0]), "hourly");
    size_t next = sim_archive_extent(rig->meters[0], archive).next;
    assert_int_equal(records_count(records), count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(cell_of(records, i, "time", NULL) + 1,
                         sim_archive_time(rig->meters[0], archive, next - count + i));
    records_free(records);
}

TEST(the_newest_record_is_found_whatever_befell_the_clock_or_the_totals)
{
#define NOON "clock=2026-11-10T12:20:00 "
    static const struct {
        const char *orders;
        size_t records, requests_max;
    } cases[] = {
        {NOON "hourly:count=2231", 3, 6},
        {NOON "hourly:count=2160", 3, 32},
        {NOON "hourly:count=2161", 3, 6},
        {NOON "hourly:count=700", 3, 32},
        {NOON "hourly:count=1", 1, 32},
        {NOON "hourly:count=0", 0, 32},
        {NOON "hourly:count=1500 clock=2000-01-01T00:00:00", 3, 6},
        {NOON "hourly:count=1500 clock=2000-01-01T00:00:00 wait=36000", 3, 32},
        {NOON "hourly:count=1500 clock=2026-11-01T12:20:00 wait=360000", 3, 32},
        {NOON "hourly:count=1500 clock=2027-11-01T12:20:00 wait=7200", 3, 32},
        {NOON "hourly:count=1500 run_time=0", 3, 32},
        {NOON "hourly:count=1500 run_time=0 wait=36000", 3, 32},
        {NOON "hourly:count=1500 run_time=0 clock=2026-11-01T12:20:00 wait=36000", 3, 32},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (i > 0)
            finish(NULL);
        start("tsrv-033", cases[i].orders);
        assert_newest(read_hours(3), cases[i].records);
        if (count_sent("\n01 41") > cases[i].requests_max)
            fail_msg("%s: %zu requests", cases[i].orders, count_sent("\n01 41"));
    }
}

TEST(a_ring_that_is_larger_than_the_documents_is_read_whole)
{
    static const char *const orders[] = {NOON "hourly:count=2231", NOON "hourly:count=900",
                                         NOON "hourly:count=1900"};
    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        if (i > 0)
            finish(NULL);
        start("tsrv-033", orders[i]);
        session->model->archives[0].capacity = 700;
        assert_newest(read_hours(0), i == 1 ? 900 : 1080);
    }
}

int main(void)
{
#define CASE(name) cmocka_unit_test_teardown(name, finish)
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_known_by_each_of_its_names_and_its_relatives_are_only_named),
        CASE(writes_pass_over_the_commands_between_settings),
        CASE(records_have_the_documents_layout),
        CASE(litres_are_never_headed_as_a_mass),
        CASE(the_newest_record_is_found_whatever_befell_the_clock_or_the_totals),
        CASE(a_ring_that_is_larger_than_the_documents_is_read_whole),
        CASE(a_tsrv_024m_is_not_taken_for_one_even_when_the_user_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
