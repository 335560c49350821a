/* Takes in records, oldest first, and works out what each owes to those before it. */
#include <math.h>
#include <string.h>

#include "records/parts.h"

#define MONTH_SLACK_S (4 * 86400LL)

static size_t entry_size(const struct records *records)
{
    return sizeof(struct entry) + records->total_count * sizeof(double) + records->archive->size;
}

void intake_start(struct records *records)
{
    const struct model *layout = records->archive->layout;
    records->totals = arena_alloc(&records->arena, layout->param_count, sizeof *records->totals);
    for (size_t i = 0; i < layout->param_count; i++)
        if (layout->params[i].tags & TAG_TOTAL)
            records->totals[records->total_count++].field = &layout->params[i];
    records->entry = mem_alloc(1, entry_size(records));
    records->entries = spool_new(entry_size(records));
    records->series = 1;
    records_break(records);
}

uint8_t *entry_bytes(const struct records *records)
{
    return (uint8_t *)(records->entry->amounts + records->total_count);
}

void records_limit(struct records *records, int64_t from, int64_t to)
{
    records->from = from;
    records->to = to;
}

bool records_have_leap(const struct records *records)
{
    return records->has_leap;
}

void records_break(struct records *records)
{
    records->series += records->series_shown;
    records->series_shown = records->inside = false;
    records->last_end = records->totals_end = 0;
    for (size_t i = 0; i < records->total_count; i++)
        records->totals[i] = (struct meter_total){records->totals[i].field, .last = NAN};
}

/* A clock correction closes an interval early, and a month may end on a contract day. After a gap,
 * or where the clock went back, the interval is taken to have its full length. */
static int64_t start_after(const struct archive *archive, struct record_span span, int64_t last_end)
{
    int64_t slack_s = archive->period == PERIOD_MONTH ? MONTH_SLACK_S : 0;
    bool follows = last_end && last_end > span.start - slack_s && last_end < span.end;
    return follows ? last_end : span.start;
}

/* An empty record holds no totals, but may tell what happened to them. */
static void note_events(struct records *records)
{
    const struct archive *archive = records->archive;
    bool reset = record_is(records->record, archive->reset);
    for (size_t i = 0; i < records->total_count; i++) {
        struct meter_total *total = &records->totals[i];
        total->reset |= reset;
        total->preset |= record_is(records->record, archive->fields[total->field->index].preset);
    }
}

static void advance_totals(struct records *records, int64_t end)
{
    struct entry *entry = records->entry;
    entry->since = records->totals_end;
    records->totals_end = end;
    for (size_t i = 0; i < records->total_count; i++) {
        struct value reading = record_trusted(records->record, records->totals[i].field);
        double before = records->totals[i].last;
        enum growth growth =
            total_advance(records->archive, &records->totals[i],
                          reading.kind == VALUE_NUMBER ? reading.number : NAN, &entry->amounts[i]);
        entry->growths |= 1U << growth;
        records->has_leap |= growth == GROWTH_PLAIN && fabs(entry->amounts[i]) > fabs(before);
    }
}

/* A record with no stamp to trust belongs with the one before it. */
static bool is_within(struct records *records, bool timed, bool corrupt)
{
    int64_t start = records->entry->start;
    bool within = (!records->from || (timed && start >= records->from)) &&
                  (!records->to || (timed && start < records->to));
    if (timed && !corrupt)
        records->inside = within;
    return within || records->inside;
}

void records_add(struct records *records, const uint8_t *bytes, bool shown)
{
    const struct archive *archive = records->archive;
    struct record_span span = {0};
    record_decode(archive, bytes, records->record);
    bool timed = record_span(archive, records->record, &span);
    bool corrupt = record_is(records->record, archive->corrupt);
    memset(records->entry, 0, entry_size(records));
    memcpy(entry_bytes(records), bytes, archive->size);
    records->entry->series = records->series;
    records->entry->start = start_after(archive, span, records->last_end);
    if (!corrupt)
        note_events(records);
    if (timed && !corrupt)
        records->last_end = span.end;
    if (timed && !corrupt && records->total_count && !record_is(records->record, archive->empty))
        advance_totals(records, span.end);
    if (!is_within(records, timed, corrupt) || !shown)
        return;
    spool_add(records->entries, records->entry);
    records->series_shown = true;
}
