/* meterconf report -o FILE */
#include "job/report/report.h"
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "util/strbuf.h"
#include "util/walltime.h"

static const enum option detail_options[DETAIL_COUNT] = {
    [DETAIL_SITE] = OPTION_SITE,         [DETAIL_CUSTOMER] = OPTION_CUSTOMER,
    [DETAIL_ENGINEER] = OPTION_ENGINEER, [DETAIL_SEALS] = OPTION_SEAL,
    [DETAIL_VERIFIED] = OPTION_VERIFIED, [DETAIL_VERIFICATION_DUE] = OPTION_VERIFICATION_DUE,
};

static enum status parse_since(const struct args *args, int64_t *since, struct error *error)
{
    const char *text = args_value(args, OPTION_SINCE);
    if (!text || walltime_parse(text, since))
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("--since needs a date such as 2026-01-15 or \"2026-01-15 08:00\", not \"%s\"."),
                text);
}

static void tell(struct cli *cli, const char *path, const struct report_summary *summary)
{
    terminal_say(_("The report is in %s. Its check found errors: %zu, warnings: %zu."), path,
                 summary->errors, summary->warnings);
    if (!cli->json)
        return;
    cli_print_json(
        cli, json_pack("{s:o,s:I,s:I,s:I,s:I,s:I}", "file", json_from_text(path), "errors",
                       (json_int_t)summary->errors, "warnings", (json_int_t)summary->warnings,
                       "changes", (json_int_t)summary->changes, "verified",
                       (json_int_t)summary->verified, "outside", (json_int_t)summary->outside));
}

static enum status write_report(struct cli *cli, struct session *session, struct error *error)
{
    struct report_request request = {.path = args_output(cli->args)};
    struct strbuf details[DETAIL_COUNT] = {0};
    for (size_t i = 0; i < DETAIL_COUNT; i++) {
        const struct words *given = &cli->args->options[detail_options[i]];
        for (size_t k = 0; k < given->count; k++)
            strbuf_join(&details[i], "\n", given->items[k]);
        request.details[i] = strbuf_text(&details[i]);
    }
    if (cli->env->site)
        request.details[DETAIL_SITE] = NULL;
    struct report_summary summary;
    enum status status = parse_since(cli->args, &request.since, error);
    if (status == STATUS_OK)
        status = report_write(session, &request, &summary, error);
    if (status == STATUS_OK)
        tell(cli, request.path, &summary);
    for (size_t i = 0; i < DETAIL_COUNT; i++)
        strbuf_free(&details[i]);
    return status;
}

enum status cmd_report(struct cli *cli, struct error *error)
{
    const char *path = args_output(cli->args);
    int64_t since = 0;
    if (!path)
        return FAIL(error, STATUS_INVALID, _("report needs a file to write: add -o report.html."));
    for (int i = 0; i < DETAIL_COUNT; i++) {
        const struct words *given = &cli->args->options[detail_options[i]];
        for (size_t k = 0; k < given->count; k++)
            if (report_check_detail(i, given->items[k], error) != STATUS_OK)
                return STATUS_INVALID;
    }
    TRY(parse_since(cli->args, &since, error));
    TRY(report_check_path(path, error));
    return connect_and_run(cli, write_report, error);
}
