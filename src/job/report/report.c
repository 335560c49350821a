/* Gathers all that the report tells, and puts its sections in order. */
#include <stdlib.h>
#include <string.h>

#include "job/archive/archive.h"
#include "job/report/parts.h"
#include "job/visit/visit.h"
#include "model/form/labels.h"
#include "model/units.h"
#include "os/atomic_file.h"
#include "util/local.h"
#include "util/text.h"
#include "util/walltime.h"

const char *report_detail_label(enum report_detail detail)
{
    static const char *const labels[DETAIL_COUNT] = {
        [DETAIL_SITE] = N_("Site"),
        [DETAIL_CUSTOMER] = N_("Customer"),
        [DETAIL_ENGINEER] = N_("Engineer"),
        [DETAIL_SEALS] = N_("Seal numbers"),
        [DETAIL_VERIFIED] = N_("Last verification"),
        [DETAIL_VERIFICATION_DUE] = N_("Next verification"),
    };
    return _(labels[detail]);
}

char *report_detail_of_card(const struct card *card, enum report_detail detail)
{
    if (detail == DETAIL_SEALS || detail == DETAIL_VERIFICATION_DUE)
        return card_list_instruments(card, detail == DETAIL_SEALS ? INSTRUMENT_SEAL
                                                                  : INSTRUMENT_VERIFY_BY);
    if (detail == DETAIL_SITE)
        return card_place(card);
    return detail == DETAIL_CUSTOMER ? card_party(card) : mem_strdup("");
}

enum status report_check_detail(enum report_detail detail, const char *text, struct error *error)
{
    bool has_dates = detail == DETAIL_VERIFIED || detail == DETAIL_VERIFICATION_DUE;
    return has_dates ? sites_check_dates(report_detail_label(detail), text, error) : STATUS_OK;
}

/* False for a secret, and for a debug register without --expert. */
static bool may_show(const struct report *report, const struct param *param)
{
    return !(param->tags & TAG_SECRET) &&
           (report->session->env->expert || !(param->tags & TAG_EXPERT));
}

bool report_has(const struct report *report, const struct param *param)
{
    enum value_state state = values_state(report->session->values, param);
    return may_show(report, param) && (state == STATE_GOOD || state == STATE_INVALID);
}

struct report_words report_value(const struct report *report, const struct param *param)
{
    const struct values *values = report->session->values;
    struct value value = values_get(values, param);
    struct report_words words;
    struct strbuf text = {0};
    units_format_with_unit(&text, param, values, &value);
    if (values_state(values, param) == STATE_INVALID)
        strbuf_printf(&text, " (%s)", _("not valid"));
    text_copy(words.text, sizeof words.text, strbuf_text(&text));
    strbuf_free(&text);
    return words;
}

struct report_words report_time(int64_t time)
{
    struct report_words words;
    walltime_format(words.text, time, ' ');
    words.text[strlen("2026-01-15 12:00")] = '\0';
    return words;
}

void report_add_message(struct report *report, enum html_text kind, unsigned looks,
                        const char *message)
{
    struct strbuf text = {0};
    labels_add(&text, report->session->model, message);
    html_add(&report->html, kind, looks, strbuf_text(&text));
    strbuf_free(&text);
}

/* A part that the meter withholds is named in the report, which is still made. */
static enum status note_gap(struct report *report, const char *part, enum status status,
                            const struct error *error)
{
    if (status != STATUS_REFUSED && status != STATUS_UNSUPPORTED)
        return status;
    char *text = mem_printf("%s: %s", part, error->message);
    strbuf_join(&report->gaps, "\n", "");
    labels_add(&report->gaps, report->session->model, text);
    job_notice(report->session->env, _("The report is incomplete. %s"), text);
    free(text);
    return STATUS_OK;
}

static enum status read_day(struct report *report, struct session *session,
                            const struct archive *archive, struct error *error)
{
    bool present = false;
    struct records *records = NULL;
    enum status status = archive_is_present(session, archive, &present, error);
    if (status == STATUS_OK && present)
        status = archive_read(session, archive, &(struct archive_range){.last = REPORT_HOURS},
                              &records, error);
    if (!records)
        return note_gap(report, phrase_text(archive->label), status, error);
    if (status != STATUS_OK)
        job_notice(session->env, "%s", error->message);
    report->days = mem_grow(report->days, report->day_count, sizeof *report->days);
    report->days[report->day_count++] = records;
    return STATUS_OK;
}

static enum status read_values(struct report *report, struct session *session, struct error *error)
{
    const struct model *model = session->model;
    struct param_list params = {0};
    for (size_t i = 0; i < model->param_count; i++)
        if (may_show(report, &model->params[i]))
            param_list_add(&params, &model->params[i]);
    job_report(session->env, 0, 0, _("Reading the settings and readings"));
    enum status status = session_read(session, &params, error);
    param_list_free(&params);
    report->time = (int64_t)zone_now(session->env->zone);
    return note_gap(report, _("Settings and readings"), status, error);
}

static void read_log(struct report *report)
{
    struct error error;
    report->log_is_read =
        visit_log_load(&report->log, report->session, report->request->since, &error) == STATUS_OK;
    if (!report->log_is_read)
        note_gap(report, _("Changes"), STATUS_REFUSED, &error);
    report->summary.changes = report->log.count;
    report->summary.outside = report->log.outside_count;
    for (size_t i = 0; i < report->log.count; i++)
        report->summary.verified += report->log.writes[i].entry.outcome == OUTCOME_VERIFIED;
}

/* The meter is identified before and after, so that one report never mixes two. */
static enum status gather(struct report *report, struct session *session, struct error *error)
{
    const struct model *model = session->model;
    TRY(form_load(&report->form, model, session->env->expert, error));
    TRY(roles_load(&report->roles, model, error));
    TRY(session_confirm(session, error));
    TRY(check_meter(session, &report->check, error));
    if (model->clock)
        TRY(note_gap(report, _("Clock"), clock_look(session, &report->clock, error), error));
    for (size_t i = 0; i < model->archive_count; i++)
        if (model->archives[i].in_report)
            TRY(read_day(report, session, &model->archives[i], error));
    TRY(read_values(report, session, error));
    TRY(session_confirm(session, error));
    visit_tell(session);
    read_log(report);
    report->summary.errors = report->check.errors;
    report->summary.warnings = report->check.count - report->check.errors;
    return STATUS_OK;
}

static void fill_details(struct report *report)
{
    struct cards holder = {0};
    struct error mismatch;
    const struct card *card = sites_recognise_session(report->session, &holder);
    if (label_check_site(report->session, &mismatch) != STATUS_OK)
        job_notice(report->session->env, "%s", mismatch.message);
    for (int i = 0; i < DETAIL_COUNT; i++) {
        const char *given = report->request->details[i];
        report->details[i] = given && *given ? mem_strdup(given) : report_detail_of_card(card, i);
    }
    arena_free(&holder.arena);
}

static char *compose(struct report *report)
{
    char *title = mem_printf("%s · %s · %s", _("Meter report"), report_meter_name(report).text,
                             report_time(report->time).text);
    html_begin(&report->html, title);
    free(title);
    report_add_front(report);
    report_add_changes(report);
    report_add_readings(report);
    report_add_signatures(report);
    report_add_hours(report);
    report_add_settings(report);
    return html_end(&report->html);
}

enum status report_check_path(const char *path, struct error *error)
{
    static const char *const others[] = {".pdf", ".doc", ".docx", ".xlsx", ".csv"};
    const char *extension = strrchr(path, '.');
    if (!*path)
        return FAIL(error, STATUS_INVALID, _("Name the report's file, such as report.html."));
    for (size_t i = 0; extension && i < COUNT_OF(others); i++)
        if (text_same(extension, others[i]))
            return FAIL(error, STATUS_INVALID,
                        _("The report is an HTML page, so name it .html and not %s. A browser "
                          "prints it, or saves it as PDF."),
                        extension);
    return atomic_file_check(path, error);
}

enum status report_write(struct session *session, const struct report_request *request,
                         struct report_summary *out, struct error *error)
{
    struct report report = {.session = session, .request = request};
    struct error cause = {""};
    enum reader reader = local_write_for(READER_PERSON);
    fill_details(&report);
    enum status status = gather(&report, session, &cause);
    local_write_for(reader);
    if (status == STATUS_OK)
        status = snapshot_keep_replaced(session->env, request->path, &cause);
    if (status == STATUS_OK) {
        char *text = compose(&report);
        status = atomic_file_write(request->path, text, &cause);
        free(text);
    }
    *out = report.summary;
    for (size_t i = 0; i < report.day_count; i++)
        records_free(report.days[i]);
    free(report.days);
    strbuf_free(&report.gaps);
    arena_free(&report.log.arena);
    check_result_free(&report.check);
    form_free(report.form);
    roles_free(report.roles);
    for (int i = 0; i < DETAIL_COUNT; i++)
        free(report.details[i]);
    return status == STATUS_OK ? status : FAIL(error, status, "%s", cause.message);
}
