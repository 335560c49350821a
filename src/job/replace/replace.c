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

static bool is_copy(const struct swap *swap, const struct history_entry *row)
{
    return strcmp(row->action, "replace") == 0 && strcmp(row->source, swap->source) == 0;
}

/* A spare may stand in for the same meter every year, and what was copied then does not count. */
static void note_row(void *context, const struct history_entry *row)
{
    struct swap *swap = context;
    const struct replacement *before = swap->before;
    if (before && (row->time < before->time || row->set_id <= before->set_id))
        return;
    bool begun = swap->row_count || (swap->record.time && row->time >= swap->record.time);
    bool ours = row->outcome != OUTCOME_OBSERVED && outcome_may_have_changed(row->outcome);
    if (!is_copy(swap, row) && !(begun && ours))
        return;
    swap->rows = arena_grow(&swap->arena, swap->rows, swap->row_count, sizeof *row);
    swap->rows[swap->row_count++] = history_copy(&swap->arena, row);
}

/* NULL if there is none. */
static const struct history_entry *last_row(const struct swap *swap, const char *name)
{
    for (size_t i = swap->row_count; i-- > 0;)
        if (strcmp(swap->rows[i].name, name) == 0)
            return &swap->rows[i];
    return NULL;
}

static bool undoes_copy(const struct swap *swap, const struct history_entry *row)
{
    for (size_t i = 0; i < swap->row_count; i++)
        if (swap->rows[i].set_id == row->undoes && is_copy(swap, &swap->rows[i]))
            return true;
    return false;
}

const struct history_entry *swap_find_copy(const struct swap *swap, const struct param *param)
{
    for (size_t i = swap->row_count; i-- > 0;) {
        const struct history_entry *row = &swap->rows[i];
        if (is_copy(swap, row) && strcmp(row->name, param->name) == 0 &&
            (outcome_may_have_changed(row->outcome) || row->outcome == OUTCOME_REFUSED))
            return row;
    }
    return NULL;
}

bool swap_was_changed(const struct swap *swap, const struct param *param)
{
    const struct history_entry *last = last_row(swap, param->name);
    return last && !is_copy(swap, last) && !undoes_copy(swap, last);
}

static bool is_past(const struct swap *swap, const struct job_env *env)
{
    return swap->record.time && swap->record.time <= (int64_t)zone_now(env->zone) - VISIT_S;
}

/* After the visit anyone may have changed either meter, and the old one may serve elsewhere. */
static bool is_settled(const struct swap *swap, const struct session *session,
                       const struct param *param)
{
    if (swap_was_changed(swap, param))
        return true;
    const struct history_entry *last = last_row(swap, param->name);
    bool unfinished = last && !(is_copy(swap, last) && outcome_is_done(last->outcome));
    bool asked = !last && (apply_groups_of(session->model, param) & swap->request->groups);
    return is_past(swap, session->env) && !unfinished && !asked;
}

/* NULL if there are not so many. */
static const struct replacement *latest(const struct replacements *all, size_t back)
{
    return all->count > back ? &all->items[all->count - 1 - back] : NULL;
}

/* Earlier on this visit, its card may have passed to a spare that proved faulty or wrong. */
static const struct card *find_card(const struct job_env *env, struct meter_key meter,
                                    struct cards *holder)
{
    const struct card *card = sites_recognise(env, meter.model, meter.serial, holder);
    struct replacements found = {0};
    if (!*card->values[CARD_NAME] && *meter.serial)
        replacements_find(env->store, meter, &found, NULL);
    for (size_t i = found.count; i-- > 0 && !*card->values[CARD_NAME];) {
        const struct replacement *one = &found.items[i];
        const struct meter_key *spare = &one->installed.meter;
        if (one->time > (int64_t)zone_now(env->zone) - VISIT_S &&
            strcmp(one->removed.meter.serial, meter.serial) == 0)
            card = sites_recognise(env, spare->model, spare->serial, holder);
    }
    arena_free(&found.arena);
    return card;
}

const struct card *replace_card(const struct session *session,
                                const struct replace_request *request, struct cards *holder)
{
    const struct card *card = sites_recognise_session(session, holder);
    struct meter_key old = {request->model, request->serial, ORIGIN_ANY};
    return *card->values[CARD_NAME] ? card : find_card(session->env, old, holder);
}

static bool is_rehearsal(const struct swap *swap, const struct session *session)
{
    return swap->old.known->key.origin == ORIGIN_REAL && session->origin == ORIGIN_SIMULATED;
}

/* The site whose card has that meter, whichever card is in use; "" if there is none. */
static struct card_words site_of(const struct job_env *env, struct meter_key meter, bool is_old)
{
    struct job_env quiet = *env;
    quiet.site = NULL;
    quiet.hooks.notice = NULL;
    struct cards holder = {0};
    struct card_words site;
    const struct card *card = is_old ? find_card(&quiet, meter, &holder)
                                     : sites_recognise(&quiet, meter.model, meter.serial, &holder);
    text_copy(site.text, sizeof site.text, card->values[CARD_NAME]);
    arena_free(&holder.arena);
    return site;
}

static enum status load_sites(struct swap *swap, const struct session *session, struct error *error)
{
    if (swap->record.time || is_rehearsal(swap, session))
        return STATUS_OK;
    swap->old_site = site_of(session->env, swap->old.known->key, true);
    swap->new_site = site_of(session->env, session_key(session), false);
    const char *here = swap->old_site.text, *there = swap->new_site.text;
    if (!*here || !*there || strcmp(here, there) == 0)
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("The connected meter, %s, is on the card of %s, and the old one is on that of "
                  "%s. Check the connection and the number. If the meter has been moved, first "
                  "take it off its card."),
                session->serial, there, here);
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
        !label_same_number(on_card, session->serial) &&
        strcmp(site_of(env, swap->old.known->key, true).text, env->site) != 0)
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
    TRY(replacements_find(store, removed_key(swap, session), &swap->of_old, error));
    TRY(replacements_find(store, session_key(session), &swap->of_new, error));
    swap->before = latest(&swap->of_new, 0);
    if (swap->before && is_meter(&swap->before->removed.meter, removed_key(swap, session))) {
        swap->record = *swap->before;
        swap->before = latest(&swap->of_new, 1);
    }
    TRY(load_sites(swap, session, error));
    const struct meter_key *old = &swap->old.known->key;
    history_name_source(swap->source, old->serial, old->origin);
    return history_each(store, session_key(session), note_row, swap, error);
}

void swap_free(struct swap *swap)
{
    old_meter_free(&swap->old);
    arena_free(&swap->of_old.arena);
    arena_free(&swap->of_new.arena);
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
    const struct replacement *last = swap->record.time ? &swap->record : latest(&swap->of_old, 0);
    if (last && is_meter(&last->removed.meter, removed_key(swap, session)))
        write_add_warning(plan, _("Meter %s was already replaced, by %s on %s."),
                          last->removed.meter.serial, last->installed.meter.serial,
                          local_minute(last->time).text);
}

/* The site's name shows a mistyped number or a wrong cable. */
static void warn_of_card(struct write_plan *plan, const struct swap *swap)
{
    const char *old = swap->old_site.text, *own = swap->new_site.text;
    if (*own)
        write_add_warning(plan, _("The connected meter is on the card of %s already."), own);
    else if (*old)
        write_add_warning(plan, _("The card of %s will pass to the connected meter."), old);
}

static enum status plan_settings(struct write_plan **out, const struct swap *swap,
                                 struct session *session, struct strbuf *withheld,
                                 struct error *error)
{
    struct snapshot_file *file = NULL;
    TRY(swap_file(&file, swap, session->env, error));
    struct param_list settled = {0};
    for (size_t i = 0; i < session->model->param_count; i++)
        if (is_settled(swap, session, &session->model->params[i]))
            param_list_add(&settled, &session->model->params[i]);
    enum status status =
        apply_prepare_spare(out, session, file, swap->request->groups, &settled, withheld, error);
    param_list_free(&settled);
    return status;
}

static enum status plan_copy(struct write_plan **out, struct swap *swap, struct session *session,
                             struct strbuf *withheld, struct error *error)
{
    const struct replace_request *request = swap->request;
    if (swap->same_model) {
        TRY(plan_settings(out, swap, session, withheld, error));
    } else {
        *out = write_plan_empty(session, "replace");
        write_add_warning(*out,
                          _("The old meter is of another model, %s, so no setting is copied. Set "
                            "the new one up by hand."),
                          phrase_text(swap->old.settings->model->info.title));
    }
    warn_of_earlier(*out, swap, session);
    warn_of_card(*out, swap);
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
    for (size_t i = 0; i < swap->row_count; i++)
        if (is_copy(swap, &swap->rows[i]) && swap->rows[i].time > now - VISIT_S)
            return &swap->rows[i];
    return NULL;
}

static void sum_up(const struct swap *swap, int64_t now, struct replace_progress *out)
{
    const struct history_entry *first = first_copy(swap, now);
    out->recorded = swap->record.time != 0;
    out->attempted = first != NULL;
    if (out->recorded)
        text_copy(out->reason, sizeof out->reason, swap->record.reason);
    int64_t last_attempt = 0;
    for (size_t i = 0; i < swap->row_count; i++)
        last_attempt = is_copy(swap, &swap->rows[i]) ? swap->rows[i].set_id : last_attempt;
    for (const struct history_entry *row = first; row && row < swap->rows + swap->row_count;
         row++) {
        bool copy = is_copy(swap, row);
        if (row == last_row(swap, row->name)) {
            out->verified += copy && row->outcome == OUTCOME_VERIFIED;
            out->failed += copy ? !outcome_is_done(row->outcome) && row->set_id == last_attempt
                                : undoes_copy(swap, row);
        }
        if (copy && *row->reason)
            text_copy(out->reason, sizeof out->reason, row->reason);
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
    if (is_rehearsal(swap, session))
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
    if (is_past(swap, env))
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
