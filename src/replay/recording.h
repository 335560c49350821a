/* What a trace holds: the meters that answered, and each request with its replies in order. */
#ifndef METERCONF_REPLAY_RECORDING_H
#define METERCONF_REPLAY_RECORDING_H

#include "link/frame/frame.h"
#include "util/mem.h"
#include "util/strbuf.h"
#include "util/strmap.h"

struct recorded_meter {
    struct route route; /* the address is FRAME_NO_ADDRESS in a framing without one */
    size_t reply_count;
};

struct recorded_reply {
    int address;
    const uint8_t *pdu;
    size_t size;
};

/* One request to one meter, however often it was sent. */
struct question {
    struct route route;
    const uint8_t *pdu;
    size_t size;
    struct recorded_reply *replies;
    size_t reply_count;
    bool recorded; /* with no replies, the meter was silent */
    size_t asked;  /* times, in this playback */
};

/* Starts zeroed. */
struct recording {
    struct arena arena;
    struct recorded_meter *meters;
    size_t meter_count;
    struct question **questions; /* in the order of the trace */
    size_t question_count;
    struct strmap by_key;
    struct strbuf cursor; /* the last reply to a move of a ТРИМ's cursor; "" if it was lost */
    struct strbuf selections[3]; /* the last type, list and date that a ВКТ-7 was given */
};

enum status recording_load(struct recording *recording, const char *path, struct error *error);
void recording_free(struct recording *recording);

/* Stop bits do not count, as receivers forgive them. */
bool recording_same_meter(const struct route *left, const struct route *right);
/* Whether the bytes are exactly one request in route->framing. Sets route->address. */
bool recording_parse_request(struct route *route, const uint8_t *bytes, size_t count,
                             struct frame *out);
bool recording_steps_cursor(const struct frame *request);
/* Adds the question if it is new. A step of the cursor is a different question at each record, and
 * a read of selected data after each selection. */
struct question *recording_question(struct recording *recording, const struct route *route,
                                    const struct frame *request);
/* Follows the cursor and the selections after an exchange. `reply` is NULL if none came. */
void recording_note_outcome(struct recording *recording, enum framing framing,
                            const struct frame *request, const struct frame *reply);

/* Some bytes are valid in two framings, so the stricter ones come first. */
#define RECORDING_FRAMING_COUNT 7
extern const enum framing recording_framings[RECORDING_FRAMING_COUNT];

#endif
