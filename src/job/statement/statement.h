/* Each heat system's rows for a period, and the statement of consumption that is made of them. It
 * changes nothing in the meter. */
#ifndef METERCONF_JOB_STATEMENT_STATEMENT_H
#define METERCONF_JOB_STATEMENT_STATEMENT_H

#include <jansson.h>

#include "heat/statement.h"
#include "job/sites/sites.h"
#include "model/roles/roles.h"
#include "util/local.h"

#define STATEMENT_METERS_MAX 8
#define STATEMENT_YEARS_MAX 12

struct statement_request {
    int64_t from, to; /* as range_parse() gives them; a `to` of 0 is now */
    int system;       /* 0 for all that are in use */
    bool hourly;
    bool rows_only; /* spend no request on counters that the records do not hold */
    /* Send nothing: the session has read the settings, and has saved the records. */
    bool already_read;
};

struct statement_meter {
    char title[VALUE_TEXT_MAX], serial[VALUE_TEXT_MAX];
    enum origin origin;
    int64_t installed, removed; /* 0 unless a replacement bears on the period */
    bool unsaved;               /* it was replaced, and none of its records are saved */
    bool settings_unread;
    bool two_histories;    /* records under its number give the same days different heat */
    struct strbuf changed; /* the labels of settings that changed within the period, or may have */
    struct strbuf changed_since; /* and of those that changed later; their old values are used */
};

struct statement {
    struct heat_statement *systems; /* at least one */
    size_t count;
    bool hourly;
    bool from_meter; /* else from saved records alone */
    int64_t made;
    /* Oldest first. The last is the one that was asked about; the others are those it replaced. */
    struct statement_meter meters[STATEMENT_METERS_MAX];
    size_t meter_count;

    /* Of that last meter. */
    const struct model *model;
    struct roles *roles;
    struct model *own_model; /* NULL if it is the session's */
};

/* The last month that is over, as range_parse() takes it. `report_day` is a card's, and may be "".
 */
struct local_words statement_last_month(int64_t now, const char *report_day);
/* Needs no meter: fails as the next two would for such a period. */
enum status statement_check_request(const struct statement_request *request, struct error *error);

/* Whatever the result of these two, call statement_free(). A model with no roles gives
 * STATUS_UNSUPPORTED. */

/* Asks the meter only for the records that are not saved. Borrows the session's model. */
enum status statement_read(struct session *session, const struct statement_request *request,
                           struct statement *out, struct error *error);
/* From the database alone. `model_name` may be NULL. */
enum status statement_recall(const struct job_env *env, const char *model_name, const char *serial,
                             const struct statement_request *request, struct statement *out,
                             struct error *error);
void statement_free(struct statement *statement);

/* What only the engineer knows. NULL or "" leaves a line to fill in. */
struct statement_head {
    const char *site, *street, *customer, *contract, *verify_by;
};

/* It borrows from the card, and from `date`. */
struct statement_head statement_head_of(const struct card *card, struct card_words *date);

/* Needs no meter, and leaves no file: fails as statement_write() would for that path. */
enum status statement_check_path(const char *path, struct error *error);
/* As .html, .xlsx or .csv, whole or not at all. `excel` is as in export_choose_format(). */
enum status statement_write(const struct statement *statement, const struct statement_head *head,
                            const struct job_env *env, const char *path, bool excel,
                            struct error *error);
/* Adds it as lines of text. Columns that follow from others are dropped until the table fits
 * `width`. */
void statement_format(struct strbuf *out, const struct statement *statement,
                      const struct statement_head *head, int width);
/* The warnings that stand on its pages, a line each; "" if there are none. The caller frees it. */
char *statement_warnings(const struct statement *statement);
/* A new reference. */
json_t *statement_json(const struct statement *statement);

#endif
