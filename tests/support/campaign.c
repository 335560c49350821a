/* One visit: arrives at a meter, stays connected to it, and runs the jobs. */
#include <stdio.h>
#include <stdlib.h>

#include "sim/face/face.h"
#include "support/campaign_parts.h"
#include "support/testing.h"
#include "util/text.h"

#define CONNECTIONS_MAX 3
#define RETRY_AFTER_US 10000000 /* the engineer reads the error first */

struct trial visit;

size_t campaign_roll(size_t sides)
{
    return (size_t)nrand48(visit.random) % sides;
}

double campaign_host_time(void)
{
    return (double)sim_bus_now_us(visit.rig->bus) / 1e6 + visit.host_lead_s;
}

static bool give_password(void *context, char *out, size_t size)
{
    (void)context;
    text_copy(out, size, sim_bus_password(visit.rig->bus));
    return true;
}

void campaign_print_trace(void *context, const struct trace_event *event)
{
    (void)context;
    char line[2048];
    trace_format(event, line, sizeof line);
    puts(line);
}

static void print_fault(void *context, enum sim_fault fault, int64_t length_us)
{
    (void)context;
    printf("        (%s, %d ms)\n", sim_fault_name(fault), (int)(length_us / 1000));
}

void campaign_order(const char *format, ...)
{
    char order[256];
    va_list args;
    va_start(args, format);
    vsnprintf(order, sizeof order, format, args);
    va_end(args);
    if (visit.options->voice == VOICE_EVERYTHING)
        printf("order %s\n", order);
    rig_order(visit.rig, order);
}

void campaign_order_meter(const char *name, const char *text)
{
    struct error error;
    sim_meter_advance(visit.meter, sim_bus_now_us(visit.rig->bus));
    assert_ok(sim_meter_obey(visit.meter, name, text, &error), error);
}

/* The meter that the cable itself is in. */
static struct sim_meter *plugged_in(void)
{
    return visit.rig->meters[sim_bus_cable_moves(visit.rig->bus) % visit.rig->meter_count];
}

static struct sim_meter *meter_at(struct sim_meter *plugged)
{
    return visit.relayed ? plugged->behind : plugged;
}

static struct route route_to_meter(void)
{
    struct route route = sim_meter_route(plugged_in());
    route.address = sim_meter_route(meter_at(plugged_in())).address;
    if (visit.relayed)
        route.framing = FRAMING_VZLET_RELAY;
    if (visit.stream == STREAM_MODBUS_TCP)
        route.framing = FRAMING_TCP;
    return route;
}

/* A cable that has moved is for the program to notice. */
static bool is_still_aimed(void)
{
    struct route known = session_route(visit.session), route = route_to_meter();
    char serial[VALUE_TEXT_MAX];
    session_serial_now(visit.session, serial);
    return known.address == route.address && known.framing == route.framing &&
           (visit.stream != STREAM_SERIAL || line_equal(&known.line, &route.line)) &&
           strcmp(serial, visit.session->serial) == 0;
}

static void disconnect(void)
{
    session_close(visit.session);
    visit.session = NULL;
}

/* As an engineer would, after a link change that could not be followed. */
enum status campaign_connect(struct error *error)
{
    if (visit.session && is_still_aimed())
        return STATUS_OK;
    disconnect();
    visit.meter = meter_at(plugged_in());
    struct route route = route_to_meter();
    struct target target = TARGET_ANY;
    target.model = visit.meter->model->info.name;
    target.address = route.address;
    target.label = "campaign";
    if (visit.stream != STREAM_MODBUS_TCP)
        target.framing = (int)route.framing;
    if (visit.stream == STREAM_SERIAL) {
        target.baud = route.line.baud;
        target.parity = (int)route.line.parity;
    }
    int delay_ms = (int)(sim_meter_reply_delay_us(visit.meter) / 1000);
    if (delay_ms >= visit.meter->model->info.reply_timeout_ms)
        target.timeout_ms = 2 * delay_ms;
    enum status status = STATUS_NO_METER;
    for (int i = 0; i < CONNECTIONS_MAX && status != STATUS_OK; i++) {
        sim_bus_wait(visit.rig->bus, i ? RETRY_AFTER_US : 0);
        status = session_open(&visit.session, &visit.rig->env, &target, error);
        visit.tally->connections++;
        visit.tally->failed_connections += status != STATUS_OK;
    }
    return status;
}

static bool is_given_up(enum status status)
{
    return status_is_link_failure(status) || status == STATUS_CHANGED || status == STATUS_BUSY ||
           status == STATUS_NO_PORT || status == STATUS_NO_METER;
}

static void count_job(enum campaign_job job, enum campaign_trouble trouble, enum status status,
                      const struct error *error)
{
    struct campaign_tally *tally = visit.tally;
    tally->jobs[job]++;
    tally->met[trouble]++;
    tally->by_stream[visit.stream]++;
    tally->by_relay += visit.relayed;
    tally->given_up[trouble] += is_given_up(status);
    if (is_given_up(status) &&
        (visit.options->voice == VOICE_EVERYTHING ||
         (visit.options->voice == VOICE_STOPS && trouble < TROUBLE_SECOND_CLIENT)))
        printf("%s, seed %u, job %d gave up: %s\n", visit.spec, visit.seed, visit.job,
               error->message);
    visit.job++;
}

static void do_job(void)
{
    enum campaign_job job = campaign_choose_job();
    if (visit.options->voice == VOICE_EVERYTHING)
        printf("job %d\n", visit.job);
    witness_begin(visit.witness);
    visit.began_us = sim_bus_now_us(visit.rig->bus);
    bool was_away = meter_at(plugged_in()) != visit.meter;
    unsigned long long moves = sim_bus_cable_moves(visit.rig->bus);
    if (!was_away)
        campaign_start_trouble();
    struct write_plan *plan = NULL;
    struct error error = {""};
    enum status status = campaign_start_job(job, &plan, &error);
    if (plan) {
        struct write_consent consent = {.no_backup = true,
                                        .confirm = write_confirm_word(visit.session)};
        campaign_review();
        status = write_commit(plan, visit.session, &consent, &error);
    }
    campaign_end_trouble();
    campaign_judge(plan);
    bool undisturbed = visit.trouble == TROUBLE_MOVED_CABLE && !was_away &&
                       sim_bus_cable_moves(visit.rig->bus) == moves;
    if (job == JOB_READ || plan || is_given_up(status))
        count_job(job, undisturbed ? TROUBLE_NONE : visit.trouble, status, &error);
    write_plan_free(plan);
    /* The console goes on with its session after an error, and a script starts anew. */
    if (status == STATUS_CHANGED || status == STATUS_PORT_LOST ||
        (is_given_up(status) && campaign_roll(2)))
        disconnect();
}

static void prepare_meter(struct sim_meter *plugged)
{
    visit.meter = meter_at(plugged);
    campaign_set_clock(campaign_host_time());
    const struct model *model = visit.meter->model;
    if (model->level_count > 1)
        campaign_order_meter("level", model->levels[model->level_count - 1].name);
    witness_add(visit.witness, plugged);
    if (visit.relayed)
        witness_add(visit.witness, visit.meter);
}

void campaign_take_hooks(void)
{
    struct rig *rig = visit.rig;
    rig->env.host_time = campaign_host_time;
    rig->env.hooks.password = give_password;
    if (visit.options->voice == VOICE_EVERYTHING) {
        rig->env.hooks.trace = campaign_print_trace;
        sim_bus_watch_faults(rig->bus, print_fault, NULL);
        printf("%s, stream kind %d\n", visit.spec, visit.stream);
    }
}

static void arrive(void)
{
    campaign_choose_scene();
    struct rig *rig = visit.rig = rig_new(visit.spec);
    struct error error;
    sim_bus_reach_by(rig->bus, visit.stream);
    if (visit.trouble == TROUBLE_MOVED_CABLE)
        assert_ok(sim_bus_add_twin(rig->bus, visit.spec, &rig->meters[rig->meter_count++], &error),
                  error);
    visit.witness = witness_new(rig->bus);
    visit.host_lead_s = CAMPAIGN_START_TIME;
    for (size_t i = rig->meter_count; i > 0; i--)
        prepare_meter(rig->meters[i - 1]);
    campaign_take_hooks();
    campaign_spoil_line();
    for (const char *const *order = visit.options->orders; *order; order++)
        campaign_order("%s", *order);
}

static void depart(void)
{
    struct sim_fault_counts counts = sim_bus_fault_counts(visit.rig->bus);
    for (int kind = 0; kind < FAULT_KINDS; kind++)
        visit.tally->exchanges[kind] += counts.exchanges[kind];
    visit.tally->line_s += (unsigned long long)(sim_bus_now_us(visit.rig->bus) / 1000000);
    disconnect();
    witness_free(visit.witness);
    rig_free(visit.rig);
}

void campaign_begin(const struct campaign_options *options, unsigned seed,
                    struct campaign_tally *tally)
{
    /* Spread over all 48 bits, or neighbouring seeds would begin alike. */
    uint64_t bits = (seed + UINT64_C(1)) * UINT64_C(0xD1B54A32D192ED03);
    visit = (struct trial){.options = options,
                           .tally = tally,
                           .seed = seed,
                           .random = {(unsigned short)(bits >> 16), (unsigned short)(bits >> 32),
                                      (unsigned short)(bits >> 48)}};
}

void campaign_visit(const struct campaign_options *options, unsigned seed, int jobs,
                    struct campaign_tally *tally)
{
    campaign_begin(options, seed, tally);
    arrive();
    for (int tries = 0; visit.job < jobs; tries++) {
        if (tries > CAMPAIGN_PICKS_MAX * jobs)
            fail_msg("%s, seed %u: no job can be done after %d", visit.spec, seed, visit.job);
        struct error error;
        if (campaign_connect(&error) == STATUS_OK)
            do_job();
        else
            count_job(JOB_READ,
                      visit.trouble < TROUBLE_SECOND_CLIENT ? visit.trouble : TROUBLE_NONE,
                      STATUS_NO_METER, &error);
    }
    depart();
}
