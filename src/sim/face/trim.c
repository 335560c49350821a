/* A ТРИМ: three Modbus functions, masks for exceptions, and an archive behind a cursor. */
#include <stdlib.h>
#include <string.h>

#include "driver/trim/trim.h"
#include "link/frame/pdu.h"
#include "sim/face/face.h"
#include "sim/face/parts.h"
#include "sim/meter/archive.h"

#define FAULT_BITS 0x1F
#define READ_REQUEST_SIZE 5

/* The document does not say what a step past either end of the archive does. */
enum ends {
    ENDS_REPEAT,
    ENDS_WRAP,
    ENDS_REFUSE,
};

struct trim_face {
    struct sim_registers *registers;
    int ends;
    bool replies_as_asked; /* at address 0; otherwise its replies carry the 0 */
    size_t cursor;         /* a record's number */
};

static enum status open_face(struct sim_meter *meter, struct error *error)
{
    static const char *const ends[] = {"repeat", "wrap", "refuse", NULL};
    const struct ini_section *head = &meter->profile.head;
    struct trim_face *face = meter->face_state = mem_alloc(1, sizeof *face);
    if (ini_get_word(head, "wire.ends", ends, &face->ends, error) ||
        ini_get_bool(head, "wire.replies_as_asked", &face->replies_as_asked, error))
        return STATUS_INVALID;
    meter->takes_anything = true;
    return sim_registers_open(&face->registers, meter, error);
}

static void close_face(struct sim_meter *meter)
{
    sim_registers_close(((struct trim_face *)meter->face_state)->registers);
    free(meter->face_state);
}

/* False if the step is refused. */
static bool move_cursor(struct trim_face *face, struct sim_extent held, unsigned move)
{
    size_t oldest = held.first, newest = held.next - 1;
    if (move == TRIM_NEWEST || move == TRIM_OLDEST) {
        face->cursor = move == TRIM_NEWEST ? newest : oldest;
        return true;
    }
    bool down = move == TRIM_PREVIOUS;
    if (down ? face->cursor > oldest : face->cursor < newest)
        face->cursor = down ? face->cursor - 1 : face->cursor + 1;
    else if (face->ends == ENDS_REFUSE)
        return false;
    else if (face->ends == ENDS_WRAP)
        face->cursor = down ? newest : oldest;
    /* The record under the cursor may have been overwritten. */
    face->cursor = face->cursor < oldest ? oldest : face->cursor > newest ? newest : face->cursor;
    return true;
}

/* The reply starts as a copy of the request. */
static int serve_record(struct sim_meter *meter, struct frame *reply)
{
    struct trim_face *face = meter->face_state;
    unsigned move = pdu_word(reply->pdu + 1);
    if (meter->model->archive_count == 0 || move >= TRIM_CURSOR_END ||
        (move - TRIM_NEWEST) % TRIM_RECORD_REGISTERS != 0 ||
        pdu_word(reply->pdu + 3) != TRIM_RECORD_REGISTERS)
        return TRIM_NO_REGISTER;
    const struct archive *archive = meter->model->archives;
    struct sim_extent held = sim_archive_extent(meter, archive);
    bool empty = held.first == held.next;
    if (empty ? face->ends == ENDS_REFUSE : !move_cursor(face, held, move))
        return TRIM_NO_REGISTER;
    uint8_t bytes[ARCHIVE_RECORD_MAX] = {0};
    if (empty || sim_archive_record(meter, archive, face->cursor, bytes) & SIM_MARK_EMPTY)
        memset(bytes, 0xFF, sizeof bytes);
    reply->pdu[1] = 2 * TRIM_RECORD_REGISTERS;
    memcpy(reply->pdu + 2, bytes, reply->pdu[1]);
    reply->size = 2U + reply->pdu[1];
    return 0;
}

static bool is_offered(int function)
{
    return function == PDU_READ_HOLDING || function == PDU_READ_INPUT ||
           function == PDU_WRITE_REGISTERS;
}

/* Returns 0 or the cause of an exception. */
static int serve(struct sim_meter *meter, const struct frame *request, struct frame *reply)
{
    const struct trim_face *face = meter->face_state;
    if (!is_offered(request->pdu[0]))
        return TRIM_NO_FUNCTION;
    if (request->pdu[0] == PDU_READ_INPUT && request->size == READ_REQUEST_SIZE &&
        pdu_word(request->pdu + 1) >= TRIM_NEWEST)
        return serve_record(meter, reply);
    return sim_registers_serve(face->registers, request, reply) ? TRIM_NO_REGISTER : 0;
}

static int present_faults(const struct sim_meter *meter)
{
    const struct param *faults = model_param(meter->model, "device.faults");
    return faults ? (int)values_get(meter->values, faults).number & FAULT_BITS : 0;
}

/* A request of ours with a wrong checksum, as against noise or another protocol. */
static bool is_damaged(enum framing framing, const struct sim_frame *heard, struct frame *request)
{
    size_t length = 0;
    return heard->count > 0 &&
           framer_for(framing)->parse_request(heard->bytes, heard->count, request, &length) ==
               FRAME_DAMAGED &&
           request->size > 0 && is_offered(request->pdu[0]);
}

static bool hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                 struct sim_frame *out)
{
    const struct trim_face *face = meter->face_state;
    struct frame request = {0};
    struct frame_span span;
    if (!framer_for(framing))
        return false;
    bool sound = frame_find_request(framing, heard->bytes, heard->count, &request, &span);
    if (!sound && !is_damaged(framing, heard, &request))
        return false;
    if (meter->route.address != 0 && request.address != meter->route.address)
        return true;
    meter->requests++;
    struct frame reply = request;
    if (!face->replies_as_asked)
        reply.address = meter->route.address;
    int cause = sound ? serve(meter, &request, &reply) : TRIM_BAD_CHECKSUM;
    if (cause) {
        reply.pdu[0] = request.pdu[0] | PDU_EXCEPTION_FLAG;
        reply.pdu[1] = (uint8_t)(cause | present_faults(meter));
        reply.size = 2;
    }
    out->count = frame_wrap_reply(framing, &reply, out->bytes);
    return true;
}

const struct sim_face sim_face_trim = {
    .driver = "trim",
    .open = open_face,
    .close = close_face,
    .hear = hear,
};
