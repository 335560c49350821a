/* Walks an archive of numbered slots, which are read with Vzlet's function 65 or as registers. */
#include "driver/modbus/parts.h"

#include <stdlib.h>
#include <string.h>

#include "link/frame/pdu.h"
#include "link/modbus/client.h"
#include "model/codec.h"

#define EXCEPTION_NO_RECORD 3
#define REQUESTS_BEFORE_SIZING 16
#define ASKS_FOR_OWN_SLOT 3
/* How often a meter must say that it has no such record. A meter that is at other work gives the
 * same exception as for an unused slot. */
#define NOES_AS_ZEROS 2
#define NOES_AS_EXCEPTION 4
#define PAUSE_MS 500
#define PAUSES_FOR_FIRST_RECORD 6
#define PAUSES_FOR_KNOWN_RECORD 20

enum answer {
    UNASKED,
    NO,
    YES,
};

struct ring {
    struct ring_wire wire;
    const struct param *index; /* the field in which a record names its slot; may be NULL */
    size_t newest;             /* its slot */
    size_t size;
    uint8_t oldest[ARCHIVE_RECORD_MAX]; /* at begin(), if the newest had to be searched for */
    uint8_t probed[ARCHIVE_RECORD_MAX];
    size_t requests;
    enum answer wrapped, starts_at_first;
    bool refused;    /* the last request was, so the next asks for one record */
    bool wrong_size; /* the last reply had */
    bool has_served, has_waited;
    bool confirming;    /* that a record is missing, which no slot number can show */
    size_t served_slot; /* one that the meter has given a record from */
    int64_t last_time;  /* of the record that was given last, at that depth */
    size_t last_depth;
    int64_t newest_time;    /* of the record at depth 0 */
    size_t held_slot, held; /* the last reply */
    bool held_is_sure;      /* its missing records were asked for often enough */
    uint8_t records[ARCHIVE_RECORD_MAX];
};

static enum status read_newest(struct archive_walk *walk, size_t *slot, struct error *error)
{
    const struct ring *ring = walk->state;
    size_t capacity = walk->archive->capacity;
    *slot = capacity - 1;
    if (ring->wire.shifts)
        return STATUS_OK;
    struct read_item item = {.param = ring->wire.newest};
    TRY(walk->meter->driver->read(walk->meter, &item, 1, NULL, error));
    /* A register that points at the next slot has an offset of -1. */
    double number = item.stored.number + item.param->offset;
    if (number == -1 && item.param->offset < 0 && ring->wire.wraps)
        number += (double)capacity;
    if (item.stored.kind != VALUE_NUMBER || number < 0 ||
        number >= (double)(ring->wire.first + capacity))
        return FAIL(error, STATUS_REFUSED,
                    _("The meter puts its newest record at %.0f, outside an archive of %zu. Check "
                      "that the descriptor suits its firmware."),
                    number, capacity);
    *slot = (size_t)number;
    return STATUS_OK;
}

static int64_t stored_number(const struct archive *archive, const struct param *field,
                             const uint8_t *bytes)
{
    int offset = field ? archive->fields[field->index].offset : -1;
    return offset < 0 ? -1 : (int64_t)codec_decode(&field->format, bytes + offset).number;
}

static bool is_marked(const struct archive *archive, const uint8_t *bytes, const struct expr *mark)
{
    struct values *record = values_new(archive->layout);
    record_decode(archive, bytes, record);
    bool marked = record_is(record, mark);
    values_free(record);
    return marked;
}

static bool is_missing(const struct archive *archive, const uint8_t *bytes)
{
    return stored_number(archive, archive->time, bytes) == archive->time->format.epoch &&
           !is_marked(archive, bytes, archive->corrupt);
}

static bool names_other_slot(const struct archive_walk *walk, const uint8_t *bytes, size_t slot)
{
    const struct ring *ring = walk->state;
    int64_t named = stored_number(walk->archive, ring->index, bytes);
    return named >= 0 && (size_t)named != slot && !is_missing(walk->archive, bytes);
}

/* Records that the meter says it lacks come back as zeros, which is its other way to say so. */
static enum status ask_once(struct archive_walk *walk, size_t slot, size_t count, uint8_t *records,
                            struct error *error)
{
    struct ring *ring = walk->state;
    ring->requests++;
    if (ring->wire.stride)
        return slots_read_registers(walk->meter, walk->archive, &ring->wire, slot, count, records,
                                    error);
    size_t size = count * walk->archive->size;
    struct exchange exchange = {.request = {PDU_READ_ARCHIVE, [5] = FUNCTION65_BY_SLOT},
                                .steady = true,
                                .names_itself = ring->index && !ring->confirming};
    pdu_put_word(exchange.request + 1, ring->wire.index);
    pdu_put_word(exchange.request + 3, (unsigned)count);
    pdu_put_word(exchange.request + 6, (unsigned)slot);
    exchange.request_size = pdu_request_size(exchange.request, LINK_PDU_MAX);
    enum status status = mb_transact(walk->meter->link, &exchange, error);
    ring->refused = status == STATUS_REFUSED && (exchange.reply[1] == EXCEPTION_NO_RECORD ||
                                                 slot >= ring->wire.first + ring->size);
    ring->wrong_size = status == STATUS_OK && exchange.reply[1] != size;
    memset(records, 0, size);
    if (status != STATUS_OK)
        return ring->refused ? STATUS_OK : status;
    if (ring->wrong_size)
        return FAIL(error, STATUS_BAD_FRAME,
                    _("The meter sent %d bytes of records instead of %zu. Check that the "
                      "descriptor suits its firmware."),
                    exchange.reply[1], size);
    memcpy(records, exchange.reply + 2, size);
    return STATUS_OK;
}

/* Records of other slots, or too many or too few, are most likely an earlier reply that has come
 * again. The true one is then still on its way, and a fence draws it out. */
static enum status ask_slots(struct archive_walk *walk, size_t slot, size_t count, uint8_t *records,
                             struct error *error)
{
    struct ring *ring = walk->state;
    for (int asks = 1;; asks++) {
        enum status status = ask_once(walk, slot, count, records, error);
        bool misfits = ring->wrong_size;
        for (size_t i = 0; i < count && status == STATUS_OK; i++)
            misfits |= names_other_slot(walk, records + i * walk->archive->size, slot + i);
        if (misfits && asks < ASKS_FOR_OWN_SLOT)
            status = link_ping(walk->meter->link, error);
        if (status != STATUS_OK)
            return status;
        if (!misfits || asks == ASKS_FOR_OWN_SLOT)
            break;
    }
    for (size_t i = 0; i < count && !ring->has_served; i++) {
        ring->has_served = !is_missing(walk->archive, records + i * walk->archive->size);
        ring->served_slot = slot + i;
    }
    return STATUS_OK;
}

static enum status probe(struct archive_walk *walk, size_t slot, enum answer *in_use,
                         struct error *error)
{
    struct ring *ring = walk->state;
    enum status status = ask_slots(walk, slot, 1, ring->probed, error);
    *in_use = is_missing(walk->archive, ring->probed) ? NO : YES;
    return status;
}

static enum status fail_withheld(const struct archive_walk *walk, struct error *error)
{
    return FAIL(error, STATUS_REFUSED,
                _("The meter refuses records of %s that it should hold. Wait a minute, and read "
                  "the archive again."),
                walk->archive->name);
}

/* "No such record" means something only from a meter that gives the records it has. Until one has
 * come, the newest stands in for it, unless all points to an empty archive. */
static enum status await_service(struct archive_walk *walk, struct error *error)
{
    struct ring *ring = walk->state;
    bool known = ring->has_served;
    if (!known && (ring->has_waited || (!ring->refused && ring->newest <= ring->wire.first)))
        return STATUS_OK;
    ring->has_waited = true;
    for (int left = known ? PAUSES_FOR_KNOWN_RECORD : PAUSES_FOR_FIRST_RECORD;; left--) {
        enum answer served;
        TRY(probe(walk, known ? ring->served_slot : ring->newest, &served, error));
        if (served == YES)
            return STATUS_OK;
        if (left == 0)
            return known ? fail_withheld(walk, error) : STATUS_OK;
        TRY(link_pause(walk->meter->link, PAUSE_MS, error));
    }
}

static int noes_needed(const struct ring *ring)
{
    return ring->refused ? NOES_AS_EXCEPTION : NOES_AS_ZEROS;
}

/* `noes` is how many answers so far say that the slot is unused. */
static enum status probe_surely(struct archive_walk *walk, size_t slot, int noes,
                                enum answer *in_use, struct error *error)
{
    struct ring *ring = walk->state;
    for (; *in_use != YES && noes < noes_needed(ring); noes++) {
        if (noes > 0)
            TRY(await_service(walk, error));
        ring->confirming = noes > 0;
        enum status status = probe(walk, slot, in_use, error);
        ring->confirming = false;
        TRY(status);
    }
    return STATUS_OK;
}

static enum status learn_if_wrapped(struct archive_walk *walk, int noes, struct error *error)
{
    struct ring *ring = walk->state;
    size_t oldest = (ring->newest + 1) % ring->size;
    return ring->wire.wraps ? probe_surely(walk, oldest, noes, &ring->wrapped, error) : STATUS_OK;
}

/* Only a long walk is worth a request that serves the estimate of its time. */
static enum status guess_count(struct archive_walk *walk, size_t depth, size_t wanted,
                               struct error *error)
{
    struct ring *ring = walk->state;
    if (ring->requests < REQUESTS_BEFORE_SIZING || ring->wrapped != UNASKED ||
        depth + REQUESTS_BEFORE_SIZING >= walk->seam || depth + wanted <= walk->seam)
        return STATUS_OK;
    enum status status = probe(walk, walk->seam % ring->size, &ring->wrapped, error);
    walk->expected = ring->wrapped == NO ? walk->seam : 0;
    ring->refused = false;
    return status;
}

/* A request runs towards higher slots, and never across the ring's end. */
static enum status fetch(struct archive_walk *walk, size_t slot, size_t wanted, struct error *error)
{
    struct ring *ring = walk->state;
    size_t room = ring->wire.stride ? sizeof ring->records : FUNCTION65_DATA_MAX;
    size_t count = ring->refused ? 1 : room / walk->archive->size;
    count = wanted < count ? wanted : count;
    count = slot + 1 - ring->wire.first < count ? slot + 1 - ring->wire.first : count;
    ring->held_slot = slot + 1 - count;
    ring->held = count;
    ring->held_is_sure = false;
    enum status status = ask_slots(walk, ring->held_slot, count, ring->records, error);
    return status == STATUS_OK && ring->refused && count > 1 ? fetch(walk, slot, 1, error) : status;
}

static const uint8_t *held_record(const struct archive_walk *walk, size_t slot)
{
    const struct ring *ring = walk->state;
    return ring->records + (slot - ring->held_slot) * walk->archive->size;
}

static enum status fetch_again(struct archive_walk *walk, size_t slot, size_t wanted,
                               struct error *error)
{
    struct ring *ring = walk->state;
    for (int noes = 1; !ring->held_is_sure && is_missing(walk->archive, held_record(walk, slot));) {
        TRY(await_service(walk, error));
        ring->confirming = true;
        enum status status = fetch(walk, slot, wanted, error);
        ring->confirming = false;
        TRY(status);
        ring->held_is_sure = ++noes >= noes_needed(ring);
    }
    return STATUS_OK;
}

/* A ring has no end marker, and one lost record must not hide the older ones. So a missing record
 * is the end only if the slots where the oldest could be are unused too. */
static enum status judge_missing(struct archive_walk *walk, size_t slot, enum slot *found,
                                 struct error *error)
{
    struct ring *ring = walk->state;
    bool above_first = slot > ring->wire.first && slot <= ring->newest;
    if (above_first && ring->wrapped != YES)
        TRY(probe_surely(walk, ring->wire.first, 0, &ring->starts_at_first, error));
    bool goes_on = above_first && ring->starts_at_first == YES;
    if (!goes_on)
        TRY(learn_if_wrapped(walk, 0, error));
    *found = goes_on || ring->wrapped == YES ? SLOT_HOLE : SLOT_END;
    if (*found == SLOT_END && !ring->has_served && ring->refused && ring->newest > ring->wire.first)
        return fail_withheld(walk, error);
    return STATUS_OK;
}

static bool follows_on(const struct archive_walk *walk, size_t depth, int64_t time)
{
    const struct ring *ring = walk->state;
    enum period period = walk->archive->period;
    if (period == PERIOD_NONE)
        return time <= ring->last_time;
    int64_t expected =
        period_step(period, ring->last_time, (int64_t)ring->last_depth - (int64_t)depth);
    return llabs(time - expected) < period_step(period, 0, 1) / 2;
}

/* While a full ring is being read, the meter may put new records in the oldest ones' slots. Their
 * stamps may be earlier or later, as the clock was set. */
static enum status check_overwritten(struct archive_walk *walk, size_t depth, const uint8_t *bytes,
                                     enum slot *found, struct error *error)
{
    struct ring *ring = walk->state;
    size_t capacity = ring->size;
    int64_t time = stored_number(walk->archive, walk->archive->time, bytes);
    size_t newest = ring->newest;
    bool suspect = ring->wire.wraps && depth >= capacity / 2 && !follows_on(walk, depth, time);
    enum status status = STATUS_OK;
    if (ring->wire.newest && suspect)
        status = read_newest(walk, &newest, error);
    else if (ring->wire.counters.count && depth == capacity - 1)
        newest += memcmp(bytes, ring->oldest, walk->archive->size) != 0;
    size_t written = (newest + capacity - ring->newest) % capacity;
    *found = depth + written >= capacity ? SLOT_END : SLOT_RECORD;
    if (*found == SLOT_RECORD) {
        ring->last_time = time;
        ring->last_depth = depth;
    }
    return status;
}

/* Where each new record moves the others on, one that is written during the walk makes a record
 * come twice, and every depth after it wrong. */
static enum status check_shifted(struct archive_walk *walk, size_t depth, const uint8_t *bytes,
                                 struct error *error)
{
    struct ring *ring = walk->state;
    const struct archive *archive = walk->archive;
    int64_t time = stored_number(archive, archive->time, bytes);
    if (depth == 0)
        ring->newest_time = time;
    if (depth == 0 || !ring->newest_time ||
        (time != ring->last_time && follows_on(walk, depth, time)))
        return STATUS_OK;
    uint8_t newest[ARCHIVE_RECORD_MAX];
    TRY(ask_slots(walk, ring->newest, 1, newest, error));
    if (stored_number(archive, archive->time, newest) == ring->newest_time)
        return STATUS_OK;
    return FAIL(
        error, STATUS_BUSY,
        _("The meter added a record to %s while it was being read. Read the archive again."),
        archive->name);
}

/* The slots that the meter marks hold no values, and perhaps no index either. */
static bool is_misplaced(const struct archive_walk *walk, const uint8_t *bytes, size_t slot)
{
    const struct archive *archive = walk->archive;
    return names_other_slot(walk, bytes, slot) && !is_marked(archive, bytes, archive->corrupt) &&
           !is_marked(archive, bytes, archive->empty);
}

static enum status read_record(struct archive_walk *walk, size_t depth, size_t wanted,
                               uint8_t *bytes, enum slot *found, struct error *error)
{
    struct ring *ring = walk->state;
    const struct archive *archive = walk->archive;
    size_t slot = ring->newest + (depth > ring->newest ? ring->size : 0) - depth;
    bool at_seam = ring->wire.wraps && depth == walk->seam;
    if (slot < ring->held_slot || slot >= ring->held_slot + ring->held) {
        TRY(guess_count(walk, depth, wanted, error));
        TRY(fetch(walk, slot, at_seam && ring->wrapped == NO ? 1 : wanted, error));
    }
    if (at_seam && is_missing(archive, held_record(walk, slot))) {
        *found = SLOT_END;
        TRY(learn_if_wrapped(walk, 1 + (ring->wrapped == NO), error));
        if (ring->wrapped != YES)
            return STATUS_OK;
    }
    TRY(fetch_again(walk, slot, wanted, error));
    memcpy(bytes, held_record(walk, slot), archive->size);
    if (is_missing(archive, bytes))
        return judge_missing(walk, slot, found, error);
    TRY(ring->wire.shifts ? check_shifted(walk, depth, bytes, error) : STATUS_OK);
    *found = SLOT_MISPLACED;
    return is_misplaced(walk, bytes, slot) ? STATUS_OK
                                           : check_overwritten(walk, depth, bytes, found, error);
}

static enum status read_slot(struct archive_walk *walk, size_t slot, uint8_t *bytes, bool *held,
                             struct error *error)
{
    struct ring *ring = walk->state;
    enum answer in_use = UNASKED;
    enum status status = probe_surely(walk, slot, 0, &in_use, error);
    memcpy(bytes, ring->probed, walk->archive->size);
    *held = in_use == YES;
    return status;
}

static enum status search_for_newest(struct archive_walk *walk, struct error *error)
{
    struct ring *ring = walk->state;
    struct ring_shape shape;
    TRY(newest_find(walk, &ring->wire.counters, read_slot, &shape, error));
    ring->newest = shape.newest;
    ring->size = walk->count = shape.size;
    ring->wrapped = shape.wrapped ? YES : UNASKED;
    ring->refused = false;
    memcpy(ring->oldest, shape.oldest, sizeof ring->oldest);
    if (!ring->has_served)
        walk->count = 0;
    return STATUS_OK;
}

static enum status begin(struct archive_walk *walk, struct error *error)
{
    walk->state_size = sizeof(struct ring);
    struct ring *ring = walk->state = mem_alloc(1, walk->state_size);
    ring->index = model_param(walk->archive->layout, "index");
    ring->size = walk->archive->capacity;
    TRY(ring_get_wire(walk->meter->model, walk->archive, &ring->wire, error));
    TRY(ring->wire.counters.count ? search_for_newest(walk, error)
                                  : read_newest(walk, &ring->newest, error));
    walk->newest_slot = ring->newest;
    walk->ring_size = ring->size;
    if (ring->wire.wraps)
        walk->seam = ring->newest + 1;
    else
        walk->count = ring->newest < ring->wire.first ? 0 : ring->newest + 1 - ring->wire.first;
    return STATUS_OK;
}

const struct archive_ops ring_ops = {
    .kind = ARCHIVE_RING,
    .begin = begin,
    .read = read_record,
};
