/* Saves a meter's settings to a file: read afresh or, with no meter, as they were stored. */
#include <stdlib.h>
#include <string.h>

#include "job/session/session.h"
#include "job/snapshot/snapshot.h"
#include "job/visit/visit.h"
#include "os/file.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/screens.h"
#include "tui/shell/dialog.h"
#include "util/text.h"
#include "util/walltime.h"

struct save_dialog {
    struct snapshot_list stored;     /* to choose from; empty if the meter is read */
    char warned_of[EDITOR_TEXT_MAX]; /* a name that is taken; giving it again replaces the file */
};

struct saving {
    char path[EDITOR_TEXT_MAX];
    char model[64]; /* "" if the meter is read */
    char serial[VALUE_TEXT_MAX];
};

static enum status save(void *context, struct worker *worker, struct error *error)
{
    const struct saving *job = context;
    struct snapshot *snapshot = NULL;
    enum status status =
        *job->model ? visit_recall(&snapshot, worker_env(worker), job->model, job->serial, error)
                    : visit_take_snapshot(&snapshot, worker_session(worker), error);
    if (status == STATUS_OK)
        status = snapshot_keep_replaced(worker_env(worker), job->path, error);
    if (status == STATUS_OK)
        status = snapshot_save(snapshot, job->path, error);
    snapshot_free(snapshot);
    return status;
}

static void saved(void *context, struct app *app, enum status status, const struct error *error)
{
    const struct saving *job = context;
    if (progress_failed(app, _("The snapshot was not saved"), status, error))
        return;
    char *whole = file_real_path(job->path);
    app_notify(app, ROLE_GOOD, _("The settings are saved in %s."), whole ? whole : job->path);
    free(whole);
}

static enum status answer(void *context, struct app *app, int button,
                          const struct dialog_field *fields, struct error *error)
{
    struct save_dialog *dialog = context;
    struct saving job = {0};
    if (button != 0)
        return STATUS_OK;
    if (dialog->stored.count) {
        const struct snapshot_entry *entry = &dialog->stored.items[(fields++)->chosen];
        text_copy(job.model, sizeof job.model, entry->model);
        text_copy(job.serial, sizeof job.serial, entry->name);
    }
    if (typed_path(job.path, fields->text, error) ||
        typed_path_may_replace(job.path, dialog->warned_of, error))
        return STATUS_INVALID;
    progress_run(app, _("Saving a snapshot"),
                 &(struct task){.run = save,
                                .done = saved,
                                .release = free,
                                .context = mem_dup(&job, sizeof job),
                                .without_meter = *job.model != '\0'});
    return STATUS_OK;
}

static void release(void *context)
{
    struct save_dialog *dialog = context;
    arena_free(&dialog->stored.arena);
    free(dialog);
}

/* Takes over `stored`. */
static void ask(struct app *app, struct dialog_spec spec, struct snapshot_list stored)
{
    struct save_dialog *dialog = mem_alloc(1, sizeof *dialog);
    dialog->stored = stored;
    spec.title = _("Save a snapshot");
    spec.buttons[0] = _("Save");
    spec.buttons[1] = _("Cancel");
    spec.answer = answer;
    spec.release = release;
    spec.context = dialog;
    dialog_open(app, &spec);
}

static enum status list_stored(void *context, struct worker *worker, struct error *error)
{
    struct save_dialog *found = context;
    (void)error;
    snapshot_list(&found->stored, worker_env(worker), (struct meter_key){.serial = ""});
    return STATUS_OK;
}

static void offer_stored(void *context, struct app *app, enum status status,
                         const struct error *error)
{
    struct save_dialog *found = context;
    struct snapshot_list *stored = &found->stored;
    (void)status, (void)error;
    if (!stored->count) {
        app_notify(app, ROLE_ERROR, _("Connect to a meter first."));
        return;
    }
    const char **meters = arena_alloc(&stored->arena, stored->count, sizeof *meters);
    for (size_t i = 0; i < stored->count; i++) {
        char time[WALLTIME_TEXT_MAX];
        walltime_format(time, stored->items[i].time, ' ');
        char *text =
            mem_printf("%s %s, %s", stored->items[i].model,
                       label_words(stored->items[i].name, stored->items[i].origin).text, time);
        meters[i] = arena_strdup(&stored->arena, text);
        free(text);
    }
    ask(app,
        (struct dialog_spec){
            .text = _("No meter is connected. The last stored read of one can be saved instead."),
            .fields = {{_("Meter"), .options = meters, .option_count = stored->count},
                       {.label = _("File")}}},
        *stored);
    *stored = (struct snapshot_list){0};
}

void snapshot_ask_save(struct app *app)
{
    if (app->sheet && app->sheet->file) {
        file_save(app);
        return;
    }
    if (!app->sheet || app->status.contact != CONTACT_GOOD) {
        progress_run(app, _("Looking for snapshots"),
                     &(struct task){.run = list_stored,
                                    .done = offer_stored,
                                    .release = release,
                                    .context = mem_alloc(1, sizeof(struct save_dialog)),
                                    .without_meter = true});
        return;
    }
    bool staged = app->sheet->staged_count > 0;
    char *name =
        snapshot_name_for(app->sheet->model, app->status.serial, (int64_t)zone_now(app->env->zone));
    ask(app,
        (struct dialog_spec){
            .text = staged ? _("Every setting is read afresh from the meter. The staged "
                               "changes are not written yet, so they will not be in it.")
                           : _("Every setting is read afresh from the meter."),
            .role = staged ? ROLE_WARNING : ROLE_TEXT,
            .fields = {{_("File"), .text = name}}},
        (struct snapshot_list){0});
    free(name);
}
