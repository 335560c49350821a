#include "sim/gateway.h"

#include <modbus.h>
#include <string.h>

#include "link/frame/pdu.h"

void sim_gateway_expect(struct sim_gateway *gateway, const struct sim_frame *reply, int64_t sent_us,
                        int64_t latency_us)
{
    if (gateway->count == SIM_GATEWAY_QUEUE_MAX)
        return;
    if (gateway->count && gateway->coming[gateway->count - 1].due_us > sent_us)
        sent_us = gateway->coming[gateway->count - 1].due_us;
    gateway->coming[gateway->count].frame = *reply;
    gateway->coming[gateway->count++].due_us = sent_us + latency_us;
}

static void drop_first(struct sim_gateway *gateway)
{
    memmove(gateway->coming, gateway->coming + 1, --gateway->count * sizeof *gateway->coming);
}

void sim_gateway_refuse(const struct sim_frame *request, int exception, int64_t at_us,
                        struct sim_wire *wire)
{
    struct frame frame;
    struct frame_span span;
    if (!frame_find_request(FRAMING_TCP, request->bytes, request->count, &frame, &span))
        return;
    frame.pdu[0] |= PDU_EXCEPTION_FLAG;
    frame.pdu[1] = (uint8_t)exception;
    frame.size = 2;
    uint8_t bytes[FRAME_WIRE_MAX];
    sim_wire_send(wire, bytes, frame_wrap_reply(FRAMING_TCP, &frame, bytes), NULL, at_us);
}

void sim_gateway_answer(struct sim_gateway *gateway, const struct sim_frame *request,
                        int64_t sent_us, struct sim_wire *wire)
{
    struct frame asked;
    struct frame_span span;
    if (!frame_find_request(FRAMING_TCP, request->bytes, request->count, &asked, &span))
        return;
    /* What came while no request was open is thrown away. */
    while (gateway->count && gateway->coming->due_us < sent_us)
        drop_first(gateway);
    gateway->busy_until_us = sent_us + gateway->timeout_ms * 1000;
    if (!gateway->count || gateway->coming->due_us > gateway->busy_until_us) {
        sim_gateway_refuse(request, MODBUS_EXCEPTION_GATEWAY_TARGET, gateway->busy_until_us, wire);
        return;
    }
    struct sim_frame *reply = &gateway->coming->frame;
    gateway->busy_until_us = gateway->coming->due_us;
    pdu_put_word(reply->bytes, asked.transaction);
    sim_wire_send(wire, reply->bytes, reply->count, NULL, gateway->busy_until_us);
    drop_first(gateway);
}
