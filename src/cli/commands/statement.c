/* meterconf statement PERIOD */
#include "job/statement/statement.h"

#include <limits.h>
#include <stdlib.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/terminal.h"
#include "os/tty.h"

#define SYSTEM_MAX 99

static enum status parse_request(const struct args *args, const char *report_day,
                                 struct statement_request *request, struct error *error)
{
    struct archive_range range;
    int system = 0;
    if (args_range(args, report_day, &range, error) ||
        args_number(args, OPTION_SYSTEM, 1, SYSTEM_MAX, &system, error))
        return STATUS_INVALID;
    *request = (struct statement_request){range.from, range.to, system,
                                          .hourly = args_has(args, OPTION_HOURLY)};
    return statement_check_request(request, error);
}

static void print_pages(const struct statement *statement, const struct statement_head *head)
{
    struct strbuf text = {0};
    statement_format(&text, statement, head,
                     tty_is_terminal(stdout) ? tty_columns(stdout) : INT_MAX);
    fputs(strbuf_text(&text), stdout);
    strbuf_free(&text);
}

static enum status write_file(struct cli *cli, const struct statement *statement,
                              const struct statement_head *head, struct error *error)
{
    const char *path = args_output(cli->args);
    TRY(statement_write(statement, head, cli->env, path, args_has(cli->args, OPTION_EXCEL), error));
    char *warnings = statement_warnings(statement);
    if (*warnings)
        terminal_say("%s", warnings);
    terminal_say(_("The statement is in %s."), path);
    free(warnings);
    return STATUS_OK;
}

static enum status deliver(struct cli *cli, const struct statement *statement,
                           const struct card *card, struct error *error)
{
    const struct args *args = cli->args;
    const struct words *dates = &args->options[OPTION_VERIFICATION_DUE];
    struct strbuf verify_by = {0};
    struct card_words date;
    enum reader before = local_write_for(args_output(args) ? READER_PERSON : READER_OF_OUTPUT);
    struct statement_head head = statement_head_of(card, &date);
    local_write_for(before);
    for (size_t i = 0; i < dates->count; i++)
        strbuf_join(&verify_by, "; ", dates->items[i]);
    if (dates->count)
        head.verify_by = strbuf_text(&verify_by);
    if (args_has(args, OPTION_CUSTOMER))
        head.customer = args_value(args, OPTION_CUSTOMER);
    if (args_has(args, OPTION_CONTRACT))
        head.contract = args_value(args, OPTION_CONTRACT);
    terminal_clear_progress();
    enum status status = args_output(args) ? write_file(cli, statement, &head, error) : STATUS_OK;
    if (cli->json)
        cli_print_json(cli, statement_json(statement));
    else if (!args_output(args))
        print_pages(statement, &head);
    strbuf_free(&verify_by);
    return status;
}

/* With no session, it is of the meter that --meter names. */
static enum status make(struct cli *cli, struct session *session, struct error *error)
{
    const struct args *args = cli->args;
    const char *serial = args_value(args, OPTION_METER);
    struct cards holder = {0};
    const struct card *card = session
                                  ? sites_recognise_session(session, &holder)
                                  : sites_recognise(cli->env, args->target.model, serial, &holder);
    struct statement_request request;
    struct statement statement = {0};
    enum status status = parse_request(args, card->values[CARD_REPORT_DAY], &request, error);
    if (status == STATUS_OK)
        status = session ? statement_read(session, &request, &statement, error)
                         : statement_recall(cli->env, args->target.model, serial, &request,
                                            &statement, error);
    if (status == STATUS_OK)
        status = deliver(cli, &statement, card, error);
    statement_free(&statement);
    arena_free(&holder.arena);
    return status;
}

enum status cmd_statement(struct cli *cli, struct error *error)
{
    const char *path = args_output(cli->args);
    struct statement_request request;
    enum status status = parse_request(cli->args, "", &request, error);
    const struct words *dates = &cli->args->options[OPTION_VERIFICATION_DUE];
    for (size_t i = 0; i < dates->count && status == STATUS_OK; i++)
        status = sites_check_dates("--verify-by", dates->items[i], error);
    if (status != STATUS_OK)
        return status;
    if (!path && args_has(cli->args, OPTION_EXCEL))
        return FAIL(error, STATUS_INVALID, _("%s needs %s."), "--excel", "-o FILE.csv");
    TRY(path ? statement_check_path(path, error) : STATUS_OK);
    return args_has(cli->args, OPTION_METER) ? make(cli, NULL, error)
                                             : connect_and_run(cli, make, error);
}
