/* Puts a card's meter and time zone into an environment. */
#include "job/sites/sites.h"
#include "util/text.h"

enum status sites_take_zone(struct job_env *env, const struct card *card,
                            struct site_choice *choice, struct error *error)
{
    if (env->zone_given)
        return STATUS_OK;
    zone_free(choice->zone);
    choice->zone = NULL;
    enum status status = card && *card->values[CARD_TZ]
                             ? zone_open(&choice->zone, card->values[CARD_TZ], error)
                             : STATUS_OK;
    env->zone = choice->zone;
    return status;
}

enum status sites_choose(struct job_env *env, const struct card *card, struct site_choice *choice,
                         struct error *error)
{
    text_copy(choice->name, sizeof choice->name, card ? card->values[CARD_NAME] : "");
    text_copy(choice->serial, sizeof choice->serial, card ? card->values[CARD_SERIAL] : "");
    env->site = card ? choice->name : NULL;
    env->site_serial = choice->serial;
    return sites_take_zone(env, card, choice, error);
}
