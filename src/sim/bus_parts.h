/* What the files of the bus share. */
#ifndef METERCONF_SIM_BUS_PARTS_H
#define METERCONF_SIM_BUS_PARTS_H

#include "os/thread.h"
#include "sim/bus.h"
#include "sim/faults.h"

/* A meter, and what it has heard of the present frame. */
struct station {
    struct sim_meter *meter;
    const struct sim_meter *relay; /* if set, it is on that meter's own line and not on the bus */
    bool twin;
    struct sim_frame heard;
    int64_t heard_until_us, deaf_until_us;
};

enum connection {
    CONNECTION_NONE,
    CONNECTION_OPEN,
    CONNECTION_CLOSED, /* by the gateway, and the client has yet to hang up */
    CONNECTION_STUCK,  /* it looks open, and carries nothing */
};

struct sim_bus {
    const struct catalog *catalog;
    const struct zone *zone;
    enum sim_pace pace;
    enum stream_kind stream_kind;
    struct mutex *lock;
    int64_t virtual_us;
    struct station *stations;
    size_t station_count;
    bool at_twin; /* where the cable is */
    unsigned long long cable_moves;
    int64_t unplugged_until_us;

    /* The client's. */
    enum sim_access access;
    struct line_settings line;
    enum connection connection;
    int64_t sending_until_us, active_us;

    struct sim_wire wire;
    struct sim_faults faults;
    void (*look)(void *context, const struct sim_meter *meter);
    void *look_context;
    void (*see)(void *context, enum sim_fault fault, int64_t length_us);
    void *see_context;
};

/* bus.c */
/* Takes the lock, and returns the time. */
int64_t sim_bus_enter(struct sim_bus *bus);
void sim_bus_leave(struct sim_bus *bus);

/* twin.c */
/* Changes each numeric setting that can take a neighbouring value. */
void sim_twin_vary(struct sim_meter *meter);
/* Pulls the cable out until then. It goes to the twin, or back from it, if there is one. */
void sim_twin_move_cable(struct sim_bus *bus, int64_t until_us);

#endif
