/* --site NAME */
#include <string.h>

#include "cli/sites/sites.h"
#include "store/labels.h"

static bool command_is(const struct args *args, const char *name)
{
    return args->command && strcmp(args->command->name, name) == 0;
}

static enum status find_card(const struct cli *cli, bool stands_in, struct cards *holder,
                             const struct card **card, struct error *error)
{
    const char *name = args_value(cli->args, OPTION_SITE);
    if (!stands_in)
        return sites_find(cli->env->store, name, holder, card, error);
    struct store *own = store_new(NULL);
    enum status status = sites_find(own, name, holder, card, error);
    store_free(own);
    return status == STATUS_OK ? sites_copy(*card, cli->env->store, error) : status;
}

static void aim(struct args *args, const struct card *card)
{
    struct target given = args->target, *target = &args->target;
    card_aim(card, target);
    if (args_has(args, OPTION_DEMO)) {
        *target = given;
        if (!*args_value(args, OPTION_DEMO) && !given.model && *card->values[CARD_MODEL])
            target->model = card->values[CARD_MODEL];
    }
    /* These ask about other meters than the card's. */
    if (args_has(args, OPTION_ADDRESSES) || args_has(args, OPTION_METER) ||
        command_is(args, "replace"))
        target->model = given.model;
    if (args_has(args, OPTION_ADDRESSES))
        target->address = given.address;
    if (command_is(args, "history") && !args_has(args, OPTION_METER))
        args_add(args, OPTION_METER,
                 card->values[*card->values[CARD_SERIAL] ? CARD_SERIAL : CARD_NAME]);
}

/* The card's details must not head another meter's figures. To apply and diff, --meter is a file.
 */
static enum status check_stored_meter(const struct cli *cli, const struct card *card,
                                      struct error *error)
{
    const struct args *args = cli->args;
    const char *serial = card->values[CARD_SERIAL];
    if (!args_has(args, OPTION_METER) || command_is(args, "apply") || command_is(args, "diff"))
        return STATUS_OK;
    char meter[VALUE_TEXT_MAX];
    TRY(labels_resolve(cli->env->store, args->target.model, args_value(args, OPTION_METER), meter,
                       error));
    if (!*serial)
        return label_check_other_cards(cli->env, args->target.model, meter, error);
    if (label_same_number(meter, serial) || strcmp(meter, serial) == 0)
        return STATUS_OK;
    return FAIL(error, STATUS_CHANGED,
                _("The card of %s has meter %s, not %s. Leave out --site or --meter."),
                card->values[CARD_NAME], serial, meter);
}

enum status site_option_apply(struct cli *cli, struct args *args, bool stands_in,
                              struct cards *holder, struct error *error)
{
    const struct card *card;
    enum status status = find_card(cli, stands_in, holder, &card, error);
    if (status == STATUS_INVALID && command_is(args, "report"))
        return STATUS_OK; /* it is a text to print */
    if (status != STATUS_OK)
        return status;
    TRY(sites_choose(cli->env, card, cli->site, error));
    TRY(check_stored_meter(cli, card, error));
    aim(args, card);
    cli->env->any_meter = command_is(args, "report") || command_is(args, "replace");
    return STATUS_OK;
}
