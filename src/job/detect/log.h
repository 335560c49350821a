/* What detection has tried and heard, and how that is put to the engineer. */
#ifndef METERCONF_JOB_DETECT_LOG_H
#define METERCONF_JOB_DETECT_LOG_H

#include "job/detect/detect.h"
#include "util/strbuf.h"

/* Starts zeroed, but for the first two fields. */
struct detect_log {
    const char *port;
    enum stream_kind kind;
    struct route *tried; /* each line setting and framing once */
    size_t tried_count;
    bool addresses[UINT8_MAX + 1];
    struct route *garbled; /* where replies came that could not be read */
    size_t garbled_count;
    bool busy; /* bytes arrive when nobody has asked */
    bool echo;
    bool cut_short; /* by a device that gave a name which we do not know */
    struct findings findings;
};

void detect_log_free(struct detect_log *log);
void detect_log_tried(struct detect_log *log, const struct route *route);
/* Whether the two differ in their address at most. A gateway's line is its own affair. */
bool detect_log_same_line(const struct detect_log *log, const struct route *left,
                          const struct route *right);

/* "9600 8N1 rtu, address 1"; through a gateway, "rtu, address 1". The caller frees these two. */
char *detect_route_text(enum stream_kind kind, const struct route *route);
char *detect_collision_text(enum stream_kind kind, const struct route *route);
/* Adds lines that say what was heard, what was tried and what to check. */
void detect_log_explain(const struct detect_log *log, struct error *error);

#endif
