/* A page's codes, its warnings and its notes. */
#include <math.h>

#include "job/statement/page.h"
#include "util/local.h"

#define SPANS_NAMED_MAX 4
#define LOW_FLOW_SHARE 0.3
#define HIGH_FLOW_SHARE 0.1

/* A mark with no meaning needs no legend. */
static const struct {
    const char *name, *mark, *meaning;
} codes[CODE_OWN] = {
    [CODE_NO_POWER] = {"no-power", N_("PWR"), N_("no power")},
    [CODE_FAILURE] = {"failure", N_("FAIL"), N_("a failed sensor, or a stop")},
    [CODE_LOW_DIFFERENCE] = {"low-difference", "Δt<", N_("Δt below its least value")},
    [CODE_LOW_FLOW] = {"low-flow", "G<", N_("flow below its range")},
    [CODE_HIGH_FLOW] = {"high-flow", "G>", N_("flow above its range")},
    [CODE_IMBALANCE] = {"imbalance", "ΔM", N_("the masses differ by more than is allowed")},
    [CODE_CLOCK] = {"clock", N_("CLK"), N_("the clock was set")},
    [CODE_RESET] = {"reset", N_("counters reset"), NULL},
    [CODE_REPLACED] = {"replaced", N_("meter replaced"), NULL},
    [CODE_MISSING] = {"missing", N_("no record"), NULL},
    [CODE_CORRUPT] = {"corrupt", N_("corrupt record"), NULL},
    [CODE_CARRIED] = {"carried", N_("with the gap"), NULL},
    [CODE_FROM_HOURS] = {"from-hours", N_("from hours"), NULL},
};

const char *code_name(int code)
{
    static const char *const own[HEAT_OWN_CODES] = {"own1", "own2", "own3", "own4",
                                                    "own5", "own6", "own7", "own8"};
    return code < CODE_OWN ? codes[code].name : own[code - CODE_OWN];
}

static const char *mark_of(const struct page *page, int code)
{
    return code < CODE_OWN ? _(codes[code].mark) : page->figures->system.own_codes[code - CODE_OWN];
}

const char *page_codes(struct page *page, const struct heat_row *row)
{
    struct strbuf text = {0};
    for (int code = 0; code < ROLE_FLAG_COUNT; code++) {
        bool partly = code == CODE_MISSING && row->state == ROW_RECORDED;
        if ((row->codes | row->reckoned) >> code & 1)
            strbuf_join(&text, ", ", partly ? _("incomplete") : mark_of(page, code));
        if (row->reckoned >> code & 1)
            strbuf_add(&text, "*");
    }
    if (*row->remark)
        strbuf_join(&text, ", ", row->remark);
    const char *kept = arena_strdup(&page->arena, strbuf_text(&text));
    strbuf_free(&text);
    return kept;
}

static void add(struct page *page, struct page_texts *texts, const char *text)
{
    texts->items = arena_grow(&page->arena, texts->items, texts->count, sizeof *texts->items);
    texts->items[texts->count++] = text;
}

#define WARN(page, ...) add((page), &(page)->warnings, page_printf((page), __VA_ARGS__))
#define NOTE(page, ...) add((page), &(page)->notes, page_printf((page), __VA_ARGS__))

/* The rows that have the code, with runs of them joined. NULL if there are none. */
static const char *list_rows(struct page *page, enum heat_code code)
{
    const struct heat_system *system = &page->figures->system;
    const struct page_line *lines = page->rows.lines;
    struct strbuf text = {0};
    for (size_t first = 0, spans = 0; first < system->count && spans <= SPANS_NAMED_MAX; first++) {
        size_t last = first;
        if (!(system->rows[first].codes >> code & 1))
            continue;
        while (last + 1 < system->count && system->rows[last + 1].codes >> code & 1)
            last++;
        strbuf_join(&text, ", ", ++spans > SPANS_NAMED_MAX ? "…" : lines[first].label);
        if (last > first && spans <= SPANS_NAMED_MAX)
            strbuf_printf(&text, " – %s", lines[last].label);
        first = last;
    }
    const char *kept = text.length ? arena_strdup(&page->arena, strbuf_text(&text)) : NULL;
    strbuf_free(&text);
    return kept;
}

/* A meter that was replaced is not asked. */
static bool lacks_saved_records(const struct page *page)
{
    const struct statement *statement = page->statement;
    const struct heat_system *system = &page->figures->system;
    for (size_t i = 0; i < system->count && statement->from_meter; i++)
        if (system->rows[i].codes & 1U << CODE_MISSING)
            return system->rows[i].start < statement->meters[statement->meter_count - 1].installed;
    return true;
}

static void warn_of_gaps(struct page *page)
{
    const struct heat_statement *figures = page->figures;
    const char *missing = list_rows(page, CODE_MISSING), *corrupt = list_rows(page, CODE_CORRUPT);
    if (!figures->system.count)
        WARN(page, "%s", _("The period is not over, and not one of its rows is complete yet."));
    else if (figures->total.end < figures->end)
        WARN(page, _("The period is not over: the figures end at %s."),
             local_minute(figures->total.end).text);
    if (missing && lacks_saved_records(page))
        WARN(page, _("No records are saved for %s. The meter may still hold them."), missing);
    else if (missing && figures->system.rows->state == ROW_MISSING)
        WARN(page, _("The archive no longer holds records, or never did, for %s."), missing);
    else if (missing)
        WARN(page, _("The archive has no records for %s."), missing);
    if (corrupt)
        WARN(page, _("The archive's records are corrupt for %s."), corrupt);
}

static void warn_of_parts(struct page *page)
{
    static const enum page_column columns[] = {PAGE_HEAT, PAGE_M1, PAGE_M2,
                                               PAGE_V1,   PAGE_V2, PAGE_WORK};
    for (int i = 0; i <= WORK_H; i++)
        if (page->figures->total.partial >> i & 1 && page->shown[columns[i]])
            WARN(page, _("%s is not known for a part of the period, so its total lacks that part."),
                 i == WORK_H ? _("The working time") : page_column_name(columns[i]));
    if (page->figures->disowned_gj > 0)
        WARN(page,
             _("Before the replacement was recorded, the new meter counted %s Gcal in rows that "
               "have no record. If it was already at the site, add that to the total."),
             local_fixed(page->figures->disowned_gj / GJ_PER_GCAL, 3).text);
    if (page->figures->switched_off)
        WARN(page, "%s",
             _("This system counted heat, but is switched off in the settings, so its formula is "
               "not known. Check that the pipes shown were its own."));
}

static void warn_of_counters(struct page *page)
{
    const struct heat_statement *figures = page->figures;
    const char *reset = list_rows(page, CODE_RESET);
    bool agrees = true;
    if (reset)
        WARN(page,
             _("The counters were reset or written: %s. What the meter had counted since the "
               "record before is not in the total."),
             reset);
    for (int i = 0; i < COUNTER_COUNT; i++)
        agrees &= heat_statement_agrees(figures, (enum quantity)i);
    if (!agrees)
        WARN(page, "%s",
             _("The counters' difference does not repeat the total. Compare both with the meter's "
               "display."));
    if (!figures->running || !figures->stretch_count)
        return;
    int64_t opening = figures->stretches->opening.time;
    int64_t closing = figures->stretches[figures->stretch_count - 1].closing.time;
    if (opening <= figures->start - HOUR_S)
        WARN(page,
             _("The total includes the time from %s, since no sound record ends where the period "
               "starts."),
             local_minute(opening).text);
    else if (opening >= figures->start + HOUR_S)
        WARN(page, _("The total starts at %s, since no earlier counters are known."),
             local_minute(opening).text);
    if (closing <= figures->total.end - HOUR_S)
        WARN(page,
             _("The total ends at %s. What the meter counted later goes with its next sound "
               "record."),
             local_minute(closing).text);
}

static void tell_of_meter(struct page *page, const struct statement_meter *meter)
{
    if (meter->removed)
        WARN(page, _("Meter %s was replaced by meter %s on %s."), meter->serial, meter[1].serial,
             local_minute(meter->removed).text);
    if (meter->unsaved)
        WARN(page, _("No records of meter %s are saved, so the total lacks its part."),
             meter->serial);
    if (meter->two_histories)
        WARN(page,
             page->statement->from_meter
                 ? _("The records saved under number %s differ from this meter's, and are not "
                     "used. If two meters have that number, give each a --label.")
                 : _("The records saved under number %s differ among themselves, so the total may "
                     "mix two meters. Give each a --label, and read it again."),
             meter->serial);
    if (meter->settings_unread)
        WARN(page,
             _("The settings of meter %s were never read, so the usual pipes are assumed, and "
               "some columns may be empty. Make one statement with the meter connected."),
             meter->serial);
    if (meter->changed.length)
        WARN(page,
             _("Settings that give the columns their meaning may have changed within the period: "
               "%s. The later values are used from the earliest time at which they can have been "
               "set."),
             strbuf_text(&meter->changed));
    if (meter->changed_since.length)
        NOTE(page, _("These settings have changed since, and are taken as they were: %s."),
             strbuf_text(&meter->changed_since));
}

static void warn_of_flow(struct page *page)
{
    const struct heat_row *total = &page->figures->total;
    double hours = (double)(total->end - total->start) / HOUR_S;
    if (total->value[LOW_FLOW_H] > LOW_FLOW_SHARE * hours ||
        total->value[HIGH_FLOW_H] > HIGH_FLOW_SHARE * hours)
        WARN(page,
             _("The flow was outside its range for %.0f%% of the period. The supplier may ask for "
               "a flow meter of another size."),
             100 * fmax(total->value[LOW_FLOW_H], total->value[HIGH_FLOW_H]) / hours);
}

static void add_legend(struct page *page)
{
    const struct heat_system *system = &page->figures->system;
    unsigned given = 0, reckoned = 0;
    struct strbuf text = {0};
    for (size_t i = 0; i < system->count; i++) {
        given |= system->rows[i].codes;
        reckoned |= system->rows[i].reckoned;
    }
    for (int code = 0; code < ROLE_FLAG_COUNT; code++) {
        const char *meaning = code < CODE_OWN ? codes[code].meaning : N_("see the meter's manual");
        if (meaning && given >> code & 1)
            strbuf_join(
                &text, "; ",
                page_printf(page, _("%s: %s (from the meter)"), mark_of(page, code), _(meaning)));
        if (meaning && reckoned >> code & 1)
            strbuf_join(
                &text, "; ",
                page_printf(page, _("%s*: %s (calculated)"), mark_of(page, code), _(meaning)));
    }
    if (text.length)
        NOTE(page, "%s.", strbuf_text(&text));
    strbuf_free(&text);
}

static void add_notes(struct page *page)
{
    const struct heat_statement *figures = page->figures;
    bool derived = false;
    add_legend(page);
    if (figures->total.codes & 1U << CODE_CARRIED)
        NOTE(page, _("A row marked \"%s\" also holds what the meter counted in the gap before it."),
             mark_of(page, CODE_CARRIED));
    if (figures->total.codes & 1U << CODE_FROM_HOURS)
        NOTE(page, _("A row marked \"%s\" is added up from the hourly archive."),
             mark_of(page, CODE_FROM_HOURS));
    if (!isnan(figures->estimate_gj))
        NOTE(page, "%s",
             _("The estimate is the mean heat of a counted hour times the hours that were not "
               "counted. It is not measured, and is not in the total."));
    else if (figures->uncounted_h > ESTIMATE_HOURS_MAX && !isnan(figures->total.value[HEAT_GJ]))
        NOTE(page, "%s",
             _("Heat was not counted for more than 15 days, which is too long for an estimate from "
               "the mean."));
    for (size_t i = 0; i < figures->stretch_count; i++)
        derived |= figures->stretches[i].opening.derived || figures->stretches[i].closing.derived;
    if (derived)
        NOTE(page, "%s",
             _("The meter keeps no counters for these dates. They are calculated from another "
               "reading and the records in between."));
    if (page->shown[PAGE_T1] && figures->total.state == ROW_RECORDED)
        NOTE(page, "%s",
             page->shown[PAGE_V1] ? _("Pipe 1 is the supply and 2 the return. Mean temperatures "
                                      "are weighted by volume, and pressures by time.")
                                  : _("Pipe 1 is the supply and 2 the return. Mean temperatures "
                                      "are weighted by mass, and pressures by time."));
}

void page_add_remarks(struct page *page)
{
    warn_of_gaps(page);
    warn_of_parts(page);
    warn_of_counters(page);
    for (size_t i = 0; i < page->statement->meter_count; i++)
        tell_of_meter(page, &page->statement->meters[i]);
    warn_of_flow(page);
    add_notes(page);
}
