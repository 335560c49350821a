/* Sends any request. It is for the drivers: no job or front can compile it. */
#ifndef METERCONF_LINK_SEND_H
#define METERCONF_LINK_SEND_H

#ifndef METERCONF_MAY_SEND
#error "Change a meter through job/write/write.h"
#endif

#include "link/link.h"

/* One request and its reply, as PDUs: a function code and its data, with no address or checksum. */
struct exchange {
    uint8_t request[LINK_PDU_MAX];
    size_t request_size;
    bool changes_meter; /* sent once, whatever happens */
    bool secret;        /* its bytes stay out of the trace */
    bool accept_zero;   /* a reply from address 0 will do (a request to 0 accepts anyone's) */
    bool identifies;    /* its answer never changes, so a late one to the same request will do */
    bool once;          /* a read that moves a cursor, and so is never sent again */
    bool steady;        /* its answer is stored bytes, so one of several that differ will not do */
    bool names_itself;  /* the caller checks a slot or an address that the reply repeats */
    bool follows;       /* the second half of a command: nothing may go between the two */
    const struct dialect *dialect;
    bool preamble; /* see struct frame */
    /* For a request that relies on earlier selections: link_upsets() from before the first of them.
     * Once that has grown, the request is not sent and no answer stands. */
    unsigned long long rests_on;

    uint8_t reply[LINK_PDU_MAX];
    size_t reply_size;
    int responder;   /* the address in the reply */
    bool sent;       /* the request may have reached the meter */
    bool upset;      /* it gave STATUS_DOUBTFUL because of `rests_on`: select again */
    int64_t sent_us; /* when its first byte was first sent, by link_now_us() */
};

/* STATUS_OK for any well-formed reply that cannot belong to another request of ours, a meter's
 * exception included. Only link_prove() rules out a repeated reply, or one to a second client.
 * A reply that is a copy of its request (functions 6 and 8) is believed only after a read has
 * shown whether the adapter echoes. */
enum status link_transact(struct link *link, struct exchange *exchange, struct error *error);
/* False if this read would also be a state-changing frame of the older Vzlet protocol.
 * link_transact() refuses such a read, so plan it another way. */
bool link_read_is_safe(const struct link *link, const uint8_t *pdu, size_t size);
/* Grows whenever the meter may have lost this link's selections, or taken someone else's. It is
 * never 0. */
unsigned long long link_upsets(const struct link *link);
/* For an identified meter: asks in that protocol who is at its address. After silence, every Modbus
 * read is safe there. STATUS_UNSUPPORTED, with no message, if something answers or the link cannot
 * carry the question. */
enum status link_rule_out_older(struct link *link, struct error *error);
/* The same result for a meter that is itself the network's host, with no line behind it. */
void link_declare_no_line(struct link *link);
/* Makes the identification that has just been answered this meter's fence. */
void link_keep_fence(struct link *link);

#endif
