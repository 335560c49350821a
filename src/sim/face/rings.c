/* A simulated meter's archives of numbered slots: in registers, or behind Vzlet's function 65. */
#include "sim/face/parts.h"

#include <modbus.h>
#include <string.h>

#include "driver/modbus/modbus.h"
#include "link/frame/pdu.h"
#include "sim/meter/archive.h"
#include "util/walltime.h"

void sim_rings_refresh(struct sim_meter *meter)
{
    for (size_t i = 0; i < meter->model->archive_count; i++) {
        const struct archive *archive = &meter->model->archives[i];
        struct ring_wire wire;
        if (ring_get_wire(meter->model, archive, &wire, NULL) != STATUS_OK || !wire.newest ||
            meter->cells[wire.newest->index].pinned)
            continue;
        size_t next = sim_archive_extent(meter, archive).next;
        double slot = next ? (double)(wire.first + (next - 1) % archive->capacity) : 0;
        struct value stored = value_number(slot - wire.newest->offset);
        struct value value = values_from_stored(meter->values, wire.newest, &stored);
        sim_meter_store(meter, wire.newest, &value);
    }
}

static const struct archive *find_archive(const struct model *model, unsigned index,
                                          struct ring_wire *wire)
{
    for (size_t i = 0; i < model->archive_count; i++)
        if (ring_get_wire(model, &model->archives[i], wire, NULL) == STATUS_OK && !wire->stride &&
            wire->index == index)
            return &model->archives[i];
    return NULL;
}

static bool find_slot(const struct sim_meter *meter, const struct archive *archive,
                      const uint8_t *when, size_t *slot)
{
    int century = when[5] >= FUNCTION65_CENTURY_YEAR && when[5] < 100 ? 1900 : 2000;
    struct civil_time civil = {century + when[5], when[4], when[3], when[2], when[1], when[0]};
    int64_t time;
    if (!walltime_from_civil(&civil, &time) || !sim_archive_find(meter, archive, time, slot))
        return false;
    *slot %= archive->capacity;
    return true;
}

/* A slot before the first holds the count of clearings, which is 0, under
 * an address that no register has. */
void sim_ring_put_slot(const struct sim_meter *meter, const struct archive *archive,
                       const struct ring_wire *wire, size_t slot, uint8_t *bytes)
{
    struct sim_extent extent = sim_archive_extent(meter, archive);
    memset(bytes, 0, archive->size);
    if (wire->shifts) {
        size_t depth = archive->capacity - 1 - slot;
        if (depth < extent.next - extent.first)
            sim_archive_record(meter, archive, extent.next - 1 - depth, bytes);
        return;
    }
    if (slot < wire->first) {
        int offset = archive->address ? archive->fields[archive->address->index].offset : -1;
        if (offset >= 0)
            memset(bytes + offset, UINT8_MAX, (size_t)archive->address->format.size);
        return;
    }
    size_t place = slot - wire->first;
    if (place >= extent.next)
        return;
    size_t turns = (extent.next - 1 - place) / archive->capacity;
    sim_archive_record(meter, archive, place + turns * archive->capacity, bytes);
}

int sim_function65_serve(const struct sim_meter *meter, const struct frame *request,
                         struct frame *reply)
{
    const uint8_t *pdu = request->pdu;
    if (meter->model->archive_count == 0)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (request->size != pdu_request_size(pdu, request->size) || pdu[5] > FUNCTION65_BY_TIME)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    struct ring_wire wire;
    const struct archive *archive = find_archive(meter->model, pdu_word(pdu + 1), &wire);
    if (!archive)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    size_t count = pdu_word(pdu + 3);
    size_t slot = pdu_word(pdu + 6);
    if (pdu[5] == FUNCTION65_BY_TIME) {
        if (!wire.by_time || !find_slot(meter, archive, pdu + 6, &slot))
            return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
        slot += wire.first;
    }
    if (count == 0 || count * archive->size > FUNCTION65_DATA_MAX ||
        slot + count > wire.first + archive->capacity)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    for (size_t i = 0; i < count; i++)
        sim_ring_put_slot(meter, archive, &wire, slot + i, reply->pdu + 2 + i * archive->size);
    reply->pdu[1] = (uint8_t)(count * archive->size);
    reply->size = 2 + count * archive->size;
    return 0;
}
