/* A meter's memory as the four Modbus tables, and the functions that read and write them. */
#ifndef METERCONF_SIM_FACE_REGISTERS_H
#define METERCONF_SIM_FACE_REGISTERS_H

#include "link/frame/frame.h"
#include "sim/meter/meter.h"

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

#endif
