#include "support/archive_campaign.h"

#include <stdio.h>
#include <stdlib.h>

#include "job/command/command.h"
#include "sim/meter/archive.h"
#include "store/database.h"
#include "support/campaign_parts.h"
#include "support/testing.h"
#include "util/text.h"
#include "util/walltime.h"

#define ARCHIVES_MAX 8
#define YEAR_2000 946684800
#define HOUR_S 3600
#define CAPACITY_LARGE 3000 /* a ring that is larger is always made smaller */

static const struct {
    const char *spec;
    bool modbus;
} meters[] = {
    {"tsrv-043", true},       {"ivk-102", true},
    {"tsr-010", false},       {"tsrv-010m", false},
    {"vist-hc", true},        {"trim", true},
    {"ivk-102:fw00", true},   {"tsrv-010m:rs232", false},
    {"vist-hc:ascii", true},  {"tsrv-043:rs232", true},
    {"trim:rtu", true},       {"tsrv-033", true},
    {"tsrv-033:034", true},   {"vkt-7", false},
    {"vkt-7:schemes", false}, {"tv7", true},
    {"tv7:ends", true},
};

/* Their count has no factor in common with that of the meters. TROUBLE_KINDS is a clean line. */
static const enum campaign_trouble troubles[] = {
    TROUBLE_KINDS, TROUBLE_NONE,     TROUBLE_MOVED_CABLE,   TROUBLE_LONG_DELAYS,
    TROUBLE_NONE,  TROUBLE_HANG_UPS, TROUBLE_SECOND_CLIENT, TROUBLE_SLOW_LINK,
};

struct site {
    struct archive_sheet *sheet;
    const struct model *model; /* the simulator's */
    struct ledger *ledgers[ARCHIVES_MAX];
    size_t focus; /* the archive that is read, and whose period sets the pace */
    char serial[VALUE_TEXT_MAX];
    struct meter_key key;
    size_t frames_left; /* until the download is stopped; 0 for never */
    bool kills, stopped;
    bool still; /* its records are alike */
};

static struct site site;

static const struct archive *focus(void)
{
    return &site.model->archives[site.focus];
}

static bool tells_all(void)
{
    return visit.options->voice == VOICE_EVERYTHING;
}

static void look(void *context, const struct sim_meter *meter)
{
    (void)context;
    for (size_t i = 0; meter == visit.meter && i < site.model->archive_count; i++)
        ledger_look(site.ledgers[i]);
}

static int execute(sqlite3 *db, void *sql)
{
    return db_execute(db, sql);
}

/* For the database, a killed process is one that writes nothing more. */
static void freeze_store(bool frozen)
{
    struct error error;
    char on[] = "PRAGMA query_only = ON", off[] = "PRAGMA query_only = OFF";
    assert_ok(db_transact(visit.rig->env.store, DB_READ, execute, frozen ? on : off, &error),
              error);
}

static void follow_trace(void *context, const struct trace_event *event)
{
    if (tells_all())
        campaign_print_trace(context, event);
    if (event->kind == TRACE_NOTE || site.frames_left == 0 || --site.frames_left > 0)
        return;
    site.stopped = true;
    freeze_store(site.kills);
    cancel_request(visit.rig->env.cancel);
}

static void order_archive(size_t index, const char *what, size_t number)
{
    char name[128], text[32];
    snprintf(name, sizeof name, "%s:%s", site.model->archives[index].name, what);
    snprintf(text, sizeof text, "%zu", number);
    campaign_order_meter(name, text);
}

static int64_t step_s(void)
{
    return focus()->period == PERIOD_NONE ? 60 : period_step(focus()->period, 0, 1);
}

static void pass_time(int64_t seconds)
{
    char text[32];
    snprintf(text, sizeof text, "%lld", (long long)seconds);
    campaign_order_meter("wait", text);
    visit.host_lead_s += (double)seconds;
}

/* Mostly a few periods, and now and then more than the ring holds. */
static int64_t some_time(void)
{
    size_t most = focus()->period == PERIOD_MONTH ? 3
                  : campaign_roll(6)              ? 8
                                                  : focus()->capacity * 5 / 4;
    return (int64_t)campaign_roll(most * (size_t)step_s());
}

static void set_clock(double time)
{
    campaign_set_clock(time > YEAR_2000 ? time : YEAR_2000);
    for (size_t i = 0; i < site.model->archive_count; i++)
        ledger_note_clock_set(site.ledgers[i]);
}

/* The intervals without power are recorded as empty, or left unwritten. */
static void cut_power(void)
{
    size_t before = sim_archive_extent(visit.meter, focus()).next;
    pass_time((int64_t)(1 + campaign_roll(3)) * step_s());
    size_t missed = sim_archive_extent(visit.meter, focus()).next - before;
    for (size_t depth = 0; depth < missed; depth++)
        order_archive(site.focus, "empty", depth);
    pass_time(step_s());
}

static void preset_total(void)
{
    const struct model *model = site.model;
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if ((param->tags & TAG_TOTAL) && param->format.encoding != ENCODING_DERIVED)
            sim_meter_put(
                visit.meter, param,
                &(struct value){.kind = VALUE_NUMBER, .number = (double)campaign_roll(9000)});
    }
}

static void befall(enum event event)
{
    static const char *const names[EVENT_KINDS] = {"clock ahead",     "clock back", "clock lost",
                                                   "clock put right", "power cut",  "preset",
                                                   "cleared"};
    double clock = sim_meter_clock(visit.meter);
    if (tells_all())
        printf("event: %s\n", names[event]);
    site.sheet->events[event]++;
    if (event == EVENT_CLOCK_AHEAD) {
        set_clock(clock + (double)some_time());
    } else if (event == EVENT_CLOCK_BACK) {
        set_clock(clock - (double)some_time());
    } else if (event == EVENT_CLOCK_LOST) {
        set_clock(YEAR_2000);
    } else if (event == EVENT_CLOCK_PUT_RIGHT) {
        set_clock(campaign_host_time());
    } else if (event == EVENT_POWER_CUT) {
        cut_power();
    } else if (event == EVENT_PRESET) {
        preset_total();
    } else {
        for (size_t i = 0; i < site.model->archive_count; i++) {
            order_archive(i, "count", 0);
            ledger_restart(site.ledgers[i]);
        }
    }
}

static void stay_away(void)
{
    if (campaign_roll(2))
        pass_time(some_time());
    for (int i = 0; i < 2 && campaign_roll(2); i++) {
        befall((enum event)campaign_roll(EVENT_KINDS));
        if (campaign_roll(3))
            pass_time(some_time());
    }
    /* So that an interval closes during the visit. */
    if (campaign_roll(4) == 0 && step_s() >= HOUR_S) {
        int64_t to_hour_s = HOUR_S - (int64_t)sim_meter_clock(visit.meter) % HOUR_S;
        pass_time((to_hour_s + HOUR_S - (int64_t)campaign_roll(60)) % HOUR_S);
    }
}

static struct archive_range choose_range(enum errand errand)
{
    const struct ledger *ledger = site.ledgers[site.focus];
    struct archive_range range = {.reread = errand == ERRAND_REREAD};
    if (errand == ERRAND_LAST)
        range.last = 1 + campaign_roll(24);
    if (errand == ERRAND_RANGE && ledger_held(ledger) > 0) {
        int64_t start = ledger_span(ledger, campaign_roll(ledger_held(ledger))).start;
        int64_t before = (int64_t)campaign_roll(4), after = 1 + (int64_t)campaign_roll(12);
        bool events = focus()->period == PERIOD_NONE;
        range.from =
            events ? start - before * step_s() : period_step(focus()->period, start, -before);
        range.to = events ? start + after * step_s() : period_step(focus()->period, start, after);
    }
    return range;
}

static enum status download(enum errand errand, struct error *error)
{
    struct archive_range range = choose_range(errand);
    struct records *rows;
    if (tells_all())
        printf("range %lld to %lld, last %zu\n", (long long)range.from, (long long)range.to,
               range.last);
    enum status status = archive_read(visit.session, &visit.session->model->archives[site.focus],
                                      &range, &rows, error);
    if (status == STATUS_OK && tells_all())
        printf("%zu rows\n", records_count(rows));
    if (status == STATUS_OK)
        ledger_judge_rows(site.ledgers[site.focus], &range, rows);
    records_free(rows);
    return status;
}

static enum status save_and_clear(struct error *error)
{
    struct session *session = visit.session;
    const struct command *command = model_command(session->model, "clear-archives");
    if (!command) {
        struct archive_tally tally;
        enum status status =
            archive_save(session, &session->model->archives[site.focus], 0, &tally, error);
        if (status == STATUS_OK)
            ledger_promise_all(site.ledgers[site.focus]);
        return status;
    }
    struct write_plan *plan = NULL;
    unsigned runs = sim_meter_runs(visit.meter, command);
    enum status status = command_prepare(&plan, session, command, NULL, error);
    if (status == STATUS_OK)
        status = write_commit(
            plan, session, &(struct write_consent){.confirm = write_confirm_word(session)}, error);
    /* What becomes of the command itself is the first campaign's concern. */
    status = plan && plan->backed_up ? STATUS_OK : status;
    write_plan_free(plan);
    site.sheet->clears += sim_meter_runs(visit.meter, command) - runs;
    return status;
}

/* The cable is put back first, and what the line still holds is gone by then. */
static enum status connect_again(struct error *error)
{
    struct sim_bus *bus = visit.rig->bus;
    if (sim_bus_cable_moves(bus) % 2)
        sim_bus_move_cable(bus, 0);
    sim_bus_wait(bus, INT64_C(60000000));
    sim_meter_advance(visit.meter, sim_bus_now_us(bus));
    enum status status = campaign_connect(error);
    if (status != STATUS_OK)
        return status;
    for (size_t i = 0; i < site.model->archive_count; i++)
        visit.session->model->archives[i].capacity = site.model->archives[i].capacity;
    /* A later visit may mishear it, where replies have no checksum. */
    if (!site.serial[0])
        text_copy(site.serial, sizeof site.serial, visit.session->serial);
    return STATUS_OK;
}

static enum status run_errand(enum errand errand, struct error *error)
{
    for (size_t i = 0; i < site.model->archive_count; i++)
        ledger_begin_job(site.ledgers[i]);
    struct sim_extent extent = sim_archive_extent(visit.meter, focus());
    site.sheet->wrapped += extent.first > 0;
    site.kills = campaign_roll(3);
    site.frames_left = campaign_roll(5) ? 0 : 1 + campaign_roll((size_t)8 << campaign_roll(6));
    unsigned long long moves = sim_bus_cable_moves(visit.rig->bus);
    campaign_start_trouble();
    enum status status = errand == ERRAND_SAVE ? save_and_clear(error) : download(errand, error);
    campaign_end_trouble();
    site.sheet->cable_moves += sim_bus_cable_moves(visit.rig->bus) - moves;
    site.frames_left = 0;
    return status;
}

static unsigned long long sins(void)
{
    const struct verdict *verdict = &site.sheet->verdict;
    return verdict->lost + verdict->wrong + verdict->doubled + verdict->erased_unsaved;
}

static void pay_visit(void)
{
    struct archive_sheet *sheet = site.sheet;
    enum errand errand = (enum errand)campaign_roll(ERRAND_KINDS);
    struct error error = {""};
    sheet->errands[errand]++;
    site.stopped = false;
    enum status status = connect_again(&error);
    if (tells_all())
        printf("visit %d, errand %d, clock %.0f, %zu held\n", visit.job, errand,
               sim_meter_clock(visit.meter), ledger_held(site.ledgers[site.focus]));
    if (status == STATUS_OK)
        status = run_errand(errand, &error);
    cancel_reset(visit.rig->env.cancel);
    freeze_store(false);
    session_close(visit.session);
    visit.session = NULL;
    sheet->killed += site.stopped && site.kills;
    sheet->interrupted += site.stopped && !site.kills;
    bool ordinary = !site.stopped && visit.trouble < TROUBLE_SECOND_CLIENT;
    sheet->ordinary += ordinary;
    sheet->given_up += ordinary && status != STATUS_OK;
    if (status != STATUS_OK && (tells_all() || (ordinary && visit.options->voice == VOICE_STOPS)))
        printf("%s %s, seed %u, visit %d gave up: %s\n", visit.spec, focus()->name, visit.seed,
               visit.job, error.message);
    for (size_t i = 0; i < site.model->archive_count; i++)
        ledger_judge_saved(site.ledgers[i]);
}

/* The building is still, with or without flow, and for good or but for some hours near the start.
 */
static void make_still(void)
{
    char start[WALLTIME_TEXT_MAX], end[WALLTIME_TEXT_MAX], text[2 * WALLTIME_TEXT_MAX];
    if (campaign_roll(3))
        campaign_order_meter("building:both-flows", "1990-01-01*0");
    int64_t time = (int64_t)campaign_host_time() + ((int64_t)campaign_roll(96) - 48) * step_s();
    walltime_format(start, time, 'T');
    walltime_format(end, time + (int64_t)(campaign_roll(2) * campaign_roll(24)) * step_s(), 'T');
    snprintf(text, sizeof text, "1990-01-01..%s", start);
    campaign_order_meter("building:still", text);
    campaign_order_meter("building:still", end);
}

/* Most rings are made small, so that they wrap often. Those of one period may share an index. */
static void prepare_meter(struct sim_meter *meter, size_t capacity, bool shrinks_focus)
{
    visit.meter = meter;
    site.model = meter->model;
    campaign_set_clock(campaign_host_time());
    if (site.model->level_count > 1)
        campaign_order_meter("level", site.model->levels[site.model->level_count - 1].name);
    if (site.still)
        make_still();
    size_t percent = campaign_roll(150);
    for (size_t i = 0; i < site.model->archive_count; i++) {
        struct archive *archive = &site.model->archives[i];
        if (archive->period != focus()->period)
            archive->capacity = 16;
        else if (archive->capacity > (shrinks_focus ? capacity : CAPACITY_LARGE))
            archive->capacity = capacity;
        order_archive(i, "count", archive->capacity * percent / 100);
    }
}

static void arrive(void)
{
    static const enum stream_kind streams[] = {STREAM_SERIAL, STREAM_GATEWAY, STREAM_MODBUS_TCP};
    enum campaign_trouble trouble = troubles[visit.seed % COUNT_OF(troubles)];
    bool modbus = meters[visit.seed % COUNT_OF(meters)].modbus;
    size_t first = trouble == TROUBLE_SECOND_CLIENT || trouble == TROUBLE_SLOW_LINK;
    visit.spec = meters[visit.seed % COUNT_OF(meters)].spec;
    visit.trouble = trouble == TROUBLE_KINDS ? TROUBLE_NONE : trouble;
    visit.stream = streams[first + campaign_roll(2 + modbus - first)];
    struct rig *rig = visit.rig = rig_new(visit.spec);
    struct error error;
    sim_bus_reach_by(rig->bus, visit.stream);
    if (trouble == TROUBLE_MOVED_CABLE)
        assert_ok(sim_bus_add_twin(rig->bus, visit.spec, &rig->meters[rig->meter_count++], &error),
                  error);
    const struct model *model = rig->meters[0]->model;
    do
        site.focus = campaign_roll(model->archive_count);
    while (values_rule_out(rig->meters[0]->values, model->archives[site.focus].gate.present));
    size_t capacity = 24 + campaign_roll(100);
    bool shrinks_focus = campaign_roll(10);
    visit.host_lead_s = CAMPAIGN_START_TIME;
    for (size_t i = rig->meter_count; i > 0; i--)
        prepare_meter(rig->meters[i - 1], capacity, shrinks_focus);
    site.key = (struct meter_key){model->info.name, site.serial, ORIGIN_ANY};
    assert_true(model->archive_count <= ARCHIVES_MAX);
    for (size_t i = 0; i < model->archive_count; i++)
        site.ledgers[i] = ledger_new(visit.meter, &model->archives[i], rig->env.store, &site.key,
                                     &site.sheet->verdict);
    sim_bus_watch(rig->bus, look, NULL);
    campaign_take_hooks();
    rig->env.hooks.trace = follow_trace;
    if (trouble != TROUBLE_KINDS)
        campaign_spoil_line();
}

static void depart(void)
{
    struct sim_fault_counts counts = sim_bus_fault_counts(visit.rig->bus);
    for (int kind = 0; kind < FAULT_KINDS; kind++) {
        site.sheet->exchanges += counts.exchanges[kind];
        site.sheet->faults += kind == FAULT_NONE ? 0 : counts.exchanges[kind];
    }
    for (size_t i = 0; i < site.model->archive_count; i++)
        ledger_free(site.ledgers[i]);
    rig_free(visit.rig);
}

void archive_campaign_site(enum campaign_voice voice, unsigned seed, struct archive_sheet *sheet)
{
    struct campaign_options options = {.voice = voice};
    struct campaign_tally connections = {0};
    campaign_begin(&options, seed, &connections);
    site = (struct site){.sheet = sheet, .still = seed % 3 == 1};
    arrive();
    struct verdict before = sheet->verdict, *now = &sheet->verdict;
    unsigned long long earlier_sins = sins();
    for (; visit.job < VISITS_TO_SITE && sins() == earlier_sins; visit.job++) {
        stay_away();
        pay_visit();
    }
    if (sins() > earlier_sins)
        printf(
            "%s %s, seed %u, visit %d: %llu lost, %llu wrong, %llu doubled, %llu erased unsaved\n",
            visit.spec, focus()->name, seed, visit.job - 1, now->lost - before.lost,
            now->wrong - before.wrong, now->doubled - before.doubled,
            now->erased_unsaved - before.erased_unsaved);
    depart();
}
