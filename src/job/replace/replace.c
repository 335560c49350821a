/* Plans the copying of the settings, and records the replacement. */
#include <stdlib.h>
#include <string.h>

#include "job/replace/parts.h"
#include "job/restore/restore.h"
#include "util/local.h"
#include "util/text.h"

#define VISIT_S (12 * 3600LL)

static bool is_meter(const struct meter_key *one, struct meter_key other)
{
    return strcmp(one->model, other.model) == 0 && strcmp(one->serial, other.serial) == 0 &&
           (one->origin == other.origin || one->origin == ORIGIN_ANY || other.origin == ORIGIN_ANY);
}

/* A rehearsal on a simulated meter leaves a real one's history and card alone. */
static struct meter_key removed_key(const struct swap *swap, const struct session *session)
{
    struct meter_key key = swap->old.known->key;
    key.origin = session->origin == ORIGIN_SIMULATED ? ORIGIN_SIMULATED : key.origin;
    return key;
}

static void note_copy(void *context, const struct history_entry *entry)
{
    struct swap *swap = context;
    const struct meter_key *old = &swap->old.known->key;
    char source[VALUE_TEXT_MAX];
    history_name_source(source, old->serial, old->origin);
    if (strcmp(entry->action, "replace") != 0 || strcmp(entry->source, source) != 0)
        return;
    swap->copies = arena_grow(&swap->arena, swap->copies, swap->copy_count, sizeof *entry);
    swap->copies[swap->copy_count++] = history_copy(&swap->arena, entry);
}

const struct card *replace_card(const struct session *session,
                                const struct replace_request *request, struct cards *holder)
{
    const struct card *card =
        sites_recognise(session->env, request->model, request->serial, holder);
    return *card->values[CARD_NAME] ? card : sites_recognise_session(session, holder);
}

static enum status check_pair(const struct swap *swap, const struct session *session,
                              struct error *error)
{
    const struct job_env *env = session->env;
    const char *old = swap->old.known->key.serial, *on_card = env->site_serial;
    if (swap->same_model && strcmp(old, session->serial) == 0)
        return FAIL(error, STATUS_INVALID,
                    _("Meter %s itself is connected. Save its last totals and archives with "
                      "\"backup -o DIR\", then connect the new meter and run this again."),
                    old);
    if (on_card && *on_card && !label_same_number(on_card, old) &&
        !label_same_number(on_card, session->serial))
        return FAIL(error, STATUS_INVALID,
                    _("The card of %s has meter %s, which is neither the old one nor the new."),
                    env->site, on_card);
    return STATUS_OK;
}

enum status swap_load(struct swap *swap, const struct session *session,
                      const struct replace_request *request, struct error *error)
{
    struct store *store = session->env->store;
    swap->request = request;
    TRY(visit_check_known(session, error));
    TRY(old_meter_load(&swap->old, session->env, request, session->model->info.name, error));
    swap->same_model = strcmp(swap->old.known->key.model, session->model->info.name) == 0;
    TRY(check_pair(swap, session, error));
    TRY(replacements_find(store, removed_key(swap, session), &swap->earlier, error));
    const struct replacements *earlier = &swap->earlier;
    if (earlier->count &&
        is_meter(&earlier->items[earlier->count - 1].installed.meter, session_key(session)))
        swap->record = earlier->items[earlier->count - 1];
    return history_each(store, session_key(session), note_copy, swap, error);
}

void swap_free(struct swap *swap)
{
    old_meter_free(&swap->old);
    arena_free(&swap->earlier.arena);
    arena_free(&swap->arena);
}

enum status swap_file(struct snapshot_file **out, const struct swap *swap,
                      const struct job_env *env, struct error *error)
{
    const struct meter_key *old = &swap->old.known->key;
    return visit_recall_file(out, env, old->model, old->serial, error);
}

static void warn_of_earlier(struct write_plan *plan, const struct swap *swap,
                            const struct session *session)
{
    const struct replacements *earlier = &swap->earlier;
    const struct replacement *last = earlier->count ? &earlier->items[earlier->count - 1] : NULL;
    if (last && is_meter(&last->removed.meter, removed_key(swap, session)))
        write_add_warning(plan, _("Meter %s was already replaced, by %s on %s."),
                          last->removed.meter.serial, last->installed.meter.serial,
                          local_minute(last->time).text);
}

static enum status plan_copy(struct write_plan **out, struct swap *swap, struct session *session,
                             struct strbuf *withheld, struct error *error)
{
    const struct replace_request *request = swap->request;
    if (swap->same_model) {
        struct snapshot_file *file = NULL;
        TRY(swap_file(&file, swap, session->env, error));
        TRY(apply_prepare_spare(out, session, file, request->groups, withheld, error));
    } else {
        *out = write_plan_empty(session, "replace");
        write_add_warning(*out,
                          _("The old meter is of another model, %s, so no setting is copied. Set "
                            "the new one up by hand."),
                          phrase_text(swap->old.settings->model->info.title));
    }
    warn_of_earlier(*out, swap, session);
    write_sign(*out, session->env,
               &(struct write_consent){.engineer = request->engineer, .reason = request->reason});
    return STATUS_OK;
}

enum status replace_prepare(struct write_plan **out, struct session *session,
                            const struct replace_request *request, struct strbuf *withheld,
                            struct error *error)
{
    *out = NULL;
    if (session->env->read_only)
        return FAIL(error, STATUS_DENIED,
                    _("Nothing can be written in read-only mode. Start without --read-only."));
    struct swap swap = {0};
    enum status status = swap_load(&swap, session, request, error);
    if (status == STATUS_OK)
        status = plan_copy(out, &swap, session, withheld, error);
    swap_free(&swap);
    return status;
}

/* NULL if nothing was copied on this visit. */
static const struct history_entry *first_copy(const struct swap *swap, int64_t now)
{
    for (size_t i = 0; i < swap->copy_count; i++)
        if (swap->copies[i].time > now - VISIT_S)
            return &swap->copies[i];
    return NULL;
}

static void sum_up(const struct swap *swap, int64_t now, struct replace_progress *out)
{
    const struct history_entry *first = first_copy(swap, now);
    out->recorded = swap->record.time != 0;
    out->attempted = first != NULL;
    if (out->recorded)
        text_copy(out->reason, sizeof out->reason, swap->record.reason);
    for (const struct history_entry *copy = first; copy && copy < swap->copies + swap->copy_count;
         copy++) {
        bool done = copy->outcome == OUTCOME_VERIFIED || copy->outcome == OUTCOME_UNCHANGED;
        out->verified += copy->outcome == OUTCOME_VERIFIED;
        out->failed += !done && copy->set_id == swap->copies[swap->copy_count - 1].set_id;
        if (*copy->reason)
            text_copy(out->reason, sizeof out->reason, copy->reason);
    }
}

enum status replace_look_back(const struct session *session, const struct replace_request *request,
                              struct replace_progress *out, struct error *error)
{
    struct swap swap = {0};
    *out = (struct replace_progress){0};
    enum status status = swap_load(&swap, session, request, error);
    if (status == STATUS_OK)
        sum_up(&swap, (int64_t)zone_now(session->env->zone), out);
    swap_free(&swap);
    return status;
}

static const char *first_given(const char *given, const char *recorded, const char *usual)
{
    return given && *given ? given : recorded && *recorded ? recorded : usual ? usual : "";
}

static enum status move_card(const struct swap *swap, const struct session *session,
                             struct error *error)
{
    if (swap->old.known->key.origin == ORIGIN_REAL && session->origin == ORIGIN_SIMULATED)
        return STATUS_OK;
    struct replace_request old = {.model = swap->old.known->key.model,
                                  .serial = swap->old.known->key.serial};
    struct cards holder = {0};
    const struct card *card = replace_card(session, &old, &holder);
    bool moves =
        *card->values[CARD_NAME] && !label_same_number(card->values[CARD_SERIAL], session->serial);
    enum status status = moves ? sites_move(card, session, error) : STATUS_OK;
    if (moves && status == STATUS_OK)
        job_notice(session->env, _("The card of %s now has meter %s."), card->values[CARD_NAME],
                   session->serial);
    arena_free(&holder.arena);
    return status;
}

enum status swap_record(struct swap *swap, struct session *session, struct error *error)
{
    const struct job_env *env = session->env;
    struct replacement *record = &swap->record;
    int64_t now = (int64_t)zone_now(env->zone);
    if (record->time && record->time <= now - VISIT_S)
        return STATUS_OK;
    TRY(session_confirm(session, error));
    TRY(visit_read_totals(session, error));
    const struct history_entry *copy = first_copy(swap, now);
    if (!record->time)
        record->time = copy ? copy->time : now;
    record->set_id = copy ? copy->set_id : 0;
    record->engineer = first_given(swap->request->engineer,
                                   copy ? copy->engineer : record->engineer, env->engineer);
    record->reason = first_given(swap->request->reason, record->reason, copy ? copy->reason : NULL);
    record->removed =
        (struct replacement_side){removed_key(swap, session), swap->old.known->totals};
    record->installed =
        (struct replacement_side){session_key(session), visit_totals(session, &swap->arena)};
    TRY(replacement_save(env->store, record, error));
    return move_card(swap, session, error);
}

enum status replace_record(struct session *session, const struct replace_request *request,
                           struct error *error)
{
    struct swap swap = {0};
    enum status status = swap_load(&swap, session, request, error);
    if (status == STATUS_OK)
        status = swap_record(&swap, session, error);
    swap_free(&swap);
    return status;
}
