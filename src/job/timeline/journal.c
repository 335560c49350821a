/* Merges a meter's own journal of writes with the history. The two share no key, and the journal's
 * times are by the meter's clock, so an entry is paired by its parameter and values first. */
#include <stdlib.h>
#include <string.h>

#include "job/archive/archive.h"
#include "job/timeline/parts.h"
#include "model/param.h"
#include "store/archives.h"

/* How far a meter's clock is taken to be off, beyond what our next correction of it found. */
#define CLOCK_SLACK_S 3600
/* One write of ours may take several requests, each of which the journal lists. */
#define WRITE_SPAN_S 60

/* What one entry of the journal did to one parameter. */
struct logged {
    struct journal_part part;
    int64_t time;
    size_t record;
    bool paired;
    size_t pair; /* the index of its draft */
};

struct merge {
    struct drafts *drafts;
    struct meter_key meter;
    const struct model *model;
    const struct archive *archive;
    struct values *record;
    struct logged *items; /* oldest first */
    size_t count, record_count;
};

bool timeline_model_has_journal(const struct model *model)
{
    for (size_t i = 0; i < model->archive_count; i++)
        if (model->archives[i].address)
            return true;
    return false;
}

enum status timeline_fetch_journal(struct session *session, struct error *error)
{
    for (size_t i = 0; i < session->model->archive_count; i++) {
        const struct archive *archive = &session->model->archives[i];
        struct archive_tally tally;
        bool present = false;
        TRY(archive->address ? archive_is_present(session, archive, &present, error) : STATUS_OK);
        if (present)
            TRY(archive_save(session, archive, 0, &tally, error));
    }
    return STATUS_OK;
}

static void take_record(void *context, const struct saved_record *saved)
{
    struct merge *merge = context;
    const struct archive *archive = merge->archive;
    struct record_span span;
    record_decode(archive, saved->bytes, merge->record);
    if (saved->repeated || !record_span(archive, merge->record, &span) ||
        record_is(merge->record, archive->empty) || record_is(merge->record, archive->corrupt))
        return;
    struct journal_part parts[JOURNAL_PARTS_MAX];
    size_t count = journal_parts(merge->model, archive, merge->record, parts);
    for (size_t i = 0; i < count; i++) {
        merge->items = mem_grow(merge->items, merge->count, sizeof *merge->items);
        merge->items[merge->count++] =
            (struct logged){parts[i], span.time, .record = merge->record_count};
    }
    merge->record_count++;
    struct timeline *timeline = merge->drafts->timeline;
    timeline->journal_time =
        span.time > timeline->journal_time ? span.time : timeline->journal_time;
}

static bool is_same(const struct param *param, const struct value *logged, const struct value *kept)
{
    struct value value = history_unpack(param, kept);
    return value.kind != VALUE_NONE && param_same(param, NULL, logged, &value);
}

static bool has_values(const struct journal_part *part)
{
    return part->param && !part->command && !part->unscaled && !param_runs_by_itself(part->param) &&
           part->new_value.kind != VALUE_NONE;
}

static bool is_about(const struct merge *merge, const struct journal_part *part,
                     const struct history_entry *entry)
{
    const struct clock_rules *clock = &merge->model->clock_rules;
    if (!part->command)
        return part->param && strcmp(part->param->name, entry->name) == 0;
    if (strcmp(entry->action, "clock") == 0)
        return part->command == clock->shift || part->command == clock->clearing;
    const struct command *run = model_command(merge->model, entry->name);
    return run && (run == part->command || run->with == part->command);
}

/* A change that a read has found may have gone by way of other values. */
static bool agrees(const struct merge *merge, const struct journal_part *part,
                   const struct history_entry *entry)
{
    if (!is_about(merge, part, entry))
        return false;
    if (!has_values(part))
        return true;
    bool old_counts = entry->outcome != OUTCOME_OBSERVED && part->old_value.kind != VALUE_NONE &&
                      entry->old_value.kind != VALUE_NONE;
    return (is_same(part->param, &part->new_value, &entry->new_value) ||
            is_same(part->param, &part->new_value, &entry->read_back)) &&
           (!old_counts || is_same(part->param, &part->old_value, &entry->old_value));
}

static int64_t distance_s(const struct history_entry *entry, int64_t time)
{
    int64_t first = entry->since ? entry->since : entry->time;
    return time < first ? first - time : time > entry->time ? time - entry->time : 0;
}

static struct logged *find_nearest(struct merge *merge, const struct history_entry *entry,
                                   int64_t offset_s)
{
    struct logged *nearest = NULL;
    int64_t least_s = CLOCK_SLACK_S;
    for (struct logged *item = merge->items; item != END_OF(merge->items, merge->count); item++) {
        int64_t plain_s = distance_s(entry, item->time);
        int64_t shifted_s = distance_s(entry, item->time - offset_s);
        int64_t own_s = plain_s < shifted_s ? plain_s : shifted_s;
        if (own_s <= least_s && !item->paired && agrees(merge, &item->part, entry)) {
            nearest = item;
            least_s = own_s;
        }
    }
    return nearest;
}

/* For a clock that is far off. It looks before `end`, which is paired with a later entry unless it
 * is the journal's end. In that case the entry may be newer than all that is saved, and so is not
 * paired with an earlier-dated change that the journal shows was put back. */
static struct logged *find_by_values(struct merge *merge, const struct history_entry *entry,
                                     size_t end)
{
    bool put_back = false;
    for (size_t i = end; i-- > 0;) {
        struct logged *item = &merge->items[i];
        if (item->paired || !has_values(&item->part) || !is_about(merge, &item->part, entry))
            continue;
        if (agrees(merge, &item->part, entry))
            return put_back && end == merge->count && item->time < entry->time ? NULL : item;
        put_back |= is_same(item->part.param, &item->part.new_value, &entry->old_value);
    }
    return NULL;
}

/* The journal's step takes the place of the whole change, since it lists the earlier steps too. */
static void sharpen(struct merge *merge, const struct logged *found, struct history_entry *entry)
{
    if (has_values(&found->part) && found->part.old_value.kind != VALUE_NONE)
        entry->old_value = history_pack(found->part.param, &found->part.old_value);
    for (const struct logged *item = merge->items; item < found; item++)
        if (has_values(&found->part) && found->part.old_value.kind == VALUE_NONE && !item->paired &&
            item->part.param == found->part.param && distance_s(entry, item->time) == 0)
            entry->old_value = history_pack(item->part.param, &item->part.new_value);
    if (distance_s(entry, found->time) == 0) {
        entry->time = found->time;
        entry->since = 0;
    }
}

/* A journal with no old values cannot tell which part of a register was meant. */
static void pair(struct merge *merge, size_t index, struct logged *found)
{
    struct timeline_item *item = &merge->drafts->items[index].item;
    if (!found)
        return;
    if (item->entry.outcome == OUTCOME_OBSERVED)
        sharpen(merge, found, &item->entry);
    merge->drafts->items[index].logged = (size_t)(found - merge->items);
    item->journal_time = found->time;
    for (struct logged *other = merge->items; other != END_OF(merge->items, merge->count);
         other++) {
        bool beside = other->record == found->record && other->part.old_value.kind == VALUE_NONE &&
                      other->part.new_value.kind != VALUE_NONE;
        bool further = (other->part.is_piece || other->part.command != found->part.command) &&
                       llabs(other->time - found->time) <= WRITE_SPAN_S &&
                       is_about(merge, &other->part, &item->entry);
        if (other == found || (!other->paired && (beside || further))) {
            other->paired = true;
            other->pair = index;
        }
    }
}

static bool is_own(const struct merge *merge, const struct history_entry *entry)
{
    const struct meter_key *meter = &entry->meter;
    return strcmp(meter->serial, merge->meter.serial) == 0 &&
           strcmp(meter->model, merge->meter.model) == 0 &&
           (meter->origin == ORIGIN_ANY || merge->meter.origin == ORIGIN_ANY ||
            meter->origin == merge->meter.origin);
}

/* Newest first, so that each entry knows what the next correction found the clock's error to be. */
static void pair_entries(struct merge *merge, bool observed, bool by_values)
{
    const struct param *clock = merge->model->clock;
    int64_t offset_s = 0, set_id = 0;
    size_t end = merge->count, earliest = end; /* of those paired with later sets, and so far */
    for (size_t i = merge->drafts->history_count; i-- > 0;) {
        struct draft *draft = &merge->drafts->items[i];
        struct history_entry *entry = &draft->item.entry;
        if (!is_own(merge, entry) || !outcome_may_have_changed(entry->outcome))
            continue;
        if (clock && strcmp(entry->name, clock->name) == 0 && entry->old_value.kind != VALUE_NONE)
            offset_s = (int64_t)history_unpack(clock, &entry->old_value).number - entry->time;
        end = entry->set_id == set_id ? end : earliest;
        set_id = entry->set_id;
        bool is_observed = entry->outcome == OUTCOME_OBSERVED;
        if (!draft->item.journal_time && observed == is_observed)
            pair(merge, i,
                 by_values ? find_by_values(merge, entry, end)
                           : find_nearest(merge, entry, offset_s));
        if (draft->item.journal_time && !is_observed && draft->logged < earliest)
            earliest = draft->logged;
    }
}

static void add_unpaired(struct merge *merge, const struct logged *logged, size_t place)
{
    const struct journal_part *part = &logged->part;
    const struct param *param = part->param;
    struct history_entry entry = {
        .time = logged->time,
        .action = "outside",
        .meter = merge->meter,
        .name = part->command ? part->command->name
                : param       ? param->name
                              : "",
        .ref = part->ref,
        .old_value = param ? history_pack(param, &part->old_value) : part->old_value,
        .new_value = param ? history_pack(param, &part->new_value) : part->new_value,
        .outcome = OUTCOME_OBSERVED,
    };
    struct draft *draft = drafts_add(merge->drafts, &entry, merge->model);
    draft->item.journal_time = logged->time;
    draft->item.unscaled = part->unscaled;
    draft->place = place;
}

/* The journal's own order counts for more than its clock, so an entry stays between the paired
 * ones around it. */
static void add_the_rest(struct merge *merge)
{
    size_t first = 0;
    for (size_t i = 0, next = 0; i < merge->count; i++) {
        const struct logged *logged = &merge->items[i];
        if (logged->paired) {
            first = 2 * logged->pair + 2;
            continue;
        }
        while (next < merge->count && (next <= i || !merge->items[next].paired))
            next++;
        size_t place = drafts_place_at(merge->drafts, logged->time);
        if (next < merge->count && place > 2 * merge->items[next].pair)
            place = 2 * merge->items[next].pair;
        if (logged->part.command || !has_values(&logged->part) ||
            !value_equal(&logged->part.old_value, &logged->part.new_value))
            add_unpaired(merge, logged, place < first ? first : place);
    }
}

static enum status merge_archive(struct drafts *drafts, const struct archive_key *saved,
                                 struct error *error)
{
    struct merge merge = {drafts, saved->meter,
                          .model = drafts_model(drafts, &saved->meter, saved->firmware)};
    merge.archive = merge.model ? model_archive(merge.model, saved->archive) : NULL;
    if (!merge.archive || !merge.archive->address)
        return STATUS_OK;
    merge.record = values_new(merge.archive->layout);
    char *layout = archive_layout(merge.archive);
    struct archive_key key = {saved->meter, saved->archive, .size = merge.archive->size,
                              .layout = layout};
    struct layout_change change;
    enum status status =
        archives_each_record(drafts->env->store, &key, take_record, &merge, &change, error);
    if (status == STATUS_OK && merge.count) {
        pair_entries(&merge, false, false);
        pair_entries(&merge, true, false);
        pair_entries(&merge, false, true);
        pair_entries(&merge, true, true);
        add_the_rest(&merge);
    }
    free(layout);
    free(merge.items);
    values_free(merge.record);
    return status;
}

/* The store takes no other call while it lists. */
struct shelf {
    struct archive_key *keys;
    size_t count;
    struct arena arena;
};

static void shelve(void *context, const struct saved_archive *saved)
{
    struct shelf *shelf = context;
    struct archive_key key = saved->key;
    const char **texts[] = {&key.meter.model, &key.meter.serial, &key.archive, &key.firmware};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        *texts[i] = *texts[i] ? arena_strdup(&shelf->arena, *texts[i]) : NULL;
    shelf->keys = arena_grow(&shelf->arena, shelf->keys, shelf->count, sizeof key);
    shelf->keys[shelf->count++] = key;
}

static enum status merge_meter(struct drafts *drafts, struct meter_key meter, struct error *error)
{
    const struct model *model = drafts_model(drafts, &meter, NULL);
    if (!model || !timeline_model_has_journal(model))
        return STATUS_OK;
    struct shelf saved = {0};
    enum status status = archives_each(drafts->env->store, meter, shelve, &saved, error);
    for (size_t i = 0; i < saved.count && status == STATUS_OK; i++)
        status = merge_archive(drafts, &saved.keys[i], error);
    arena_free(&saved.arena);
    return status;
}

enum status timeline_merge_journals(struct drafts *drafts, struct meter_key wanted,
                                    struct error *error)
{
    struct shelf meters = {0};
    enum status status = archives_each_meter(drafts->env->store, shelve, &meters, error);
    for (size_t i = 0; i < meters.count && status == STATUS_OK; i++) {
        struct meter_key meter = meters.keys[i].meter;
        meter.origin = wanted.origin;
        if ((!wanted.model || strcmp(wanted.model, meter.model) == 0) &&
            (!wanted.serial || strcmp(wanted.serial, meter.serial) == 0))
            status = merge_meter(drafts, meter, error);
    }
    arena_free(&meters.arena);
    return status;
}
