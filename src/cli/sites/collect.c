/* meterconf collect [NAME...] */
#include <stdlib.h>

#include "cli/grid.h"
#include "cli/sites/findings.h"
#include "cli/sites/sites.h"
#include "cli/terminal.h"
#include "export/json.h"
#include "job/collect/collect.h"
#include "util/str.h"

static void tell_ended(const struct collected *site, size_t done, size_t total)
{
    terminal_say("%zu/%zu %s: %s", done, total, site->card->values[CARD_NAME],
                 collected_words(site).text);
}

static json_t *json_from_collection(const struct collection *collection)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < collection->count; i++) {
        const struct collected *site = &collection->sites[i];
        const char *serial = *site->serial ? site->serial : site->card->values[CARD_SERIAL];
        json_t *item = json_add_object(rows);
        json_set_text(item, "site", site->card->values[CARD_NAME]);
        json_set_text(item, "serial", *serial ? serial : NULL);
        json_set_text(item, "outcome", collect_outcome_name(site->state));
        json_set_result(item, &site->result);
        json_set_text(item, "note", site->note);
    }
    return rows;
}

static void print_site(const struct collected *site)
{
    char *head = mem_printf("%s %s: %s", collected_mark(site), site->card->values[CARD_NAME],
                            collected_words(site).text);
    char *remarks = collected_remarks(site);
    paragraph_print(head, 0);
    for (char *rest = remarks, *line;
         site->status != STATUS_CANCELLED && (line = str_word(&rest, "\n"));)
        paragraph_print(line, 4);
    free(remarks);
    free(head);
}

static void print_collection(struct cli *cli, const struct collection *collection)
{
    terminal_clear_progress();
    if (cli->json) {
        cli_print_json(cli, json_from_collection(collection));
        return;
    }
    printf("\n%s\n\n", collection_words(collection).text);
    for (size_t i = 0; i < collection->count; i++)
        print_site(&collection->sites[i]);
}

enum status cmd_collect(struct cli *cli, struct error *error)
{
    const struct args *args = cli->args;
    bool by_option = cli->env->site && !args->operands.count;
    const char *site = cli->env->site;
    struct collect_request request = {
        .names = by_option ? &site : args->operands.items,
        .name_count = by_option ? 1 : args->operands.count,
        .port = args_value(args, OPTION_PORT),
        .timeout_ms = args_has(args, OPTION_TIMEOUT) ? args->target.timeout_ms : 0,
        .routine = routine_request_of(args),
        .folder = args_value(args, OPTION_OUTPUT),
        .ended = tell_ended,
    };
    struct collection *collection = collection_new();
    enum status status = collect_run(collection, cli->env, &request, error);
    if (collection->has_run)
        print_collection(cli, collection);
    for (size_t i = 0; collection->has_run && i < collection->count; i++) {
        enum status ending = collection->sites[i].status;
        if (ending != STATUS_OK && ending != STATUS_CANCELLED)
            cli_raise(cli, ending == STATUS_STORAGE ? EXIT_STORAGE : EXIT_NO_LINK);
    }
    if (collection->summary)
        terminal_say(_("The summary is in %s, and the statements are beside it."),
                     collection->summary);
    collection_free(collection);
    return status;
}
