/* meterconf backup -o DIR [ARCHIVE...] */
#include "cli/bus.h"
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"

static enum status plan(const struct cli *cli, struct session *session, struct backup_files *files,
                        struct error *error)
{
    const struct words *names = &cli->args->operands;
    return backup_files_plan(files, session, names->items, names->count, error);
}

/* A bus may hold several models, so a name is wrong only if no meter has that archive. */
static enum status check_names(const struct cli *cli, const struct bus_meter *meters, size_t count,
                               struct error *error)
{
    const struct words *names = &cli->args->operands;
    for (size_t i = 0; i < names->count; i++) {
        const struct model *model = NULL;
        bool kept = false;
        for (const struct bus_meter *meter = meters; meter != END_OF(meters, count); meter++) {
            if (meter->status != STATUS_OK)
                continue;
            model = meter->session->model;
            kept |= backup_files_have(&meter->files, model, names->items[i]);
        }
        const struct archive *archive;
        if (kept || !model)
            continue;
        if (model_find_archive(model, names->items[i], &archive, error) != STATUS_OK)
            return STATUS_INVALID;
        return FAIL(error, STATUS_INVALID, _("This meter does not keep the archive %s."),
                    archive->name);
    }
    return STATUS_OK;
}

static void add_duration(struct grid *grid, double seconds)
{
    struct strbuf time = {0};
    job_add_duration(&time, seconds);
    GRID_ROW(grid, strbuf_text(&time));
    strbuf_free(&time);
}

static void tell_time(const struct bus_meter *meters, size_t count)
{
    struct grid grid = {.indent = 2};
    double total_s = 0;
    for (const struct bus_meter *meter = meters; meter != END_OF(meters, count); meter++) {
        if (meter->status != STATUS_OK)
            continue;
        total_s += backup_files_seconds(&meter->files);
        for (size_t i = 1; i < meter->files.count; i++) {
            grid_add(&grid, count > 1 && i == 1 ? bus_name(meter).text : "");
            grid_add(&grid, meter->files.items[i].archive->name);
            grid_add(&grid, backup_file_label(&meter->files.items[i]));
            add_duration(&grid, meter->files.items[i].seconds);
        }
    }
    terminal_clear_progress();
    grid_print(&grid, stderr);
    struct strbuf total = {0};
    job_add_duration(&total, total_s);
    terminal_say(_("That takes about %s in all."), strbuf_text(&total));
    strbuf_free(&total);
}

static void print_files(struct cli *cli, const struct backup_files *files)
{
    json_t *rows = json_array();
    struct grid grid = {0};
    for (const struct backup_file *file = files->items; file != END_OF(files->items, files->count);
         file++) {
        json_t *row = json_add_object(rows);
        json_set_text(row, "archive", file->archive ? file->archive->name : NULL);
        json_set_text(row, "file", file->path);
        json_object_set_new(row, "records",
                            file->archive && file->path ? json_integer((json_int_t)file->records)
                                                        : json_null());
        json_object_set_new(row, "estimate_s", json_integer((json_int_t)(file->seconds + 0.5)));
        json_set_text(row, "error", file->problem);
        if (!file->path)
            continue;
        grid_add(&grid, file->path);
        if (file->archive)
            grid_printf(&grid, ngettext("%zu record", "%zu records", file->records), file->records);
        grid_end_row(&grid);
    }
    terminal_clear_progress();
    if (cli->json)
        cli_print_json(cli, json_incref(rows));
    else
        grid_print(&grid, stdout);
    json_decref(rows);
    grid_free(&grid);
}

static enum status write_files(void *context, struct bus_meter *meter, struct error *error)
{
    struct cli *cli = context;
    enum status status = cli->env->dry_run ? STATUS_OK
                                           : backup_files_write(&meter->files, meter->session,
                                                                args_output(cli->args), error);
    print_files(cli, &meter->files);
    return status;
}

static enum status back_up_meter(struct cli *cli, struct session *session, struct error *error)
{
    struct bus_meter meter = {.session = session};
    enum status status = plan(cli, session, &meter.files, error);
    if (status == STATUS_OK)
        status = check_names(cli, &meter, 1, error);
    if (status == STATUS_OK) {
        tell_time(&meter, 1);
        status = write_files(cli, &meter, error);
    }
    backup_files_free(&meter.files);
    return status;
}

static enum status plan_turn(void *context, struct bus_meter *meter, struct error *error)
{
    return plan(context, meter->session, &meter->files, error);
}

static enum status back_up_bus(struct cli *cli, struct bus *bus, struct error *error)
{
    bus_each(bus, plan_turn, NULL, cli);
    TRY(check_names(cli, bus->meters, bus->count, error));
    tell_time(bus->meters, bus->count);
    bus_print_each(cli, bus, write_files, cli);
    return STATUS_OK;
}

enum status cmd_backup(struct cli *cli, struct error *error)
{
    const char *folder = args_output(cli->args);
    if (!folder || !*folder)
        return FAIL(error, STATUS_INVALID,
                    _("Name the folder for the files, as in: meterconf backup -o backup"));
    TRY(cli->env->dry_run ? STATUS_OK : backup_make_folder(folder, error));
    return args_has(cli->args, OPTION_ADDRESSES) ? bus_connect_and_run(cli, back_up_bus, error)
                                                 : connect_and_run(cli, back_up_meter, error);
}
