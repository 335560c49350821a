/* Some fields of a record mean one thing or another by a setting that the record does not hold. */
#ifndef METERCONF_JOB_ARCHIVE_MEANINGS_H
#define METERCONF_JOB_ARCHIVE_MEANINGS_H

#include "job/session/session.h"
#include "records/records.h"

/* Labels such fields by the meter's present settings. What cannot be read leaves both labels. */
void archive_read_meanings(struct session *session, struct records *records);
/* The same, by the last stored read of that meter. */
void archive_recall_meanings(const struct job_env *env, const char *serial,
                             struct records *records);

#endif
