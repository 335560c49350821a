/* A ВКТ-7: it gives the selected list of elements, for the selected type and date. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "driver/vkt7/vkt7.h"
#include "link/frame/pdu.h"
#include "link/frame/teplocom.h"
#include "model/codec.h"
#include "os/charset.h"
#include "sim/face/face.h"
#include "sim/meter/archive.h"
#include "util/text.h"
#include "util/walltime.h"

#define ENTRIES_MAX 42
#define SESSION_DATA_SIZE 72
#define DATA_AT 6 /* in a write */
#define OUT_OF_RANGE_NUMBER 30000
#define FAULT_CODE 2
#define ONE_PIPE_SCHEME 6
#define EXCEPTION_UNSUPPORTED 6
#define EXCEPTION_OUTPUTS 7
#define OUTPUTS 0x3FEE
#define MARK_BIT 22
/* Bits as in the driver's masks. */
#define ONE_PIPE 0x0E1249U
#define TWO_PIPES 0x1E5EDBU

struct vkt7_face {
    long long server_version;
    bool built_in, needs_session;

    bool started, greets; /* the next data is that of a new session */
    int type;
    uint8_t list[ENTRIES_MAX];
    size_t list_count;
    bool has_record;
    uint8_t record[ARCHIVE_RECORD_MAX];
    int schemes[VKT7_INPUTS]; /* of the data that was asked for last */
};

/* One element, before it is put on the wire. */
struct sample {
    enum vkt7_quality quality;
    double number;
};

static const struct archive *archive_of(const struct sim_meter *meter, int type)
{
    for (size_t i = 0; i < meter->model->archive_count; i++)
        if (vkt7_place_of(meter->model->archives[i].source).type == type)
            return &meter->model->archives[i];
    return NULL;
}

/* What is selected: the meter's parameters of one type, or a record's fields. */
struct view {
    const struct sim_meter *meter;
    const struct archive *archive; /* NULL for parameters */
    struct vkt7_properties properties;
    int schemes[VKT7_INPUTS];
    uint32_t masks[VKT7_INPUTS][VKT7_CODES];
    const struct param *holders[VKT7_ELEMENTS];
};

static struct value view_value(const struct view *view, const struct param *param)
{
    const struct vkt7_face *face = view->meter->face_state;
    if (!view->archive)
        return values_get(view->meter->values, param);
    return codec_decode(&param->format, face->record + view->archive->fields[param->index].offset);
}

static void view_param(struct view *view, const struct param *param, int type)
{
    struct vkt7_place place = vkt7_place_of(param->source);
    if (place.type == VKT7_PROPERTIES) {
        struct value value = view_value(view, param);
        text_copy(view->properties.units[place.element], sizeof *view->properties.units,
                  value.text);
        view->properties.decimals[place.element] = (int)value.number;
    }
    if (!view->archive && place.type != type)
        return;
    if (place.element >= 0)
        view->holders[place.element] = param;
    else if (place.summary >= 0 && place.summary < VKT7_CODES)
        view->masks[place.input][place.summary] = (uint32_t)view_value(view, param).number;
    else if (place.read >= 0)
        view->schemes[place.read == TEPLOCOM_SCHEME_2] = (int)view_value(view, param).number;
}

static void look(const struct sim_meter *meter, int type, struct view *view)
{
    static const char *const schemes[] = {"system1.scheme", "system2.scheme"};
    *view = (struct view){.meter = meter, .archive = archive_of(meter, type)};
    for (size_t i = 0; i < VKT7_INPUTS; i++) {
        const struct param *scheme = model_param(meter->model, schemes[i]);
        view->schemes[i] = scheme ? (int)values_get(meter->values, scheme).number : 0;
        view->masks[i][VKT7_GIVEN] = UINT32_MAX;
    }
    const struct model *holder = view->archive ? view->archive->layout : meter->model;
    for (size_t i = 0; i < holder->param_count; i++)
        view_param(view, &holder->params[i], type);
}

static enum status open_face(struct sim_meter *meter, struct error *error)
{
    const struct ini_section *head = &meter->profile.head;
    struct vkt7_face *face = meter->face_state = mem_alloc(1, sizeof *face);
    face->server_version = 1;
    face->type = VKT7_CURRENT;
    face->schemes[0] = -1;
    if (ini_get_int(head, "wire.server_version", 0, 1, &face->server_version, error) ||
        ini_get_bool(head, "wire.built_in", &face->built_in, error) ||
        ini_get_bool(head, "wire.needs_session", &face->needs_session, error))
        return STATUS_INVALID;
    return STATUS_OK;
}

static void close_face(struct sim_meter *meter)
{
    free(meter->face_state);
}

static bool is_active(const struct sim_meter *meter, int number)
{
    const struct vkt7_face *face = meter->face_state;
    struct vkt7_element element = vkt7_element(number);
    int scheme = face->schemes[element.input];
    uint32_t mask = scheme < ONE_PIPE_SCHEME ? TWO_PIPES : ONE_PIPE;
    if (model_param(meter->model, "system1.fault"))
        mask |= 1U << MARK_BIT;
    return scheme > 0 && element.types % (1U << VKT7_PROPERTIES) && mask >> element.bit & 1;
}

static size_t size_of(int number)
{
    struct vkt7_element element = vkt7_element(number);
    bool is_mean = element.form == VKT7_SCALED && element.types >> VKT7_CURRENT & 1;
    return element.form == VKT7_MARK ? 1 : is_mean ? 2 : 4;
}

static void put(struct frame *reply, uint32_t number, size_t size)
{
    for (size_t i = 0; i < size && reply->size < sizeof reply->pdu; i++)
        reply->pdu[reply->size++] = (uint8_t)(number >> 8 * i);
}

static void put_date(struct frame *reply, int64_t time)
{
    struct civil_time civil = walltime_to_civil(time);
    const int parts[] = {civil.day, civil.month, civil.year - 2000, civil.hour};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        put(reply, (uint32_t)parts[i], 1);
}

static struct sample sample_of(const struct view *view, int number)
{
    struct vkt7_element element = vkt7_element(number);
    const struct param *holder = view->holders[number];
    const uint32_t *masks = view->masks[element.input];
    bool active = holder && is_active(view->meter, number);
    if (active && masks[VKT7_FAILED] >> element.bit & 1)
        return (struct sample){VKT7_OUT_OF_RANGE, OUT_OF_RANGE_NUMBER};
    if (!active || !(masks[VKT7_GIVEN] >> element.bit & 1))
        return (struct sample){VKT7_NOT_IN_SCHEME, 0};
    double value = view_value(view, holder).number;
    if (!view->archive)
        value *= vkt7_divisor(&view->properties, number, holder->unit);
    return (struct sample){masks[VKT7_FLAGGED] >> element.bit & 1 ? VKT7_ABNORMAL : VKT7_GOOD,
                           value};
}

static uint32_t bits_of(enum vkt7_form form, double number)
{
    float real = (float)number;
    uint32_t bits = (uint32_t)llround(number);
    if (form == VKT7_REAL)
        memcpy(&bits, &real, sizeof bits);
    return form != VKT7_MARK ? bits : number != 0 ? '*' : ' ';
}

static void put_property(const struct view *view, int number, struct frame *reply)
{
    const struct vkt7_face *face = view->meter->face_state;
    if (vkt7_element(number).form != VKT7_UNIT) {
        put(reply, (uint32_t)view->properties.decimals[number], 1);
    } else {
        uint8_t name[VKT7_UNIT_SIZE];
        memset(name, ' ', sizeof name);
        int length = text_encode(name, sizeof name, view->properties.units[number], "CP866");
        size_t size = face->server_version > 0 && length >= 0 ? (size_t)length : sizeof name;
        if (face->server_version > 0)
            put(reply, (uint32_t)size, 2);
        for (size_t i = 0; i < size; i++)
            put(reply, name[i], 1);
    }
    put(reply, VKT7_GOOD, 2);
}

/* An element that is not in the scheme repeats the number before it, as in a real meter. */
static int serve_data(struct sim_meter *meter, struct frame *reply)
{
    struct vkt7_face *face = meter->face_state;
    if (face->greets) {
        memset(reply->pdu + reply->size, 0, SESSION_DATA_SIZE);
        reply->pdu[reply->size + VKT7_VERSION_AT] = (uint8_t)face->server_version;
        reply->size += SESSION_DATA_SIZE;
        return 0;
    }
    if (face->type < VKT7_CURRENT && !face->has_record)
        return VKT7_NO_RECORD;
    struct view view;
    look(meter, face->type, &view);
    if (face->type != VKT7_PROPERTIES &&
        memcmp(face->schemes, view.schemes, sizeof view.schemes) != 0) {
        memcpy(face->schemes, view.schemes, sizeof view.schemes);
        return VKT7_OTHER_SCHEME;
    }
    uint32_t bits = 0;
    for (size_t i = 0; i < face->list_count; i++) {
        int number = face->list[i];
        if (face->type == VKT7_PROPERTIES) {
            put_property(&view, number, reply);
            continue;
        }
        struct sample sample = sample_of(&view, number);
        if (sample.quality != VKT7_NOT_IN_SCHEME)
            bits = bits_of(vkt7_element(number).form, sample.number);
        put(reply, bits, size_of(number));
        put(reply, sample.quality, 1);
        put(reply, sample.quality == VKT7_ABNORMAL ? FAULT_CODE : 0, 1);
    }
    return 0;
}

static void serve_active(const struct sim_meter *meter, struct frame *reply)
{
    for (int number = 0; number < VKT7_ELEMENTS; number++) {
        if (is_active(meter, number)) {
            put(reply, (uint32_t)number, 4);
            put(reply, (uint32_t)size_of(number), 2);
        }
    }
}

static int64_t first_stamp(const struct sim_meter *meter, int type)
{
    const struct archive *archive = archive_of(meter, type);
    struct sim_extent held = archive ? sim_archive_extent(meter, archive) : (struct sim_extent){0};
    int64_t first = 0;
    for (size_t number = held.next; number > held.first; number--) {
        size_t start = sim_archive_run_start(meter, archive, number - 1);
        number = (start > held.first ? start : held.first) + 1;
        int64_t stamp = sim_archive_time(meter, archive, number - 1) - VKT7_HOUR_S;
        first = first && first < stamp ? first : stamp;
    }
    return first;
}

/* The dates are also kept in parameters, for whoever looks into the meter. */
static int serve_dates(struct sim_meter *meter, struct frame *reply)
{
    int64_t now = (int64_t)sim_meter_clock(meter);
    int64_t hourly = first_stamp(meter, VKT7_HOURLY), daily = first_stamp(meter, VKT7_DAILY);
    now -= now % VKT7_HOUR_S;
    const int64_t dates[] = {hourly ? hourly : now, now, daily ? daily : now};
    for (size_t i = 0; i < COUNT_OF(dates); i++)
        put_date(reply, dates[i]);
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        struct vkt7_place place = vkt7_place_of(param->source);
        if (place.read != TEPLOCOM_DATES)
            continue;
        struct value date = codec_decode(&param->format, reply->pdu + 2 + place.byte);
        sim_meter_store(meter, param, &date);
    }
    return 0;
}

static int serve_parameters(const struct sim_meter *meter, int address, size_t size,
                            struct frame *reply)
{
    bool known = false;
    memset(reply->pdu + reply->size, 0, size);
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        struct vkt7_place place = vkt7_place_of(param->source);
        if (place.read != address)
            continue;
        struct value value = values_get(meter->values, param);
        known |= codec_encode(&param->format, &value, reply->pdu + reply->size + place.byte);
    }
    reply->size += size;
    if (address != TEPLOCOM_SERVICE)
        put(reply, VKT7_GOOD, 2);
    return known ? 0 : EXCEPTION_UNSUPPORTED;
}

static int serve_read(struct sim_meter *meter, int address, struct frame *reply)
{
    const struct vkt7_face *face = meter->face_state;
    if (face->needs_session && !face->started)
        return EXCEPTION_UNSUPPORTED;
    switch (address) {
    case TEPLOCOM_SERVICE:
        return serve_parameters(meter, address, TEPLOCOM_SERVICE_SIZE, reply);
    case TEPLOCOM_DATE:
        return serve_parameters(meter, address, 6, reply);
    case TEPLOCOM_DATABASE:
        return serve_parameters(meter, address, 1, reply);
    case TEPLOCOM_DATES:
        return serve_dates(meter, reply);
    case TEPLOCOM_DATA:
        return serve_data(meter, reply);
    case TEPLOCOM_ACTIVE:
        serve_active(meter, reply);
        return 0;
    case TEPLOCOM_SCHEME_1:
    case TEPLOCOM_SCHEME_2:
        put(reply, (uint32_t)face->schemes[address == TEPLOCOM_SCHEME_2], 1);
        put(reply, VKT7_GOOD, 2);
        return 0;
    default:
        return address == OUTPUTS ? EXCEPTION_OUTPUTS : VKT7_NO_SUCH;
    }
}

static int select_list(struct vkt7_face *face, const uint8_t *data, size_t size)
{
    face->greets = size == 4 && data[0] == 0x80;
    face->started |= face->greets;
    face->list_count = 0;
    for (size_t at = 0; at + TEPLOCOM_ENTRY_SIZE <= size; at += TEPLOCOM_ENTRY_SIZE) {
        if (data[at] >= VKT7_ELEMENTS || data[at + 3] != VKT7_LIST_FLAG >> 24)
            return VKT7_NO_SUCH;
        face->list[face->list_count++] = data[at];
    }
    return 0;
}

/* A date that has no record leaves the last one selected. */
static int select_date(struct sim_meter *meter, const uint8_t *data)
{
    struct vkt7_face *face = meter->face_state;
    const struct archive *archive = archive_of(meter, face->type);
    int64_t stamp;
    size_t number;
    uint8_t record[ARCHIVE_RECORD_MAX];
    if (!archive ||
        !walltime_from_civil(&(struct civil_time){2000 + data[2], data[1], data[0], data[3], 0, 0},
                             &stamp) ||
        !sim_archive_find(meter, archive, stamp, &number) ||
        sim_archive_time(meter, archive, number) != stamp + VKT7_HOUR_S ||
        sim_archive_record(meter, archive, number, record) & SIM_MARK_EMPTY)
        return VKT7_NO_RECORD;
    memcpy(face->record, record, archive->size);
    face->has_record = true;
    return 0;
}

static int serve_write(struct sim_meter *meter, int address, const uint8_t *data, size_t size)
{
    struct vkt7_face *face = meter->face_state;
    if (address == TEPLOCOM_LIST)
        return select_list(face, data, size);
    if (address == TEPLOCOM_DATE && size == 4)
        return select_date(meter, data);
    if (address != TEPLOCOM_TYPE || size != 2 || data[0] > VKT7_PROPERTIES)
        return address == OUTPUTS ? EXCEPTION_OUTPUTS : VKT7_NO_SUCH;
    face->type = data[0];
    face->has_record = false;
    return 0;
}

static bool hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                 struct sim_frame *out)
{
    struct vkt7_face *face = meter->face_state;
    struct frame request = {0};
    struct frame_span span;
    if (framing != FRAMING_TEPLOCOM ||
        !frame_find_request(framing, heard->bytes, heard->count, &request, &span))
        return false;
    bool addressed =
        request.address == 0 ? !face->built_in : request.address == meter->route.address;
    if (!addressed || !(request.preamble || face->built_in))
        return true;
    meter->requests++;
    if (face->schemes[0] < 0) {
        struct view view;
        look(meter, VKT7_CURRENT, &view);
        memcpy(face->schemes, view.schemes, sizeof view.schemes);
    }
    struct frame reply = request;
    int address = (int)pdu_word(request.pdu + 1);
    bool reads = request.pdu[0] == PDU_READ_HOLDING;
    reply.size = reads ? 2 : DATA_AT - 1;
    int exception =
        reads ? serve_read(meter, address, &reply)
              : serve_write(meter, address, request.pdu + DATA_AT, request.size - DATA_AT);
    if (reads)
        reply.pdu[1] = (uint8_t)(reply.size - 2);
    if (exception) {
        reply.pdu[0] |= PDU_EXCEPTION_FLAG;
        reply.pdu[1] = (uint8_t)exception;
        reply.size = 2;
    }
    out->count = frame_wrap_reply(framing, &reply, out->bytes);
    return true;
}

const struct sim_face sim_face_vkt7 = {
    .driver = VKT7_DRIVER_NAME,
    .open = open_face,
    .close = close_face,
    .hear = hear,
};
