#include "support/witness.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "model/command.h"
#include "model/param.h"
#include "sim/meter/archive.h"
#include "support/testing.h"

/* One parameter's part in the job. */
struct track {
    struct value *held;
    size_t count;
    struct value written;
    unsigned writes_before, writes_seen;
};

struct diary {
    struct sim_meter *meter;
    struct values *before;
    struct track *tracks;
    unsigned *runs_before;
    int64_t began_us;
};

struct witness {
    struct sim_bus *bus;
    struct diary *diaries;
    size_t count;
};

/* A slow meter has yet to store what it was given. */
static struct value about_to_hold(const struct sim_meter *meter, const struct param *param)
{
    struct value value = values_get(meter->values, param);
    for (size_t i = 0; i < meter->task_count; i++)
        for (size_t k = 0; k < meter->tasks[i].change_count; k++)
            if (meter->tasks[i].changes[k].param == param)
                value = param_round(param, meter->values, &meter->tasks[i].changes[k].value);
    return value;
}

static void note(struct diary *diary)
{
    const struct sim_meter *meter = diary->meter;
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        struct track *track = &diary->tracks[i];
        if (param->format.encoding == ENCODING_DERIVED)
            continue;
        if (track->writes_seen != meter->cells[i].writes)
            track->written = about_to_hold(meter, param);
        track->writes_seen = meter->cells[i].writes;
        struct value value = values_get(meter->values, param);
        if (track->count && value_equal(&track->held[track->count - 1], &value))
            continue;
        track->held = mem_grow(track->held, track->count, sizeof *track->held);
        track->held[track->count++] = value;
    }
}

static void look(void *context, const struct sim_meter *meter)
{
    struct witness *witness = context;
    for (size_t i = 0; i < witness->count; i++)
        if (witness->diaries[i].meter == meter)
            note(&witness->diaries[i]);
}

struct witness *witness_new(struct sim_bus *bus)
{
    struct witness *witness = mem_alloc(1, sizeof *witness);
    witness->bus = bus;
    sim_bus_watch(bus, look, witness);
    return witness;
}

void witness_add(struct witness *witness, struct sim_meter *meter)
{
    witness->diaries = mem_grow(witness->diaries, witness->count, sizeof *witness->diaries);
    witness->diaries[witness->count++] = (struct diary){
        .meter = meter,
        .before = values_new(meter->model),
        .tracks = mem_alloc(meter->model->param_count, sizeof(struct track)),
        .runs_before = mem_alloc(meter->model->command_count, sizeof(unsigned)),
    };
}

void witness_free(struct witness *witness)
{
    sim_bus_watch(witness->bus, NULL, NULL);
    for (size_t i = 0; i < witness->count; i++) {
        struct diary *diary = &witness->diaries[i];
        for (size_t k = 0; k < diary->meter->model->param_count; k++)
            free(diary->tracks[k].held);
        values_free(diary->before);
        free(diary->tracks);
        free(diary->runs_before);
    }
    free(witness->diaries);
    free(witness);
}

static void begin_page(struct diary *diary, int64_t now_us)
{
    struct sim_meter *meter = diary->meter;
    diary->began_us = now_us;
    sim_meter_advance(meter, now_us);
    values_copy(diary->before, meter->values);
    for (size_t i = 0; i < meter->model->param_count; i++) {
        unsigned writes = meter->cells[i].writes;
        free(diary->tracks[i].held);
        diary->tracks[i] = (struct track){.writes_before = writes, .writes_seen = writes};
    }
    for (size_t i = 0; i < meter->model->command_count; i++)
        diary->runs_before[i] = meter->command_runs[i];
}

void witness_begin(struct witness *witness)
{
    for (size_t i = 0; i < witness->count; i++)
        begin_page(&witness->diaries[i], sim_bus_now_us(witness->bus));
}

void witness_settle(struct witness *witness)
{
    for (size_t i = 0; i < witness->count; i++) {
        struct sim_meter *meter = witness->diaries[i].meter;
        while (meter->task_count) {
            sim_bus_wait(witness->bus, meter->lag_us);
            sim_meter_advance(meter, sim_bus_now_us(witness->bus));
        }
    }
}

const struct diary *witness_diary(const struct witness *witness, const struct sim_meter *meter)
{
    size_t i = 0;
    while (i < witness->count && witness->diaries[i].meter != meter)
        i++;
    assert_true(i < witness->count);
    return &witness->diaries[i];
}

static const char *first_touched(const struct diary *diary)
{
    const struct sim_meter *meter = diary->meter;
    for (size_t i = 0; i < meter->model->param_count; i++)
        if (meter->cells[i].writes != diary->tracks[i].writes_before)
            return meter->model->params[i].name;
    for (size_t i = 0; i < meter->model->command_count; i++)
        if (meter->command_runs[i] != diary->runs_before[i])
            return meter->model->commands[i].name;
    return NULL;
}

const char *witness_touched_elsewhere(const struct witness *witness, const struct sim_meter *own)
{
    const char *name = NULL;
    for (size_t i = 0; i < witness->count && !name; i++)
        if (witness->diaries[i].meter != own)
            name = first_touched(&witness->diaries[i]);
    return name;
}

static const struct param *own_param(const struct diary *diary, const struct param *param)
{
    const struct param *own = model_param(diary->meter->model, param->name);
    assert_non_null(own);
    return own;
}

static const struct track *track_of(const struct diary *diary, const struct param *param)
{
    return &diary->tracks[own_param(diary, param)->index];
}

bool diary_agrees(const struct diary *diary, const struct param *param, const struct value *shown,
                  const struct value *truth, double step)
{
    if (shown->kind != VALUE_NUMBER || truth->kind != VALUE_NUMBER)
        return value_equal(shown, truth);
    double slack = step > 0 ? step / 2 + fabs(truth->number) * FLT_EPSILON : 0;
    return fabs(shown->number - truth->number) <= slack ||
           param_same(own_param(diary, param), diary->meter->values, shown, truth);
}

bool diary_held(const struct diary *diary, const struct param *param, const struct value *shown,
                double step)
{
    const struct track *track = track_of(diary, param);
    for (size_t i = 0; i < track->count; i++)
        if (diary_agrees(diary, param, shown, &track->held[i], step))
            return true;
    /* The simulator steps a reading, where a real one passes through all values between. With no
     * checksum, the median of several answers is shown. */
    bool below = false, above = false;
    for (size_t i = 0; i < track->count && shown->kind == VALUE_NUMBER && !param->setting; i++) {
        below |= track->held[i].number < shown->number;
        above |= track->held[i].number > shown->number;
    }
    /* A total may be written, so it must have counted past the value. */
    for (size_t i = 1; i < track->count && shown->kind == VALUE_NUMBER; i++)
        if ((param->tags & TAG_TOTAL) && !value_equal(&track->held[i], &track->written) &&
            track->held[i - 1].number < shown->number && shown->number < track->held[i].number)
            return sim_meter_route(diary->meter).framing == FRAMING_VZLET_232;
    if (below && above && sim_meter_route(diary->meter).framing == FRAMING_VZLET_232)
        return true;
    /* The identification string is kept apart from the parameter that shows it. */
    const char *ident = diary->meter->profile.ident;
    return ident && shown->kind == VALUE_TEXT && strcmp(shown->text, ident) == 0;
}

struct value diary_before(const struct diary *diary, const struct param *param)
{
    return values_get(diary->before, own_param(diary, param));
}

struct value diary_written(const struct diary *diary, const struct param *param)
{
    return track_of(diary, param)->written;
}

unsigned diary_writes(const struct diary *diary, const struct param *param)
{
    const struct track *track = track_of(diary, param);
    return track->writes_seen - track->writes_before;
}

static const struct command *own_command(const struct diary *diary, const struct command *command)
{
    const struct command *own = model_command(diary->meter->model, command->name);
    assert_non_null(own);
    return own;
}

unsigned diary_runs(const struct diary *diary, const struct command *command)
{
    const struct sim_meter *meter = diary->meter;
    size_t index = (size_t)(own_command(diary, command) - meter->model->commands);
    return meter->command_runs[index] - diary->runs_before[index];
}

bool diary_shows_effect(const struct diary *diary, const struct command *command,
                        const struct value *argument)
{
    const struct sim_meter *meter = diary->meter;
    const struct command *own = own_command(diary, command);
    struct command_evidence evidence = {diary->before, meter->values, *argument,
                                        (double)(meter->now_us - diary->began_us) / 1e6};
    bool shows = own->check_count + own->reset_count + own->clear_count > 0;
    for (size_t i = 0; i < own->check_count; i++)
        shows &= command_check_holds(&own->checks[i], &evidence).number != 0;
    for (size_t i = 0; i < own->reset_count; i++)
        shows &= command_total_was_reset(own, &own->resets[i], &evidence).number != 0;
    for (size_t i = 0; i < own->clear_count; i++) {
        const struct archive *archive = model_archive(meter->model, own->clears[i]);
        shows &= !archive || sim_archive_extent(meter, archive).next == 0;
    }
    return shows;
}
