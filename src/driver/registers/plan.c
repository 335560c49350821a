#include "driver/registers/plan.h"

#include <stdlib.h>

#include "util/mem.h"

/* Dearer than any plan, so that a value is left out only when nothing reaches it. */
#define UNREACHABLE_US (INT64_C(1) << 40)

#define REQUEST_PDU_BYTES 5
#define REPLY_HEADER_BYTES 2

/* The cheapest way to fetch the first so many values, and its last step. */
struct prefix {
    int64_t cost_us;
    size_t step_count;
    struct plan_step last;
};

struct plan_cost plan_cost_at(const struct route *route, int reply_delay_ms)
{
    bool ascii = route->framing == FRAMING_ASCII;
    /* Each way: an address and an LRC in hex between ':' and CR LF, or an address, a CRC and the
     * silence of 3.5 characters. Behind Modbus TCP there is nearly always an RTU line. */
    size_t envelopes = ascii ? 2 * (4 + 3) : 2 * 3 + 7;
    size_t per_byte = ascii ? 2 : 1;
    size_t fixed = envelopes + per_byte * (REQUEST_PDU_BYTES + REPLY_HEADER_BYTES);
    int64_t request_us = line_time_us(&route->line, fixed) + reply_delay_ms * INT64_C(1000);
    return (struct plan_cost){request_us, line_time_us(&route->line, per_byte), request_us / 2};
}

int64_t plan_request_us(const struct plan_rules *rules, int count)
{
    return rules->cost.request_us + (count * rules->unit_bits + 7) / 8 * rules->cost.byte_us;
}

int extent_compare(struct extent left, struct extent right)
{
    return left.address != right.address ? left.address - right.address : right.count - left.count;
}

static int end_of(struct extent extent)
{
    return extent.address + extent.count;
}

/* Whether one request may run from the address before `from` to the address `to`, reading what
 * lies between them unasked. */
static bool can_bridge(const struct plan_rules *rules, int from, int to)
{
    for (int at = from; at <= to; at++) {
        if (rules->cells[at] & CELL_BREAK)
            return false;
        if (at < to && !(rules->cells[at] & CELL_DEFINED))
            return false;
    }
    return true;
}

static bool can_start_earlier(const struct plan_rules *rules, int address, int padding)
{
    int start = address - padding;
    return start >= 0 && (rules->cells[start] & (CELL_DEFINED | CELL_INSIDE)) == CELL_DEFINED &&
           can_bridge(rules, start + 1, address);
}

static bool can_end_later(const struct plan_rules *rules, int end, int padding)
{
    int last = end + padding - 1;
    if (last >= TABLE_SIZE || !(rules->cells[last] & CELL_DEFINED))
        return false;
    bool cuts_value = last + 1 < TABLE_SIZE && (rules->cells[last + 1] & CELL_INSIDE);
    return !cuts_value && can_bridge(rules, end, last);
}

/* The shortest safe request that holds `needed`. Its count is 0 if there is none. */
static struct extent safe_request(const struct plan_rules *rules, struct extent needed)
{
    for (int padding = 0; padding <= PLAN_PADDING_MAX; padding++) {
        if (needed.count + padding > rules->count_max)
            break;
        for (int before = 0; before <= padding; before++) {
            int after = padding - before;
            struct extent request = {needed.address - before, needed.count + padding};
            if ((!before || can_start_earlier(rules, needed.address, before)) &&
                (!after || can_end_later(rules, end_of(needed), after)) &&
                rules->is_safe(rules->context, request))
                return request;
        }
    }
    return (struct extent){0};
}

/* Tries each request that starts with values[first] as a way to extend best[first]. */
static void extend_prefix(const struct plan_rules *rules, const struct extent *values, size_t count,
                          size_t first, struct prefix *best)
{
    struct extent needed = values[first];
    for (size_t last = first; last < count; last++) {
        if (!can_bridge(rules, end_of(needed), values[last].address))
            break;
        if (end_of(values[last]) > end_of(needed))
            needed.count = end_of(values[last]) - needed.address;
        if (needed.count > rules->count_max)
            break;
        struct prefix *known = &best[last + 1];
        if (best[first].cost_us + plan_request_us(rules, needed.count) >= known->cost_us)
            continue;
        struct extent request = safe_request(rules, needed);
        int64_t cost_us = best[first].cost_us + plan_request_us(rules, request.count);
        if (request.count == best[first].last.request.count)
            cost_us += rules->cost.same_length_us;
        if (request.count > 0 && cost_us < known->cost_us)
            *known = (struct prefix){
                cost_us, best[first].step_count + 1, {request, first, last - first + 1}};
    }
}

size_t read_plan(const struct plan_rules *rules, const struct extent *values, size_t count,
                 struct plan_step *steps)
{
    struct prefix *best = mem_alloc(count + 1, sizeof *best);
    for (size_t i = 1; i <= count; i++)
        best[i].cost_us = INT64_MAX;
    for (size_t first = 0; first < count; first++) {
        struct prefix left_out = {best[first].cost_us + UNREACHABLE_US,
                                  best[first].step_count + 1,
                                  {.first = first, .count = 1}};
        if (left_out.cost_us < best[first + 1].cost_us)
            best[first + 1] = left_out;
        extend_prefix(rules, values, count, first, best);
    }
    size_t step_count = best[count].step_count;
    for (size_t end = count; end > 0; end = best[end].last.first)
        steps[best[end].step_count - 1] = best[end].last;
    free(best);
    return step_count;
}
