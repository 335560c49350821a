#include "job/visit/visit.h"

#include <stdlib.h>
#include <string.h>

#include "job/visit/outside.h"
#include "model/param.h"
#include "util/text.h"
#include "util/walltime.h"

enum status visit_check_known(const struct session *session, struct error *error)
{
    if (*session->serial)
        return STATUS_OK;
    if (*session->number)
        return FAIL(error, STATUS_INVALID,
                    _("Several meters have the serial number %s. Say with --label which this is."),
                    session->number);
    return FAIL(error, STATUS_INVALID,
                _("This meter has no serial number, so no past write is known to be its own. "
                  "Give it a name with --label, the same at each visit."));
}

static bool is_total(const struct param *param)
{
    return (param->tags & TAG_TOTAL) && !(param->tags & TAG_EXPERT);
}

void visit_list_params(const struct session *session, struct param_list *out)
{
    const struct model *model = session->model;
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        bool hidden = (param->tags & TAG_EXPERT) && !session->env->expert;
        if (((snapshot_keeps(param) || is_total(param)) && !hidden) || param == model->serial)
            param_list_add(out, param);
    }
}

static bool is_needed(const struct param *param)
{
    return snapshot_keeps(param) && !param_runs_by_itself(param) &&
           !(param->tags & (TAG_EXPERT | TAG_CHECKSUM));
}

bool visit_is_covered(const struct session *session, const struct param_list *params)
{
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        if (is_needed(param) && values_state(session->values, param) != STATE_ABSENT &&
            !param_list_has(params, param))
            return false;
    }
    return true;
}

enum status visit_check_same_meter(const struct session *session, struct error *error)
{
    const struct param *param = session->model->serial;
    if (!param || values_state(session->values, param) != STATE_GOOD)
        return STATUS_OK;
    char serial[VALUE_TEXT_MAX];
    session_serial_now(session, serial);
    if (strcmp(serial, session->serial) == 0)
        return STATUS_OK;
    return FAIL(error, STATUS_CHANGED, _("The meter that answers is no longer %s. Connect again."),
                session->serial);
}

static bool is_fully_read(const struct session *session)
{
    bool any = false;
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        if (!is_needed(param))
            continue;
        if (!session_has_read(session, param))
            return false;
        any |=
            param != session->model->serial && values_state(session->values, param) != STATE_ABSENT;
    }
    return any;
}

/* Once we have written to a meter, its stored checksums describe other settings. */
static void fill_snapshot(struct snapshot *snapshot, const struct known_meter *known, bool expert)
{
    text_copy(snapshot->serial, sizeof snapshot->serial, known->key.serial);
    snapshot->origin = known->key.origin;
    text_copy(snapshot->firmware, sizeof snapshot->firmware, known->firmware);
    snapshot->time = known->time;
    for (size_t i = 0; i < known->setting_count; i++) {
        const struct param *param = model_param(snapshot->model, known->settings[i].name);
        if (!param || !snapshot_keeps(param) || (known->amended && (param->tags & TAG_CHECKSUM)) ||
            (!expert && (param->tags & TAG_EXPERT)))
            continue;
        struct value value = history_unpack(param, &known->settings[i].value);
        snapshot_set(snapshot, param, &value);
    }
}

static void add_setting(struct known_meter *known, const struct param *param,
                        const struct value *value)
{
    known->settings = mem_grow(known->settings, known->setting_count, sizeof *known->settings);
    known->settings[known->setting_count++] =
        (struct known_setting){param->name, history_pack(param, value)};
}

enum status visit_read_totals(struct session *session, struct error *error)
{
    struct param_list params = {0};
    for (size_t i = 0; i < session->model->param_count; i++)
        if (is_total(&session->model->params[i]))
            param_list_add(&params, &session->model->params[i]);
    enum status status = session_read_available(session, &params, error);
    param_list_free(&params);
    return status;
}

static int64_t earlier_read(int64_t so_far_us, const struct values *values,
                            const struct param *param)
{
    int64_t read_us = values_read_at(values, param);
    return (param->tags & TAG_TOTAL) && read_us && read_us < so_far_us ? read_us : so_far_us;
}

struct known_totals visit_totals(const struct session *session, struct arena *arena)
{
    struct known_totals totals = {0};
    int64_t now_us = link_now_us(session->link), read_us = now_us;
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        if (is_total(param) && !session_has_read(session, param))
            return (struct known_totals){0};
        if (!is_total(param) || values_state(session->values, param) != STATE_GOOD)
            continue;
        read_us = earlier_read(read_us, session->values, param);
        for (size_t k = 0; k < param->shown_with.count; k++)
            read_us = earlier_read(read_us, session->values, param->shown_with.items[k]);
        totals.items = arena_grow(arena, totals.items, totals.count, sizeof *totals.items);
        totals.items[totals.count++] =
            (struct known_setting){param->name, values_get(session->values, param)};
    }
    if (totals.count)
        totals.time = (int64_t)zone_now(session->env->zone) - (now_us - read_us) / 1000000;
    return totals;
}

static void tell_trouble(const struct job_env *env, enum status status, const struct error *error)
{
    if (status != STATUS_OK)
        job_notice(env, _("This meter's settings could not be kept for the next visit. %s"),
                   error->message);
    job_pass_on_notice(env);
}

static void save(const struct session *session, const struct snapshot *now)
{
    const struct job_env *env = session->env;
    struct arena arena = {0};
    struct known_meter known = {session_key(session), now->firmware, .time = now->time,
                                .totals = visit_totals(session, &arena)};
    for (size_t i = 0; i < now->model->param_count; i++)
        if (now->items[i].value.kind != VALUE_NONE)
            add_setting(&known, &now->model->params[i], &now->items[i].value);
    struct error error;
    tell_trouble(env, known_save(env->store, &known, &error), &error);
    arena_free(&arena);
    free(known.settings);
}

/* A meter that has lost its settings must not cost us our only copy of them. */
static bool put_away(const struct job_env *env, const struct snapshot *then, struct visit *visit)
{
    char *path = NULL;
    struct error error;
    enum status status = snapshot_put_away(then, &path, &error);
    if (status == STATUS_OK)
        visit->kept_in = arena_strdup(&visit->changes.arena, path);
    tell_trouble(env, status, &error);
    free(path);
    return status == STATUS_OK;
}

/* What the store holds of this meter; empty if it holds nothing. */
static struct snapshot *last_read(const struct session *session)
{
    struct snapshot *then = snapshot_new(session->model);
    struct known_meters known = {0};
    if (known_find(session->env->store, session_key(session), &known, NULL) == STATUS_OK &&
        known.count)
        fill_snapshot(then, known.items, session->env->expert);
    arena_free(&known.arena);
    return then;
}

static bool record_changes(const struct session *session, const struct snapshot *then,
                           const struct snapshot *now, struct differences *changes)
{
    struct error error;
    compare_snapshots(changes, then, now);
    enum status status = outside_record(session, changes, then->time, &error);
    tell_trouble(session->env, status, &error);
    return status == STATUS_OK;
}

/* True if the meter has withheld a setting that it gave the last time, and still has. */
static bool has_shrunk(const struct snapshot *then, const struct session *session)
{
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        if (is_needed(param) && then->items[i].value.kind != VALUE_NONE &&
            values_state(session->values, param) == STATE_ABSENT &&
            values_is_fitted(session->values, param) &&
            !values_rule_out(session->values, param->present))
            return true;
    }
    return false;
}

void visit_keep(const struct session *session, struct visit *out)
{
    if (!*session->serial || !is_fully_read(session) ||
        visit_check_same_meter(session, NULL) != STATUS_OK)
        return;
    struct snapshot *then = last_read(session), *now = snapshot_of_session(session);
    out->since = then->time;
    if (!has_shrunk(then, session) && record_changes(session, then, now, &out->changes) &&
        (!out->changes.count || session->env->transient || put_away(session->env, then, out)))
        save(session, now);
    snapshot_free(then);
    snapshot_free(now);
}

void visit_free(struct visit *visit)
{
    differences_free(&visit->changes);
}

void visit_format_changes(struct strbuf *out, const struct visit *visit, size_t most)
{
    const struct differences *changes = &visit->changes;
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, visit->since, ' ');
    strbuf_printf(out,
                  ngettext("%zu setting has changed since this meter was last read, on %s:",
                           "%zu settings have changed since this meter was last read, on %s:",
                           changes->count),
                  changes->count, time);
    for (size_t i = 0; i < changes->count && i < most; i++) {
        const struct difference *item = &changes->items[i];
        strbuf_printf(out, "\n  %s: %s → %s", item->param->name, item->left_words,
                      item->right_words);
    }
    if (changes->count > most)
        strbuf_add(out, ", …");
}

static void tell_changes(const struct session *session, const struct visit *visit)
{
    struct strbuf text = {0};
    visit_format_changes(&text, visit, SIZE_MAX);
    if (visit->changes.count)
        job_notice(session->env, "%s", strbuf_text(&text));
    if (visit->kept_in)
        job_notice(session->env, _("The settings as they were then are saved in %s."),
                   visit->kept_in);
    strbuf_free(&text);
}

/* For a read of some settings: what differs enters the history, and then the stored read. */
static void note_part(const struct session *session, const struct snapshot *now, bool keep_earlier)
{
    struct snapshot *then = last_read(session);
    struct visit visit = {.since = then->time};
    struct known_meter known = {.key = session_key(session)};
    bool recorded = record_changes(session, then, now, &visit.changes);
    if (recorded && keep_earlier && visit.changes.count && !session->env->transient)
        recorded = put_away(session->env, then, &visit);
    for (size_t i = 0; recorded && i < visit.changes.count; i++)
        add_setting(&known, visit.changes.items[i].param, &visit.changes.items[i].right);
    struct error error;
    if (known.setting_count)
        tell_trouble(session->env, known_amend(session->env->store, &known, &error), &error);
    tell_changes(session, &visit);
    visit_free(&visit);
    free(known.settings);
    snapshot_free(then);
}

void visit_tell(const struct session *session)
{
    struct visit visit = {0};
    visit_keep(session, &visit);
    tell_changes(session, &visit);
    visit_free(&visit);
}

void visit_tell_part(const struct session *session)
{
    if (!*session->serial || visit_check_same_meter(session, NULL) != STATUS_OK)
        return;
    struct snapshot *now = snapshot_of_session(session);
    note_part(session, now, true);
    snapshot_free(now);
}

void visit_note_old_values(const struct session *session, const struct snapshot *old)
{
    if (*session->serial)
        note_part(session, old, false);
}

void visit_note_side_effects(const struct session *session, int64_t set_id,
                             const struct side_effect *effects, size_t count)
{
    struct store *store = session->env->store;
    struct known_meter known = {.key = session_key(session)};
    struct error error;
    enum status status = STATUS_OK;
    for (size_t i = 0; i < count && status == STATUS_OK; i++) {
        const struct side_effect *effect = &effects[i];
        if (!snapshot_keeps(effect->param))
            continue;
        add_setting(&known, effect->param, &effect->after);
        status = history_add_side_effect(
            store,
            &(struct history_entry){.set_id = set_id,
                                    .name = effect->param->name,
                                    .old_value = history_pack(effect->param, &effect->before),
                                    .new_value = history_pack(effect->param, &effect->after)},
            &error);
    }
    if (known.setting_count && status == STATUS_OK)
        status = known_amend(store, &known, &error);
    tell_trouble(session->env, status, &error);
    free(known.settings);
}

static enum status refuse_choice(const struct known_meters *known, const char *serial,
                                 struct error *error)
{
    if (known->count == 0)
        return FAIL(error, STATUS_INVALID,
                    _("No settings of meter %s are stored. They are kept whenever dump, get or the "
                      "console reads them all."),
                    serial);
    return FAIL(error, STATUS_INVALID,
                _("Meters of several models, such as %s and %s, are known as %s. Add --model."),
                known->items[0].key.model, known->items[1].key.model, serial);
}

enum status visit_recall(struct snapshot **out, const struct job_env *env, const char *model,
                         const char *serial, struct error *error)
{
    *out = NULL;
    struct known_meters known = {0};
    enum status status =
        known_find(env->store, (struct meter_key){model, serial, ORIGIN_ANY}, &known, error);
    if (status == STATUS_OK && known.count != 1)
        status = refuse_choice(&known, serial, error);
    else if (status == STATUS_OK)
        status = snapshot_create(out, env, known.items->key.model, known.items->firmware, error);
    if (*out)
        fill_snapshot(*out, known.items, env->expert);
    arena_free(&known.arena);
    return status;
}

enum status visit_recall_file(struct snapshot_file **out, const struct job_env *env,
                              const char *model, const char *serial, struct error *error)
{
    *out = NULL;
    struct snapshot *snapshot = NULL;
    TRY(visit_recall(&snapshot, env, model, serial, error));
    char *name = mem_printf(_("Stored read of %s"), serial);
    enum status status = snapshot_file_of_stored(out, env, name, snapshot, error);
    free(name);
    snapshot_free(snapshot);
    return status;
}
