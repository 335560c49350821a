#include "job/restore/restore.h"

#include <stdlib.h>
#include <string.h>

#include "job/session/session.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"
#include "model/param.h"
#include "util/text.h"

#define NAMES_MAX 6

/* Why a setting of the snapshot is left out. The groups come first. */
enum reason {
    REASON_IDENTITY,
    REASON_CALIBRATION,
    REASON_LINK,
    REASON_RUNNING,
    REASON_READ_ONLY,
    REASON_BY_HAND,
    REASON_NONE,
};

static const struct {
    const char *group; /* NULL if it cannot be asked for */
    unsigned tag;
    const char *warning;
} reasons[REASON_NONE] = {
    [REASON_IDENTITY] = {"identity", TAG_IDENTITY,
                         N_("The snapshot is not this meter's own, so its identity settings are "
                            "left out: %s.")},
    [REASON_CALIBRATION] = {"calibration", TAG_CALIBRATION,
                            N_("The snapshot is not this meter's own, so its calibration is left "
                               "out: %s.")},
    [REASON_LINK] = {"link", TAG_LINK,
                     N_("The snapshot is not this meter's own, so its link settings are left out: "
                        "%s.")},
    [REASON_RUNNING] = {.warning = N_("Totals, clocks and values that the meter changes by itself "
                                      "are never applied: %s.")},
    [REASON_READ_ONLY] = {.warning = N_("These differ, but are read-only: %s.")},
    [REASON_BY_HAND] = {.warning = N_("A meter's serial number and passwords are never applied: "
                                      "%s.")},
};

struct selection {
    struct change *changes;
    size_t count;
    struct param_list left_out[REASON_NONE];
};

static unsigned tags_of_group(const char *word)
{
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (reasons[i].group && text_same(word, reasons[i].group))
            return reasons[i].tag;
    return text_same(word, "all") ? APPLY_GROUPS : 0;
}

enum status apply_parse_groups(const char *list, unsigned *out, struct error *error)
{
    struct arena arena = {0};
    const char **words = NULL;
    size_t count = ini_split(&arena, list, &words);
    bool known = count > 0;
    for (size_t i = 0; i < count; i++) {
        known &= tags_of_group(words[i]) != 0;
        *out |= tags_of_group(words[i]);
    }
    arena_free(&arena);
    if (known)
        return STATUS_OK;
    return FAIL(error, STATUS_INVALID,
                _("--include takes identity, calibration, link or all, not \"%s\"."), list);
}

static unsigned groups_of(const struct param *param)
{
    return (param->tags & APPLY_GROUPS) | (param_is_link(param) ? TAG_LINK : 0);
}

static enum reason reason_for(const struct model *model, const struct param *param, unsigned groups)
{
    if (param_runs_by_itself(param))
        return REASON_RUNNING;
    /* Two meters with one serial number would share their history and their archives. */
    if (param == model->serial || (param->tags & TAG_SECRET))
        return REASON_BY_HAND;
    if (param->level == LEVEL_NONE || param->format.encoding == ENCODING_DERIVED)
        return REASON_READ_ONLY;
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (groups_of(param) & reasons[i].tag & ~groups)
            return (enum reason)i;
    return REASON_NONE;
}

bool apply_can_write(const struct model *model, const struct param *param)
{
    return reason_for(model, param, APPLY_GROUPS) == REASON_NONE;
}

unsigned apply_groups_of(const struct model *model, const struct param *param)
{
    return apply_can_write(model, param) ? groups_of(param) : 0;
}

static void select_changes(struct selection *selection, const struct snapshot *snapshot,
                           const struct session *session, unsigned groups)
{
    const struct model *model = snapshot->model;
    if (snapshot_file_is_of(snapshot->file, session_key(session)))
        groups = APPLY_GROUPS;
    selection->changes = mem_alloc(model->param_count, sizeof *selection->changes);
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        const struct value *wanted = &snapshot->items[i].value;
        if (wanted->kind == VALUE_NONE || (param->tags & TAG_CHECKSUM))
            continue;
        struct value now = values_get(session->values, param);
        enum reason reason = reason_for(model, param, groups);
        if (reason == REASON_NONE)
            selection->changes[selection->count++] = (struct change){param, NULL, *wanted, now};
        else if (!param_same_or_none(param, session->values, wanted, &now))
            param_list_add(&selection->left_out[reason], param);
    }
}

/* A value that is right already is read back if another write may disturb it. */
static bool needs_row(const struct write_plan *trial, const struct param *param)
{
    for (size_t i = 0; i < trial->row_count; i++) {
        const struct write_row *row = &trial->rows[i];
        if (row->outcome == OUTCOME_PLANNED &&
            (row->param == param || param_list_has(&row->param->affects, param)))
            return true;
    }
    return false;
}

static struct write_plan *empty_plan(const struct session *session)
{
    struct write_plan *plan = mem_alloc(1, sizeof *plan);
    plan->action = "apply";
    plan->before = values_clone(session->values);
    return plan;
}

/* Validates the whole file against what was just read, so that each error gets its line, and keeps
 * only the changes that the guarded write has to see. */
static void narrow_changes(struct selection *selection, const struct snapshot *snapshot,
                           const struct session *session)
{
    struct write_plan *trial = empty_plan(session);
    struct error problem;
    write_validate(trial, session->env, selection->changes, selection->count, &problem);
    size_t kept = 0;
    for (size_t i = 0; i < selection->count; i++) {
        struct change change = selection->changes[i];
        bool needed = needs_row(trial, change.param);
        bool hidden = (change.param->tags & TAG_EXPERT) && !session->env->expert;
        if ((needed || !hidden) &&
            write_check_change(trial, session->env, &change, &problem) != STATUS_OK)
            snapshot_file_complain(snapshot->file, snapshot->items[change.param->index].line, "%s",
                                   problem.message);
        if (needed)
            selection->changes[kept++] = change;
    }
    selection->count = kept;
    /* A read-only value that another write may change is not reported as left out. */
    struct param_list *fixed = &selection->left_out[REASON_READ_ONLY];
    for (size_t i = kept = 0; i < fixed->count; i++)
        if (!needs_row(trial, fixed->items[i]))
            fixed->items[kept++] = fixed->items[i];
    fixed->count = kept;
    write_plan_free(trial);
}

static void warn_of_left_out(struct write_plan *plan, const struct param_list *params,
                             const char *warning)
{
    struct strbuf names = {0};
    for (size_t i = 0; i < params->count && i < NAMES_MAX; i++)
        strbuf_join(&names, ", ", params->items[i]->name);
    if (params->count > NAMES_MAX)
        strbuf_printf(&names, _(" and %zu more"), params->count - NAMES_MAX);
    const char *gap = strstr(warning, "%s");
    if (params->count && gap)
        write_add_warning(plan, "%.*s%s%s", (int)(gap - warning), warning, strbuf_text(&names),
                          gap + strlen("%s"));
    strbuf_free(&names);
}

static void name_source(struct write_plan *plan, const struct session *session,
                        const struct snapshot_file *file)
{
    if (snapshot_file_is_of(file, session_key(session)) ||
        (!*file->serial && file->origin != ORIGIN_SIMULATED))
        return;
    text_copy(plan->source, sizeof plan->source, label_words(file->serial, file->origin).text);
    text_sanitize(plan->source);
    write_add_warning(plan,
                      *session->serial ? _("These are the settings of another meter, %s.")
                                       : _("These are the settings of meter %s. This one has no "
                                           "serial number or label, so it is taken for another."),
                      plan->source);
}

enum status apply_prepare(struct write_plan **out, struct session *session,
                          struct snapshot_file *file, unsigned groups, struct strbuf *withheld,
                          struct error *error)
{
    *out = NULL;
    struct snapshot *snapshot = NULL;
    enum status status = visit_bind_file(&snapshot, session, file, error);
    if (status != STATUS_OK)
        return status;
    struct selection selection = {0};
    select_changes(&selection, snapshot, session, groups);
    narrow_changes(&selection, snapshot, session);
    status = snapshot_file_report(snapshot->file, session->env, error);
    if (status == STATUS_OK && selection.count) {
        status = write_prepare(out, session, "apply", selection.changes, selection.count, error);
    } else if (status == STATUS_OK) {
        *out = empty_plan(session);
        (*out)->after = values_clone(session->values);
    }
    if (*out)
        name_source(*out, session, snapshot->file);
    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        if (*out)
            warn_of_left_out(*out, &selection.left_out[i], _(reasons[i].warning));
        if (withheld && reasons[i].group && selection.left_out[i].count)
            strbuf_join(withheld, ",", reasons[i].group);
        param_list_free(&selection.left_out[i]);
    }
    free(selection.changes);
    snapshot_free(snapshot);
    return status;
}
