/* What the parts of the link share. link.c holds its state, transact.c decides what to send,
 * fence.c proves replies, attempt.c does the waiting, inbox.c sorts bytes and reopen.c renews the
 * port. older.c listens for a meter of another protocol.
 */
#ifndef METERCONF_LINK_LINK_PRIVATE_H
#define METERCONF_LINK_LINK_PRIVATE_H

#include "link/owed.h"
#include "link/pace.h"
#include "link/send.h"
#include "link/stream_ops.h"

#define TROUBLE_MEMORY_US MS_TO_US(120000)
/* Nobody moves a cable from one meter to another in less time. */
#define CABLE_MOVE_US MS_TO_US(1500)
/* Longer than the usual pause between another client's requests. */
#define CLIENT_PAUSE_MAX_US MS_TO_US(3500)

enum echo {
    ECHO_UNKNOWN,
    ECHO_ABSENT,
    ECHO_PRESENT,
};

/* Whether a meter of the older Vzlet protocol shares the address and the rate. */
enum older {
    OLDER_UNKNOWN,
    OLDER_ABSENT,
    OLDER_HEARD,
};

/* Received bytes that are not yet accounted for. */
struct inbox {
    uint8_t bytes[3 * FRAME_WIRE_MAX];
    size_t count;
    size_t stray; /* so many at the front are known to start no frame */
    bool waiting; /* the last bytes may be the beginning of an awaited frame */
};

/* The last reply to any request of ours. */
struct heard {
    struct query query; /* its framer is NULL before the first */
    struct frame reply;
    int64_t at_us;
};

/* What the links on one stream share. */
struct wire {
    struct stream *stream;
    struct link *links;
    struct link *user;         /* the link that had the last turn; may be NULL */
    struct line_settings line; /* of the port; zeroed on a network */
    int64_t opened_us;
    unsigned links_made;
    unsigned long long serial; /* of the latest query */

    struct inbox inbox;
    struct owed owed;
    int64_t active_us;                /* when the last byte was, or will be, on the wire */
    int64_t rest_until_us;            /* nothing is sent before */
    int last_address;                 /* whom we last sent to */
    const struct framer *last_framer; /* and how; NULL before the first request */
    int last_baud;

    bool crowded;             /* surplus replies were still coming when we last listened */
    int64_t stalled_until_us; /* a reply has of late come while several more were owed */
    bool backlog;             /* a late reply has come, and the line has not been quiet since */
    int hang_ups;             /* new connections in a row that the gateway closed at once */
    int64_t connected_us;
    size_t greeting; /* the bytes that this connection has brought */
    bool telnet;

    enum echo echo;
    int64_t rough_until_us;  /* a retry or a longer wait has helped recently */
    int64_t wary_until_us;   /* a surplus reply has come recently */
    int64_t uneven_until_us; /* a gateway's answer has recently taken much longer than usual */
    unsigned long long foreign_requests;
    struct query foreign;     /* the last request of another master, */
    int64_t foreign_until_us; /* which counts as present until then */
    bool jammed;              /* the last request could not be sent, as the line never fell quiet */
    bool modbus_heard;
    bool secret_sent;
};

/* What concerns one meter, or one search. */
struct link {
    struct wire *wire;
    struct link *next; /* on the same wire */
    unsigned id;
    struct link_options options;
    struct link_keeper keeper;
    struct route route;
    struct link_timing timing;
    struct link_stats stats;
    struct pace pace;
    enum older older;
    int64_t pause_us; /* before each request, whatever the pace has learnt */
    bool cancel_held, keeper_held, patient;
    bool may_select;
    unsigned long long upsets;

    struct query query; /* the latest request */
    struct heard heard;
    struct query *fences; /* one for each address that this link has identified */
    size_t fence_count;

    bool unproven; /* a read has been answered since the last fence */
    bool exposed;  /* and one of them only once, so its answer may be a repeated reply */
    bool surplus;  /* a reply has suited no request since the last proof */
    bool spoilt;   /* a surplus reply came, or may have, while a read was exposed */
    enum silence silence;
    unsigned long long unanswered; /* requests since `heard` */
    int64_t unanswered_since_us;   /* when the first of them was sent */
    int deaf_reopenings;           /* since `heard` */
    bool has_late_route;
    struct route late_route;

    unsigned long long answers;
    unsigned long long noisy_answers;
    unsigned long long stray_at_answer; /* stats.stray_bytes when the last answer came */
};

/* One sending of link->query, and what came back. */
struct attempt {
    int64_t least_wait_us; /* for the reply, whatever the link's timing says */

    uint8_t wire[FRAME_WIRE_MAX];
    size_t wire_size;
    bool sent;
    int64_t sent_us;

    bool unkept; /* it was sent after a long silence, before the meter was confirmed */

    bool answered;
    struct frame reply; /* if !answered, the last misfit, or the gateway's exception */
    bool repeats;       /* the answer equals the reply before it, which was to another request */
    bool ended;         /* a gateway has finished with the request, and gave no answer to it */
    bool timed_out;     /* the gateway reported that the meter did not reply */
    bool echoed;
    bool damaged;   /* the reply came corrupt or cut off */
    bool late;      /* the reply to an earlier request came */
    bool ambiguous; /* and it may have been this one's */
    bool misfit;    /* a sound reply came that answers nothing we asked */
    size_t stray;
};

/* link.c */

void link_trace(const struct link *link, enum trace_kind kind, const uint8_t *bytes, size_t count,
                const char *note);
/* Gives the port the route's line settings, if it lacks them. */
enum status link_configure(struct link *link, const struct line_settings *line,
                           struct error *error);
/* Call it before using the stream. If another link used it last, that one's reads are fenced first,
 * and the port gets this link's settings. */
enum status link_take_turn(struct link *link, struct error *error);
/* A query to the present route with no PDU yet. */
struct query link_new_query(const struct link *link);
/* Gives it a new serial number, so that no reply to an earlier query is accepted for it. */
void link_number_query(struct link *link, struct query *query);
bool link_has_other_master(const struct link *link);
void link_note_rough(struct link *link);
bool link_is_rough(const struct link *link);
/* For every link on the wire, since they share the cable. */
void link_note_silence(struct link *link, enum silence silence);
/* For every link that talks to this address, but for `spared`, which may be NULL. Address 0 stands
 * for all. */
void link_note_upset(struct link *link, int address, const struct link *spared);
bool link_is_upset(const struct link *link, const struct query *query);
/* Whether the keeper must look at the meter before this request is sent. */
bool link_needs_keeper(struct link *link, const struct query *query);

/* inbox.c */

/* Sorts the bytes that have come. `attempt` is NULL between requests. */
void inbox_sort(struct link *link, struct attempt *attempt);
/* As no more bytes will come: sorts what is left, and empties the inbox. */
void inbox_flush(struct link *link, struct attempt *attempt);

/* attempt.c */

/* Listens until then, accounting for whatever comes. */
enum status attempt_idle(struct link *link, int64_t until_us, struct error *error);
/* Sends the query and listens. STATUS_OK whether or not an answer came. It is not sent if the
 * keeper has become needed for a write, or an owed reply has come to block it. */
enum status attempt_run(struct link *link, const struct query *query, struct attempt *attempt,
                        struct error *error);
/* Why there was no answer: STATUS_TIMEOUT or STATUS_BAD_FRAME. */
enum status attempt_explain(const struct link *link, const struct attempt *attempt,
                            struct error *error);
/* How often a read may go unanswered. */
int attempt_limit(const struct link *link);

/* fence.c */

/* NULL if the meter that is asked has none. */
const struct query *fence_of(const struct link *link, const struct query *query);
/* Whether an owed reply could be mistaken for the query's answer, and a fence should go first. */
bool fence_is_due(const struct link *link, const struct query *query);
/* Sends fences until that is no longer so. */
enum status fence_clear_way(struct link *link, const struct query *query, struct error *error);
/* Sends fences until one is answered. */
enum status fence_send(struct link *link, const struct query *next, struct error *error);
/* Whether a meter that has fallen silent is still worth waiting for. */
bool fence_is_patient(const struct link *link, const struct query *query);

/* reopen.c */

/* After STATUS_PORT_LOST from the stream. True if a new connection stands in its place. */
bool reopen_after_hang_up(struct link *link);
/* Renews a port or connection that has brought no reply for too long. */
enum status reopen_if_deaf(struct link *link, struct error *error);

#endif
