/* A meter's archives, as the two banks of memory that 08H and 18H read. */
#include "driver/vzlet/vzlet.h"

#include "link/frame/vzlet.h"
#include "sim/face/vzlet_parts.h"
#include "sim/meter/archive.h"

#define HEAD_SIZE 3 /* of a request: its code and the address */

/* The number of the record that was last written to that slot. */
static bool find_record(const struct sim_meter *meter, const struct archive *archive, size_t slot,
                        size_t *number)
{
    struct sim_extent held = sim_archive_extent(meter, archive);
    size_t capacity = archive->capacity;
    if (held.first == held.next)
        return false;
    size_t newest = held.next - 1;
    if (archive->period == PERIOD_MONTH) {
        size_t depth = (newest + capacity - slot) % capacity;
        *number = newest - depth;
        return depth <= newest - held.first;
    }
    for (size_t end = held.next; end > 0; end = sim_archive_run_start(meter, archive, end - 1)) {
        int64_t time = sim_archive_time(meter, archive, end - 1) - vzlet_period_s(archive) / 2;
        size_t depth = (vzlet_slot_at(archive, time) + capacity - slot) % capacity;
        *number = end - 1 - depth;
        if (depth < end - sim_archive_run_start(meter, archive, end - 1))
            return true;
    }
    return false;
}

/* The slot that was looked at last, since a record is computed each time that it is asked for. */
struct window {
    size_t start, size;
    uint8_t bytes[ARCHIVE_RECORD_MAX];
    size_t offset; /* of the bank's own part */
};

static void move_window(const struct sim_meter *meter, size_t bank, size_t address,
                        struct window *window)
{
    *window = (struct window){.start = address, .size = 1};
    for (size_t i = 0; i < meter->model->archive_count; i++) {
        const struct archive *archive = &meter->model->archives[i];
        struct vzlet_banks banks;
        if (vzlet_load_banks(&banks, meter->model, archive, NULL) != STATUS_OK ||
            bank >= banks.count || address < banks.start)
            continue;
        size_t slot = (address - banks.start) / banks.record, number = 0;
        if (slot >= archive->capacity)
            continue;
        *window = (struct window){.start = banks.start + slot * banks.record,
                                  .size = banks.record,
                                  .offset = bank * banks.record};
        if (find_record(meter, archive, slot, &number) &&
            (sim_archive_record(meter, archive, number, window->bytes) & SIM_MARK_EMPTY))
            *window = (struct window){.start = window->start, .size = window->size};
    }
}

/* Each byte between the address and the closing zero is replaced by one of memory. */
bool sim_vzlet_read_bank(struct sim_meter *meter, const struct frame *request, struct frame *reply)
{
    uint8_t code = request->pdu[0];
    if ((code != VZLET_BANK_FIRST && code != VZLET_BANK_SECOND) || request->size <= HEAD_SIZE ||
        meter->model->archive_count == 0)
        return false;
    struct window window = {0};
    size_t address = (size_t)request->pdu[1] << 8 | request->pdu[2];
    reply->pdu[1] = request->pdu[1];
    reply->pdu[2] = request->pdu[2];
    for (reply->size = HEAD_SIZE; reply->size + 1 < request->size; reply->size++, address++) {
        if (address >= window.start + window.size)
            move_window(meter, code == VZLET_BANK_SECOND, address, &window);
        reply->pdu[reply->size] = window.bytes[window.offset + address - window.start];
    }
    reply->pdu[reply->size++] = 0;
    return true;
}
