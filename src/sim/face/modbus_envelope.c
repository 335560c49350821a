/* What every Modbus face does around its own functions: addressing, exceptions and framing. */
#include "sim/face/parts.h"

#include <modbus.h>

#include "link/frame/pdu.h"

bool sim_modbus_hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                     struct sim_frame *out,
                     int (*serve)(struct sim_meter *, const struct frame *, struct frame *))
{
    struct frame request = {0};
    struct frame_span span;
    if (!framer_for(framing) ||
        !frame_find_request(framing, heard->bytes, heard->count, &request, &span))
        return false;
    bool is_own = request.address == meter->route.address;
    if (!is_own && request.address != MODBUS_BROADCAST_ADDRESS)
        return true;
    meter->requests++;
    struct frame reply = request;
    unsigned long long tasks_before = meter->tasks_taken;
    int exception = meter->now_us < meter->busy_until_us ? MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY
                                                         : serve(meter, &request, &reply);
    if (!exception && meter->accepts && meter->tasks_taken != tasks_before)
        exception = MODBUS_EXCEPTION_ACKNOWLEDGE;
    if (exception) {
        reply.pdu[0] = request.pdu[0] | PDU_EXCEPTION_FLAG;
        reply.pdu[1] = (uint8_t)exception;
        reply.size = 2;
    }
    if (is_own)
        out->count = frame_wrap_reply(framing, &reply, out->bytes);
    return true;
}
