/* The report's last day of hourly records: plots, a table, and what the meter noted. */
#include <math.h>
#include <string.h>

#include "export/html.h"
#include "job/report/parts.h"
#include "model/codec.h"
#include "model/units.h"
#include "util/text.h"

#define HOUR_S 3600
#define DAY_S 86400LL
#define TABLE_LETTERS 104 /* that fit across the page, beside the hour */
#define DECIMALS_MAX 6
#define PLOTS_MAX 3

/* One column of numbers, in its field's fixed unit. NaN where a record has none. */
struct trace {
    const struct record_column *column;
    double values[REPORT_HOURS];
    unsigned quantities; /* that its roles make it a part of, as bits */
    struct param field; /* with the unit of its meaning, and the decimals that line its column up */
};

struct hour {
    bool timed;
    int64_t start, end;
    const char *remarks;
};

struct day {
    struct hour hours[REPORT_HOURS];
    size_t hour_count;
    int64_t from; /* 24 hours before the end of the newest record */
    struct trace *traces;
    size_t trace_count;
    struct arena arena;
};

/* Of a total, only its growth is shown. */
static bool is_trace(const struct record_column *column)
{
    return column->telling && column->numeric && column->field &&
           column->field->kind == KIND_NUMBER &&
           (column->role == COLUMN_DELTA || !(column->field->tags & TAG_TOTAL));
}

static bool is_amount(const struct trace *trace)
{
    return trace->column->role == COLUMN_DELTA || trace->quantities & ((1U << AMOUNT_COUNT) - 1);
}

static void take_row(struct day *day, struct records *records)
{
    const struct record_column *columns;
    size_t count = records_columns(records, &columns), index = day->hour_count++;
    const struct export_cell *cells = records_row(records, index);
    struct hour *hour = &day->hours[index];
    struct strbuf remarks = {0};
    bool overlong = false; /* its totals grew from a record before the day */
    for (size_t i = 0; i < count; i++) {
        if (columns[i].role == COLUMN_START)
            *hour = (struct hour){.timed = cells[i].kind == CELL_TIME, (int64_t)cells[i].number};
        else if (columns[i].role == COLUMN_END)
            hour->end = (int64_t)cells[i].number;
        else if (columns[i].role == COLUMN_SINCE && cells[i].kind == CELL_TIME)
            overlong = (int64_t)cells[i].number < day->from;
        if (cells[i].kind != CELL_TEXT || columns[i].role == COLUMN_STATUS)
            continue;
        strbuf_join(&remarks, "; ", columns[i].field ? columns[i].label : "");
        strbuf_printf(&remarks, "%s%s", columns[i].field ? ": " : "", cells[i].text);
    }
    hour->remarks = arena_strdup(&day->arena, strbuf_text(&remarks));
    strbuf_free(&remarks);
    for (size_t i = 0; i < day->trace_count; i++) {
        const struct export_cell *cell = &cells[day->traces[i].column - columns];
        bool known =
            cell->kind == CELL_NUMBER && !(overlong && day->traces[i].column->role == COLUMN_DELTA);
        day->traces[i].values[index] = known ? cell->number : NAN;
    }
}

static void align_decimals(struct trace *trace, size_t count)
{
    if (trace->field.decimals >= 0)
        return;
    trace->field.decimals = 0;
    for (size_t i = 0; i < count; i++)
        while (trace->field.decimals < DECIMALS_MAX &&
               fabs(remainder(codec_tidy(trace->values[i] * pow(10, trace->field.decimals)), 1)) >
                   0)
            trace->field.decimals++;
}

/* After a gap or a clock correction, the last 24 records span more than a day. */
static void keep_last_day(struct day *day, struct records *records)
{
    const struct record_column *columns;
    size_t end_column = 0, kept = 0, count = records_count(records);
    records_columns(records, &columns);
    while (columns[end_column].role != COLUMN_END)
        end_column++;
    for (; kept < REPORT_HOURS && kept < count; kept++) {
        const struct export_cell *end = &records_row(records, count - 1 - kept)[end_column];
        if (end->kind != CELL_TIME)
            continue;
        if (!day->from)
            day->from = (int64_t)end->number - DAY_S;
        if ((int64_t)end->number <= day->from || (int64_t)end->number > day->from + 2 * DAY_S)
            break;
    }
    records_keep_last(records, kept);
}

static void take_records(struct day *day, const struct roles *roles, struct records *records)
{
    const struct record_column *columns;
    size_t count = records_columns(records, &columns);
    keep_last_day(day, records);
    records_survey(records);
    day->traces = arena_alloc(&day->arena, count, sizeof *day->traces);
    for (size_t i = 0; i < count; i++) {
        if (!is_trace(&columns[i]))
            continue;
        struct trace *trace = &day->traces[day->trace_count++];
        *trace = (struct trace){&columns[i], .field = *columns[i].field};
        trace->quantities = roles_of_field(roles, records_archive(records), columns[i].field);
        if (columns[i].is_other)
            trace->field.unit = records_archive(records)->fields[trace->field.index].other_unit;
    }
    while (day->hour_count < records_count(records))
        take_row(day, records);
    for (size_t i = 0; i < day->trace_count; i++)
        align_decimals(&day->traces[i], day->hour_count);
}

static const char *clock_time(struct day *day, int64_t time)
{
    return arena_strdup(&day->arena, report_time(time).text + REPORT_DATE_LENGTH);
}

/* By the hour, up to the end of the newest record, so that a missing hour is a gap. */
static const double *spread(struct day *day, const struct trace *trace, int64_t from)
{
    double *values = arena_alloc(&day->arena, REPORT_HOURS, sizeof *values);
    for (size_t i = 0; i < REPORT_HOURS; i++)
        values[i] = NAN;
    for (size_t i = 0; i < day->hour_count; i++) {
        int64_t slot = (day->hours[i].start - from) / HOUR_S;
        struct value value = value_number(trace->values[i]);
        value = units_convert(&trace->field, &value);
        if (day->hours[i].timed && day->hours[i].start >= from && slot < REPORT_HOURS &&
            value.kind == VALUE_NUMBER)
            values[slot] = value.number;
    }
    return values;
}

static bool add_plot(struct report *report, struct day *day, const char *const *slots, int64_t from,
                     unsigned quantities)
{
    struct html_plot plot = {.slots = slots, .slot_count = REPORT_HOURS};
    for (size_t i = 0; i < day->trace_count && plot.line_count < PLOT_LINES_MAX; i++) {
        const struct trace *trace = &day->traces[i];
        if (!(trace->quantities & quantities))
            continue;
        plot.unit = units_shown(trace->column->field);
        plot.from_zero |= is_amount(trace);
        plot.lines[plot.line_count++] =
            (struct html_line){trace->column->label, spread(day, trace, from)};
    }
    html_plot(&report->html, &plot);
    return plot.line_count > 0;
}

/* Heat, temperature, water and pressure. Volumes are drawn only where there are no masses. */
static void add_plots(struct report *report, struct day *day, int64_t end)
{
    int64_t from = end - (int64_t)REPORT_HOURS * HOUR_S;
    const char *slots[REPORT_HOURS];
    for (int64_t i = 0; i < REPORT_HOURS; i++)
        slots[i] = clock_time(day, from + i * HOUR_S);
    int drawn = add_plot(report, day, slots, from, 1U << HEAT_GJ);
    drawn += add_plot(report, day, slots, from, 1U << T1_C | 1U << T2_C | 1U << COLD_C);
    drawn += add_plot(report, day, slots, from, 1U << M1_T | 1U << M2_T) ||
             add_plot(report, day, slots, from, 1U << V1_M3 | 1U << V2_M3);
    if (drawn < PLOTS_MAX)
        add_plot(report, day, slots, from, 1U << P1_MPA | 1U << P2_MPA);
}

static void add_number(struct report *report, const struct trace *trace, double number,
                       unsigned looks)
{
    struct value value = value_number(number);
    struct strbuf text = {0};
    units_format(&text, &trace->field, NULL, &value);
    html_add(&report->html, TEXT_CELL, LOOK_NUMBER | looks, strbuf_text(&text));
    strbuf_free(&text);
}

/* A sum that lacks an hour would pass for the day's, so it is left out. */
static void add_sums(struct report *report, const struct day *day, const struct trace *traces,
                     size_t count)
{
    html_open(&report->html, BLOCK_ROW);
    html_add(&report->html, TEXT_CELL, LOOK_HEAD | LOOK_STRONG, _("Sum"));
    for (size_t i = 0; i < count; i++) {
        double sum = 0;
        for (size_t k = 0; k < day->hour_count; k++)
            sum += traces[i].values[k];
        if (is_amount(&traces[i]))
            add_number(report, &traces[i], codec_tidy(sum), LOOK_STRONG);
        else
            html_add(&report->html, TEXT_CELL, LOOK_PLAIN, "");
    }
    html_close(&report->html);
}

static void add_table(struct report *report, const struct day *day, const struct trace *traces,
                      size_t count)
{
    struct html *html = &report->html;
    bool has_amounts = false;
    html_open(html, BLOCK_WHOLE);
    html_open(html, BLOCK_SERIES);
    html_open(html, BLOCK_HEAD);
    html_open(html, BLOCK_ROW);
    html_add(html, TEXT_CELL, LOOK_HEAD, _("Hour from"));
    for (size_t i = 0; i < count; i++) {
        html_printf(html, TEXT_CELL, LOOK_HEAD | LOOK_NUMBER, "%s\n%s", traces[i].column->label,
                    units_shown(&traces[i].field));
        has_amounts |= is_amount(&traces[i]);
    }
    html_close(html);
    html_close(html);
    for (size_t k = 0; k < day->hour_count; k++) {
        html_open(html, BLOCK_ROW);
        html_add(html, TEXT_CELL, LOOK_HEAD | LOOK_UNBROKEN,
                 day->hours[k].timed ? report_time(day->hours[k].start).text : "—");
        for (size_t i = 0; i < count; i++)
            add_number(report, &traces[i], traces[i].values[k], LOOK_PLAIN);
        html_close(html);
    }
    if (has_amounts)
        add_sums(report, day, traces, count);
    html_close(html);
    html_close(html);
}

/* Hours in a row that have the same remarks share a line. */
static void add_remarks(struct report *report, const struct day *day)
{
    for (size_t first = 0, last; first < day->hour_count; first = last + 1) {
        const struct hour *hour = &day->hours[first];
        for (last = first; last + 1 < day->hour_count; last++)
            if (strcmp(day->hours[last + 1].remarks, hour->remarks) != 0)
                break;
        if (*hour->remarks && hour->timed && day->hours[last].timed)
            html_printf(&report->html, TEXT_PARAGRAPH, LOOK_DIM, "%s – %s. %s.",
                        report_time(hour->start).text, report_time(day->hours[last].end).text,
                        hour->remarks);
        else if (*hour->remarks)
            html_printf(&report->html, TEXT_PARAGRAPH, LOOK_DIM, "%s.", hour->remarks);
    }
}

static void add_opening(struct report *report, struct day *day, const struct archive *archive)
{
    struct html *html = &report->html;
    html_open(html, BLOCK_WHOLE);
    if (report->day_count > 1)
        html_printf(html, TEXT_HEADING, LOOK_PLAIN, "%s · %s", _("The last day, by the hour"),
                    phrase_text(archive->label));
    else
        html_add(html, TEXT_HEADING, LOOK_PLAIN, _("The last day, by the hour"));
    if (!day->hour_count)
        html_add(html, TEXT_PARAGRAPH, LOOK_PLAIN, _("The hourly archive has no records yet."));
    size_t timed = day->hour_count;
    while (timed && !day->hours[timed - 1].timed)
        timed--;
    if (timed) {
        html_printf(&report->html, TEXT_PARAGRAPH, LOOK_DIM,
                    _("The newest records, up to %s by the meter's clock. Δ is a total's growth in "
                      "the hour. A column that holds only zeros is left out."),
                    report_time(day->hours[timed - 1].end).text);
        add_plots(report, day, day->hours[timed - 1].end);
    }
    html_close(html);
}

/* A column is as wide as its sum, its unit or the longest word of its label. */
static size_t count_tables(const struct day *day)
{
    size_t letters = 0;
    for (size_t i = 0; i < day->trace_count; i++) {
        const struct trace *trace = &day->traces[i];
        int width = trace->column->width + (is_amount(trace) ? 2 : 0), word = 0;
        width = (int)fmax(width, text_width(units_shown(&trace->field)));
        for (const char *at = trace->column->label; *at; width = word > width ? word : width)
            word = text_next(&at) == ' ' ? 0 : word + 1;
        letters += (size_t)width + 1;
    }
    return (letters + TABLE_LETTERS - 1) / TABLE_LETTERS;
}

void report_add_hours(struct report *report)
{
    for (size_t i = 0; i < report->day_count; i++) {
        struct day day = {0};
        take_records(&day, report->roles, report->days[i]);
        html_open(&report->html, BLOCK_SECTION);
        add_opening(report, &day, records_archive(report->days[i]));
        size_t tables = count_tables(&day);
        for (size_t k = 0; k < tables; k++) {
            size_t first = day.trace_count * k / tables;
            add_table(report, &day, day.traces + first, day.trace_count * (k + 1) / tables - first);
        }
        add_remarks(report, &day);
        html_close(&report->html);
        arena_free(&day.arena);
    }
}
