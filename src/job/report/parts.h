/* What the files behind report.h share. */
#ifndef METERCONF_JOB_REPORT_PARTS_H
#define METERCONF_JOB_REPORT_PARTS_H

#include "export/html.h"
#include "job/check/check.h"
#include "job/clock/clock.h"
#include "job/report/report.h"
#include "job/visit/visit.h"
#include "model/form/form.h"
#include "model/roles/roles.h"
#include "records/records.h"

#define REPORT_HOURS 24
#define REPORT_DATE_LENGTH (sizeof "2026-01-15 " - 1) /* where the time of day starts */

struct report {
    const struct session *session;
    const struct report_request *request;
    char *details[DETAIL_COUNT]; /* the request's, or else the card's */
    struct form *form;
    struct roles *roles;
    struct check_result check;
    struct clock_reading clock;
    struct visit_log log;
    bool log_is_read;
    struct records **days; /* one for each hourly archive that was read */
    size_t day_count;
    struct strbuf gaps; /* what could not be read, a line for each */
    int64_t time;       /* of the readings, by the host's clock */
    struct report_summary summary;
    struct html html;
};

struct report_words {
    char text[1024];
};

/* True if it may be shown and the meter gave it. */
bool report_has(const struct report *report, const struct param *param);
/* As read, with the shown unit. */
struct report_words report_value(const struct report *report, const struct param *param);
/* Adds a job's message, with labels for the names in it. */
void report_add_message(struct report *report, enum html_text kind, unsigned looks,
                        const char *message);
/* To the minute. */
struct report_words report_time(int64_t time);

/* True if the meter no longer holds what was read back after that write. */
bool report_is_overtaken(const struct report *report, const struct visit_write *write);

/* Each adds its sections to report->html. */
void report_add_front(struct report *report);
void report_add_changes(struct report *report);
void report_add_readings(struct report *report);
void report_add_hours(struct report *report);
void report_add_settings(struct report *report);
void report_add_signatures(struct report *report);

/* The model and the serial number or label. */
struct report_words report_meter_name(const struct report *report);

#endif
