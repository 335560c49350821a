#include "job/restore/restore.h"

#include <stdlib.h>
#include <string.h>

#include "job/visit/visit.h"
#include "model/param.h"
#include "util/str.h"
#include "util/text.h"
#include "util/walltime.h"

/* A write that changed the meter, or may have. */
struct deed {
    int64_t set_id, time;
    const char *name;
    struct value before, after; /* as the history keeps them */
    bool undone;
    int64_t undo_id; /* the last undo that took it up; 0 if none has */
};

struct deeds {
    const struct model *model;
    struct deed *items; /* oldest first */
    size_t count;
    struct deed *effects; /* what the meter changed by itself, until its set is replayed */
    size_t effect_count, effects_taken;
    int64_t half_undone; /* the set of an undo that did not finish, with no change since; or 0 */
    int64_t last_undo_id;
    struct arena arena;
};

bool undo_covers(const char *action)
{
    return strcmp(action, "set") == 0 || strcmp(action, "apply") == 0 ||
           strcmp(action, "replace") == 0;
}

static bool had_effect(const struct history_entry *entry)
{
    if (entry->outcome == OUTCOME_MISMATCH)
        return !value_equal(&entry->read_back, &entry->old_value);
    return outcome_may_have_changed(entry->outcome);
}

/* An undo by release 0.1.0 does not name its set, and is matched by the value that it wrote. */
static struct deed *find_reversed(struct deeds *deeds, const struct history_entry *undo)
{
    for (size_t i = deeds->count; i-- > 0;) {
        struct deed *deed = &deeds->items[i];
        if (strcmp(deed->name, undo->name) == 0 &&
            (undo->undoes ? deed->set_id == undo->undoes
                          : !deed->undone && value_equal(&deed->before, &undo->new_value)))
            return deed;
    }
    return NULL;
}

static void replay_undo(struct deeds *deeds, const struct history_entry *undo)
{
    struct deed *deed = find_reversed(deeds, undo);
    if (!deed)
        return;
    deed->undone |= outcome_is_done(undo->outcome);
    deed->undo_id = deeds->last_undo_id = undo->set_id;
    deeds->half_undone = undo->unfinished ? deed->set_id : 0;
}

static bool is_reversible(const struct model *model, const struct deed *deed)
{
    const struct param *param = model_param(model, deed->name);
    return param && param->level != LEVEL_NONE && !param_runs_by_itself(param) &&
           deed->before.kind != VALUE_NONE;
}

static struct deed deed_of(struct deeds *deeds, const struct history_entry *entry)
{
    bool was_read = entry->read_back.kind != VALUE_NONE;
    return (struct deed){entry->set_id, entry->time, arena_strdup(&deeds->arena, entry->name),
                         entry->old_value, .after = was_read ? entry->read_back : entry->new_value};
}

static void add(struct arena *arena, struct deed **items, size_t *count, struct deed deed)
{
    *items = arena_grow(arena, *items, *count, sizeof deed);
    (*items)[(*count)++] = deed;
}

static void collect_effect(void *context, const struct history_entry *entry)
{
    struct deeds *deeds = context;
    struct deed deed = deed_of(deeds, entry);
    if (is_reversible(deeds->model, &deed))
        add(&deeds->arena, &deeds->effects, &deeds->effect_count, deed);
}

static void replay(void *context, const struct history_entry *entry)
{
    struct deeds *deeds = context;
    if (strcmp(entry->action, "undo") == 0)
        replay_undo(deeds, entry);
    if (!undo_covers(entry->action) || !had_effect(entry))
        return;
    deeds->half_undone = 0;
    add(&deeds->arena, &deeds->items, &deeds->count, deed_of(deeds, entry));
    while (deeds->effects_taken < deeds->effect_count &&
           deeds->effects[deeds->effects_taken].set_id <= entry->set_id) {
        struct deed effect = deeds->effects[deeds->effects_taken++];
        effect.time = entry->time;
        if (effect.set_id == entry->set_id)
            add(&deeds->arena, &deeds->items, &deeds->count, effect);
    }
}

static bool set_has(const struct deeds *deeds, int64_t set_id, bool undone)
{
    for (size_t i = 0; i < deeds->count; i++)
        if (deeds->items[i].set_id == set_id && deeds->items[i].undone == undone)
            return true;
    return false;
}

/* The newest set that is not undone, or 0. A set that cannot be reversed counts, so that `undo`
 * never skips it unasked. The irreversible rest of an undone set does not count. */
static int64_t last_standing(const struct deeds *deeds, const struct model *model)
{
    for (size_t i = deeds->count; i-- > 0;) {
        const struct deed *deed = &deeds->items[i];
        if (!deed->undone && (is_reversible(model, deed) || !set_has(deeds, deed->set_id, true)))
            return deed->set_id;
    }
    return 0;
}

struct reversal {
    const struct undo_request *request;
    int64_t set_id;
    bool resumed;
    char time[WALLTIME_TEXT_MAX];
    struct change *changes;
    size_t count;
    struct strbuf kept; /* the names of what cannot be reversed */
};

static bool is_called(const struct deed *deed, const struct model *model, const char *text)
{
    const struct param *param = model_param(model, deed->name);
    return str_same(text, deed->name) || str_matches(text, deed->name) ||
           (param && (strcmp(text, param->ref) == 0 || text_same(text, param->label.en) ||
                      text_same(text, param->label.ru)));
}

static bool is_asked_for(const struct reversal *reversal, const struct deeds *deeds,
                         const struct deed *deed)
{
    const struct undo_request *request = reversal->request;
    bool asked =
        !request->only_count && (!reversal->resumed || deed->undo_id == deeds->last_undo_id ||
                                 !is_reversible(deeds->model, deed));
    for (size_t i = 0; i < request->only_count; i++)
        asked |= is_called(deed, deeds->model, request->only[i]);
    return asked && deed->set_id == reversal->set_id;
}

static void list_changes(struct reversal *reversal, const struct deeds *deeds)
{
    const struct model *model = deeds->model;
    bool only_confirms = reversal->resumed;
    for (const struct deed *deed = deeds->items; deed != END_OF(deeds->items, deeds->count); deed++)
        only_confirms &=
            deed->undone || !is_asked_for(reversal, deeds, deed) || !is_reversible(model, deed);
    reversal->changes = mem_alloc(deeds->count + 1, sizeof *reversal->changes);
    for (size_t i = 0; i < deeds->count; i++) {
        const struct deed *deed = &deeds->items[i];
        if (!is_asked_for(reversal, deeds, deed) || (deed->undone && !only_confirms))
            continue;
        walltime_format(reversal->time, deed->time, ' ');
        const struct param *param = model_param(model, deed->name);
        if (is_reversible(model, deed))
            reversal->changes[reversal->count++] =
                (struct change){param, NULL, history_unpack(param, &deed->before),
                                history_unpack(param, &deed->after)};
        else
            strbuf_join(&reversal->kept, ", ", deed->name);
    }
}

/* Fails unless the text names a row of the set that is still in effect. */
static enum status check_row(const struct reversal *reversal, const struct deeds *deeds,
                             const char *text, struct error *error)
{
    long long set_id = reversal->set_id, other_id = 0;
    bool undone = false;
    for (size_t i = 0; i < deeds->count; i++) {
        const struct deed *deed = &deeds->items[i];
        if (!is_called(deed, deeds->model, text))
            continue;
        if (deed->set_id == set_id && (!deed->undone || reversal->resumed))
            return STATUS_OK;
        undone |= deed->set_id == set_id;
        other_id = deed->undone ? other_id : deed->set_id;
    }
    if (undone)
        return FAIL(error, STATUS_INVALID, _("In set %lld, %s is undone already."), set_id, text);
    error_format(error, _("Set %lld did not change %s, so nothing was undone."), set_id, text);
    if (other_id)
        error_append(error, _("Set %lld did: give its number."), other_id);
    else
        error_append(error, "%s", _("The history lists the rows of each set."));
    return STATUS_INVALID;
}

/* Values that the interrupted undo has already restored do not count as changed since the set. */
static enum status accept_reversed(struct reversal *reversal, struct session *session,
                                   struct error *error)
{
    struct param_list params = {0};
    for (size_t i = 0; i < reversal->count; i++)
        param_list_add(&params, reversal->changes[i].param);
    enum status status = session_read_available(session, &params, error);
    param_list_free(&params);
    for (size_t i = 0; i < reversal->count; i++) {
        struct change *change = &reversal->changes[i];
        struct value now = values_get(session->values, change->param);
        if (param_same_or_none(change->param, session->values, &change->wanted, &now))
            change->expected = now;
    }
    return status;
}

/* Replaces write_prepare()'s message, which speaks of a review that the user has not yet seen. */
static void explain_change(const struct reversal *reversal, const struct session *session,
                           struct error *error)
{
    struct error text;
    size_t changed = 0;
    error_format(&text, _("Set %lld of %s was not undone, since the meter has changed after it."),
                 (long long)reversal->set_id, reversal->time);
    for (size_t i = 0; i < reversal->count; i++) {
        const struct change *change = &reversal->changes[i];
        const struct values *state = session->values;
        struct value now = values_get(state, change->param);
        if (!session_has_read(session, change->param) ||
            param_same_or_none(change->param, state, &change->expected, &now))
            continue;
        changed++;
        error_append(&text, _("%s went from %s to %s, and is now %s."), change->param->name,
                     param_words(change->param, state, &change->wanted).text,
                     param_words(change->param, state, &change->expected).text,
                     param_words(change->param, state, &now).text);
    }
    if (changed)
        error_format(error, "%s\n%s", text.message, _("Set the values that you want yourself."));
    if (changed && changed < reversal->count)
        error_append(error, "%s",
                     _("The other rows can be undone by themselves: with --only NAME, or with F4 "
                       "in the console's history."));
}

static enum status reverse(struct write_plan **out, struct session *session,
                           const struct reversal *reversal, struct error *error)
{
    long long set_id = reversal->set_id;
    if (!reversal->count && reversal->kept.length)
        return FAIL(error, STATUS_DENIED,
                    _("Set %lld of %s changed %s. Totals, clocks, and values that change by "
                      "themselves or could not be read "
                      "are never undone. To undo an earlier set, choose it from the history."),
                    set_id, reversal->time, strbuf_text(&reversal->kept));
    if (!reversal->count && set_id)
        return FAIL(error, STATUS_INVALID,
                    _("Set %lld is not a set or an apply that is still in effect on meter %s. The "
                      "history lists them."),
                    set_id, session->serial);
    if (!reversal->count)
        return FAIL(error, STATUS_INVALID,
                    _("There is nothing to undo: the history has no set or apply that is still in "
                      "effect on meter %s."),
                    session->serial);
    enum status status =
        write_prepare(out, session, "undo", reversal->changes, reversal->count, error);
    if (status == STATUS_CHANGED)
        explain_change(reversal, session, error);
    if (status != STATUS_OK)
        return status;
    (*out)->undoes = set_id;
    write_add_warning(*out,
                      reversal->request->only_count ? _("This reverses a part of set %lld of %s.")
                      : reversal->resumed
                          ? _("This finishes the interrupted undo of set %lld of %s.")
                          : _("This reverses set %lld of %s."),
                      set_id, reversal->time);
    if (reversal->kept.length)
        write_add_warning(*out,
                          _("Totals, clocks, and values that change by themselves or could not be "
                            "read are never undone: "
                            "%s."),
                          strbuf_text(&reversal->kept));
    return STATUS_OK;
}

static enum status load_deeds(struct deeds *deeds, const struct session *session,
                              struct error *error)
{
    struct store *store = session->env->store;
    TRY(visit_check_known(session, error));
    TRY(history_each_side_effect(store, session_key(session), collect_effect, deeds, error));
    return history_each(store, session_key(session), replay, deeds, error);
}

static enum status choose_rows(struct reversal *reversal, const struct deeds *deeds,
                               struct error *error)
{
    const struct undo_request *request = reversal->request;
    reversal->set_id = request->set_id != UNDO_LAST ? request->set_id
                       : deeds->half_undone         ? deeds->half_undone
                                                    : last_standing(deeds, deeds->model);
    reversal->resumed = deeds->half_undone && reversal->set_id == deeds->half_undone;
    bool exists = set_has(deeds, reversal->set_id, false) || set_has(deeds, reversal->set_id, true);
    for (size_t i = 0; exists && i < request->only_count; i++)
        if (check_row(reversal, deeds, request->only[i], error) != STATUS_OK)
            return STATUS_INVALID;
    list_changes(reversal, deeds);
    return STATUS_OK;
}

enum status undo_prepare(struct write_plan **out, struct session *session,
                         const struct undo_request *request, struct error *error)
{
    *out = NULL;
    struct deeds deeds = {.model = session->model};
    struct reversal reversal = {.request = request};
    enum status status = load_deeds(&deeds, session, error);
    if (status == STATUS_OK)
        status = choose_rows(&reversal, &deeds, error);
    if (status == STATUS_OK && reversal.resumed)
        status = accept_reversed(&reversal, session, error);
    if (status == STATUS_OK)
        status = reverse(out, session, &reversal, error);
    strbuf_free(&reversal.kept);
    free(reversal.changes);
    arena_free(&deeds.arena);
    return status;
}
