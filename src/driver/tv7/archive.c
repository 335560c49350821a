/* Records are asked for by their stamps, one period back from the last for each depth. */
#include <stdio.h>
#include <string.h>

#include "driver/tv7/tv7.h"
#include "link/modbus/client.h"
#include "util/walltime.h"

#define HOUR_S 3600
#define DAY_S 86400
#define CLOSING_S 10 /* after the hour, within which its record is taken to be written */
#define LOOKS_MAX 3

struct shelf {
    enum tv7_archive code;
    int64_t first, last; /* stamps */
    bool stamps_are_ends;
    size_t unread;
    char notice[2 * VALUE_TEXT_MAX];
};

static enum status read_times(struct link *link, int address, int count, struct mb_block *out,
                              struct error *error)
{
    *out = (struct mb_block){
        .table = TABLE_HOLDING, .address = address, .count = count, .dialect = &tv7_dialect};
    return mb_read(link, out, error);
}

static int64_t stamp_in(const struct mb_block *extent, size_t index)
{
    return tv7_time(extent->data + index * 2 * TV7_TIME_COUNT, true);
}

/* At 10:20 the newest hour is stamped 09 if stamps are starts, and 10 if they are ends. Just after
 * 10:00 it may not have been written yet, and 09 proves nothing. */
static enum status settle_stamps(struct archive_walk *walk, struct mb_block *extent,
                                 struct error *error)
{
    struct link *link = walk->meter->link;
    struct shelf *shelf = walk->state;
    for (int look = 1;; look++) {
        struct mb_block clock;
        int64_t asked_us = link_now_us(link);
        TRY(read_times(link, TV7_EXTENT, TV7_EXTENT_COUNT, extent, error));
        TRY(read_times(link, TV7_CLOCK, TV7_TIME_COUNT, &clock, error));
        walk->clock = tv7_time(clock.data, false);
        int64_t newest = stamp_in(extent, TV7_ARCHIVES + TV7_HOURS);
        int64_t hours = walk->clock / HOUR_S - newest / HOUR_S, into_hour_s = walk->clock % HOUR_S;
        bool closing = into_hour_s - (link_now_us(link) - asked_us) / 1000000 < CLOSING_S;
        shelf->stamps_are_ends = newest && hours == 0;
        if (shelf->stamps_are_ends || (hours == 1 && !closing))
            return STATUS_OK;
        if (!closing || hours < 0 || hours > 2 || look == LOOKS_MAX)
            break;
        int64_t wait_s = into_hour_s < CLOSING_S ? CLOSING_S - into_hour_s : 0;
        TRY(link_pause(link, 1000 * (int)(wait_s + 2), error));
    }
    if (stamp_in(extent, TV7_ARCHIVES + shelf->code))
        walk->notice = _("The newest hourly record does not follow the clock, so it cannot show "
                         "whether a stamp is its hour's start or end. The start is assumed. "
                         "In an hour, read the archive again with --reread.");
    return STATUS_OK;
}

/* Counts the hours, days or months since a fixed one. */
static int64_t ordinal(enum period period, int64_t stamp)
{
    struct civil_time civil = walltime_to_civil(stamp);
    return period == PERIOD_MONTH ? civil.year * 12 + civil.month
                                  : stamp / period_step(period, 0, 1);
}

static enum status begin(struct archive_walk *walk, struct error *error)
{
    walk->state_size = sizeof(struct shelf);
    struct shelf *shelf = walk->state = mem_alloc(1, walk->state_size);
    shelf->code = tv7_code_of(walk->archive);
    struct mb_block extent;
    TRY(settle_stamps(walk, &extent, error));
    shelf->first = stamp_in(&extent, shelf->code);
    shelf->last = stamp_in(&extent, TV7_ARCHIVES + shelf->code);
    enum period period = walk->archive->period;
    int64_t span = ordinal(period, shelf->last) - ordinal(period, shelf->first) + 1;
    if (!shelf->last)
        walk->count = 0;
    else if (span > 0 && span <= TV7_SPAN_MAX * (int64_t)walk->count)
        walk->count = (size_t)span;
    else
        walk->notice =
            _("The archive's first and last dates do not fit together, as after a "
              "change of the clock. Only the records that lead up to the last are read.");
    return STATUS_OK;
}

/* The stamp at that depth, if records were closed at the hour and on the day of `pattern`. */
static int64_t stamp_like(const struct archive_walk *walk, size_t depth, int64_t pattern)
{
    const struct shelf *shelf = walk->state;
    enum period period = walk->archive->period;
    return period_step(period, pattern,
                       ordinal(period, shelf->last) - ordinal(period, pattern) - (int64_t)depth);
}

static enum status ask(const struct archive_walk *walk, int64_t stamp, struct exchange *exchange,
                       struct error *error)
{
    const struct shelf *shelf = walk->state;
    struct link *link = walk->meter->link;
    *exchange = (struct exchange){.dialect = &tv7_dialect, .steady = true, .names_itself = true};
    struct frame request = tv7_select(link_route(link).address, shelf->code, stamp);
    memcpy(exchange->request, request.pdu, exchange->request_size = request.size);
    return mb_transact(link, exchange, error);
}

static bool is_missing(enum status status, const struct exchange *exchange)
{
    return status == STATUS_REFUSED && exchange->reply[1] == TV7_NO_RECORD;
}

/* The report hour or day may have been changed since the first record, and a short month hides a
 * later report day. */
static enum status ask_each_stamp(const struct archive_walk *walk, size_t depth,
                                  struct exchange *exchange, struct error *error)
{
    const struct shelf *shelf = walk->state;
    int64_t stamps[3] = {stamp_like(walk, depth, shelf->last)};
    stamps[1] = shelf->first ? stamp_like(walk, depth, shelf->first) : stamps[0];
    stamps[2] = stamps[0];
    if (shelf->code == TV7_MONTHS && walltime_to_civil(shelf->last + DAY_S).day == 1)
        stamps[2] = period_step(PERIOD_MONTH, shelf->last + DAY_S, -(int64_t)depth) - DAY_S;
    enum status status = ask(walk, stamps[0], exchange, error);
    for (size_t i = 1; i < COUNT_OF(stamps) && is_missing(status, exchange); i++)
        if (stamps[i] != stamps[0] && stamps[i] != stamps[i - 1])
            status = ask(walk, stamps[i], exchange, error);
    return status;
}

static void note_unread(struct archive_walk *walk, int64_t stamp, int exception)
{
    struct shelf *shelf = walk->state;
    char date[WALLTIME_TEXT_MAX];
    walltime_format(date, stamp, ' ');
    snprintf(shelf->notice, sizeof shelf->notice,
             _("Records that the meter refused, and that are left unread: %zu. The earliest is "
               "%.16s, with exception %d."),
             ++shelf->unread, date, exception);
    walk->notice = shelf->notice;
}

static enum status read_record(struct archive_walk *walk, size_t depth, size_t wanted,
                               uint8_t *bytes, enum slot *found, struct error *error)
{
    (void)wanted; /* a request holds one record */
    const struct shelf *shelf = walk->state;
    enum period period = walk->archive->period;
    int64_t stamp = stamp_like(walk, depth, shelf->last);
    *found = SLOT_END;
    if (walltime_to_civil(stamp).year < 2000)
        return STATUS_OK;
    struct exchange exchange;
    enum status status = ask_each_stamp(walk, depth, &exchange, error);
    *found = SLOT_HOLE;
    if (is_missing(status, &exchange))
        return STATUS_OK;
    if (status == STATUS_REFUSED && tv7_dialect.classify(exchange.reply[1]) != REFUSAL_OF_ANY) {
        note_unread(walk, stamp, exchange.reply[1]);
        return STATUS_OK;
    }
    if (status != STATUS_OK)
        return status;
    const uint8_t *record = exchange.reply + PDU_WRITE_READ_REPLY_HEAD;
    int64_t own = tv7_time(record, true);
    if (own)
        *found = ordinal(period, own) == ordinal(period, stamp) ? SLOT_RECORD : SLOT_MISPLACED;
    bytes[0] = shelf->stamps_are_ends;
    memcpy(bytes + TV7_HEADER_SIZE, record, walk->archive->size - TV7_HEADER_SIZE);
    return STATUS_OK;
}

const struct archive_ops tv7_archive_ops = {
    .kind = ARCHIVE_RING,
    .by_date = true,
    .header_size = TV7_HEADER_SIZE,
    .begin = begin,
    .read = read_record,
};
