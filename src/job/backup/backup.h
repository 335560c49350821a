/* Saves all of a meter's archives together, as before a write that erases or redates them. */
#ifndef METERCONF_JOB_BACKUP_BACKUP_H
#define METERCONF_JOB_BACKUP_BACKUP_H

#include "job/archive/archive.h"

struct backup;

/* Of the records that end after `since` by the meter's clock, or of all if it is 0. */
struct backup *backup_new(int64_t since);
/* Accepts NULL. */
void backup_free(struct backup *backup);

/* About how long backup_save() will take. It asks the meter for a few records of each archive. */
enum status backup_estimate(const struct backup *backup, struct session *session, double *seconds,
                            struct error *error);
/* STATUS_OK only when every record is in the database. */
enum status backup_save(struct backup *backup, struct session *session, struct error *error);
/* After backup_save(): saves what the meter has recorded since. It returns at a moment when the
 * meter's next record is some seconds away, so that a write sent at once loses nothing. */
enum status backup_catch_up(struct backup *backup, struct session *session, struct error *error);

struct archive_tally backup_total(const struct backup *backup);
/* Adds a line for each archive: "Daily archive: 186 of 186 saved." */
void backup_describe(struct strbuf *out, const struct backup *backup);

#endif
