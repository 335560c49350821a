/* meterconf simulate MODEL[:VARIANT][@ADDRESS]... */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "os/channel.h"
#include "os/process.h"
#include "sim/announce.h"
#include "sim/sim.h"
#include "util/text.h"

/* Options that are short for an order. */
static const struct {
    enum option option;
    const char *prefix;
} orders[] = {
    {OPTION_LEVEL, "level="},   {OPTION_BAUD, "baud="}, {OPTION_FRAMING, "framing="},
    {OPTION_PARITY, "parity="}, {OPTION_SET, ""},
};

static enum status set_up_bus(struct sim_bus *bus, const struct args *args, struct error *error)
{
    enum status status = STATUS_OK;
    for (size_t i = 0; status == STATUS_OK && i < args->operands.count; i++)
        status = sim_bus_add(bus, args->operands.items[i], NULL, error);
    for (size_t kind = 0; kind < COUNT_OF(orders); kind++) {
        const struct words *values = &args->options[orders[kind].option];
        for (size_t i = 0; status == STATUS_OK && i < values->count; i++) {
            char *order = mem_printf("%s%s", orders[kind].prefix, values->items[i]);
            status = sim_bus_control(bus, order, error);
            free(order);
        }
    }
    return status;
}

/* Exactly one line, so that a script can pair answers with orders. */
static void answer(const char *problem)
{
    char *line = problem ? mem_printf("error: %s", problem) : mem_strdup("ok");
    for (char *at = strchr(line, '\n'); at; at = strchr(at, '\n'))
        *at = ' ';
    text_sanitize(line);
    puts(line);
    fflush(stdout);
    free(line);
}

static enum status serve(const struct cli *cli, struct sim_bus *bus, struct error *error)
{
    struct sim_server *server = NULL;
    TRY(sim_server_open(&server, bus, args_value(cli->args, OPTION_LISTEN), error));
    struct beacon *announcement = sim_announce(sim_server_port(server));
    if (!announcement) {
        sim_server_close(server);
        return FAIL(error, STATUS_NO_PORT, _("The simulator cannot open its port: %s."),
                    _(strerror(errno)));
    }
    process_allow_background();
    puts(sim_server_port(server));
    enum status status = cli_flush(error);
    if (status == STATUS_OK)
        status = sim_server_run(server, channel_stdin(), answer, cli->env->cancel, error);
    beacon_close(announcement);
    sim_server_close(server);
    return status == STATUS_CANCELLED ? STATUS_OK : status;
}

enum status cmd_simulate(struct cli *cli, struct error *error)
{
    enum sim_pace pace = args_has(cli->args, OPTION_REALTIME) ? PACE_WIRE : PACE_INSTANT;
    struct sim_bus *bus = sim_bus_new(cli->env->catalog, pace);
    sim_bus_set_zone(bus, cli->env->zone);
    enum status status = set_up_bus(bus, cli->args, error);
    if (status == STATUS_OK)
        status = serve(cli, bus, error);
    sim_bus_free(bus);
    return status;
}
