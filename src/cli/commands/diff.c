/* meterconf diff [FILE [FILE]] */
#include <stdlib.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"

static json_t *differences_json(const struct differences *differences)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < differences->count; i++) {
        const struct difference *difference = &differences->items[i];
        json_t *item = json_add_object(rows);
        json_set_text(item, "name", difference->param->name);
        json_set_text(item, "ref", difference->param->ref);
        json_object_set_new(item, "left", json_from_value(difference->param, &difference->left));
        json_object_set_new(item, "right", json_from_value(difference->param, &difference->right));
    }
    return rows;
}

static void print_differences(const struct differences *differences, const char *left,
                              const char *right)
{
    struct grid grid = {0};
    if (differences->count)
        GRID_ROW(&grid, "", left, right);
    for (size_t i = 0; i < differences->count; i++) {
        const struct difference *item = &differences->items[i];
        GRID_ROW(&grid, item->param->name, item->left_words, item->right_words,
                 phrase_text(item->param->label));
    }
    grid_print(&grid, stdout);
}

static void show(struct cli *cli, struct differences *differences, const char *left,
                 const char *right)
{
    terminal_clear_progress();
    if (cli->json)
        cli_print_json(cli, differences_json(differences));
    else
        print_differences(differences, left, right);
    fflush(stdout);
    terminal_say(_("Settings compared: %zu. Different: %zu."), differences->compared,
                 differences->count);
    if (differences->one_sided)
        terminal_say(ngettext("%zu setting is on one side only, and was not compared.",
                              "%zu settings are on one side only, and were not compared.",
                              differences->one_sided),
                     differences->one_sided);
    if (differences->count)
        cli_raise(cli, EXIT_FOUND);
    differences_free(differences);
}

/* Takes over the file. */
static enum status diff_live(struct cli *cli, struct snapshot_file *file, struct error *error)
{
    struct session *session = NULL;
    char *name = mem_strdup(file->path);
    struct differences differences = {0};
    if (!file->model)
        file->model = cli->args->target.model;
    enum status status = connect_open(cli, &session, error);
    if (status == STATUS_OK)
        status = visit_compare_file(&differences, session, file, error);
    else
        snapshot_file_free(file);
    if (status == STATUS_OK)
        show(cli, &differences, name, _("the meter"));
    connect_close(cli, session, status);
    free(name);
    return status;
}

/* Takes over the files. One that names no model is read as the other's. */
static enum status diff_files(struct cli *cli, struct snapshot_file *files[2], struct error *error)
{
    const char *named = cli->args->target.model;
    for (size_t i = 0; i < 2 && !named; i++)
        named = files[i]->model;
    char *model = named ? mem_strdup(named) : NULL;
    struct snapshot *sides[2] = {0};
    enum status status = snapshot_bind(&sides[0], cli->env, files[0], model, error);
    if (status != STATUS_OK && status != STATUS_CANCELLED)
        terminal_say("meterconf: %s", error->message);
    enum status second = snapshot_bind(&sides[1], cli->env, files[1], model, error);
    if (second == STATUS_OK && status != STATUS_OK)
        error_format(error, _("Nothing was compared."));
    if (sides[0] && sides[1]) {
        struct differences differences = {0};
        compare_snapshots(&differences, sides[0], sides[1]);
        show(cli, &differences, sides[0]->file->path, sides[1]->file->path);
    }
    snapshot_free(sides[0]);
    snapshot_free(sides[1]);
    free(model);
    return status == STATUS_OK ? second : status;
}

enum status cmd_diff(struct cli *cli, struct error *error)
{
    const struct words *paths = &cli->args->operands;
    const char *serial = args_value(cli->args, OPTION_METER);
    size_t count = paths->count + (serial != NULL);
    if (count < 1 || count > 2)
        return FAIL(error, STATUS_INVALID,
                    _("Give one snapshot to compare with the meter, or two to compare with each "
                      "other. Each is a FILE or --meter SERIAL."));
    struct snapshot_file *files[2] = {0};
    enum status status = STATUS_OK;
    for (size_t i = 0; i < count && status == STATUS_OK; i++)
        status = i < paths->count ? snapshot_file_read(&files[i], cli->env, paths->items[i], error)
                                  : visit_recall_file(&files[i], cli->env, cli->args->target.model,
                                                      serial, error);
    if (status != STATUS_OK) {
        snapshot_file_free(files[0]);
        return status;
    }
    return count == 1 ? diff_live(cli, files[0], error) : diff_files(cli, files, error);
}
