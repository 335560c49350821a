/* meterconf visit [-o FILE] */
#include <stdlib.h>

#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/sites/findings.h"
#include "cli/sites/sites.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/detect/detect.h"
#include "job/report/report.h"

static json_t *json_from_visit(const struct routine *routine, const struct session *session,
                               const char *path)
{
    const char *site = routine->card->values[CARD_NAME];
    json_t *document = json_object(), *changes = json_array(), *pages = json_array();
    for (size_t i = 0; i < routine->change_count; i++) {
        const struct routine_change *change = &routine->changes[i];
        json_t *item = json_add_object(changes);
        json_object_set_new(item, "time", json_from_time(change->time));
        json_set_text(item, "name", change->name);
        json_object_set_new(item, "old", json_from_value(change->param, &change->old_value));
        json_object_set_new(item, "new", json_from_value(change->param, &change->new_value));
        json_object_set_new(item, "outside", json_boolean(change->by_others));
    }
    for (size_t i = 0; i < COUNT_OF(routine->pages) && routine->pages[i]; i++)
        json_array_append_new(pages, json_from_text(routine->pages[i]));
    json_set_text(document, "file", path);
    json_object_set_new(document, "statement_files", pages);
    json_set_text(document, "site", *site ? site : NULL);
    json_set_text(document, "model", session->model->info.name);
    json_set_text(document, "serial", *session->serial ? session->serial : NULL);
    json_object_set_new(document, "since", json_from_time(routine->since));
    json_set_result(document, &routine->result);
    json_object_set_new(document, "changes", changes);
    return document;
}

static void print_visit(const struct routine *routine, const struct session *session)
{
    const struct routine_result *result = &routine->result;
    struct grid grid = {0};
    if (*routine->card->values[CARD_NAME])
        GRID_ROW(&grid, card_key_label(CARD_NAME), routine->card->values[CARD_NAME]);
    grid_add(&grid, _("Meter"));
    grid_printf(&grid, "%s %s", identity_text(&session->identity),
                label_words(session->serial, session->origin).text);
    grid_end_row(&grid);
    grid_add(&grid, _("New records"));
    grid_printf(&grid, "%zu", result->new_records);
    grid_end_row(&grid);
    if (result->has_clock)
        GRID_ROW(&grid, _("Clock"), routine_clock_words(result).text);
    grid_print(&grid, stdout);
    printf("\n%s:\n", routine_since_words(routine).text);
    for (size_t i = 0; i < routine->change_count; i++)
        paragraph_print(routine_change_words(&routine->changes[i]).text, 2);
    if (!routine->change_count)
        paragraph_print(routine_unchanged_text(routine), 2);
    for (size_t i = 0; i < result->finding_count; i++) {
        printf("\n%s: %s\n", gravity_text(result->findings[i].gravity), result->findings[i].id);
        paragraph_print(result->findings[i].message, 2);
    }
    putchar('\n');
    printf(_("Errors: %zu. Warnings: %zu."), result->errors, result->warnings);
    putchar('\n');
}

static enum status finish(struct cli *cli, struct routine *routine, const struct session *session,
                          const char *path, struct error *error)
{
    enum status status = routine_write_papers(routine, session, path, error);
    if (cli->json)
        cli_print_json(cli, json_from_visit(routine, session, status == STATUS_OK ? path : NULL));
    else
        print_visit(routine, session);
    if (status != STATUS_OK)
        return status;
    terminal_say(_("The act is in %s."), path);
    if (routine->pages[1])
        terminal_say(_("The statement is in %s and %s."), routine->pages[0], routine->pages[1]);
    if (routine_offers_sync(&routine->result))
        terminal_say("%s", _("Next, correct the clock: run meterconf clock sync, with the same "
                             "--site or --port."));
    if (routine->result.errors)
        cli_raise(cli, EXIT_FOUND);
    return STATUS_OK;
}

static enum status visit(struct cli *cli, struct session *session, struct error *error)
{
    struct routine_request request = routine_request_of(cli->args);
    struct routine routine = {0};
    request.is_visit = true;
    enum status status = routine_read(&routine, session, &request, error);
    if (status == STATUS_OK) {
        const char *given = args_output(cli->args);
        char *path = given ? mem_strdup(given) : routine_act_name(&routine, session);
        status = finish(cli, &routine, session, path, error);
        free(path);
    }
    routine_free(&routine);
    return status;
}

enum status cmd_visit(struct cli *cli, struct error *error)
{
    struct routine_request request = routine_request_of(cli->args);
    const char *path = args_output(cli->args);
    TRY(routine_check_request(&request, error));
    if (args_has(cli->args, OPTION_OUTPUT))
        TRY(report_check_path(path ? path : "", error));
    cli->env->read_only = true;
    return connect_and_run(cli, visit, error);
}
