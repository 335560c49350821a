/* Looks into a simulated bus and its meters, and acts on them between two requests. */
#ifndef METERCONF_SUPPORT_SIM_PROBE_H
#define METERCONF_SUPPORT_SIM_PROBE_H

#include "sim/sim.h"

/* Lets time pass; at PACE_VIRTUAL it returns at once. */
void sim_bus_wait(struct sim_bus *bus, int64_t duration_us);
/* Moves the cable now, between two requests. It is in neither meter for so long. */
void sim_bus_move_cable(struct sim_bus *bus, int64_t gap_us);
/* After an odd number it is in the twin, if there is one. */
unsigned long long sim_bus_cable_moves(struct sim_bus *bus);
/* Whether later streams are a serial port, as at first, or lead through a gateway. */
void sim_bus_reach_by(struct sim_bus *bus, enum stream_kind kind);
struct sim_fault_counts sim_bus_fault_counts(struct sim_bus *bus);
/* Has `look` called each time that a meter has heard something. It must not call the bus. */
void sim_bus_watch(struct sim_bus *bus, void (*look)(void *context, const struct sim_meter *meter),
                   void *context);
/* Likewise for each fault as it is given, with its length if it has one. */
void sim_bus_watch_faults(struct sim_bus *bus,
                          void (*see)(void *context, enum sim_fault fault, int64_t length_us),
                          void *context);

/* The meter's own memory. Parameters and commands are matched by name, so they may come from
 * another copy of the model. */
struct value sim_meter_get(struct sim_meter *meter, const struct param *param);
/* How many write requests have touched it, refused ones included. */
unsigned sim_meter_writes(const struct sim_meter *meter, const struct param *param);
/* How often it has carried out that command. */
unsigned sim_meter_runs(const struct sim_meter *meter, const struct command *command);
/* How many requests it has taken as its own. */
unsigned long long sim_meter_requests(const struct sim_meter *meter);

#endif
