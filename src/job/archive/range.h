/* A range of records, as the user typed it. */
#ifndef METERCONF_JOB_ARCHIVE_RANGE_H
#define METERCONF_JOB_ARCHIVE_RANGE_H

#include "job/archive/archive.h"

/* One limit: what the user knows it as, and what was typed, or NULL. */
struct range_limit {
    const char *name, *text;
};

struct range_request {
    struct range_limit from;
    struct range_limit to;      /* a time that is left out */
    struct range_limit through; /* a day that is included */
    struct range_limit month;
    struct range_limit report_day; /* the month's last day */
    struct range_limit last;
};

enum status range_parse(const struct range_request *request, struct archive_range *out,
                        struct error *error);

#endif
