#include "model/archive.h"

#include <math.h>

#include "model/codec.h"
#include "util/strbuf.h"
#include "util/text.h"
#include "util/walltime.h"

#define JOURNAL_BYTES 4
#define TIME_MAX 253402300799.0 /* the end of the year 9999 */

const struct archive *model_archive(const struct model *model, const char *name)
{
    for (size_t i = 0; i < model->archive_count; i++) {
        const struct archive *archive = &model->archives[i];
        if (text_same(archive->name, name))
            return archive;
        for (size_t k = 0; k < archive->alias_count; k++)
            if (text_same(archive->aliases[k], name))
                return archive;
    }
    return NULL;
}

enum status model_find_archive(const struct model *model, const char *name,
                               const struct archive **out, struct error *error)
{
    *out = model_archive(model, name);
    if (*out)
        return STATUS_OK;
    if (model->archive_count == 0)
        return FAIL(error, STATUS_INVALID, _("The %s keeps no archives."), model->info.name);
    struct strbuf names = {0};
    for (size_t i = 0; i < model->archive_count; i++)
        strbuf_join(&names, ", ", model->archives[i].name);
    error_format(error, _("The %s has no archive \"%s\". It has: %s."), model->info.name, name,
                 strbuf_text(&names));
    strbuf_free(&names);
    return STATUS_INVALID;
}

const char *period_name(enum period period)
{
    static const char *const names[] = {"none", "minute", "hour", "day", "month"};
    return names[period];
}

int64_t period_step(enum period period, int64_t time, int64_t count)
{
    static const int64_t seconds[] = {0, 60, 3600, 86400};
    if (period != PERIOD_MONTH)
        return time + count * seconds[period];
    struct civil_time civil = walltime_to_civil(time);
    int64_t month = civil.year * 12LL + civil.month - 1 + count;
    civil.year = (int)(month / 12);
    civil.month = (int)(month % 12) + 1;
    while (!walltime_from_civil(&civil, &time) && civil.day > 1)
        civil.day--;
    return time;
}

static void decode_field(const struct archive *archive, const struct param *field,
                         const uint8_t *bytes, struct values *record)
{
    struct value value = codec_decode(&field->format, bytes + archive->fields[field->index].offset);
    value = values_from_stored(record, field, &value);
    values_set(record, field, &value, 1);
}

void record_decode(const struct archive *archive, const uint8_t *bytes, struct values *record)
{
    for (size_t i = 0; i < archive->layout->param_count; i++) {
        const struct param *field = &archive->layout->params[i];
        if (field->value)
            continue;
        /* A scale may come from a field further on. */
        for (size_t k = 0; field->scale_now && k < field->shown_with.count; k++)
            decode_field(archive, field->shown_with.items[k], bytes, record);
        decode_field(archive, field, bytes, record);
    }
}

bool record_encode(const struct archive *archive, const struct param *field,
                   const struct value *value, struct values *record, uint8_t *bytes)
{
    struct value stored = values_to_stored(record, field, value);
    if (stored.kind == VALUE_NUMBER && codec_is_integer(&field->format))
        stored.number = round(stored.number);
    bool fits = stored.kind != VALUE_NONE &&
                codec_encode(&field->format, &stored, bytes + archive->fields[field->index].offset);
    decode_field(archive, field, bytes, record);
    return fits;
}

static bool is_time(const struct value *value)
{
    return value->kind == VALUE_NUMBER && value->number > 0 && value->number <= TIME_MAX;
}

/* A month that ends on the 29th is counted from its last second, which every month has. */
static int64_t start_before(enum period period, int64_t end)
{
    if (period == PERIOD_MONTH && walltime_to_civil(end).day > 1)
        return period_step(period, end - 1, -1) + 1;
    return period_step(period, end, -1);
}

bool record_span(const struct archive *archive, const struct values *record,
                 struct record_span *out)
{
    struct value time = values_get(record, archive->time);
    struct value end = archive->end ? values_eval(record, archive->end) : time;
    if (!is_time(&time) || !is_time(&end) || time.number == (double)archive->time->format.epoch)
        return false;
    out->time = (int64_t)time.number;
    out->end = (int64_t)end.number;
    out->start = start_before(archive->period, out->end);
    return true;
}

bool record_is(const struct values *record, const struct expr *condition)
{
    struct value result = values_eval(record, condition);
    return value_is_true(&result);
}

bool journal_covers(const struct param *param, int address)
{
    const struct location *place = &param->location;
    return place->address >= 0 && place->table == TABLE_HOLDING && place->address == address &&
           2 * place->count <= JOURNAL_BYTES;
}

/* Spreads the number over the bytes, and gives the place of the parameter's own among them. */
static uint8_t *spread(const struct param *param, uint32_t contents, uint8_t bytes[JOURNAL_BYTES])
{
    for (int i = 0; i < JOURNAL_BYTES; i++)
        bytes[i] = (uint8_t)(contents >> 8 * (JOURNAL_BYTES - 1 - i));
    return &bytes[JOURNAL_BYTES - 2 * param->location.count + param->location.byte];
}

struct value journal_decode(const struct param *param, uint32_t contents)
{
    uint8_t bytes[JOURNAL_BYTES];
    return codec_decode(&param->format, spread(param, contents, bytes));
}

void journal_encode(const struct param *param, const struct value *stored, uint32_t *contents)
{
    uint8_t bytes[JOURNAL_BYTES];
    if (!codec_encode(&param->format, stored, spread(param, *contents, bytes)))
        return;
    for (int i = 0; i < JOURNAL_BYTES; i++)
        *contents = *contents << 8 | bytes[i];
}
