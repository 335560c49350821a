/* The command line, parsed and checked. */
#ifndef METERCONF_CLI_ARGS_H
#define METERCONF_CLI_ARGS_H

#include "cli/options.h"
#include "job/archive/archive.h"

/* Points into argv. */
struct words {
    const char **items;
    size_t count;
};

struct cli;

/* A table of them ends with a NULL name. */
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

struct args {
    const struct cli_command *command; /* NULL: the console */
    struct words operands;             /* what follows the command */
    struct words options[OPTION_COUNT];
    struct target target;
};

/* What --lang asks for, or NULL. It is needed before any message can be worded. */
const char *args_language(int argc, char **argv);
/* It reads on after a mistake, so the options are known even then. Always call args_free(). */
enum status args_parse(struct args *args, const struct cli_command *commands, int argc, char **argv,
                       struct error *error);
/* Takes the values of `set` and `run` out of what ps shows. `args` then points to copies. */
void args_hide_values(struct args *args, char **argv, struct arena *copies);
void args_free(struct args *args);

bool args_has(const struct args *args, enum option option);
/* NULL if the option is absent, and "" if it has no value. */
const char *args_value(const struct args *args, enum option option);
/* Leaves *out alone if the option is absent. */
enum status args_number(const struct args *args, enum option option, int min, int max, int *out,
                        struct error *error);
/* As if it had been given. Borrows the value. */
void args_add(struct args *args, enum option option, const char *value);
/* What -o names; NULL if it is absent, or "-" for standard output. */
const char *args_output(const struct args *args);
/* What the options of a period, and --last, ask for. `report_day` is a card's, for a month that is
 * given none; it may be "". */
enum status args_range(const struct args *args, const char *report_day, struct archive_range *out,
                       struct error *error);

/* NULL gives the help for the whole program. */
void help_print(const struct cli_command *commands, const struct cli_command *command);

#endif
