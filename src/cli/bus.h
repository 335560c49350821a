/* --addresses: one command for every meter of a bus. */
#ifndef METERCONF_CLI_BUS_H
#define METERCONF_CLI_BUS_H

#include "cli/cli.h"
#include "job/bus/bus.h"

/* Leaves *out alone if the option is absent. */
enum status bus_read_addresses(const struct args *args, struct addresses *out, struct error *error);

/* Finds the meters, runs the work, and tells each meter's failure and the JSON of them all. */
enum status bus_connect_and_run(struct cli *cli,
                                enum status (*work)(struct cli *cli, struct bus *bus,
                                                    struct error *error),
                                struct error *error);
/* bus_each() for the step that prints a meter's result, which gets a heading or its place in the
 * JSON. */
void bus_print_each(struct cli *cli, struct bus *bus, bus_step *step, void *context);

#endif
