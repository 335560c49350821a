/* Time zones. A zone never changes once open, so threads may share it. Wherever a function takes
 * one, NULL is the computer's own. */
#ifndef METERCONF_OS_ZONE_H
#define METERCONF_OS_ZONE_H

#include <stddef.h>
#include <stdint.h>

#include "util/status.h"

struct zone;

/* `name` is such as Asia/Omsk, UTC, +05:00 or -3. An unknown one is STATUS_INVALID. */
enum status zone_open(struct zone **out, const char *name, struct error *error);
void zone_free(struct zone *zone);
/* Fails if the computer's zone is set to a name that it lacks, and would silently mean UTC. */
enum status zone_check(const struct zone *zone, struct error *error);
/* How far the zone's clocks are ahead of UTC at that moment. */
int zone_offset_s(const struct zone *zone, int64_t utc);
/* The wall-clock time there, as in util/walltime.h, with its fraction of a second. */
double zone_now(const struct zone *zone);
/* "Asia/Omsk, UTC+06:00", or the present offset alone. */
void zone_describe(const struct zone *zone, char *out, size_t size);

#endif
