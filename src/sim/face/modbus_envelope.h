/* What every Modbus face does around its own functions: addressing, exceptions and framing. */
#ifndef METERCONF_SIM_FACE_MODBUS_ENVELOPE_H
#define METERCONF_SIM_FACE_MODBUS_ENVELOPE_H

#include "sim/face/face.h"

/* A face's hear(). `serve` gets a reply that starts as a copy of the request, and returns 0 or an
 * exception code. */
bool sim_modbus_hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                     struct sim_frame *out,
                     int (*serve)(struct sim_meter *, const struct frame *, struct frame *));

#endif
