/* What a link learns of its timing. It decides how long to wait, and never what to believe. */
#ifndef METERCONF_LINK_PACE_H
#define METERCONF_LINK_PACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MS_TO_US(ms) ((int64_t)(ms)*1000)

/* Starts zeroed. A gap is the time from a meter's reply to our next request. */
struct pace {
    int64_t latency_us;    /* the slowest of the recent replies */
    int64_t pause_us;      /* the gap that the meter needs */
    int64_t heeded_gap_us; /* the shortest after which it has answered; 0 until it has */
    int hasty_losses, losses_in_row;
};

/* A reply began at least so long after its request. */
void pace_note_latency(struct pace *pace, int64_t latency_us);
/* Whether a reply of so many bytes took much longer than the recent ones, on a line whose rate is
 * not known. */
bool pace_is_tardy(const struct pace *pace, int64_t latency_us, size_t bytes);
/* The wait that the recent replies call for. */
int64_t pace_wait_us(const struct pace *pace);
void pace_note_answer(struct pace *pace, int64_t gap_us);
/* Some meters are deaf for a moment after each reply. */
void pace_note_loss(struct pace *pace, int64_t gap_us);

static inline int64_t later(int64_t left_us, int64_t right_us)
{
    return left_us > right_us ? left_us : right_us;
}

static inline int64_t sooner(int64_t left_us, int64_t right_us)
{
    return left_us < right_us ? left_us : right_us;
}

#endif
