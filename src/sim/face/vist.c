/* A ВИС.Т: functions 3, 4 and 6 with an address space each, a password, and archive files. */
#include <math.h>
#include <modbus.h>
#include <stdlib.h>
#include <string.h>

#include "driver/vist/vist.h"
#include "link/frame/pdu.h"
#include "model/codec.h"
#include "sim/face/parts.h"
#include "sim/meter/archive.h"

#define TWO_FIELDS 5
#define FILE_REGISTERS_MAX 124

struct vist_face {
    struct sim_registers *registers;
    long long password;
    bool user_level; /* the password allows the clock to move by whole steps only */
    unsigned halves[2];
    bool given[2];
    double shifted_s;
};

static enum status load_line(struct sim_meter *meter, struct error *error)
{
    static const char *const orders[] = {"framing", "parity"};
    static const char *const keys[] = {"wire.framing", "wire.parity"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *text = ini_get(&meter->profile.head, keys[i], NULL);
        if (text && sim_meter_obey(meter, orders[i], text, error) != STATUS_OK) {
            ini_locate(error, &meter->profile.head, keys[i]);
            return STATUS_INVALID;
        }
    }
    return STATUS_OK;
}

static enum status open_face(struct sim_meter *meter, struct error *error)
{
    const struct ini_section *head = &meter->profile.head;
    struct vist_face *face = meter->face_state = mem_alloc(1, sizeof *face);
    if (ini_get_int(head, "wire.password", 0, UINT32_MAX, &face->password, error) ||
        ini_get_bool(head, "wire.user_level", &face->user_level, error) || load_line(meter, error))
        return STATUS_INVALID;
    return sim_registers_open(&face->registers, meter, error);
}

static void close_face(struct sim_meter *meter)
{
    struct vist_face *face = meter->face_state;
    sim_registers_close(face->registers);
    free(face);
}

static bool is_for_missing_system(const struct sim_meter *meter, const struct frame *request)
{
    enum table table = request->pdu[0] == PDU_READ_INPUT ? TABLE_INPUT : TABLE_HOLDING;
    int first = (int)pdu_word(request->pdu + 1), end = first + (int)pdu_word(request->pdu + 3);
    bool missing = false;
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        const struct location *at = &param->location;
        if (at->address < 0 || at->table != table || at->address >= end ||
            at->address + at->count <= first)
            continue;
        if (values_is_fitted(meter->values, param))
            return false;
        missing = true;
    }
    return missing;
}

static int exception_for(enum status status)
{
    if (status == STATUS_OK)
        return 0;
    return status == STATUS_DENIED ? VIST_EXCEPTION_PASSWORD : MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
}

static enum status run_command(struct sim_meter *meter, const struct command *command,
                               const uint8_t *word)
{
    struct vist_face *face = meter->face_state;
    const struct clock_rules *rules = &meter->model->clock_rules;
    struct value argument = codec_decode(&command->target.format, word);
    double shift_s = command == rules->shift ? argument.number : 0;
    if (face->user_level && rules->shift_step_s && fmod(shift_s, (double)rules->shift_step_s) != 0)
        return STATUS_DENIED;
    if (rules->shift_limit_s && fabs(face->shifted_s + shift_s) > (double)rules->shift_limit_s)
        return STATUS_INVALID;
    TRY(sim_meter_run(meter, command, &argument));
    face->shifted_s += shift_s;
    return STATUS_OK;
}

static int write_value(struct sim_meter *meter, long long address, const uint8_t *word)
{
    const struct model *model = meter->model;
    for (size_t i = 0; i < model->command_count; i++)
        if (vist_place_of(model->commands[i].target.source).write == address)
            return exception_for(run_command(meter, &model->commands[i], word));
    for (size_t i = 0; i < model->param_count; i++) {
        const struct param *param = &model->params[i];
        if (param->level == LEVEL_NONE || vist_place_of(param->source).write != address ||
            !values_is_fitted(meter->values, param))
            continue;
        struct value stored = codec_decode(&param->format, word);
        struct sim_change change = {param, values_from_stored(meter->values, param, &stored)};
        return exception_for(sim_meter_write(meter, &change, 1));
    }
    return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
}

/* The password holds for one write, whether or not that succeeds. */
static int serve_write(struct sim_meter *meter, const struct frame *request)
{
    struct vist_face *face = meter->face_state;
    unsigned address = pdu_word(request->pdu + 1);
    if (address <= VIST_PASSWORD_LOW) {
        face->halves[address] = pdu_word(request->pdu + 3);
        face->given[address] = true;
        return 0;
    }
    long long password =
        (long long)face->halves[VIST_PASSWORD_HIGH] << 16 | face->halves[VIST_PASSWORD_LOW];
    bool unlocked = face->given[0] && face->given[1] && password == face->password;
    memset(face->given, false, sizeof face->given);
    return unlocked ? write_value(meter, address, request->pdu + 3) : VIST_EXCEPTION_PASSWORD;
}

static const struct archive *find_file(const struct sim_meter *meter, long long file)
{
    for (size_t i = 0; i < meter->model->archive_count; i++) {
        const struct archive *archive = &meter->model->archives[i];
        if (vist_place_of(archive->source).file == file &&
            !values_rule_out(meter->values, archive->gate.present))
            return archive;
    }
    return NULL;
}

static void paint_header(const struct sim_meter *meter, const struct archive *archive,
                         uint8_t bytes[VIST_HEADER_SIZE])
{
    long long file = vist_place_of(archive->source).file;
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        if (param->location.address >= 0 || vist_place_of(param->source).file != file)
            continue;
        long long byte = vist_place_of(param->source).byte;
        struct value value = values_get(meter->values, param);
        struct value stored = values_to_stored(meter->values, param, &value);
        if (byte >= 0 && byte + param->format.size <= VIST_HEADER_SIZE)
            codec_encode(&param->format, &stored, bytes + byte);
    }
    struct sim_extent held = sim_archive_extent(meter, archive);
    struct vist_header ring = {
        .stored = held.next - held.first,
        .next = held.next % archive->capacity,
        .capacity = archive->capacity,
        .updated = held.next > held.first ? sim_archive_time(meter, archive, held.next - 1) : 0,
    };
    vist_header_put_ring(&ring, bytes);
}

/* A slot that was never written holds zeros. */
static void paint_record(const struct sim_meter *meter, const struct archive *archive, size_t slot,
                         uint8_t *wire)
{
    struct sim_extent held = sim_archive_extent(meter, archive);
    size_t capacity = archive->capacity;
    size_t number = held.first + (slot + capacity - held.first % capacity) % capacity;
    if (number >= held.next)
        return;
    uint8_t header[VIST_HEADER_SIZE] = {0}, layout[ARCHIVE_RECORD_MAX] = {0};
    paint_header(meter, archive, header);
    sim_archive_record(meter, archive, number, layout);
    vist_record_pack(vist_header_parse(header).mask, layout, wire);
}

/* Only the first sub-request is served. */
static int serve_file(const struct sim_meter *meter, const struct frame *request,
                      struct frame *reply)
{
    size_t record = pdu_word(request->pdu + 5), registers = pdu_word(request->pdu + 7);
    if (request->size < VIST_FILE_REQUEST_SIZE || registers < 1 || registers > FILE_REGISTERS_MAX)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    const struct archive *archive = find_file(meter, pdu_word(request->pdu + 3));
    if (request->pdu[2] != VIST_FILE_REFERENCE || !archive || record > archive->capacity)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    memset(reply->pdu + 1, 0, sizeof reply->pdu - 1);
    reply->size = VIST_FILE_REPLY_HEAD + 2 * registers;
    reply->pdu[1] = (uint8_t)(reply->size - 2);
    reply->pdu[2] = (uint8_t)(reply->size - 3);
    reply->pdu[3] = VIST_FILE_REFERENCE;
    if (record == 0)
        paint_header(meter, archive, reply->pdu + VIST_FILE_REPLY_HEAD);
    else
        paint_record(meter, archive, record - 1, reply->pdu + VIST_FILE_REPLY_HEAD);
    return 0;
}

static int serve(struct sim_meter *meter, const struct frame *request, struct frame *reply)
{
    struct vist_face *face = meter->face_state;
    int function = request->pdu[0];
    if (function == PDU_READ_FILE)
        return serve_file(meter, request, reply);
    if (function != PDU_READ_HOLDING && function != PDU_READ_INPUT &&
        function != PDU_WRITE_REGISTER)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (request->size != TWO_FIELDS)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    if (function == PDU_WRITE_REGISTER)
        return serve_write(meter, request);
    if (is_for_missing_system(meter, request))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    return sim_registers_serve(face->registers, request, reply);
}

static bool hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                 struct sim_frame *out)
{
    return sim_modbus_hear(meter, framing, heard, out, serve);
}

const struct sim_face sim_face_vist = {
    .driver = VIST_DRIVER_NAME,
    .has_standard_exceptions = true,
    .open = open_face,
    .close = close_face,
    .hear = hear,
};
