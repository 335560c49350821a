/* A page's head and its tables. */
#include "job/statement/page.h"

#include <math.h>
#include <stdlib.h>

#include "util/local.h"

#define DAY_S 86400

static const struct {
    const char *name, *unit;
    int decimals, hourly_decimals;
} columns[PAGE_COLUMN_COUNT] = {
    [PAGE_HEAT] = {"Q", N_("Gcal"), 3, 4},
    [PAGE_M1] = {"M1", N_("t"), 2, 3},
    [PAGE_M2] = {"M2", N_("t"), 2, 3},
    [PAGE_MASS_LOST] = {"M1−M2", N_("t"), 2, 3},
    [PAGE_V1] = {"V1", N_("m³"), 2, 3},
    [PAGE_V2] = {"V2", N_("m³"), 2, 3},
    [PAGE_VOLUME_LOST] = {"V1−V2", N_("m³"), 2, 3},
    [PAGE_T1] = {"t1", "°C", 2, 2},
    [PAGE_T2] = {"t2", "°C", 2, 2},
    [PAGE_T_DROP] = {"Δt", "°C", 2, 2},
    [PAGE_P1] = {"P1", N_("kgf/cm²"), 2, 2},
    [PAGE_P2] = {"P2", N_("kgf/cm²"), 2, 2},
    [PAGE_WORK] = {N_("Work"), N_("h"), 2, 2},
    [PAGE_IDLE] = {N_("Idle"), N_("h"), 2, 2},
};

const char *page_column_name(enum page_column column)
{
    return _(columns[column].name);
}

const char *page_column_unit(enum page_column column)
{
    return _(columns[column].unit);
}

int page_decimals(const struct page *page, enum page_column column)
{
    return page->statement->hourly ? columns[column].hourly_decimals : columns[column].decimals;
}

const char *page_printf(struct page *page, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = mem_vprintf(format, args);
    va_end(args);
    const char *kept = arena_strdup(&page->arena, text);
    free(text);
    return kept;
}

const char *page_cell(struct page *page, const struct page_line *line, enum page_column column)
{
    if (isnan(line->cells[column]) && (line->kind == LINE_ESTIMATE || line->kind == LINE_UNLISTED))
        return "";
    return arena_strdup(&page->arena,
                        local_fixed(line->cells[column], page_decimals(page, column)).text);
}

/* `count` of the quantities are given. */
static struct page_line *add_line(struct page *page, struct page_table *table, enum line_kind kind,
                                  const char *label, const double *given, int count)
{
    double value[QUANTITY_COUNT];
    for (int i = 0; i < QUANTITY_COUNT; i++)
        value[i] = i < count ? given[i] : NAN;
    table->lines = arena_grow(&page->arena, table->lines, table->count, sizeof *table->lines);
    table->lines[table->count] = (struct page_line){
        kind, label,
        .cells = {value[HEAT_GJ] / GJ_PER_GCAL, value[M1_T], value[M2_T], value[M1_T] - value[M2_T],
                  value[V1_M3], value[V2_M3], value[V1_M3] - value[V2_M3], value[T1_C], value[T2_C],
                  value[T1_C] - value[T2_C], value[P1_MPA] / MPA_PER_KGF_CM2,
                  value[P2_MPA] / MPA_PER_KGF_CM2, value[WORK_H], value[IDLE_H]},
        .codes = ""};
    return &table->lines[table->count++];
}

static void add_row(struct page *page, enum line_kind kind, const char *label,
                    const struct heat_row *row)
{
    struct page_line *line = add_line(page, &page->rows, kind, label, row->value, QUANTITY_COUNT);
    if (row->partial & (1U << M1_T | 1U << M2_T))
        line->cells[PAGE_MASS_LOST] = NAN;
    if (row->partial & (1U << V1_M3 | 1U << V2_M3))
        line->cells[PAGE_VOLUME_LOST] = NAN;
    line->start = row->start;
    line->end = row->end;
    line->codes = kind == LINE_TOTAL ? "" : page_codes(page, row);
}

static void add_rows(struct page *page)
{
    const struct heat_statement *figures = page->figures;
    for (size_t i = 0; i < figures->system.count; i++) {
        const struct heat_row *row = &figures->system.rows[i];
        struct local_words label =
            page->statement->hourly ? local_minute(row->start) : local_date(row->end - 1);
        add_row(page, row->state == ROW_RECORDED ? LINE_ROW : LINE_NO_DATA,
                arena_strdup(&page->arena, label.text), row);
    }
    bool has_unlisted = false;
    for (int i = 0; i < COUNTER_COUNT; i++)
        has_unlisted |= !isnan(figures->unlisted[i]);
    if (has_unlisted)
        add_line(page, &page->rows, LINE_UNLISTED, _("In the gaps"), figures->unlisted,
                 COUNTER_COUNT)
            ->codes = _("by the counters");
    add_row(page, LINE_TOTAL, _("Total"), &figures->total);
    if (!isnan(figures->estimate_gj))
        add_line(page, &page->rows, LINE_ESTIMATE, _("Estimate"), &figures->estimate_gj, 1)->codes =
            page_printf(page, _("for %s h"), local_fixed(figures->uncounted_h, 2).text);
}

static void add_reading(struct page *page, const struct heat_counters *counters, size_t meter,
                        const char *unknown)
{
    const struct statement *statement = page->statement;
    const char *label =
        counters->time ? page_printf(page, "%s", local_minute(counters->time).text) : unknown;
    if (statement->meter_count > 1)
        label = page_printf(page, "%s · %s", statement->meters[meter].serial, label);
    add_line(page, &page->counters, LINE_COUNTERS, label, counters->value, COUNTER_COUNT)->end =
        counters->time;
}

static void add_counters(struct page *page)
{
    const struct heat_statement *figures = page->figures;
    struct heat_stretch unknown = {page->statement->meter_count - 1, heat_counters_unknown(),
                                   heat_counters_unknown()};
    for (size_t i = 0; i == 0 || i < figures->stretch_count; i++) {
        const struct heat_stretch *stretch =
            figures->stretch_count ? &figures->stretches[i] : &unknown;
        add_reading(page, &stretch->opening, stretch->meter, _("At the start"));
        add_reading(page, &stretch->closing, stretch->meter, _("At the end"));
    }
    double counted[COUNTER_COUNT];
    for (int i = 0; i < COUNTER_COUNT; i++)
        counted[i] = heat_statement_counted(figures, (enum quantity)i);
    add_line(page, &page->counters, LINE_DIFFERENCE,
             figures->stretch_count > 1 ? _("Sum of the differences") : _("The difference"),
             counted, COUNTER_COUNT);
}

/* A pipe's volume is shown only in place of its mass. With no records, the usual columns stay. */
static void choose_columns(struct page *page)
{
    const struct heat_statement *figures = page->figures;
    bool *shown = page->shown, water = figures->system.formula == FORMULA_WATER;
    for (size_t i = 0; i < page->rows.count; i++)
        for (int k = 0; k < PAGE_COLUMN_COUNT; k++)
            shown[k] |= !isnan(page->rows.lines[i].cells[k]);
    if (figures->total.state != ROW_RECORDED)
        for (int k = 0; k < PAGE_COLUMN_COUNT; k++)
            shown[k] = !water || k == PAGE_V1 || k == PAGE_V2;
    shown[PAGE_HEAT] = !water;
    shown[PAGE_V1] &= !shown[PAGE_M1];
    shown[PAGE_V2] &= !shown[PAGE_M2];
    shown[PAGE_VOLUME_LOST] &= shown[PAGE_V1] && shown[PAGE_V2] && !water;
}

static void add_fact(struct page *page, struct page_facts *facts, const char *name,
                     const char *text)
{
    facts->items = arena_grow(&page->arena, facts->items, facts->count, sizeof *facts->items);
    facts->items[facts->count++] = (struct page_fact){name, text ? text : "", NAN};
}

static void add_time(struct page *page, const char *name, double hours)
{
    add_fact(page, &page->hours, name, arena_strdup(&page->arena, local_fixed(hours, 2).text));
    page->hours.items[page->hours.count - 1].hours = hours;
}

static void add_hours(struct page *page)
{
    const struct heat_statement *figures = page->figures;
    const struct heat_row *total = &figures->total;
    double elapsed = (double)(total->end - total->start) / HOUR_S;
    add_time(page, total->end < figures->end ? _("The period so far") : _("The period"), elapsed);
    add_time(page, _("With data"), elapsed - figures->missing_h);
    add_time(page, _("Without data"), figures->missing_h);
    add_time(page, _("Working"), total->value[WORK_H]);
    add_time(page, _("Without power"), total->value[NO_POWER_H]);
    add_time(page, _("Functional failure"), total->value[FAILURE_H]);
    /* Running totals tell how long a meter stood in a gap, but not why. */
    double unexplained =
        total->value[IDLE_H] - fmax(total->value[NO_POWER_H], 0) - fmax(total->value[FAILURE_H], 0);
    if (total->codes & 1U << CODE_CARRIED && unexplained >= 1)
        add_time(page, _("Idle, cause not known"), unexplained);
    if (figures->system.formula != FORMULA_WATER)
        add_time(page, "Δt < min", total->value[LOW_DIFFERENCE_H]);
    add_time(page, "G < min", total->value[LOW_FLOW_H]);
    add_time(page, "G > max", total->value[HIGH_FLOW_H]);
    for (int i = 0; i < HEAT_OWN_CODES; i++)
        if (total->own_h[i] > 0)
            add_time(page, figures->system.own_codes[i], total->own_h[i]);
}

static const char *limit_words(struct page *page, double number)
{
    return isnan(number) ? "—"
                         : page_printf(page, "%s", local_exact(round(number * 1e4) / 1e4).text);
}

static void add_flow_ranges(struct page *page)
{
    const struct heat_system *system = &page->figures->system;
    struct strbuf text = {0};
    for (int pipe = 0; pipe < 2; pipe++)
        if (system->flow_max[pipe] > 0)
            strbuf_join(&text, "; ",
                        page_printf(page, "G%d %s…%s", pipe + 1,
                                    limit_words(page, system->flow_min[pipe]),
                                    limit_words(page, system->flow_max[pipe])));
    add_fact(page, &page->meter, _("Flow, m³/h"), arena_strdup(&page->arena, strbuf_text(&text)));
    strbuf_free(&text);
}

static void add_meter(struct page *page, const struct statement_head *head)
{
    const struct statement *statement = page->statement;
    const struct heat_statement *figures = page->figures;
    for (size_t i = 0; i < statement->meter_count; i++) {
        const struct statement_meter *meter = &statement->meters[i];
        if (meter->installed < figures->end)
            add_fact(
                page, &page->meter, _("Meter"),
                page_printf(page, _("%s, no. %s"), meter->title,
                            label_words(*meter->serial ? meter->serial : "—", meter->origin).text));
    }
    add_fact(page, &page->meter, _("Next verification"), head->verify_by);
    add_flow_ranges(page);
    if (figures->system.formula == FORMULA_WATER)
        return;
    double cold =
        isnan(figures->total.value[COLD_C]) ? figures->system.cold_c : figures->total.value[COLD_C];
    add_fact(page, &page->meter, _("Cold water, °C"),
             isnan(cold) ? "" : arena_strdup(&page->arena, local_fixed(cold, 1).text));
    add_fact(page, &page->meter, _("Formula"), figures->system.formula_text);
}

static void add_titles(struct page *page)
{
    const struct heat_statement *figures = page->figures;
    const struct heat_system *system = &figures->system;
    bool water = system->formula == FORMULA_WATER;
    page->title = water ? _("Statement of water consumption") : _("Statement of heat consumption");
    page->system = page_printf(page, water ? _("System %d") : _("Heat system %d"), system->number);
    page->period = figures->start % DAY_S || figures->end % DAY_S
                       ? page_printf(page, "%s – %s", local_minute(figures->start).text,
                                     local_minute(figures->end).text)
                       : page_printf(page, "%s – %s", local_date(figures->start).text,
                                     local_date(figures->end - 1).text);
    page->subtitle = page_printf(page, "%s · %s%s%s", page->period, page->system,
                                 *system->label ? " · " : "", system->label);
}

struct statement_head statement_head_of(const struct card *card, struct card_words *date)
{
    *date = card_verify_by(card);
    return (struct statement_head){card->values[CARD_NAME], card->values[CARD_STREET],
                                   card->values[CARD_CUSTOMER], card->values[CARD_CONTRACT],
                                   date->text};
}

void page_make(struct page *page, const struct statement *statement, size_t system,
               const struct statement_head *head)
{
    *page = (struct page){statement, .figures = &statement->systems[system]};
    add_titles(page);
    add_fact(page, &page->parties, _("Customer"), head->customer);
    add_fact(page, &page->parties, _("Site"), head->site);
    add_fact(page, &page->parties, card_key_label(CARD_STREET), head->street);
    add_fact(page, &page->parties, card_key_label(CARD_CONTRACT), head->contract);
    add_meter(page, head);
    add_rows(page);
    add_counters(page);
    add_hours(page);
    choose_columns(page);
    page_add_remarks(page);
}
