/* What the files of this job share, beside source.h and haul.h. */
#ifndef METERCONF_JOB_ARCHIVE_PARTS_H
#define METERCONF_JOB_ARCHIVE_PARTS_H

#include "job/archive/archive.h"
#include "job/session/session.h"
#include "model/archive.h"
#include "records/records.h"
#include "util/strbuf.h"

/* Lists them in `out`, as "FROM – TO, FROM – TO", and leaves it empty if there are none. Time after
 * `newest_end`, where the archive ends, is no gap. Among events, only the time before
 * `oldest_start` is one. Returns the end of the first gap. */
int64_t archive_list_gaps(struct strbuf *out, struct records *records,
                          const struct archive_range *range, int64_t oldest_start,
                          int64_t newest_end);

/* A sentence. `field` is the one that differs, or "" for the size of a record. */
void archive_describe_change(struct strbuf *out, const struct archive *archive, const char *field);

/* Labels the fields whose meaning depends on a setting. If that cannot be read, both labels stay.
 */
void archive_read_meanings(struct session *session, struct records *records);
/* The same, by the last stored read of that meter. */
void archive_recall_meanings(const struct job_env *env, const char *serial,
                             struct records *records);

#endif
