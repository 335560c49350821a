#include "sim/faults.h"

#include <modbus.h>
#include <string.h>

#include "link/frame/pdu.h"
#include "link/frame/vzlet.h"

#define EXCEPTION_NO_REGISTER 2
#define EXCEPTION_FAILURE 4
#define STRAY_MAX 6
#define PIECE_GAP_MAX_MS 40
#define SLOW_MIN_MS 200
#define SLOW_MAX_MS 1400
#define LATE_MAX_MS 1500 /* past the model's own timeout */
#define REPEAT_GAP_MS 40
#define MOVE_MIN_MS 2000
#define MOVE_MAX_MS 7000
#define JAM_BYTES 32
#define MASTER_PAUSE_MS 300
#define MASTER_REPLY_MS 50

/* A jam must take time even where the meters' own bytes take none. */
static const struct line_settings jam_line = {9600, 8, PARITY_NONE, 1};

/* The 48-bit generator of POSIX's drand48(), so that a seed gives the same faults everywhere. */
static uint64_t draw_bits(struct sim_faults *faults)
{
    unsigned short *seed = faults->seed;
    uint64_t bits = (uint64_t)seed[2] << 32 | (uint64_t)seed[1] << 16 | seed[0];
    bits = (bits * 0x5DEECE66D + 0xB) & 0xFFFFFFFFFFFF;
    for (int i = 0; i < 3; i++)
        seed[i] = (uint16_t)(bits >> 16 * i);
    return bits;
}

static long long between(struct sim_faults *faults, long long least, long long most)
{
    return least + (int)(draw_bits(faults) >> 17) % (most - least + 1);
}

static int64_t between_us(struct sim_faults *faults, long long least_ms, long long most_ms)
{
    return between(faults, least_ms * 1000, most_ms * 1000);
}

static bool is_modbus(const struct sim_exchange *exchange)
{
    return framer_for(exchange->framing)->exception != NULL;
}

static bool is_write(const struct sim_exchange *exchange)
{
    const struct frame *frame = &exchange->frame;
    struct frame relayed;
    size_t length;
    if (exchange->framing == FRAMING_VZLET_232 &&
        framer_vzlet_relay.parse_request(exchange->request.bytes, exchange->request.count, &relayed,
                                         &length) == FRAME_WHOLE)
        frame = &relayed;
    return is_modbus(exchange) ? pdu_is_write(frame->pdu)
                               : vzlet_changes_state(frame->pdu, frame->size);
}

static bool can_happen(enum sim_fault fault, const struct sim_exchange *exchange)
{
    switch (fault) {
    case FAULT_IGNORED:
        return is_write(exchange);
    case FAULT_BUSY:
    case FAULT_REFUSED:
        return is_modbus(exchange);
    case FAULT_FOREIGN:
        return exchange->frame.address != FRAME_NO_ADDRESS;
    case FAULT_NO_PATH:
        return exchange->framing == FRAMING_TCP;
    case FAULT_HELD:
    case FAULT_CLOSED:
        return exchange->networked;
    case FAULT_REPEATED:
    case FAULT_MOVED:
    case FAULT_STUCK:
    case FAULT_PIECES:
    case FAULT_LOST:
    case FAULT_UNHEARD:
    case FAULT_SLOW:
    case FAULT_LATE:
        return true;
    default: /* TCP delivers a frame intact or not at all */
        return exchange->framing != FRAMING_TCP;
    }
}

bool sim_fault_is_heard(enum sim_fault fault)
{
    return fault != FAULT_UNHEARD && fault != FAULT_NO_PATH && fault != FAULT_MOVED &&
           fault != FAULT_CLOSED && fault != FAULT_STUCK;
}

static bool is_drawn(const struct sim_faults *faults, enum sim_fault fault)
{
    return faults->kinds ? faults->kinds >> fault & 1 : fault < FAULT_FIRST_RARE;
}

static struct sim_step draw(struct sim_faults *faults, const struct sim_exchange *exchange)
{
    const struct sim_step none = {FAULT_NONE, -1, 0};
    struct sim_script *script = &faults->next;
    if (is_write(exchange) && faults->next_write.used < faults->next_write.count)
        script = &faults->next_write;
    if (script->used < script->count) {
        struct sim_step *step = &script->steps[script->used];
        script->used += --step->times == 0;
        if (step->fault != FAULT_KINDS)
            return can_happen(step->fault, exchange) ? *step : none;
    }
    enum sim_fault kinds[FAULT_KINDS];
    long long count = 0;
    for (enum sim_fault fault = FAULT_NONE + 1; fault < FAULT_KINDS; fault++)
        if (is_drawn(faults, fault) && can_happen(fault, exchange))
            kinds[count++] = fault;
    if (count == 0 || (double)draw_bits(faults) / 0x1p48 >= faults->share)
        return none;
    return (struct sim_step){kinds[between(faults, 0, count - 1)], -1, 0};
}

static int64_t draw_lateness_us(struct sim_faults *faults, const struct sim_exchange *exchange)
{
    long long timeout_ms = exchange->meter->model->info.reply_timeout_ms;
    if (faults->late.max_ms)
        return between_us(faults, faults->late.min_ms, faults->late.max_ms);
    return between_us(faults, timeout_ms, timeout_ms + LATE_MAX_MS);
}

static int64_t draw_length_us(struct sim_faults *faults, const struct sim_exchange *exchange)
{
    switch (exchange->fault) {
    case FAULT_SLOW:
        return between_us(faults, SLOW_MIN_MS, SLOW_MAX_MS);
    case FAULT_LATE:
    case FAULT_HELD:
        return draw_lateness_us(faults, exchange);
    case FAULT_MOVED:
        return between_us(faults, MOVE_MIN_MS, MOVE_MAX_MS);
    case FAULT_REPEATED:
        return between(faults, 0, 2) ? between(faults, 0, 1) * REPEAT_GAP_MS * 1000
                                     : draw_lateness_us(faults, exchange);
    default:
        return 0;
    }
}

static bool touches_hole(const struct sim_faults *faults, const struct sim_exchange *exchange)
{
    const uint8_t *pdu = exchange->frame.pdu;
    if (!is_modbus(exchange) || (pdu[0] != PDU_READ_HOLDING && pdu[0] != PDU_READ_INPUT))
        return false;
    long long first = (pdu[0] == PDU_READ_HOLDING ? 400001 : 300001) + (long long)pdu_word(pdu + 1);
    return faults->hole >= first && faults->hole < first + (long long)pdu_word(pdu + 3);
}

/* One bit, or as often any part of one byte. */
static void spoil(struct sim_faults *faults, struct sim_frame *frame)
{
    long long mask =
        between(faults, 0, 1) ? 1LL << between(faults, 0, 7) : between(faults, 1, UINT8_MAX);
    frame->bytes[between(faults, 0, (long long)frame->count - 1)] ^= (uint8_t)mask;
}

static void drop_byte(struct sim_faults *faults, struct sim_frame *frame)
{
    size_t at = (size_t)between(faults, 0, (long long)--frame->count);
    memmove(frame->bytes + at, frame->bytes + at + 1, frame->count - at);
}

void sim_faults_choose(struct sim_faults *faults, struct sim_exchange *exchange)
{
    if (!exchange->meter || exchange->second_client)
        return;
    if (exchange->fault == FAULT_NONE) {
        struct sim_step step = draw(faults, exchange);
        exchange->fault = step.fault;
        exchange->fault_us = step.ms >= 0 ? step.ms * 1000 : draw_length_us(faults, exchange);
    }
    faults->counts.exchanges[exchange->fault]++;
    if (exchange->fault == FAULT_GARBLED)
        spoil(faults, &exchange->request);
    else if (exchange->fault == FAULT_BUSY)
        exchange->exception = PDU_BUSY;
    else if (exchange->fault == FAULT_REFUSED)
        exchange->exception = EXCEPTION_FAILURE;
    else if (sim_fault_is_heard(exchange->fault) && touches_hole(faults, exchange))
        exchange->exception = EXCEPTION_NO_REGISTER;
}

static void refuse(struct sim_exchange *exchange)
{
    struct frame reply = exchange->frame;
    reply.pdu[0] |= PDU_EXCEPTION_FLAG;
    reply.pdu[1] = (uint8_t)exchange->exception;
    reply.size = 2;
    exchange->reply.count = frame_wrap_reply(exchange->framing, &reply, exchange->reply.bytes);
}

/* An undriven line gives mostly zeros and ones. */
static struct sim_frame make_stray(struct sim_faults *faults, size_t count)
{
    struct sim_frame stray = {.count = count};
    for (size_t i = 0; i < count; i++) {
        long long kind = between(faults, 0, 3);
        stray.bytes[i] = kind == 0 ? 0 : kind == 1 ? UINT8_MAX : (uint8_t)between(faults, 0, 255);
    }
    return stray;
}

/* A sound reply of the same shape, from the next address and with another value. */
static struct sim_frame make_foreign(const struct sim_exchange *exchange)
{
    struct sim_frame foreign = {0};
    struct frame frame;
    size_t length = 0;
    if (framer_for(exchange->framing)
            ->parse_reply(exchange->reply.bytes, exchange->reply.count, &exchange->frame, &frame,
                          &length) != FRAME_WHOLE)
        return foreign;
    frame.address = exchange->frame.address % VZLET_ADDRESS_MAX + 1;
    if (frame.size > 2)
        frame.pdu[frame.size - 2] ^= 1;
    foreign.count = frame_wrap_reply(exchange->framing, &frame, foreign.bytes);
    return foreign;
}

/* Where the next bytes of a reply go. */
struct sender {
    struct sim_wire *wire;
    const struct line_settings *line;
    int64_t at_us;
};

static void send_bytes(struct sender *sender, const uint8_t *bytes, size_t count)
{
    sender->at_us = sim_wire_send(sender->wire, bytes, count, sender->line, sender->at_us);
}

static void send_frame(struct sender *sender, const struct sim_frame *frame)
{
    send_bytes(sender, frame->bytes, frame->count);
}

static void send_in_pieces(struct sim_faults *faults, struct sender *sender,
                           const struct sim_frame *frame)
{
    size_t done = 0;
    for (int piece = 0; piece < 2 && frame->count - done > 1; piece++) {
        size_t count = (size_t)between(faults, 1, (long long)(frame->count - done) - 1);
        send_bytes(sender, frame->bytes + done, count);
        sender->at_us += between_us(faults, PIECE_GAP_MAX_MS / 4, PIECE_GAP_MAX_MS);
        done += count;
    }
    send_bytes(sender, frame->bytes + done, frame->count - done);
}

static void send_reply(struct sim_faults *faults, struct sim_exchange *exchange,
                       struct sender *sender)
{
    struct sim_frame *reply = &exchange->reply;
    struct sim_frame before = {0}, after = {0};
    switch (exchange->fault) {
    case FAULT_STRAY_BEFORE:
        before = make_stray(faults, (size_t)between(faults, 1, STRAY_MAX));
        break;
    case FAULT_STRAY_AFTER:
        after = make_stray(faults, (size_t)between(faults, 1, STRAY_MAX));
        break;
    case FAULT_PIECES:
        send_in_pieces(faults, sender, reply);
        return;
    case FAULT_CORRUPT:
        spoil(faults, reply);
        break;
    case FAULT_DROPPED:
        drop_byte(faults, reply);
        break;
    case FAULT_CUT:
        reply->count = (size_t)between(faults, 1, (long long)reply->count - 1);
        break;
    case FAULT_FOREIGN:
        before = make_foreign(exchange);
        reply->count *= (size_t)between(faults, 0, 1);
        break;
    case FAULT_REPEATED:
        send_frame(sender, reply);
        sender->at_us += exchange->fault_us;
        break;
    default:
        break;
    }
    send_frame(sender, &before);
    send_frame(sender, reply);
    send_frame(sender, &after);
}

static void overhear(struct sim_faults *faults, const struct sim_exchange *exchange)
{
    if (!exchange->meter || exchange->second_client || exchange->fault == FAULT_GARBLED ||
        is_write(exchange) || exchange->frame.pdu[0] == PDU_DIAGNOSTICS)
        return;
    faults->reads[faults->read_count++ % SIM_OVERHEARD_MAX] = exchange->request;
    if (faults->jam == JAM_MASTER)
        return;
    faults->overheard_request = exchange->request;
    faults->overheard_reply = exchange->reply;
}

/* From the start of the request to the start of its reply, with no other reply in the way. */
static int64_t draw_latency_us(struct sim_faults *faults, const struct sim_exchange *exchange)
{
    int64_t latency_us = exchange->reply_us - exchange->sent_us;
    if (faults->delay.max_ms)
        latency_us += between_us(faults, faults->delay.min_ms, faults->delay.max_ms);
    if (exchange->fault == FAULT_SLOW || exchange->fault == FAULT_LATE)
        latency_us += exchange->fault_us;
    return latency_us;
}

/* Replies keep their order. If a modem held the earlier one, this one comes in the same burst; if
 * the meter was slow, it starts on this request only after the earlier reply. */
static void queue_reply(struct sim_faults *faults, struct sim_exchange *exchange,
                        struct sim_wire *wire)
{
    struct sender sender = {wire, exchange->replying,
                            exchange->sent_us + draw_latency_us(faults, exchange)};
    if (sender.at_us < faults->replying_until_us)
        sender.at_us = faults->replying_until_us +
                       between(faults, 0, 1) * (exchange->reply_us - exchange->sent_us);
    send_reply(faults, exchange, &sender);
    faults->replying_until_us = sender.at_us;
}

static void convert_reply(struct sim_faults *faults, const struct sim_exchange *exchange,
                          bool answered, struct sim_wire *wire)
{
    struct sim_gateway *gateway = &faults->gateway;
    if (answered) {
        int64_t sending_us =
            exchange->replying ? line_time_us(exchange->replying, exchange->reply.count) : 0;
        sim_gateway_expect(gateway, &exchange->reply, exchange->sent_us,
                           draw_latency_us(faults, exchange) + sending_us);
        if (exchange->fault == FAULT_REPEATED)
            sim_gateway_expect(gateway, &exchange->reply, exchange->sent_us,
                               exchange->fault_us + sending_us);
    }
    sim_gateway_answer(gateway, &exchange->request, exchange->sent_us, wire);
}

void sim_faults_deliver(struct sim_faults *faults, struct sim_exchange *exchange,
                        struct sim_wire *wire)
{
    if ((faults->echo || exchange->fault == FAULT_ECHO) && !exchange->second_client)
        send_frame(&(struct sender){wire, exchange->sending, exchange->sent_us},
                   &exchange->request);
    if (exchange->exception)
        refuse(exchange);
    bool answered = exchange->reply.count >= 2 && exchange->fault != FAULT_LOST;
    if (answered)
        overhear(faults, exchange);
    if (exchange->fault == FAULT_NO_PATH)
        sim_gateway_refuse(&exchange->request, MODBUS_EXCEPTION_GATEWAY_PATH, exchange->sent_us,
                           wire);
    else if (exchange->converted)
        convert_reply(faults, exchange, answered, wire);
    else if (answered)
        queue_reply(faults, exchange, wire);
}

void sim_faults_forget(struct sim_faults *faults)
{
    faults->replying_until_us = faults->jamming_until_us = 0;
    faults->gateway.count = 0;
    faults->gateway.busy_until_us = 0;
}

int64_t sim_faults_client_due_us(struct sim_faults *faults, int64_t now_us)
{
    if (!faults->client_ms)
        return SIM_NEVER;
    if (!faults->client_due_us)
        faults->client_due_us = now_us + between_us(faults, 0, faults->client_ms);
    return faults->client_due_us;
}

bool sim_faults_client_asks(struct sim_faults *faults, int64_t now_us, struct sim_exchange *out)
{
    int64_t period_us = faults->client_ms * 1000;
    /* After a long time with no reader, only the last requests are replayed. */
    if (faults->client_due_us < now_us - 2 * period_us)
        faults->client_due_us = now_us - 2 * period_us;
    *out = (struct sim_exchange){.sent_us = faults->client_due_us, .second_client = true};
    faults->client_due_us += period_us;
    size_t known = faults->read_count < SIM_OVERHEARD_MAX ? faults->read_count : SIM_OVERHEARD_MAX;
    /* The second client skips a turn while the queue is longer than its period. */
    if (!known || faults->replying_until_us > faults->client_due_us ||
        faults->gateway.busy_until_us > faults->client_due_us)
        return false;
    out->request = faults->reads[between(faults, 0, (long long)known - 1)];
    return true;
}

void sim_faults_jam(struct sim_faults *faults, struct sim_wire *wire, int64_t now_us)
{
    if (faults->jam == JAM_OFF || faults->jamming_until_us > now_us)
        return;
    struct sender sender = {wire, &jam_line, now_us};
    if (faults->jam == JAM_NOISE) {
        struct sim_frame noise = make_stray(faults, JAM_BYTES);
        send_frame(&sender, &noise);
    } else {
        sender.at_us += between_us(faults, MASTER_PAUSE_MS / 3, MASTER_PAUSE_MS);
        send_frame(&sender, &faults->overheard_request);
        sender.at_us += MASTER_REPLY_MS * 1000;
        send_frame(&sender, &faults->overheard_reply);
    }
    faults->jamming_until_us = sender.at_us;
}
