/* Wall-clock time as meters keep it: seconds since 1970-01-01 00:00 local time, with no zone. */
#ifndef METERCONF_UTIL_WALLTIME_H
#define METERCONF_UTIL_WALLTIME_H

#include <stdbool.h>
#include <stdint.h>

#define WALLTIME_TEXT_MAX 32

struct civil_time {
    int year, month, day, hour, minute, second;
};

/* False for an impossible date or time. */
bool walltime_from_civil(const struct civil_time *civil, int64_t *out);
struct civil_time walltime_to_civil(int64_t time);
/* "2026-01-15T12:00:00" for programs. With ' ' for the 'T', it is spelled as util/local.h says. */
void walltime_format(char out[WALLTIME_TEXT_MAX], int64_t time, char separator);
/* YYYY-MM-DD or DD.MM.YYYY, optionally followed by 'T' or a space and HH:MM[:SS]. */
bool walltime_parse(const char *text, int64_t *out);

#endif
