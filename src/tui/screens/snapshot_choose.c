/* The list of snapshots at hand: the files of this folder, and the stored reads of meters. */
#include <stdlib.h>
#include <unistd.h>

#include "job/session/label.h"
#include "job/snapshot/list.h"
#include "tui/kit/typed_path.h"
#include "tui/screens/snapshots.h"
#include "tui/shell/dialog.h"
#include "tui/shell/picker.h"
#include "util/text.h"
#include "util/walltime.h"

struct search {
    char *model, *serial;
    enum origin origin;
    struct snapshot_list found;
};

static enum status take_path(void *context, struct app *app, int button,
                             const struct dialog_field *fields, struct error *error)
{
    struct snapshot_source source = {0};
    (void)context;
    if (button != 0)
        return STATUS_OK;
    enum status status = typed_path(source.name, fields[0].text, error);
    if (status == STATUS_OK && access(source.name, F_OK) != 0)
        return FAIL(error, STATUS_INVALID, _("There is no such file. Check the name."));
    if (status == STATUS_OK)
        compare_open(app, &source);
    return status;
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

static void release(void *context)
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
                                .release = release,
                                .context = search,
                                .without_meter = true});
}
