#include "job/session/parts.h"

#include <string.h>

#include "model/param.h"
#include "store/archives.h"
#include "store/history.h"
#include "store/known.h"
#include "store/labels.h"
#include "store/sites/facts.h"
#include "util/local.h"
#include "util/text.h"

struct holder {
    const struct session *session;
    bool known;
    bool gave_it_up; /* its number was changed to the one that the session's meter has */
};

static void note_holder(void *context, const struct history_entry *entry)
{
    struct holder *holder = context;
    const struct session *session = holder->session;
    const struct param *serial = session->model->serial;
    holder->known = true;
    holder->gave_it_up = false;
    if (strcmp(entry->name, serial->name) == 0 && outcome_may_have_changed(entry->outcome)) {
        struct value taken = history_unpack(serial, &entry->new_value);
        char number[VALUE_TEXT_MAX];
        label_format_number(session, &taken, number);
        holder->gave_it_up = strcmp(number, session->number) == 0;
    }
}

static void note_archive(void *context, const struct saved_archive *archive)
{
    (void)archive;
    ((struct holder *)context)->known = true;
}

/* True if something is kept under this number, and nothing shows it to be this meter's own. */
static bool is_anothers_number(const struct session *session, const char *number)
{
    if (!*number || strcmp(number, session->number) == 0 || strcmp(number, session->label) == 0)
        return false;
    struct store *store = session->env->store;
    struct meter_key key = {session->model->info.name, number, session->origin};
    struct holder holder = {.session = session};
    struct known_meters known = {0};
    history_each(store, key, note_holder, &holder, NULL);
    archives_each(store, key, note_archive, &holder, NULL);
    known_find(store, key, &known, NULL);
    arena_free(&known.arena);
    return (holder.known || known.count) && !holder.gave_it_up;
}

enum status label_check_number(const struct session *session, const struct value *wanted,
                               struct error *error)
{
    char number[VALUE_TEXT_MAX];
    label_format_number(session, wanted, number);
    if (*session->label || !is_anothers_number(session, number))
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("A meter with the serial number %s is known already, and this one would take "
                  "over its history and calibration. If it is that very meter, add --label %s. If "
                  "not, give it a --label of its own."),
                number, number);
}

void label_format_number(const struct session *session, const struct value *value,
                         char out[VALUE_TEXT_MAX])
{
    struct strbuf text = {0};
    enum reader reader = local_write_for(READER_PROGRAM);
    if (value->kind == VALUE_NUMBER
            ? value->number != 0
            : value->kind == VALUE_TEXT && value->text[strspn(value->text, "0 ")])
        param_format(&text, session->model->serial, session->values, value);
    local_write_for(reader);
    text_copy(out, VALUE_TEXT_MAX, strbuf_text(&text));
    strbuf_free(&text);
}

/* A label that is the number itself means the meter that is kept under that number. */
static void name_by_label(struct session *session, bool newcomer)
{
    struct meter_key numbered = {session->model->info.name, session->number, session->origin};
    text_copy(session->serial, sizeof session->serial, session->label);
    if (!*session->number || strcmp(session->label, session->number) == 0)
        return;
    labels_enter(session->env->store, &numbered, session->label, newcomer, session->serial);
    if (strcmp(session->serial, session->number) != 0)
        job_notice(session->env,
                   _("A meter with the serial number %s has another label, so this one is kept "
                     "apart from it, as %s."),
                   session->number, session->serial);
}

static void name_by_number(struct session *session)
{
    struct meter_key numbered = {session->model->info.name, session->number, session->origin};
    struct strbuf labels = {0};
    bool shared = *session->number && labels_list_shared(session->env->store, &numbered, &labels);
    text_copy(session->serial, sizeof session->serial, shared ? "" : session->number);
    if (shared)
        job_notice(session->env,
                   _("Several meters have the serial number %s, so nothing that was kept is taken "
                     "to be this one's. Give its label: %s."),
                   session->number, strbuf_text(&labels));
    strbuf_free(&labels);
}

static void take_number(struct session *session, const char *number, bool newcomer)
{
    text_copy(session->number, sizeof session->number, number);
    if (*session->label)
        name_by_label(session, newcomer);
    else
        name_by_number(session);
}

bool label_same_number(const char *left, const char *right)
{
    return strcmp(left + strspn(left, "0"), right + strspn(right, "0")) == 0;
}

/* The card's name for a meter with no serial number. A spare that still has 0 is not the meter
 * whose number the card has. */
static const char *label_on_card(const struct session *session)
{
    const char *site = session->env->site, *serial = session->env->site_serial;
    if (!site || !serial || !*serial)
        return site && strlen(site) < VALUE_TEXT_MAX ? site : NULL;
    bool is_number = !serial[strspn(serial, "0123456789")] && strcmp(serial, site) != 0;
    return is_number && session->model->serial ? NULL : serial;
}

void label_take(struct session *session)
{
    char number[VALUE_TEXT_MAX];
    session_number_now(session, number);
    if (!*number && !*session->label && label_on_card(session))
        text_copy(session->label, sizeof session->label, label_on_card(session));
    take_number(session, number, false);
}

struct rival {
    const char *site, *model;
    bool other_model;
    struct strbuf name;
};

/* A card's facts come by key, so its model comes before its name. */
static void note_rival(void *context, const struct site_fact *fact)
{
    struct rival *rival = context;
    if (strcmp(fact->key, "model") == 0)
        rival->other_model = rival->model && strcmp(fact->value, rival->model) != 0;
    if (strcmp(fact->key, "name") != 0)
        return;
    if (!rival->other_model && !rival->name.length && strcmp(fact->value, rival->site) != 0)
        strbuf_add(&rival->name, fact->value);
    rival->other_model = false;
}

enum status label_check_other_cards(const struct job_env *env, const char *model,
                                    const char *serial, struct error *error)
{
    if (!env->site || !*serial)
        return STATUS_OK;
    struct rival rival = {.site = env->site, .model = model};
    enum status status = facts_each(env->store, NULL, serial, note_rival, &rival, error);
    if (rival.name.length && env->site_serial && *env->site_serial)
        status = FAIL(error, STATUS_INVALID,
                      _("The cards of %s and %s both have the meter %s. Correct one of them. If "
                        "two meters do have this number, visit each with a --label of its own."),
                      env->site, rival.name.data, serial);
    else if (rival.name.length)
        status = FAIL(error, STATUS_CHANGED,
                      _("The meter %s is on the card of %s, not of %s. Check the connection, or "
                        "correct the cards."),
                      serial, rival.name.data, env->site);
    strbuf_free(&rival.name);
    return status;
}

enum status label_check_site(const struct session *session, struct error *error)
{
    const char *wanted = session->env->site_serial;
    const char *found = *session->number   ? session->number
                        : *session->serial ? session->serial
                                           : "0";
    if (wanted && *wanted && !label_same_number(wanted, found) &&
        strcmp(wanted, session->serial) != 0)
        return FAIL(error, STATUS_CHANGED,
                    _("The card of %s has the meter %s, but the meter %s is answering. Check the "
                      "connection. If the meter was replaced, record the replacement, or correct "
                      "the card."),
                    session->env->site, wanted, found);
    if (wanted && *wanted && *session->number && *session->label)
        return STATUS_OK; /* the label keeps it apart from another with its number */
    return label_check_other_cards(session->env, session->model->info.name, session->serial, error);
}

void label_follow(struct session *session)
{
    char number[VALUE_TEXT_MAX];
    session_number_now(session, number);
    if (strcmp(number, session->number) != 0)
        take_number(session, number, is_anothers_number(session, number));
}

enum status label_give(struct session *session, const char *label, struct error *error)
{
    if (*session->number && *session->serial)
        return FAIL(error, STATUS_INVALID,
                    _("This meter is known by its serial number, %s, and needs no name."),
                    session->serial);
    char typed[VALUE_TEXT_MAX];
    text_copy(typed, sizeof typed, label);
    struct session named = *session;
    text_copy(named.label, sizeof named.label, text_trim(typed));
    name_by_label(&named, false);
    for (size_t i = 0; i < session->set_count; i++)
        TRY(history_name_set(session->env->store, session->sets[i], named.serial, error));
    text_copy(session->label, sizeof session->label, named.label);
    text_copy(session->serial, sizeof session->serial, named.serial);
    return STATUS_OK;
}

struct label_words label_words(const char *serial, enum origin origin)
{
    struct label_words words;
    struct strbuf text = {0};
    history_format_meter(&text, serial, origin);
    text_copy(words.text, sizeof words.text, strbuf_text(&text));
    strbuf_free(&text);
    return words;
}

void label_list_known(const struct session *session, size_t most, struct strbuf *out)
{
    struct meter_key numbered = {session->model->info.name, session->number, session->origin};
    if (*session->number) {
        labels_list_shared(session->env->store, &numbered, out);
        return;
    }
    struct known_meters known = {0};
    known_find(session->env->store,
               (struct meter_key){session->model->info.name, NULL, session->origin}, &known, NULL);
    for (size_t i = 0; i < known.count && i <= most; i++)
        strbuf_join(out, ", ", i < most ? known.items[i].key.serial : "…");
    arena_free(&known.arena);
}
