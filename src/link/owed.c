#include "link/owed.h"

#include <stdlib.h>
#include <string.h>

#include "util/mem.h"

/* Bounds an endless search. Only probes and other masters' requests are dropped unanswered.
 */
#define DEBTS_MAX 2048

bool query_hears(const struct query *query, int responder)
{
    return responder == FRAME_NO_ADDRESS || query->frame.address == 0 ||
           query->frame.address == responder || (query->accept_zero && responder == 0);
}

bool query_accepts(const struct query *query, const struct frame *reply)
{
    return query_hears(query, reply->address) && query->framer->answers(&query->frame, reply);
}

/* What was asked at other line settings or in another framing can only come back as noise. */
static bool is_audible(const struct query *query, const struct query *current)
{
    return query->framer == current->framer && line_equal(&query->line, &current->line);
}

bool query_same_meter(const struct query *left, const struct query *right)
{
    return is_audible(left, right) && left->frame.address == right->frame.address;
}

bool frame_same_pdu(const struct frame *left, const struct frame *right)
{
    return left->size == right->size && memcmp(left->pdu, right->pdu, left->size) == 0;
}

struct meter_name meter_name_in(const struct query *query, const struct frame *reply)
{
    struct meter_name name = {0};
    if (!query->framer->exception && reply->size <= sizeof name.bytes) {
        name.size = reply->size;
        memcpy(name.bytes, reply->pdu, name.size);
    }
    return name;
}

bool meter_name_is(const struct meter_name *name, const struct frame *reply)
{
    return name->size == reply->size && memcmp(name->bytes, reply->pdu, name->size) == 0;
}

static void drop_oldest_probe(struct owed *owed)
{
    for (size_t i = 0; i < owed->count; i++) {
        if (owed->debts[i].query.identifies || owed->debts[i].query.serial == 0) {
            memmove(owed->debts + i, owed->debts + i + 1,
                    (--owed->count - i) * sizeof *owed->debts);
            return;
        }
    }
}

void owed_add(struct owed *owed, const struct query *query, int64_t sent_us)
{
    for (size_t i = 0; query->changes_meter && i < owed->count; i++)
        owed->debts[i].outdated = true;
    if (owed->count >= DEBTS_MAX)
        drop_oldest_probe(owed);
    owed->debts = mem_grow(owed->debts, owed->count, sizeof *owed->debts);
    owed->debts[owed->count++] = (struct debt){.query = *query, .sent_us = sent_us};
}

void owed_free(struct owed *owed)
{
    free(owed->debts);
    *owed = (struct owed){0};
}

bool owed_has_write(const struct owed *owed)
{
    for (size_t i = 0; i < owed->count; i++)
        if (owed->debts[i].query.changes_meter || owed->debts[i].query.selects)
            return true;
    return false;
}

/* A Modbus TCP gateway may put a later request's id on a reply, but never an earlier one's. Other
 * framings have 0 everywhere. */
static bool fits_transaction(const struct query *query, const struct query *current,
                             const struct frame *reply)
{
    uint16_t sent_since = (uint16_t)(current->frame.transaction - query->frame.transaction);
    return reply->address == FRAME_NO_ADDRESS ||
           (uint16_t)(reply->transaction - query->frame.transaction) <= sent_since;
}

static bool fits_form(const struct query *query, const struct query *current,
                      const struct frame *reply)
{
    return is_audible(query, current) && query_accepts(query, reply) &&
           fits_transaction(query, current, reply);
}

static bool could_answer(const struct query *query, const struct query *current,
                         const struct frame *reply)
{
    const struct meter_name *name = &query->name;
    return fits_form(query, current, reply) &&
           (name->size == 0 || meter_name_is(name, reply) == query->gives_name);
}

const struct debt *owed_find(const struct owed *owed, const struct query *current,
                             const struct frame *reply)
{
    for (size_t i = 0; i < owed->count; i++)
        if (fits_form(&owed->debts[i].query, current, reply))
            return &owed->debts[i];
    return NULL;
}

/* Only retries and identifications are the same question. Other requests with equal bytes can have
 * different answers, since a clock runs on and a cursor moves. */
static bool asks_the_same(const struct debt *debt, const struct query *current)
{
    return debt->query.serial == current->serial ||
           (debt->query.identifies && current->identifies && !debt->outdated &&
            frame_same_pdu(&debt->query.frame, &current->frame));
}

/* The other copies of an identification that has been answered will bring the same name. */
static void strike_through(struct owed *owed, size_t paid, const struct frame *reply)
{
    struct query query = owed->debts[paid].query;
    size_t kept = 0;
    for (size_t i = 0; i < owed->count; i++) {
        struct query *other = &owed->debts[i].query;
        bool same_meter = is_audible(other, &query) && query_hears(other, reply->address);
        if (same_meter && i <= paid)
            continue;
        if (same_meter && query.identifies && frame_same_pdu(&other->frame, &query.frame)) {
            other->name = meter_name_in(other, reply);
            other->gives_name = true;
        }
        owed->debts[kept++] = owed->debts[i];
    }
    owed->count = kept;
}

bool owed_pay(struct owed *owed, const struct query *current, const struct frame *reply,
              struct payment *out)
{
    const struct debt *oldest = NULL;
    bool contested = false;
    for (size_t i = 0; i < owed->count; i++) {
        const struct debt *debt = &owed->debts[i];
        if (!could_answer(&debt->query, current, reply))
            continue;
        oldest = oldest ? oldest : debt;
        /* A collision may have destroyed our request, and left only the other master's. */
        contested |= debt->query.serial == 0;
        out->sent_us = debt->sent_us;
    }
    if (!oldest)
        return false;
    out->query = oldest->query;
    out->foreign = oldest->query.serial == 0;
    out->suited = query_accepts(current, reply);
    out->answers = out->suited && !contested && asks_the_same(oldest, current);
    strike_through(owed, (size_t)(oldest - owed->debts), reply);
    return true;
}

bool owed_has_request(const struct owed *owed, const struct query *current,
                      const struct frame *request)
{
    for (size_t i = 0; i < owed->count; i++) {
        const struct query *query = &owed->debts[i].query;
        if (is_audible(query, current) && query->serial != 0 &&
            (query->frame.address == request->address || request->address == FRAME_NO_ADDRESS) &&
            frame_same_pdu(&query->frame, request))
            return true;
    }
    return false;
}

/* An exception names only its function. A fence may have the function of a read, and must not block
 * it, or fencing would never end; its late exception then costs a retry. */
static bool is_in_the_way(const struct debt *debt, const struct query *current)
{
    const struct query *earlier = &debt->query;
    if (!is_audible(earlier, current) || !query_hears(earlier, current->frame.address) ||
        asks_the_same(debt, current) || (earlier->gives_name && earlier->name.size))
        return false;
    return current->framer->confusable(&earlier->frame, &current->frame) ||
           (!earlier->identifies && earlier->frame.pdu[0] == current->frame.pdu[0]);
}

bool owed_blocks(const struct owed *owed, const struct query *current)
{
    for (size_t i = 0; i < owed->count; i++)
        if (is_in_the_way(&owed->debts[i], current))
            return true;
    return false;
}
