/* The faces of simulated meters, one for each driver. */
#ifndef METERCONF_SIM_FACE_FACE_H
#define METERCONF_SIM_FACE_FACE_H

#include "sim/meter/meter.h"

extern const struct sim_face sim_face_modbus;
extern const struct sim_face sim_face_trim;
extern const struct sim_face sim_face_tv7;
extern const struct sim_face sim_face_vist;
extern const struct sim_face sim_face_vkt7;
extern const struct sim_face sim_face_vzlet;

/* NULL if there is none for that driver. */
const struct sim_face *sim_face_find(const char *driver);

#endif
