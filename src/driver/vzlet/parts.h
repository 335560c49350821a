/* What the files of the vzlet driver share. */
#ifndef METERCONF_DRIVER_VZLET_PARTS_H
#define METERCONF_DRIVER_VZLET_PARTS_H

#include "driver/archive.h"
#include "driver/vzlet/vzlet.h"
#include "driver/writer.h"
#include "link/send.h"

/* Whether this meter wants a closing zero where its tables show none. */
enum padding {
    PADDING_NEVER,
    PADDING_UNKNOWN,
    PADDING_ALWAYS,
};

/* meter->state. */
struct vzlet_state {
    struct vzlet_map map;
    enum padding padding;
};

/* ask.c */

/* A request that changes nothing. */
enum status vzlet_ask(struct link *link, bool preamble, const struct vzlet_pdu *request,
                      struct vzlet_pdu *reply, struct error *error);
/* The same for an open meter. `tail` may be NULL. */
enum status vzlet_read(struct meter *meter, struct vzlet_call read, const struct vzlet_body *tail,
                       struct vzlet_pdu *reply, struct error *error);
/* STATUS_REFUSED if the replies are not a date and a time. */
enum status vzlet_read_clock(struct meter *meter, struct vzlet_call date, struct value *out,
                             struct error *error);
/* Sends a write or a command once. It sets item->sent, and never clears it. `follows` is as in
 * struct exchange. */
enum status vzlet_send(struct meter *meter, const struct vzlet_pdu *request, bool follows,
                       struct write_item *item, struct error *error);

/* identify.c */
enum status vzlet_identify(struct link *link, const struct candidates *candidates,
                           struct identity *out, struct error *error);

/* archive.c */
extern const struct archive_ops vzlet_archive_ops;

/* What the replies so far suggest of the next. Starts zeroed. */
struct vzlet_order {
    struct value seen[UINT8_MAX + 1]; /* for each code, on whichever channel */
    const struct vzlet_wire *last;
};

/* The higher, the less likely that its reply equals the last. */
int vzlet_order_score(const struct vzlet_order *order, const struct vzlet_wire *wire);
void vzlet_order_note(struct vzlet_order *order, const struct vzlet_wire *wire,
                      const struct value *value);

#endif
