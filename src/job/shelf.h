/* Models that many sessions share, on any threads, with their rules and roles. Loaded for each
 * session, they would take megabytes a meter. */
#ifndef METERCONF_JOB_SHELF_H
#define METERCONF_JOB_SHELF_H

#include "model/model.h"

struct shelf;

struct shelf *shelf_new(void);
/* Frees its models, so nothing may borrow them any longer. */
void shelf_free(struct shelf *shelf);
/* As model_load(), but *out is borrowed. */
enum status shelf_borrow(struct shelf *shelf, struct model **out, const char *path,
                         const char *firmware, struct error *error);

#endif
