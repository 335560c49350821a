/* The commands that serve a round of sites, and --site. */
#ifndef METERCONF_CLI_SITES_SITES_H
#define METERCONF_CLI_SITES_SITES_H

#include "cli/cli.h"

enum status cmd_site(struct cli *cli, struct error *error);
enum status cmd_due(struct cli *cli, struct error *error);
enum status cmd_visit(struct cli *cli, struct error *error);
enum status cmd_collect(struct cli *cli, struct error *error);

/* Fills in, from the card that --site names, what the options leave open. `args` then borrows from
 * `holder`. `stands_in` says that cli->env->store is not the user's own. */
enum status site_option_apply(struct cli *cli, struct args *args, bool stands_in,
                              struct cards *holder, struct error *error);

#endif
