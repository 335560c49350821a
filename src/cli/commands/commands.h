/* The table of commands. Each has a file of its own, NAME.c. */
#ifndef METERCONF_CLI_COMMANDS_COMMANDS_H
#define METERCONF_CLI_COMMANDS_COMMANDS_H

#include "cli/cli.h"

extern const struct cli_command cli_commands[];

enum status cmd_ports(struct cli *cli, struct error *error);
enum status cmd_scan(struct cli *cli, struct error *error);
enum status cmd_get(struct cli *cli, struct error *error);
enum status cmd_set(struct cli *cli, struct error *error);
enum status cmd_copy(struct cli *cli, struct error *error);
enum status cmd_check(struct cli *cli, struct error *error);
enum status cmd_handover(struct cli *cli, struct error *error);
enum status cmd_replace(struct cli *cli, struct error *error);
enum status cmd_report(struct cli *cli, struct error *error);
enum status cmd_run(struct cli *cli, struct error *error);
enum status cmd_clock(struct cli *cli, struct error *error);
enum status cmd_archive(struct cli *cli, struct error *error);
enum status cmd_backup(struct cli *cli, struct error *error);
enum status cmd_dump(struct cli *cli, struct error *error);
enum status cmd_diagnose(struct cli *cli, struct error *error);
enum status cmd_diff(struct cli *cli, struct error *error);
enum status cmd_apply(struct cli *cli, struct error *error);
enum status cmd_edit(struct cli *cli, struct error *error);
enum status cmd_statement(struct cli *cli, struct error *error);
enum status cmd_undo(struct cli *cli, struct error *error);
enum status cmd_history(struct cli *cli, struct error *error);
enum status cmd_describe(struct cli *cli, struct error *error);
enum status cmd_simulate(struct cli *cli, struct error *error);

#endif
