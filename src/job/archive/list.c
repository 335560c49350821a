
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "conf/firmware.h"
#include "job/archive/archive.h"
#include "store/archives.h"
#include "store/history.h"
#include "util/text.h"
#include "util/walltime.h"

#define METERS_NAMED_MAX 20
#define JUST_CLEARED_S 86400

struct owner {
    char model[VALUE_TEXT_MAX], firmware[VALUE_TEXT_MAX];
    enum origin origin;
    bool ambiguous;
};

struct roll {
    struct strbuf names;
    size_t count;
};

static void note_owner(void *context, const struct saved_archive *saved)
{
    struct owner *owner = context;
    owner->ambiguous |= *owner->model && strcmp(owner->model, saved->key.meter.model) != 0;
    text_copy(owner->model, sizeof owner->model, saved->key.meter.model);
    if (owner->origin != ORIGIN_REAL && saved->key.meter.origin != ORIGIN_ANY)
        owner->origin = saved->key.meter.origin;
    if (firmware_compare(saved->key.firmware, owner->firmware) > 0)
        text_copy(owner->firmware, sizeof owner->firmware, saved->key.firmware);
}

static void add_to_roll(void *context, const struct saved_archive *saved)
{
    struct roll *roll = context;
    if (roll->count++ > METERS_NAMED_MAX)
        return;
    strbuf_join(&roll->names, ", ", roll->count > METERS_NAMED_MAX ? "…" : saved->key.meter.serial);
    if (roll->count <= METERS_NAMED_MAX)
        strbuf_printf(&roll->names, " (%s)", saved->key.meter.model);
}

static enum status fail_unknown(struct store *store, const char *serial, struct error *error)
{
    struct roll roll = {0};
    archives_each_meter(store, add_to_roll, &roll, NULL);
    error_format(error,
                 _("No records of the meter \"%s\" are saved. Check the serial number or label."),
                 serial);
    if (roll.count > 0)
        error_append(error, _("These meters have saved records: %s."), strbuf_text(&roll.names));
    strbuf_free(&roll.names);
    return STATUS_INVALID;
}

enum status archive_load_owner(const struct job_env *env, const char *model_name,
                               const char *serial, struct model **model, enum origin *origin,
                               struct error *error)
{
    struct owner owner = {0};
    const struct model_info *info;
    enum status status = archives_each(
        env->store, (struct meter_key){model_name, serial, ORIGIN_ANY}, note_owner, &owner, error);
    *origin = owner.origin;
    if (status != STATUS_OK)
        return status;
    if (!*owner.model)
        return fail_unknown(env->store, serial, error);
    if (owner.ambiguous)
        return FAIL(error, STATUS_INVALID,
                    _("Meters of several models are saved as \"%s\". Choose one with --model."),
                    serial);
    if (owner.origin == ORIGIN_SIMULATED)
        job_notice(env, _("Meter %s is simulated, and so are its records."), serial);
    TRY(catalog_find(env->catalog, owner.model, &info, error));
    return model_load(model, info->path, owner.firmware, error);
}

static void note_saved(void *context, const struct saved_archive *saved)
{
    struct archive_list *list = context;
    for (size_t i = 0; i < list->count; i++) {
        struct archive_summary *item = &list->items[i];
        if (strcmp(item->archive->name, saved->key.archive) != 0)
            continue;
        char first[WALLTIME_TEXT_MAX], last[WALLTIME_TEXT_MAX];
        item->saved = saved->count;
        item->first = saved->first_time;
        item->last = saved->last_time;
        walltime_format(first, item->first, ' ');
        walltime_format(last, item->last, ' ');
        if (item->last)
            snprintf(item->dates, sizeof item->dates, "%.10s…%.10s", first, last);
    }
}

static enum status start_list(struct archive_list *list, struct store *store,
                              const struct model *model, const char *serial, enum origin origin,
                              struct error *error)
{
    list->model = model;
    text_copy(list->serial, sizeof list->serial, serial);
    list->items = mem_alloc(model->archive_count, sizeof *list->items);
    for (; list->count < model->archive_count; list->count++)
        list->items[list->count] =
            (struct archive_summary){&model->archives[list->count], .dates = "—"};
    return archives_each(store, (struct meter_key){model->info.name, serial, origin}, note_saved,
                         list, error);
}

/* The command that an entry ran. A sync that set the clock back by over a minute ran the model's
 * clearing command, if it has one. */
static const struct command *command_behind(const struct model *model,
                                            const struct history_entry *entry)
{
    if (!model->clock || strcmp(entry->action, "clock") != 0)
        return model_command(model, entry->name);
    struct value from = history_unpack(model->clock, &entry->old_value);
    struct value to = history_unpack(model->clock, &entry->new_value);
    return to.number < from.number - 60 ? model->clock_rules.clearing : NULL;
}

struct clearings {
    struct archive_list *list;
    double since;
};

static void note_clearing(void *context, const struct history_entry *entry)
{
    const struct clearings *clearings = context;
    struct archive_list *list = clearings->list;
    bool may_have_run = entry->outcome == OUTCOME_VERIFIED || entry->outcome == OUTCOME_UNKNOWN ||
                        entry->outcome == OUTCOME_UNVERIFIABLE;
    if (!may_have_run || (double)entry->time < clearings->since)
        return;
    const struct command *command = command_behind(list->model, entry);
    for (size_t i = 0; command && i < list->count; i++)
        for (size_t k = 0; k < command->clear_count; k++)
            if (list->items[i].archive == model_archive(list->model, command->clears[k]))
                list->items[i].just_cleared = list->items[i].saved > 0;
}

enum status archive_list_meter(struct session *session, struct archive_list *out,
                               struct error *error)
{
    *out = (struct archive_list){0};
    start_list(out, session->env->store, session->model, session->serial, session->origin, NULL);
    struct clearings clearings = {out, zone_now(session->env->zone) - JUST_CLEARED_S};
    history_each(session->env->store, session_key(session), note_clearing, &clearings, NULL);
    enum status status = STATUS_OK;
    size_t kept = 0;
    for (size_t i = 0; i < out->count && status == STATUS_OK; i++) {
        bool present;
        status = archive_is_present(session, out->items[i].archive, &present, error);
        if (present)
            out->items[kept++] = out->items[i];
    }
    out->count = kept;
    return status;
}

enum status archive_list_saved(const struct job_env *env, const char *model_name,
                               const char *serial, struct archive_list *out, struct error *error)
{
    *out = (struct archive_list){0};
    enum origin origin;
    TRY(archive_load_owner(env, model_name, serial, &out->own_model, &origin, error));
    enum status status = start_list(out, env->store, out->own_model, serial, origin, error);
    size_t kept = 0;
    for (size_t i = 0; i < out->count; i++)
        if (out->items[i].saved > 0)
            out->items[kept++] = out->items[i];
    out->count = kept;
    return status;
}

void archive_list_free(struct archive_list *list)
{
    free(list->items);
    model_free(list->own_model);
    *list = (struct archive_list){0};
}
