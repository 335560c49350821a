/* Reads the old meter, or chooses it among the stored reads. */
#include <stdlib.h>
#include <string.h>

#include "tui/screens/replace/parts.h"
#include "tui/shell/picker.h"
#include "util/local.h"

static enum status run_read_old(void *stored, struct worker *worker, struct error *error)
{
    return replace_read_old(worker_session(worker), stored, error);
}

static void old_is_read(void *stored, struct app *app, enum status status,
                        const struct error *error)
{
    if (*(bool *)stored)
        guide_start(app, app->sheet->model->info.name, app->status.serial);
    progress_failed(app, _("The old meter was not read in full"), status, error);
}

static void read_old(struct app *app)
{
    if (!label_ask_first(app, read_old))
        progress_run(app, _("Reading the old meter"),
                     &(struct task){.run = run_read_old,
                                    .done = old_is_read,
                                    .release = free,
                                    .context = mem_alloc(1, sizeof(bool))});
}

static enum status take_old(const void *context, struct app *app,
                            const struct picker_choice *choice, struct error *error)
{
    const struct old_choices *choices = context;
    (void)error;
    if (choices->offers_connected && choice->cursor == 0) {
        read_old(app);
        return STATUS_OK;
    }
    const struct snapshot_entry *old =
        &choices->stored.items[choice->cursor - choices->offers_connected];
    guide_start(app, old->model, old->name);
    return STATUS_OK;
}

static enum status list_stored(void *list, struct worker *worker, struct error *error)
{
    (void)error;
    snapshot_list(list, worker_env(worker), (struct meter_key){.serial = ""});
    return STATUS_OK;
}

static const char *name_meter(struct arena *arena, const struct app *app, const char *model,
                              const char *serial, enum origin origin)
{
    const struct model_info *info;
    bool known = catalog_find(app->env->catalog, model, &info, NULL) == STATUS_OK;
    char *name = mem_printf("%s %s", known ? phrase_text(info->title) : model,
                            label_words(serial, origin).text);
    const char *kept = arena_strdup(arena, name);
    free(name);
    return kept;
}

static void offer_old(struct old_choices *choices, struct app *app)
{
    struct snapshot_list *stored = &choices->stored;
    struct picker_item *items = arena_alloc(&stored->arena, stored->count + 1, sizeof *items);
    const char *model = guide_sees_meter(app) ? app->sheet->model->info.name : NULL;
    size_t count = 0, kept = 0;
    choices->offers_connected = model != NULL;
    if (model)
        items[count++] = (struct picker_item){
            name_meter(&stored->arena, app, model, app->status.serial, app->status.origin),
            .note = _("connected: read it now")};
    for (size_t i = 0; i < stored->count; i++) {
        struct snapshot_entry entry = stored->items[i];
        if (model && strcmp(entry.model, model) == 0 && strcmp(entry.name, app->status.serial) == 0)
            continue;
        stored->items[kept++] = entry;
        items[count++] = (struct picker_item){
            name_meter(&stored->arena, app, entry.model, entry.name, entry.origin),
            .note = arena_strdup(&stored->arena, local_minute(entry.time).text)};
    }
    if (count)
        picker_open(app, &(struct picker_spec){.kind = PICKER_MENU,
                                               .title = _("Which meter is taken out?"),
                                               .start = {items, count, 0},
                                               .chosen = take_old,
                                               .context = choices});
    else
        app_notify(app, ROLE_ERROR, _("No meter is connected, and none has been read before."));
}

static void listed(void *context, struct app *app, enum status status, const struct error *error)
{
    struct snapshot_list *found = context;
    struct old_choices *choices = guide_choices(app);
    (void)status, (void)error;
    if (!choices)
        return;
    struct snapshot_list before = choices->stored;
    choices->stored = *found;
    *found = before;
    offer_old(choices, app);
}

static void release_list(void *context)
{
    arena_free(&((struct snapshot_list *)context)->arena);
    free(context);
}

void guide_ask_old(struct app *app)
{
    progress_run(app, _("Replace a meter"),
                 &(struct task){.run = list_stored,
                                .done = listed,
                                .release = release_list,
                                .context = mem_alloc(1, sizeof(struct snapshot_list)),
                                .without_meter = true});
}
