/* How other processes on this computer tell a simulator's port from a real one. The simulated
 * meters themselves answer exactly as real ones do. */
#ifndef METERCONF_SIM_ANNOUNCE_H
#define METERCONF_SIM_ANNOUNCE_H

#include "os/beacon.h"

/* The announcement stands until beacon_close(). NULL, with errno, on failure. */
struct beacon *sim_announce(const char *port);
/* Follows symbolic links. */
bool sim_is_announced(const char *port);

#endif
