/* Simulated meters on a virtual clock, with all that a driver or a job needs to reach them. */
#ifndef METERCONF_SUPPORT_RIG_H
#define METERCONF_SUPPORT_RIG_H

#include "job/job.h"
#include "support/sim_probe.h"

#define RIG_METERS_MAX 8

struct rig {
    struct catalog *catalog;
    struct sim_bus *bus;
    struct sim_meter *meters[RIG_METERS_MAX];
    size_t meter_count;
    struct job_env env; /* its store is in memory, and every port leads to the bus */
};

/* Each of these fails the test if it cannot do its work. */

/* `specs` is "tsrv-043", or several such as "tsrv-043@1 tsrv-043:sealed@5". */
struct rig *rig_new(const char *specs);
void rig_free(struct rig *rig);
/* Puts a descriptor, and a profile unless it is NULL, in a scratch $XDG_CONFIG_HOME for later rigs.
 */
void rig_install(const char *model, const char *descriptor, const char *profile);
/* An order of sim_bus_control(). */
void rig_order(struct rig *rig, const char *order);
void rig_orderf(struct rig *rig, const char *format, ...) PRINTF_LIKE(2, 3);

/* These look into the first meter. */
const struct param *rig_param(const struct rig *rig, const char *name);
double rig_number(const struct rig *rig, const char *name);
unsigned rig_writes(const struct rig *rig, const char *name);

#endif
