/* The act of a routine visit. It is one page, so each list is cut to its share of the lines. */
#include <stdlib.h>

#include "export/html.h"
#include "job/detect/detect.h"
#include "job/report/report.h"
#include "job/routine/parts.h"
#include "model/units.h"
#include "util/local.h"
#include "util/text.h"

#define ROOM_TO_WRITE "\u00A0"
#define BLANK "______________________________"
#define LINES_FREE 26    /* beside the title, the tiles, the headings and the signatures */
#define LINE_COLUMNS 100 /* letters across the page */
#define CELL_COLUMNS 26
#define FINDINGS_KEPT 8 /* lines that the instruments leave for them */
#define TOTALS_MAX 10
#define SYSTEMS_MAX 4

struct act {
    const struct routine *routine;
    const struct session *session;
    struct html html;
    int lines; /* that are left */
};

/* Cuts the text to so many lines, and counts those after its first. The caller frees it. */
static char *fit(struct act *act, const char *text, int columns, int lines_max)
{
    struct strbuf out = {0};
    int width = text_width(text) < columns * lines_max ? text_width(text) : columns * lines_max;
    text_fit(&out, text, width);
    act->lines -= width > 0 ? (width - 1) / columns : 0;
    return strbuf_take(&out);
}

static void add_line(struct act *act, unsigned looks, const char *lead, const char *text)
{
    char *whole = mem_printf("%s %s", lead, text), *cut = fit(act, whole, LINE_COLUMNS, 2);
    html_add(&act->html, TEXT_PARAGRAPH, looks, cut);
    act->lines--;
    free(cut);
    free(whole);
}

static void add_fact(struct act *act, const char *name, unsigned looks, const char *value)
{
    char *lead = mem_printf("%s:", name);
    add_line(act, looks, lead, *value ? value : BLANK);
    free(lead);
}

static void add_more(struct act *act, size_t count)
{
    if (!count)
        return;
    html_printf(&act->html, TEXT_PARAGRAPH, LOOK_DIM, _("Not listed here, for lack of room: %zu."),
                count);
    act->lines--;
}

static size_t count_outside(const struct routine *routine)
{
    size_t count = 0;
    while (count < routine->change_count && routine->changes[count].by_others)
        count++;
    return count;
}

static void add_tiles(struct act *act)
{
    const struct routine_result *result = &act->routine->result;
    const struct session *session = act->session;
    struct html *html = &act->html;
    char *counts = mem_printf(_("Errors: %zu\nWarnings: %zu"), result->errors, result->warnings);
    char *changes = mem_printf(_("Outside changes: %zu"), count_outside(act->routine));
    html_open(html, BLOCK_BESIDE);
    html_tile(html, _("Check and diagnosis"),
              result->errors     ? LOOK_BAD
              : result->warnings ? LOOK_WARNING
                                 : LOOK_GOOD,
              result->errors || result->warnings ? counts : _("No findings"));
    html_tile(html, _("Settings"), count_outside(act->routine) ? LOOK_WARNING : LOOK_PLAIN,
              act->routine->compared || count_outside(act->routine) ? changes
                                                                    : _("No earlier visit"));
    if (result->has_clock)
        html_tile(html, _("Clock error"), routine_clock_is_off(result) ? LOOK_WARNING : LOOK_GOOD,
                  routine_clock_words(result).text);
    int level = values_level(session->values);
    if (session->model->level_now && level != LEVEL_NONE)
        html_tile(html, _("Access mode"), level ? LOOK_WARNING : LOOK_GOOD,
                  phrase_text(session->model->levels[level].label));
    html_close(html);
    free(counts);
    free(changes);
}

static void add_checksums(struct act *act)
{
    const struct session *session = act->session;
    struct strbuf text = {0};
    for (size_t i = 0; i < session->model->param_count; i++) {
        const struct param *param = &session->model->params[i];
        if (!(param->tags & TAG_CHECKSUM) || values_state(session->values, param) != STATE_GOOD)
            continue;
        strbuf_printf(&text, "%s%s: ", text.length ? "; " : "", phrase_text(param->label));
        check_format_checksum(&text, session->values, param);
    }
    if (text.length)
        add_line(act, LOOK_PLAIN, "", text.data);
    strbuf_free(&text);
}

static void add_head(struct act *act)
{
    const struct session *session = act->session;
    char *meter =
        mem_printf("%s %s%s", identity_text(&session->identity), *session->number ? "№" : "",
                   *session->number ? session->number : session->label);
    for (int key = CARD_NAME; key <= CARD_CONTRACT; key++)
        add_fact(act, card_key_label(key), key == CARD_NAME ? LOOK_STRONG : LOOK_PLAIN,
                 act->routine->card->values[key]);
    add_fact(act, _("Meter"), LOOK_STRONG, meter);
    add_checksums(act);
    free(meter);
}

static void add_cell(struct act *act, unsigned looks, const char *text, int columns)
{
    char *cut = fit(act, text, columns, 1);
    html_add(&act->html, TEXT_CELL, looks, cut);
    free(cut);
}

static void add_instruments(struct act *act)
{
    const struct card *card = act->routine->card;
    struct html *html = &act->html;
    size_t findings = act->routine->result.finding_count + act->routine->change_count;
    int room = act->lines - TOTALS_MAX / 2 - (int)act->routine->statement.count -
               (findings < FINDINGS_KEPT ? (int)findings : FINDINGS_KEPT) - 1;
    size_t count = room > 2 ? (size_t)room : 2;
    count = card->instrument_count < count ? card->instrument_count : count;
    html_section(html, _("Seals and verification"));
    html_open(html, BLOCK_GRID);
    html_table_head(html, (const char *const[]){_("Instrument"), card_key_label(CARD_SERIAL),
                                                _("Seal"), _("Verify by"), NULL});
    for (size_t i = 0; i < count || i == 0; i++, act->lines--) {
        const struct instrument *instrument = count ? &card->instruments[i] : NULL;
        html_open(html, BLOCK_ROW);
        add_cell(act, LOOK_PLAIN,
                 instrument ? instrument_label(instrument->name).text : ROOM_TO_WRITE,
                 CELL_COLUMNS);
        for (int key = 0; key < INSTRUMENT_KEY_COUNT; key++)
            add_cell(act, LOOK_PLAIN, instrument ? instrument_value(instrument, key).text : "",
                     CELL_COLUMNS);
        html_close(html);
    }
    html_close(html);
    add_more(act, card->instrument_count - count);
    html_close(html);
}

static void add_totals(struct act *act)
{
    const struct session *session = act->session;
    struct html *html = &act->html;
    struct param_list totals = {0};
    size_t count = 0;
    report_list_totals(session->model, &totals);
    for (size_t i = 0; i < totals.count; i++) {
        const struct param *param = totals.items[i];
        struct value value = values_get(session->values, param);
        if (values_state(session->values, param) != STATE_GOOD || !value_is_true(&value) ||
            (param->tags & TAG_EXPERT) || ++count > TOTALS_MAX)
            continue;
        if (count == 1) {
            html_section(html, _("Totals"));
            html_open(html, BLOCK_COLUMNS);
            html_open(html, BLOCK_FACTS);
        }
        struct strbuf text = {0};
        units_format_with_unit(&text, param, session->values, &value);
        html_fact(html, phrase_text(param->label), LOOK_NUMBER, strbuf_text(&text));
        strbuf_free(&text);
        act->lines -= (int)(count % 2);
    }
    param_list_free(&totals);
    if (!count)
        return;
    html_close(html);
    html_close(html);
    add_more(act, count > TOTALS_MAX ? count - TOTALS_MAX : 0);
    html_close(html);
}

static void add_consumption(struct act *act)
{
    const struct statement *statement = &act->routine->statement;
    struct html *html = &act->html;
    if (act->routine->no_statement)
        return;
    char *heading =
        mem_printf(_("Consumption, %s to %s"), local_date(act->routine->month.from).text,
                   local_date(act->routine->month.to - 1).text);
    html_section(html, heading);
    free(heading);
    html_open(html, BLOCK_GRID);
    html_table_head(html, (const char *const[]){_("Heat system"), _("Heat, Gcal"), _("Heat, GJ"),
                                                _("M1, t"), _("M2, t"), _("Working time, h"),
                                                _("No records, h"), NULL});
    size_t count = statement->count < SYSTEMS_MAX ? statement->count : SYSTEMS_MAX;
    for (size_t i = 0; i < count; i++, act->lines--) {
        const struct heat_statement *page = &statement->systems[i];
        const double *total = page->total.value;
        const struct local_words cells[] = {
            local_fixed(page->system.number, 0), local_fixed(total[HEAT_GJ] / GJ_PER_GCAL, 3),
            local_fixed(total[HEAT_GJ], 3),      local_fixed(total[M1_T], 2),
            local_fixed(total[M2_T], 2),         local_fixed(total[WORK_H], 1),
            local_fixed(page->missing_h, 0)};
        html_open(html, BLOCK_ROW);
        for (size_t k = 0; k < COUNT_OF(cells); k++)
            html_add(html, TEXT_CELL, LOOK_PLAIN, cells[k].text);
        html_close(html);
    }
    html_close(html);
    add_more(act, statement->count - count);
    html_close(html);
}

/* The changes keep a few lines, however many findings there are. */
static void add_findings(struct act *act)
{
    const struct routine *routine = act->routine;
    const struct routine_result *result = &routine->result;
    int kept = routine->change_count < 4 ? (int)routine->change_count : 4;
    size_t shown = 0;
    html_section(&act->html, routine_since_words(routine).text);
    for (; shown < result->finding_count && (act->lines > kept || !shown); shown++) {
        const struct routine_finding *finding = &result->findings[shown];
        add_line(act, finding->gravity == GRAVITY_ERROR ? LOOK_BAD : LOOK_PLAIN,
                 routine_mark(finding), finding->brief);
    }
    add_more(act, result->finding_count - shown);
    if (!result->finding_count)
        add_line(act, LOOK_GOOD, "✓", _("No faults were found."));
    for (shown = 0; shown < routine->change_count && (act->lines > 0 || !shown); shown++)
        add_line(act, routine->changes[shown].by_others ? LOOK_WARNING : LOOK_PLAIN, "→",
                 routine_change_words(&routine->changes[shown]).text);
    add_more(act, routine->change_count - shown);
    html_close(&act->html);
}

char *act_compose(const struct routine *routine, const struct session *session)
{
    struct act act = {routine, session, .lines = LINES_FREE};
    struct html *html = &act.html;
    enum reader reader = local_write_for(READER_PERSON);
    char *title =
        mem_printf("%s · %s", _("Act of a routine visit"), local_minute(routine->time).text);
    html_begin(html, title);
    html_add(html, TEXT_TITLE, LOOK_PLAIN, _("Act of a routine visit"));
    html_printf(html, TEXT_PARAGRAPH, LOOK_PLAIN, "%s%s%s", local_minute(routine->time).text,
                session->origin == ORIGIN_SIMULATED ? " · " : "",
                session->origin == ORIGIN_SIMULATED ? _("This is a sample: the meter is simulated.")
                                                    : "");
    add_head(&act);
    add_tiles(&act);
    add_instruments(&act);
    add_totals(&act);
    add_consumption(&act);
    add_findings(&act);
    html_section(html, _("Signatures"));
    char *engineer =
        fit(&act, session->env->engineer ? session->env->engineer : "", CELL_COLUMNS, 2);
    char *customer = fit(&act, routine->card->values[CARD_CUSTOMER], CELL_COLUMNS, 2);
    html_signatures(html, engineer, customer);
    html_close(html);
    free(engineer);
    free(customer);
    free(title);
    char *page = html_end(html);
    local_write_for(reader);
    return page;
}
