/* A name that every process on this computer can see for as long as its owner lives. */
#ifndef METERCONF_OS_BEACON_H
#define METERCONF_OS_BEACON_H

#include <stdbool.h>

struct beacon;

/* NULL, with errno set, on failure. */
struct beacon *beacon_open(const char *name);
void beacon_close(struct beacon *beacon);
bool beacon_exists(const char *name);

#endif
