/* Gathers the timeline's items, and puts them in order. */
#include <stdlib.h>
#include <string.h>

#include "job/shelf.h"
#include "job/timeline/parts.h"
#include "store/replacements.h"

struct timeline_model {
    const char *name, *firmware;
    struct model *model; /* NULL if it cannot be loaded */
};

static const char *known_firmware(const struct drafts *drafts, const struct meter_key *meter)
{
    for (size_t i = 0; i < drafts->known.count; i++) {
        const struct known_meter *known = &drafts->known.items[i];
        if (strcmp(known->key.model, meter->model) == 0 &&
            strcmp(known->key.serial, meter->serial) == 0)
            return known->firmware;
    }
    return "";
}

const struct model *drafts_model(struct drafts *drafts, const struct meter_key *meter,
                                 const char *firmware)
{
    struct timeline *timeline = drafts->timeline;
    firmware = firmware ? firmware : known_firmware(drafts, meter);
    for (size_t i = 0; i < timeline->model_count; i++)
        if (strcmp(timeline->models[i].name, meter->model) == 0 &&
            strcmp(timeline->models[i].firmware, firmware) == 0)
            return timeline->models[i].model;
    struct timeline_model loaded = {arena_strdup(&timeline->arena, meter->model),
                                    arena_strdup(&timeline->arena, firmware), NULL};
    const struct model_info *info;
    struct error ignored;
    if (catalog_find(drafts->env->catalog, meter->model, &info, &ignored) == STATUS_OK &&
        shelf_take(drafts->env->shelf, &loaded.model, info->path, *firmware ? firmware : NULL,
                   &ignored) != STATUS_OK)
        loaded.model = NULL;
    timeline->models = mem_grow(timeline->models, timeline->model_count, sizeof loaded);
    timeline->models[timeline->model_count++] = loaded;
    return loaded.model;
}

struct draft *drafts_add(struct drafts *drafts, const struct history_entry *entry,
                         const struct model *model)
{
    drafts->items = mem_grow(drafts->items, drafts->count, sizeof *drafts->items);
    struct draft *draft = &drafts->items[drafts->count];
    struct timeline_item *item = &draft->item;
    draft->sequence = drafts->count++;
    item->entry = history_copy(&drafts->timeline->arena, entry);
    item->model = model;
    if (model) {
        item->param = strcmp(entry->action, "run") != 0 ? model_param(model, entry->name) : NULL;
        item->command = item->param ? NULL : model_command(model, entry->name);
    }
    return draft;
}

size_t drafts_place_at(const struct drafts *drafts, int64_t time)
{
    size_t index = drafts->history_count;
    while (index > 0 && drafts->items[index - 1].item.entry.time > time)
        index--;
    return 2 * index;
}

static void add_entry(void *context, const struct history_entry *entry)
{
    struct drafts *drafts = context;
    struct draft *draft = drafts_add(drafts, entry, drafts_model(drafts, &entry->meter, NULL));
    draft->place = 2 * drafts->history_count++ + 1;
}

static bool is_among(const struct meter_key *meter, const struct meter_key *wanted)
{
    return (!wanted->model || strcmp(meter->model, wanted->model) == 0) &&
           (!wanted->serial || strcmp(meter->serial, wanted->serial) == 0) &&
           (wanted->origin == ORIGIN_ANY || meter->origin == ORIGIN_ANY ||
            meter->origin == wanted->origin);
}

static void add_replacement(struct drafts *drafts, const struct replacement *replacement,
                            const struct meter_key *meter)
{
    bool is_removed = meter == &replacement->removed.meter;
    struct history_entry entry = {
        .set_id = replacement->set_id,
        .time = replacement->time,
        .action = "replace",
        .meter = *meter,
        .engineer = replacement->engineer,
        .reason = replacement->reason,
        .name = "meter",
        .old_value = value_text(replacement->removed.meter.serial),
        .new_value = value_text(replacement->installed.meter.serial),
        .outcome = OUTCOME_OBSERVED,
        .note = is_removed ? _("This meter was removed.") : _("This meter was installed."),
    };
    struct draft *draft = drafts_add(drafts, &entry, NULL);
    draft->item.model = drafts_model(drafts, meter, NULL);
    draft->item.is_replacement = true;
    draft->place = drafts_place_at(drafts, entry.time);
    for (size_t i = drafts->history_count; i-- > 0;)
        if (drafts->items[i].item.entry.set_id == entry.set_id)
            draft->place = 2 * i;
}

static enum status add_replacements(struct drafts *drafts, struct meter_key meter,
                                    struct error *error)
{
    struct replacements found = {0};
    enum status status = replacements_find(drafts->env->store, meter, &found, error);
    for (size_t i = 0; i < found.count && status == STATUS_OK; i++) {
        const struct replacement *replacement = &found.items[i];
        if (is_among(&replacement->removed.meter, &meter))
            add_replacement(drafts, replacement, &replacement->removed.meter);
        if (is_among(&replacement->installed.meter, &meter))
            add_replacement(drafts, replacement, &replacement->installed.meter);
    }
    arena_free(&found.arena);
    return status;
}

static int by_place(const void *left_item, const void *right_item)
{
    const struct draft *left = left_item, *right = right_item;
    if (left->place != right->place)
        return left->place < right->place ? -1 : 1;
    if (left->item.entry.time != right->item.entry.time)
        return left->item.entry.time < right->item.entry.time ? -1 : 1;
    return left->sequence < right->sequence ? -1 : 1;
}

static void publish(struct drafts *drafts, const struct timeline_filter *filter)
{
    struct timeline *timeline = drafts->timeline;
    if (drafts->count)
        qsort(drafts->items, drafts->count, sizeof *drafts->items, by_place);
    timeline->items = mem_alloc(drafts->count + 1, sizeof *timeline->items);
    for (size_t i = 0; i < drafts->count; i++) {
        struct timeline_item *item = &drafts->items[i].item;
        timeline->has_journal |= item->model && timeline_model_has_journal(item->model);
        timeline_put_in_words(item, &timeline->arena);
        if (i == 0 || (timeline->meter && strcmp(timeline->meter, item->meter) != 0))
            timeline->meter = i == 0 ? item->meter : NULL;
        if (!filter || timeline_passes(item, filter))
            timeline->items[timeline->count++] = *item;
    }
    timeline->hidden = drafts->count - timeline->count;
}

static enum status gather(struct drafts *drafts, struct meter_key meter, struct error *error)
{
    struct store *store = drafts->env->store;
    struct meter_key all = {meter.model, NULL, meter.origin};
    TRY(known_find(store, all, &drafts->known, error));
    TRY(history_each(store, meter, add_entry, drafts, error));
    TRY(timeline_merge_journals(drafts, meter, error));
    return add_replacements(drafts, meter, error);
}

enum status timeline_load(struct timeline *out, const struct job_env *env, struct meter_key meter,
                          const struct timeline_filter *filter, struct error *error)
{
    *out = (struct timeline){0};
    struct drafts drafts = {.env = env, .timeline = out};
    enum status status = gather(&drafts, meter, error);
    publish(&drafts, filter);
    if (!drafts.count && meter.serial && *meter.serial)
        out->meter = arena_strdup(&out->arena, label_words(meter.serial, meter.origin).text);
    free(drafts.items);
    arena_free(&drafts.known.arena);
    return status;
}

void timeline_free(struct timeline *timeline)
{
    for (size_t i = 0; i < timeline->model_count; i++)
        model_free(timeline->models[i].model);
    free(timeline->models);
    free(timeline->items);
    arena_free(&timeline->arena);
    *timeline = (struct timeline){0};
}

bool timeline_same_set(const struct timeline_item *left, const struct timeline_item *right)
{
    const struct history_entry *one = &left->entry, *other = &right->entry;
    return one->set_id == other->set_id && one->time == other->time && one->since == other->since &&
           left->is_replacement == right->is_replacement && strcmp(left->meter, right->meter) == 0;
}
