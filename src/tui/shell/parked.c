#include "tui/shell/parked.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tui/shell/app.h"
#include "util/text.h"

/* By name, since the model is loaded anew with each connection. */
struct parked_value {
    const char *name;
    struct value value;
};

struct parked_meter {
    struct arena arena;
    const char *model, *title;
    const char *serial; /* or the label; "" for neither */
    int address;
    struct parked_value *edits;
    size_t edit_count;
    struct parked_value *held; /* its settings, which identify a meter that has no name */
    size_t held_count;
};

static void keep_settings(struct parked_meter *item, const struct sheet *sheet)
{
    item->held = arena_alloc(&item->arena, sheet->model->param_count, sizeof *item->held);
    for (size_t i = 0; i < sheet->model->param_count; i++) {
        const struct param *param = &sheet->model->params[i];
        struct value value = values_get(sheet->values, param);
        if (value.kind != VALUE_NONE && snapshot_keeps(param) &&
            !(param->tags & (TAG_VOLATILE | TAG_TOTAL | TAG_EXPERT)))
            item->held[item->held_count++] =
                (struct parked_value){arena_strdup(&item->arena, param->name), value};
    }
}

void parked_put(struct app *app)
{
    const struct sheet *sheet = app->sheet;
    struct parked *parked = &app->parked;
    if (!sheet || !sheet->staged_count)
        return;
    parked->items = mem_grow(parked->items, parked->count, sizeof *parked->items);
    struct parked_meter *item = &parked->items[parked->count++];
    *item = (struct parked_meter){.address = app->status.route.address};
    struct arena *arena = &item->arena;
    item->model = arena_strdup(arena, sheet->model->info.name);
    item->title = arena_strdup(arena, phrase_text(sheet->model->info.title));
    item->serial = arena_strdup(arena, app->status.serial);
    item->edits = arena_alloc(arena, sheet->staged_count, sizeof *item->edits);
    for (size_t i = 0; i < sheet->model->param_count; i++)
        if (sheet->cells[i].wanted)
            item->edits[item->edit_count++] = (struct parked_value){
                arena_strdup(arena, sheet->model->params[i].name), *sheet->cells[i].wanted};
    if (!*item->serial)
        keep_settings(item, sheet);
}

/* False until all of the kept settings have been read from the present meter. */
static bool holds_same_settings(const struct parked_meter *item, const struct sheet *sheet)
{
    for (size_t i = 0; i < item->held_count; i++) {
        const struct param *param = model_param(sheet->model, item->held[i].name);
        struct value value = param ? values_get(sheet->values, param) : value_none();
        if (!value_equal(&value, &item->held[i].value))
            return false;
    }
    return true;
}

static bool is_for_present_meter(const struct parked_meter *item, const struct app *app)
{
    if (strcmp(item->model, app->sheet->model->info.name) != 0)
        return false;
    if (*item->serial)
        return text_same(item->serial, app->status.serial);
    return !app->status.numbered && item->address == app->status.route.address &&
           holds_same_settings(item, app->sheet);
}

static void stage_again(struct app *app, const struct parked_meter *item)
{
    for (size_t i = 0; i < item->edit_count; i++) {
        const struct param *param = model_param(app->sheet->model, item->edits[i].name);
        if (param && !sheet_is_staged(app->sheet, param))
            sheet_restage(app->sheet, param, &item->edits[i].value);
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
        char address[16];
        snprintf(address, sizeof address, "#%d", item->address);
        app_notify(app, ROLE_WARNING,
                   ngettext("%zu staged change is kept until you return to %s %s.",
                            "%zu staged changes are kept until you return to %s %s.",
                            item->edit_count),
                   item->edit_count, item->title, *item->serial ? item->serial : address);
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
