/* Asks who is at the link's route, through whichever drivers might know. */
#ifndef METERCONF_JOB_DETECT_IDENTIFY_H
#define METERCONF_JOB_DETECT_IDENTIFY_H

#include "driver/driver.h"

/* Whether the model can be reached in this framing. Modbus TCP reaches every Modbus meter. */
bool identify_speaks(const struct model_info *info, enum framing framing);
/* Asks `driver` first. A device that answers, but is none of that driver's models, is shown to the
 * other drivers of this framing. `named` is the model that the user asked for, or NULL.
 * STATUS_OK whenever a device answered. */
enum status identify_device(struct link *link, const struct catalog *catalog, const char *driver,
                            const struct model_info *named, struct identity *out,
                            struct error *error);
/* The same, but silence too is put to every driver of this framing. */
enum status identify_anything(struct link *link, const struct catalog *catalog,
                              struct identity *out, struct error *error);
/* The model's title, or what a device that is not ours said. */
const char *identity_text(const struct identity *identity);

#endif
