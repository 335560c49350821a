/* What the files of this job share. */
#ifndef METERCONF_JOB_COMMAND_PARTS_H
#define METERCONF_JOB_COMMAND_PARTS_H

#include "job/command/command.h"
#include "job/write/way.h"
#include "model/archive.h"

/* True if it holds nothing from before the command. */
enum status command_archive_is_cleared(struct write_single *single, const struct archive *archive,
                                       bool *cleared, struct error *error);

/* Refuses, once, to repeat an interrupted command whose effect cannot be seen. */
enum status command_check_not_repeated(struct session *session, const struct command *command,
                                       struct error *error);

#endif
