/* The table of commands. Each has a file of its own, cmd_NAME.c. */
#ifndef METERCONF_CLI_COMMANDS_COMMANDS_H
#define METERCONF_CLI_COMMANDS_COMMANDS_H

#include "cli/cli.h"

struct cli_command {
    const char *name;
    /* The caller prints the error, and turns the status into an exit code. */
    enum status (*run)(struct cli *cli, struct error *error);
    const char *operands; /* for the usage line */
    size_t operands_min, operands_max;
    uint64_t options;
    const char *summary;
    const char *details; /* for its own help */
    const char *blank;   /* the document that --json prints after a failure with no result */
};

extern const struct cli_command cli_commands[];
extern const size_t cli_command_count;

enum status cmd_ports(struct cli *cli, struct error *error);
enum status cmd_scan(struct cli *cli, struct error *error);
enum status cmd_get(struct cli *cli, struct error *error);
enum status cmd_set(struct cli *cli, struct error *error);
enum status cmd_check(struct cli *cli, struct error *error);
enum status cmd_handover(struct cli *cli, struct error *error);
enum status cmd_report(struct cli *cli, struct error *error);
enum status cmd_run(struct cli *cli, struct error *error);
enum status cmd_clock(struct cli *cli, struct error *error);
enum status cmd_archive(struct cli *cli, struct error *error);
enum status cmd_dump(struct cli *cli, struct error *error);
enum status cmd_diff(struct cli *cli, struct error *error);
enum status cmd_apply(struct cli *cli, struct error *error);
enum status cmd_edit(struct cli *cli, struct error *error);
enum status cmd_undo(struct cli *cli, struct error *error);
enum status cmd_history(struct cli *cli, struct error *error);
enum status cmd_describe(struct cli *cli, struct error *error);
enum status cmd_simulate(struct cli *cli, struct error *error);

#endif
