#include "support/ledger.h"

#include <stdio.h>
#include <stdlib.h>

#include "driver/registry/registry.h"
#include "driver/tv7/tv7.h"
#include "driver/vist/vist.h"
#include "driver/vkt7/vkt7.h"
#include "job/archive/parts.h"
#include "os/spool.h"
#include "records/parts.h"
#include "sim/meter/archive_parts.h"
#include "store/archives.h"
#include "store/database.h"
#include "support/testing.h"
#include "util/walltime.h"

struct fact {
    uint64_t print, undated_print;
    struct record_span span;
    bool blank;    /* the meter has it as an unwritten slot, which is no record */
    bool is_copy;  /* an earlier one has the same date and bytes, and may stand for it */
    bool promised; /* it was shown, or said to be saved */
    unsigned held_at_start, held_during; /* the last such job */
};

struct ledger {
    const struct sim_meter *meter;
    const struct archive *archive;
    const struct archive_ops *ops;
    struct store *store;
    const struct meter_key *key;
    struct verdict *verdict;

    struct fact *facts;
    size_t fact_count;
    size_t *numbered; /* by the meter's number since the last clearing: a fact, from 1 */
    size_t next;      /* the count of those numbers */
    size_t *held;     /* facts, oldest first */
    size_t held_count;
    int64_t due; /* when the next record is written */
    unsigned job;
    bool clock_set;
    bool began_blank; /* the oldest slot was, at some time in this job */
};

/* A multiset of records. */
struct bag {
    uint64_t *prints;
    size_t count;
};

static void bag_add(struct bag *bag, uint64_t print)
{
    bag->prints = mem_grow(bag->prints, bag->count, sizeof *bag->prints);
    bag->prints[bag->count++] = print;
}

static int compare_prints(const void *left, const void *right)
{
    uint64_t one = *(const uint64_t *)left, other = *(const uint64_t *)right;
    return (one > other) - (one < other);
}

static void bag_sort(struct bag *bag)
{
    if (bag->prints)
        qsort(bag->prints, bag->count, sizeof *bag->prints, compare_prints);
}

static void name_record(const struct ledger *ledger, uint64_t print)
{
    char time[WALLTIME_TEXT_MAX] = "unknown";
    for (size_t i = 0; i < ledger->fact_count; i++)
        if (ledger->facts[i].print == print)
            walltime_format(time, ledger->facts[i].span.time, ' ');
    printf("  %s: %s\n", ledger->archive->name, time);
}

/* Adds to *absent the records that `other` lacks, and to *extra those that it has fewer times. */
static void bag_subtract(const struct ledger *ledger, struct bag *bag, struct bag *other,
                         unsigned long long *absent, unsigned long long *extra)
{
    bag_sort(bag);
    bag_sort(other);
    for (size_t i = 0, k = 0, named = 0; i < bag->count; i++) {
        while (k < other->count && other->prints[k] < bag->prints[i])
            k++;
        if (k < other->count && other->prints[k] == bag->prints[i]) {
            k++;
            continue;
        }
        ++*(k > 0 && other->prints[k - 1] == bag->prints[i] ? extra : absent);
        if (named++ == 0)
            name_record(ledger, bag->prints[i]);
    }
}

/* Both bags are freed. */
static void judge_truth(struct ledger *ledger, struct bag given, struct bag true_ones)
{
    ledger->verdict->compared += given.count;
    bag_subtract(ledger, &given, &true_ones, &ledger->verdict->wrong, &ledger->verdict->doubled);
    free(given.prints);
    free(true_ones.prints);
}

/* FNV-1a of the bytes that the meter itself keeps. */
static uint64_t undated_print_of(const struct ledger *ledger, const uint8_t *bytes)
{
    uint64_t print = UINT64_C(0xCBF29CE484222325);
    for (size_t i = ledger->ops->header_size; i < ledger->archive->stable_size; i++)
        print = (print ^ bytes[i]) * UINT64_C(0x100000001B3);
    return print;
}

static struct record_span span_of(const struct ledger *ledger, const uint8_t *bytes)
{
    struct record_span span = {0};
    struct values *record = values_new(ledger->archive->layout);
    record_decode(ledger->archive, bytes, record);
    record_span(ledger->archive, record, &span);
    values_free(record);
    return span;
}

/* A record with no stamp of its own must be under the hour in which it was written. */
static uint64_t print_of(const struct ledger *ledger, const uint8_t *bytes)
{
    bool dated = ledger->ops->kind == ARCHIVE_UNSTAMPED && !ledger->clock_set;
    return undated_print_of(ledger, bytes) + (dated ? (uint64_t)span_of(ledger, bytes).time : 0);
}

/* The simulator computes every field of a ВИС.Т's record, but keeps only those of its mask. */
static void keep_masked_fields(uint8_t *bytes)
{
    uint8_t wire[ARCHIVE_RECORD_MAX] = {0}, kept[VIST_LAYOUT_SIZE] = {0};
    struct vist_header header = {0};
    for (size_t i = 0; i < sizeof header.mask; i++)
        header.mask = header.mask << 8 | bytes[VIST_AT_MASK + i];
    vist_record_pack(header.mask, bytes, wire);
    vist_record_unpack(&header, 0, wire, vist_record_size(header.mask), kept);
    memcpy(bytes + VIST_AT_FIELDS, kept + VIST_AT_FIELDS, sizeof kept - VIST_AT_FIELDS);
}

/* A meter that is asked by date gives the last record of each. A ВКТ-7 is asked back from its
 * clock, and a ТВ7 from the record that it wrote last to the first that it holds. */
static bool is_out_of_reach(const struct ledger *ledger, size_t number)
{
    const struct archive *archive = ledger->archive;
    int64_t end = sim_archive_time(ledger->meter, archive, number);
    int64_t now = (int64_t)sim_meter_clock(ledger->meter);
    size_t reach = archive->capacity * (archive->period == PERIOD_MONTH ? 1 : VKT7_REACH),
           given = 0;
    if (ledger->ops == &tv7_archive_ops) {
        struct sim_extent held = sim_archive_extent(ledger->meter, archive);
        int64_t first = sim_archive_time(ledger->meter, archive, held.first);
        now = sim_archive_time(ledger->meter, archive, held.next - 1);
        reach = archive->capacity * TV7_SPAN_MAX;
        if (first > now || period_step(archive->period, first, (int64_t)reach) <= now)
            reach = archive->capacity;
        else if (end < first)
            return true;
    }
    return end > now || period_step(archive->period, end, (int64_t)reach) <= now ||
           !sim_archive_find(ledger->meter, archive, end - 1, &given) || given != number;
}

static size_t fact_of(struct ledger *ledger, size_t number)
{
    if (ledger->numbered[number])
        return ledger->numbered[number] - 1;
    uint8_t bytes[ARCHIVE_RECORD_MAX];
    unsigned marks = sim_archive_record(ledger->meter, ledger->archive, number, bytes);
    enum archive_kind kind = ledger->ops->kind;
    if (kind == ARCHIVE_UNSTAMPED)
        keep_masked_fields(bytes);
    ledger->facts = mem_grow(ledger->facts, ledger->fact_count, sizeof *ledger->facts);
    ledger->facts[ledger->fact_count] = (struct fact){
        .print = print_of(ledger, bytes),
        .undated_print = undated_print_of(ledger, bytes),
        .span = span_of(ledger, bytes),
        .blank = (marks & SIM_MARK_EMPTY) &&
                 (kind == ARCHIVE_SLOTS || kind == ARCHIVE_CURSOR || ledger->ops->by_date),
    };
    /* With no slot or total in it, a date that is lived through again may give the same record. */
    const struct fact *fresh = &ledger->facts[ledger->fact_count];
    for (size_t i = 0; ledger->ops->by_date && i < ledger->fact_count; i++)
        if (ledger->facts[i].print == fresh->print && ledger->facts[i].blank == fresh->blank)
            return (ledger->numbered[number] = i + 1) - 1;
    struct fact *fact = &ledger->facts[ledger->fact_count];
    for (const struct fact *old = ledger->facts; ledger->clock_set && old < fact; old++)
        fact->is_copy |= old->print == fact->print && old->span.time == fact->span.time;
    return (ledger->numbered[number] = ++ledger->fact_count) - 1;
}

/* Each slot holds the last record that was written to it. */
static void list_held(struct ledger *ledger)
{
    const struct archive *archive = ledger->archive;
    bool by_date = ledger->ops->kind == ARCHIVE_SLOTS && archive->period != PERIOD_MONTH;
    size_t *latest = mem_alloc(archive->capacity, sizeof *latest);
    size_t first = by_date ? 0 : sim_archive_extent(ledger->meter, archive).first;
    ledger->held_count = 0;
    for (int round = 0; round < 2; round++) {
        for (size_t number = first; number < ledger->next; number++) {
            size_t turn = by_date
                              ? (size_t)((sim_archive_time(ledger->meter, archive, number) - 1) /
                                         period_step(archive->period, 0, 1))
                              : number;
            size_t *slot = &latest[turn % archive->capacity];
            *slot = round == 0 ? number : *slot;
            if (round == 0 || *slot != number)
                continue;
            size_t fact = fact_of(ledger, number);
            ledger->facts[fact].held_during = ledger->job;
            ledger->began_blank |= number == first && ledger->facts[fact].blank;
            if (!ledger->facts[fact].blank &&
                !(ledger->ops->by_date && is_out_of_reach(ledger, number)))
                ledger->held[ledger->held_count++] = fact;
        }
    }
    free(latest);
}

struct gathering {
    const struct ledger *ledger;
    struct bag bag;
    bool with_repeats;
};

static void gather_record(void *context, const struct saved_record *record)
{
    struct gathering *gathering = context;
    if (!record->repeated || gathering->with_repeats)
        bag_add(&gathering->bag, print_of(gathering->ledger, record->bytes));
}

static struct bag saved_records(const struct ledger *ledger, bool with_repeats)
{
    const struct archive *archive = ledger->archive;
    char *layout = archive_layout(archive);
    struct archive_key key = {
        *ledger->key,  archive->name,    NULL,
        archive->size, .layout = layout, .header_size = ledger->ops->header_size};
    struct gathering gathering = {.ledger = ledger, .with_repeats = with_repeats};
    struct layout_change change;
    struct error error;
    assert_ok(archives_each_record(ledger->store, &key, gather_record, &gathering, &change, &error),
              error);
    free(layout);
    return gathering.bag;
}

/* A record that came due since the last look was erased before anyone could read it. */
static void judge_erasure(struct ledger *ledger)
{
    unsigned long long *count = &ledger->verdict->erased_unsaved;
    struct bag erased = {0}, saved = saved_records(ledger, true);
    for (size_t i = 0; i < ledger->held_count; i++)
        if (!ledger->facts[ledger->held[i]].is_copy)
            bag_add(&erased, ledger->facts[ledger->held[i]].print);
    bag_subtract(ledger, &erased, &saved, count, count);
    *count += (double)ledger->due <= sim_meter_clock(ledger->meter);
    free(erased.prints);
    free(saved.prints);
}

void ledger_restart(struct ledger *ledger)
{
    ledger->next = ledger->held_count = 0;
    ledger_look(ledger);
}

void ledger_look(struct ledger *ledger)
{
    const struct stretch *coming = &shelf_of(ledger->meter, ledger->archive)->coming;
    if (coming->first < ledger->next) {
        judge_erasure(ledger);
        ledger->next = ledger->held_count = 0;
    }
    ledger->due =
        ledger->archive->period == PERIOD_NONE ? INT64_MAX : coming->boundary + coming->offset_s;
    if (coming->first == ledger->next)
        return;
    ledger->numbered = mem_resize(ledger->numbered, coming->first, sizeof *ledger->numbered);
    while (ledger->next < coming->first)
        ledger->numbered[ledger->next++] = 0;
    list_held(ledger);
}

struct ledger *ledger_new(const struct sim_meter *meter, const struct archive *archive,
                          struct store *store, const struct meter_key *key, struct verdict *verdict)
{
    struct ledger *ledger = mem_alloc(1, sizeof *ledger);
    *ledger = (struct ledger){.meter = meter,
                              .archive = archive,
                              .ops = driver_find(meter->model->info.driver)->archives,
                              .store = store,
                              .key = key,
                              .verdict = verdict,
                              .held = mem_alloc(archive->capacity, sizeof *ledger->held)};
    ledger_look(ledger);
    return ledger;
}

void ledger_free(struct ledger *ledger)
{
    free(ledger->facts);
    free(ledger->numbered);
    free(ledger->held);
    free(ledger);
}

void ledger_note_clock_set(struct ledger *ledger)
{
    ledger->clock_set = true;
    for (size_t i = 0; i < ledger->fact_count; i++)
        ledger->facts[i].print = ledger->facts[i].undated_print;
}

void ledger_begin_job(struct ledger *ledger)
{
    ledger_look(ledger);
    ledger->began_blank = false;
    if (ledger->ops->by_date || ledger->ops->kind == ARCHIVE_CURSOR)
        list_held(ledger);
    ledger->job++;
    for (size_t i = 0; i < ledger->held_count; i++) {
        struct fact *fact = &ledger->facts[ledger->held[i]];
        fact->held_at_start = fact->held_during = ledger->job;
    }
}

size_t ledger_held(const struct ledger *ledger)
{
    return ledger->held_count;
}

struct record_span ledger_span(const struct ledger *ledger, size_t index)
{
    return ledger->facts[ledger->held[index]].span;
}

static bool has_rival(const struct ledger *ledger, uint64_t print, int64_t time)
{
    for (size_t i = 0; i < ledger->fact_count; i++)
        if (ledger->facts[i].print != print &&
            (ledger->ops->kind == ARCHIVE_UNSTAMPED ? ledger->clock_set
                                                    : ledger->facts[i].span.time == time))
            return true;
    return false;
}

/* Of a date that was recorded twice, the saved record may be shown. */
static bool is_recorded_twice(const struct ledger *ledger, const struct fact *fact)
{
    return ledger->ops->by_date && ledger->clock_set &&
           has_rival(ledger, fact->print, fact->span.time);
}

/* Whether a download of that range must give the record that is held at that index. After a clock
 * was set, "the last" of records that lie by their dates has two meanings. */
static bool is_owed(const struct ledger *ledger, const struct archive_range *range, size_t index)
{
    const struct fact *fact = &ledger->facts[ledger->held[index]];
    enum archive_kind kind = ledger->ops->kind;
    if (fact->held_at_start != ledger->job || is_recorded_twice(ledger, fact))
        return false;
    /* A cursor that gives the same bytes again cannot be told from one that has not moved. */
    if (kind == ARCHIVE_CURSOR && fact->is_copy)
        return false;
    if (range->last)
        return ledger->held_count - index <= range->last &&
               !((kind == ARCHIVE_SLOTS || ledger->ops->by_date) && ledger->clock_set);
    /* Just after a ТВ7's clock was set, its stamps may be taken the wrong way by an hour. */
    int64_t margin_s = ledger->ops == &tv7_archive_ops && ledger->clock_set ? 3600 : 0;
    return !range->from ||
           (fact->span.start >= range->from + margin_s && fact->span.start < range->to - margin_s &&
            !(kind == ARCHIVE_UNSTAMPED && ledger->clock_set));
}

void ledger_judge_rows(struct ledger *ledger, const struct archive_range *range,
                       struct records *rows)
{
    struct bag shown = {0}, owed = {0}, held = {0};
    for (size_t i = 0; i < records_count(rows); i++) {
        spool_get(rows->entries, rows->skipped + i, rows->entry);
        bag_add(&shown, print_of(ledger, entry_bytes(rows)));
    }
    size_t steady = 0;
    for (size_t i = 0; i < ledger->held_count; i++) {
        struct fact *fact = &ledger->facts[ledger->held[i]];
        steady += fact->held_at_start == ledger->job;
        if (!is_owed(ledger, range, i))
            continue;
        bag_add(&owed, fact->print);
        fact->promised = true;
    }
    size_t least = range->last < steady ? range->last : steady;
    if (owed.count == 0 && shown.count < least)
        ledger->verdict->lost += least - shown.count;
    bag_subtract(ledger, &owed, &shown, &ledger->verdict->lost, &ledger->verdict->lost);
    free(owed.prints);
    /* Such a meter does not tell which months it has overwritten, nor which dates after its clock
     * was set. The saved ones are then shown. */
    bool hides_start =
        ledger->ops->by_date && (ledger->archive->period == PERIOD_MONTH || ledger->clock_set);
    /* Nor does a cursor whose oldest slot is blank. */
    hides_start |= ledger->ops->kind == ARCHIVE_CURSOR && ledger->began_blank;
    for (size_t i = 0; i < ledger->fact_count; i++)
        if (ledger->facts[i].held_during == ledger->job || hides_start)
            bag_add(&held, ledger->facts[i].print);
    judge_truth(ledger, shown, held);
}

void ledger_promise_all(struct ledger *ledger)
{
    for (size_t i = 0; i < ledger->held_count; i++)
        ledger->facts[ledger->held[i]].promised |= is_owed(ledger, &(struct archive_range){0}, i);
}

static bool is_held(const struct ledger *ledger, uint64_t print)
{
    for (size_t i = 0; i < ledger->held_count; i++)
        if (ledger->facts[ledger->held[i]].print == print)
            return true;
    return false;
}

/* A reread may set a record aside once the meter has put another of that date in its place. */
static int gather_overruled(sqlite3 *db, void *context)
{
    struct gathering *gathering = context;
    const struct ledger *ledger = gathering->ledger;
    struct query query =
        query_begin(db, "SELECT time, bytes FROM archive_overruled WHERE archive = ?");
    query_bind_text(&query, ledger->archive->name);
    while (query_step(&query)) {
        size_t size;
        int64_t time = query_int(&query);
        uint64_t print = print_of(ledger, query_blob(&query, &size));
        if (!is_held(ledger, print) && has_rival(ledger, print, time))
            bag_add(&gathering->bag, print);
    }
    return query_end(&query);
}

static bool is_still(const struct ledger *ledger, uint64_t print)
{
    for (size_t i = 0; i < ledger->fact_count; i++)
        if (ledger->facts[i].print == print)
            return building_is_still(&ledger->meter->building, ledger->facts[i].span.time - 1);
    return false;
}

void ledger_judge_saved(struct ledger *ledger)
{
    struct bag saved = saved_records(ledger, false), promised = {0}, all = {0};
    for (size_t i = 0; i < ledger->fact_count; i++) {
        bag_add(&all, ledger->facts[i].print);
        if (ledger->facts[i].promised && !ledger->facts[i].is_copy)
            bag_add(&promised, ledger->facts[i].print);
    }
    struct gathering kept = {.ledger = ledger, .bag = saved_records(ledger, true)};
    struct error error;
    assert_ok(db_transact(ledger->store, DB_READ, gather_overruled, &kept, &error), error);
    bag_subtract(ledger, &promised, &kept.bag, &ledger->verdict->lost, &ledger->verdict->lost);
    free(kept.bag.prints);
    free(promised.prints);
    /* Alike records under new dates may be new ones, so they are rightly kept again. */
    for (size_t i = 0;
         ledger->ops->kind == ARCHIVE_UNSTAMPED && ledger->clock_set && i < saved.count; i++)
        if (is_still(ledger, saved.prints[i]))
            bag_add(&all, saved.prints[i]);
    judge_truth(ledger, saved, all);
}
