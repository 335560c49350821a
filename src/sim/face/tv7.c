/* A ТВ7: function 3, and function 0x48 for records. It takes no other write. */
#include <modbus.h>
#include <stdlib.h>
#include <string.h>

#include "driver/tv7/tv7.h"
#include "link/frame/pdu.h"
#include "sim/face/parts.h"
#include "sim/meter/archive.h"

struct tv7_face {
    struct sim_registers *registers;
    bool long_refusals;
};

static enum status open_face(struct sim_meter *meter, struct error *error)
{
    static const char *const framings[] = {"rtu", "ascii", NULL};
    const struct ini_section *head = &meter->profile.head;
    struct tv7_face *face = meter->face_state = mem_alloc(1, sizeof *face);
    int ascii = 0;
    TRY(ini_get_word(head, "wire.framing", framings, &ascii, error));
    TRY(ini_get_bool(head, "wire.long_refusals", &face->long_refusals, error));
    meter->route.framing = ascii ? FRAMING_ASCII : FRAMING_RTU;
    meter->takes_anything = meter->shows_blanks = true;
    return sim_registers_open(&face->registers, meter, error);
}

static void close_face(struct sim_meter *meter)
{
    sim_registers_close(((struct tv7_face *)meter->face_state)->registers);
    free(meter->face_state);
}

static void show_stamp(struct sim_meter *meter, int address, int64_t stamp)
{
    struct value value = stamp ? value_number((double)stamp) : value_none();
    for (size_t i = 0; i < meter->model->param_count; i++)
        if (meter->model->params[i].location.address == address && !meter->cells[i].pinned)
            sim_meter_store(meter, &meter->model->params[i], &value);
}

static int64_t stamp_of(const struct sim_meter *meter, const struct archive *archive, size_t number)
{
    uint8_t bytes[ARCHIVE_RECORD_MAX];
    sim_archive_record(meter, archive, number, bytes);
    return tv7_time(bytes + TV7_HEADER_SIZE, true);
}

static void show_extent(struct sim_meter *meter)
{
    for (size_t i = 0; i < meter->model->archive_count; i++) {
        const struct archive *archive = &meter->model->archives[i];
        struct sim_extent held = sim_archive_extent(meter, archive);
        int address = TV7_EXTENT + TV7_TIME_COUNT * (int)tv7_code_of(archive);
        show_stamp(meter, address, held.next ? stamp_of(meter, archive, held.first) : 0);
        show_stamp(meter, address + TV7_TIME_COUNT * TV7_ARCHIVES,
                   held.next ? stamp_of(meter, archive, held.next - 1) : 0);
    }
}

/* A stamp lies in its record's last hour, or is the end of it. */
static bool find_record(const struct sim_meter *meter, const struct archive *archive, int64_t stamp,
                        uint8_t *bytes)
{
    for (int64_t time = stamp; time >= stamp - 1; time--) {
        size_t number;
        if (sim_archive_find(meter, archive, time, &number) &&
            !(sim_archive_record(meter, archive, number, bytes) & SIM_MARK_EMPTY) &&
            tv7_time(bytes + TV7_HEADER_SIZE, true) == stamp)
            return true;
    }
    return false;
}

static int serve_record(const struct sim_meter *meter, const struct frame *request,
                        struct frame *reply)
{
    const uint8_t *selection = request->pdu + PDU_WRITE_READ_HEAD;
    if (!tv7_dialect.selects(request->pdu, request->size))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    const struct archive *archive = NULL;
    for (size_t i = 0; i < meter->model->archive_count; i++)
        if (tv7_code_of(&meter->model->archives[i]) == pdu_word(selection + 6))
            archive = &meter->model->archives[i];
    uint8_t bytes[ARCHIVE_RECORD_MAX];
    if (!archive || !find_record(meter, archive, tv7_time(selection, true), bytes))
        return TV7_NO_RECORD;
    size_t size = archive->size - TV7_HEADER_SIZE;
    unsigned block = tv7_code_of(archive) == TV7_TOTALS ? TV7_TOTALS_RECORD : TV7_RECORD;
    if (pdu_word(request->pdu + 1) != block || 2 * (size_t)pdu_word(request->pdu + 3) != size)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    pdu_put_word(reply->pdu + 1, (unsigned)size);
    memcpy(reply->pdu + 3, selection - 2, 2);
    memcpy(reply->pdu + PDU_WRITE_READ_REPLY_HEAD, bytes + TV7_HEADER_SIZE, size);
    reply->size = PDU_WRITE_READ_REPLY_HEAD + size;
    return 0;
}

static int serve(struct sim_meter *meter, const struct frame *request, struct frame *reply)
{
    const struct tv7_face *face = meter->face_state;
    if (request->pdu[0] == PDU_READ_HOLDING) {
        unsigned first = pdu_word(request->pdu + 1);
        if (first >= TV7_EXTENT && first < TV7_EXTENT + TV7_EXTENT_COUNT)
            show_extent(meter);
        return sim_registers_serve(face->registers, request, reply);
    }
    if (request->pdu[0] != PDU_WRITE_READ)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    int exception = serve_record(meter, request, reply);
    if (!exception || !face->long_refusals)
        return exception;
    const uint8_t *number = request->pdu + PDU_WRITE_READ_HEAD - 2;
    const uint8_t refusal[] = {PDU_WRITE_READ | PDU_EXCEPTION_FLAG, (uint8_t)exception, 0,
                               number[0], number[1]};
    memcpy(reply->pdu, refusal, reply->size = sizeof refusal);
    return 0;
}

static bool hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                 struct sim_frame *out)
{
    return sim_modbus_hear(meter, framing, heard, out, serve);
}

const struct sim_face sim_face_tv7 = {
    .driver = "tv7",
    .has_standard_exceptions = true,
    .open = open_face,
    .close = close_face,
    .hear = hear,
};
