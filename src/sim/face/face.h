/* The protocol that a simulated meter shows to the line. */
#ifndef METERCONF_SIM_FACE_FACE_H
#define METERCONF_SIM_FACE_FACE_H

#include "link/frame/frame.h"
#include "sim/meter/meter.h"

#define SIM_FRAME_MAX FRAME_WIRE_MAX

struct sim_frame {
    uint8_t bytes[SIM_FRAME_MAX];
    size_t count;
};

struct sim_face {
    const char *driver;           /* the descriptor's */
    bool has_standard_exceptions; /* so it can say "accepted" and "busy" */
    /* Checks the profile's wire.* keys. If it sets meter->face_state, close() is called. */
    enum status (*open)(struct sim_meter *meter, struct error *error);
    void (*close)(struct sim_meter *meter);
    /* False until the bytes hold a whole frame, to whichever address. The reply starts empty,
     * and stays so for silence. It is sent at the line settings that the request came at. */
    bool (*hear)(struct sim_meter *meter, enum framing framing, const struct sim_frame *heard,
                 struct sim_frame *reply);
};

extern const struct sim_face sim_face_modbus;
extern const struct sim_face sim_face_trim;
extern const struct sim_face sim_face_vist;
extern const struct sim_face sim_face_vzlet;

/* NULL if there is none for that driver. */
const struct sim_face *sim_face_find(const char *driver);

/* The meters that only this one can reach, counting from 0; NULL past the last. For hear(). */
struct sim_meter *sim_meter_behind(const struct sim_meter *relay, size_t index);

#endif
