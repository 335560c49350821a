/* A fence is a harmless request whose reply no read could give. Replies keep their order, so once
 * it is answered nothing older is owed, and any surplus reply has arrived. */
#include "link/link_private.h"

#include "util/i18n.h"
#include "util/mem.h"

/* Modems have held a reply for 17 s. On a sound wire, silence more likely means a pulled cable.
 */
#define PATIENCE_US MS_TO_US(45000)
#define WIRE_PATIENCE_US MS_TO_US(8000)
#define BACK_OFF_US MS_TO_US(500)
#define BACK_OFF_MAX_US MS_TO_US(5000)
/* The answer to a fence may be credited to an earlier, lost one, so each loss costs one more. */
#define FENCES_MAX 256

const struct query *fence_of(const struct link *link, const struct query *query)
{
    for (size_t i = 0; i < link->fence_count; i++)
        if (link->fences[i].framer == query->framer &&
            link->fences[i].frame.address == query->frame.address)
            return &link->fences[i];
    return NULL;
}

void link_keep_fence(struct link *link)
{
    struct query fence = link->query;
    const struct query *known = fence_of(link, &fence);
    bool refused = fence.framer->exception && fence.framer->exception(&link->heard.reply) >= 0;
    if (known && refused)
        return;
    fence.name = meter_name_in(&fence, &link->heard.reply);
    fence.gives_name = true;
    size_t index = known ? (size_t)(known - link->fences) : link->fence_count;
    if (!known)
        link->fences = mem_grow(link->fences, link->fence_count++, sizeof fence);
    link->fences[index] = fence;
}

/* A likeness to the next request weighs most, since an owed fence would then block that request. */
static int count_clashes(const struct link *link, const struct query *fence,
                         const struct query *next)
{
    const struct query *last = &link->heard.query;
    return 4 * (next && fence->framer->confusable(&fence->frame, &next->frame)) +
           2 * (link->unproven && fence->framer->confusable(&fence->frame, &last->frame)) +
           owed_blocks(&link->wire->owed, fence);
}

/* The variant of the fence that is least likely to be confused with another request. */
static struct query shape_fence(const struct link *link, const struct query *known,
                                const struct query *next)
{
    struct query best = *known;
    best.line = link->wire->line;
    best.route = link->route;
    best.serial = link->wire->serial + 1;
    struct query fence = best;
    int fewest = INT8_MAX;
    for (unsigned i = 0; fence.framer->vary_fence; i++) {
        fence.frame = known->frame;
        if (!fence.framer->vary_fence(&fence.frame, i))
            break;
        int clashes = count_clashes(link, &fence, next);
        if (clashes < fewest && link_read_is_safe(link, fence.frame.pdu, fence.frame.size)) {
            fewest = clashes;
            best = fence;
        }
    }
    return best;
}

bool fence_is_patient(const struct link *link, const struct query *query)
{
    if (!link->patient || link->timing.attempts <= 1 || cancel_requested(link->options.cancel) ||
        link_has_other_master(link) || !fence_of(link, query) ||
        !query_same_meter(&link->heard.query, query))
        return false;
    int64_t now_us = link_now_us(link);
    bool sound_wire = link_kind(link) == STREAM_SERIAL && !link_is_rough(link);
    return !link->unanswered ||
           now_us - link->unanswered_since_us < (sound_wire ? WIRE_PATIENCE_US : PATIENCE_US);
}

/* With `until_free`, ends once no owed reply blocks `next`; otherwise once a fence is answered. */
static enum status send_fences(struct link *link, const struct query *next, bool until_free,
                               struct error *error)
{
    struct query asked = link_new_query(link);
    const struct query *known = fence_of(link, &asked);
    if (!known)
        return STATUS_OK;
    struct attempt attempt = {0};
    struct query fence = shape_fence(link, known, next);
    link_number_query(link, &fence);
    for (int sent = 0, failures = 0; sent < FENCES_MAX; sent++) {
        /* Whatever is sent into a stalled link queues up, and must be answered in its turn. */
        int64_t back_off_us = sooner(BACK_OFF_US * failures, BACK_OFF_MAX_US);
        if (attempt.timed_out)
            link->wire->rest_until_us = link_now_us(link) + back_off_us;
        attempt = (struct attempt){.least_wait_us = back_off_us};
        TRY(attempt_run(link, &fence, &attempt, error));
        if (attempt.answered)
            link->unproven = link->exposed = false;
        if (attempt.answered && failures)
            link_note_rough(link);
        if (until_free ? !owed_blocks(&link->wire->owed, next) : attempt.answered)
            return STATUS_OK;
        failures += !attempt.answered && !attempt.late;
        bool hopeless = attempt.damaged || attempt.misfit ? failures >= 2 * attempt_limit(link)
                                                          : !fence_is_patient(link, &fence);
        if (failures >= attempt_limit(link) && hopeless)
            break;
    }
    return attempt_explain(link, &attempt, error);
}

/* Probes skip the fence, for speed. At worst a true answer is then rejected. */
bool fence_is_due(const struct link *link, const struct query *query)
{
    bool probe = query->identifies && link->timing.attempts <= 1;
    return !probe && !query->follows && fence_of(link, query) &&
           owed_blocks(&link->wire->owed, query);
}

enum status fence_clear_way(struct link *link, const struct query *query, struct error *error)
{
    return send_fences(link, query, true, error);
}

enum status fence_send(struct link *link, const struct query *next, struct error *error)
{
    return send_fences(link, next, false, error);
}

enum status link_ping(struct link *link, struct error *error)
{
    TRY(link_take_turn(link, error));
    return fence_send(link, NULL, error);
}

/* Nothing of ours is owed by now, so whatever comes was asked for by someone else. Replies to an
 * earlier run soon end, and a second client's do not. */
static enum status listen_for_others(struct link *link, struct error *error)
{
    enum status status = STATUS_OK;
    link->surplus = true;
    for (int spell = link->wire->crowded; spell < 2 && link->surplus && status == STATUS_OK;
         spell++) {
        link->surplus = false;
        status = attempt_idle(link, link_now_us(link) + CLIENT_PAUSE_MAX_US, error);
    }
    link->wire->crowded = status == STATUS_OK && link->surplus;
    link->surplus |= status != STATUS_OK;
    if (link->wire->crowded)
        return FAIL(error, STATUS_BAD_FRAME, "%s", link_advice(link));
    return status;
}

enum status link_prove(struct link *link, struct error *error)
{
    bool listens = link->wire->crowded && link->unproven;
    enum status status = link->unproven || link->surplus ? link_ping(link, error) : STATUS_OK;
    if (status != STATUS_OK)
        return status;
    link->unproven = link->exposed = false;
    if (link->surplus || listens)
        status = listen_for_others(link, error);
    if (status != STATUS_OK || !link->spoilt)
        return status;
    link->spoilt = false;
    return FAIL(error, STATUS_DOUBTFUL,
                _("More replies keep coming than were asked for, so the values cannot be trusted. "
                  "Stop any second client or other master that reads this meter, and try again."));
}
