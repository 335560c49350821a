/* Archives are plain memory. The meter does not say which slots are in use, so each is judged by
 * its own stamp. The clock only tells which slot to try first. */
#include <string.h>

#include "driver/vzlet/parts.h"
#include "driver/vzlet/vzlet.h"
#include "link/frame/vzlet.h"
#include "model/codec.h"
#include "util/walltime.h"

#define HALVES_APART_US 3000000 /* longer than a clean read at 600 baud */
#define HEAD_SIZE 3             /* of a reply: a zero and the address */
#define ASKS_MAX 3
#define HOUR_S 3600
#define YEAR_2000 946684800 /* stands in for a clock that shows no possible time */

static enum status read_bank(struct archive_walk *walk, uint8_t code, size_t slot, uint8_t *bytes,
                             struct error *error)
{
    const struct vzlet_state *state = walk->meter->state;
    const struct vzlet_banks *banks = walk->state;
    size_t address = banks->start + slot * banks->record;
    struct vzlet_pdu reply, request = {{code, (uint8_t)(address >> 8), (uint8_t)address},
                                       HEAD_SIZE + banks->record + banks->zeros};
    memset(request.bytes + HEAD_SIZE, VZLET_FILLER, banks->record);
    for (int asks = 0; asks < ASKS_MAX; asks++) {
        /* After a duplicate reply, a fence flushes out the true one. */
        TRY(asks > 0 ? link_ping(walk->meter->link, error) : STATUS_OK);
        TRY(vzlet_ask(walk->meter->link, state->map.traits.preamble, &request, &reply, error));
        if (reply.size >= HEAD_SIZE + banks->record &&
            memcmp(reply.bytes + 1, request.bytes + 1, 2) == 0) {
            memcpy(bytes, reply.bytes + HEAD_SIZE, banks->record);
            return STATUS_OK;
        }
    }
    return FAIL(error, STATUS_REFUSED,
                _("The meter gave \"%s\" instead of the record at address %04zX (%02XH)."),
                vzlet_reply_text(&reply).text, address, code);
}

/* A reply names its address but not its bank, so one that equals the first half may be that reply
 * again. A half of zeros may be a passing fault. */
static enum status read_second_bank(struct archive_walk *walk, size_t slot, uint8_t *bytes,
                                    struct error *error)
{
    static const uint8_t zeros[FRAME_PDU_MAX];
    size_t size = ((const struct vzlet_banks *)walk->state)->record;
    uint8_t *half = bytes + size;
    TRY(read_bank(walk, VZLET_BANK_SECOND, slot, half, error));
    if (memcmp(half, bytes, size) != 0 && memcmp(half, zeros, size) != 0)
        return STATUS_OK;
    return read_bank(walk, VZLET_BANK_SECOND, slot, half, error);
}

/* -1 if the slot has none. */
static int64_t stamp_of(const uint8_t *bytes)
{
    static const struct format format = {
        .encoding = ENCODING_TIME_BYTES, .size = 4, .layout = "DMYh"};
    struct value stamp = codec_decode(&format, bytes);
    return stamp.kind == VALUE_NUMBER ? (int64_t)stamp.number : -1;
}

static int64_t period_number(const struct archive *archive, int64_t time)
{
    if (archive->period != PERIOD_MONTH)
        return time / vzlet_period_s(archive);
    struct civil_time civil = walltime_to_civil(time);
    return civil.year * 12LL + civil.month;
}

/* A stamp names the last hour that its record covers, so a day or a month that is still being
 * filled has a stamp short of its end. */
static bool is_unfinished(const struct archive_walk *walk, int64_t stamp)
{
    int64_t present = period_number(walk->archive, walk->clock);
    return stamp <= walk->clock && period_number(walk->archive, stamp) == present &&
           period_number(walk->archive, stamp + HOUR_S) == present;
}

static enum slot judge(const struct archive_walk *walk, size_t slot, const uint8_t *bytes)
{
    int64_t stamp = stamp_of(bytes);
    if (stamp < 0 || is_unfinished(walk, stamp))
        return SLOT_HOLE;
    bool fits = !walk->newest_start || vzlet_slot_at(walk->archive, stamp) == slot;
    return fits ? SLOT_RECORD : SLOT_MISPLACED;
}

static enum status begin(struct archive_walk *walk, struct error *error)
{
    const struct model *model = walk->meter->model;
    const struct vzlet_state *state = walk->meter->state;
    walk->state_size = sizeof(struct vzlet_banks);
    walk->state = mem_alloc(1, walk->state_size);
    TRY(vzlet_load_banks(walk->state, model, walk->archive, error));
    struct value now;
    enum status status =
        vzlet_read_clock(walk->meter, state->map.params[model->clock->index].read, &now, error);
    if (status != STATUS_OK && status != STATUS_REFUSED)
        return status;
    if (status == STATUS_OK)
        walk->clock = (int64_t)now.number;
    else
        walk->notice = _("The meter's clock shows no possible time. Set it.");
    if (walk->archive->period != PERIOD_MONTH) {
        int64_t present = period_number(walk->archive, walk->clock ? walk->clock : YEAR_2000);
        walk->newest_start = (present - 1) * vzlet_period_s(walk->archive);
    }
    return STATUS_OK;
}

static enum status read_record(struct archive_walk *walk, size_t depth, size_t wanted,
                               uint8_t *bytes, enum slot *found, struct error *error)
{
    (void)wanted; /* a request holds one record at most */
    const struct archive *archive = walk->archive;
    const struct vzlet_banks *banks = walk->state;
    size_t slot = depth;
    if (walk->newest_start)
        slot =
            vzlet_slot_at(archive, walk->newest_start - (int64_t)depth * vzlet_period_s(archive));
    *found = SLOT_MISPLACED;
    for (int asks = 0; *found == SLOT_MISPLACED && asks < ASKS_MAX; asks++) {
        TRY(read_bank(walk, VZLET_BANK_FIRST, slot, bytes, error));
        *found = judge(walk, slot, bytes);
    }
    if (*found != SLOT_RECORD || banks->count == 1 ||
        (walk->recall && walk->recall(walk->context, bytes, banks->record)))
        return STATUS_OK;
    int64_t first_us = link_now_us(walk->meter->link);
    TRY(read_second_bank(walk, slot, bytes, error));
    if (link_now_us(walk->meter->link) - first_us < HALVES_APART_US)
        return STATUS_OK;
    /* The meter may have written a new record into the slot between the two halves. */
    uint8_t again[FRAME_PDU_MAX];
    enum status status = read_bank(walk, VZLET_BANK_FIRST, slot, again, error);
    if (status == STATUS_OK && memcmp(again, bytes, banks->record) != 0)
        return FAIL(error, STATUS_DOUBTFUL,
                    _("The meter's replies to one request keep differing. Check the line, "
                      "and try again."));
    return status;
}

const struct archive_ops vzlet_archive_ops = {
    .kind = ARCHIVE_SLOTS,
    .begin = begin,
    .read = read_record,
};
