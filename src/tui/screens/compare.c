/* How the meter, or the file being edited, differs from a snapshot; and the way to apply that. */
#include <stdlib.h>
#include <string.h>

#include "job/restore/apply.h"
#include "job/snapshot/compare.h"
#include "job/snapshot/file.h"
#include "tui/kit/pager.h"
#include "tui/screens/screens.h"
#include "tui/screens/snapshots.h"
#include "tui/shell/dialog.h"
#include "util/text.h"

struct request {
    struct snapshot_source source;
    unsigned groups;
};

struct compare_view {
    struct snapshot_source source;
    char *title;
    struct snapshot *edited; /* a copy of the file in the forms; NULL on a meter */
    bool own;                /* the snapshot is of this very meter */
    struct differences differences;
    struct pager pager;
};

static const struct {
    unsigned tag;
    const char *name;
} groups[] = {
    {TAG_IDENTITY, N_("Identity")},
    {TAG_CALIBRATION, N_("Calibration")},
    {TAG_LINK, N_("Link settings")},
};

static enum status read_source(struct snapshot_file **out, const struct job_env *env,
                               const struct model *model, const struct snapshot_source *source,
                               struct error *error)
{
    return source->stored ? snapshot_file_recall(out, env, model->info.name, source->name, error)
                          : snapshot_file_read(out, env, source->name, error);
}

static enum status plan_apply(void *context, struct session *session, struct write_plan **out,
                              struct error *error)
{
    const struct request *request = context;
    struct snapshot_file *file = NULL;
    enum status status = read_source(&file, session->env, session->model, &request->source, error);
    return status == STATUS_OK ? apply_prepare(out, session, file, request->groups, NULL, error)
                               : status;
}

static void start_apply(const struct compare_view *view, struct app *app, unsigned included)
{
    struct request *request = mem_alloc(1, sizeof *request);
    *request = (struct request){view->source, included};
    view_close(app, view);
    review_plan(app, plan_apply, request);
}

static unsigned groups_in_doubt(const struct compare_view *view, const struct model *model)
{
    unsigned tags = 0;
    for (size_t i = 0; i < view->differences.count && !view->own; i++)
        tags |= apply_groups_of(model, view->differences.items[i].param);
    return tags;
}

static enum status take_groups(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    unsigned asked = groups_in_doubt(context, app->sheet->model), included = 0;
    (void)error;
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if ((asked & groups[i].tag) && (fields++)->chosen)
            included |= groups[i].tag;
    if (button == 0)
        start_apply(context, app, included);
    return STATUS_OK;
}

static void ask_groups(struct compare_view *view, struct app *app, unsigned asked)
{
    const char *const options[] = {_("Keep the meter's"), _("Copy from the snapshot")};
    struct dialog_spec spec = {
        .title = _("Apply"),
        .text = _("The snapshot is not this meter's own. These usually belong to one meter alone."),
        .buttons = {_("Review"), _("Cancel")},
        .answer = take_groups,
        .context = view};
    struct dialog_field *field = spec.fields;
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if (asked & groups[i].tag)
            *field++ = (struct dialog_field){_(groups[i].name), .options = options,
                                             .option_count = COUNT_OF(options)};
    dialog_open(app, &spec);
}

static const char *remark_on(const struct compare_view *view, const struct model *model,
                             const struct param *param)
{
    if (!apply_can_write(model, param))
        return _("never applied");
    for (size_t i = 0; i < COUNT_OF(groups) && !view->own && !view->edited; i++)
        if (apply_groups_of(model, param) & groups[i].tag)
            return _(groups[i].name);
    return "";
}

static void compose(struct compare_view *view, const struct model *model)
{
    if (!view->differences.count) {
        pager_add_text(&view->pager, ROLE_GOOD, _("✓ No setting differs."));
        return;
    }
    pager_add(&view->pager, (struct pager_row){{_("Setting"), ROLE_HEADING},
                                               .middle = {view->edited ? _("This file → snapshot")
                                                                       : _("Meter → snapshot"),
                                                          ROLE_HEADING}});
    for (size_t i = 0; i < view->differences.count; i++) {
        const struct difference *item = &view->differences.items[i];
        char *text = mem_printf("%s → %s", item->right_words, item->left_words);
        pager_add(&view->pager,
                  (struct pager_row){{phrase_text(item->param->label), ROLE_TEXT},
                                     {text, ROLE_VALUE},
                                     {remark_on(view, model, item->param), ROLE_DIM}});
        free(text);
    }
}

static void compare_draw(void *state, struct app *app, struct rect area)
{
    struct compare_view *view = state;
    (void)app;
    pager_draw(&view->pager, draw_box(area, ROLE_FOCUS, view->title));
    char *summary = mem_printf(_("Settings compared: %zu. Different: %zu."),
                               view->differences.compared, view->differences.count);
    view_hint(area, ROLE_TEXT, summary);
    free(summary);
}

static bool compare_input(void *state, struct app *app, const struct input *input)
{
    struct compare_view *view = state;
    if (input->action != ACTION_WRITE || !action_available(app, ACTION_WRITE) ||
        !view->differences.count || view->edited)
        return pager_input(&view->pager, input);
    unsigned asked = groups_in_doubt(view, app->sheet->model);
    if (asked)
        ask_groups(view, app, asked);
    else
        start_apply(view, app, 0);
    return true;
}

static const struct bar_item *compare_bar(const void *state)
{
    static const struct bar_item items[] = {
        {ACTION_WRITE, N_("Apply")}, {ACTION_BACK, N_("Back")}, {0}};
    const struct compare_view *view = state;
    return view->differences.count && !view->edited ? items : items + 1;
}

static void compare_free(void *state)
{
    struct compare_view *view = state;
    differences_free(&view->differences);
    pager_clear(&view->pager);
    snapshot_free(view->edited);
    free(view->title);
    free(view);
}

static enum status compare_with_edited(struct compare_view *job, const struct job_env *env,
                                       struct snapshot_file *file, struct error *error)
{
    struct snapshot *other = NULL;
    enum status status = snapshot_bind(&other, env, file, job->edited->model->info.name, error);
    if (status == STATUS_OK)
        compare_snapshots(&job->differences, other, job->edited);
    snapshot_free(other);
    return status;
}

static enum status compare(void *context, struct worker *worker, struct error *error)
{
    struct compare_view *job = context;
    struct session *session = worker_session(worker);
    const struct job_env *env = worker_env(worker);
    struct snapshot_file *file = NULL;
    enum status status = read_source(&file, env, job->edited ? job->edited->model : session->model,
                                     &job->source, error);
    if (status != STATUS_OK)
        return status;
    job->title = mem_strdup(file->recalled ? file->path : basename(file->path));
    text_sanitize(job->title);
    if (job->edited)
        return compare_with_edited(job, env, file, error);
    job->own = snapshot_file_is_of(file, session_key(session));
    return compare_file(&job->differences, session, file, error);
}

static void compared(void *context, struct app *app, enum status status, const struct error *error)
{
    static const struct view_ops ops = {
        .draw = compare_draw, .input = compare_input, .bar = compare_bar, .free = compare_free};
    struct compare_view *job = context;
    if (status == STATUS_OK) {
        struct compare_view *view = mem_alloc(1, sizeof *view);
        *view = *job;
        *job = (struct compare_view){0};
        compose(view, app->sheet->model);
        view_push(app, &ops, view);
    } else if (status != STATUS_CANCELLED) {
        dialog_message(app, _("Nothing was compared"), ROLE_ERROR, error->message);
    }
}

void compare_open(struct app *app, const struct snapshot_source *source)
{
    struct compare_view *job = mem_alloc(1, sizeof *job);
    job->source = *source;
    job->edited = app->sheet->file ? sheet_file_copy(app->sheet) : NULL;
    progress_run(app, _("Comparing"),
                 &(struct task){.run = compare,
                                .done = compared,
                                .release = compare_free,
                                .context = job,
                                .without_meter = job->edited != NULL});
}
