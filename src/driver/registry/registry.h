/* The list of drivers, and a meter opened with the one that its descriptor names. */
#ifndef METERCONF_DRIVER_REGISTRY_REGISTRY_H
#define METERCONF_DRIVER_REGISTRY_REGISTRY_H

#include "driver/driver.h"

/* NULL if there is none of that name. */
const struct driver *driver_find(const char *name);
/* Borrows the link, which may be NULL to check a descriptor, and the model. */
enum status meter_open(struct meter *meter, struct link *link, const struct model *model,
                       struct error *error);
/* Accepts a zeroed meter, and one that failed to open. */
void meter_close(struct meter *meter);

#endif
