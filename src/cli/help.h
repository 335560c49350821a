/* --help, written from the tables of commands and options. */
#ifndef METERCONF_CLI_HELP_H
#define METERCONF_CLI_HELP_H

#include "cli/args.h"

/* NULL gives the help for the whole program. */
void help_print(const struct cli_command *commands, const struct cli_command *command);

#endif
