#include "support/sim_probe.h"

#include "sim/bus_parts.h"

void sim_bus_wait(struct sim_bus *bus, int64_t duration_us)
{
    int64_t until_us = sim_bus_now_us(bus) + duration_us;
    while (sim_bus_now_us(bus) < until_us)
        sim_bus_poll(bus, NULL, 0, until_us, NULL);
}

void sim_bus_move_cable(struct sim_bus *bus, int64_t gap_us)
{
    sim_twin_move_cable(bus, sim_bus_enter(bus) + gap_us);
    sim_bus_leave(bus);
}

unsigned long long sim_bus_cable_moves(struct sim_bus *bus)
{
    sim_bus_enter(bus);
    unsigned long long moves = bus->cable_moves;
    sim_bus_leave(bus);
    return moves;
}

void sim_bus_reach_by(struct sim_bus *bus, enum stream_kind kind)
{
    bus->stream_kind = kind;
}

struct sim_fault_counts sim_bus_fault_counts(struct sim_bus *bus)
{
    sim_bus_enter(bus);
    struct sim_fault_counts counts = bus->faults.counts;
    sim_bus_leave(bus);
    return counts;
}

void sim_bus_watch(struct sim_bus *bus, void (*look)(void *context, const struct sim_meter *meter),
                   void *context)
{
    sim_bus_enter(bus);
    bus->look = look;
    bus->look_context = context;
    sim_bus_leave(bus);
}

void sim_bus_watch_faults(struct sim_bus *bus,
                          void (*see)(void *context, enum sim_fault fault, int64_t length_us),
                          void *context)
{
    sim_bus_enter(bus);
    bus->see = see;
    bus->see_context = context;
    sim_bus_leave(bus);
}

struct value sim_meter_get(struct sim_meter *meter, const struct param *param)
{
    sim_meter_advance(meter, sim_bus_enter(meter->bus));
    const struct param *own = model_param(meter->model, param->name);
    struct value value = own ? values_get(meter->values, own) : value_none();
    sim_bus_leave(meter->bus);
    return value;
}

unsigned sim_meter_writes(const struct sim_meter *meter, const struct param *param)
{
    sim_bus_enter(meter->bus);
    const struct param *own = model_param(meter->model, param->name);
    unsigned writes = own ? meter->cells[own->index].writes : 0;
    sim_bus_leave(meter->bus);
    return writes;
}

unsigned sim_meter_runs(const struct sim_meter *meter, const struct command *command)
{
    sim_bus_enter(meter->bus);
    const struct command *own = model_command(meter->model, command->name);
    unsigned runs = own ? meter->command_runs[own - meter->model->commands] : 0;
    sim_bus_leave(meter->bus);
    return runs;
}

unsigned long long sim_meter_requests(const struct sim_meter *meter)
{
    sim_bus_enter(meter->bus);
    unsigned long long requests = meter->requests;
    sim_bus_leave(meter->bus);
    return requests;
}
