/* Requests and replies over a stream: framing, timing, retries and the byte trace. A link talks to
 * one meter. Several links can share a stream, if one thread uses them in turn. */
#ifndef METERCONF_LINK_LINK_H
#define METERCONF_LINK_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "link/frame/frame.h"
#include "link/frame/route.h"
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
    /* Opens the same port anew. Without it, a lost port stays lost. */
    enum status (*open)(void *context, struct stream **out, struct error *error);
    void *context;
};

/* The session's hook for confirming that the same meter still answers. */
struct link_keeper {
    /* Called before a write while anything is unproven, and before a read after a long silence.
     * The request is sent only after STATUS_OK. */
    enum status (*vouch)(void *context, struct error *error);
    void *context;
};

/* How long the meter has gone unheard. */
enum silence {
    SILENCE_NONE,
    SILENCE_BRIEF, /* a request went unanswered */
    SILENCE_SLOW,  /* the cable may have moved while a reply was on its way, with nothing lost */
    SILENCE_LONG,  /* long enough to move the cable by hand, or the port was opened again */
};

/* The link adds its own allowance for a network, and waits longer where replies have been slow. */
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
    /* Optional. Whether the request is a selection: it looks like a write, and only chooses what
     * the meter gives next. It is sent like a read, in read-only mode too. */
    bool (*selects)(const uint8_t *pdu, size_t size);
};

enum refusal link_classify_exception(const struct dialect *dialect, int exception);

struct link_stats {
    unsigned long long exchanges; /* fences too */
    unsigned long long retries;
    unsigned long long timeouts;
    unsigned long long bad_frames;
    unsigned long long stray_bytes;
    unsigned long long late_replies;
    unsigned long long unexpected_replies; /* sound ones, to nothing that was asked */
    unsigned long long foreign_requests;   /* another master's */
    unsigned long long bytes_sent;
    unsigned long long bytes_received;
    bool echo; /* the adapter returns what we send */
};

/* Takes over the stream. */
struct link *link_new(struct stream *stream, const struct link_options *options);
/* Another link on the same stream, with its own route, timing, keeper, proof and counts. */
struct link *link_beside(const struct link *other, const struct link_options *options);
/* The last link on a stream closes it. Accepts NULL. */
void link_free(struct link *link);
enum stream_kind link_kind(const struct link *link);

/* Aims the following exchanges at one meter. */
enum status link_set_route(struct link *link, const struct route *route, struct error *error);
struct route link_route(const struct link *link);
void link_set_timing(struct link *link, struct link_timing timing);
struct link_timing link_timing(const struct link *link);
/* The least time from a reply to the next request. A new link has none. */
void link_set_pause(struct link *link, int pause_ms);
void link_set_keeper(struct link *link, struct link_keeper keeper);
/* While held, the keeper is not called. Returns whether it was held before. */
bool link_hold_keeper(struct link *link, bool hold);
/* To a meter of another model a selection may be a write. So none is sent until the meter has been
 * identified or its model named, and another address or framing ends that. Returns whether they
 * were allowed before. */
bool link_allow_selections(struct link *link, bool allow);
/* A patient link waits out a stall of the meter that it last heard: for 45 s, or for 8 s on a
 * serial line that has given no trouble. A new link is not patient. */
void link_set_patient(struct link *link, bool patient);
/* While held, cancellation is not noticed: a write in flight must still be read back. */
void link_hold_cancel(struct link *link, bool hold);

/* Sends the fence, to show that the meter is there. */
enum status link_ping(struct link *link, struct error *error);
/* Proves the answers since the last call, with a fence. STATUS_DOUBTFUL if a surplus reply came, so
 * that they must be read again; STATUS_BAD_FRAME if a second client is at work. */
enum status link_prove(struct link *link, struct error *error);
/* Whether a surplus reply, one that suits no request, has come since the last proof. */
bool link_has_surplus(const struct link *link);
/* The longest silence since the meter was last confirmed. Whoever confirms it resets this. */
enum silence link_silence(struct link *link);
void link_set_silence(struct link *link, enum silence silence);
/* Lets go of the port, until link_reopen(). */
void link_hang_up(struct link *link);
/* Needs options.open. After a failure every exchange gives STATUS_PORT_LOST, until this succeeds.
 */
enum status link_reopen(struct link *link, struct error *error);
/* True, once, if a probe has been answered after its time was up. *out is where it was sent, though
 * a serial line's settings are only the likeliest. *delay_ms is how long the reply may have taken.
 */
bool link_take_late_route(struct link *link, struct route *out, int *delay_ms);

int64_t link_now_us(const struct link *link);
/* Waits, discarding whatever arrives. */
enum status link_pause(struct link *link, int duration_ms, struct error *error);
struct link_stats link_stats(const struct link *link);
/* Removes from the counts the timeouts of probes, which are no fault of the line. */
void link_excuse_timeouts(struct link *link, struct link_stats since);
/* A translated sentence on what is wrong with a line that works badly, or NULL. */
const char *link_advice(const struct link *link);
/* One line of a trace, with no newline: "  1.234 > 01 11 C0 2C". */
void trace_format(const struct trace_event *event, char *out, size_t size);

#endif
