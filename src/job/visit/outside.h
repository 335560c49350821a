/* Changes to a meter's settings that no write from this computer made. */
#ifndef METERCONF_JOB_VISIT_OUTSIDE_H
#define METERCONF_JOB_VISIT_OUTSIDE_H

#include "job/snapshot/snapshot.h"

/* Takes out of `changes` what the history accounts for, and puts the rest in it: as "effect" what
 * one of our commands may have caused, and all else as "outside". `since` is the time of the read
 * that their left side is from. */
enum status outside_record(const struct session *session, struct differences *changes,
                           int64_t since, struct error *error);

#endif
