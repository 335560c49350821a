/* Chooses a snapshot, shows how the meter or the edited file differs from it, and applies it. */
#include <stdlib.h>
#include <string.h>

#include "job/restore/restore.h"
#include "job/session/session.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"
#include "os/file.h"
#include "tui/kit/pager.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "tui/shell/picker.h"
#include "util/text.h"
#include "util/walltime.h"

struct snapshot_source {
    char name[1024]; /* a path, or a serial number */
    bool stored;
};

struct request {
    struct snapshot_source source;
    unsigned groups;
};

struct search {
    char *model, *serial;
    enum origin origin;
    struct snapshot_list found;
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
    return source->stored ? visit_recall_file(out, env, model->info.name, source->name, error)
                          : snapshot_file_read(out, env, source->name, error);
}

static enum status plan_apply(void *context, struct session *session, struct write_plan **out,
                              struct error *error)
{
    const struct request *request = context;
    struct snapshot_file *file = NULL;
    TRY(read_source(&file, session->env, session->model, &request->source, error));
    return apply_prepare(out, session, file, request->groups, NULL, error);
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

void groups_offer(struct dialog_field *fields, unsigned asked, unsigned included,
                  const char *const options[2])
{
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if (asked & groups[i].tag)
            *fields++ =
                (struct dialog_field){_(groups[i].name), .options = options, .option_count = 2,
                                      .chosen = (included & groups[i].tag) != 0};
}

unsigned groups_chosen(const struct dialog_field *fields, unsigned asked)
{
    unsigned included = 0;
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if ((asked & groups[i].tag) && (fields++)->chosen)
            included |= groups[i].tag;
    return included;
}

static enum status take_groups(void *context, struct app *app, int button,
                               const struct dialog_field *fields, struct error *error)
{
    (void)error;
    if (button == 0)
        start_apply(context, app,
                    groups_chosen(fields, groups_in_doubt(context, app->sheet->model)));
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
    groups_offer(spec.fields, asked, 0, options);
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
    TRY(read_source(&file, env, job->edited ? job->edited->model : session->model, &job->source,
                    error));
    job->title = mem_strdup(file->recalled ? file->path : file_base_name(file->path));
    text_sanitize(job->title);
    if (job->edited)
        return compare_with_edited(job, env, file, error);
    job->own = snapshot_file_is_of(file, session_key(session));
    return visit_compare_file(&job->differences, session, file, error);
}

static void compared(void *context, struct app *app, enum status status, const struct error *error)
{
    static const struct view_ops ops = {
        .draw = compare_draw, .input = compare_input, .bar = compare_bar, .free = compare_free};
    struct compare_view *job = context;
    if (progress_failed(app, _("Nothing was compared"), status, error))
        return;
    struct compare_view *view = mem_dup(job, sizeof *view);
    *job = (struct compare_view){0};
    compose(view, app->sheet->model);
    view_push(app, &ops, view);
}

static void compare_open(struct app *app, const struct snapshot_source *source)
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

static enum status take_path(void *context, struct app *app, int button,
                             const struct dialog_field *fields, struct error *error)
{
    struct snapshot_source source = {0};
    (void)context;
    if (button != 0)
        return STATUS_OK;
    if (typed_path(source.name, fields[0].text, error))
        return STATUS_INVALID;
    if (!file_exists(source.name))
        return FAIL(error, STATUS_INVALID, _("There is no such file. Check the name."));
    compare_open(app, &source);
    return STATUS_OK;
}

static void ask_path(struct app *app)
{
    dialog_open(app, &(struct dialog_spec){.title = _("Compare with a snapshot"),
                                           .text = _("You will see the differences before anything "
                                                     "is written."),
                                           .fields = {{.label = _("File")}},
                                           .buttons = {_("Compare"), _("Cancel")},
                                           .answer = take_path});
}

static enum status take_choice(const void *context, struct app *app,
                               const struct picker_choice *choice, struct error *error)
{
    const struct snapshot_list *found = context;
    (void)error;
    if (choice->cursor == found->count) {
        ask_path(app);
        return STATUS_OK;
    }
    struct snapshot_source source = {.stored = found->items[choice->cursor].model != NULL};
    text_copy(source.name, sizeof source.name, found->items[choice->cursor].name);
    compare_open(app, &source);
    return STATUS_OK;
}

static void offer(struct app *app, const struct snapshot_list *found)
{
    struct arena arena = {0};
    struct picker_item *items = arena_alloc(&arena, found->count + 1, sizeof *items);
    for (size_t i = 0; i < found->count; i++) {
        const struct snapshot_entry *entry = &found->items[i];
        char time[WALLTIME_TEXT_MAX];
        walltime_format(time, entry->time, ' ');
        char *label = entry->model
                          ? mem_printf(_("Stored read of %s"), entry->name)
                          : mem_strdup(entry->put_away ? _("This meter, as it was") : entry->name);
        text_sanitize(label);
        items[i].label = arena_strdup(&arena, label);
        items[i].note =
            arena_strdup(&arena, label_words(entry->time ? time : "", entry->origin).text);
        free(label);
    }
    items[found->count].label = _("Another file…");
    picker_open(app, &(struct picker_spec){.kind = PICKER_MENU,
                                           .title = _("Compare with a snapshot"),
                                           .start = {items, found->count + 1, 0},
                                           .chosen = take_choice,
                                           .context = found});
    arena_free(&arena);
}

static enum status look(void *context, struct worker *worker, struct error *error)
{
    struct search *search = context;
    (void)error;
    snapshot_list(&search->found, worker_env(worker),
                  (struct meter_key){search->model, search->serial, search->origin});
    return STATUS_OK;
}

/* The picker only borrows the list, so the sheet keeps it. */
static void looked(void *context, struct app *app, enum status status, const struct error *error)
{
    struct search *search = context;
    (void)status, (void)error;
    struct snapshot_list before = app->sheet->snapshots;
    app->sheet->snapshots = search->found;
    search->found = before;
    if (app->sheet->snapshots.count)
        offer(app, &app->sheet->snapshots);
    else
        ask_path(app);
}

static void release_search(void *context)
{
    struct search *search = context;
    arena_free(&search->found.arena);
    free(search->model);
    free(search->serial);
    free(search);
}

void snapshot_choose(struct app *app)
{
    struct search *search = mem_alloc(1, sizeof *search);
    search->model = mem_strdup(app->sheet->model->info.name);
    search->serial = mem_strdup(app->status.serial);
    search->origin = app->status.origin;
    progress_run(app, _("Looking for snapshots"),
                 &(struct task){.run = look,
                                .done = looked,
                                .release = release_search,
                                .context = search,
                                .without_meter = true});
}
