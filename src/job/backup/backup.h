/* Saves a meter's archives together: in the database, before a write that erases or redates them;
 * or in files, with its settings, to hand over. */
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

/* A backup to hand over. */

struct backup_file {
    const struct archive *archive; /* NULL for the settings */
    bool wanted;                   /* a front may change it before the writing */
    double seconds;                /* about how long it takes to fetch */
    char *path;                    /* NULL until it is on the disk */
    size_t records;
    enum status status;
    char *problem; /* NULL unless it has failed */
};

/* Starts zeroed, and borrows the session's model. The settings come first. */
struct backup_files {
    struct backup_file *items;
    size_t count;
    struct snapshot *settings;
};

/* Reads the settings, and a few records of each archive to tell its time. It takes those of the
 * named archives that the meter has, or all if none is named. Always call backup_files_free(). */
enum status backup_files_plan(struct backup_files *out, struct session *session,
                              const char *const *names, size_t name_count, struct error *error);
bool backup_files_have(const struct backup_files *files, const struct model *model,
                       const char *name);
/* Of the wanted ones. */
double backup_files_seconds(const struct backup_files *files);
const char *backup_file_label(const struct backup_file *file);
/* Creates it, and sees that files can be written there. */
enum status backup_make_folder(const char *folder, struct error *error);
/* Replaces no file. It goes on after a failure, while the meter answers, and then names each. */
enum status backup_files_write(struct backup_files *files, struct session *session,
                               const char *folder, struct error *error);
void backup_files_free(struct backup_files *files);

#endif
