/* From the options to a meter on a port. */
#ifndef METERCONF_CLI_CONNECT_H
#define METERCONF_CLI_CONNECT_H

#include "cli/cli.h"
#include "job/session/session.h"
#include "os/ports.h"

/* The target that the options give. If they leave the port open to doubt and there is a terminal,
 * it asks; the target then points into `chosen`. */
enum status connect_target(const struct cli *cli, struct target *target, struct port_info *chosen,
                           struct error *error);
/* Finds the meter, and settles its unknown writes. */
enum status connect_open(const struct cli *cli, struct session **out, struct error *error);
/* Tells of a line that worked badly, given how the work ended. Accepts a NULL session. */
void connect_close(const struct cli *cli, struct session *session, enum status status);
/* Finds the meter, runs the work on it, and closes the port. */
enum status connect_and_run(struct cli *cli,
                            enum status (*work)(struct cli *cli, struct session *session,
                                                struct error *error),
                            struct error *error);

#endif
