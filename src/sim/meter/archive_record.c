/* Computes one simulated record. */
#include <math.h>
#include <string.h>

#include "sim/meter/archive_parts.h"

/* A stretch of the building's time, summed when an expression first asks. */
struct interval {
    double from, to;
    bool summed[BUILDING_CIRCUITS];
    struct building_span spans[BUILDING_CIRCUITS];
};

struct making {
    const struct stretch *stretch;
    const struct model *model;
    struct building_history *history;
    const struct expr *const *past; /* NULL outside the invented past, and within a rule of it */
    struct interval *own, *rest;    /* the record's, and from its end to the moment */
    bool carries;                   /* totals to the record's time */
    double variables[RECORD_BUILDING];
};

static struct value get_slot(const void *context, size_t slot);

static struct value get_building(const struct making *making, size_t number)
{
    struct interval *interval = making->own;
    enum building_circuit circuit = (enum building_circuit)(number / BUILDING_FIGURES);
    if (!interval->summed[circuit])
        interval->spans[circuit] =
            building_between(making->history, circuit, interval->from, interval->to);
    interval->summed[circuit] = true;
    return value_number(building_figure(&interval->spans[circuit],
                                        (enum building_figure)(number % BUILDING_FIGURES)));
}

static struct value eval_past(const struct making *making, const struct param *param,
                              struct interval *interval)
{
    struct making inner = *making;
    inner.past = NULL;
    inner.carries = false;
    inner.own = interval;
    inner.variables[RECORD_HOURS] = (interval->to - interval->from) / 3600;
    return expr_eval(making->past[param->index],
                     &(struct expr_env){.get = get_slot, .context = &inner});
}

static bool is_total(const struct moment *moment, const struct param *param)
{
    return !isnan(moment->rates[param->index]);
}

/* A total is carried to the record's time. */
static struct value get_param(const struct making *making, const struct param *param)
{
    const struct moment *moment = making->stretch->moment;
    bool has_past = making->past && making->past[param->index];
    if (has_past && !is_total(moment, param))
        return eval_past(making, param, making->own);
    struct value value = values_get(moment->values, param);
    if (!making->carries || !is_total(moment, param) || value.kind != VALUE_NUMBER)
        return value;
    double growth = has_past
                        ? eval_past(making, param, making->rest).number
                        : moment->rates[param->index] * (moment->time - making->rest->from) / 3600;
    return value_number(value.number >= 0 && moment->rates[param->index] >= 0
                            ? fmax(value.number - growth, 0)
                            : value.number - growth);
}

uint32_t journal_contents(const struct values *values, int address)
{
    const struct model *model = values_model(values);
    uint32_t contents = 0;
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (!journal_covers(param, address))
            continue;
        struct value value = values_get(values, param);
        value = values_to_stored(values, param, &value);
        journal_encode(param, &value, &contents);
    }
    return contents;
}

static struct value get_slot(const void *context, size_t slot)
{
    const struct making *making = context;
    const struct model *model = making->model;
    if (slot < model->param_count)
        return get_param(making, &model->params[slot]);
    slot -= model->param_count;
    if (slot < RECORD_BUILDING)
        return value_number(making->variables[slot]);
    if (slot < RECORD_NOISE)
        return get_building(making, slot - RECORD_BUILDING);
    if (making->variables[RECORD_STILL] != 0)
        return value_number(0);
    return value_number(
        sim_noise((int)(slot - RECORD_NOISE), 3 * making->variables[RECORD_NUMBER]));
}

static struct value journal_field(const struct shelf *shelf, const struct stretch *stretch,
                                  size_t number, const struct param *field)
{
    const struct archive *archive = shelf->archive;
    if (!stretch->logged && shelf->change_count == 0)
        return value_none();
    const struct journal_entry *entry =
        stretch->logged ? &stretch->entry : &shelf->changes[number % shelf->change_count];
    if (field == archive->address)
        return value_number(entry->address);
    if (field == archive->new_value)
        return value_number(entry->new_contents);
    return field == archive->old_value ? value_number(entry->old_contents) : value_none();
}

/* The stamp for which the descriptor's `end` gives the time of writing. */
static struct value stamp_for(const struct archive *archive, double end, struct values *record)
{
    struct value stamp = value_number(end);
    struct value late = values_eval_with(record, archive->end, archive->time, &stamp);
    if (archive->period == PERIOD_MONTH &&
        late.number == (double)period_step(PERIOD_MONTH, (int64_t)end, 1))
        return value_number((double)period_step(PERIOD_MONTH, (int64_t)end, -1));
    return late.kind == VALUE_NUMBER ? value_number(end - (late.number - end)) : stamp;
}

static struct value field_value(const struct shelf *shelf, const struct making *making,
                                const struct param *field, struct values *record)
{
    const struct expr *rule = shelf->rules[field->index];
    double time = making->variables[RECORD_TIME];
    if (rule)
        return expr_eval(rule, &(struct expr_env){.get = get_slot, .context = making});
    if (field == shelf->archive->time)
        return stamp_for(shelf->archive, time, record);
    const struct param *namesake = model_param(making->model, field->name);
    return namesake ? get_param(making, namesake) : value_none();
}

static void put_field(const struct archive *archive, const struct param *field, struct value value,
                      struct values *record, uint8_t *bytes)
{
    double wraps_at = archive->fields[field->index].wraps_at;
    if (value.kind == VALUE_NUMBER && wraps_at > 0)
        value.number = fmod(value.number, wraps_at);
    if (value.kind == VALUE_NUMBER && wraps_at > 0 && value.number > field->max)
        value.number -= wraps_at;
    record_encode(archive, field, &value, record, bytes);
}

static unsigned marks_of(const struct shelf *shelf, size_t number)
{
    unsigned marks = 0;
    for (size_t i = 0; i < shelf->marked_count; i++)
        if (shelf->marked[i].number == number)
            marks |= shelf->marked[i].marks;
    return marks;
}

static struct making start_making(const struct sim_meter *meter, const struct shelf *shelf,
                                  size_t number, struct interval intervals[2])
{
    const struct stretch *stretch = shelf_stretch(shelf, number);
    int64_t steps = (int64_t)(number - stretch->first);
    int64_t boundary = shelf_step(shelf, stretch->boundary, steps);
    unsigned marks = marks_of(shelf, number);
    double end = (double)(boundary + stretch->offset_s);
    double length_s = (double)(boundary - shelf_step(shelf, boundary, -1));
    intervals[0] = (struct interval){.from = end - length_s, .to = end};
    intervals[1] = (struct interval){.from = end, .to = stretch->moment->time};
    return (struct making){
        .stretch = stretch,
        .model = meter->model,
        .history = shelf->history,
        .past = stretch->invented && end <= stretch->moment->time ? meter->archives->past : NULL,
        .own = &intervals[0],
        .rest = &intervals[1],
        .carries = true,
        .variables =
            {
                [RECORD_TIME] = end,
                [RECORD_HOURS] = length_s / 3600,
                [RECORD_NUMBER] = (double)number,
                [RECORD_SLOT] = (double)(number % shelf->archive->capacity),
                [RECORD_EMPTY] = (marks & SIM_MARK_EMPTY) != 0,
                [RECORD_CORRUPT] = (marks & SIM_MARK_CORRUPT) != 0,
                [RECORD_FAULT] = (marks & SIM_MARK_FAULT) != 0,
                [RECORD_RESET] = steps == 0 && stretch->reset,
                [RECORD_CLOCK_SET] = steps == 0 && stretch->clock_set,
                [RECORD_STILL] = building_is_still(&meter->building, boundary - 1),
            },
    };
}

unsigned sim_archive_record(const struct sim_meter *meter, const struct archive *archive,
                            size_t number, uint8_t *bytes)
{
    const struct shelf *shelf = shelf_of(meter, archive);
    struct interval intervals[2];
    struct making making = start_making(meter, shelf, number, intervals);
    struct values *record = values_new(archive->layout);
    size_t count = archive->layout->param_count;
    memset(bytes, 0, archive->size);
    /* The fields with a scale that other fields give come in a second round. */
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < count; i++) {
            const struct param *field = &archive->layout->params[i];
            if (field->value || (field->scale_now != NULL) != (round == 1))
                continue;
            struct value value = journal_field(shelf, making.stretch, number, field);
            if (value.kind == VALUE_NONE)
                value = field_value(shelf, &making, field, record);
            put_field(archive, field, value, record, bytes);
            if (value.kind == VALUE_NONE && meter->shows_blanks &&
                field->format.encoding == ENCODING_FLOAT)
                memset(bytes + archive->fields[i].offset, UINT8_MAX, (size_t)field->format.size);
        }
    }
    values_free(record);
    return marks_of(shelf, number);
}
