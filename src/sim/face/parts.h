/* What the Modbus faces share. */
#ifndef METERCONF_SIM_FACE_PARTS_H
#define METERCONF_SIM_FACE_PARTS_H

#include "driver/modbus/modbus.h"
#include "link/frame/frame.h"
#include "sim/face/face.h"
#include "sim/meter/meter.h"

/* A face's hear(). `serve` gets a reply that starts as a copy of the request, and returns 0 or an
 * exception code. */
bool sim_modbus_hear(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                     struct sim_frame *out,
                     int (*serve)(struct sim_meter *, const struct frame *, struct frame *));

/* For too low a level: the standard's code for a request that a server is in the wrong state for.
 */
#define SIM_EXCEPTION_DENIED 1

struct sim_registers;

/* Borrows the meter. */
enum status sim_registers_open(struct sim_registers **out, struct sim_meter *meter,
                               struct error *error);
/* Accepts NULL. */
void sim_registers_close(struct sim_registers *registers);
/* Serves functions 1 to 6, 15 and 16. Returns 0 with the reply's PDU filled in, or an exception. */
int sim_registers_serve(struct sim_registers *registers, const struct frame *request,
                        struct frame *reply);

/* Brings the registers that point at the newest records up to date. */
void sim_rings_refresh(struct sim_meter *meter);
/* Writes archive->size bytes. An unused slot is all zeros. */
void sim_ring_put_slot(const struct sim_meter *meter, const struct archive *archive,
                       const struct ring_wire *wire, size_t slot, uint8_t *bytes);
/* Returns 0 or an exception code. */
int sim_function65_serve(const struct sim_meter *meter, const struct frame *request,
                         struct frame *reply);

#endif
