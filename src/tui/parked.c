#include "tui/parked.h"

#include <stdlib.h>
#include <string.h>

#include "tui/app.h"
#include "util/text.h"

/* By name, since the model is loaded anew with each connection. */
struct parked_edit {
    const char *name;
    struct value wanted;
};

struct parked_meter {
    struct arena arena;
    const char *model, *title;
    const char *serial; /* or the label; "" for neither, and then its place tells it from others */
    const char *port;
    int address;
    bool displaced; /* another meter is known to be in that place */
    struct parked_edit *edits;
    size_t edit_count;
};

void parked_put(struct app *app)
{
    const struct sheet *sheet = app->sheet;
    struct parked *parked = &app->parked;
    for (size_t i = 0; sheet && i < parked->count; i++)
        parked->items[i].displaced &= app->status.contact != CONTACT_OTHER_METER;
    if (!sheet || !sheet->staged_count)
        return;
    parked->items = mem_grow(parked->items, parked->count, sizeof *parked->items);
    struct parked_meter *item = &parked->items[parked->count++];
    *item = (struct parked_meter){.address = app->status.route.address,
                                  .displaced = app->status.contact == CONTACT_OTHER_METER};
    struct arena *arena = &item->arena;
    item->model = arena_strdup(arena, sheet->model->info.name);
    item->title = arena_strdup(arena, phrase_text(sheet->model->info.title));
    item->serial = arena_strdup(arena, app->status.serial);
    item->port = arena_strdup(arena, app->status.port);
    item->edits = arena_alloc(arena, sheet->staged_count, sizeof *item->edits);
    for (size_t i = 0; i < sheet->model->param_count; i++)
        if (sheet->cells[i].wanted)
            item->edits[item->edit_count++] = (struct parked_edit){
                arena_strdup(arena, sheet->model->params[i].name), *sheet->cells[i].wanted};
}

static bool is_for_present_meter(const struct parked_meter *item, const struct app *app)
{
    if (strcmp(item->model, app->sheet->model->info.name) != 0 ||
        !text_same(item->serial, app->status.serial))
        return false;
    return *item->serial || (!item->displaced && strcmp(item->port, app->status.port) == 0 &&
                             item->address == app->status.route.address);
}

static void stage_again(struct app *app, const struct parked_meter *item)
{
    for (size_t i = 0; i < item->edit_count; i++) {
        const struct param *param = model_param(app->sheet->model, item->edits[i].name);
        if (param && !sheet_is_staged(app->sheet, param))
            sheet_restage(app->sheet, param, &item->edits[i].wanted);
    }
    app_notify(app, ROLE_WARNING,
               ngettext("%zu change that you had staged on this meter is staged again.",
                        "%zu changes that you had staged on this meter are staged again.",
                        item->edit_count),
               item->edit_count);
}

void parked_take(struct app *app)
{
    struct parked *parked = &app->parked;
    for (size_t i = parked->count; app->sheet && i-- > 0;) {
        struct parked_meter *item = &parked->items[i];
        if (!is_for_present_meter(item, app))
            continue;
        stage_again(app, item);
        arena_free(&item->arena);
        *item = parked->items[--parked->count];
    }
}

void parked_remind(struct app *app)
{
    for (size_t i = 0; i < app->parked.count; i++) {
        const struct parked_meter *item = &app->parked.items[i];
        app_notify(app, ROLE_WARNING,
                   ngettext("%zu staged change is kept until you return to %s %s.",
                            "%zu staged changes are kept until you return to %s %s.",
                            item->edit_count),
                   item->edit_count, item->title, *item->serial ? item->serial : item->port);
    }
}

size_t parked_count_staged(const struct app *app)
{
    size_t count = app->sheet ? app->sheet->staged_count : 0;
    for (size_t i = 0; i < app->parked.count; i++)
        count += app->parked.items[i].edit_count;
    return count;
}

void parked_free(struct parked *parked)
{
    for (size_t i = 0; i < parked->count; i++)
        arena_free(&parked->items[i].arena);
    free(parked->items);
}
