/* Gets a meter's records, saved ones first, and reads them by their roles. */
#include <math.h>
#include <stdlib.h>

#include "job/archive/archive.h"
#include "job/statement/witness.h"

/* Saved records this long before a period may hold the counters that it starts from. */
#define LOOK_BACK_S (7 * DAY_S)
/* A corrupt record's stamp is believed if it is no further than this past the record before. */
#define CORRUPT_STAMP_S (40 * DAY_S)
/* A clock that is set back repeats less than this. */
#define REPEATED_MAX_S DAY_S

/* Accounts that take the same archive's records. */
struct takers {
    struct account *accounts;
    size_t count;
    const struct archive *archive;
    int64_t from, to; /* where a system on trial must have counted */
};

static void add_reading(struct heat_meter *meter, struct heat_counters reading)
{
    if (!reading.time)
        return;
    meter->readings = mem_grow(meter->readings, meter->reading_count, sizeof *meter->readings);
    meter->readings[meter->reading_count++] = reading;
}

static void take_reading(struct account *account, const struct record_view *record)
{
    struct heat_counters reading = {.time = record->end};
    if (record->empty || record->corrupt)
        return;
    role_read_counters(&account->view, &account->view.system->counters, record->fields,
                       reading.value);
    add_reading(&account->meter, reading);
}

static bool has_lost_count(const struct heat_record *record)
{
    for (int i = 0; i < COUNTER_COUNT; i++)
        if (!isnan(record->counter[i]) && isnan(record->row.value[i]))
            return true;
    return false;
}

/* The settings under which a record was closed. */
static const struct values *values_at(const struct witness *witness, int64_t end)
{
    for (size_t i = 0; i < witness->era_count; i++)
        if (end <= witness->eras[i].until)
            return witness->eras[i].values;
    return witness->values;
}

static bool is_switched_off(const struct role_view *view)
{
    struct value used = role_fact(view, FACT_WHEN);
    return used.kind != VALUE_NONE && !value_is_true(&used);
}

static void try_record(struct account *account, const struct record_view *record)
{
    struct role_record figures = {record->fields, record->growths, NAN};
    if (!record->corrupt && !record->empty)
        account->has_heat |= fabs(role_read_heat(&account->view, account->table, &figures)) > 0;
}

/* The clock went back within its interval, so only the record's own times tell its length. */
static void shorten(struct heat_row *row)
{
    const double *value = row->value;
    double idle_h = isnan(value[IDLE_H]) ? fmax(value[NO_POWER_H], 0) + fmax(value[FAILURE_H], 0)
                                         : value[IDLE_H];
    double length_s = round((value[WORK_H] + idle_h) * HOUR_S);
    if (length_s < (double)(row->end - row->start))
        row->start = row->since = row->end - (int64_t)fmax(length_s, 1);
    row->reckoned |= 1U << CODE_CLOCK;
}

static void take_record(const struct witness *witness, struct account *account,
                        const struct role_table *table, const struct record_view *record,
                        bool went_back)
{
    struct heat_meter *meter = &account->meter;
    const struct role_view *view = &account->view;
    struct role_view then;
    if (values_at(witness, record->end) != view->values) {
        role_view_start(&then, view->system, values_at(witness, record->end));
        view = is_switched_off(&then) ? view : &then;
    }
    enum row_state state = record->corrupt ? ROW_CORRUPT
                           : record->empty ? ROW_MISSING
                                           : ROW_RECORDED;
    meter->records = mem_grow(meter->records, meter->count, sizeof *meter->records);
    struct heat_record *own = &meter->records[meter->count++];
    *own = (struct heat_record){heat_row_blank(record->start, record->end, state),
                                .source = account->sources + (int)record->series,
                                .is_first = !record->since, .overflowed = record->overflowed};
    if (record->corrupt)
        return;
    bool running = false;
    role_read_counters(view, table, record->fields, own->counter);
    for (int i = 0; i < COUNTER_COUNT; i++)
        running |= !isnan(own->counter[i]);
    if (running && record->since && record->since < record->start)
        own->row.since = record->since;
    double hours = went_back ? NAN : (double)(record->end - own->row.since) / HOUR_S;
    struct role_record figures = {record->fields, record->growths, hours};
    role_read_row(view, table, &figures, &own->row);
    if (went_back && state == ROW_RECORDED)
        shorten(&own->row);
    if (record->reset || (record->disturbed && has_lost_count(own)))
        own->row.codes |= 1U << CODE_RESET;
    if (table != account->table)
        own->row.codes |= (unsigned)(state == ROW_RECORDED) << CODE_FROM_HOURS;
    else if (state == ROW_RECORDED)
        role_read_steps(view, table, record->fields, account->resolution);
}

/* A record with no stamp to trust stands for the interval after the one before it. */
static void date(struct record_view *record, enum period period, int64_t last_end)
{
    bool believed =
        record->end && (!record->corrupt ||
                        (record->start >= last_end && record->start < last_end + CORRUPT_STAMP_S));
    if (believed || !last_end)
        return;
    record->start = last_end;
    record->end = period_step(period, last_end, 1);
}

static void hand_out(const struct witness *witness, const struct takers *takers,
                     struct records *records)
{
    struct record_view record = {0};
    for (size_t row = 0; row < records_count(records); row++) {
        struct record_view before = record;
        record = records_view(records, row);
        date(&record, takers->archive->period, record.series == before.series ? before.end : 0);
        bool went_back =
            record.series == before.series && !before.corrupt && record.end <= before.end;
        for (size_t i = 0; i < takers->count && record.end; i++) {
            struct account *account = &takers->accounts[i];
            const struct role_system *system = account->view.system;
            if (!account->table)
                continue;
            if (account->on_trial) {
                if (takers->archive == account->table->archive && record.end > takers->from &&
                    record.end <= takers->to)
                    try_record(account, &record);
            } else if (takers->archive == account->table->archive)
                take_record(witness, account, account->table, &record, went_back);
            else if (takers->archive == system->hours.archive)
                take_record(witness, account, &system->hours, &record, went_back);
            else if (takers->archive == system->counters.archive)
                take_reading(account, &record);
        }
    }
    for (size_t i = 0; i < takers->count; i++)
        takers->accounts[i].sources += (int)record.series;
}

static int by_end(const void *left, const void *right)
{
    const struct heat_record *one = *(const struct heat_record *const *)left;
    const struct heat_record *other = *(const struct heat_record *const *)right;
    return (one->row.end > other->row.end) - (one->row.end < other->row.end);
}

/* Whether two sources give the same intervals different heat, as two meters with one number do.
 * Running totals show that by themselves. */
static bool has_two_histories(const struct heat_meter *meter)
{
    const struct heat_record **sorted = mem_alloc(meter->count + 1, sizeof *sorted);
    size_t count = 0;
    for (size_t i = 0; i < meter->count; i++)
        if (isnan(meter->records[i].counter[HEAT_GJ]) &&
            !isnan(meter->records[i].row.value[HEAT_GJ]))
            sorted[count++] = &meter->records[i];
    qsort(sorted, count, sizeof *sorted, by_end);
    int64_t differing_s = 0, counted_to = 0;
    for (size_t i = 1; i < count; i++) {
        const struct heat_row *row = &sorted[i]->row, *other = &sorted[i - 1]->row;
        if (sorted[i]->source == sorted[i - 1]->source || row->end != other->end ||
            row->end == counted_to || row->value[HEAT_GJ] == other->value[HEAT_GJ])
            continue;
        differing_s += row->end - row->start;
        counted_to = row->end;
    }
    free(sorted);
    return differing_s > REPEATED_MAX_S;
}

/* The meter's own records outrank the saved ones, which fill in what it no longer holds. */
static enum status fetch(struct witness *witness, const struct takers *takers, int64_t from,
                         int64_t to, int64_t look_back_s, struct error *error)
{
    struct records *records = NULL;
    struct archive_range range = {from - look_back_s, to, .for_sums = true};
    bool distrusted = witness->session && witness->about->two_histories;
    enum status status = *witness->key.serial && !distrusted
                             ? archive_recall(witness->env, witness->key, witness->model,
                                              takers->archive, &range, &records, error)
                             : STATUS_OK;
    if (records && status == STATUS_OK)
        hand_out(witness, takers, records);
    records_free(records);
    if (!witness->session)
        return status;
    range.from = from;
    status = archive_read(witness->session, takers->archive, &range, &records, error);
    if (!records)
        return status;
    if (status != STATUS_OK)
        job_notice(witness->env, "%s", error->message);
    hand_out(witness, takers, records);
    records_free(records);
    return STATUS_OK;
}

static const struct role_table *table_of(const struct role_system *system,
                                         const struct statement_request *request)
{
    return request->hourly || !system->days.archive ? &system->hours : &system->days;
}

/* A system that is switched off may have no archive of its own. */
static const struct role_table *choose_table(const struct witness *witness,
                                             const struct account *account,
                                             const struct statement_request *request)
{
    const struct role_system *system = account->view.system;
    const struct role_table *table = table_of(system, request);
    bool wanted = (!request->system || request->system == system->number) &&
                  (!account->switched_off ||
                   table->archive == table_of(witness->roles->systems, request)->archive);
    return wanted && table->archive ? table : NULL;
}

/* Where the totals are dated, a replacement's stand at the last whole hour. */
static struct heat_counters take_totals(const struct witness *witness, struct account *account,
                                        const struct known_totals *totals)
{
    struct heat_counters counters = witness_counters_from(witness, account, totals);
    if (totals->time && account->view.system->live.time) {
        counters.time -= counters.time % HOUR_S;
        add_reading(&account->meter, counters);
    }
    return counters;
}

static void open_account(struct witness *witness, struct account *account,
                         const struct statement_request *request)
{
    for (size_t i = witness->era_count; i-- > 0 && is_switched_off(&account->view);)
        role_view_start(&account->view, account->view.system, witness->eras[i].values);
    account->on_trial = account->switched_off = is_switched_off(&account->view);
    account->table = choose_table(witness, account, request);
    account->meter.installed = witness->about->installed;
    account->meter.removed = witness->about->removed;
    account->meter.as_installed = take_totals(witness, account, &witness->as_installed);
    account->meter.as_removed = take_totals(witness, account, &witness->as_removed);
    if (request->rows_only || !account->view.system->live.time)
        return;
    add_reading(&account->meter, live_counters(&account->view));
    for (size_t i = 0; i < witness->parts.count; i++) {
        const struct known_meter *part = &witness->parts.items[i];
        struct known_totals totals = {0, part->settings, part->setting_count};
        add_reading(&account->meter, witness_counters_from(witness, account, &totals));
    }
}

int64_t account_day_offset(const struct account *account)
{
    for (size_t i = account->meter.count;
         account->table->archive->period == PERIOD_DAY && i-- > 0;) {
        const struct heat_row *row = &account->meter.records[i].row;
        if (row->state == ROW_RECORDED && row->end - row->start == DAY_S && row->end % HOUR_S == 0)
            return row->end % DAY_S;
    }
    return 0;
}

/* The records around the period lead to it from the nearest readings of the counters. */
static enum status fetch_rows(struct witness *witness, struct account *first, size_t count,
                              const struct statement_request *request, struct error *error)
{
    struct takers takers = {first, count, first->table->archive, request->from, request->to};
    int64_t before = 0, after = INT64_MAX;
    for (size_t i = 0; i < first->meter.reading_count; i++) {
        int64_t time = first->meter.readings[i].time;
        before = time <= request->from && time > before ? time : before;
        after = time >= request->to && time < after ? time : after;
    }
    int64_t to = after == INT64_MAX ? request->to : after;
    int64_t look_back_s = LOOK_BACK_S;
    if (before > request->from - READINGS_REACH_S && before < request->from - LOOK_BACK_S)
        look_back_s = request->from - before;
    enum status status = fetch(witness, &takers, request->from, to, look_back_s, error);
    int64_t offset = account_day_offset(first);
    if (status != STATUS_OK || !offset || !witness->session)
        return status;
    return fetch(witness, &takers, request->from + offset - DAY_S, to, LOOK_BACK_S, error);
}

static enum status fill_accounts(struct witness *witness, const struct statement_request *request,
                                 struct error *error)
{
    size_t count = witness->roles->count;
    struct account *accounts = witness->accounts;
    for (size_t i = 0; i < count; i++) {
        accounts[i].meter.count = accounts[i].meter.reading_count = 0;
        accounts[i].has_heat = false;
        role_view_start(&accounts[i].view, &witness->roles->systems[i], witness->values);
        open_account(witness, &accounts[i], request);
    }
    for (size_t i = 0; i < count && witness->about->installed < request->to; i++) {
        bool is_new = accounts[i].table;
        for (size_t k = 0; k < i && is_new; k++)
            is_new = !accounts[k].table || accounts[k].table->archive != accounts[i].table->archive;
        if (is_new)
            TRY(fetch_rows(witness, &accounts[i], count - i, request, error));
    }
    for (struct account *account = accounts; account != END_OF(accounts, count); account++) {
        account->on_trial = false;
        if (account->has_heat)
            TRY(fetch_rows(witness, account, 1, request, error));
        else if (account->switched_off)
            account->table = NULL;
    }
    return STATUS_OK;
}

enum status witness_fetch(struct witness *witness, const struct statement_request *request,
                          struct error *error)
{
    witness->accounts = mem_alloc(witness->roles->count, sizeof *witness->accounts);
    TRY(fill_accounts(witness, request, error));
    for (size_t i = 0; i < witness->roles->count; i++)
        witness->about->two_histories |= has_two_histories(&witness->accounts[i].meter);
    return witness->session && witness->about->two_histories
               ? fill_accounts(witness, request, error)
               : STATUS_OK;
}

static enum status fetch_hours(struct witness *witness, struct account *account, int64_t from,
                               int64_t to, struct error *error)
{
    struct takers takers = {account, 1, .archive = account->view.system->hours.archive};
    if (to <= witness->about->installed)
        return STATUS_OK;
    return fetch(witness, &takers, from, to, 0, error);
}

/* The first day's growth reaches back before the period, or is not known. Its hours are better only
 * if they start where the period does, or if there is nothing to lose. */
static enum status mend_opening(struct witness *witness, struct account *account,
                                const struct heat_statement *draft, const struct heat_row *first,
                                struct error *error)
{
    struct heat_meter *meter = &account->meter;
    bool unknown = isnan(first->value[HEAT_GJ]) && isnan(first->value[V1_M3]) &&
                   isnan(first->value[M1_T]) && !(first->codes & 1U << CODE_RESET);
    if (!unknown && first->since >= draft->start)
        return STATUS_OK;
    size_t count = meter->count;
    enum status status = fetch_hours(witness, account, draft->start, first->end, error);
    bool better = unknown;
    for (size_t i = count; i < meter->count; i++)
        better |= meter->records[i].row.state == ROW_RECORDED && !meter->records[i].is_first &&
                  meter->records[i].row.since == draft->start;
    meter->count = better ? meter->count : count;
    return status;
}

/* The day of a replacement is two meters', and one's record of it may hold its time on a bench. */
static enum status fetch_shared_days(struct witness *witness, struct account *account,
                                     const struct heat_statement *draft, struct error *error)
{
    const int64_t times[] = {account->meter.installed, account->meter.removed};
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        if (times[i] <= draft->start || times[i] >= draft->total.end)
            continue;
        struct heat_meter *meter = &account->meter;
        size_t count = meter->count;
        int64_t day = times[i] - (times[i] - draft->start) % DAY_S;
        TRY(fetch_hours(witness, account, day, day + DAY_S, error));
        /* A new meter's hours must begin where it does. */
        bool whole = i > 0;
        for (size_t k = count; k < meter->count; k++)
            whole |= meter->records[k].row.state == ROW_RECORDED &&
                     meter->records[k].row.start < times[i] + HOUR_S;
        meter->count = whole ? meter->count : count;
    }
    return STATUS_OK;
}

/* A record with no figures at all is of a system that was off, but perhaps not for the whole of
 * its first and last days. */
static bool needs_hours(const struct heat_statement *draft, size_t i)
{
    const struct heat_system *system = &draft->system;
    const struct heat_row *rows = system->rows;
    if (rows[i].state != ROW_RECORDED)
        return true;
    return !draft->running && !isnan(draft->total.value[HEAT_GJ]) &&
           isnan(rows[i].value[HEAT_GJ]) &&
           (!isnan(rows[i].value[WORK_H]) || (i > 0 && !isnan(rows[i - 1].value[HEAT_GJ])) ||
            (i + 1 < system->count && !isnan(rows[i + 1].value[HEAT_GJ])));
}

/* A reset loses what was counted since the record before, so the day's hours lose less, if they
 * reach both its ends. */
static enum status mend_reset(struct witness *witness, struct account *account,
                              const struct heat_row *day, struct error *error)
{
    struct heat_meter *meter = &account->meter;
    size_t count = meter->count;
    bool opens = false, closes = false;
    TRY(fetch_hours(witness, account, day->start, day->end, error));
    for (const struct heat_record *hour = meter->records + count;
         hour != END_OF(meter->records, meter->count); hour++) {
        opens |= hour->row.state == ROW_RECORDED && hour->row.start == day->start;
        closes |= hour->row.state == ROW_RECORDED && hour->row.end == day->end;
    }
    meter->count = opens && closes ? meter->count : count;
    return STATUS_OK;
}

/* Running totals carry a day without a record into the next one, so only the period's two ends can
 * be wrong. Amounts of their own are simply lost. */
enum status witness_fetch_hours(struct witness *witness, struct account *account,
                                const struct heat_statement *draft, struct error *error)
{
    const struct heat_row *rows = draft->system.rows;
    size_t count = draft->system.count;
    if (account->table != &account->view.system->days || !account->view.system->hours.archive)
        return STATUS_OK;
    for (size_t i = 0; i < count && draft->running && account->meter.count; i++)
        if (rows[i].codes & 1U << CODE_RESET)
            TRY(mend_reset(witness, account, &rows[i], error));
    enum status status = fetch_shared_days(witness, account, draft, error);
    bool opened = false;
    for (size_t first = 0, next; first < count && status == STATUS_OK; first = next) {
        for (next = first; next < count && needs_hours(draft, next);)
            next++;
        if (next > first && (next == count || !draft->running))
            status = fetch_hours(witness, account, rows[first].start, rows[next - 1].end, error);
        else if (!opened && draft->running)
            status = mend_opening(witness, account, draft, &rows[next], error);
        opened = true;
        next++;
    }
    return status;
}

enum status witness_fetch_counters(struct witness *witness, struct account *account,
                                   const struct heat_statement *draft, struct error *error)
{
    struct takers takers = {account, 1, .archive = account->view.system->counters.archive};
    int64_t start = draft->start, end = draft->total.end;
    if (!takers.archive || start >= end)
        return STATUS_OK;
    enum period period = takers.archive->period;
    if (period == PERIOD_MONTH || period == PERIOD_NONE)
        return fetch(witness, &takers, period ? start - 31 * DAY_S : start, end + !period, 0,
                     error);
    TRY(fetch(witness, &takers, period_step(period, start, -1), start, 0, error));
    return fetch(witness, &takers, period_step(period, end, -1), end, 0, error);
}
