/* Background reading, in steps short enough for a task to go between them. Worker thread only. */
#ifndef METERCONF_TUI_WORKER_POLLER_H
#define METERCONF_TUI_WORKER_POLLER_H

#include "job/session/session.h"

enum contact {
    CONTACT_NONE, /* there is no session */
    CONTACT_GOOD,
    CONTACT_SILENT,
    CONTACT_PORT_LOST,
    CONTACT_OTHER_METER,
};

/* What the drawing thread may know of the session. */
struct meter_status {
    enum contact contact;
    char port[256];
    enum stream_kind stream;
    struct route route;
    struct identity identity;
    char serial[VALUE_TEXT_MAX];
    bool numbered; /* it has a serial number, and not just a label */
    enum origin origin;
    bool clock_known;
    double clock_offset_s; /* meter minus host */
    int quality_percent;   /* of recent requests, those answered well */
    int read_percent;      /* of the settings */
    unsigned long long polls;
    struct link_stats stats;
    const char *advice; /* on a line that works badly; else NULL */
};

struct poller;

/* Borrows the session. */
struct poller *poller_new(struct session *session);
void poller_free(struct poller *poller);
/* Takes over the list of the parameters on show. */
void poller_watch(struct poller *poller, struct param_list *params);
void poller_reread(struct poller *poller);
/* Has the meter identified again before anything more is read. */
void poller_doubt(struct poller *poller);
/* When the next step is due, by monotonic_us(). */
int64_t poller_due_us(const struct poller *poller);
void poller_step(struct poller *poller);
struct meter_status poller_status(struct poller *poller);

#endif
