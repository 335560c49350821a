/* What `visit` and `collect` print alike. */
#ifndef METERCONF_CLI_SITES_FINDINGS_H
#define METERCONF_CLI_SITES_FINDINGS_H

#include "cli/cli.h"
#include "job/routine/routine.h"

struct routine_request routine_request_of(const struct args *args);
/* Adds new_records, clock_offset_s and findings. */
void json_set_result(json_t *object, const struct routine_result *result);

#endif
