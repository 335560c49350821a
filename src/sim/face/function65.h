/* A simulated meter's answers to Vzlet's function 65. */
#ifndef METERCONF_SIM_FACE_FUNCTION65_H
#define METERCONF_SIM_FACE_FUNCTION65_H

#include "link/frame/frame.h"
#include "sim/meter/meter.h"

/* Brings the registers that point at the newest records up to date. */
void sim_function65_refresh(struct sim_meter *meter);
/* Returns 0 or an exception code. */
int sim_function65_serve(const struct sim_meter *meter, const struct frame *request,
                         struct frame *reply);

#endif
