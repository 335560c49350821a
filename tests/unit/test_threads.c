/* Several lines at once over one database, a thread each. scripts/test-threads runs this under
 * ThreadSanitizer. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "job/archive/archive.h"
#include "job/clock_sync/clock_sync.h"
#include "job/collect/collect.h"
#include "os/thread.h"
#include "store/labels.h"
#include "support/rig.h"
#include "support/testing.h"

#define LINES 3
#define METERS 2 /* on each line */
#define RECORDS 12
#define CLOCK_SLACK_S 300 /* the zones are at least 30 minutes apart */

static const struct zone_case {
    const char *name;
    int offset_s;
} zones[LINES][METERS] = {
    {{"Asia/Omsk", 21600}, {"+05:30", 19800}},
    {{"Asia/Vladivostok", 36000}, {"-3", -10800}},
    {{"Europe/Moscow", 10800}, {"Asia/Kamchatka", 43200}},
};

/* One meter's session, and what came of it. */
struct call {
    struct job_env env;
    struct zone *zone;
    char serial[16], label[16], value[16];
    struct session *session;
    size_t records;
    unsigned entries;
    int offset_s;
};

/* cmocka's assertions work only on the main thread. */
struct crew {
    struct rig *rig;
    struct call calls[METERS];
    enum status status;
    struct error error;
};

static enum status read_all(struct call *call, struct error *error)
{
    struct param_list all = {0};
    enum status status = model_resolve(call->session->model, "*", &all, error);
    if (status == STATUS_OK)
        status = session_read(call->session, &all, error);
    param_list_free(&all);
    return status;
}

static enum status read_archive(struct call *call, struct error *error)
{
    struct records *records = NULL;
    enum status status = archive_read(call->session, model_archive(call->session->model, "hourly"),
                                      &(struct archive_range){.last = RECORDS}, &records, error);
    call->records = records ? records_count(records) : 0;
    records_free(records);
    return status;
}

static enum status commit(struct call *call, struct write_plan *plan, struct error *error)
{
    struct write_consent consent = {.no_backup = true, .confirm = call->serial};
    enum status status = write_commit(plan, call->session, &consent, error);
    write_plan_free(plan);
    return status;
}

static enum status write_setting(struct call *call, struct error *error)
{
    struct change change = {model_param(call->session->model, "t1.contract_value"),
                            .text = call->value};
    struct write_plan *plan = NULL;
    enum status status = write_prepare(&plan, call->session, "set", &change, 1, error);
    return status == STATUS_OK ? commit(call, plan, error) : status;
}

/* A loaded machine may spoil the last second of a sync, so the meter's clock is judged instead. */
static enum status sync_clock(struct call *call, struct error *error)
{
    struct write_plan *plan = NULL;
    enum status status = clock_prepare(&plan, call->session, false, error);
    if (status == STATUS_OK)
        commit(call, plan, error);
    return status;
}

static enum status run_jobs(struct crew *crew, struct line *line, struct error *error)
{
    enum status (*const jobs[])(struct call *, struct error *) = {read_all, read_archive,
                                                                  write_setting, sync_clock};
    enum status status = STATUS_OK;
    for (size_t i = 0; i < METERS && status == STATUS_OK; i++) {
        struct call *call = &crew->calls[i];
        struct target target = TARGET_ANY;
        target.address = (int)i + 1;
        target.label = call->label;
        status = session_open_on(&call->session, &call->env, line, &target, error);
    }
    for (size_t turn = 0; turn < METERS * COUNT_OF(jobs) && status == STATUS_OK; turn++)
        status = jobs[turn / METERS](&crew->calls[turn % METERS], error);
    for (size_t i = 0; i < METERS; i++)
        session_close(crew->calls[i].session);
    return status;
}

static void run_line(void *context)
{
    struct crew *crew = context;
    struct line *line = NULL;
    crew->status = line_open(&line, &crew->rig->env, NULL, &crew->error);
    if (crew->status == STATUS_OK)
        crew->status = run_jobs(crew, line, &crew->error);
    line_close(line);
}

static void prepare_crew(struct crew *crew, size_t index, const struct catalog *catalog)
{
    struct error error;
    struct rig *rig = crew->rig = rig_new("");
    sim_bus_free(rig->bus);
    rig->env.stream_context = rig->bus = sim_bus_new(catalog, PACE_INSTANT);
    rig->env.catalog = catalog;
    store_free(rig->env.store);
    rig->env.store = store_new(scratch_path("shared.db"));
    for (size_t i = 0; i < METERS; i++) {
        struct call *call = &crew->calls[i];
        char text[64];
        snprintf(call->serial, sizeof call->serial, "70%zu%zu", index, i);
        snprintf(call->label, sizeof call->label, "site-%zu-%zu", index, i);
        snprintf(call->value, sizeof call->value, "%zu", 11 + index * METERS + i);
        snprintf(text, sizeof text, "tsrv-043@%zu", i + 1);
        assert_ok(sim_bus_add(rig->bus, text, &rig->meters[i], &error), error);
        snprintf(text, sizeof text, "serial_number@%zu=%s", i + 1, call->serial);
        rig_order(rig, text);
        assert_ok(zone_open(&call->zone, zones[index][i].name, &error), error);
        call->offset_s = zones[index][i].offset_s;
        call->env = rig->env;
        call->env.zone = call->zone;
    }
}

static void assert_in_zone(const struct call *call, double wall_time)
{
    assert_true(fabs(wall_time - (double)time(NULL) - call->offset_s) < CLOCK_SLACK_S);
}

static void check_entry(void *context, const struct history_entry *entry)
{
    struct call *call = context;
    assert_in_zone(call, (double)entry->time);
    if (strcmp(entry->action, "set") == 0)
        assert_int_equal(entry->outcome, OUTCOME_VERIFIED);
    call->entries++;
}

static void check_call(struct call *call, struct sim_meter *meter)
{
    const struct model *model = sim_meter_model(meter);
    struct error error;
    assert_int_equal(call->records, RECORDS);
    assert_float_equal(sim_meter_get(meter, model_param(model, "t1.contract_value")).number,
                       strtod(call->value, NULL), 1e-6);
    assert_in_zone(call, sim_meter_get(meter, model->clock).number);

    char serial[VALUE_TEXT_MAX];
    assert_ok(labels_resolve(call->env.store, NULL, call->label, serial, &error), error);
    assert_string_equal(serial, call->serial);
    struct meter_key key = {model->info.name, call->serial, ORIGIN_SIMULATED};
    assert_ok(history_each(call->env.store, key, check_entry, call, &error), error);
    assert_int_equal(call->entries, 2);

    struct model *saved_model = NULL;
    struct records *saved = NULL;
    assert_ok(archive_load_saved(&call->env, NULL, call->serial, "hourly",
                                 &(struct archive_range){0}, &saved_model, &saved, &error),
              error);
    assert_true(records_count(saved) >= RECORDS);
    records_free(saved);
    model_free(saved_model);
}

TEST(each_meter_gets_its_own_value_zone_label_and_history)
{
    static struct crew crews[LINES];
    struct thread *threads[LINES];
    setenv("TZ", "UTC", 1);
    struct catalog *catalog = catalog_load();
    for (size_t i = 0; i < LINES; i++)
        prepare_crew(&crews[i], i, catalog);
    for (size_t i = 0; i < LINES; i++)
        threads[i] = thread_start(run_line, &crews[i]);
    for (size_t i = 0; i < LINES; i++)
        thread_join(threads[i]);
    for (size_t i = 0; i < LINES; i++) {
        assert_ok(crews[i].status, crews[i].error);
        for (size_t k = 0; k < METERS; k++) {
            check_call(&crews[i].calls[k], crews[i].rig->meters[k]);
            zone_free(crews[i].calls[k].zone);
        }
        rig_free(crews[i].rig);
    }
    catalog_free(catalog);
}

/* A port's first letter names its line. */
static enum status open_by_letter(void *context, struct stream **out, const char *port,
                                  const struct cancel *cancel, struct error *error)
{
    struct rig **rigs = context;
    (void)cancel;
    if (*port - 'a' >= LINES)
        return FAIL(error, STATUS_NO_PORT, "dead");
    *out = sim_stream(rigs[*port - 'a']->bus);
    return STATUS_OK;
}

static void add_site(const struct job_env *env, int line, int address, int serial)
{
    char texts[3][16];
    struct error error;
    snprintf(texts[0], sizeof texts[0], "%c-line", 'a' + line);
    snprintf(texts[1], sizeof texts[1], "%d", address);
    snprintf(texts[2], sizeof texts[2], "%d", serial);
    const struct card_setting card[] = {
        {"port", texts[0]}, {"address", texts[1]}, {"serial", texts[2]}, {"model", "tsrv-043"}};
    assert_ok(sites_set(env, texts[2], card, COUNT_OF(card), &error), error);
}

static struct rig *add_line(const struct job_env *env, int line)
{
    struct rig *rig = rig_new("tsrv-043@1 tsrv-043@2");
    rig_order(rig, "daily:count=12");
    rig_order(rig, "monthly:count=0");
    for (int address = 1; address <= METERS; address++) {
        char order[64];
        snprintf(order, sizeof order, "serial_number@%d=%d", address, 100 + 10 * line + address);
        rig_order(rig, order);
        add_site(env, line, address, 100 + 10 * line + address);
    }
    return rig;
}

TEST(a_collection_shares_one_store_and_reads_past_a_dead_site)
{
    struct rig *rigs[LINES], *office = rig_new("");
    struct job_env env = office->env;
    struct error error;
    env.store = store_new(scratch_path("collected.db"));
    env.open_stream = open_by_letter;
    env.stream_context = rigs;
    env.fixed_port = NULL;
    env.host_time = NULL;
    for (int line = 0; line < LINES; line++)
        rigs[line] = add_line(&env, line);
    add_site(&env, LINES, 1, 10);
    add_site(&env, 0, 9, 100); /* it is first on its line, and silent */
    rig_order(rigs[1], "serial_number@1=999");
    for (size_t run = 0; run < 2; run++) {
        struct collection *all = collection_new();
        struct collect_request request = {.folder = run ? scratch_path("out") : NULL};
        assert_ok(collect_run(all, &env, &request, &error), error);
        assert_int_equal(all->count, LINES * METERS + 2);
        assert_true(all->sites[0].state == COLLECT_FAILED && all->sites[1].state == COLLECT_FAILED);
        assert_int_equal(all->sites[2].state, COLLECT_OTHER_METER);
        for (const struct collected *site = all->sites + 3; site < all->sites + all->count;
             site++) {
            assert_int_equal(site->state, COLLECT_OK);
            assert_string_equal(site->serial, site->card->values[CARD_NAME]);
            /* Midnight may pass meanwhile. */
            assert_in_range(site->result.new_records, run ? 0 : RECORDS, run ? 2 : RECORDS + 2);
        }
        collection_free(all);
    }
    for (int line = 0; line < LINES; line++)
        rig_free(rigs[line]);
    store_free(env.store);
    rig_free(office);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_meter_gets_its_own_value_zone_label_and_history),
        cmocka_unit_test(a_collection_shares_one_store_and_reads_past_a_dead_site),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
