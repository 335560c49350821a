#include "job/restore/restore.h"

#include <stdlib.h>
#include <string.h>

#include "job/session/session.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"
#include "model/param.h"
#include "util/text.h"

#define NAMES_MAX 6

static const struct {
    const char *group; /* NULL if it cannot be asked for */
    unsigned tag;
    const char *warning;
} reasons[GAP_WRITABLE] = {
    [GAP_IDENTITY] = {"identity", TAG_IDENTITY,
                      N_("The snapshot is not this meter's own, so its identity settings are "
                         "left out: %s.")},
    [GAP_CALIBRATION] = {"calibration", TAG_CALIBRATION,
                         N_("The snapshot is not this meter's own, so its calibration is left "
                            "out: %s.")},
    [GAP_LINK] = {"link", TAG_LINK,
                  N_("The snapshot is not this meter's own, so its link settings are left out: "
                     "%s.")},
    [GAP_RUNNING] = {.warning = N_("Totals, clocks and values that the meter changes by itself "
                                   "are never applied: %s.")},
    [GAP_READ_ONLY] = {.warning = N_("These differ, but are read-only: %s.")},
    [GAP_BY_HAND] = {.warning = N_("A meter's serial number and passwords are never applied: "
                                   "%s.")},
    [GAP_ACCESS] = {.warning = N_("These need a higher access mode, and are left out: %s.")},
    [GAP_UNFIT] =
        {.warning =
             N_("The meter does not allow the old values of these, so they are left out: %s.")},
    [GAP_SETTLED] = {.warning =
                         N_("The settings were copied before, so these stay as they are now: %s.")},
};

struct selection {
    struct change *changes;
    size_t count;
    struct param_list left_out[GAP_WRITABLE];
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

static enum gap_reason reason_for(const struct model *model, const struct param *param,
                                  unsigned groups)
{
    if (param_runs_by_itself(param))
        return GAP_RUNNING;
    /* Two meters with one serial number would share their history and their archives. */
    if (param == model->serial || (param->tags & TAG_SECRET))
        return GAP_BY_HAND;
    if (param->level == LEVEL_NONE || param->format.encoding == ENCODING_DERIVED)
        return GAP_READ_ONLY;
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (groups_of(param) & reasons[i].tag & ~groups)
            return (enum gap_reason)i;
    return GAP_WRITABLE;
}

bool apply_can_write(const struct model *model, const struct param *param)
{
    return reason_for(model, param, APPLY_GROUPS) == GAP_WRITABLE;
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
        enum gap_reason reason = reason_for(model, param, groups);
        if (reason == GAP_WRITABLE)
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

/* What the changes would do to the meter as it was just read. */
static struct write_plan *try_changes(const struct selection *selection,
                                      const struct session *session)
{
    struct write_plan *trial = mem_alloc(1, sizeof *trial);
    struct error problem;
    trial->action = "apply";
    trial->before = values_clone(session->values);
    write_validate(trial, session->env, selection->changes, selection->count, &problem);
    return trial;
}

static bool holds(const struct session *session, const struct param *param,
                  const struct value *wanted)
{
    struct value now = values_get(session->values, param);
    return param_same_or_none(param, session->values, wanted, &now);
}

/* A line that this firmware cannot read, or reads in another sense, gives no value. */
static void drop_bad_lines(struct selection *selection, struct snapshot *snapshot)
{
    struct snapshot_file *file = snapshot->file;
    for (const struct file_line *line = file->lines; line != END_OF(file->lines, file->line_count);
         line++)
        for (size_t i = 0; line->param && i < file->problem_count; i++)
            if (file->problems[i].line == line->entry->line) {
                snapshot->items[line->param->index].value = value_none();
                param_list_add(&selection->left_out[GAP_UNFIT], line->param);
            }
    file->problem_count = 0;
}

/* False if the meter would take them all. Leaving one out may spoil another. */
static bool drop_unfit(struct selection *selection, const struct session *session)
{
    struct write_plan *trial = try_changes(selection, session);
    size_t kept = 0, count = selection->count;
    for (size_t i = 0; i < count; i++) {
        struct change change = selection->changes[i];
        struct error problem;
        if (write_check_change(trial, session->env, &change, &problem) == STATUS_OK) {
            selection->changes[kept++] = change;
            continue;
        }
        bool locked = param_check_access(change.param, session->values, NULL) != STATUS_OK;
        if (!holds(session, change.param, &change.wanted))
            param_list_add(&selection->left_out[locked ? GAP_ACCESS : GAP_UNFIT], change.param);
    }
    selection->count = kept;
    write_plan_free(trial);
    return kept < count;
}

/* One that holds the wanted value stays, to be read back if another write may disturb it. */
static void drop_settled(struct selection *selection, const struct session *session,
                         const struct param_list *settled)
{
    size_t kept = 0;
    for (size_t i = 0; i < selection->count; i++) {
        struct change change = selection->changes[i];
        if (param_list_has(settled, change.param) && !holds(session, change.param, &change.wanted))
            param_list_add(&selection->left_out[GAP_SETTLED], change.param);
        else
            selection->changes[kept++] = change;
    }
    selection->count = kept;
}

static void select_fit_changes(struct selection *selection, struct snapshot *snapshot,
                               const struct session *session, unsigned groups,
                               const struct param_list *settled)
{
    drop_bad_lines(selection, snapshot);
    select_changes(selection, snapshot, session, groups);
    drop_settled(selection, session, settled);
    while (selection->count && drop_unfit(selection, session))
        continue;
}

/* Any engineer can raise a meter from its lowest mode to the next. A higher one is the maker's. */
static enum status check_unlocked(const struct selection *selection, const struct session *session,
                                  struct error *error)
{
    const struct param_list *locked = &selection->left_out[GAP_ACCESS];
    for (size_t i = 0; i < locked->count; i++)
        if (param_level(locked->items[i], session->values) == 1)
            return param_check_access(locked->items[i], session->values, error);
    return STATUS_OK;
}

static void selection_free(struct selection *selection)
{
    for (size_t i = 0; i < COUNT_OF(selection->left_out); i++)
        param_list_free(&selection->left_out[i]);
    free(selection->changes);
}

/* Validates the whole file against what was just read, so that each error gets its line, and keeps
 * only the changes that the guarded write has to see. */
static void narrow_changes(struct selection *selection, const struct snapshot *snapshot,
                           const struct session *session)
{
    struct write_plan *trial = try_changes(selection, session);
    struct error problem;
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
    struct param_list *fixed = &selection->left_out[GAP_READ_ONLY];
    for (size_t i = kept = 0; i < fixed->count; i++)
        if (!needs_row(trial, fixed->items[i]))
            fixed->items[kept++] = fixed->items[i];
    fixed->count = kept;
    write_plan_free(trial);
}

static void warn_of_left_out(struct write_plan *plan, const struct param_list *params,
                             enum gap_reason reason)
{
    if (!params->count)
        return;
    const char *warning = _(reasons[reason].warning);
    struct strbuf names = {0};
    for (size_t i = 0; i < params->count && i < NAMES_MAX; i++)
        strbuf_join(&names, ", ", params->items[i]->name);
    if (params->count > NAMES_MAX)
        strbuf_printf(&names, _(" and %zu more"), params->count - NAMES_MAX);
    const char *gap = strstr(warning, "%s");
    if (gap)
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
    history_name_source(plan->source, file->serial, file->origin);
    struct label_words meter = label_words(file->serial, file->origin);
    text_sanitize(meter.text);
    write_add_warning(plan,
                      *session->serial ? _("These are the settings of another meter, %s.")
                                       : _("These are the settings of meter %s. This one has no "
                                           "serial number or label, so it is taken for another."),
                      meter.text);
}

static enum status plan_selection(struct write_plan **out, struct session *session,
                                  const char *action, struct selection *selection,
                                  const struct snapshot *snapshot, struct strbuf *withheld,
                                  struct error *error)
{
    narrow_changes(selection, snapshot, session);
    TRY(snapshot_file_report(snapshot->file, session->env, error));
    if (selection->count)
        TRY(write_prepare(out, session, action, selection->changes, selection->count, error));
    else
        *out = write_plan_empty(session, action);
    name_source(*out, session, snapshot->file);
    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        warn_of_left_out(*out, &selection->left_out[i], (enum gap_reason)i);
        if (withheld && reasons[i].group && selection->left_out[i].count)
            strbuf_join(withheld, ",", reasons[i].group);
    }
    return STATUS_OK;
}

enum status apply_prepare(struct write_plan **out, struct session *session,
                          struct snapshot_file *file, unsigned groups, struct strbuf *withheld,
                          struct error *error)
{
    *out = NULL;
    struct snapshot *snapshot = NULL;
    struct selection selection = {0};
    TRY(visit_bind_file(&snapshot, session, file, error));
    select_changes(&selection, snapshot, session, groups);
    enum status status =
        plan_selection(out, session, "apply", &selection, snapshot, withheld, error);
    selection_free(&selection);
    snapshot_free(snapshot);
    return status;
}

enum status apply_prepare_spare(struct write_plan **out, struct session *session,
                                struct snapshot_file *file, unsigned groups,
                                const struct param_list *settled, struct strbuf *withheld,
                                struct error *error)
{
    *out = NULL;
    struct snapshot *snapshot = NULL;
    struct selection selection = {0};
    TRY(visit_bind_file(&snapshot, session, file, error));
    select_fit_changes(&selection, snapshot, session, groups, settled);
    enum status status = check_unlocked(&selection, session, error);
    if (status == STATUS_OK)
        status = plan_selection(out, session, "replace", &selection, snapshot, withheld, error);
    selection_free(&selection);
    snapshot_free(snapshot);
    return status;
}

static enum gap_reason reason_in(const struct selection *selection, const struct param *param)
{
    size_t reason = 0;
    while (reason < GAP_WRITABLE && !param_list_has(&selection->left_out[reason], param))
        reason++;
    bool of_site = !groups_of(param) && !(param->tags & (TAG_COSMETIC | TAG_EXPERT)) &&
                   param->format.encoding != ENCODING_DERIVED;
    return reason == GAP_READ_ONLY && of_site ? GAP_ON_METER : (enum gap_reason)reason;
}

enum status apply_survey(struct apply_survey *out, struct session *session,
                         struct snapshot_file *file, unsigned groups, struct error *error)
{
    struct snapshot *snapshot = NULL;
    struct selection selection = {0};
    TRY(visit_bind_file(&snapshot, session, file, error));
    select_fit_changes(&selection, snapshot, session, groups, &(struct param_list){0});
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        const struct value *wanted = &snapshot->items[i].value;
        struct apply_gap gap = {param, reason_in(&selection, param)};
        if (gap.reason == GAP_WRITABLE &&
            (wanted->kind == VALUE_NONE || (param->tags & TAG_CHECKSUM) ||
             param_runs_by_itself(param)))
            continue;
        if (gap.reason == GAP_WRITABLE && holds(session, param, wanted)) {
            param_list_add(&out->same, param);
            continue;
        }
        out->gaps = mem_grow(out->gaps, out->gap_count, sizeof gap);
        out->gaps[out->gap_count++] = gap;
    }
    selection_free(&selection);
    snapshot_free(snapshot);
    return STATUS_OK;
}

void apply_survey_free(struct apply_survey *survey)
{
    param_list_free(&survey->same);
    free(survey->gaps);
}
