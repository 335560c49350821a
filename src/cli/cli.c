#include "cli/cli.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/terminal.h"
#include "export/json.h"
#include "os/process.h"

static enum exit_code exit_code_of(enum status status)
{
    switch (status) {
    case STATUS_OK:
        return EXIT_DONE;
    case STATUS_INVALID:
    case STATUS_DENIED:
    case STATUS_CHANGED:
    case STATUS_UNSUPPORTED:
        return EXIT_USAGE;
    case STATUS_NO_PORT:
    case STATUS_PORT_LOST:
    case STATUS_NO_METER:
    case STATUS_TIMEOUT:
    case STATUS_BAD_FRAME:
    case STATUS_DOUBTFUL:
        return EXIT_NO_LINK;
    case STATUS_BUSY:
    case STATUS_ACCEPTED:
    case STATUS_REFUSED:
        return EXIT_REFUSED;
    case STATUS_STORAGE:
        return EXIT_STORAGE;
    case STATUS_CANCELLED:
        break;
    }
    return EXIT_INTERRUPTED;
}

void cli_raise(struct cli *cli, enum exit_code code)
{
    static const enum exit_code precedence[] = {
        EXIT_NOT_VERIFIED, EXIT_STORAGE,     EXIT_REFUSED, EXIT_NO_LINK,
        EXIT_PENDING,      EXIT_INTERRUPTED, EXIT_USAGE,   EXIT_FOUND,
    };
    for (size_t i = 0; i < COUNT_OF(precedence); i++) {
        if (precedence[i] == code || precedence[i] == cli->exit_code) {
            cli->exit_code = precedence[i];
            return;
        }
    }
}

void cli_report(struct cli *cli, enum status status, const struct error *error)
{
    if (status == STATUS_OK)
        return;
    terminal_say("meterconf: %s", *error->message ? error->message : _("Interrupted."));
    cli_raise(cli, exit_code_of(status));
}

void cli_run(struct cli *cli)
{
    struct error error = {0};
    cli->env->hooks = terminal_hooks(cli->env->cancel);
    process_cancel_on_signals(cli->env->cancel);
    enum status status = cli->args->command->run(cli, &error);
    terminal_clear_progress();
    char *notice = store_take_notice(cli->env->store);
    if (notice)
        terminal_say("%s", notice);
    free(notice);
    cli_report(cli, status, &error);
    if (cancel_requested(cli->env->cancel))
        cli_raise(cli, EXIT_INTERRUPTED);
    process_cancel_on_signals(NULL);
}

void cli_print_json(struct cli *cli, json_t *document)
{
    if (cli->json_place) {
        *cli->json_place = document;
        return;
    }
    terminal_clear_progress();
    json_write(stdout, document);
    json_decref(document);
    cli->json_printed = true;
}

enum status cli_flush(struct error *error)
{
    errno = 0;
    if (fflush(stdout) == 0 && !ferror(stdout))
        return STATUS_OK;
    clearerr(stdout);
    if (errno == 0)
        return FAIL(error, STATUS_STORAGE, _("Standard output could not be written in full."));
    return FAIL(error, STATUS_STORAGE, _("Standard output could not be written: %s."),
                _(strerror(errno)));
}

enum exit_code cli_finish(struct cli *cli)
{
    struct error error = {0};
    const struct cli_command *command = cli->args->command;
    if (cli->json && !cli->json_printed && cli->exit_code != EXIT_DONE)
        cli_print_json(cli, json_loads(command ? command->blank : "[]", 0, NULL));
    cli_report(cli, cli_flush(&error), &error);
    return cli->exit_code;
}

json_t *cli_origin_json(enum origin origin)
{
    return origin == ORIGIN_ANY ? json_null() : json_boolean(origin == ORIGIN_SIMULATED);
}
