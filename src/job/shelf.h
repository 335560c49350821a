/* Models that many sessions share, on any threads, with their rules and roles. Loaded for each
 * session, they would take megabytes a meter. */
#ifndef METERCONF_JOB_SHELF_H
#define METERCONF_JOB_SHELF_H

#include "model/model.h"

struct model_shelf;

struct model_shelf *shelf_new(void);
/* Frees its models, so nothing may borrow them any longer. */
void shelf_free(struct model_shelf *shelf);
/* As model_load(), which it is with a NULL shelf. Pass *out to model_free() before shelf_free(). */
enum status shelf_take(struct model_shelf *shelf, struct model **out, const char *path,
                       const char *firmware, struct error *error);

#endif
