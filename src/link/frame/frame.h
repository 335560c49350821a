/* Frames: a PDU in the envelope of one framing, for both ends of the line. No I/O. */
#ifndef METERCONF_LINK_FRAME_FRAME_H
#define METERCONF_LINK_FRAME_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "link/frame/route.h"

#define FRAME_PDU_MAX 256
/* The longest envelope is ASCII: a colon, two digits to a byte, CR and LF. */
#define FRAME_WIRE_MAX (1 + 2 * (FRAME_PDU_MAX + 2) + 2)
#define FRAME_NO_ADDRESS (-1)

struct frame {
    int address;          /* FRAME_NO_ADDRESS if the bytes hold none */
    uint16_t transaction; /* Modbus TCP only: a reply repeats its request's */
    uint8_t pdu[FRAME_PDU_MAX];
    bool guessed;  /* parsed with only its checksum to show where it ends */
    bool preamble; /* two zeros go before a vzlet-232 request; see also teplocom.h */
    size_t size;   /* of the PDU */
};

/* What a run of bytes begins with. */
enum frame_state {
    FRAME_NONE,
    FRAME_PARTIAL, /* more bytes may make it whole; the frame holds what has come so far */
    FRAME_DAMAGED, /* it begins like a frame and ends wrongly; the frame holds its beginning */
    FRAME_WHOLE,   /* only now is *length set */
};

/* All that the link and the simulator know of one framing. */
struct framer {
    size_t (*wrap_request)(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX]);
    size_t (*wrap_reply)(const struct frame *frame, uint8_t out[FRAME_WIRE_MAX]);
    /* These two look only at a frame that starts at bytes[0], and get a count of at least 1.
     * `request` is the latest one sent, for replies that do not tell their own length. */
    enum frame_state (*parse_request)(const uint8_t *bytes, size_t count, struct frame *out,
                                      size_t *length);
    enum frame_state (*parse_reply)(const uint8_t *bytes, size_t count, const struct frame *request,
                                    struct frame *out, size_t *length);
    /* Whether a reply, or as much of it as has come, suits the request. Addresses and
     * transaction ids aside. */
    bool (*answers)(const struct frame *request, const struct frame *reply);
    /* Whether one reply, other than a refusal, could suit both requests. Addresses aside. */
    bool (*confusable)(const struct frame *left, const struct frame *right);
    /* Turns a meter's identification into one of the fences that it gives, counted from 0. False
     * once there are no more. NULL if the identification is the only one. */
    bool (*vary_fence)(struct frame *fence, unsigned variant);
    /* The Modbus exception code in a reply, or -1. NULL if the framing has no such replies. */
    int (*exception)(const struct frame *reply);
    bool needs_silence; /* 3.5 characters before each frame */
    int stall_ms;       /* how long foreign bytes may leave a meter deaf */
    int turn_ms;        /* and another meter's reply, if that is longer than usual */
};

struct frame_span {
    size_t start;
    size_t length;
};

/* NULL for a framing that this build does not speak. The functions below need one that it does. */
const struct framer *framer_for(enum framing framing);

/* These two return the count of bytes. */
size_t frame_wrap_request(enum framing framing, const struct frame *frame,
                          uint8_t out[FRAME_WIRE_MAX]);
size_t frame_wrap_reply(enum framing framing, const struct frame *frame,
                        uint8_t out[FRAME_WIRE_MAX]);
/* The first whole request with a good checksum, past any noise. Keep the bytes if there is none
 * yet, and drop span->start + span->length of them if there is. */
bool frame_find_request(enum framing framing, const uint8_t *bytes, size_t count, struct frame *out,
                        struct frame_span *span);

/* Sent low byte first. */
uint16_t frame_crc(const uint8_t *bytes, size_t count);
uint8_t frame_lrc(const uint8_t *bytes, size_t count);

#endif
