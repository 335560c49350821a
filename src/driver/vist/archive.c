/* The hourly ring of one heat system. Records carry no time, so each batch of them is believed only
 * when the header that dates them is the same before and after. */
#include <string.h>

#include "driver/vist/parts.h"

/* A header costs as much as two records, and a failure loses the batch. */
#define BATCH_MAX 48
#define BATCH_FIRST 4
#define BATCH_ATTEMPTS 3
#define WIRE_RECORD_MAX 248
/* An update just before the hour still closes that hour. */
#define EARLY_UPDATE_S 60

struct ring {
    long long file;
    size_t record_size;
    struct vist_header first;  /* at begin(); depths count from its newest record */
    struct vist_header latest; /* as last read */
    size_t batch_depth, batch_count;
    size_t handed_over;
    uint8_t batch[BATCH_MAX][VIST_LAYOUT_SIZE];
};

static int64_t newest_end(const struct vist_header *header)
{
    return (header->updated + EARLY_UPDATE_S) / VIST_HOUR_S * VIST_HOUR_S;
}

static size_t smaller(size_t left, size_t right)
{
    return left < right ? left : right;
}

static enum status read_header(const struct archive_walk *walk, struct vist_header *out,
                               struct error *error)
{
    const struct ring *ring = walk->state;
    uint8_t bytes[VIST_HEADER_SIZE];
    TRY(vist_read_record(walk->meter->link, ring->file, 0, bytes, sizeof bytes, error));
    *out = vist_header_parse(bytes);
    bool sound = out->period == 0 && out->capacity <= walk->archive->capacity &&
                 out->stored <= out->capacity && out->next < out->capacity &&
                 (out->updated || !out->stored);
    if (!sound)
        return FAIL(error, STATUS_UNSUPPORTED,
                    _("The header of %s is damaged or of an unknown kind, so its records cannot be "
                      "dated. Read the archive on the meter itself."),
                    walk->archive->name);
    return STATUS_OK;
}

/* Under a wrong layout every number would be wrong, so the meter's own length must agree. */
static enum status learn_record_size(struct archive_walk *walk, struct error *error)
{
    struct ring *ring = walk->state;
    const char *name = ini_get(walk->archive->source, "wire.record_size", "");
    struct read_item item = {.param = model_param(walk->meter->model, name)};
    TRY(vist_read(walk->meter, &item, 1, NULL, error));
    size_t told = (size_t)item.stored.number;
    size_t known = vist_record_size(ring->first.mask);
    bool newer = vist_mask_is_newer(ring->first.mask);
    ring->record_size = newer ? told : known;
    /* The guide leaves open whether the length counts the checksum. */
    if (newer ? told > known && told <= WIRE_RECORD_MAX : told == known || told + 1 == known)
        return STATUS_OK;
    return FAIL(error, STATUS_UNSUPPORTED,
                _("The records of %s are %zu bytes long, but their fields add up to %zu, so they "
                  "cannot be decoded. Read the archive on the meter itself."),
                walk->archive->name, told, known);
}

static enum status begin(struct archive_walk *walk, struct error *error)
{
    walk->state_size = sizeof(struct ring);
    struct ring *ring = walk->state = mem_alloc(1, walk->state_size);
    ring->file = vist_place_of(walk->archive->source).file;
    TRY(read_header(walk, &ring->first, error));
    const struct vist_header *header = &ring->first;
    ring->latest = *header;
    walk->count = header->stored;
    walk->ring_size = header->capacity;
    walk->newest_slot = (header->next + header->capacity - 1) % header->capacity;
    if (header->stored < header->capacity && header->stored != header->next)
        walk->notice = _("The archive's count of records disagrees with its write position, so the "
                         "times may be an hour out. Compare one record with the meter's display.");
    return header->stored ? learn_record_size(walk, error) : STATUS_OK;
}

static size_t added_since_begin(const struct ring *ring)
{
    return (ring->latest.next + ring->first.capacity - ring->first.next) % ring->first.capacity;
}

/* New hours leave older records in their places, and their times as they were. */
static bool has_only_grown(const struct ring *ring)
{
    const struct vist_header *first = &ring->first, *latest = &ring->latest;
    size_t added = added_since_begin(ring);
    return latest->mask == first->mask && latest->capacity == first->capacity &&
           memcmp(latest->decimals, first->decimals, sizeof first->decimals) == 0 &&
           latest->stored == smaller(first->stored + added, first->capacity) &&
           newest_end(latest) == newest_end(first) + (int64_t)added * VIST_HOUR_S;
}

/* The oldest records of a full ring give way to those that were added. */
static size_t depths_left(const struct ring *ring)
{
    return smaller(ring->first.stored, ring->first.capacity - added_since_begin(ring));
}

/* Zeros pass the checksum, and may be a passing fault. They are asked for twice. */
static enum status read_slot(struct archive_walk *walk, size_t slot, uint8_t *wire,
                             struct error *error)
{
    static const uint8_t zeros[WIRE_RECORD_MAX];
    const struct ring *ring = walk->state;
    size_t size = ring->record_size;
    TRY(vist_read_record(walk->meter->link, ring->file, slot + 1, wire, size, error));
    if (memcmp(wire, zeros, size) != 0)
        return STATUS_OK;
    return vist_read_record(walk->meter->link, ring->file, slot + 1, wire, size, error);
}

static enum status read_records(struct archive_walk *walk, size_t depth, size_t count,
                                struct error *error)
{
    struct ring *ring = walk->state;
    const struct vist_header *header = &ring->first;
    uint8_t wire[WIRE_RECORD_MAX] = {0};
    memset(ring->batch, 0, sizeof ring->batch);
    for (size_t i = 0; i < count; i++) {
        size_t slot = (walk->newest_slot + header->capacity - depth - i) % header->capacity;
        TRY(read_slot(walk, slot, wire, error));
        int64_t end = newest_end(header) - (int64_t)(depth + i) * VIST_HOUR_S;
        vist_record_unpack(header, end, wire, ring->record_size, ring->batch[i]);
    }
    return STATUS_OK;
}

/* A job that wants all the rest may yet stop at a record that it has saved, so those batches grow
 * with what it has taken. */
static size_t batch_size(const struct archive_walk *walk, size_t depth, size_t wanted)
{
    const struct ring *ring = walk->state;
    size_t most = depth + wanted < walk->count ? BATCH_MAX : BATCH_FIRST + ring->handed_over / 2;
    return smaller(smaller(wanted, smaller(most, BATCH_MAX)), depths_left(ring) - depth);
}

static enum status read_batch(struct archive_walk *walk, size_t depth, size_t wanted,
                              struct error *error)
{
    struct ring *ring = walk->state;
    ring->batch_count = 0;
    for (int i = 0; i < BATCH_ATTEMPTS && has_only_grown(ring); i++) {
        if (depth >= depths_left(ring))
            return STATUS_OK;
        size_t count = batch_size(walk, depth, wanted);
        struct vist_header before = ring->latest;
        TRY(read_records(walk, depth, count, error));
        TRY(read_header(walk, &ring->latest, error));
        if (ring->latest.updated == before.updated && has_only_grown(ring)) {
            ring->batch_depth = depth;
            ring->batch_count = count;
            return STATUS_OK;
        }
    }
    return FAIL(error, STATUS_CHANGED, _("%s changed while it was being read. Read it again."),
                walk->archive->name);
}

static bool batch_has(const struct ring *ring, size_t depth)
{
    return depth >= ring->batch_depth && depth < ring->batch_depth + ring->batch_count;
}

static enum status read_depth(struct archive_walk *walk, size_t depth, size_t wanted,
                              uint8_t *bytes, enum slot *found, struct error *error)
{
    struct ring *ring = walk->state;
    enum status status =
        batch_has(ring, depth) ? STATUS_OK : read_batch(walk, depth, wanted, error);
    *found = batch_has(ring, depth) ? SLOT_RECORD : SLOT_END;
    if (*found == SLOT_END)
        return status;
    memcpy(bytes, ring->batch[depth - ring->batch_depth], VIST_LAYOUT_SIZE);
    ring->handed_over++;
    if (vist_record_has_correction(bytes) && !walk->notice)
        walk->notice = _("The clock was corrected within this archive. Times are counted back from "
                         "the newest record, so those before the correction may be shifted.");
    return status;
}

const struct archive_ops vist_archive_ops = {
    .kind = ARCHIVE_UNSTAMPED,
    .header_size = VIST_AT_DAMAGED,
    .is_idle = vist_record_is_idle,
    .begin = begin,
    .read = read_depth,
};
