/* The parts of a range for which there are no records. */
#ifndef METERCONF_JOB_ARCHIVE_GAPS_H
#define METERCONF_JOB_ARCHIVE_GAPS_H

#include "job/archive/archive.h"

/* Lists them in `out`, as "FROM – TO, FROM – TO", and leaves it empty if there are none. Time after
 * `newest_end`, where the archive ends, is no gap. Among events, only the time before
 * `oldest_start` is one. Returns the end of the first gap. */
int64_t archive_list_gaps(struct strbuf *out, struct records *records,
                          const struct archive_range *range, int64_t oldest_start,
                          int64_t newest_end);

#endif
