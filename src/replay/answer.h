/* Chooses the reply to a request from a recording. */
#ifndef METERCONF_REPLAY_ANSWER_H
#define METERCONF_REPLAY_ANSWER_H

#include "replay/recording.h"

enum answer {
    ANSWER_GIVEN,
    ANSWER_SILENCE, /* the meter never answered this request */
    ANSWER_LACKING,
};

/* Each time that a request is asked it gets its next recorded reply, and then the last one again.
 * Attempts that were lost in between are left out. Sets all of *reply but its transaction id. */
enum answer answer_request(struct recording *recording, const struct route *route,
                           const struct frame *request, struct frame *reply);

#endif
