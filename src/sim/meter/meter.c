#include "sim/meter/meter.h"

#include <math.h>
#include <stdlib.h>

#include "model/param.h"
#include "sim/meter/archive.h"
#include "util/text.h"

#define DEFAULT_LEVEL "service"
#define DEFAULT_SERIAL "1001"
#define LEVEL_CODE_MAX 255

void sim_meter_store(struct sim_meter *meter, const struct param *param, const struct value *value)
{
    struct value kept = param_round(param, meter->values, value);
    values_set(meter->values, param, &kept, meter->now_us);
    meter->cells[param->index].exact = value->number;
}

void sim_meter_put(struct sim_meter *meter, const struct param *param, const struct value *value)
{
    sim_meter_store(meter, param, value);
    if (param == meter->model->clock)
        sim_meter_set_clock(meter, value->number);
    sim_meter_follow(meter, param);
    meter->changed = true;
}

static bool fits_journal(const struct sim_meter *meter, const struct sim_change *changes,
                         size_t count)
{
    size_t room, needed = 0;
    for (size_t i = 0; i < count; i++)
        needed += journal_takes_entry(meter->model, changes[i].param);
    return !needed || !journal_room_left(meter->values, &room) || needed <= room;
}

static enum status check_write(struct sim_meter *meter, const struct sim_change *changes,
                               size_t count)
{
    if (!fits_journal(meter, changes, count))
        return STATUS_DENIED;
    values_copy(meter->trial, meter->values);
    for (size_t i = 0; i < count; i++) {
        if (param_check_access(changes[i].param, meter->values, NULL) != STATUS_OK ||
            (changes[i].param == meter->model->clock &&
             sim_meter_refuses_time(meter, changes[i].value.number)))
            return STATUS_DENIED;
        values_set(meter->trial, changes[i].param, &changes[i].value, meter->now_us);
    }
    for (size_t i = 0; i < count && !meter->takes_anything; i++) {
        /* A field that is rewritten only because it shares a register must not fail the write. */
        struct value old = values_get(meter->values, changes[i].param);
        const struct sim_cell *cell = &meter->cells[changes[i].param->index];
        bool has_held = cell->was_ordered && cell->ordered == changes[i].value.number;
        if (!value_equal(&old, &changes[i].value) && !has_held &&
            param_check_value(changes[i].param, meter->trial, &changes[i].value, NULL) != STATUS_OK)
            return STATUS_INVALID;
    }
    return STATUS_OK;
}

enum status sim_meter_write(struct sim_meter *meter, const struct sim_change *changes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        meter->cells[changes[i].param->index].writes++;
    enum status status = check_write(meter, changes, count);
    if (status == STATUS_OK && count > 0 && !meter->forgetful)
        sim_meter_undertake(meter, (struct sim_task){.changes = changes, .change_count = count});
    return status;
}

void sim_meter_commit(struct sim_meter *meter, const struct sim_change *changes, size_t count)
{
    sim_archives_log(meter, changes, count);
    for (size_t i = 0; i < count; i++) {
        if (meter->cells[changes[i].param->index].ignores_writes)
            continue;
        if (changes[i].param == meter->model->clock)
            sim_meter_take_time(meter, changes[i].value.number);
        else if (meter->model->commit && changes[i].param->link_role != LINK_ROLE_NONE)
            sim_meter_store(meter, changes[i].param, &changes[i].value);
        else
            sim_meter_put(meter, changes[i].param, &changes[i].value);
    }
    for (size_t i = 0; i < count; i++)
        sim_meter_apply_effects(meter, changes[i].param->name);
}

static int find_level(const struct model *model, const char *name)
{
    for (size_t i = 0; i < model->level_count; i++) {
        const struct level *level = &model->levels[i];
        if (text_same(name, level->name) || text_same(name, level->label.ru) ||
            text_same(name, level->label.en))
            return (int)i;
    }
    return LEVEL_NONE;
}

/* The level lives only in the parameter that reports it, so look for the code that says so. */
static bool move_jumpers(struct sim_meter *meter, int level)
{
    const struct param_list *needs = &meter->model->level_needs;
    for (size_t i = 0; i < needs->count && values_level(meter->values) != level; i++) {
        const struct param *param = needs->items[i];
        if (param->format.encoding == ENCODING_DERIVED)
            continue;
        struct value old = values_get(meter->values, param);
        for (int code = 0; code <= LEVEL_CODE_MAX && values_level(meter->values) != level; code++) {
            struct value value = value_number(code);
            sim_meter_store(meter, param, &value);
        }
        if (values_level(meter->values) != level)
            sim_meter_store(meter, param, &old);
    }
    meter->changed = true;
    return values_level(meter->values) == level;
}

enum status sim_meter_set_level(struct sim_meter *meter, const char *name, struct error *error)
{
    const struct model *model = meter->model;
    int level = find_level(model, name);
    if (level != LEVEL_NONE && move_jumpers(meter, level))
        return STATUS_OK;
    if (level != LEVEL_NONE)
        return FAIL(error, STATUS_INVALID, _("The %s has no parameter that reports the level %s."),
                    model->info.name, name);
    struct strbuf names = {0};
    for (size_t i = 0; i < model->level_count; i++)
        strbuf_join(&names, ", ", model->levels[i].name);
    error_format(error, _("The %s has no level \"%s\". It has: %s."), model->info.name, name,
                 strbuf_text(&names));
    strbuf_free(&names);
    return STATUS_INVALID;
}

static double clamp_to(double number, struct value min, struct value max)
{
    if (max.kind == VALUE_NUMBER)
        number = fmin(number, max.number);
    return min.kind == VALUE_NUMBER ? fmax(number, min.number) : number;
}

/* The allowed value that is nearest to nothing. */
static struct value default_value(const struct sim_meter *meter, const struct param *param)
{
    struct value serial;
    if (param == meter->model->serial &&
        param_parse(param, NULL, DEFAULT_SERIAL, &serial, NULL) == STATUS_OK)
        return serial;
    if (param->kind == KIND_TEXT)
        return value_text("");
    const struct choice_list *choices = param_choices(param, meter->values);
    if (param->kind == KIND_CHOICE && choices && choices->count > 0) {
        size_t at = 0;
        while (choices->items[at].code < 0 && at + 1 < choices->count)
            at++;
        return value_number((double)choices->items[at].code);
    }
    double number = param->kind == KIND_TIME ? floor(sim_meter_clock(meter)) : 0;
    if (param->has_range)
        number = clamp_to(number, value_number(param->min), value_number(param->max));
    return value_number(clamp_to(number, values_eval(meter->values, param->min_now),
                                 values_eval(meter->values, param->max_now)));
}

void sim_meter_initialise(struct sim_meter *meter, int level)
{
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        if (param->level == LEVEL_NONE || param->level > level ||
            (param->tags & (TAG_IDENTITY | TAG_LINK | TAG_CLOCK | TAG_TOTAL)))
            continue;
        struct value value = default_value(meter, param);
        sim_meter_store(meter, param, &value);
    }
}

static void store_defaults(struct sim_meter *meter)
{
    /* Twice, because a limit or a scale may depend on a later parameter. */
    for (size_t i = 0; i < 2 * meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i % meter->model->param_count];
        if (param->format.encoding == ENCODING_DERIVED)
            continue;
        struct value value = default_value(meter, param);
        sim_meter_store(meter, param, &value);
    }
    sim_meter_reset_link(meter);
    int level = find_level(meter->model, DEFAULT_LEVEL);
    move_jumpers(meter, level != LEVEL_NONE ? level : (int)meter->model->level_count - 1);
}

static enum status store_initials(struct sim_meter *meter, struct error *error)
{
    const struct sim_profile *profile = &meter->profile;
    for (size_t i = 0; i < profile->initial_count; i++) {
        const struct sim_initial *initial = &profile->initials[i];
        struct value value;
        if (param_parse(initial->param, meter->values, initial->entry->value, &value, error) !=
            STATUS_OK) {
            ini_locate(error, initial->section, initial->entry->key);
            return STATUS_INVALID;
        }
        sim_meter_put(meter, initial->param, &value);
    }
    const char *level = ini_get(&profile->head, "level", NULL);
    if (level && sim_meter_set_level(meter, level, error) != STATUS_OK) {
        ini_locate(error, &profile->head, "level");
        return STATUS_INVALID;
    }
    return STATUS_OK;
}

static enum status power_up(struct sim_meter *meter, int64_t now_us, struct error *error)
{
    const struct model *model = meter->model = meter->profile.model;
    meter->values = values_new(model);
    meter->trial = values_new(model);
    meter->cells = mem_alloc(model->param_count, sizeof *meter->cells);
    meter->variables =
        mem_alloc(SIM_OWN_VARIABLES + meter->profile.variable_count, sizeof *meter->variables);
    meter->command_runs = mem_alloc(model->command_count, sizeof *meter->command_runs);
    meter->started_us = meter->now_us = meter->measured_us = now_us;
    meter->clock_at_start += meter->profile.clock_offset_s;
    store_defaults(meter);
    TRY(store_initials(meter, error));
    sim_meter_advance(meter, now_us);
    TRY(sim_archives_open(meter, error));
    return meter->face->open(meter, error);
}

enum status sim_meter_new(struct sim_meter **out, const struct model_info *info,
                          const struct sim_face *face, const char *variant, const struct zone *zone,
                          int64_t now_us, struct error *error)
{
    struct sim_meter *meter = mem_alloc(1, sizeof *meter);
    meter->face = face;
    meter->clock_at_start = zone_now(zone); /* as of now_us: loading takes a while */
    enum status status = sim_profile_load(&meter->profile, info, variant, error);
    if (status == STATUS_OK)
        status = power_up(meter, now_us, error);
    if (status != STATUS_OK)
        sim_meter_free(meter);
    *out = status == STATUS_OK ? meter : NULL;
    return status;
}

void sim_meter_free(struct sim_meter *meter)
{
    if (!meter)
        return;
    if (meter->face_state)
        meter->face->close(meter);
    sim_archives_close(meter);
    if (meter->values) {
        values_free(meter->values);
        values_free(meter->trial);
    }
    sim_meter_drop_tasks(meter);
    free(meter->cells);
    free(meter->variables);
    free(meter->command_runs);
    sim_profile_free(&meter->profile);
    free(meter);
}
