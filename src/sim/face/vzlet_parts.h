/* What the files of the older Vzlet protocol's face share. */
#ifndef METERCONF_SIM_FACE_VZLET_PARTS_H
#define METERCONF_SIM_FACE_VZLET_PARTS_H

#include "driver/vzlet/vzlet.h"
#include "sim/meter/meter.h"

/* meter->face_state. */
struct vzlet_face {
    struct vzlet_map map;
    const char *unknown;
    struct vzlet_call name_read;
    long long flags_max;
    size_t *steps_heard; /* of each command that takes several requests */
};

/* A reply starts as its opening zero. These add the rest, and give false for a request that is
 * not of their kind. */

/* vzlet_values.c */
bool sim_vzlet_read(struct sim_meter *meter, const struct frame *request, struct frame *reply);
bool sim_vzlet_write(struct sim_meter *meter, const struct frame *request, struct frame *reply);
void sim_vzlet_say(struct frame *reply, const char *text);
/* Whether the request has that code and, if the call names one, that byte. */
bool sim_vzlet_is_call(const struct frame *request, struct vzlet_call call);
/* The stored value in a request that has the call's code. VALUE_NONE if its body is another. */
struct value sim_vzlet_take(const struct vzlet_wire *wire, struct vzlet_call call,
                            const struct frame *request);

/* vzlet_banks.c */
bool sim_vzlet_read_bank(struct sim_meter *meter, const struct frame *request, struct frame *reply);

#endif
