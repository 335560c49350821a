#include "job/visit/outside.h"

#include <stdlib.h>
#include <string.h>

#include "store/history.h"
#include "util/walltime.h"

enum verdict {
    VERDICT_OUTSIDE,
    VERDICT_EFFECT, /* something that we sent may have caused it */
    VERDICT_OURS,   /* the last that the history has of this setting is its present value */
};

struct suspect {
    struct history_entry entry;
    enum verdict verdict;
};

struct inquiry {
    const struct model *model;
    const struct differences *changes;
    int64_t since;
    struct suspect *suspects; /* one for each change */
    struct arena arena;
};

static void note_cause(struct inquiry *inquiry, struct suspect *suspect,
                       const struct history_entry *cause)
{
    char time[WALLTIME_TEXT_MAX];
    walltime_format(time, cause->time, ' ');
    char *note = mem_printf(_("It may be an effect of %s, sent on %s."), cause->name, time);
    suspect->verdict = VERDICT_EFFECT;
    suspect->entry.action = "effect";
    suspect->entry.note = arena_strdup(&inquiry->arena, note);
    free(note);
}

/* An initialisation may change any setting, and a calibration any of its own. Neither is followed
 * by a read of them all. */
static bool may_change_unread(const struct command *command, const struct param *param)
{
    return (command->destructive && command->resets_link) ||
           (command->target.tags & param->tags & TAG_CALIBRATION);
}

/* A write that was never read back, or was made before the meter had its label, is missing from
 * the stored read. So are the effects of an interrupted job. */
static void weigh(void *context, const struct history_entry *entry)
{
    struct inquiry *inquiry = context;
    if (entry->time < inquiry->since || !outcome_may_have_changed(entry->outcome))
        return;
    const struct command *command = model_command(inquiry->model, entry->name);
    const struct param *sent =
        command ? &command->target : model_param(inquiry->model, entry->name);
    for (size_t i = 0; sent && i < inquiry->changes->count; i++) {
        const struct param *param = inquiry->changes->items[i].param;
        struct suspect *suspect = &inquiry->suspects[i];
        const struct value *left =
            entry->read_back.kind == VALUE_NONE ? &entry->new_value : &entry->read_back;
        if (sent == param) {
            suspect->verdict =
                value_equal(left, &suspect->entry.new_value) ? VERDICT_OURS : VERDICT_OUTSIDE;
            suspect->entry.action = "outside";
            suspect->entry.note = NULL;
        } else if ((command && may_change_unread(command, param)) ||
                   (entry->unfinished && param_list_has(&sent->affects, param))) {
            note_cause(inquiry, suspect, entry);
        }
    }
}

static enum status record_set(struct store *store, struct inquiry *inquiry, enum verdict verdict,
                              struct error *error)
{
    struct history_entry *entries =
        arena_alloc(&inquiry->arena, inquiry->changes->count, sizeof *entries);
    size_t count = 0;
    for (size_t i = 0; i < inquiry->changes->count; i++)
        if (inquiry->suspects[i].verdict == verdict)
            entries[count++] = inquiry->suspects[i].entry;
    if (!count)
        return STATUS_OK;
    TRY(history_begin(store, entries, count, error));
    history_end(store, entries->set_id);
    return STATUS_OK;
}

enum status outside_record(const struct session *session, struct differences *changes,
                           int64_t since, struct error *error)
{
    if (!changes->count)
        return STATUS_OK;
    struct store *store = session->env->store;
    struct inquiry inquiry = {.model = session->model, .changes = changes, .since = since};
    inquiry.suspects = arena_alloc(&inquiry.arena, changes->count, sizeof *inquiry.suspects);
    int64_t now = (int64_t)zone_now(session->env->zone);
    for (size_t i = 0; i < changes->count; i++) {
        const struct difference *change = &changes->items[i];
        struct value found = history_pack(change->param, &change->right);
        inquiry.suspects[i].entry =
            (struct history_entry){.time = now,
                                   .action = "outside",
                                   .meter = session_key(session),
                                   .since = since,
                                   .name = change->param->name,
                                   .ref = change->param->ref,
                                   .old_value = history_pack(change->param, &change->left),
                                   .new_value = found,
                                   .read_back = found,
                                   .outcome = OUTCOME_OBSERVED};
    }
    enum status status = history_each(store, session_key(session), weigh, &inquiry, error);
    if (status == STATUS_OK)
        status = record_set(store, &inquiry, VERDICT_EFFECT, error);
    if (status == STATUS_OK)
        status = record_set(store, &inquiry, VERDICT_OUTSIDE, error);
    size_t count = 0;
    for (size_t i = 0; i < changes->count; i++)
        if (inquiry.suspects[i].verdict != VERDICT_OURS)
            changes->items[count++] = changes->items[i];
    changes->count = count;
    arena_free(&inquiry.arena);
    return status;
}
