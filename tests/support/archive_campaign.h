/* Seeded visits to a simulated meter that goes on recording between them. */
#ifndef METERCONF_SUPPORT_ARCHIVE_CAMPAIGN_H
#define METERCONF_SUPPORT_ARCHIVE_CAMPAIGN_H

#include "support/campaign.h"
#include "support/ledger.h"

#define VISITS_TO_SITE 10

enum errand {
    ERRAND_ALL,
    ERRAND_LAST,
    ERRAND_RANGE,
    ERRAND_REREAD,
    ERRAND_SAVE, /* and clear, where the meter can */
    ERRAND_KINDS,
};

/* What happens to the meter between two visits, beside the time that passes. */
enum event {
    EVENT_CLOCK_AHEAD,
    EVENT_CLOCK_BACK,
    EVENT_CLOCK_LOST,
    EVENT_CLOCK_PUT_RIGHT,
    EVENT_POWER_CUT,
    EVENT_PRESET,
    EVENT_CLEARED,
    EVENT_KINDS,
};

struct archive_sheet {
    unsigned long long errands[ERRAND_KINDS], events[EVENT_KINDS];
    unsigned long long wrapped, clears, killed, interrupted, cable_moves;
    unsigned long long ordinary, given_up; /* of the visits that had no reason to stop */
    unsigned long long exchanges, faults;
    struct verdict verdict;
};

/* Adds the visits to one meter to the sheet. The seed alone decides all. They end early once a
 * record is misjudged. */
void archive_campaign_site(enum campaign_voice voice, unsigned seed, struct archive_sheet *sheet);

#endif
