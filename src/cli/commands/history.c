/* meterconf history */
#include <stdlib.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/grid.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/session/session.h"
#include "store/history.h"
#include "util/walltime.h"

struct listing {
    const struct catalog *catalog;
    struct model **models; /* by catalog index, loaded when first needed */
    struct grid grid;
    size_t row_count;
};

static void add_json_entry(void *rows, const struct history_entry *entry)
{
    json_t *item = json_add_object(rows);
    json_object_set_new(item, "time", json_from_time(entry->time));
    json_object_set_new(item, "set_id", json_integer(entry->set_id));
    json_set_text(item, "action", entry->action);
    json_set_text(item, "model", entry->meter.model);
    json_set_text(item, "serial", entry->meter.serial);
    json_object_set_new(item, "simulated", cli_origin_json(entry->meter.origin));
    json_object_set_new(item, "source", *entry->source ? json_string(entry->source) : json_null());
    json_object_set_new(item, "since", entry->since ? json_from_time(entry->since) : json_null());
    json_set_text(item, "name", entry->name);
    json_set_text(item, "ref", entry->ref);
    json_object_set_new(item, "old", json_from_value(NULL, &entry->old_value));
    json_object_set_new(item, "new", json_from_value(NULL, &entry->new_value));
    json_object_set_new(item, "read_back", json_from_value(NULL, &entry->read_back));
    json_set_text(item, "engineer", *entry->engineer ? entry->engineer : NULL);
    json_set_text(item, "reason", *entry->reason ? entry->reason : NULL);
    json_set_text(item, "outcome", outcome_name(entry->outcome));
    struct strbuf note = {0};
    history_format_note(&note, entry);
    json_set_text(item, "note", strbuf_text(&note));
    strbuf_free(&note);
}

/* NULL if the descriptor is gone or no longer has it: the history outlives descriptors. */
static const struct param *find_param(struct listing *listing, const struct history_entry *entry)
{
    for (size_t i = 0; i < catalog_count(listing->catalog); i++) {
        const struct model_info *info = catalog_at(listing->catalog, i);
        if (strcmp(info->name, entry->meter.model) != 0)
            continue;
        struct error ignored;
        struct model **model = &listing->models[i];
        if (*model || model_load(model, info->path, NULL, &ignored) == STATUS_OK)
            return model_param(*model, entry->name);
    }
    return NULL;
}

static void add_value(struct grid *grid, const struct param *param, const struct value *value)
{
    struct strbuf text = {0};
    history_format_value(&text, param, value);
    grid_add(grid, strbuf_text(&text));
    strbuf_free(&text);
}

static void add_row(void *context, const struct history_entry *entry)
{
    struct listing *listing = context;
    struct grid *grid = &listing->grid;
    const struct param *param = find_param(listing, entry);
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, entry->time, ' ');
    grid_add(grid, time);
    grid_printf(grid, "%s %s", entry->meter.model,
                label_words(entry->meter.serial, entry->meter.origin).text);
    grid_printf(grid, "%s %lld", entry->action, (long long)entry->set_id);
    grid_add(grid, entry->name);
    add_value(grid, param, &entry->old_value);
    grid_add(grid, "→");
    add_value(grid, param, &entry->new_value);
    struct strbuf note = {0};
    history_format_note(&note, entry);
    GRID_ROW(grid, outcome_text(entry->outcome), strbuf_text(&note));
    strbuf_free(&note);
    listing->row_count++;
}

static enum status print_history(const struct cli *cli, struct meter_key meter, struct error *error)
{
    size_t model_count = catalog_count(cli->env->catalog);
    struct listing listing = {.catalog = cli->env->catalog};
    listing.models = mem_alloc(model_count, sizeof *listing.models);
    enum status status = history_each(cli->env->store, meter, add_row, &listing, error);
    grid_print(&listing.grid, stdout);
    if (status == STATUS_OK && listing.row_count == 0)
        terminal_say("%s", meter.model || meter.serial
                               ? _("No writes to such a meter are on record. Leave out --meter and "
                                   "--model to see them all.")
                               : _("No writes are on record."));
    for (size_t i = 0; i < model_count; i++)
        model_free(listing.models[i]);
    free(listing.models);
    return status;
}

enum status cmd_history(struct cli *cli, struct error *error)
{
    struct meter_key meter = {cli->args->target.model, args_value(cli->args, OPTION_METER),
                              ORIGIN_ANY};
    if (!cli->json)
        return print_history(cli, meter, error);
    json_t *rows = json_array();
    enum status status = history_each(cli->env->store, meter, add_json_entry, rows, error);
    cli_print_json(cli, rows);
    return status;
}
