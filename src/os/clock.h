/* The computer's clocks. */
#ifndef METERCONF_OS_CLOCK_H
#define METERCONF_OS_CLOCK_H

#include <stdint.h>

/* A deadline that is never reached. */
#define NO_DEADLINE INT64_MAX

/* For intervals and deadlines: unaffected by changes to the time of day. It runs on while the
 * computer sleeps. */
int64_t monotonic_us(void);
/* Seconds since 1970-01-01 00:00 UTC, with their fraction. */
double utc_now(void);

#endif
