#include "support/rig.h"

#include <stdio.h>
#include <stdlib.h>

#include "support/testing.h"

static enum status open_bus(void *bus, struct stream **out, const char *port,
                            const struct cancel *cancel, struct error *error)
{
    (void)port, (void)cancel, (void)error;
    *out = sim_stream(bus);
    return STATUS_OK;
}

struct rig *rig_new(const char *specs)
{
    struct rig *rig = mem_alloc(1, sizeof *rig);
    rig->catalog = catalog_load();
    rig->bus = sim_bus_new(rig->catalog, PACE_VIRTUAL);
    rig->env = (struct job_env){.catalog = rig->catalog,
                                .store = store_new(":memory:"),
                                .cancel = cancel_new(),
                                .open_stream = open_bus,
                                .stream_context = rig->bus,
                                .fixed_port = "demo",
                                .transient = true};
    char spec[128];
    for (int used; sscanf(specs, "%127s%n", spec, &used) == 1; specs += used) {
        struct error error;
        assert_true(rig->meter_count < RIG_METERS_MAX);
        assert_ok(sim_bus_add(rig->bus, spec, &rig->meters[rig->meter_count++], &error), error);
    }
    return rig;
}

void rig_free(struct rig *rig)
{
    cancel_free(rig->env.cancel);
    store_free(rig->env.store);
    sim_bus_free(rig->bus);
    catalog_free(rig->catalog);
    free(rig);
}

void rig_install(const char *model, const char *descriptor, const char *profile)
{
    char name[256];
    setenv("XDG_CONFIG_HOME", scratch_path("config"), 1);
    snprintf(name, sizeof name, "config/meterconf/devices/%s.ini", model);
    scratch_file(name, descriptor);
    snprintf(name, sizeof name, "config/meterconf/devices/sim/%s.ini", model);
    if (profile)
        scratch_file(name, profile);
    else
        remove(scratch_path(name));
}

void rig_order(struct rig *rig, const char *order)
{
    struct error error;
    assert_ok(sim_bus_control(rig->bus, order, &error), error);
}

void rig_orderf(struct rig *rig, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *order = mem_vprintf(format, args);
    va_end(args);
    rig_order(rig, order);
    free(order);
}

const struct param *rig_param(const struct rig *rig, const char *name)
{
    const struct param *param = model_param(sim_meter_model(rig->meters[0]), name);
    if (!param)
        fail_msg("The meter has no %s", name);
    return param;
}

double rig_number(const struct rig *rig, const char *name)
{
    struct value value = sim_meter_get(rig->meters[0], rig_param(rig, name));
    if (value.kind != VALUE_NUMBER)
        fail_msg("%s holds no number", name);
    return value.number;
}

unsigned rig_writes(const struct rig *rig, const char *name)
{
    return sim_meter_writes(rig->meters[0], rig_param(rig, name));
}
