/* A meter's memory as the four Modbus tables, and the functions that read and write them. */
#include "sim/face/parts.h"

#include <errno.h>
#include <modbus.h>
#include <stdlib.h>
#include <string.h>

#include "driver/modbus/modbus.h"
#include "link/frame/modbus.h"
#include "link/frame/pdu.h"
#include "model/codec.h"
#include "os/socket.h"

#define ADDRESS_COUNT 65536
#define VALUE_BYTES_MAX 512

enum mark {
    MARK_DEFINED = 1 << 0,
    MARK_STORED = 1 << 1, /* a parameter lives there */
    MARK_WRITABLE = 1 << 2,
    MARK_SECOND_HALF = 1 << 3, /* of a 32-bit number */
    MARK_GOES_ON = 1 << 4,     /* a writable value has more registers after it */
    MARK_HELD = 1 << 5,        /* it was written, and waits for the rest of its value */
};

/* Parameters are painted over the tables before each request, so the bits that belong to none
 * keep what was last written. */
struct sim_registers {
    struct sim_meter *meter;
    struct modbus_signature signature;
    struct modbus_manners manners;
    struct ring_wire *rings; /* one for each archive; its stride is 0 unless it lies in registers */
    modbus_t *context;
    struct socket_pair pair; /* libmodbus replies into one end, and we pick it up at the other */
    uint16_t cells[TABLE_HOLDING + 1][ADDRESS_COUNT];
    uint16_t held[ADDRESS_COUNT];
    uint8_t marks[TABLE_HOLDING + 1][ADDRESS_COUNT + 1];
};

/* The addresses that a request covers. */
struct window {
    enum table table;
    int first, count;
    bool writes;
};

static bool is_placed(const struct param *param)
{
    return param->location.address >= 0 && param->format.encoding != ENCODING_DERIVED &&
           param->location.address + param->location.count <= ADDRESS_COUNT &&
           param->format.size < VALUE_BYTES_MAX - 2;
}

static void mark_param(struct sim_registers *registers, const struct param *param, unsigned marks)
{
    const struct location *at = &param->location;
    if (!is_placed(param))
        return;
    bool is_wide = param->format.size >= 4 && at->byte == 0 && !table_holds_bits(at->table) &&
                   param->kind != KIND_TEXT && !codec_has_layout(&param->format);
    if (param->level != LEVEL_NONE)
        marks |= MARK_WRITABLE;
    for (int i = 0; i < at->count; i++)
        registers->marks[at->table][at->address + i] |=
            marks | (is_wide && i % 2 ? MARK_SECOND_HALF : 0) |
            (param->level != LEVEL_NONE && i + 1 < at->count ? MARK_GOES_ON : 0);
}

static void mark_archive(struct sim_registers *registers, const struct archive *archive,
                         struct ring_wire *wire)
{
    if (ring_get_wire(registers->meter->model, archive, wire, NULL) != STATUS_OK)
        wire->stride = 0;
    for (size_t i = 0; wire->stride && i < archive->capacity; i++) {
        struct location at = ring_place(archive, wire, wire->first + i);
        for (int k = 0; k < at.count; k++)
            registers->marks[at.table][at.address + k] |= MARK_DEFINED | MARK_STORED;
    }
}

static void mark_tables(struct sim_registers *registers)
{
    const struct model *model = registers->meter->model;
    for (size_t i = 0; i < model->span_count; i++) {
        const struct span *span = &model->spans[i];
        for (int address = span->first; address <= span->last; address++)
            registers->marks[span->table][address] = MARK_DEFINED;
    }
    for (size_t i = 0; i < model->param_count; i++)
        mark_param(registers, &model->params[i], MARK_DEFINED | MARK_STORED);
    for (size_t i = 0; i < model->command_count; i++)
        mark_param(registers, &model->commands[i].target, MARK_DEFINED);
    struct modbus_signature *signature = &registers->signature;
    if (modbus_get_signature(&model->info, signature, NULL) == STATUS_OK && signature->address >= 0)
        registers->marks[signature->table][signature->address] |= MARK_DEFINED | MARK_STORED;
    registers->rings = mem_alloc(model->archive_count + 1, sizeof *registers->rings);
    for (size_t i = 0; i < model->archive_count; i++)
        mark_archive(registers, &model->archives[i], &registers->rings[i]);
    modbus_get_manners(&model->info, &registers->manners, NULL);
}

enum status sim_registers_open(struct sim_registers **out, struct sim_meter *meter,
                               struct error *error)
{
    struct sim_registers *registers = mem_alloc(1, sizeof *registers);
    /* A TCP context, never connected: an RTU one would keep silent to some addresses. */
    registers->context = modbus_new_tcp(NULL, 0);
    if (!registers->context || !socket_pair_open(&registers->pair)) {
        error_format(error, _("The simulator cannot start: %s."), _(strerror(errno)));
        modbus_free(registers->context);
        free(registers);
        return STATUS_NO_PORT;
    }
    modbus_set_socket(registers->context, registers->pair.library_end);
    registers->meter = meter;
    mark_tables(registers);
    *out = registers;
    return STATUS_OK;
}

void sim_registers_close(struct sim_registers *registers)
{
    if (!registers)
        return;
    modbus_free(registers->context);
    socket_pair_close(&registers->pair);
    free(registers->rings);
    free(registers);
}

static bool touches(const struct window *window, const struct param *param)
{
    const struct location *at = &param->location;
    return at->table == window->table && at->address < window->first + window->count &&
           at->address + at->count > window->first && is_placed(param);
}

/* The cells that a parameter touches, as they go on the wire. */
static void pack(const struct sim_registers *registers, const struct location *at, uint8_t *bytes)
{
    const uint16_t *cells = &registers->cells[at->table][at->address];
    memset(bytes, 0, VALUE_BYTES_MAX);
    for (int i = 0; i < at->count; i++) {
        if (table_holds_bits(at->table))
            bytes[i / 8] |= cells[i] << i % 8;
        else
            pdu_put_word(bytes + 2 * i, cells[i]);
    }
}

static void paint(struct sim_registers *registers, const struct param *param,
                  const struct value *stored)
{
    const struct location *at = &param->location;
    uint8_t bytes[VALUE_BYTES_MAX];
    pack(registers, at, bytes);
    struct value zero = value_number(0);
    if (stored->kind == VALUE_NONE && registers->meter->shows_blanks)
        memset(bytes + at->byte, UINT8_MAX, (size_t)param->format.size);
    else if (!codec_encode(&param->format, stored, bytes + at->byte))
        codec_encode(&param->format, &zero, bytes + at->byte);
    for (int i = 0; i < at->count; i++)
        registers->cells[at->table][at->address + i] =
            table_holds_bits(at->table) ? bytes[i / 8] >> i % 8 & 1 : (int)pdu_word(bytes + 2 * i);
}

static struct value look(const struct sim_registers *registers, const struct param *param)
{
    uint8_t bytes[VALUE_BYTES_MAX];
    pack(registers, &param->location, bytes);
    return codec_decode(&param->format, bytes + param->location.byte);
}

static void paint_archive(struct sim_registers *registers, const struct window *window,
                          const struct archive *archive, const struct ring_wire *wire)
{
    for (size_t i = 0; wire->stride && i < archive->capacity; i++) {
        struct location at = ring_place(archive, wire, wire->first + i);
        if (at.table != window->table || at.address >= window->first + window->count ||
            at.address + at.count <= window->first)
            continue;
        uint8_t bytes[ARCHIVE_RECORD_MAX + 1] = {0};
        sim_ring_put_slot(registers->meter, archive, wire, wire->first + i, bytes);
        for (int k = 0; k < at.count; k++)
            registers->cells[at.table][at.address + k] = (uint16_t)pdu_word(bytes + 2 * k);
    }
}

static void paint_window(struct sim_registers *registers, const struct window *window)
{
    const struct sim_meter *meter = registers->meter;
    for (int address = window->first; address < window->first + window->count; address++) {
        if (!(registers->marks[window->table][address] & MARK_STORED))
            registers->cells[window->table][address] = 0;
    }
    for (size_t i = 0; i < meter->model->archive_count; i++)
        paint_archive(registers, window, &meter->model->archives[i], &registers->rings[i]);
    struct value zero = value_number(0);
    for (size_t i = 0; i < meter->model->command_count; i++) {
        if (touches(window, &meter->model->commands[i].target))
            paint(registers, &meter->model->commands[i].target, &zero);
    }
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        if (!touches(window, param))
            continue;
        struct value value = values_get(meter->values, param);
        struct value stored = values_to_stored(meter->values, param, &value);
        paint(registers, param, &stored);
    }
    const struct modbus_signature *signature = &registers->signature;
    if (signature->address >= 0)
        registers->cells[signature->table][signature->address] = (uint16_t)signature->value;
    for (int at = window->first; at < window->first + window->count; at++)
        if (registers->marks[window->table][at] & MARK_HELD)
            registers->cells[window->table][at] = registers->held[at];
}

/* Read-only fields in a writable register are passed over. */
static enum status take_settings(struct sim_registers *registers, const struct window *window)
{
    struct sim_meter *meter = registers->meter;
    struct sim_change *changes = NULL;
    size_t count = 0;
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct param *param = &meter->model->params[i];
        if (!touches(window, param) || param->level == LEVEL_NONE)
            continue;
        struct value stored = look(registers, param);
        changes = mem_grow(changes, count, sizeof *changes);
        changes[count++] =
            (struct sim_change){param, values_from_stored(meter->values, param, &stored)};
    }
    enum status status = sim_meter_write(meter, changes, count);
    free(changes);
    return status;
}

/* Zero is no operation. Commands may share a register, each with its own argument. */
static enum status take_commands(struct sim_registers *registers, const struct window *window)
{
    const struct model *model = registers->meter->model;
    bool asked = false;
    bool known = false;
    for (size_t i = 0; i < model->command_count; i++) {
        const struct command *command = &model->commands[i];
        if (!touches(window, &command->target))
            continue;
        struct value stored = look(registers, &command->target);
        struct value argument = values_from_stored(NULL, &command->target, &stored);
        asked |= value_is_true(&argument);
        bool is_idle = !value_is_true(&argument) && command->target.min > 0;
        if (command->takes_value ? is_idle : !value_equal(&argument, &command->argument))
            continue;
        known = true;
        TRY(sim_meter_run(registers->meter, command, &argument));
    }
    return asked && !known ? STATUS_INVALID : STATUS_OK;
}

/* libmodbus sleeps before it rejects a malformed request, so it is never given one. */
static int parse_window(const struct sim_registers *registers, const struct frame *request,
                        struct window *out)
{
    const struct model *model = registers->meter->model;
    static const enum table tables[] = {
        [PDU_READ_COILS] = TABLE_COIL,      [PDU_READ_DISCRETE] = TABLE_DISCRETE,
        [PDU_READ_HOLDING] = TABLE_HOLDING, [PDU_READ_INPUT] = TABLE_INPUT,
        [PDU_WRITE_COIL] = TABLE_COIL,      [PDU_WRITE_REGISTER] = TABLE_HOLDING,
        [PDU_WRITE_COILS] = TABLE_COIL,     [PDU_WRITE_REGISTERS] = TABLE_HOLDING,
    };
    const uint8_t *pdu = request->pdu;
    int function = pdu[0];
    bool is_single = function == PDU_WRITE_COIL || function == PDU_WRITE_REGISTER;
    bool is_multiple = function == PDU_WRITE_COILS || function == PDU_WRITE_REGISTERS;
    if (function < PDU_READ_COILS || (function > PDU_WRITE_REGISTER && !is_multiple) ||
        (function == PDU_WRITE_REGISTERS && !registers->manners.function16))
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    int word = (int)pdu_word(pdu + 3);
    *out = (struct window){tables[function], (int)pdu_word(pdu + 1), is_single ? 1 : word,
                           is_single || is_multiple};
    bool bits = table_holds_bits(out->table);
    int most = out->writes ? (bits ? MODBUS_MAX_WRITE_BITS : MODBUS_MAX_WRITE_REGISTERS)
                           : (bits ? MODBUS_MAX_READ_BITS : MODBUS_MAX_READ_REGISTERS);
    int data_size = bits ? (word + 7) / 8 : 2 * word;
    bool well_formed =
        is_multiple ? pdu[5] == data_size && request->size == 6U + pdu[5] : request->size == 5;
    if (!well_formed || out->count < 1 || out->count > most ||
        (!bits && out->count > (out->writes ? model->write_max : model->read_max)) ||
        (!bits && !is_single && registers->manners.even_counts && out->count % 2) ||
        (function == PDU_WRITE_COIL && word != 0 && word != 0xFF00))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    return 0;
}

static bool is_addressable(const struct sim_registers *registers, const struct window *window)
{
    const uint8_t *marks = &registers->marks[window->table][window->first];
    bool strict = !registers->meter->takes_anything;
    bool may_cut = !strict || (window->writes && !registers->manners.function16);
    if (window->first + window->count > ADDRESS_COUNT ||
        (!may_cut && (marks[0] | marks[window->count]) & MARK_SECOND_HALF))
        return false;
    for (int i = 0; i < window->count; i++) {
        bool read_only = (marks[i] & (MARK_STORED | MARK_WRITABLE)) == MARK_STORED;
        /* A meter that takes only pairs has the other half of each. */
        int pair = registers->manners.even_counts && !window->writes
                       ? ((window->first + i) ^ 1) - window->first
                       : i;
        if (!((marks[i] | marks[pair]) & MARK_DEFINED) || (strict && window->writes && read_only))
            return false;
    }
    return true;
}

static bool call_libmodbus(struct sim_registers *registers, const struct window *window,
                           const struct frame *request, struct frame *reply)
{
    uint16_t *cells = &registers->cells[window->table][window->first];
    uint8_t bits[MODBUS_MAX_READ_BITS];
    for (int i = 0; i < window->count; i++)
        bits[i] = (uint8_t)cells[i];
    modbus_mapping_t map = {.tab_bits = bits,
                            .tab_input_bits = bits,
                            .tab_registers = cells,
                            .tab_input_registers = cells};
    map.start_bits = map.start_input_bits = window->first;
    map.start_registers = map.start_input_registers = window->first;
    map.nb_bits = map.nb_input_bits = map.nb_registers = map.nb_input_registers = window->count;

    uint8_t frame[FRAME_WIRE_MAX];
    modbus_reply(registers->context, frame, (int)frame_wrap_request(FRAMING_TCP, request, frame),
                 &map);
    size_t size = socket_pair_receive(&registers->pair, frame, sizeof frame);
    if (size <= FRAME_TCP_HEADER)
        return false;
    reply->size = size - FRAME_TCP_HEADER;
    memcpy(reply->pdu, frame + FRAME_TCP_HEADER, reply->size);
    for (int i = 0; table_holds_bits(window->table) && i < window->count; i++)
        cells[i] = bits[i];
    return true;
}

/* A meter with only function 6 takes a long value when its last register comes. */
static bool holds_back(struct sim_registers *registers, const struct window *window)
{
    uint8_t *marks = registers->marks[TABLE_HOLDING];
    uint16_t *cells = registers->cells[TABLE_HOLDING];
    if (registers->manners.function16 || window->table != TABLE_HOLDING)
        return false;
    if (marks[window->first] & MARK_GOES_ON) {
        marks[window->first] |= MARK_HELD;
        registers->held[window->first] = cells[window->first];
        return true;
    }
    for (int at = window->first - 1; at >= 0 && (marks[at] & MARK_GOES_ON); at--) {
        if (marks[at] & MARK_HELD)
            cells[at] = registers->held[at];
        marks[at] &= (uint8_t)~MARK_HELD;
    }
    return false;
}

static int take_write(struct sim_registers *registers, const struct window *window)
{
    if (holds_back(registers, window))
        return 0;
    enum status status = take_settings(registers, window);
    if (status == STATUS_OK)
        status = take_commands(registers, window);
    if (status == STATUS_OK)
        return 0;
    return status == STATUS_DENIED ? SIM_EXCEPTION_DENIED : MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
}

int sim_registers_serve(struct sim_registers *registers, const struct frame *request,
                        struct frame *reply)
{
    struct window window;
    int exception = parse_window(registers, request, &window);
    if (exception)
        return exception;
    if (!is_addressable(registers, &window))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
    paint_window(registers, &window);
    uint16_t *cells = &registers->cells[window.table][window.first];
    uint16_t before[MODBUS_MAX_READ_BITS];
    memcpy(before, cells, (size_t)window.count * sizeof *cells);
    if (!call_libmodbus(registers, &window, request, reply))
        exception = MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE;
    else if (window.writes)
        exception = take_write(registers, &window);
    if (exception)
        memcpy(cells, before, (size_t)window.count * sizeof *cells);
    return exception;
}
