/* meterconf history [WORD...] */
#include "cli/commands/commands.h"
#include "cli/connect.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/timeline/timeline.h"
#include "job/visit/visit.h"
#include "util/walltime.h"

static json_t *text_or_null(const char *text)
{
    return json_from_text(*text ? text : NULL);
}

static json_t *time_or_null(int64_t time)
{
    return time ? json_from_time(time) : json_null();
}

static void add_json_item(json_t *rows, const struct timeline_item *item)
{
    const struct history_entry *entry = &item->entry;
    json_t *row = json_add_object(rows);
    json_object_set_new(row, "time", json_from_time(entry->time));
    json_object_set_new(row, "set_id", json_integer(entry->set_id));
    json_set_text(row, "action", entry->action);
    json_set_text(row, "model", entry->meter.model);
    json_set_text(row, "serial", entry->meter.serial);
    json_object_set_new(row, "simulated", cli_origin_json(entry->meter.origin));
    json_object_set_new(row, "source", text_or_null(entry->source));
    json_object_set_new(row, "since", time_or_null(entry->since));
    json_object_set_new(row, "journal_time", time_or_null(item->journal_time));
    json_object_set_new(row, "engineer", text_or_null(entry->engineer));
    json_object_set_new(row, "reason", text_or_null(entry->reason));
    json_set_text(row, "name", entry->name);
    json_set_text(row, "ref", entry->ref);
    json_object_set_new(row, "old", json_from_value(NULL, &entry->old_value));
    json_object_set_new(row, "new", json_from_value(NULL, &entry->new_value));
    json_object_set_new(row, "read_back", json_from_value(NULL, &entry->read_back));
    json_set_text(row, "outcome", outcome_name(entry->outcome));
    struct strbuf note = {0};
    history_format_note(&note, entry);
    json_set_text(row, "note", strbuf_text(&note));
    strbuf_free(&note);
}

/* The command line's own words are English, so only there do they stand for labels. */
static void add_row(struct grid *grid, const struct timeline_item *item)
{
    const struct history_entry *entry = &item->entry;
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, entry->time, ' ');
    grid_add(grid, time);
    bool english = i18n_language() == LANGUAGE_EN;
    if (english) {
        grid_printf(grid, "%s %s", entry->meter.model,
                    label_words(entry->meter.serial, entry->meter.origin).text);
        grid_printf(grid, entry->set_id ? "%s %lld" : "%s", entry->action,
                    (long long)entry->set_id);
        grid_add(grid, *entry->name ? entry->name : item->label);
    } else {
        grid_add(grid, item->meter);
        grid_add(grid, item->action);
        grid_add(grid, item->label);
    }
    GRID_ROW(grid, item->old_words, *item->old_words ? "→" : "", item->new_words, item->outcome,
             entry->engineer, entry->reason, english ? item->named_note : item->note);
}

static void print_timeline(const struct timeline *timeline, struct meter_key meter)
{
    struct grid grid = {0};
    for (size_t i = 0; i < timeline->count; i++)
        add_row(&grid, &timeline->items[i]);
    grid_print(&grid, stdout);
    if (timeline->count == 0 && timeline->hidden)
        terminal_say("%s", _("No row of the history passes this filter."));
    else if (timeline->count == 0)
        terminal_say("%s", meter.model || meter.serial
                               ? _("No writes to such a meter are on record. Leave out --meter and "
                                   "--model to see them all.")
                               : _("No writes are on record."));
}

static void tell_of_journal(const struct timeline *timeline)
{
    struct strbuf text = {0};
    timeline_describe_journal(&text, timeline);
    if (text.length)
        terminal_say(_("%s With the meter connected, --journal fetches the rest."),
                     strbuf_text(&text));
    strbuf_free(&text);
}

static enum status show(struct cli *cli, struct meter_key meter,
                        const struct timeline_filter *filter, struct error *error)
{
    struct timeline timeline;
    enum status status = timeline_load(&timeline, cli->env, meter, filter, error);
    if (cli->json) {
        json_t *rows = json_array();
        for (size_t i = 0; i < timeline.count; i++)
            add_json_item(rows, &timeline.items[i]);
        cli_print_json(cli, rows);
    } else if (status == STATUS_OK || timeline.count) {
        print_timeline(&timeline, meter);
        if (args_has(cli->args, OPTION_METER))
            tell_of_journal(&timeline);
    }
    timeline_free(&timeline);
    return status;
}

static enum status deliver(struct cli *cli, struct meter_key meter,
                           const struct timeline_filter *filter, struct error *error)
{
    const char *path = args_output(cli->args);
    if (!path)
        return show(cli, meter, filter, error);
    size_t count;
    TRY(timeline_save(cli->env, meter, filter, path, args_has(cli->args, OPTION_EXCEL), &count,
                      error));
    terminal_say(_("The history is in %s. Rows: %zu."), path, count);
    return cli->json ? show(cli, meter, filter, error) : STATUS_OK;
}

static enum status fetch_and_deliver(struct cli *cli, const struct timeline_filter *filter,
                                     struct error *error)
{
    struct session *session = NULL;
    TRY(connect_open(cli, &session, error));
    enum status status = visit_check_known(session, error);
    if (status == STATUS_OK && !timeline_model_has_journal(session->model))
        terminal_say("%s", _("This meter keeps no journal of its own."));
    if (status == STATUS_OK)
        status = timeline_fetch_journal(session, error);
    if (status == STATUS_OK)
        status = deliver(cli, session_key(session), filter, error);
    connect_close(cli, session, status);
    return status;
}

static enum status check_request(const struct args *args, struct error *error)
{
    bool excel = args_has(args, OPTION_EXCEL);
    if (args_has(args, OPTION_JOURNAL) && args_has(args, OPTION_METER))
        return FAIL(error, STATUS_INVALID, _("Give either %s or %s."), "--journal", "--meter");
    if (excel && !args_output(args))
        return FAIL(error, STATUS_INVALID, _("--excel needs a file: add -o history.csv."));
    return args_output(args) ? timeline_check_path(args_output(args), error) : STATUS_OK;
}

enum status cmd_history(struct cli *cli, struct error *error)
{
    const struct args *args = cli->args;
    struct archive_range range;
    TRY(args_range(args, "", &range, error));
    TRY(check_request(args, error));
    struct strbuf words = {0};
    for (size_t i = 0; i < args->operands.count; i++)
        strbuf_join(&words, " ", args->operands.items[i]);
    struct timeline_filter filter = {range.from, range.to, strbuf_text(&words)};
    struct meter_key meter = {args->target.model, args_value(args, OPTION_METER), ORIGIN_ANY};
    enum status status = args_has(args, OPTION_JOURNAL) ? fetch_and_deliver(cli, &filter, error)
                                                        : deliver(cli, meter, &filter, error);
    strbuf_free(&words);
    return status;
}
