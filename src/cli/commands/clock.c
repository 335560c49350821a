/* meterconf clock [sync] */
#include <math.h>
#include <string.h>

#include "cli/bus.h"
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/review.h"
#include "export/json.h"
#include "job/clock_sync/clock_sync.h"

static json_t *seconds_json(const struct clock_reading *reading, double seconds)
{
    return reading->known ? json_from_number(round(seconds * 100) / 100) : json_null();
}

static json_t *reading_json(const struct zone *zone, const struct clock_reading *reading)
{
    json_t *document = json_object();
    json_object_set_new(document, "meter",
                        reading->known
                            ? json_from_time((int64_t)(reading->host + reading->offset_s))
                            : json_null());
    json_object_set_new(document, "host", json_from_time((int64_t)reading->host));
    json_object_set_new(document, "offset_s", seconds_json(reading, reading->offset_s));
    json_object_set_new(document, "uncertainty_s", seconds_json(reading, reading->uncertainty_s));
    json_set_text(document, "zone", clock_zone_words(zone).text);
    json_object_set_new(document, "correction_ends",
                        reading->correction_ends ? json_from_time((int64_t)reading->correction_ends)
                                                 : json_null());
    return document;
}

static enum status show_clock(struct cli *cli, struct session *session, struct error *error)
{
    struct clock_reading reading;
    TRY(clock_look(session, &reading, error));
    if (cli->json) {
        cli_print_json(cli, reading_json(session->env->zone, &reading));
        return STATUS_OK;
    }
    struct grid grid = {0};
    struct clock_line lines[CLOCK_LINE_COUNT];
    clock_describe(&reading, session->env->zone, reading.host, lines);
    for (size_t i = 0; i < CLOCK_LINE_COUNT; i++)
        GRID_ROW(&grid, lines[i].label, lines[i].words.text);
    grid_print(&grid, stdout);
    if (reading.correction_ends)
        puts(clock_correction_words(reading.correction_ends).text);
    return STATUS_OK;
}

/* The keys of `clock` tell how things stand at the end, and those of `set` what was done. */
static json_t *sync_json(const struct cli *cli, const struct write_plan *plan)
{
    json_t *document = reading_json(plan->zone, plan->clock);
    json_t *rows = review_json(cli, plan);
    json_object_update(document, json_array_get(rows, 0));
    json_decref(rows);
    return document;
}

static void print_sync(struct cli *cli, const struct write_plan *plan)
{
    if (cli->json)
        cli_print_json(cli, sync_json(cli, plan));
    review_print(cli, plan);
}

static enum status sync_clock(struct cli *cli, struct session *session, struct error *error)
{
    struct write_plan *plan;
    TRY(clock_prepare(&plan, session, args_has(cli->args, OPTION_CLEAR_ARCHIVES), error));
    enum status status = review_commit(cli, session, plan, error);
    print_sync(cli, plan);
    write_plan_free(plan);
    return status;
}

static enum status show_turn(void *context, struct bus_meter *meter, struct error *error)
{
    return show_clock(context, meter->session, error);
}

static enum status show_bus(struct cli *cli, struct bus *bus, struct error *error)
{
    (void)error;
    bus_print_each(cli, bus, show_turn, cli);
    return STATUS_OK;
}

struct bus_sync {
    struct cli *cli;
    const char *confirm; /* a list of serial numbers; may be NULL */
    bool declined;
};

static enum status plan_turn(void *context, struct bus_meter *meter, struct error *error)
{
    const struct bus_sync *sync = context;
    TRY(clock_prepare(&meter->plan, meter->session, false, error));
    return review_show(sync->cli, meter->session, meter->plan, error);
}

static enum status sync_turn(void *context, struct bus_meter *meter, struct error *error)
{
    struct bus_sync *sync = context;
    bool reviewed = meter->plan != NULL;
    enum status status = reviewed ? STATUS_OK : plan_turn(sync, meter, error);
    if (status != STATUS_OK)
        return status;
    if (!reviewed || (!sync->declined && meter->plan->rows->outcome == OUTCOME_PLANNED))
        status = review_write(sync->cli, meter->session, meter->plan,
                              bus_confirmation(meter, sync->confirm), error);
    print_sync(sync->cli, meter->plan);
    return status;
}

/* With nobody to ask, each clock is set as soon as it is measured, and so is measured only once. */
static enum status sync_bus(struct cli *cli, struct bus *bus, struct error *error)
{
    struct bus_sync sync = {cli, args_value(cli->args, OPTION_CONFIRM), false};
    char typed[1024];
    enum status status = STATUS_OK;
    if (!cli->env->dry_run && !args_has(cli->args, OPTION_YES)) {
        bus_each(bus, plan_turn, NULL, &sync);
        status = review_ask_bus(cli, bus, typed, sizeof typed, error);
        sync.confirm = *typed ? typed : sync.confirm;
    }
    sync.declined = status != STATUS_OK;
    bus_print_each(cli, bus, sync_turn, &sync);
    return status;
}

enum status cmd_clock(struct cli *cli, struct error *error)
{
    const struct words *operands = &cli->args->operands;
    if (operands->count && strcmp(operands->items[0], "sync") != 0)
        return FAIL(error, STATUS_INVALID,
                    _("There is no \"clock %s\". Use \"clock\" to see it, or \"clock sync\"."),
                    operands->items[0]);
    if (!operands->count && args_has(cli->args, OPTION_CLEAR_ARCHIVES))
        return FAIL(error, STATUS_INVALID, _("--clear-archives belongs to \"clock sync\"."));
    if (args_has(cli->args, OPTION_ADDRESSES))
        return bus_connect_and_run(cli, operands->count ? sync_bus : show_bus, error);
    return connect_and_run(cli, operands->count ? sync_clock : show_clock, error);
}
