#include "link/pace.h"

/* A ТСР-010 can be set to delay each reply by 25.5 s. */
#define LATENCY_MAX_US MS_TO_US(26000)
#define TARDY_MARGIN_US MS_TO_US(50)
#define SLOW_BYTE_US 9000 /* at 1200 baud */
#define FIRST_PAUSE_US MS_TO_US(100)
#define PAUSE_MAX_US MS_TO_US(800)
#define NOISE_LOSSES_MAX 5
/* Gaps that differ by less are the same gap. */
#define GAP_JITTER_US MS_TO_US(5)

void pace_note_latency(struct pace *pace, int64_t latency_us)
{
    pace->latency_us = later(sooner(latency_us, LATENCY_MAX_US), pace->latency_us * 3 / 4);
}

bool pace_is_tardy(const struct pace *pace, int64_t latency_us, size_t bytes)
{
    return latency_us > pace_wait_us(pace) + TARDY_MARGIN_US + (int64_t)bytes * SLOW_BYTE_US;
}

int64_t pace_wait_us(const struct pace *pace)
{
    return pace->latency_us * 3 / 2;
}

void pace_note_answer(struct pace *pace, int64_t gap_us)
{
    gap_us = later(gap_us, 1);
    pace->losses_in_row = 0;
    pace->heeded_gap_us = pace->heeded_gap_us ? sooner(pace->heeded_gap_us, gap_us) : gap_us;
}

/* The pause grows from the second loss on. After a gap that has been enough before, a loss counts
 * only if it is the fifth in a row. */
void pace_note_loss(struct pace *pace, int64_t gap_us)
{
    bool was_enough = pace->heeded_gap_us && gap_us + GAP_JITTER_US >= pace->heeded_gap_us;
    if (gap_us >= PAUSE_MAX_US || (++pace->losses_in_row < NOISE_LOSSES_MAX && was_enough))
        return;
    if (++pace->hasty_losses > 1)
        pace->pause_us = sooner(later(FIRST_PAUSE_US, 2 * pace->pause_us), PAUSE_MAX_US);
}
