/* The settings that say what a meter's columns meant in the period. */
#include <stdlib.h>

#include "job/statement/witness.h"
#include "job/visit/visit.h"
#include "store/history.h"

static void add_with_inputs(struct param_list *out, const struct param_list *params)
{
    for (size_t i = 0; i < params->count; i++) {
        const struct param *param = params->items[i];
        if (param->format.encoding != ENCODING_DERIVED)
            param_list_add(out, param);
        for (size_t k = 0; k < param->shown_with.count; k++)
            param_list_add(out, param->shown_with.items[k]);
    }
}

/* Only totals that say when they stood can be set beside records. */
static bool has_dated_totals(const struct roles *roles)
{
    for (size_t i = 0; i < roles->count; i++)
        if (roles->systems[i].live.time)
            return true;
    return false;
}

static void list_needs(const struct roles *roles, struct param_list *out)
{
    add_with_inputs(out, &roles->settings);
    if (has_dated_totals(roles))
        add_with_inputs(out, &roles->live);
}

/* Dated totals are kept for good, one reading a day: the meter itself keeps none. */
static void keep(const struct witness *witness)
{
    struct param_list params = {0};
    struct known_meter part = {.key = witness->key, .time = (int64_t)job_host_time(witness->env)};
    int64_t replaces_from = has_dated_totals(witness->roles) ? part.time - part.time % DAY_S : 0;
    list_needs(witness->roles, &params);
    part.settings = mem_alloc(params.count + 1, sizeof *part.settings);
    for (size_t i = 0; i < params.count; i++) {
        struct value value = values_get(witness->values, params.items[i]);
        if (value.kind != VALUE_NONE)
            part.settings[part.setting_count++] = (struct known_setting){
                params.items[i]->name, history_pack(params.items[i], &value)};
    }
    struct error error;
    if (known_save_part(witness->env->store, &part, replaces_from, &error) != STATUS_OK)
        job_notice(witness->env, "%s", error.message);
    free(part.settings);
    param_list_free(&params);
}

static enum status read_values(struct witness *witness, struct error *error)
{
    struct param_list params = {0};
    list_needs(witness->roles, &params);
    enum status status = session_read_available(witness->session, &params, error);
    param_list_free(&params);
    if (status != STATUS_OK)
        return status;
    values_copy(witness->values, witness->session->values);
    visit_tell_part(witness->session);
    return STATUS_OK;
}

static void put(struct values *values, const struct known_setting *items, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct param *param = model_param(values_model(values), items[i].name);
        if (!param || param->format.encoding == ENCODING_DERIVED)
            continue;
        struct value value = history_unpack(param, &items[i].value);
        values_set(values, param, &value, 1);
    }
}

/* Gives the time of the later read; 0 if there is none. */
static int64_t recall_values(struct witness *witness)
{
    struct known_meters known = {0};
    const struct known_meters *parts = &witness->parts;
    const struct known_meter none = {0};
    known_find(witness->env->store, witness->key, &known, NULL);
    const struct known_meter *whole = known.count ? known.items : &none;
    const struct known_meter *part = parts->count ? &parts->items[parts->count - 1] : &none;
    const struct known_meter *later = whole->time > part->time ? whole : part;
    const struct known_meter *earlier = later == whole ? part : whole;
    put(witness->values, earlier->settings, earlier->setting_count);
    put(witness->values, later->settings, later->setting_count);
    int64_t time = later->time;
    arena_free(&known.arena);
    return time;
}

struct rewind {
    struct witness *witness;
    int64_t from, to;
    struct param_list settings, within, later;
};

/* Until that time, the setting had that value, unless an earlier change tells otherwise. */
static void add_era(struct rewind *rewind, int64_t until, const struct param *param,
                    const struct value *old)
{
    struct witness *witness = rewind->witness;
    size_t count = witness->era_count;
    if (!count || witness->eras[count - 1].until < until) {
        witness->eras = mem_grow(witness->eras, count, sizeof *witness->eras);
        witness->eras[witness->era_count++] = (struct era){until, values_new(witness->model)};
    }
    struct values *values = witness->eras[witness->era_count - 1].values;
    if (values_get(values, param).kind == VALUE_NONE)
        values_set(values, param, old, 1);
}

/* Each era has held only what changed at its end, and takes the rest from the next. */
static void fill_eras(const struct rewind *rewind)
{
    struct witness *witness = rewind->witness;
    const struct values *next = witness->values;
    for (size_t i = witness->era_count; i-- > 0;) {
        struct values *whole = values_clone(next);
        for (size_t k = 0; k < rewind->within.count; k++) {
            struct value old = values_get(witness->eras[i].values, rewind->within.items[k]);
            if (old.kind != VALUE_NONE)
                values_set(whole, rewind->within.items[k], &old, 1);
        }
        values_free(witness->eras[i].values);
        next = witness->eras[i].values = whole;
    }
}

/* Each setting ends with its last value before the period's end, or else with the old value of its
 * first change after. A change that others made lies anywhere between two of our reads. */
static void take_change(void *context, const struct history_entry *entry)
{
    struct rewind *rewind = context;
    const struct param *param = model_param(rewind->witness->model, entry->name);
    bool observed = entry->outcome == OUTCOME_OBSERVED;
    if (!param || !param_list_has(&rewind->settings, param) ||
        param_list_has(&rewind->later, param) || (!observed && entry->outcome != OUTCOME_VERIFIED))
        return;
    int64_t earliest = observed && entry->since ? entry->since : entry->time;
    bool is_later = earliest >= rewind->to;
    struct value old = history_unpack(param, &entry->old_value);
    if (!is_later && earliest > rewind->from && old.kind != VALUE_NONE)
        add_era(rewind, earliest, param, &old);
    if (entry->time > rewind->from)
        param_list_add(is_later ? &rewind->later : &rewind->within, param);
    struct value value = is_later ? old : history_unpack(param, &entry->new_value);
    if (value.kind != VALUE_NONE && (is_later || entry->time >= rewind->witness->read_at))
        values_set(rewind->witness->values, param, &value, 1);
}

static void list_labels(struct strbuf *out, struct param_list *params)
{
    for (size_t i = 0; i < params->count; i++)
        strbuf_join(out, "; ", phrase_text(params->items[i]->label));
    param_list_free(params);
}

static void rewind_values(struct witness *witness, const struct statement_request *request)
{
    struct statement_meter *about = witness->about;
    struct rewind rewind = {witness, .from = request->from, .to = request->to};
    /* Copying the old meter's settings is a part of the replacement. */
    if (about->installed > rewind.from)
        rewind.from = about->installed;
    if (about->installed >= rewind.to)
        return;
    add_with_inputs(&rewind.settings, &witness->roles->settings);
    history_each(witness->env->store, witness->key, take_change, &rewind, NULL);
    fill_eras(&rewind);
    list_labels(&about->changed, &rewind.within);
    list_labels(&about->changed_since, &rewind.later);
    param_list_free(&rewind.settings);
}

enum status witness_take_values(struct witness *witness, const struct values *given,
                                const struct statement_request *request, struct error *error)
{
    bool is_present = given || witness->session, is_named = *witness->key.serial;
    if (is_named)
        known_find_parts(witness->env->store, witness->key, request->from - READINGS_REACH_S,
                         request->to + READINGS_REACH_S, &witness->parts, NULL);
    witness->values = given ? values_clone(given) : values_new(witness->model);
    witness->read_at = is_present ? INT64_MAX : recall_values(witness);
    witness->about->settings_unread = !witness->read_at && witness->roles->settings.count;
    TRY(witness->session ? read_values(witness, error) : STATUS_OK);
    if (!is_named)
        return STATUS_OK;
    if (is_present)
        keep(witness);
    rewind_values(witness, request);
    return STATUS_OK;
}

struct heat_counters witness_counters_from(const struct witness *witness,
                                           const struct account *account,
                                           const struct known_totals *totals)
{
    struct values *values =
        totals->time ? values_clone(witness->values) : values_new(witness->model);
    struct role_view view = account->view;
    put(values, totals->items, totals->count);
    view.values = values;
    struct heat_counters counters = live_counters(&view);
    counters.time = totals->time ? totals->time : counters.time;
    values_free(values);
    return counters;
}

struct heat_counters live_counters(const struct role_view *view)
{
    struct heat_counters counters = {.time = role_live_time(view)};
    for (int i = 0; i < COUNTER_COUNT; i++)
        counters.value[i] = role_live(view, (enum quantity)i);
    return counters;
}
