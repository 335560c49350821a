/* Plays a --trace file back: a stream that answers each read with its recorded replies. */
#ifndef METERCONF_REPLAY_REPLAY_H
#define METERCONF_REPLAY_REPLAY_H

#include "link/stream.h"

#define REPLAY_SCHEME "replay://"

struct replay;

/* The error names the first damaged line. On failure *out is NULL. */
enum status replay_load(struct replay **out, const char *path, struct error *error);
/* Accepts NULL. */
void replay_free(struct replay *replay);
/* The route of the meter that answered most often, among those at `address` unless that is -1.
 * NULL if there is none. Its rate is 0 behind a gateway. */
const struct route *replay_route(const struct replay *replay, int address);
/* It borrows the replay, which serves one stream at a time. A request that the trace lacks fails:
 * for values with STATUS_REFUSED, so that a job goes on where it can do without them, and for
 * records with STATUS_INVALID, so that none passes for a hole in the archive. Until the meter has
 * answered once it is met with silence, as a search sends probes that the trace need not hold. */
struct stream *replay_stream(struct replay *replay);
/* Fails if a search has asked, and no meter of the trace has answered. Accepts NULL. */
enum status replay_check_found(const struct replay *replay, struct error *error);

#endif
