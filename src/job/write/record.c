/* Writes in the history: recorded as they go, and settled later if they were left unknown. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "job/visit/visit.h"
#include "job/write/parts.h"
#include "util/walltime.h"

static void add_if_kept(struct snapshot *snapshot, const struct values *state,
                        const struct param *param)
{
    struct value value = values_get(state, param);
    if (snapshot_keeps(param) && value.kind != VALUE_NONE &&
        values_state(state, param) != STATE_STALE)
        snapshot_set(snapshot, param, &value);
}

static void note_old_values(const struct session *session, const struct write_plan *plan)
{
    struct snapshot *now = snapshot_new(session->model);
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct param *param = plan->rows[i].param;
        if (!plan->command)
            add_if_kept(now, plan->before, param);
        for (size_t k = 0; k < param->affects.count; k++)
            add_if_kept(now, plan->before, param->affects.items[k]);
    }
    visit_note_old_values(session, now);
    snapshot_free(now);
}

/* How long after the recorded time a clock may have been sent, with retries on a bad line. */
#define CLOCK_SLACK_S 10
/* One second for the sync's tolerance, and one because the clock is read in whole seconds. */
#define SYNC_SLACK_S 2

static void copy_results(struct history_entry *entries, const struct write_plan *plan,
                         bool finished)
{
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        entries[i].read_back = history_pack(row->param, &row->read_back);
        entries[i].outcome = row->outcome;
        entries[i].note = row->note;
        entries[i].unfinished = !finished;
    }
}

static struct history_entry *make_entries(const struct write_plan *plan,
                                          const struct session *session)
{
    struct history_entry *entries = mem_alloc(plan->row_count, sizeof *entries);
    int64_t time = (int64_t)zone_now(session->env->zone);
    for (size_t i = 0; i < plan->row_count; i++) {
        const struct write_row *row = &plan->rows[i];
        entries[i] = (struct history_entry){.time = time,
                                            .action = plan->action,
                                            .meter = session_key(session),
                                            .source = plan->source,
                                            .engineer = plan->engineer,
                                            .reason = plan->reason,
                                            .undoes = plan->undoes};
        entries[i].name = row->param->name;
        entries[i].ref = row->param->ref;
        entries[i].old_value = history_pack(row->param, &row->old_value);
        entries[i].new_value = history_pack(row->param, &row->new_value);
    }
    return entries;
}

enum status write_record_save(struct write_record *record, struct write_plan *plan,
                              const struct session *session, struct error *error)
{
    struct store *store = session->env->store;
    struct history_entry *entries = record->entries ? record->entries : make_entries(plan, session);
    copy_results(entries, plan, record->finished);
    if (!record->entries)
        note_old_values(session, plan);
    enum status status = record->entries ? history_update(store, entries, plan->row_count, error)
                                         : history_begin(store, entries, plan->row_count, error);
    job_pass_on_notice(session->env);
    if (status == STATUS_OK) {
        record->entries = entries;
        plan->set_id = entries->set_id;
    } else if (!record->entries) {
        free(entries);
    }
    return status;
}

enum status write_record_outcomes(struct write_record *record, struct write_plan *plan,
                                  const struct session *session, enum status status,
                                  struct error *error)
{
    struct error cause;
    visit_note_side_effects(session, plan->set_id, plan->side_effects, plan->side_effect_count);
    record->finished = status == STATUS_OK && !cancel_requested(session->env->cancel);
    if (write_record_save(record, plan, session, &cause) == STATUS_OK)
        return status;
    if (status == STATUS_OK)
        error_format(error, "%s", cause.message);
    else if (status != STATUS_STORAGE)
        error_append(error, "%s", cause.message);
    error_append(error, _("The outcomes could not be put in the history."));
    return STATUS_STORAGE;
}

void write_record_close(struct write_record *record, const struct session *session)
{
    if (record->entries)
        history_end(session->env->store, record->entries->set_id);
    free(record->entries);
    record->entries = NULL;
}

struct leftovers {
    const struct model *model;
    struct history_entry *entries;
    size_t count;
    struct param_list params;
    struct arena arena;
};

static bool is_command(const struct history_entry *entry)
{
    return strcmp(entry->action, "run") == 0;
}

static void collect(void *context, const struct history_entry *entry)
{
    struct leftovers *left = context;
    const struct param *param = model_param(left->model, entry->name);
    left->entries = arena_grow(&left->arena, left->entries, left->count, sizeof *left->entries);
    left->entries[left->count++] = history_copy(&left->arena, entry);
    if (param)
        param_list_add(&left->params, param);
}

static bool follows_from(const struct session *session, const struct param *param,
                         const struct history_entry *entry, const struct value *recorded)
{
    struct value actual = values_get(session->values, param);
    struct value wanted = history_unpack(param, recorded);
    if ((param->tags & TAG_CLOCK) && param->kind == KIND_TIME)
        wanted.number += floor(zone_now(session->env->zone)) - (double)entry->time - CLOCK_SLACK_S;
    return write_took_effect(param, session->values, &wanted, &actual, CLOCK_SLACK_S + 1);
}

/* A clock that was only a few seconds off looks the same whether or not it was set. */
static bool still_holds(const struct session *session, const struct param *param,
                        const struct history_entry *entry)
{
    struct value old = history_unpack(param, &entry->old_value);
    struct value wanted = history_unpack(param, &entry->new_value);
    if (write_was_rounded(param, session->values, &old, &wanted))
        return true;
    /* A sync aims at the host's time, and one that stopped some seconds short is not done. */
    if (strcmp(entry->action, "clock") == 0 &&
        fabs(values_get(session->values, param).number + 0.5 - zone_now(session->env->zone)) >
            SYNC_SLACK_S)
        return false;
    return follows_from(session, param, entry, &entry->new_value) &&
           !((param->tags & TAG_CLOCK) && follows_from(session, param, entry, &entry->old_value));
}

/* The state before a command is gone, so no later read can show its effect. The note is kept, since
 * it says whether anything was saved first. */
static void give_up_on_command(const struct session *session, struct history_entry *entry,
                               struct arena *arena)
{
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, entry->time, ' ');
    char *note = mem_printf("%s%s%s", entry->note, *entry->note ? " " : "",
                            _("It was left unknown, and no later read can tell whether it ran."));
    entry->outcome = OUTCOME_UNVERIFIABLE;
    entry->note = arena_strdup(arena, note);
    free(note);
    job_notice(session->env,
               _("The command %s of %s was left unknown. Look at the meter before you run it "
                 "again."),
               entry->name, time);
}

/* `param` is NULL if the descriptor no longer has it. */
static void judge(const struct session *session, const struct param *param,
                  struct history_entry *entry)
{
    struct value actual = param ? values_get(session->values, param) : value_none();
    entry->outcome = OUTCOME_UNVERIFIABLE;
    entry->note = _("A later read could not tell whether the write took effect.");
    if (!param || actual.kind == VALUE_NONE || entry->new_value.kind == VALUE_NONE)
        return;
    entry->read_back = history_pack(param, &actual);
    if (still_holds(session, param, entry) && write_needs_commit(session->model, param)) {
        entry->outcome = OUTCOME_UNVERIFIABLE;
        entry->note =
            _("A later read found the new value, but the meter may not have stored it for good.");
    } else if (still_holds(session, param, entry)) {
        entry->outcome = OUTCOME_VERIFIED;
        entry->note = _("A later read found the new value.");
    } else if (!param_runs_by_itself(param)) {
        entry->outcome = OUTCOME_MISMATCH;
        entry->note = _("A later read did not find the new value.");
    }
}

static void tell(const struct session *session, const struct history_entry *entry)
{
    const struct param *param = model_param(session->model, entry->name);
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, entry->time, ' ');
    if (entry->outcome == OUTCOME_UNVERIFIABLE) {
        job_notice(session->env,
                   _("The write to %s of %s was left unknown, and a read cannot settle it. Check "
                     "that value yourself."),
                   entry->name, time);
        return;
    }
    struct value wanted = history_unpack(param, &entry->new_value);
    struct value actual = history_unpack(param, &entry->read_back);
    job_notice(session->env,
               entry->outcome == OUTCOME_VERIFIED
                   ? _("The write of %s = %s on %s was left unknown. It took effect: the meter "
                       "holds %s.")
                   : _("The write of %s = %s on %s was left unknown. It is not in effect: the "
                       "meter holds %s."),
               entry->name, param_words(param, session->values, &wanted).text, time,
               param_words(param, session->values, &actual).text);
}

static void settle(struct session *session, struct leftovers *left)
{
    struct error error;
    enum status status = session_read_available(session, &left->params, &error);
    for (size_t i = 0; i < left->count && status == STATUS_OK; i++) {
        if (is_command(&left->entries[i])) {
            give_up_on_command(session, &left->entries[i], &left->arena);
            continue;
        }
        judge(session, model_param(session->model, left->entries[i].name), &left->entries[i]);
        tell(session, &left->entries[i]);
    }
    if (status == STATUS_OK)
        status = history_update(session->env->store, left->entries, left->count, &error);
    if (status != STATUS_OK && status != STATUS_CANCELLED)
        job_notice(session->env, _("Earlier writes to this meter stay unknown in the history. %s"),
                   error.message);
}

void write_settle_unknown(struct session *session)
{
    const struct job_env *env = session->env;
    struct leftovers left = {.model = session->model};
    /* With no serial number or label, nothing that was saved is known to be this meter's. */
    if (*session->serial && !env->dry_run &&
        history_each_abandoned(env->store, session_key(session), collect, &left, NULL) ==
            STATUS_OK &&
        left.count)
        settle(session, &left);
    job_pass_on_notice(env);
    param_list_free(&left.params);
    arena_free(&left.arena);
}
