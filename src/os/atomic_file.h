/* Writes a file so that it appears whole, or not at all. */
#ifndef METERCONF_OS_ATOMIC_FILE_H
#define METERCONF_OS_ATOMIC_FILE_H

#include <stdio.h>

#include "util/status.h"

/* Where the system allows, the content has no name until the commit, so that not even kill -9
 * leaves a part of it behind. A device or a pipe, such as /dev/stdout, is written directly. */
struct atomic_file {
    FILE *stream;
    char *path;
    char *draft_path; /* beside `path`, or the same if it is written directly */
    bool named;       /* the draft exists under that name */
    bool direct;
};

/* Failures are STATUS_STORAGE. */
enum status atomic_file_open(struct atomic_file *file, const char *path, struct error *error);
/* Creates `draft_path`, for a library that writes by name in place of `stream`. After a failure the
 * file is discarded. */
enum status atomic_file_name_draft(struct atomic_file *file, struct error *error);
/* Puts it in place, durably, and closes it. After a failure the old file is untouched. */
enum status atomic_file_commit(struct atomic_file *file, struct error *error);
/* Harmless on a zeroed or committed file. */
void atomic_file_discard(struct atomic_file *file);
/* All three steps, for a text that is ready. */
enum status atomic_file_write(const char *path, const char *text, struct error *error);
/* Whether it could be written, for a job to ask before it spends hours on the content. */
enum status atomic_file_check(const char *path, struct error *error);

#endif
