/* meterconf due [--within DAYS] */
#include <stdlib.h>

#include "cli/grid.h"
#include "cli/sites/sites.h"
#include "cli/terminal.h"
#include "export/json.h"

#define WITHIN_MAX_DAYS 100000

static json_t *json_from_dues(const struct due *dues, size_t count)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < count; i++) {
        json_t *item = json_add_object(rows);
        json_set_text(item, "site", dues[i].card->values[CARD_NAME]);
        json_set_text(item, "instrument", dues[i].instrument->name);
        json_set_text(item, "verify_by", dues[i].instrument->values[INSTRUMENT_VERIFY_BY]);
        json_object_set_new(item, "days", json_integer(dues[i].days));
    }
    return rows;
}

static void print_dues(const struct due *dues, size_t count)
{
    struct grid grid = {0};
    for (size_t i = 0; i < count; i++)
        GRID_ROW(&grid, instrument_value(dues[i].instrument, INSTRUMENT_VERIFY_BY).text,
                 due_words(dues[i].days).text, dues[i].card->values[CARD_NAME],
                 instrument_label(dues[i].instrument->name).text,
                 dues[i].instrument->values[INSTRUMENT_SERIAL]);
    grid_print(&grid, stdout);
}

enum status cmd_due(struct cli *cli, struct error *error)
{
    const struct job_env *env = cli->env;
    int within = DUE_WITHIN_DAYS;
    if (args_number(cli->args, OPTION_WITHIN, 0, WITHIN_MAX_DAYS, &within, error) != STATUS_OK)
        return STATUS_INVALID;
    struct cards cards = {0};
    const struct card *card;
    enum status status = env->site ? sites_find(env->store, env->site, &cards, &card, error)
                                   : sites_load(env->store, &cards, error);
    struct due *dues;
    size_t count = sites_due(cards.items, cards.count, (int64_t)zone_now(env->zone), within, &dues);
    if (status == STATUS_OK && cli->json)
        cli_print_json(cli, json_from_dues(dues, count));
    else if (status == STATUS_OK && count)
        print_dues(dues, count);
    else if (status == STATUS_OK)
        terminal_say(_("No verification on the cards has expired, or ends within %d days."),
                     within);
    free(dues);
    arena_free(&cards.arena);
    return status;
}
