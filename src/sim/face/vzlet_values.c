/* A meter's parameters, as the older Vzlet protocol reads and writes them. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "link/frame/vzlet.h"
#include "os/charset.h"
#include "sim/face/vzlet_parts.h"
#include "util/str.h"
#include "util/text.h"
#include "util/walltime.h"

#define NO_READING "------"
#define REAL_WIDTH 9
#define TEXT_MAX 59 /* what a frame of 64 bytes leaves */
#define CENTURY 2000

void sim_vzlet_say(struct frame *reply, const char *text)
{
    int size = text_encode(reply->pdu + 1, TEXT_MAX, text, VZLET_CHARSET);
    reply->size = 1 + (size > 0 ? (size_t)size : 0);
    reply->pdu[reply->size++] = 0;
}

static void say_bytes(struct frame *reply, const uint8_t *bytes, size_t count)
{
    memcpy(reply->pdu + 1, bytes, count);
    reply->size = 1 + count;
    reply->pdu[reply->size++] = 0;
}

bool sim_vzlet_is_call(const struct frame *request, struct vzlet_call call)
{
    return request->pdu[0] == call.code &&
           (call.byte == VZLET_NONE || (request->size > 1 && request->pdu[1] == call.byte));
}

static bool is_present(const struct sim_meter *meter, const struct param *param)
{
    return !values_rule_out(meter->values, param->present);
}

static void say_clock(const struct sim_meter *meter, bool date, struct frame *reply)
{
    char text[VALUE_TEXT_MAX];
    struct civil_time now = walltime_to_civil((int64_t)floor(sim_meter_clock(meter)));
    if (date)
        snprintf(text, sizeof text, "%02d.%02d.%02d", now.day, now.month, now.year % 100);
    else
        snprintf(text, sizeof text, "%02d:%02d:%02d", now.hour, now.minute, now.second);
    sim_vzlet_say(reply, text);
}

static void say_number(const struct vzlet_face *face, const struct vzlet_wire *wire, double number,
                       struct frame *reply)
{
    char text[VALUE_TEXT_MAX] = "";
    unsigned long long whole = (unsigned long long)fmin(fmax(number, 0), UINT32_MAX);
    if (wire->reply == VZLET_REPLY_BYTE) {
        say_bytes(reply, &(uint8_t){(uint8_t)whole}, 1);
        return;
    }
    if (wire->reply == VZLET_REPLY_FLAGS)
        for (int bit = 0; bit < wire->length && bit < face->flags_max; bit++)
            text[bit] = whole >> bit & 1 ? '1' : '0';
    else if (wire->reply == VZLET_REPLY_HEX)
        snprintf(text, sizeof text, "%02llX", whole);
    else
        snprintf(text, sizeof text, "%*.*f", wire->decimals ? REAL_WIDTH : 0, wire->decimals,
                 number);
    for (size_t i = wire->word_count; wire->reply == VZLET_REPLY_WORDS && i > 0; i--)
        if ((double)wire->words[i - 1].code == number)
            text_copy(text, sizeof text, wire->words[i - 1].text);
    sim_vzlet_say(reply, text);
}

/* Gathers the value that one read gives from the parameters that share it. NULL if none has it. */
static const struct vzlet_wire *gather(const struct sim_meter *meter, struct vzlet_call read,
                                       struct value *out)
{
    const struct vzlet_face *face = meter->face_state;
    const struct vzlet_wire *found = NULL;
    *out = value_none();
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct vzlet_wire *wire = &face->map.params[i];
        if (!vzlet_same_call(wire->read, read))
            continue;
        struct value value = values_get(meter->values, wire->param);
        value = values_to_stored(meter->values, wire->param, &value);
        if (value.kind == VALUE_NUMBER)
            value.number = vzlet_put_part(wire->param, out->number, value.number);
        if (value.kind != VALUE_NONE || !found) {
            *out = value;
            found = wire;
        }
    }
    return found;
}

static bool answer_read(const struct sim_meter *meter, struct vzlet_call read, struct frame *reply)
{
    struct value value;
    const struct vzlet_wire *wire = gather(meter, read, &value);
    if (!wire)
        return false;
    if (wire->reply == VZLET_REPLY_CLOCK)
        say_clock(meter, true, reply);
    else if (value.kind == VALUE_NUMBER)
        say_number(meter->face_state, wire, value.number, reply);
    else
        sim_vzlet_say(reply, value.kind == VALUE_TEXT ? value.text : NO_READING);
    return true;
}

bool sim_vzlet_read(struct sim_meter *meter, const struct frame *request, struct frame *reply)
{
    if (request->size < 2 || vzlet_changes_state(request->pdu, request->size))
        return false;
    if (request->pdu[0] != VZLET_TIME_CODE || !meter->model->clock)
        return answer_read(meter, (struct vzlet_call){request->pdu[0], request->pdu[1]}, reply);
    say_clock(meter, false, reply);
    return true;
}

static struct value take_digits(const uint8_t *digits)
{
    int parts[VZLET_CLOCK_DIGITS / 2];
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (digits[2 * i] > 9 || digits[2 * i + 1] > 9)
            return value_none();
        parts[i] = digits[2 * i] + 10 * digits[2 * i + 1];
    }
    struct civil_time civil = {CENTURY + parts[5], parts[4], parts[3],
                               parts[2],           parts[1], parts[0]};
    int64_t time = 0;
    return walltime_from_civil(&civil, &time) ? value_number((double)time) : value_none();
}

static struct value take_field(const struct vzlet_wire *wire, const uint8_t *bytes, size_t size)
{
    char text[VALUE_TEXT_MAX];
    double number = 0;
    switch (wire->body.field) {
    case VZLET_FIELD_TEXT:
        text_decode(text, sizeof text, bytes, size, VZLET_CHARSET);
        if (wire->param->kind == KIND_TEXT)
            return value_text(text);
        return vzlet_parse_number(text_trim(text), &number, NULL) ? value_number(number)
                                                                  : value_none();
    case VZLET_FIELD_DIGITS:
        return take_digits(bytes);
    case VZLET_FIELD_WORD:
        return value_number(bytes[0] << 8 | bytes[1]);
    default:
        return value_number(wire->body.field == VZLET_FIELD_BYTE ? bytes[0] : 0);
    }
}

struct value sim_vzlet_take(const struct vzlet_wire *wire, struct vzlet_call call,
                            const struct frame *request)
{
    static const size_t sizes[] = {
        [VZLET_FIELD_BYTE] = 1, [VZLET_FIELD_WORD] = 2, [VZLET_FIELD_DIGITS] = VZLET_CLOCK_DIGITS};
    const struct vzlet_body *body = &wire->body;
    size_t start = call.byte == VZLET_NONE ? 1 : 2;
    if (!sim_vzlet_is_call(request, call))
        return value_none();
    const uint8_t *bytes = request->pdu + start;
    size_t left = request->size - start;
    size_t size =
        body->field == VZLET_FIELD_TEXT ? str_length_within(bytes, left) : sizes[body->field];
    size_t end = size + body->tail_size;
    /* One more closing zero does no harm. */
    if (left < end || left > end + 1 || memcmp(bytes + size, body->tail, body->tail_size) != 0 ||
        (left > end && bytes[end] != 0))
        return value_none();
    struct value value = take_field(wire, bytes, size);
    if (value.kind == VALUE_NUMBER)
        value.number = (value.number - wire->add) / wire->factor;
    return value;
}

/* The meter keeps only as many digits as it shows. */
static struct sim_change change_for(const struct sim_meter *meter, const struct vzlet_wire *wire,
                                    struct value stored)
{
    double power = pow(10, wire->decimals);
    if (stored.kind == VALUE_NUMBER && wire->param->kind != KIND_TIME)
        stored.number = vzlet_take_part(wire->param, round(stored.number * power) / power);
    return (struct sim_change){wire->param,
                               values_from_stored(meter->values, wire->param, &stored)};
}

/* Where the channel is added to the value, the greatest `add` that fits picks the parameter. */
static const struct vzlet_wire *list_changes(const struct sim_meter *meter,
                                             const struct frame *request,
                                             struct sim_change *changes, size_t *count)
{
    const struct vzlet_face *face = meter->face_state;
    const struct vzlet_wire *found = NULL;
    for (size_t i = 0; i < meter->model->param_count; i++) {
        const struct vzlet_wire *wire = &face->map.params[i];
        struct value stored =
            wire->write_count ? sim_vzlet_take(wire, wire->writes[0], request) : value_none();
        if (stored.kind == VALUE_NONE || !is_present(meter, wire->param) ||
            (wire->add > 0 && stored.number < 0) || (found && wire->add < found->add))
            continue;
        if (found && wire->add > found->add)
            *count = 0;
        found = wire;
        changes[(*count)++] = change_for(meter, wire, stored);
    }
    return found;
}

/* As the documents warn, the reply repeats what was sent, whether or not it was stored. */
bool sim_vzlet_write(struct sim_meter *meter, const struct frame *request, struct frame *reply)
{
    struct sim_change *changes = mem_alloc(meter->model->param_count + 1, sizeof *changes);
    size_t count = 0;
    const struct vzlet_wire *wire = list_changes(meter, request, changes, &count);
    if (wire)
        sim_meter_write(meter, changes, count);
    free(changes);
    if (!wire)
        return false;
    size_t binary = vzlet_binary_reply_size(request->pdu[0]);
    struct value sent = sim_vzlet_take(wire, wire->writes[0], request);
    if (binary)
        say_bytes(reply, request->pdu + 1, binary);
    else if (wire->param->kind == KIND_TIME)
        say_clock(meter, true, reply);
    else if (sent.kind == VALUE_NUMBER)
        say_number(meter->face_state, &(struct vzlet_wire){.decimals = wire->decimals}, sent.number,
                   reply);
    else
        sim_vzlet_say(reply, sent.text);
    return true;
}
