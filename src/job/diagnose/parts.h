/* What the files behind diagnose.h share. */
#ifndef METERCONF_JOB_DIAGNOSE_PARTS_H
#define METERCONF_JOB_DIAGNOSE_PARTS_H

#include "job/diagnose/diagnose.h"

/* Once the result has its systems. Changes come oldest first. */
void diagnose_conclude(struct diagnose_result *result, const struct setting_change *changes,
                       size_t count);
/* The time that the rows of all systems cover. */
void diagnose_extent(const struct diagnose_result *result, int64_t *start, int64_t *end);

#endif
