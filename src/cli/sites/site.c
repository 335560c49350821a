/* meterconf site list|show|set|remove|import|export */
#include <stdlib.h>
#include <string.h>

#include "cli/grid.h"
#include "cli/sites/sites.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "util/local.h"

static json_t *json_from_card(const struct card *card)
{
    json_t *item = json_object();
    for (int key = 0; key < CARD_KEY_COUNT; key++) {
        const char *text = card->values[key];
        json_object_set_new_nocheck(item, card_key_name(key),
                                    !*text                    ? json_null()
                                    : card_key_is_number(key) ? json_from_number(strtod(text, NULL))
                                                              : json_from_text(text));
    }
    for (size_t i = 0; i < card->instrument_count; i++) {
        const struct instrument *instrument = &card->instruments[i];
        for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++)
            if (*instrument->values[key])
                json_set_text(item, instrument_key_name(key, instrument->name).text,
                              instrument->values[key]);
    }
    json_object_set_new(item, "last_read",
                        card->last_read ? json_from_time(card->last_read) : json_null());
    return item;
}

static void print_list(const struct cli *cli, const struct cards *cards)
{
    struct grid grid = {0};
    GRID_ROW(&grid, card_key_label(CARD_NAME), card_key_label(CARD_MODEL),
             card_key_label(CARD_SERIAL), _("Last read"), card_key_label(CARD_PORT));
    for (size_t i = 0; i < cards->count; i++) {
        const struct card *card = &cards->items[i];
        GRID_ROW(&grid, card->values[CARD_NAME], card_model_title(card, cli->env->catalog),
                 card->values[CARD_SERIAL], card->last_read ? local_date(card->last_read).text : "",
                 card->values[CARD_PORT]);
    }
    grid_print(&grid, stdout);
}

static enum status list(struct cli *cli, struct cards *cards, struct error *error)
{
    TRY(sites_load(cli->env->store, cards, error));
    if (cli->json) {
        json_t *rows = json_array();
        for (size_t i = 0; i < cards->count; i++)
            json_array_append_new(rows, json_from_card(&cards->items[i]));
        cli_print_json(cli, rows);
    } else if (cards->count) {
        print_list(cli, cards);
    } else {
        terminal_say("%s", _("The register is empty. Add sites with meterconf site set, or "
                             "meterconf site import."));
    }
    return STATUS_OK;
}

static void print_card(const struct cli *cli, const struct card *card)
{
    struct grid grid = {0};
    for (int key = 0; key < CARD_KEY_COUNT; key++)
        if (*card->values[key])
            GRID_ROW(&grid, card_key_label(key), card_key_name(key),
                     key == CARD_MODEL ? card_model_title(card, cli->env->catalog)
                                       : card->values[key]);
    for (size_t i = 0; i < card->instrument_count; i++) {
        const struct instrument *instrument = &card->instruments[i];
        for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++)
            if (*instrument->values[key])
                GRID_ROW(&grid, instrument_key_label(key, instrument->name).text,
                         instrument_key_name(key, instrument->name).text,
                         instrument_value(instrument, key).text);
    }
    if (card->last_read)
        GRID_ROW(&grid, _("Last read"), "", local_minute(card->last_read).text);
    grid_print(&grid, stdout);
}

static enum status show_named(struct cli *cli, const char *name, struct cards *cards,
                              struct error *error)
{
    const struct card *card;
    enum status status = sites_find(cli->env->store, name, cards, &card, error);
    if (status == STATUS_OK && cli->json)
        cli_print_json(cli, json_from_card(card));
    else if (status == STATUS_OK)
        print_card(cli, card);
    return status;
}

static enum status show(struct cli *cli, struct cards *cards, struct error *error)
{
    return show_named(cli, cli->args->operands.items[1], cards, error);
}

static enum status end_dry_run(struct cli *cli)
{
    terminal_say("%s", _("This is a dry run, so the register is unchanged."));
    if (cli->json && !cli->json_printed)
        cli_print_json(cli, json_array());
    return STATUS_OK;
}

static enum status set(struct cli *cli, struct cards *cards, struct error *error)
{
    const struct words *words = &cli->args->operands;
    const char *name = words->items[1];
    size_t count = words->count - 2;
    struct card_setting *settings = arena_alloc(&cards->arena, count, sizeof *settings);
    for (size_t i = 0; i < count; i++) {
        const char *word = words->items[i + 2], *sign = strchr(word, '=');
        if (!sign)
            return FAIL(error, STATUS_INVALID,
                        _("\"%s\" is not KEY=VALUE. Put a name or a value that has spaces in "
                          "quotation marks."),
                        word);
        settings[i] = (struct card_setting){
            arena_strndup(&cards->arena, word, (size_t)(sign - word)), sign + 1};
    }
    TRY(sites_set(cli->env, name, settings, count, error));
    if (cli->env->dry_run)
        return end_dry_run(cli);
    return show_named(cli, card_name_after(name, settings, count), cards, error);
}

static enum status remove_card(struct cli *cli, struct cards *cards, struct error *error)
{
    const char *name = cli->args->operands.items[1];
    TRY(show_named(cli, name, cards, error));
    TRY(sites_remove(cli->env, name, error));
    if (cli->env->dry_run)
        return end_dry_run(cli);
    terminal_say("%s", _("The card is removed. Its meter's history and records are kept."));
    return STATUS_OK;
}

static enum status import(struct cli *cli, struct cards *cards, struct error *error)
{
    struct import_tally tally;
    (void)cards;
    TRY(sites_import(cli->env, cli->args->operands.items[1], &tally, error));
    terminal_say(_("New cards: %zu. Updated: %zu."), tally.added, tally.updated);
    if (cli->json)
        cli_print_json(cli, json_pack("{s:I,s:I}", "added", (json_int_t)tally.added, "updated",
                                      (json_int_t)tally.updated));
    return cli->env->dry_run ? end_dry_run(cli) : STATUS_OK;
}

static enum status export(struct cli *cli, struct cards *cards, struct error *error) {
    const char *path = args_output(cli->args); bool excel = args_has(cli->args, OPTION_EXCEL);
        enum export_format format = excel ? EXPORT_CSV_EXCEL : EXPORT_CSV;
        enum status status = path ? export_choose_format(path, excel, &format, error) : STATUS_OK;
        if (status != STATUS_OK) return status;
        status = cli->json ? list(cli, cards, error) : sites_load(cli->env->store, cards, error);
        if (status != STATUS_OK || (cli->json && !path)) return status;
        status = sites_export(cards, cli->env, path, format, error);
        if (status == STATUS_OK && path) terminal_say(
            ngettext("%zu card is written to %s.", "%zu cards are written to %s.", cards->count),
            cards->count, path);
        return status;
}

static const struct {
    const char *name, *operands;
    size_t min, max;
    enum status (*run)(struct cli *cli, struct cards *cards, struct error *error);
} verbs[] = {
    {"list", "", 0, 0, list},
    {"show", " NAME", 1, 1, show},
    {"set", " NAME [KEY=VALUE...]", 1, SIZE_MAX, set},
    {"remove", " NAME", 1, 1, remove_card},
    {"import", " FILE.csv", 1, 1, import},
    {"export", " [-o FILE] [--excel]", 0, 0, export},
};

enum status cmd_site(struct cli *cli, struct error *error)
{
    const struct args *args = cli->args;
    const char *verb = args->operands.count ? args->operands.items[0] : "list";
    size_t count = args->operands.count ? args->operands.count - 1 : 0;
    bool exporting = args_has(args, OPTION_OUTPUT) || args_has(args, OPTION_EXCEL);
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        if (strcmp(verb, verbs[i].name) != 0 || count < verbs[i].min || count > verbs[i].max ||
            (exporting && verbs[i].run != export))
            continue;
        struct cards cards = {0};
        enum status status = verbs[i].run(cli, &cards, error);
        arena_free(&cards.arena);
        return status;
    }
    error_format(error, _("Give one of these, with a name that has spaces in quotation marks:"));
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        error_append(error, "  meterconf site %s%s", verbs[i].name, verbs[i].operands);
    return STATUS_INVALID;
}
