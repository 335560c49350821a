/* The report's opening, and the lines for signatures. */
#include <math.h>
#include <stdio.h>

#include "job/detect/detect.h"
#include "job/report/parts.h"
#include "job/session/session.h"

#define ROOM_TO_WRITE "\u00A0\n\u00A0"

struct report_words report_meter_name(const struct report *report)
{
    const struct session *session = report->session;
    const char *sign = *session->number ? " №" : *session->serial ? " · " : "";
    struct report_words words;
    snprintf(words.text, sizeof words.text, "%s%s%s%s", identity_text(&session->identity), sign,
             !*sign && session->origin == ORIGIN_SIMULATED ? " " : "",
             label_words(session->serial, session->origin).text);
    return words;
}

static void add_changes_tile(struct report *report)
{
    const struct report_summary *summary = &report->summary;
    struct strbuf text = {0};
    size_t overtaken = 0;
    for (size_t i = 0; i < report->log.count; i++)
        overtaken += report_is_overtaken(report, &report->log.writes[i]);
    if (summary->changes)
        strbuf_printf(&text, _("Verified: %zu of %zu"), summary->verified, summary->changes);
    else
        strbuf_add(&text, report->log_is_read ? _("None recorded") : _("Not known"));
    if (overtaken) {
        strbuf_add(&text, "\n");
        strbuf_printf(&text, _("Changed since: %zu"), overtaken);
    }
    if (report->log.outside_count) {
        strbuf_add(&text, "\n");
        strbuf_printf(&text, _("Outside changes: %zu"), report->log.outside_count);
    }
    unsigned look = summary->changes ? LOOK_GOOD : LOOK_PLAIN;
    if (summary->verified < summary->changes || overtaken || report->log.outside_count)
        look = LOOK_WARNING;
    html_tile(&report->html, _("Changes"), look, strbuf_text(&text));
    strbuf_free(&text);
}

static void add_summary(struct report *report)
{
    const struct report_summary *summary = &report->summary;
    const struct model *model = report->session->model;
    struct html *html = &report->html;
    char text[256];
    html_open(html, BLOCK_BESIDE);
    snprintf(text, sizeof text, _("Errors: %zu\nWarnings: %zu"), summary->errors,
             summary->warnings);
    html_tile(html, _("Commissioning check"),
              summary->errors     ? LOOK_BAD
              : summary->warnings ? LOOK_WARNING
                                  : LOOK_GOOD,
              report->check.count ? text : _("No findings"));
    add_changes_tile(report);
    double off_s = report->clock.known ? fabs(report->clock.offset_s) : INFINITY;
    if (model->clock)
        html_tile(html, _("Clock error"),
                  off_s > CHECK_CLOCK_ERROR_S     ? LOOK_BAD
                  : off_s > CHECK_CLOCK_WARNING_S ? LOOK_WARNING
                                                  : LOOK_GOOD,
                  report->clock.known ? clock_offset_words(report->clock.offset_s).text
                                      : _("no valid time"));
    int level = values_level(report->session->values);
    if (model->level_now && level != LEVEL_NONE)
        html_tile(html, _("Access mode"), level ? LOOK_WARNING : LOOK_GOOD,
                  phrase_text(model->levels[level].label));
    html_close(html);
}

static void add_site(struct report *report)
{
    struct html *html = &report->html;
    html_section(&report->html, _("Site and seals"));
    html_open(html, BLOCK_FACTS);
    for (int i = 0; i < DETAIL_COUNT; i++)
        html_fact(html, report_detail_label(i), LOOK_PLAIN,
                  *report->details[i] ? report->details[i] : ROOM_TO_WRITE);
    html_close(html);
    html_close(html);
}

static void add_clock(struct report *report)
{
    const char *const labels[CLOCK_LINE_COUNT] = {_("Meter's clock"), _("Reference clock"),
                                                  _("Clock error")};
    struct clock_line lines[CLOCK_LINE_COUNT];
    clock_describe(&report->clock, report->session->env->zone,
                   report->clock.known ? report->clock.host : (double)report->time, lines);
    for (size_t i = 0; i < CLOCK_LINE_COUNT; i++)
        html_fact(&report->html, labels[i], LOOK_PLAIN, lines[i].words.text);
    if (report->clock.correction_ends)
        html_fact(&report->html, _("Clock correction"), LOOK_PLAIN,
                  clock_correction_words(report->clock.correction_ends).text);
}

static void add_meter(struct report *report)
{
    const struct session *session = report->session;
    const struct model *model = session->model;
    struct html *html = &report->html;
    html_section(&report->html, _("Meter"));
    html_open(html, BLOCK_FACTS);
    html_fact(html, _("Model"), LOOK_PLAIN, identity_text(&session->identity));
    if (*session->number)
        html_fact(html, _("Serial number"), LOOK_STRONG, session->number);
    if (!*session->number || *session->label)
        html_fact(html, _("Label"), LOOK_STRONG, session->label);
    if (*session->identity.firmware)
        html_fact(html, _("Firmware"), LOOK_PLAIN, session->identity.firmware);
    if (*session->identity.ident)
        html_fact(html, _("Identification"), LOOK_PLAIN, session->identity.ident);
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (!(param->tags & TAG_CHECKSUM) || !report_has(report, param))
            continue;
        struct strbuf text = {0};
        check_format_checksum(&text, session->values, param);
        html_fact(html, phrase_text(param->label), LOOK_STRONG, strbuf_text(&text));
        strbuf_free(&text);
    }
    if (model->clock)
        add_clock(report);
    html_close(html);
    html_close(html);
}

static void add_findings(struct report *report)
{
    struct html *html = &report->html;
    html_section(&report->html, _("Commissioning check"));
    if (!report->check.count) {
        html_add(html, TEXT_PARAGRAPH, LOOK_GOOD, _("✓ No mistakes were found."));
        html_close(html);
        return;
    }
    html_open(html, BLOCK_LIST);
    for (size_t i = 0; i < report->check.count; i++) {
        const struct check_finding *finding = &report->check.findings[i];
        bool error = finding->severity == SEVERITY_ERROR;
        html_open(html, BLOCK_ROW);
        html_printf(html, TEXT_CELL,
                    LOOK_STRONG | LOOK_UNBROKEN | (error ? LOOK_BAD : LOOK_WARNING), "%s %s",
                    error ? "✗" : "!", severity_text(finding->severity));
        report_add_message(report, TEXT_CELL, LOOK_PLAIN, finding->message);
        html_close(html);
    }
    html_close(html);
    html_close(html);
}

void report_add_front(struct report *report)
{
    struct html *html = &report->html;
    html_add(html, TEXT_TITLE, LOOK_PLAIN, _("Meter report"));
    html_printf(html, TEXT_PARAGRAPH, LOOK_PLAIN, "%s · %s", report_meter_name(report).text,
                report_time(report->time).text);
    if (report->session->origin == ORIGIN_SIMULATED)
        html_add(html, TEXT_PARAGRAPH, LOOK_STRONG | LOOK_WARNING,
                 _("This is a sample: the meter is simulated."));
    add_summary(report);
    if (!session_firmware_known(report->session))
        html_add(html, TEXT_PARAGRAPH, LOOK_WARNING,
                 _("The program does not know this firmware, and reads it as the nearest one."));
    if (report->gaps.length)
        html_printf(html, TEXT_PARAGRAPH, LOOK_BAD, _("The report is incomplete. %s"),
                    strbuf_text(&report->gaps));
    html_open(html, BLOCK_BESIDE);
    add_site(report);
    add_meter(report);
    html_close(html);
    add_findings(report);
}

void report_add_signatures(struct report *report)
{
    struct html *html = &report->html;
    html_open(html, BLOCK_WHOLE);
    html_section(&report->html, _("Signatures"));
    html_printf(html, TEXT_PARAGRAPH, LOOK_DIM,
                _("Read from the meter on %s by meterconf %s. The tables that follow are part of "
                  "this report."),
                report_time(report->time).text, METERCONF_VERSION);
    html_signatures(html, report->details[DETAIL_ENGINEER], report->details[DETAIL_CUSTOMER]);
    html_close(html);
    html_close(html);
}
