#include "heat/statement.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "heat/ledger.h"
#include "util/mem.h"

#define MEAN_COUNT (QUANTITY_COUNT - AMOUNT_COUNT)
#define ESTIMATE_HOURS_MIN 0.5
#define COUNTER_NOISE 1e-6
#define AGREEMENT 1e-4 /* of the total; records may be single-precision floats */

struct mean {
    double sum, weight;
};

/* What a row or the total is added up in. */
struct tally {
    struct mean by_water[MEAN_COUNT], by_time[MEAN_COUNT];
    double covered_s;
};

struct compiler {
    struct heat_statement *statement;
    struct tally *tallies; /* one for each row */
    struct tally total;
    double counted_h;
};

static double hours_between(int64_t start, int64_t end)
{
    return (double)(end - start) / HOUR_S;
}

/* A sum is unknown only while none of its parts is known. */
static void add_known(double *sum, double part)
{
    if (!isnan(part))
        *sum = isnan(*sum) ? part : *sum + part;
}

static double either(double first, double second)
{
    return isnan(first) ? second : first;
}

/* A pipe with no flow meter of its own carries the other's water. */
static double water_of(const struct heat_row *row, int pipe)
{
    const double *value = row->value;
    return either(either(value[M1_T + pipe], value[V1_M3 + pipe]),
                  either(value[M2_T - pipe], value[V2_M3 - pipe]));
}

static void weigh(struct mean *mean, double value, double weight)
{
    if (isnan(value) || !(weight > 0))
        return;
    mean->sum += value * weight;
    mean->weight += weight;
}

static void add_remark(struct heat_row *sum, const char *remark)
{
    size_t length = strlen(sum->remark);
    if (!strstr(sum->remark, remark) && length + strlen(remark) + 2 < sizeof sum->remark)
        snprintf(sum->remark + length, sizeof sum->remark - length, "%s%s", length ? ", " : "",
                 remark);
}

static void add_row(struct heat_row *sum, struct tally *tally, const struct heat_row *row)
{
    unsigned unknown = 0, counters = (1U << COUNTER_COUNT) - 1;
    for (int i = 0; i <= WORK_H; i++)
        unknown |= (unsigned)(isnan(row->value[i]) != 0) << i;
    sum->partial |= (unknown & counters) == counters ? 0 : unknown;
    for (int i = 0; i < AMOUNT_COUNT; i++)
        add_known(&sum->value[i], row->value[i]);
    for (int i = 0; i < HEAT_OWN_CODES; i++)
        add_known(&sum->own_h[i], row->own_h[i]);
    for (int i = AMOUNT_COUNT; i < QUANTITY_COUNT; i++) {
        weigh(&tally->by_time[i - AMOUNT_COUNT], row->value[i], (double)(row->end - row->start));
        if (i == T1_C || i == T2_C)
            weigh(&tally->by_water[i - AMOUNT_COUNT], row->value[i], water_of(row, i - T1_C));
    }
    tally->covered_s += (double)(row->end - row->start);
    sum->state = ROW_RECORDED;
    sum->since = row->since < sum->since ? row->since : sum->since;
    sum->codes |= row->codes;
    sum->reckoned |= row->reckoned;
    add_remark(sum, row->remark);
}

static void take_means(struct heat_row *sum, const struct tally *tally)
{
    for (int i = 0; i < MEAN_COUNT; i++) {
        struct mean mean = tally->by_water[i].weight > 0 ? tally->by_water[i] : tally->by_time[i];
        sum->value[AMOUNT_COUNT + i] = mean.weight > 0 ? mean.sum / mean.weight : NAN;
    }
    sum->reckoned &= ~sum->codes;
    for (int i = 0; i <= WORK_H; i++)
        sum->partial &= ~((unsigned)(isnan(sum->value[i]) != 0) << i);
}

static bool is_imbalanced(const struct heat_system *system, const struct heat_row *row)
{
    double less = fmin(row->value[M1_T], row->value[M2_T]);
    double slack = system->resolution[M1_T] + system->resolution[M2_T];
    return system->circuit == CIRCUIT_CLOSED &&
           fabs(row->value[M1_T] - row->value[M2_T]) > less * (system->imbalance_limit - 1) + slack;
}

/* Fills in what follows from a record's own figures. */
static void reckon(const struct heat_system *system, struct heat_row *row)
{
    double *value = row->value, hours = hours_between(row->since, row->end);
    if (value[WORK_H] < 0)
        value[WORK_H] = 0;
    if (isnan(value[IDLE_H]) && !isnan(value[WORK_H]))
        value[IDLE_H] = fmax(hours - value[WORK_H], 0);
    for (int code = CODE_NO_POWER; code <= CODE_HIGH_FLOW; code++)
        row->codes |= (unsigned)(value[NO_POWER_H + code] > 0) << code;
    for (int i = 0; i < HEAT_OWN_CODES; i++)
        row->codes |= (unsigned)(row->own_h[i] > 0) << (CODE_OWN + i);
    for (int pipe = 0; pipe < 2; pipe++) {
        double flow = value[V1_M3 + pipe] / hours;
        row->reckoned |= (unsigned)(flow > 0 && flow < system->flow_min[pipe]) << CODE_LOW_FLOW;
        row->reckoned |= (unsigned)(system->flow_max[pipe] > 0 && flow > system->flow_max[pipe])
                         << CODE_HIGH_FLOW;
    }
    row->reckoned |= (unsigned)is_imbalanced(system, row) << CODE_IMBALANCE;
    if (water_of(row, 0) == 0)
        row->codes &= ~(1U << CODE_LOW_DIFFERENCE);
    else if (water_of(row, 0) > 0 && system->formula != FORMULA_WATER &&
             value[T1_C] - value[T2_C] < system->least_difference)
        row->reckoned |= 1U << CODE_LOW_DIFFERENCE;
}

/* NULL outside the period. */
static struct heat_row *row_of(const struct heat_statement *statement, int64_t end)
{
    int64_t slot = ledger_slot(statement, end);
    return slot >= 0 && slot < (int64_t)statement->system.count ? &statement->system.rows[slot]
                                                                : NULL;
}

static struct heat_stretch *add_stretch(struct heat_statement *statement, size_t meter)
{
    statement->stretches =
        mem_grow(statement->stretches, statement->stretch_count, sizeof *statement->stretches);
    struct heat_stretch *stretch = &statement->stretches[statement->stretch_count++];
    stretch->meter = meter;
    return stretch;
}

/* A stretch goes on while each record's counters are the last ones and its amounts. */
static void follow_counters(struct heat_statement *statement, size_t meter,
                            const struct heat_record *record)
{
    struct heat_stretch *last =
        statement->stretch_count ? &statement->stretches[statement->stretch_count - 1] : NULL;
    struct heat_counters opening = {.time = record->row.end};
    bool follows = last && last->meter == meter;
    bool wraps = follows && record->overflowed;
    for (int i = 0; i < COUNTER_COUNT; i++) {
        opening.value[i] = record->counter[i] - either(record->row.value[i], 0);
        if (!isnan(record->row.value[i]))
            opening.time = record->row.since;
        follows = follows && !(fabs(opening.value[i] - last->closing.value[i]) > COUNTER_NOISE);
        if (wraps && opening.value[i] < 0 && last->closing.value[i] > 0) {
            last->closing.value[i] -= opening.value[i];
            opening.value[i] = 0;
        }
    }
    if (!follows) {
        last = add_stretch(statement, meter);
        last->opening = opening;
    }
    last->closing.time = record->row.end;
    memcpy(last->closing.value, record->counter, sizeof record->counter);
}

/* What the records of one meter come to within the period. */
struct share {
    int64_t start, end;
    double covered_h;
    double heatless_h; /* of those, in records that give no heat */
    double sums[COUNTER_COUNT];
};

/* Where records hold only amounts, the counters come from readings, and tell what a gap held. */
static void read_counters(struct compiler *compiler, const struct ledger *ledger,
                          const struct heat_meter *meter, size_t index, struct share *share)
{
    struct heat_statement *statement = compiler->statement;
    int64_t start = meter->installed > statement->start ? share->start : statement->start;
    int64_t end =
        meter->removed && meter->removed < statement->total.end ? share->end : statement->total.end;
    int64_t last_read = meter->as_removed.time;
    bool read_later = last_read > end && last_read <= statement->total.end;
    end = read_later ? last_read : end;
    if (!start || start >= end)
        return;
    struct heat_stretch *stretch = add_stretch(statement, index);
    stretch->opening = ledger_counters_at(ledger, meter, start);
    stretch->closing = read_later ? meter->as_removed : ledger_counters_at(ledger, meter, end);
    for (int i = 0; i < COUNTER_COUNT; i++) {
        double gap_h =
            hours_between(start, end) - share->covered_h + (i == HEAT_GJ ? share->heatless_h : 0);
        double rest = stretch->closing.value[i] - stretch->opening.value[i] - share->sums[i];
        if (gap_h <= 0 || !(rest >= 0))
            continue;
        add_known(&statement->unlisted[i], rest);
        add_known(&statement->total.value[i], rest);
        if (i != HEAT_GJ)
            continue;
        compiler->counted_h += gap_h;
        share->heatless_h = 0;
        statement->total.partial &= ~(1U << HEAT_GJ);
    }
}

static void add_record(struct compiler *compiler, struct heat_row *row, struct heat_row *own,
                       struct share *share)
{
    struct heat_statement *statement = compiler->statement;
    statement->record_count++;
    reckon(&statement->system, own);
    add_row(row, &compiler->tallies[row - statement->system.rows], own);
    add_row(&statement->total, &compiler->total, own);
    if (!isnan(own->value[HEAT_GJ]))
        compiler->counted_h += either(own->value[WORK_H], hours_between(own->since, own->end));
    else
        share->heatless_h += hours_between(own->start, own->end);
    share->start = share->start ? share->start : own->start;
    share->end = own->end;
    share->covered_h += hours_between(own->start, own->end);
    for (int i = 0; i < COUNTER_COUNT; i++)
        share->sums[i] += either(own->value[i], 0);
}

/* The replacement may have been recorded days after it was made. */
static void add_disowned(struct heat_statement *statement, const struct heat_meter *meter)
{
    if (!meter->installed)
        return;
    struct heat_meter before = {meter->records, meter->count, .removed = meter->installed};
    struct ledger ledger = ledger_make(statement, &before);
    for (size_t i = 0; i < ledger.count; i++) {
        const struct heat_row *own = &ledger.records[i].row, *row = row_of(statement, own->end);
        if (row && row->state != ROW_RECORDED && own->value[HEAT_GJ] > 0)
            statement->disowned_gj += own->value[HEAT_GJ];
    }
    free(ledger.records);
}

static void add_meter(struct compiler *compiler, const struct heat_meter *meter, size_t index)
{
    struct heat_statement *statement = compiler->statement;
    struct ledger ledger = ledger_make(statement, meter);
    struct share share = {0};
    for (size_t i = 0; i < ledger.count; i++) {
        struct heat_row *row = row_of(statement, ledger.records[i].row.end);
        if (row)
            add_record(compiler, row, &ledger.records[i].row, &share);
        if (row && ledger.running)
            follow_counters(statement, index, &ledger.records[i]);
    }
    if (!ledger.running &&
        (meter->reading_count || ((meter->installed || meter->removed) && share.start)))
        read_counters(compiler, &ledger, meter, index, &share);
    if (!ledger.running && share.heatless_h > 0)
        statement->total.partial |= 1U << HEAT_GJ;
    statement->running |= ledger.running;
    free(ledger.records);
    add_disowned(statement, meter);

    /* An empty record may still say why it is empty. */
    for (size_t i = 0; i < meter->count; i++) {
        const struct heat_row *own = &meter->records[i].row;
        struct heat_row *row = row_of(statement, own->end);
        if (row && own->state != ROW_RECORDED && ledger_covers(meter, own))
            row->codes |= own->state == ROW_CORRUPT ? 1U << CODE_CORRUPT : own->codes;
    }
    struct heat_row *first = meter->installed ? row_of(statement, meter->installed + 1) : NULL;
    if (first)
        first->codes |= 1U << CODE_REPLACED;
}

/* A clock correction may shorten a row a little, which is no gap. */
static void finish_row(struct heat_statement *statement, struct heat_row *row,
                       const struct tally *tally)
{
    double lacking_h = ((double)statement->step - tally->covered_s) / HOUR_S;
    bool corrupt = row->codes & 1U << CODE_CORRUPT;
    take_means(row, tally);
    if (lacking_h >= 1) {
        statement->missing_h += lacking_h;
        row->codes |= (unsigned)!corrupt << CODE_MISSING;
    }
    if (row->state != ROW_RECORDED && corrupt)
        row->state = ROW_CORRUPT;
    if (row->since <= row->start - HOUR_S)
        row->codes |= 1U << CODE_CARRIED;
    statement->total.codes |= row->codes;
}

static void estimate(struct heat_statement *statement, double counted_h)
{
    const struct heat_row *total = &statement->total;
    double hours = fmax(hours_between(total->since, total->end) - counted_h, 0);
    bool wanted = hours >= ESTIMATE_HOURS_MIN && hours <= ESTIMATE_HOURS_MAX && counted_h > 0;
    statement->uncounted_h = statement->system.formula == FORMULA_WATER ? NAN : hours;
    statement->estimate_gj = wanted ? total->value[HEAT_GJ] / counted_h * hours : NAN;
}

static void lay_out(struct heat_statement *statement)
{
    struct heat_system *system = &statement->system;
    int64_t end = statement->now < statement->end ? statement->now : statement->end;
    heat_statement_free(statement);
    system->count =
        end > statement->start ? (size_t)((end - statement->start) / statement->step) : 0;
    system->rows = mem_alloc(system->count + 1, sizeof *system->rows);
    end = statement->start;
    for (size_t i = 0; i < system->count; i++, end += statement->step)
        system->rows[i] = heat_row_blank(end, end + statement->step, ROW_MISSING);
    statement->total = heat_row_blank(statement->start, end, ROW_MISSING);
    statement->record_count = 0;
    statement->missing_h = statement->disowned_gj = 0;
    statement->running = false;
    for (int i = 0; i < COUNTER_COUNT; i++)
        statement->unlisted[i] = NAN;
}

void heat_statement_compile(struct heat_statement *statement, const struct heat_meter *meters,
                            size_t meter_count)
{
    lay_out(statement);
    struct compiler compiler = {
        .statement = statement,
        .tallies = mem_alloc(statement->system.count + 1, sizeof *compiler.tallies),
    };
    for (size_t i = 0; i < meter_count; i++)
        add_meter(&compiler, &meters[i], i);
    for (size_t i = 0; i < statement->system.count; i++)
        finish_row(statement, &statement->system.rows[i], &compiler.tallies[i]);
    take_means(&statement->total, &compiler.total);
    estimate(statement, compiler.counted_h);
    free(compiler.tallies);
}

double heat_statement_counted(const struct heat_statement *statement, enum quantity quantity)
{
    double sum = statement->stretch_count ? 0 : NAN;
    for (size_t i = 0; i < statement->stretch_count; i++)
        sum += statement->stretches[i].closing.value[quantity] -
               statement->stretches[i].opening.value[quantity];
    return sum;
}

bool heat_statement_agrees(const struct heat_statement *statement, enum quantity quantity)
{
    double total = statement->total.value[quantity];
    /* Each record's amount may be cut to its last digit. */
    double rounding = statement->system.resolution[quantity] * (double)statement->record_count;
    return !(fabs(heat_statement_counted(statement, quantity) - total) >
             fabs(total) * AGREEMENT + rounding + COUNTER_NOISE);
}

void heat_statement_free(struct heat_statement *statement)
{
    free(statement->system.rows);
    free(statement->stretches);
    statement->system.rows = NULL;
    statement->stretches = NULL;
    statement->system.count = statement->stretch_count = 0;
}
