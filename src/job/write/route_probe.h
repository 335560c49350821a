/* Two meters on one route spoil each other's replies, so a route is tried before a meter goes
 * there. */
#ifndef METERCONF_JOB_WRITE_ROUTE_PROBE_H
#define METERCONF_JOB_WRITE_ROUTE_PROBE_H

#include "job/session/session.h"

/* Sets the port to the route, asks for any sign of life there, and aims back at the meter.
 * STATUS_INVALID, naming what answered, if the route is taken; STATUS_UNSUPPORTED if the adapter
 * cannot give it. A free route is a silence, so follow the last probe with session_confirm(). */
enum status route_probe(struct session *session, const struct route *route, struct error *error);

#endif
