/* The report's tables of what this visit changed and how that was verified, and of what others
 * have changed. */
#include "job/report/parts.h"
#include "model/param.h"
#include "model/units.h"
#include "util/text.h"

#define DAY_S 86400
#define UNBROKEN_COLUMNS_MAX 16

static void add_value(struct strbuf *out, const struct report *report,
                      const struct visit_write *write, const struct value *value)
{
    static const struct param bare = {.unit = {"", ""}, .decimals = -1};
    const struct param *param = write->param ? write->param : &bare;
    if (param->tags & TAG_SECRET)
        strbuf_add(out, "••••");
    else
        units_format_with_unit(out, param, report->session->values, value);
}

static void add_value_cell(struct report *report, const struct visit_write *write,
                           const struct value *value, bool shown)
{
    struct strbuf text = {0};
    if (shown)
        add_value(&text, report, write, value);
    bool brief = text_width(strbuf_text(&text)) <= UNBROKEN_COLUMNS_MAX;
    html_add(&report->html, TEXT_CELL, brief ? LOOK_UNBROKEN : LOOK_PLAIN, strbuf_text(&text));
    strbuf_free(&text);
}

static void add_sentence(struct strbuf *out, const char *sentence)
{
    if (*sentence)
        strbuf_join(out, " ", sentence);
}

static void add_command_evidence(struct strbuf *out, const struct command *command)
{
    if (command->reset_count)
        add_sentence(out, _("The totals were read afterwards, and had started again from zero."));
    if (command->clear_count)
        add_sentence(out, _("The archives were read afterwards, and held no earlier record."));
    if (!command->reset_count && !command->clear_count)
        add_sentence(out, _("Its effect was seen in a later read."));
}

bool report_is_overtaken(const struct report *report, const struct visit_write *write)
{
    const struct param *param = write->param;
    if (!write->last || write->command || !param || param_runs_by_itself(param) ||
        write->entry.read_back.kind == VALUE_NONE || !report_has(report, param))
        return false;
    struct value now = values_get(report->session->values, param);
    return !param_same(param, report->session->values, &now, &write->entry.read_back);
}

static void add_evidence(struct report *report, const struct visit_write *write)
{
    struct strbuf text = {0}, value = {0};
    if (write->command && write->entry.outcome == OUTCOME_VERIFIED) {
        add_command_evidence(&text, write->command);
    } else if (write->entry.read_back.kind != VALUE_NONE) {
        add_value(&value, report, write, &write->entry.read_back);
        strbuf_printf(&text, _("Read back: %s."), strbuf_text(&value));
    }
    strbuf_clear(&value);
    history_format_note(&value, &write->entry);
    add_sentence(&text, strbuf_text(&value));
    if (*write->entry.reason) {
        strbuf_join(&text, " ", "");
        strbuf_printf(&text, _("Reason: %s."), write->entry.reason);
    }
    bool overtaken = report_is_overtaken(report, write);
    if (overtaken) {
        strbuf_join(&text, " ", "");
        strbuf_printf(&text, _("It has changed since, and is now %s."),
                      report_value(report, write->param).text);
    }
    report_add_message(report, TEXT_CELL, overtaken ? LOOK_BAD : LOOK_DIM, strbuf_text(&text));
    strbuf_free(&text);
    strbuf_free(&value);
}

static void add_write(struct report *report, const struct visit_write *write)
{
    const struct history_entry *entry = &write->entry;
    struct html *html = &report->html;
    bool verified = entry->outcome == OUTCOME_VERIFIED, failed = visit_write_failed(write);
    html_open(html, BLOCK_ROW);
    bool today = entry->time / DAY_S == report->time / DAY_S;
    html_add(html, TEXT_CELL, LOOK_UNBROKEN,
             report_time(entry->time).text + (today ? REPORT_DATE_LENGTH : 0));
    html_add(html, TEXT_CELL, LOOK_PLAIN,
             write->param ? phrase_text(write->param->label) : entry->name);
    add_value_cell(report, write, &entry->old_value, !write->command);
    add_value_cell(report, write, &entry->new_value,
                   !write->command || write->command->takes_value);
    html_printf(html, TEXT_CELL,
                LOOK_UNBROKEN | LOOK_STRONG |
                    (verified ? LOOK_GOOD
                     : failed ? LOOK_BAD
                              : LOOK_WARNING),
                "%s %s",
                verified ? "✓"
                : failed ? "✗"
                         : "!",
                outcome_text(entry->outcome));
    add_evidence(report, write);
    html_close(html);
}

static void add_outside_change(struct report *report, const struct visit_write *change)
{
    const struct history_entry *entry = &change->entry;
    struct html *html = &report->html;
    html_open(html, BLOCK_ROW);
    html_add(html, TEXT_CELL, LOOK_UNBROKEN, report_time(entry->since).text);
    html_add(html, TEXT_CELL, LOOK_UNBROKEN, report_time(entry->time).text);
    html_add(html, TEXT_CELL, LOOK_PLAIN,
             change->param ? phrase_text(change->param->label) : entry->name);
    add_value_cell(report, change, &entry->old_value, true);
    add_value_cell(report, change, &entry->new_value, true);
    html_close(html);
}

static void add_outside_changes(struct report *report)
{
    struct html *html = &report->html;
    if (!report->log.outside_count)
        return;
    html_section(&report->html, _("Outside changes"));
    html_add(html, TEXT_PARAGRAPH, LOOK_WARNING,
             _("These settings changed between two reads, by no write from this computer."));
    html_open(html, BLOCK_LIST);
    html_table_head(&report->html, (const char *const[]){_("Read before"), _("Found"), _("Setting"),
                                                         _("Old value"), _("New value"), NULL});
    for (size_t i = 0; i < report->log.outside_count; i++)
        add_outside_change(report, &report->log.outside[i]);
    html_close(html);
    html_close(html);
}

void report_add_changes(struct report *report)
{
    struct html *html = &report->html;
    const struct visit_log *log = &report->log;
    html_section(&report->html, _("Changes made on this visit"));
    if (!report->log_is_read)
        html_add(html, TEXT_PARAGRAPH, LOOK_BAD, _("The history of writes could not be read."));
    else if (log->count)
        html_printf(html, TEXT_PARAGRAPH, LOOK_DIM,
                    _("All that this computer has written to the meter since %s."),
                    report_time(log->since).text);
    else if (*report->session->serial)
        html_printf(html, TEXT_PARAGRAPH, LOOK_PLAIN,
                    _("This computer has written nothing to the meter since %s."),
                    report_time(log->since).text);
    if (!*report->session->serial)
        html_add(html, TEXT_PARAGRAPH, LOOK_WARNING,
                 _("The meter has no serial number or label, so writes made before this connection "
                   "cannot be told from another meter's, and are not listed."));
    if (log->count) {
        html_open(html, BLOCK_LIST);
        html_table_head(&report->html,
                        (const char *const[]){_("Time"), _("Setting or command"), _("Old value"),
                                              _("New value"), _("Outcome"), _("Evidence"), NULL});
        for (size_t i = 0; i < log->count; i++)
            add_write(report, &log->writes[i]);
        html_close(html);
    }
    html_close(html);
    add_outside_changes(report);
}
