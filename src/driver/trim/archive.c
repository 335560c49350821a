/* The archive has no count and no index, only a cursor that each read moves. A step whose reply is
 * lost may or may not have moved it, so a step is never simply sent again. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/trim/parts.h"
#include "model/codec.h"
#include "os/file.h"

#define LOSSES_MAX 8   /* in getting one record */
#define SILENCES_MAX 3 /* in a row, on a line that has not yet come back from one */
/* The recent records that are kept, to find the cursor by. Each loss may leave it one record nearer
 * to the newest. */
#define TRAIL_SIZE ((size_t)2 * LOSSES_MAX)
#define SEARCH_STEPS_MAX 400 /* the trail, and what the unit may have added since we began */
#define BLANKS_MAX 8         /* repeats and impossible dates in a row that mean the end */
#define REFUSALS_MAX 4
#define STEP_TRIES 4 /* for two to agree, where a step passes over blanks */
#define END_ASKS 3   /* for the newest or the oldest record, while the unit gives none */
#define REFUSAL_PAUSE_MS 750
#define STAMP_SIZE 6
#define PERIOD_MAX_S 1000
#define MEMORY_BYTES 2097153 /* the whole archive memory, which ends with 3 spare bytes */
#define FILE_BYTES_MAX (64 << 20)

struct record {
    uint8_t bytes[TRIM_RECORD_SIZE];
    double time; /* 0 for an impossible date, which means no record */
};

struct cursor {
    struct link *link;
    struct record newest, oldest;    /* as they were at the start */
    struct record trail[TRAIL_SIZE]; /* the latest that were reached, by depth modulo the size */
    size_t depth;                    /* of the last one */
    struct record heard;             /* the last reply, wherever the cursor was */
    double period_s;                 /* between the two newest */
    bool ended;
    int64_t begun_us;
    int losses, silences;
    bool poor_line;
    int exception; /* of the last request */
};

static double time_of(const uint8_t *bytes)
{
    static const struct format stamp = {
        .encoding = ENCODING_TIME_BYTES, .size = STAMP_SIZE, .layout = "hmsDMY"};
    struct value time = codec_decode(&stamp, bytes);
    return time.kind == VALUE_NUMBER ? time.number : 0;
}

static bool same_record(const struct record *left, const struct record *right)
{
    return memcmp(left->bytes, right->bytes, sizeof left->bytes) == 0;
}

static const struct record *last_record(const struct cursor *cursor)
{
    return &cursor->trail[cursor->depth % TRAIL_SIZE];
}

static bool is_on_trail(const struct cursor *cursor, const struct record *record)
{
    for (size_t i = 0; i < TRAIL_SIZE; i++)
        if (record->time > 0 && same_record(&cursor->trail[i], record))
            return true;
    return false;
}

/* With a steady value and a clock that was set back, the last record may have a twin elsewhere. */
static bool is_steady(const struct cursor *cursor)
{
    const struct record *newer = &cursor->trail[(cursor->depth + TRAIL_SIZE - 1) % TRAIL_SIZE];
    return cursor->depth == 0 ||
           memcmp(newer->bytes + STAMP_SIZE, last_record(cursor)->bytes + STAMP_SIZE,
                  TRIM_RECORD_SIZE - STAMP_SIZE) == 0;
}

static enum status fail_lost(struct error *error)
{
    return FAIL(error, STATUS_BAD_FRAME,
                _("The place in the archive was lost. Make sure that no other master reads it, "
                  "and run the command again."));
}

/* A reply equal to the last may be a duplicate, with the true reply still to come. A fence flushes
 * that one out before the next step, and this step counts as lost. */
static enum status rule_out_repeat(struct cursor *cursor, struct error *error)
{
    unsigned long long surplus = link_stats(cursor->link).unexpected_replies;
    enum status status = link_ping(cursor->link, error);
    if (status != STATUS_OK || link_stats(cursor->link).unexpected_replies == surplus)
        return status;
    return fail_lost(error);
}

static enum status fetch(struct cursor *cursor, enum trim_cursor move, struct record *out,
                         struct error *error)
{
    struct mb_block block = {.table = TABLE_INPUT,
                             .address = (int)move,
                             .count = TRIM_RECORD_REGISTERS,
                             .once = move == TRIM_PREVIOUS || move == TRIM_NEXT,
                             .dialect = &trim_dialect};
    enum status status = mb_read(cursor->link, &block, error);
    cursor->exception = block.exception;
    cursor->poor_line |= status != STATUS_TIMEOUT && (cursor->silences || status != STATUS_OK);
    cursor->silences = status == STATUS_TIMEOUT ? cursor->silences + 1 : 0;
    *out = (struct record){0};
    memcpy(out->bytes, block.data, sizeof out->bytes);
    if (status == STATUS_OK) {
        if (block.once && same_record(out, &cursor->heard))
            status = rule_out_repeat(cursor, error);
        cursor->heard = *out;
    }
    out->time = status == STATUS_OK ? time_of(out->bytes) : 0;
    return status;
}

static bool may_recover(struct cursor *cursor, enum status status)
{
    return (status == STATUS_TIMEOUT || status == STATUS_BAD_FRAME || status == STATUS_REFUSED) &&
           ++cursor->losses <= LOSSES_MAX &&
           (cursor->poor_line || cursor->silences <= SILENCES_MAX);
}

/* Brings the cursor back to the last record: toward the newest until a known one shows, and then
 * down again. A step past the newest may lead anywhere, so from the very top it starts afresh.
 * The cursor is known to have gone `overshoot` records further. A record that comes too soon on the
 * way up or down is a twin. */
static enum status regain(struct cursor *cursor, size_t overshoot, struct error *error)
{
    size_t above = cursor->depth; /* the fewest records that can be newer than the cursor's */
    size_t to_climb = is_steady(cursor) ? overshoot : 0, to_descend = 0;
    enum trim_cursor move = TRIM_NEXT;
    for (int step = 0; step < SEARCH_STEPS_MAX; step++) {
        if (move == TRIM_NEXT && above == 0)
            move = TRIM_NEWEST;
        struct record record;
        enum status status = fetch(cursor, move, &record, error);
        if (status != STATUS_OK && !may_recover(cursor, status))
            return status;
        above -= move == TRIM_NEXT;
        above += move == TRIM_PREVIOUS && status == STATUS_OK;
        if (move == TRIM_NEWEST) {
            to_climb = 0;
            to_descend = is_steady(cursor) ? cursor->depth : 0;
        }
        to_climb -= to_climb > 0 && status == STATUS_OK;
        to_descend -= to_descend > 0 && move == TRIM_PREVIOUS;
        to_descend += to_descend > 0 && move == TRIM_NEXT && status == STATUS_OK;
        if (status != STATUS_OK || to_climb > 0)
            move = TRIM_NEXT;
        else if (to_descend == 0 && same_record(&record, last_record(cursor)))
            return STATUS_OK;
        else if (move == TRIM_NEWEST || to_descend > 0 || is_on_trail(cursor, &record))
            move = TRIM_PREVIOUS;
    }
    return fail_lost(error);
}

/* A full ring loses its oldest records while it is read, and may then lead round to the newest. A
 * clock that was set back makes a jump too, but not from that end to the present. */
static bool has_wrapped(const struct cursor *cursor, const struct record *record)
{
    double from = last_record(cursor)->time;
    double elapsed_s = (double)(link_now_us(cursor->link) - cursor->begun_us) / 1e6;
    if (same_record(last_record(cursor), &cursor->oldest))
        return same_record(record, &cursor->newest) ||
               (record->time > cursor->newest.time &&
                record->time <= cursor->newest.time + elapsed_s + cursor->period_s);
    return from >= cursor->oldest.time && from - cursor->oldest.time < cursor->newest.time - from &&
           record->time >= cursor->newest.time &&
           record->time <= cursor->newest.time + elapsed_s + PERIOD_MAX_S;
}

/* Leaves out->time 0 if the unit gives no older record. */
static enum status step_down(struct cursor *cursor, struct record *out, int *blanks,
                             struct error *error)
{
    int refusals = 0;
    cursor->losses = 0;
    for (*blanks = 0; *blanks < BLANKS_MAX;) {
        enum status status = fetch(cursor, TRIM_PREVIOUS, out, error);
        if (status == STATUS_OK && out->time > 0 && !same_record(out, last_record(cursor))) {
            if (!has_wrapped(cursor, out))
                return STATUS_OK;
            break;
        }
        if (status == STATUS_REFUSED && ++refusals == REFUSALS_MAX) {
            if (cursor->exception & TRIM_FLASH_FAULT)
                return status;
            break;
        }
        *blanks = status == STATUS_OK ? *blanks + 1 : 0;
        if (status != STATUS_OK &&
            (!may_recover(cursor, status) || (status = regain(cursor, 0, error)) != STATUS_OK))
            return status;
    }
    out->time = 0;
    return STATUS_OK;
}

/* True if the record lies about one period before the last. */
static bool follows_on(const struct cursor *cursor, const struct record *record)
{
    double period_s = PERIOD_MAX_S;
    for (size_t back = 1; back <= 2 && back <= cursor->depth; back++)
        period_s =
            fmin(period_s, fabs(cursor->trail[(cursor->depth - back) % TRAIL_SIZE].time -
                                cursor->trail[(cursor->depth - back + 1) % TRAIL_SIZE].time));
    double gap_s = last_record(cursor)->time - record->time;
    return gap_s >= 0 && gap_s <= 1.5 * period_s + 1;
}

/* A blank may be a passing fault, and a repeat may be the last reply again in place of a lost one.
 * Either would hide a record, and a jump in time may mean that another master moved the cursor. So
 * such a step is taken until it twice ends at the same record. */
static enum status step_surely(struct cursor *cursor, struct record *out, struct error *error)
{
    struct record before = {0};
    for (int tries = 0; tries < STEP_TRIES; tries++) {
        int blanks;
        enum status status = tries > 0 ? regain(cursor, 0, error) : STATUS_OK;
        if (status == STATUS_OK)
            status = step_down(cursor, out, &blanks, error);
        if (status != STATUS_OK || (blanks == 0 && follows_on(cursor, out)) || out->time == 0 ||
            same_record(out, &before))
            return status;
        before = *out;
    }
    return fail_lost(error);
}

/* Short of the oldest record, an end is believed only if that record has since been overwritten. */
static enum status check_end(struct cursor *cursor, struct error *error)
{
    struct record oldest;
    enum status status = fetch(cursor, TRIM_OLDEST, &oldest, error);
    if (status != STATUS_OK || oldest.time == 0 ||
        (!same_record(&oldest, &cursor->oldest) && oldest.time >= last_record(cursor)->time))
        return status;
    return FAIL(error, STATUS_REFUSED,
                _("The archive stopped short of its oldest record. Run the command again, or "
                  "copy the archive to an SD card."));
}

static enum status advance(struct cursor *cursor, struct error *error)
{
    bool like_oldest = same_record(last_record(cursor), &cursor->oldest);
    cursor->ended = like_oldest && !is_steady(cursor);
    if (cursor->ended)
        return STATUS_OK;
    struct record record;
    enum status status = step_surely(cursor, &record, error);
    if (status != STATUS_OK)
        return status;
    cursor->ended = record.time == 0;
    if (cursor->ended)
        return like_oldest ? STATUS_OK : check_end(cursor, error);
    if (cursor->depth == 0)
        cursor->period_s = fmin(fabs(cursor->newest.time - record.time), PERIOD_MAX_S);
    cursor->trail[++cursor->depth % TRAIL_SIZE] = record;
    return STATUS_OK;
}

/* With no records, the unit may refuse the register or give an impossible date. A newest record
 * that equals the oldest may be that reply again. */
static enum status fetch_end(struct cursor *cursor, enum trim_cursor end, struct record *out,
                             struct error *error)
{
    for (int asks = 1;; asks++) {
        enum status status = fetch(cursor, end, out, error);
        bool refused =
            status == STATUS_REFUSED &&
            (cursor->exception & (TRIM_NO_REGISTER | TRIM_FLASH_FAULT)) == TRIM_NO_REGISTER;
        if (status != STATUS_OK && !refused)
            return status;
        bool repeats = end == TRIM_NEWEST && same_record(out, &cursor->oldest);
        if (asks == END_ASKS || (out->time > 0 && !repeats))
            return STATUS_OK;
        status = refused ? link_pause(cursor->link, REFUSAL_PAUSE_MS, error) : STATUS_OK;
        if (status != STATUS_OK)
            return status;
    }
}

/* The records so far show the period, and so roughly how many there are in all. */
static void guess_count(struct archive_walk *walk, const struct cursor *cursor)
{
    double gone_s = cursor->newest.time - last_record(cursor)->time;
    double count = (cursor->newest.time - cursor->oldest.time) / gone_s * (double)cursor->depth + 1;
    if (gone_s > 0 && count > (double)cursor->depth && count < (double)walk->count)
        walk->expected = (size_t)count;
}

static enum status begin(struct archive_walk *walk, struct error *error)
{
    walk->state_size = sizeof(struct cursor);
    struct cursor *cursor = walk->state = mem_alloc(1, walk->state_size);
    cursor->link = walk->meter->link;
    cursor->begun_us = link_now_us(cursor->link);
    enum status status = fetch_end(cursor, TRIM_OLDEST, &cursor->oldest, error);
    if (status == STATUS_OK)
        status = fetch_end(cursor, TRIM_NEWEST, &cursor->newest, error);
    cursor->trail[0] = cursor->newest;
    walk->oldest = cursor->oldest.time > 0 ? cursor->oldest.bytes : NULL;
    if (cursor->newest.time == 0 && cursor->oldest.time == 0)
        walk->count = 0;
    return status;
}

static enum status read_record(struct archive_walk *walk, size_t depth, size_t wanted,
                               uint8_t *bytes, enum slot *found, struct error *error)
{
    (void)wanted; /* one record to a request is all that the unit gives */
    struct cursor *cursor = walk->state;
    cursor->link = walk->meter->link;
    while (cursor->depth < depth && !cursor->ended) {
        cursor->losses = 0;
        enum status status = walk->rewound ? regain(cursor, walk->overshoot, error) : STATUS_OK;
        walk->rewound = false;
        if (status == STATUS_OK)
            status = advance(cursor, error);
        if (status != STATUS_OK)
            return status;
    }
    const struct record *record = last_record(cursor);
    *found = cursor->depth < depth ? SLOT_END : record->time > 0 ? SLOT_RECORD : SLOT_HOLE;
    if (*found == SLOT_RECORD)
        memcpy(bytes, record->bytes, sizeof record->bytes);
    guess_count(walk, cursor);
    return STATUS_OK;
}

const struct archive_ops trim_archive_ops = {
    .kind = ARCHIVE_CURSOR,
    .begin = begin,
    .read = read_record,
};

static enum status take_records(const uint8_t *bytes, size_t size, const char *path,
                                void (*take)(void *context, const uint8_t *bytes), void *context,
                                struct error *error)
{
    size_t taken = 0;
    for (size_t at = 0; at + TRIM_RECORD_SIZE <= size; at += TRIM_RECORD_SIZE) {
        if (time_of(bytes + at) > 0) {
            take(context, bytes + at);
            taken++;
        }
    }
    if (taken == 0 && size > 0)
        return FAIL(error, STATUS_INVALID,
                    _("%s holds no archive record. Give an .ARH file from the unit's SD card."),
                    path);
    if (size % TRIM_RECORD_SIZE > 0 && size != MEMORY_BYTES)
        return FAIL(error, STATUS_INVALID,
                    _("%s ends in the middle of a record. Copy it from the SD card again."), path);
    return STATUS_OK;
}

enum status trim_read_archive_file(const struct archive *archive, const char *path,
                                   void (*take)(void *context, const uint8_t *bytes), void *context,
                                   struct error *error)
{
    (void)archive; /* there is only one */
    uint8_t *bytes = NULL;
    size_t size = 0;
    enum status status = file_read(path, FILE_BYTES_MAX, &bytes, &size, error);
    if (status == STATUS_OK)
        status = take_records(bytes, size, path, take, context, error);
    free(bytes);
    return status;
}
