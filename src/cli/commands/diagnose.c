/* meterconf diagnose PERIOD, and meterconf diagnose --file FILE */
#include <stdlib.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "job/diagnose/diagnose.h"
#include "util/local.h"
#include "util/text.h"

static void print_line(char *text, int indent)
{
    text_sanitize(text);
    paragraph_print(text, indent);
    free(text);
}

static void print_episodes(const struct diagnose_result *result)
{
    print_line(diagnose_heading(result), 0);
    for (size_t i = 0; i < result->diagnosis.count; i++) {
        const struct episode *episode = &result->diagnosis.episodes[i];
        char *name = diagnose_name(result, episode), *time = episode_time(episode);
        printf("\n%s: %s, %s\n", gravity_text(episode->gravity), name, time);
        print_line(episode_message(episode), 2);
        free(name);
        free(time);
    }
    putchar('\n');
    print_line(diagnose_verdict(&result->diagnosis), 0);
}

static enum status parse_request(const struct args *args, const char *report_day,
                                 struct diagnose_request *out, struct error *error)
{
    struct archive_range range;
    TRY(args_range(args, report_day, &range, error));
    *out = (struct diagnose_request){range.from, range.to, args_has(args, OPTION_DAILY)};
    if (!args_has(args, OPTION_FILE))
        return statement_check_request(
            &(struct statement_request){.from = range.from, .to = range.to}, error);
    if (range.from || range.to || out->daily || args_has(args, OPTION_METER))
        return FAIL(error, STATUS_INVALID,
                    _("--file takes all the rows of that file. Leave out the period, --daily and "
                      "--meter."));
    return STATUS_OK;
}

/* With no session, it is of the meter that --meter names. */
static enum status ask_meter(struct cli *cli, struct session *session, struct cards *holder,
                             struct diagnose_result *result, struct error *error)
{
    const char *model = cli->args->target.model, *serial = args_value(cli->args, OPTION_METER);
    const struct card *card = session ? sites_recognise_session(session, holder)
                                      : sites_recognise(cli->env, model, serial, holder);
    struct diagnose_request request;
    TRY(parse_request(cli->args, card->values[CARD_REPORT_DAY], &request, error));
    return session ? diagnose_read(session, &request, result, error)
                   : diagnose_recall(cli->env, model, serial, &request, result, error);
}

static enum status deliver(struct cli *cli, const struct diagnose_result *result, const char *path,
                           struct error *error)
{
    terminal_clear_progress();
    if (path)
        TRY(diagnose_write(result, cli->env, path, error));
    if (cli->json)
        cli_print_json(cli, diagnose_json(&result->diagnosis));
    else
        print_episodes(result);
    TRY(cli_flush(error));
    if (result->notes.length)
        terminal_say("%s", strbuf_text(&result->notes));
    if (path)
        terminal_say(_("The diagnosis is in %s."), path);
    if (diagnosis_count(&result->diagnosis, GRAVITY_ERROR))
        cli_raise(cli, EXIT_FOUND);
    return STATUS_OK;
}

static enum status make(struct cli *cli, struct session *session, struct error *error)
{
    const char *path = args_output(cli->args), *file = args_value(cli->args, OPTION_FILE);
    struct diagnose_result result = {0};
    struct cards holder = {0};
    enum reader reader = local_write_for(path ? READER_PERSON : READER_OF_OUTPUT);
    enum status status = file ? diagnose_file(file, &result, error)
                              : ask_meter(cli, session, &holder, &result, error);
    if (status == STATUS_OK)
        status = deliver(cli, &result, path, error);
    local_write_for(reader);
    arena_free(&holder.arena);
    diagnose_free(&result);
    return status;
}

enum status cmd_diagnose(struct cli *cli, struct error *error)
{
    const char *path = args_output(cli->args);
    struct diagnose_request request;
    TRY(parse_request(cli->args, "", &request, error));
    if (path)
        TRY(diagnose_check_path(path, error));
    return args_has(cli->args, OPTION_FILE) || args_has(cli->args, OPTION_METER)
               ? make(cli, NULL, error)
               : connect_and_run(cli, make, error);
}
