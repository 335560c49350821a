/* One run of the command line: what a command works with, and how it ends. */
#ifndef METERCONF_CLI_CLI_H
#define METERCONF_CLI_CLI_H

#include <jansson.h>

#include "cli/args.h"
#include "job/sites/sites.h"

enum exit_code {
    EXIT_DONE = 0,
    EXIT_FOUND = 1, /* differences, or commissioning errors */
    EXIT_USAGE = 2,
    EXIT_NO_LINK = 3,
    EXIT_REFUSED = 4,
    EXIT_NOT_VERIFIED = 5,
    EXIT_STORAGE = 6,
    EXIT_PENDING = 7,
    EXIT_INTERRUPTED = 130,
};

struct cli {
    const struct args *args;
    struct job_env *env;
    struct site_choice *site; /* what `env` borrows of a card */
    bool json;
    bool json_printed;
    json_t **json_place; /* if set, the document goes there, to be a part of a larger one */
    enum exit_code exit_code;
    struct snapshot *to_edit; /* what `edit` has loaded, for the console */
};

/* Runs args->command with progress, prompts and signals attached, and reports how it ended. */
void cli_run(struct cli *cli);
/* Keeps whichever of this code and the present one takes precedence. */
void cli_raise(struct cli *cli, enum exit_code code);
/* Unless the status is STATUS_OK, prints the error and raises its exit code. */
void cli_report(struct cli *cli, enum status status, const struct error *error);
/* Prints the run's one document, and takes over the reference. */
void cli_print_json(struct cli *cli, json_t *document);
/* STATUS_STORAGE if anything printed so far could not be written. */
enum status cli_flush(struct error *error);
/* Completes standard output, and gives the process's exit code. */
enum exit_code cli_finish(struct cli *cli);

/* The value of the key "simulated": null if that was not recorded. */
json_t *cli_origin_json(enum origin origin);

#endif
