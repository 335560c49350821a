/* Cards in the store: finding them, and changing them. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "job/sites/parts.h"
#include "store/known.h"
#include "util/strmap.h"
#include "util/text.h"

struct loading {
    struct cards *cards;
    const char *site; /* of the last card */
};

static void take_fact(void *context, const struct site_fact *fact)
{
    struct loading *loading = context;
    struct cards *cards = loading->cards;
    if (!loading->site || strcmp(loading->site, fact->site) != 0) {
        loading->site = arena_strdup(&cards->arena, fact->site);
        cards->items = arena_grow(&cards->arena, cards->items, cards->count, sizeof *cards->items);
        cards->items[cards->count++] = card_blank();
    }
    card_put(&cards->items[cards->count - 1], &cards->arena, fact->key,
             arena_strdup(&cards->arena, fact->value));
}

/* Cards that the holder had before stay valid. */
static enum status load(struct store *store, const char *name, const char *serial,
                        struct cards *out, struct error *error)
{
    *out = (struct cards){.arena = out->arena};
    return facts_each(store, name ? fold_name(name).text : NULL, serial, take_fact,
                      &(struct loading){out, NULL}, error);
}

static bool suits_model(const struct card *card, const char *model)
{
    return !model || !*card->values[CARD_MODEL] || strcmp(card->values[CARD_MODEL], model) == 0;
}

static const char *without_zeros(const char *serial)
{
    return serial + strspn(serial, "0");
}

static enum status add_last_reads(struct store *store, struct cards *cards, struct error *error)
{
    struct known_meters known = {0};
    struct strmap newest = {0};
    enum status status = known_find(store, (struct meter_key){0}, &known, error);
    for (size_t i = known.count; i-- > 0;)
        strmap_put(&newest, without_zeros(known.items[i].key.serial), &known.items[i]);
    for (size_t i = 0; i < cards->count; i++) {
        struct card *card = &cards->items[i];
        const char *serial = card->values[CARD_SERIAL];
        const struct known_meter *meter =
            *serial ? strmap_get(&newest, without_zeros(serial)) : NULL;
        /* Meters of several models may have one number. */
        for (; meter && meter < known.items + known.count && !card->last_read; meter++)
            if (label_same_number(meter->key.serial, serial) && suits_model(card, meter->key.model))
                card->last_read = meter->time;
    }
    strmap_free(&newest);
    arena_free(&known.arena);
    return status;
}

enum status sites_load(struct store *store, struct cards *out, struct error *error)
{
    TRY(load(store, NULL, NULL, out, error));
    return add_last_reads(store, out, error);
}

const struct card *cards_named(const struct cards *cards, const char *name)
{
    struct card_words wanted = fold_name(name);
    for (size_t i = 0; i < cards->count; i++)
        if (strcmp(fold_name(cards->items[i].values[CARD_NAME]).text, wanted.text) == 0)
            return &cards->items[i];
    return NULL;
}

enum status sites_refuse_name(struct store *store, const char *name, struct error *error)
{
    struct cards all = {0};
    const char *nearest = NULL;
    int least = INT_MAX;
    load(store, NULL, NULL, &all, NULL);
    for (size_t i = 0; i < all.count; i++) {
        const char *other = all.items[i].values[CARD_NAME];
        int distance = text_contains(other, name) ? 0 : text_distance(name, other);
        if (distance < least) {
            least = distance;
            nearest = other;
        }
    }
    if (nearest)
        error_format(error, _("There is no site \"%.500s\". The nearest name is \"%s\"."), name,
                     nearest);
    else
        error_format(error,
                     _("There is no site \"%.500s\": the register is empty. Add sites with "
                       "meterconf site set, or meterconf site import."),
                     name);
    arena_free(&all.arena);
    return STATUS_INVALID;
}

enum status sites_find(struct store *store, const char *name, struct cards *holder,
                       const struct card **out, struct error *error)
{
    *out = NULL;
    TRY(load(store, name, NULL, holder, error));
    if (!holder->count)
        return sites_refuse_name(store, name, error);
    *out = holder->items;
    return add_last_reads(store, holder, error);
}

const struct card *sites_recognise(const struct job_env *env, const char *model, const char *serial,
                                   struct cards *holder)
{
    struct card *blank = arena_alloc(&holder->arena, 1, sizeof *blank);
    *blank = card_blank();
    if (!env->site && !*serial)
        return blank;
    struct error error;
    if (load(env->store, env->site, serial, holder, &error) != STATUS_OK) {
        job_notice(env, _("The site's card cannot be read. %s"), error.message);
        return blank;
    }
    const struct card *found = blank;
    size_t count = 0;
    for (const struct card *card = holder->items; card && card < holder->items + holder->count;
         card++) {
        if (!env->site && !suits_model(card, model))
            continue;
        found = card;
        count++;
    }
    if (count > 1)
        job_notice(env, _("Several cards have the meter %s, so none is used. Correct the cards."),
                   serial);
    return count <= 1 ? found : blank;
}

const struct card *sites_recognise_session(const struct session *session, struct cards *holder)
{
    return sites_recognise(session->env, session->model->info.name, session->serial, holder);
}

void changes_add(struct card_changes *changes, const char *site, const char *key, const char *value)
{
    struct arena *arena = &changes->arena;
    changes->items = arena_grow(arena, changes->items, changes->count, sizeof *changes->items);
    changes->items[changes->count++] =
        (struct site_fact){site, key ? arena_strdup(arena, key) : NULL, arena_strdup(arena, value)};
}

enum status changes_save(const struct card_changes *changes, const struct job_env *env,
                         struct error *error)
{
    if (env->dry_run || !changes->count)
        return STATUS_OK;
    return facts_change(env->store, changes->items, changes->count, error);
}

enum status card_check_setting(const struct catalog *catalog, const struct card_setting *setting,
                               struct error *error)
{
    struct card_field field;
    struct card_words value;
    TRY(field_parse(setting->key, &field, error));
    return field_check(catalog, &field, setting->value, &value, error);
}

const char *card_name_after(const char *name, const struct card_setting *settings, size_t count)
{
    struct card_field field;
    for (size_t i = 0; i < count; i++)
        if (field_find(settings[i].key, &field) && !*field.instrument && field.key == CARD_NAME)
            return settings[i].value;
    return name;
}

static enum status add_setting(struct card_changes *changes, const struct job_env *env,
                               const char *site, const struct card_setting *setting,
                               struct error *error)
{
    struct card_field field;
    struct card_words value;
    if (field_parse(setting->key, &field, error) ||
        field_check(env->catalog, &field, setting->value, &value, error))
        return STATUS_INVALID;
    struct card_words key = field_name(&field);
    for (size_t i = 0; i < changes->count; i++)
        if (strcmp(changes->items[i].key, key.text) == 0)
            return FAIL(error, STATUS_INVALID,
                        _("%s is given twice, as \"%s\" and \"%s\". Keep one."), key.text,
                        changes->items[i].value, value.text);
    changes_add(changes, site, key.text, value.text);
    return STATUS_OK;
}

/* Names a new card, or renames one. */
static enum status add_naming(struct card_changes *changes, const struct job_env *env,
                              const char *site, const char *name, struct error *error)
{
    const char *new_name = NULL;
    for (size_t i = 0; i < changes->count; i++)
        if (strcmp(changes->items[i].key, card_key_name(CARD_NAME)) == 0)
            new_name = changes->items[i].value;
    if (new_name && strcmp(fold_name(new_name).text, site) == 0)
        return STATUS_OK;
    struct cards found = {0};
    enum status status = load(env->store, new_name ? new_name : name, NULL, &found, error);
    arena_free(&found.arena);
    if (status != STATUS_OK)
        return status;
    if (new_name && found.count)
        return FAIL(error, STATUS_INVALID, _("There is a site \"%s\" already."), new_name);
    if (new_name)
        changes_add(changes, site, NULL, fold_name(new_name).text);
    else if (!found.count)
        changes_add(changes, site, card_key_name(CARD_NAME), name);
    return STATUS_OK;
}

enum status sites_set(const struct job_env *env, const char *name,
                      const struct card_setting *settings, size_t count, struct error *error)
{
    struct card_words tidy_name, site = fold_name(name);
    struct card_changes changes = {0};
    enum status status =
        field_check(env->catalog, &(struct card_field){.key = CARD_NAME}, name, &tidy_name, error);
    for (size_t i = 0; i < count && status == STATUS_OK; i++)
        status = add_setting(&changes, env, site.text, &settings[i], error);
    if (status == STATUS_OK)
        status = add_naming(&changes, env, site.text, tidy_name.text, error);
    if (status == STATUS_OK)
        status = changes_save(&changes, env, error);
    arena_free(&changes.arena);
    return status;
}

enum status sites_remove(const struct job_env *env, const char *name, struct error *error)
{
    struct cards holder = {0};
    const struct card *card;
    enum status status = sites_find(env->store, name, &holder, &card, error);
    arena_free(&holder.arena);
    if (status != STATUS_OK || env->dry_run)
        return status;
    return facts_change(env->store, &(struct site_fact){fold_name(name).text, NULL, ""}, 1, error);
}

static void add_number(struct card_changes *changes, const char *site, enum card_key key,
                       int number)
{
    char *text = mem_printf("%d", number);
    changes_add(changes, site, card_key_name(key), text);
    free(text);
}

enum status sites_move(const struct card *card, const struct session *session, struct error *error)
{
    struct card_words site = fold_name(card->values[CARD_NAME]);
    struct card_changes changes = {0};
    struct route route = session_route(session);
    bool replaced = *card->values[CARD_SERIAL] &&
                    !label_same_number(card->values[CARD_SERIAL], session->serial);
    changes_add(&changes, site.text, card_key_name(CARD_MODEL), session->model->info.name);
    changes_add(&changes, site.text, card_key_name(CARD_SERIAL), session->serial);
    if (*card->values[CARD_ADDRESS])
        add_number(&changes, site.text, CARD_ADDRESS, route.address);
    if (*card->values[CARD_BAUD] && link_kind(session->link) == STREAM_SERIAL)
        add_number(&changes, site.text, CARD_BAUD, route.line.baud);
    for (int key = 0; replaced && key < INSTRUMENT_KEY_COUNT; key++)
        changes_add(&changes, site.text, instrument_key_name(key, CALCULATOR).text, "");
    enum status status = changes_save(&changes, session->env, error);
    arena_free(&changes.arena);
    return status;
}

enum status sites_adopt(const struct card *card, const struct session *session, struct error *error)
{
    if (!*card->values[CARD_NAME] || *card->values[CARD_SERIAL] || !*session->serial ||
        session->env->dry_run)
        return STATUS_OK;
    TRY(sites_move(card, session, error));
    job_notice(session->env, _("The card named no meter, so %s is entered on it."),
               session->serial);
    return STATUS_OK;
}

enum status sites_copy(const struct card *card, struct store *to, struct error *error)
{
    struct card_words site = fold_name(card->values[CARD_NAME]);
    struct card_changes changes = {0};
    for (int key = 0; key < CARD_KEY_COUNT; key++)
        changes_add(&changes, site.text, card_key_name(key), card->values[key]);
    for (size_t i = 0; i < card->instrument_count; i++)
        for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++)
            changes_add(&changes, site.text,
                        instrument_key_name(key, card->instruments[i].name).text,
                        card->instruments[i].values[key]);
    enum status status = facts_change(to, changes.items, changes.count, error);
    arena_free(&changes.arena);
    return status;
}
