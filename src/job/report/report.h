/* The printable report of a visit. Making it changes nothing in the meter. */
#ifndef METERCONF_JOB_REPORT_REPORT_H
#define METERCONF_JOB_REPORT_REPORT_H

#include "job/sites/sites.h"

/* What only the engineer knows. */
enum report_detail {
    DETAIL_SITE,
    DETAIL_CUSTOMER,
    DETAIL_ENGINEER,
    DETAIL_SEALS,
    DETAIL_VERIFIED,
    DETAIL_VERIFICATION_DUE,
    DETAIL_COUNT,
};

struct report_request {
    const char *path;
    const char *details[DETAIL_COUNT]; /* printed as given; for NULL or "", the card's */
    int64_t since;                     /* when the visit began; 0 for visit_log_load()'s own rule */
};

struct report_summary {
    size_t errors, warnings; /* of the check */
    size_t changes, verified;
    size_t outside; /* changes that others have made, at any time */
};

/* Adds the model's totals, except the parts that one with a role is put together from. */
void report_list_totals(const struct model *model, struct param_list *out);
const char *report_detail_label(enum report_detail detail);
/* What the card has for it, or "". The caller frees it. */
char *report_detail_of_card(const struct card *card, enum report_detail detail);
/* STATUS_INVALID for a date of verification that cannot be. */
enum status report_check_detail(enum report_detail detail, const char *text, struct error *error);
/* Needs no meter, and leaves no file: fails as report_write() would for that path. */
enum status report_check_path(const char *path, struct error *error);
/* Reads the meter afresh, and writes the file whole or not at all, in the interface language and
 * the chosen units. */
enum status report_write(struct session *session, const struct report_request *request,
                         struct report_summary *out, struct error *error);

#endif
