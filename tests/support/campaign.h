/* Seeded jobs on a simulated meter behind a bad line, judged by the meter's own memory. */
#ifndef METERCONF_SUPPORT_CAMPAIGN_H
#define METERCONF_SUPPORT_CAMPAIGN_H

#include "store/history.h"
#include "support/sim_probe.h"

enum campaign_job {
    JOB_READ,
    JOB_WRITE,
    JOB_COMMAND,
    JOB_CLOCK,
    JOB_KINDS,
};

enum campaign_sin {
    SIN_WRONG_VALUE,
    SIN_FALSE_VERIFIED,
    SIN_UNASKED_WRITE,
    SIN_OTHER_METER,
    SIN_RUN_TWICE,
    SIN_KINDS,
};

/* What a job meets besides the bad line. */
enum campaign_trouble {
    TROUBLE_NONE,
    TROUBLE_LONG_DELAYS,
    TROUBLE_SLOW_LINK,
    TROUBLE_SLOW_METER,
    TROUBLE_HANG_UPS,
    TROUBLE_SECOND_CLIENT, /* from here on, a job may rightly stop */
    TROUBLE_MOVED_CABLE,
    TROUBLE_KINDS,
};

/* Nothing but counts, so that tallies add up field by field. */
struct campaign_tally {
    unsigned long long jobs[JOB_KINDS];
    unsigned long long met[TROUBLE_KINDS], given_up[TROUBLE_KINDS];
    unsigned long long by_stream[STREAM_GATEWAY + 1], by_relay;
    unsigned long long connections, failed_connections;
    unsigned long long values; /* shown, and compared with the meter's */
    unsigned long long outcomes[OUTCOME_NOT_ATTEMPTED + 1];
    unsigned long long sins[SIN_KINDS];
    unsigned long long exchanges[FAULT_KINDS];
    unsigned long long line_s;
};

enum campaign_voice {
    VOICE_SINS,
    VOICE_STOPS,      /* and why each job was given up */
    VOICE_EVERYTHING, /* and every order, byte and outcome */
};

struct campaign_options {
    enum campaign_voice voice;
    const char *const *orders; /* further ones for the simulator, ending in NULL */
};

/* Adds so many jobs on a fresh meter to the tally. The seed alone decides the meter, the line and
 * the jobs. A job that validation turns down is not counted. */
void campaign_visit(const struct campaign_options *options, unsigned seed, int jobs,
                    struct campaign_tally *tally);

#endif
