/* meterconf archive [NAME] */
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/archive/archive.h"
#include "os/atomic_file.h"
#include "os/tty.h"
#include "util/text.h"

#define GAP 2
#define CELL_WIDTH_MAX 40

struct request {
    const char *name;
    struct archive_range range;
    const char *path; /* NULL for standard output */
    enum export_format format;
};

static enum status parse_request(const struct cli *cli, const char *model, const char *serial,
                                 struct request *request, struct error *error)
{
    const struct args *args = cli->args;
    bool excel = args_has(args, OPTION_EXCEL);
    *request = (struct request){
        .name = args->operands.count ? args->operands.items[0] : NULL,
        .path = args_output(args),
        .format = excel ? EXPORT_CSV_EXCEL : EXPORT_CSV,
    };
    if (args_has(args, OPTION_FILE) && args_has(args, OPTION_METER))
        return FAIL(error, STATUS_INVALID, _("Give either %s or %s."), "--file", "--meter");
    bool reread = args_has(args, OPTION_REREAD);
    if (reread && (args_has(args, OPTION_FILE) || args_has(args, OPTION_METER)))
        return FAIL(error, STATUS_INVALID, _("Give either %s or %s."), "--reread",
                    args_has(args, OPTION_FILE) ? "--file" : "--meter");
    struct cards holder = {0};
    const char *report_day =
        args_has(args, OPTION_MONTH)
            ? sites_recognise(cli->env, model, serial, &holder)->values[CARD_REPORT_DAY]
            : "";
    enum status status = args_range(args, report_day, &request->range, error);
    arena_free(&holder.arena);
    request->range.reread = reread;
    if (status != STATUS_OK)
        return status;
    if (request->path)
        status = export_choose_format(request->path, excel, &request->format, error);
    return status;
}

static int column_width(const struct record_column *column)
{
    int width = column->width < CELL_WIDTH_MAX ? column->width : CELL_WIDTH_MAX;
    width = text_width(column->label) > width ? text_width(column->label) : width;
    return text_width(column->unit) > width ? text_width(column->unit) : width;
}

static void add_cell(struct strbuf *line, const struct record_column *column, const char *text)
{
    int width = column_width(column);
    int indent = column->numeric && text_width(text) < width ? width - text_width(text) : 0;
    strbuf_printf(line, "%*s", indent + (line->length ? GAP : 0), "");
    text_fit(line, text, width - indent);
}

/* Rows -2 and -1 are the labels and the units. The note always has its place, at the end. Returns
 * false if some columns did not fit. */
static bool print_row(struct records *records, long long row, int room)
{
    const struct record_column *columns;
    size_t count = records_columns(records, &columns);
    const struct export_cell *cells = row < 0 ? NULL : records_row(records, (size_t)row);
    struct strbuf line = {0}, text = {0};
    for (const struct record_column *column = columns; column != END_OF(columns, count); column++) {
        strbuf_clear(&text);
        if (cells)
            records_format(&text, column, &cells[column - columns]);
        else
            strbuf_add(&text, row == -1 ? column->unit : column->label);
        if (column->telling && column->role == COLUMN_NOTE)
            strbuf_printf(&line, "%*s%s", GAP, "", strbuf_text(&text));
        else if (column->telling && (room -= column_width(column) + GAP) >= -GAP)
            add_cell(&line, column, strbuf_text(&text));
    }
    puts(strbuf_text(&line));
    strbuf_free(&line);
    strbuf_free(&text);
    return room >= -GAP;
}

static void print_table(struct records *records)
{
    int room = tty_columns(stdout);
    bool whole = true;
    records_survey(records);
    for (long long row = -2; records_count(records) > 0 && row < (long long)records_count(records);
         row++)
        whole = print_row(records, row, room);
    if (!whole)
        terminal_say("%s", _("More columns do not fit the terminal. Use -o FILE to get them all."));
}

static enum status deliver(struct cli *cli, const struct request *request, struct records *records,
                           struct error *error)
{
    size_t count = records_count(records);
    enum status status = STATUS_OK;
    if (request->path)
        status = archive_export(records, cli->env, request->path, request->format, error);
    terminal_clear_progress();
    if (status != STATUS_OK)
        return status;
    if (request->path)
        terminal_say(
            ngettext("%zu record is written to %s.", "%zu records are written to %s.", count),
            count, request->path);
    if (cli->json) {
        cli->json_printed = true;
        return archive_export(records, cli->env, NULL, EXPORT_JSON, error);
    }
    if (request->path)
        return STATUS_OK;
    if (count == 0)
        terminal_say("%s", _("There are no such records."));
    if (request->format == EXPORT_CSV_EXCEL || !tty_is_terminal(stdout))
        return archive_export(records, cli->env, NULL, request->format, error);
    print_table(records);
    return STATUS_OK;
}

static void point_to_saved(struct session *session, const struct archive *archive)
{
    struct archive_list list;
    archive_list_meter(session, &list, NULL);
    for (size_t i = 0; i < list.count; i++)
        if (list.items[i].archive == archive && list.items[i].just_cleared)
            terminal_say(_("To see the saved records: meterconf archive NAME --meter '%s'"),
                         list.serial);
    archive_list_free(&list);
}

static enum status read_meter(struct cli *cli, struct session *session, struct error *error)
{
    struct request request;
    const struct archive *archive;
    struct records *records = NULL;
    TRY(parse_request(cli, session->model->info.name, session->serial, &request, error));
    TRY(model_find_archive(session->model, request.name, &archive, error));
    enum status status = archive_read(session, archive, &request.range, &records, error);
    if (!records)
        return status;
    cli_report(cli, status, error);
    status = deliver(cli, &request, records, error);
    if (records_count(records) == 0)
        point_to_saved(session, archive);
    records_free(records);
    return status;
}

static enum status read_offline(struct cli *cli, const struct request *request, struct error *error)
{
    const char *model_name = cli->args->target.model;
    const char *file = args_value(cli->args, OPTION_FILE);
    struct model *model;
    struct records *records;
    enum status status =
        file ? archive_load_file(cli->env, model_name, file, request->name, &request->range, &model,
                                 &records, error)
             : archive_load_saved(cli->env, model_name, args_value(cli->args, OPTION_METER),
                                  request->name, &request->range, &model, &records, error);
    if (status == STATUS_OK)
        status = deliver(cli, request, records, error);
    records_free(records);
    model_free(model);
    return status;
}

static json_t *json_from_summary(const struct archive_list *list,
                                 const struct archive_summary *summary)
{
    json_t *item = json_from_archive(summary->archive);
    json_set_text(item, "model", list->model->info.name);
    json_object_set_new(item, "count", json_integer((json_int_t)summary->saved));
    json_object_set_new(item, "first",
                        summary->last ? json_from_time(summary->first) : json_null());
    json_object_set_new(item, "last", summary->last ? json_from_time(summary->last) : json_null());
    return item;
}

static void print_list(struct cli *cli, const struct archive_list *list)
{
    json_t *rows = json_array();
    size_t saved = 0;
    struct grid grid = {0};
    GRID_ROW(&grid, _("Archive"), _("Capacity"), _("Saved"), _("Dates"), _("Label"));
    for (size_t i = 0; i < list->count; i++) {
        const struct archive_summary *summary = &list->items[i];
        json_array_append_new(rows, json_from_summary(list, summary));
        saved += summary->saved;
        grid_add(&grid, summary->archive->name);
        grid_printf(&grid, "%zu", summary->archive->capacity);
        grid_printf(&grid, "%zu", summary->saved);
        GRID_ROW(&grid, summary->dates, phrase_text(summary->archive->label));
    }
    if (list->count == 0)
        terminal_say("%s", _("There are no archives."));
    else if (!cli->json)
        grid_print(&grid, stdout);
    if (saved && !list->own_model && !cli->json)
        terminal_say(_("To see the saved records: meterconf archive NAME --meter '%s'"),
                     list->serial);
    if (cli->json)
        cli_print_json(cli, json_incref(rows));
    json_decref(rows);
    grid_free(&grid);
}

/* With no session, it lists what is saved of the meter that --meter names. */
static enum status list_archives(struct cli *cli, struct session *session, struct error *error)
{
    struct archive_list list;
    enum status status =
        session ? archive_list_meter(session, &list, error)
                : archive_list_saved(cli->env, cli->args->target.model,
                                     args_value(cli->args, OPTION_METER), &list, error);
    if (status == STATUS_OK)
        print_list(cli, &list);
    archive_list_free(&list);
    return status;
}

enum status cmd_archive(struct cli *cli, struct error *error)
{
    const char *serial = args_value(cli->args, OPTION_METER);
    bool from_file = args_has(cli->args, OPTION_FILE);
    struct request request;
    TRY(parse_request(cli, cli->args->target.model, serial ? serial : "", &request, error));
    if (!request.name && !from_file) {
        if (request.path || request.range.from || request.range.to || request.range.last ||
            request.range.reread)
            return FAIL(error, STATUS_INVALID,
                        _("Name the archive, as in: meterconf archive hourly --last 24"));
        return serial ? list_archives(cli, NULL, error)
                      : connect_and_run(cli, list_archives, error);
    }
    TRY(request.path ? atomic_file_check(request.path, error) : STATUS_OK);
    return serial || from_file ? read_offline(cli, &request, error)
                               : connect_and_run(cli, read_meter, error);
}
