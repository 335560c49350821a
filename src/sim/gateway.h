/* A Modbus TCP gateway to a serial line. It takes one request at a time, and answers it with the
 * first frame that comes from the line within its timeout, whichever request that was for. */
#ifndef METERCONF_SIM_GATEWAY_H
#define METERCONF_SIM_GATEWAY_H

#include "sim/face/face.h"
#include "sim/wire.h"

#define SIM_GATEWAY_QUEUE_MAX 64

/* Starts zeroed. */
struct sim_gateway {
    long long timeout_ms;
    int64_t busy_until_us;
    struct {
        struct sim_frame frame;
        int64_t due_us;
    } coming[SIM_GATEWAY_QUEUE_MAX];
    size_t count;
};

/* The meter will reply so long after it has both got the request and made its earlier replies. */
void sim_gateway_expect(struct sim_gateway *gateway, const struct sim_frame *reply, int64_t sent_us,
                        int64_t latency_us);
/* Gives the client a reply or exception 0B for the request that went to the line at `sent_us`. */
void sim_gateway_answer(struct sim_gateway *gateway, const struct sim_frame *request,
                        int64_t sent_us, struct sim_wire *wire);
/* An exception of the gateway's own, which waits for no reply of the meter. */
void sim_gateway_refuse(const struct sim_frame *request, int exception, int64_t at_us,
                        struct sim_wire *wire);

#endif
