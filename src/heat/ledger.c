#include "heat/ledger.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/mem.h"

#define COUNTER_NOISE 1e-6

struct heat_counters heat_counters_unknown(void)
{
    struct heat_counters counters = {0};
    for (int i = 0; i < COUNTER_COUNT; i++)
        counters.value[i] = NAN;
    return counters;
}

int64_t ledger_slot(const struct heat_statement *statement, int64_t end)
{
    return (int64_t)floor((double)(end - 1 - statement->start) / (double)statement->step);
}

bool ledger_covers(const struct heat_meter *meter, const struct heat_row *row)
{
    return row->end > meter->installed && row->end > meter->as_installed.time &&
           (!meter->removed || row->end <= meter->removed);
}

static bool has_counters(const struct heat_record *record)
{
    for (int i = 0; i < COUNTER_COUNT; i++)
        if (!isnan(record->counter[i]))
            return true;
    return false;
}

struct place {
    const struct heat_record *record;
    int64_t slot;
    int64_t reached; /* the latest end in its source so far: a clock may have been set back */
};

static int order_of(int64_t left, int64_t right)
{
    return (left > right) - (left < right);
}

static int by_slot(const void *left, const void *right)
{
    const struct place *one = left, *other = right;
    return one->slot != other->slot ? order_of(one->slot, other->slot)
                                    : order_of(other->record->source, one->record->source);
}

static int by_writing(const void *left, const void *right)
{
    const struct place *one = left, *other = right;
    return one->reached != other->reached ? order_of(one->reached, other->reached)
                                          : order_of(one->record - other->record, 0);
}

/* Keeps, in each slot, the records of its highest source. */
static size_t choose(const struct heat_statement *statement, const struct heat_meter *meter,
                     struct place *places)
{
    size_t count = 0, kept = 0;
    for (size_t i = 0; i < meter->count; i++) {
        const struct heat_record *record = &meter->records[i];
        if (record->row.state != ROW_RECORDED || !ledger_covers(meter, &record->row))
            continue;
        int64_t reached = record->row.end;
        if (count && places[count - 1].record->source == record->source &&
            places[count - 1].reached > reached)
            reached = places[count - 1].reached;
        places[count++] = (struct place){record, ledger_slot(statement, record->row.end), reached};
    }
    qsort(places, count, sizeof *places, by_slot);
    for (size_t i = 0; i < count; i++)
        if (!kept || places[i].slot != places[kept - 1].slot ||
            places[i].record->source == places[kept - 1].record->source)
            places[kept++] = places[i];
    qsort(places, kept, sizeof *places, by_writing);
    return kept;
}

static void forget_times(struct heat_row *row)
{
    row->value[WORK_H] = row->value[IDLE_H] = NAN;
}

/* Counts a record's amounts from counters that stood at `time`. */
static void bridge(struct heat_record *record, int64_t time, const double *counter)
{
    struct heat_row *row = &record->row;
    if (!record->is_first && (row->since == time || row->codes & 1U << CODE_RESET))
        return;
    bool fell = row->codes & 1U << CODE_RESET;
    for (int i = 0; i < COUNTER_COUNT; i++)
        fell |= record->counter[i] < counter[i] - COUNTER_NOISE;
    row->codes |= (unsigned)fell << CODE_RESET;
    if (fell && !record->is_first && row->since > time)
        return;
    for (int i = 0; i < COUNTER_COUNT; i++)
        if (!isnan(counter[i]))
            row->value[i] = fell ? NAN : record->counter[i] - counter[i];
    forget_times(row);
    row->start = row->start > time ? row->start : time;
    row->since = fell ? row->start : time;
}

/* What the meter counted between its last record and its removal. */
static void add_last_reading(struct ledger *ledger, const struct heat_statement *statement,
                             const struct heat_counters *reading)
{
    const struct heat_record *last = &ledger->records[ledger->count - 1];
    if (reading->time <= last->row.end)
        return;
    int64_t start = statement->start + ledger_slot(statement, reading->time) * statement->step;
    struct heat_record *record = &ledger->records[ledger->count++];
    *record =
        (struct heat_record){heat_row_blank(start, reading->time, ROW_RECORDED), .is_first = true};
    memcpy(record->counter, reading->value, sizeof record->counter);
    bridge(record, last->row.end, last->counter);
}

static void join_sources(struct ledger *ledger, const struct heat_statement *statement,
                         const struct heat_meter *meter)
{
    if (meter->as_installed.time && meter->as_installed.time < ledger->records[0].row.end)
        bridge(ledger->records, meter->as_installed.time, meter->as_installed.value);
    for (size_t i = 1; i < ledger->count; i++) {
        struct heat_record *record = &ledger->records[i], *before = record - 1;
        bool opens_period = before->row.end <= statement->start && !record->is_first &&
                            record->row.since >= before->row.end;
        if (record->source != before->source && !opens_period)
            bridge(record, before->row.end, before->counter);
    }
    add_last_reading(ledger, statement, &meter->as_removed);
}

/* A new meter's first record may also hold what it counted before its starting totals. */
static void trim_first(struct ledger *ledger, const struct heat_meter *meter)
{
    const struct heat_counters *start = &meter->as_installed;
    struct heat_row *row = &ledger->records[0].row;
    if (!ledger->count || row->start >= start->time)
        return;
    struct heat_counters end = ledger_counters_at(ledger, meter, row->end);
    if (!end.time)
        return;
    for (int i = 0; i < COUNTER_COUNT; i++) {
        double own = end.value[i] - start->value[i];
        if (own >= 0 && own < row->value[i])
            row->value[i] = own;
    }
    row->start = row->since = start->time;
    double hours = (double)(row->end - row->start) / HOUR_S;
    if (row->value[WORK_H] > hours)
        row->value[WORK_H] = hours;
    if (row->value[IDLE_H] > hours - row->value[WORK_H])
        row->value[IDLE_H] = hours - row->value[WORK_H];
}

struct ledger ledger_make(const struct heat_statement *statement, const struct heat_meter *meter)
{
    struct place *places = mem_alloc(meter->count + 1, sizeof *places);
    struct ledger ledger = {.count = choose(statement, meter, places)};
    ledger.records = mem_alloc(ledger.count + 1, sizeof *ledger.records);
    for (size_t i = 0; i < ledger.count; i++) {
        ledger.records[i] = *places[i].record;
        ledger.running |= has_counters(&ledger.records[i]);
    }
    free(places);
    if (ledger.running)
        join_sources(&ledger, statement, meter);
    else
        trim_first(&ledger, meter);
    return ledger;
}

/* False if the records between the two times leave a gap, or overlap either. */
static bool sum_between(const struct ledger *ledger, int64_t from, int64_t to, double *sums)
{
    int64_t reached = from;
    for (size_t i = 0; i < ledger->count; i++) {
        const struct heat_row *row = &ledger->records[i].row;
        if (row->end <= from || row->end > to)
            continue;
        if (row->start > reached || row->start < from || row->codes & 1U << CODE_RESET)
            return false;
        reached = row->end > reached ? row->end : reached;
        for (int k = 0; k < COUNTER_COUNT; k++)
            sums[k] += row->value[k];
    }
    return reached == to;
}

static struct heat_counters derive(const struct ledger *ledger, struct heat_counters reading,
                                   int64_t time)
{
    double sums[COUNTER_COUNT] = {0};
    bool later = reading.time > time;
    if (!reading.time ||
        !sum_between(ledger, later ? time : reading.time, later ? reading.time : time, sums))
        return heat_counters_unknown();
    for (int i = 0; i < COUNTER_COUNT && reading.time != time; i++) {
        double value = reading.value[i] + (later ? -sums[i] : sums[i]);
        /* The counter was reset in between. */
        reading.value[i] = value < -COUNTER_NOISE && reading.value[i] >= 0 ? NAN : value;
    }
    reading.derived = reading.time != time;
    reading.time = time;
    return reading;
}

struct heat_counters ledger_counters_at(const struct ledger *ledger, const struct heat_meter *meter,
                                        int64_t time)
{
    struct heat_counters best = heat_counters_unknown();
    int64_t nearest = INT64_MAX;
    for (size_t i = 0; i < meter->reading_count; i++) {
        int64_t distance = llabs(meter->readings[i].time - time);
        struct heat_counters found = derive(ledger, meter->readings[i], time);
        if (found.time && distance < nearest) {
            best = found;
            nearest = distance;
        }
    }
    return best;
}
