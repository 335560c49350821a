/* Requests and replies over a stream: framing, timing, retries and the byte trace. */
#ifndef METERCONF_LINK_LINK_H
#define METERCONF_LINK_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "link/frame.h"
#include "link/line.h"
#include "link/stream.h"
#include "util/strbuf.h"

#define LINK_PDU_MAX FRAME_PDU_MAX

struct link;

enum trace_kind {
    TRACE_SENT,
    TRACE_RECEIVED,
    TRACE_DISCARDED, /* echo, noise, a late or foreign reply */
    TRACE_NOTE,      /* new line settings, a timeout */
};

struct trace_event {
    enum trace_kind kind;
    int64_t time_us;      /* since the link was opened */
    const uint8_t *bytes; /* NULL for a note, and for a secret exchange */
    size_t count;
    const char *note; /* never NULL */
};

struct link_options {
    const struct cancel *cancel;
    bool read_only; /* refuse every exchange that changes the meter */
    void (*trace)(void *context, const struct trace_event *event);
    void *trace_context;
};

/* The link adds its own allowance for a network, and for a meter that has been answering late. */
struct link_timing {
    int reply_ms; /* the longest wait between the request's last byte and the reply's first */
    int attempts; /* for reads, doubled on a rough line; with 1, nothing is ever sent twice */
};

/* What a Modbus exception means for the request that got it. */
enum refusal {
    REFUSAL_OF_REGISTERS, /* other registers might be served */
    REFUSAL_OF_ANY,       /* no other choice of registers will help */
    REFUSAL_BUSY,         /* a read is asked again for 10 s, unless it has only one attempt */
    REFUSAL_UNHEARD,      /* the request came damaged, and was not carried out */
};

/* How a family departs from standard Modbus. Where one is asked for, NULL is the standard. */
struct dialect {
    bool replies_as_zero; /* a reply may carry address 0, whichever was asked */
    enum refusal (*classify)(int exception);
    void (*describe)(struct strbuf *out, int exception);
};

enum refusal link_classify_exception(const struct dialect *dialect, int exception);

/* One request and its reply, as PDUs: a function code and its data, with no address or checksum. */
struct exchange {
    uint8_t request[LINK_PDU_MAX];
    size_t request_size;
    bool changes_meter; /* sent once, whatever happens */
    bool secret;        /* its bytes stay out of the trace */
    bool accept_zero;   /* a reply from address 0 will do (a request to 0 accepts anyone's) */
    bool identifies;    /* its answer never changes, so a late one to the same request will do */
    const struct dialect *dialect;
    bool preamble; /* see struct frame */

    uint8_t reply[LINK_PDU_MAX];
    size_t reply_size;
    int responder;   /* the address in the reply */
    bool sent;       /* the request may have reached the meter */
    int64_t sent_us; /* when its first byte was first sent, by link_now_us() */
};

struct link_stats {
    unsigned long exchanges;
    unsigned long retries;
    unsigned long timeouts;
    unsigned long bad_frames;
    unsigned long stray_bytes;
    unsigned long late_replies;
    unsigned long unexpected_replies; /* sound ones, to nothing that was asked */
    unsigned long foreign_requests;   /* another master's */
    unsigned long bytes_sent;
    unsigned long bytes_received;
    bool echo; /* the adapter returns what we send */
};

/* Takes over the stream. */
struct link *link_new(struct stream *stream, const struct link_options *options);
/* Closes the stream. Accepts NULL. */
void link_free(struct link *link);
enum stream_kind link_kind(const struct link *link);

/* Aims the following exchanges at one meter. */
enum status link_set_route(struct link *link, const struct route *route, struct error *error);
struct route link_route(const struct link *link);
void link_set_timing(struct link *link, struct link_timing timing);
struct link_timing link_timing(const struct link *link);
/* A reply may come this late, even to a probe that did not wait so long. */
void link_expect_delay(struct link *link, int delay_ms);
/* While held, cancellation is not noticed: a write in flight must still be read back. */
void link_hold_cancel(struct link *link, bool hold);

/* STATUS_OK for any well-formed reply to this request, a Modbus exception included.
 * A reply that is a copy of its request (functions 6 and 8) is believed only after a read has
 * shown whether the adapter echoes. After a lost reply, a request that it could pass for an answer
 * to is held back until it has come, or is two seconds overdue (more if several are owed). */
enum status link_transact(struct link *link, struct exchange *exchange, struct error *error);
/* False if this read would also be a state-changing frame of the older Vzlet protocol.
 * link_transact() refuses such a read, so plan it another way. */
bool link_read_is_safe(const struct link *link, const uint8_t *pdu, size_t size);

int64_t link_now_us(const struct link *link);
/* Waits, discarding whatever arrives. */
enum status link_pause(struct link *link, int duration_ms, struct error *error);
/* Waits out the replies that this meter still owes, so that the next request leaves at once. */
enum status link_settle(struct link *link, struct error *error);
struct link_stats link_stats(const struct link *link);
/* Silence at addresses that were only being tried says nothing against the line. */
void link_excuse_timeouts(struct link *link, struct link_stats since);
/* A translated sentence on what is wrong with a line that works badly, or NULL. */
const char *link_advice(const struct link *link);
/* One line of a trace, with no newline: "  1.234 > 01 11 C0 2C". */
void trace_format(const struct trace_event *event, char *out, size_t size);

#endif
