/* The requests whose replies may still come. A reply does not say what it answers, and no delay is
 * too long for a modem, but one meter's replies keep their order. So a request stays on this list
 * until it, or a later one to the same meter, has been answered. */
#ifndef METERCONF_LINK_OWED_H
#define METERCONF_LINK_OWED_H

#include "link/frame/frame.h"

#define NAME_SIZE_MAX 72

struct dialect;

/* The exact reply in which a meter of the older Vzlet protocol names itself. Any other reply suits
 * any request there. The size is 0 while it is unknown, and for Modbus. */
struct meter_name {
    uint8_t bytes[NAME_SIZE_MAX];
    size_t size;
};

/* A request, and what it takes to recognise its reply. */
struct query {
    struct frame frame;
    const struct framer *framer;
    struct line_settings line;
    struct route route;
    const struct dialect *dialect;
    unsigned long long serial; /* shared by the attempts of one exchange; 0 for another master's */
    unsigned long long rests_on; /* as in struct exchange */
    unsigned asker;              /* the id of the link that sent it */
    struct meter_name name;
    bool gives_name; /* the name is its only answer; otherwise the name is no answer to it */
    bool accept_zero;
    bool identifies;
    bool changes_meter;
    bool selects;
    bool secret;
    bool follows;
    bool once; /* a write, or a read that moves a cursor */
};

struct debt {
    struct query query;
    int64_t sent_us; /* when its last byte left */
    bool outdated;   /* a write has been sent since */
};

/* Oldest first. Starts zeroed. */
struct owed {
    struct debt *debts;
    size_t count;
};

/* What became of a whole reply. */
struct payment {
    bool answers;    /* it is proven to answer the present question */
    bool foreign;    /* it answers another master */
    bool suited;     /* it could have been the present question's answer, too */
    int64_t sent_us; /* of the latest request that it could answer */
    struct query query;
};

/* The reply may be only the beginning of one. */
bool query_accepts(const struct query *query, const struct frame *reply);
/* Whether a reply with this address could come from the meter that is asked. */
bool query_hears(const struct query *query, int responder);
bool query_same_meter(const struct query *left, const struct query *right);
bool frame_same_pdu(const struct frame *left, const struct frame *right);
struct meter_name meter_name_in(const struct query *query, const struct frame *reply);
bool meter_name_is(const struct meter_name *name, const struct frame *reply);

void owed_add(struct owed *owed, const struct query *query, int64_t sent_us);
void owed_free(struct owed *owed);
/* A selection counts as one. */
bool owed_has_write(const struct owed *owed);

/* These look only at debts in the framing and line settings of `current`. */

/* The oldest debt that a reply, or the beginning of one, suits by its form. NULL if none. */
const struct debt *owed_find(const struct owed *owed, const struct query *current,
                             const struct frame *reply);
/* Strikes off the oldest debt that the reply could answer, and all older ones of its meter. False
 * if there is none. */
bool owed_pay(struct owed *owed, const struct query *current, const struct frame *reply,
              struct payment *out);
/* Whether we sent this very request and still wait for its reply. */
bool owed_has_request(const struct owed *owed, const struct query *current,
                      const struct frame *request);
/* Whether an owed reply could be mistaken for the answer to `current`. */
bool owed_blocks(const struct owed *owed, const struct query *current);

#endif
