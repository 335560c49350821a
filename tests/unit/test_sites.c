#include "support/testing.h"

#include <stdlib.h>

#include "job/sites/sites.h"
#include "support/rig.h"
#include "util/walltime.h"

static int make_rig(void **state)
{
    *state = rig_new("tsrv-043@1 trim@2");
    return 0;
}

static int free_rig(void **state)
{
    rig_free(*state);
    return 0;
}

/* The register as plain CSV without its headings, or the import's error. */
static const char *imported(const struct job_env *env, const char *csv)
{
    static struct error result;
    struct import_tally tally;
    struct cards cards = {0};
    if (sites_import(env, scratch_file("in.csv", csv), &tally, &result) != STATUS_OK)
        return result.message;
    assert_ok(sites_load(env->store, &cards, &result), result);
    struct strbuf text = {0};
    for (size_t i = 0; i < cards.count; i++) {
        const struct card *card = &cards.items[i];
        for (int key = 0; key < CARD_KEY_COUNT; key++)
            if (*card->values[key])
                strbuf_printf(&text, "%s=%s|", card_key_name(key), card->values[key]);
        for (size_t k = 0; k < card->instrument_count; k++)
            for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++)
                if (*card->instruments[k].values[key])
                    strbuf_printf(&text, "%s=%s|",
                                  instrument_key_name(key, card->instruments[k].name).text,
                                  card->instruments[k].values[key]);
    }
    error_format(&result, "%s", strbuf_text(&text));
    strbuf_free(&text);
    arena_free(&cards.arena);
    return result.message;
}

static void each_spelling_gives_one_value(void **state)
{
    static const char *const cases[][2] = {
        {"ОБЪЕКТ;Адрес;сетевой адрес;Отчетный день\nА;ул. Мира;2;25",
         "name=А|street=ул. Мира|address=2|report_day=25|"},
        {"Name;Report day;Model\nA;25,00;тсрв 043", "name=A|model=tsrv-043|report_day=25|"},
        {"name;baud;serial\nA;19\u00A0200;1 400 123", "name=A|baud=19200|serial=1400123|"},
        {"name;serial;port\nA;007;TCP://Host:502", "name=A|port=tcp://host:502|serial=007|"},
        {"name;Пломба: Расходомер 1;VERIFY_BY.Pt500\nA;012;14.03.2029 г.",
         "name=A|seal.flow1=012|verify_by.pt500=2029-03-14|"},
        {"name;Поверка до: вычислитель\n\"Заи\u0306\n цево\";1.2.2029 0:00",
         "name=Зай цево|verify_by.calculator=2029-02-01|"},
    };
    struct job_env env = ((struct rig *)*state)->env;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        env.store = store_new(":memory:");
        assert_string_equal(imported(&env, cases[i][0]), cases[i][1]);
        store_free(env.store);
    }
}

static void a_bad_row_is_named_and_changes_nothing(void **state)
{
    static const char *const cases[][2] = {
        {"name;verify_by.t1\nA;1.1.2030\nB;31.02.2025", "in.csv:3: Verify by: thermometer 1"},
        {"name;verify_by.t1\nB;14.03.29", "in.csv:2:"},
        {"name;verify_by.t1\nB;47191", "in.csv:2:"},
        {"name\nЁлка\n\nелка", "in.csv:4: The site \"елка\" is on line 2"},
        {"Sites\nname;colour;port\nB;red;", "in.csv:2: A card has no \"colour\""},
        {"name;port;Порт\nB;;", "in.csv:1: The columns"},
        {"street\nB", "in.csv:1: There is no column"},
        {"name;street\n;x", "in.csv:2: A site needs a name"},
        {"name;address\nB;Main St", "Bus address"},
        {"name;port\nB;10.0.0.7:502", "tcp://HOST:PORT"},
        {"name;port\nB;replay://x", "tcp://HOST:PORT"},
        {"name;serial\nB;1,40012E+11", "rounded"},
        {"name;model\nB;tsrv", "no model"},
        {"name;tz\nB;Mars/Base", "no time zone"},
        {"name;report_day\nB;32", "from 1 to 31"},
        {"name\nB\x1B[2J", "control character"},
    };
    const struct job_env *env = &((struct rig *)*state)->env;
    const char *kept = "name=A|street=x|";
    assert_string_equal(imported(env, "name,street\nA,x"), kept);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *message = imported(env, cases[i][0]);
        assert_contains(message, cases[i][1]);
        assert_string_equal(imported(env, "name"), kept);
    }
    assert_string_equal(imported(env, "name,baud\na,9600"), "name=a|street=x|baud=9600|");
    assert_string_equal(imported(env, "name,street\na,"), "name=a|baud=9600|");
}

static void a_card_is_renamed_unless_the_name_is_taken(void **state)
{
    const struct job_env *env = &((struct rig *)*state)->env;
    struct error error;
    imported(env, "name,street\nA,x\nB,y");
    assert_int_equal(sites_set(env, "a", &(struct card_setting){"name", "b"}, 1, &error),
                     STATUS_INVALID);
    assert_ok(sites_set(env, "a", &(struct card_setting){"name", "C"}, 1, &error), error);
    assert_ok(sites_remove(env, " b ", &error), error);
    assert_string_equal(imported(env, "name"), "name=C|street=x|");
}

/* The name under which the meter is kept, or the error. */
static const char *opened(struct rig *rig, int address, const char *serial)
{
    static struct error result;
    struct job_env env = rig->env;
    struct target target = TARGET_ANY;
    struct session *session;
    env.site = "Boiler";
    env.site_serial = serial;
    target.address = address;
    if (session_open(&session, &env, &target, &result) == STATUS_OK)
        error_format(&result, "%s", session->serial);
    session_close(session);
    return result.message;
}

static void only_the_cards_meter_is_opened(void **state)
{
    struct rig *rig = *state;
    assert_string_equal(opened(rig, 1, ""), "1400123");
    assert_string_equal(opened(rig, 1, "001400123"), "1400123");
    assert_contains(opened(rig, 1, "1400124"), "has the meter 1400124, but the meter 1400123");
    assert_string_equal(opened(rig, 2, ""), "Boiler");
    assert_string_equal(opened(rig, 2, "77"), "77");
    rig_order(rig, "serial_number@1=0");
    assert_contains(opened(rig, 1, "1400123"), "but the meter 0");
    assert_string_equal(opened(rig, 1, "spare"), "spare");
}

static void a_meter_is_recognised_only_by_one_card(void **state)
{
    const struct job_env *env = &((struct rig *)*state)->env;
    struct cards holder = {0};
    imported(env, "name,model,serial\nA,tsrv-043,05\nB,trim,5\nC,,6\nD,,6");
    assert_string_equal(sites_recognise(env, "tsrv-043", "5", &holder)->values[CARD_NAME], "A");
    assert_string_equal(sites_recognise(env, "ersv", "5", &holder)->values[CARD_NAME], "");
    assert_string_equal(sites_recognise(env, "ersv", "6", &holder)->values[CARD_NAME], "");
    arena_free(&holder.arena);
}

static void verifications_come_soonest_first(void **state)
{
    const struct job_env *env = &((struct rig *)*state)->env;
    struct cards cards = {0};
    struct due *dues;
    int64_t now;
    imported(env,
             "name,verify_by.t1,verify_by.t2\nA,2028-03-10,2028-03-11\nB,2028-02-29,2028-02-28");
    sites_load(env->store, &cards, NULL);
    walltime_parse("2028-02-29 23:59", &now);
    assert_int_equal(sites_due(cards.items, cards.count, now, 10, &dues), 3);
    assert_true(dues[0].days == -1 && dues[1].days == 0 && dues[2].days == 10);
    free(dues);
    arena_free(&cards.arena);
}

TEST(impossible_dates_are_found_in_free_text)
{
    static const char *const bad[] = {"31.02.2025",     "Pt500: 2025-02-29.", "1.1.2030, 31.4.30",
                                      "до 32.01.2025г", "14.13.2025",         "30/02/2025"};
    static const char *const good[] = {"29.02.2028", "Pt500: 2029", "03.2029",   "76.30.04.11",
                                       "№ 45-77-12", "03/14/2029",  "2025-2029", "12-3456-78"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_int_equal(sites_check_dates("", bad[i], NULL), STATUS_INVALID);
    for (size_t i = 0; i < COUNT_OF(good); i++)
        assert_int_equal(sites_check_dates("", good[i], NULL), STATUS_OK);
}

#define WITH_RIG(test) cmocka_unit_test_setup_teardown(test, make_rig, free_rig)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_RIG(each_spelling_gives_one_value),
        WITH_RIG(a_bad_row_is_named_and_changes_nothing),
        WITH_RIG(a_card_is_renamed_unless_the_name_is_taken),
        WITH_RIG(only_the_cards_meter_is_opened),
        WITH_RIG(a_meter_is_recognised_only_by_one_card),
        WITH_RIG(verifications_come_soonest_first),
        cmocka_unit_test(impossible_dates_are_found_in_free_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
