/* The simulator's faults, one at a time, and what every protocol's driver makes of each. */
#include <stdlib.h>

#include "job/archive/archive.h"
#include "job/write/write.h"
#include "model/param.h"
#include "support/rig.h"
#include "support/testing.h"
#include "util/text.h"

#define RECORDS 100

/* A setting of each model, two values that it may take, and one whose reply looks the same. */
static const struct subject {
    const char *spec, *name, *held, *wanted, *twin;
} subjects[] = {
    {"tsrv-043", "t1.lower_setpoint", "7", "9", "t2.lower_setpoint"},
    {"ivk-102", "rs485.reply_delay", "40", "60", "rs485.address"},
    {"tsr-010", "t1.contract_value", "7", "9", "t2.contract_value"},
    {"tsr-010:rs232", "t1.contract_value", "7", "9", "t2.contract_value"},
    {"tsrv-010m", "t1.contract_value", "7", "9", "t2.contract_value"},
    {"ersv", "flow1.cutoff_rising", "0.7", "0.9", "flow1.cutoff_falling"},
    {"vist-hc", "system1.makeup_temperature", "7", "9", NULL},
    {"vist-hc:ascii", "system1.makeup_temperature", "7", "9", NULL},
    {"trim", "control.setpoint", "7", "9", NULL},
};

static struct rig *rig;
static struct session *session;
static const struct param *param;
static struct error error;

static int leave(void **state)
{
    (void)state;
    session_close(session);
    session = NULL;
    if (rig)
        rig_free(rig);
    rig = NULL;
    return 0;
}

static bool give_password(void *context, char *out, size_t size)
{
    (void)context;
    text_copy(out, size, sim_bus_password(rig->bus));
    return true;
}

static void order(const char *name, const char *text)
{
    char *line = mem_printf("%s=%s", name, text);
    rig_order(rig, line);
    free(line);
}

static void hold(const char *name, const char *text)
{
    order(name, text);
    /* A make-up temperature is read where it is used. */
    if (strstr(name, "makeup"))
        order("system1.t*.constant", text);
}

static enum status open_session(int timeout_ms)
{
    struct route route = sim_meter_route(rig->meters[0]);
    struct target target = {.model = sim_meter_model(rig->meters[0])->info.name,
                            .baud = route.line.baud,
                            .address = route.address,
                            .framing = (int)route.framing,
                            .parity = (int)route.line.parity,
                            .timeout_ms = timeout_ms};
    session_close(session);
    return session_open(&session, &rig->env, &target, &error);
}

static void find_param(const char *name)
{
    param = model_param(session->model, name);
    if (!param)
        fail_msg("The %s has no %s", session->model->info.name, name);
}

static void arrive(const struct subject *subject)
{
    leave(NULL);
    rig = rig_new(subject->spec);
    rig->env.hooks.password = give_password;
    hold(subject->name, subject->held);
    assert_ok(open_session(0), error);
    find_param(subject->name);
}

static enum status try_read(void)
{
    return session_read(session, &(struct param_list){&param, 1}, &error);
}

static void assert_reads(const char *text)
{
    assert_ok(try_read(), error);
    struct value value = values_get(session->values, param);
    assert_int_equal(value.kind, VALUE_NUMBER);
    assert_float_equal(value.number, strtod(text, NULL), 1e-6);
}

static enum outcome write_value(const char *text)
{
    struct write_plan *plan = NULL;
    assert_ok(write_prepare(&plan, session, "set", &(struct change){.param = param, .text = text},
                            1, &error),
              error);
    write_commit(plan, session, NULL, &error);
    enum outcome outcome = plan->rows->outcome;
    write_plan_free(plan);
    return outcome;
}

static unsigned long long count_of(enum sim_fault fault)
{
    return sim_bus_fault_counts(rig->bus).exchanges[fault];
}

TEST(every_fault_of_a_read_is_survived)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        arrive(&subjects[i]);
        int kinds = 0;
        for (enum sim_fault fault = FAULT_NONE + 1; fault < FAULT_FIRST_RARE; fault++) {
            const char *text = fault % 2 ? subjects[i].wanted : subjects[i].held;
            hold(subjects[i].name, text);
            /* Or a ТРИМ that has changed during a silence would be taken for another. */
            session_expect(session, param, &(struct value){0});
            order("line:next", sim_fault_name(fault));
            assert_reads(text);
            kinds += count_of(fault) == 1;
        }
        /* The older Vzlet protocol has no exceptions, and on RS-232 no addresses. */
        assert_in_range(kinds, FAULT_FIRST_RARE - 5, FAULT_FIRST_RARE - 2);
    }
}

TEST(a_write_whose_frames_are_spoilt_is_made_once)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        arrive(&subjects[i]);
        for (enum sim_fault fault = FAULT_NONE + 1; fault <= FAULT_UNHEARD; fault++) {
            unsigned writes = rig_writes(rig, param->name);
            /* The two halves of a password go first. */
            char *script =
                mem_printf("%s%s", session->meter.driver->check_password ? "none,none," : "",
                           sim_fault_name(fault));
            order("line:next-write", script);
            free(script);
            const char *text = fault % 2 ? subjects[i].wanted : subjects[i].held;
            if (write_value(text) != OUTCOME_VERIFIED)
                fail_msg("%s, %s: %s", subjects[i].spec, sim_fault_name(fault), error.message);
            assert_float_equal(rig_number(rig, param->name), strtod(text, NULL), 1e-6);
            assert_int_equal(rig_writes(rig, param->name), writes + 1);
        }
    }
}

TEST(a_busy_meter_is_asked_again_but_not_for_ever)
{
    arrive(subjects);
    order("line:next-write", "busy,busy");
    assert_int_equal(write_value("9"), OUTCOME_VERIFIED);
    order("line:next-write", "busy*100");
    assert_int_equal(write_value("7"), OUTCOME_REFUSED);
    assert_contains(error.message, "busy");
    order("line:next-write", "refused");
    assert_int_equal(write_value("7"), OUTCOME_REFUSED);
    assert_int_equal(rig_writes(rig, param->name), 1);

    arrive(&(struct subject){"vist-hc", "system1.makeup_temperature", "7", NULL, NULL});
    order("line:next-write", "busy,none,none,busy");
    assert_int_equal(write_value("9"), OUTCOME_VERIFIED);
}

TEST(an_echo_with_no_meter_behind_it_is_never_verified)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        arrive(&subjects[i]);
        order("line:echo", "on");
        struct write_plan *plan = NULL;
        struct change change = {.param = param, .text = subjects[i].wanted};
        assert_ok(write_prepare(&plan, session, "set", &change, 1, &error), error);
        order("line:kinds", "unheard");
        order("line:faults", "1");
        assert_int_equal(write_commit(plan, session, NULL, &error), STATUS_TIMEOUT);
        assert_true(plan->rows->outcome == OUTCOME_UNKNOWN ||
                    plan->rows->outcome == OUTCOME_NOT_ATTEMPTED);
        write_plan_free(plan);
    }
}

TEST(a_jammed_line_ends_in_a_diagnosis)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        arrive(&subjects[i]);
        order("line:jam", "noise");
        int64_t began_us = sim_bus_now_us(rig->bus);
        sim_bus_wait(rig->bus, 10000);
        assert_int_equal(try_read(), STATUS_BAD_FRAME);
        assert_contains(error.message, "A/B wires");
        assert_in_range(sim_bus_now_us(rig->bus) - began_us, 0, 30000000);
        order("line:jam", "off");
        assert_reads(subjects[i].held);
    }
}

/* It repeats our last read. */
TEST(another_master_is_named_and_its_replies_are_not_taken)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        arrive(&subjects[i]);
        if (subjects[i].twin)
            find_param(subjects[i].twin);
        assert_ok(try_read(), error);
        order("line:jam", "master");
        find_param(subjects[i].name);
        for (int read = 0; read < 50; read++) {
            assert_ok(link_pause(session->link, 37 * read, &error), error);
            int64_t began_us = sim_bus_now_us(rig->bus);
            if (try_read() == STATUS_OK)
                assert_float_equal(values_get(session->values, param).number,
                                   strtod(subjects[i].held, NULL), 1e-6);
            else if (read > 10)
                assert_contains(error.message, "master");
            assert_in_range(sim_bus_now_us(rig->bus) - began_us, 0, 120000000);
        }
        assert_non_null(link_advice(session->link));
        assert_contains(link_advice(session->link), "Another master");
    }
}

TEST(the_longest_reply_delay_is_survived)
{
    static const struct subject delays[] = {
        {"tsrv-043", "rs485.reply_delay", "0", "255", NULL},
        {"ivk-102", "rs485.reply_delay", "0", "255", NULL},
        {"tsr-010", "rs485.reply_delay", "0", "25500", NULL},
        {"tsrv-010m", "rs485.reply_delay", "0", "255", NULL},
        {"ersv", "rs232.reply_delay", "0", "1000", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(delays); i++) {
        arrive(&delays[i]);
        assert_int_equal(write_value(delays[i].wanted), OUTCOME_VERIFIED);
        assert_ok(session_confirm(session, &error), error);
        assert_ok(open_session(strcmp(delays[i].spec, "tsr-010") == 0 ? 26000 : 0), error);
        find_param(delays[i].name);
        assert_reads(delays[i].wanted);
        assert_int_equal(write_value(delays[i].held), OUTCOME_VERIFIED);
    }
}

/* A meter that answers only the retries would otherwise be a step behind for the whole visit. */
TEST(a_delay_past_the_timeout_is_learnt_from_the_meter)
{
    arrive(&(struct subject){"tsr-010", "rs485.reply_delay", "0", NULL, NULL});
    order("rs485.reply_delay", "1400");
    assert_ok(open_session(0), error);
    find_param("t1.contract_value");
    order(param->name, "7");
    assert_ok(session_confirm(session, &error), error);
    unsigned long long retries = link_stats(session->link).retries;
    assert_reads("7");
    assert_int_equal(link_stats(session->link).retries, retries);
}

/* One request gives the mass or the volume, as the channel's unit says. */
TEST(a_mass_is_not_shown_as_the_volume_once_the_unit_changes)
{
    arrive(&(struct subject){"tsr-010", "flow1.unit", "2", NULL, NULL});
    find_param("flow1.volume");
    assert_ok(try_read(), error);
    const struct param *volume = param;
    order("flow1.unit", "0");
    find_param("flow1.unit");
    assert_reads("0");
    assert_int_equal(values_get(session->values, volume).kind, VALUE_NONE);
}

/* The last records of the first archive, a line each, all asked for afresh. */
static char *download(size_t count)
{
    store_free(rig->env.store);
    rig->env.store = store_new(":memory:");
    struct records *records = NULL;
    assert_ok(archive_read(session, session->model->archives,
                           &(struct archive_range){.last = count}, &records, &error),
              error);
    assert_true(records_count(records) >= RECORDS);
    const struct record_column *columns;
    size_t column_count = records_columns(records, &columns);
    struct strbuf text = {0};
    for (size_t i = 0; i < records_count(records); i++) {
        const struct export_cell *cells = records_row(records, i);
        for (size_t k = 0; k < column_count; k++) {
            records_format(&text, &columns[k], &cells[k]);
            strbuf_add(&text, k + 1 < column_count ? ";" : "\n");
        }
    }
    records_free(records);
    return strbuf_take(&text);
}

/* The meter goes on recording, so the later download reaches further back. */
TEST(an_archive_comes_whole_over_a_bad_line)
{
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        arrive(&subjects[i]);
        if (!session->model->archive_count)
            continue;
        order("line:seed", "1");
        order("line:faults", "0.2");
        char *rough = download(RECORDS);
        order("line:faults", "0");
        char *clean = download(3 * RECORDS);
        if (!strstr(clean, rough))
            fail_msg("The records of the %s differ", subjects[i].spec);
        free(rough);
        free(clean);
    }
}

/* The echo of function 20 has a reply's form, and so has a part of a record with no checksum. */
TEST(neither_an_echo_nor_a_scrap_passes_for_a_record)
{
    static const char *const cases[][2] = {{"vist-hc", "echo"}, {"tsr-010:rs232", "cut"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        leave(NULL);
        rig = rig_new(cases[i][0]);
        assert_ok(open_session(0), error);
        order("line:kinds", cases[i][1]);
        order("line:faults", "0.25");
        free(download(RECORDS));
    }
}

static unsigned long long bytes_after_reads(const char *seed)
{
    arrive(subjects);
    order("line:seed", seed);
    order("line:faults", "0.5");
    for (int i = 0; i < 400; i++)
        try_read();
    return link_stats(session->link).bytes_received;
}

TEST(the_seed_decides_the_faults_and_the_share_their_number)
{
    unsigned long long bytes = bytes_after_reads("7");
    assert_int_equal(bytes_after_reads("7"), bytes);
    assert_int_not_equal(bytes_after_reads("8"), bytes);
    unsigned long long faulty = 0;
    for (enum sim_fault fault = FAULT_NONE + 1; fault < FAULT_KINDS; fault++)
        faulty += count_of(fault);
    assert_in_range(100 * faulty / (faulty + count_of(FAULT_NONE)), 44, 56);
}

TEST(a_bad_order_names_what_is_allowed)
{
    static const char *const cases[][2] = {
        {"line:fault=1", "faults, kinds, seed"},
        {"line:faults=20", "from 0 to 1"},
        {"line:kinds=late,slw", "lost, slow"},
        {"line:delay=9-3", "200-1400"},
        {"line:next=late:soon", "late:3000"},
        {"line:deaf=1-2", "milliseconds"},
        {"line:hole=12", "400012"},
        {"line:echo=yes", "off, on"},
        {"line:jam=master", "Read something"},
        {"line:seed=x", "whole number"},
    };
    rig = rig_new("tsrv-043");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(sim_bus_control(rig->bus, cases[i][0], &error), STATUS_INVALID);
        assert_contains(error.message, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(every_fault_of_a_read_is_survived, leave),
        cmocka_unit_test_teardown(a_write_whose_frames_are_spoilt_is_made_once, leave),
        cmocka_unit_test_teardown(a_busy_meter_is_asked_again_but_not_for_ever, leave),
        cmocka_unit_test_teardown(an_echo_with_no_meter_behind_it_is_never_verified, leave),
        cmocka_unit_test_teardown(a_jammed_line_ends_in_a_diagnosis, leave),
        cmocka_unit_test_teardown(another_master_is_named_and_its_replies_are_not_taken, leave),
        cmocka_unit_test_teardown(the_longest_reply_delay_is_survived, leave),
        cmocka_unit_test_teardown(a_delay_past_the_timeout_is_learnt_from_the_meter, leave),
        cmocka_unit_test_teardown(a_mass_is_not_shown_as_the_volume_once_the_unit_changes, leave),
        cmocka_unit_test_teardown(an_archive_comes_whole_over_a_bad_line, leave),
        cmocka_unit_test_teardown(neither_an_echo_nor_a_scrap_passes_for_a_record, leave),
        cmocka_unit_test_teardown(the_seed_decides_the_faults_and_the_share_their_number, leave),
        cmocka_unit_test_teardown(a_bad_order_names_what_is_allowed, leave),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
