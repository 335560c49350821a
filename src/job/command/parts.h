/* What follows the sending of a command: the silence, and the search for its effect. */
#ifndef METERCONF_JOB_COMMAND_PARTS_H
#define METERCONF_JOB_COMMAND_PARTS_H

#include "job/write/parts.h"
#include "model/archive.h"

/* Waits until the same meter answers again, for as long as the plan's command may silence it. */
enum status command_await_meter(struct write_single *single, struct error *error);
/* Gives the row its outcome, unless the meter cannot be read. */
enum status command_verify(struct write_single *single, struct error *error);
/* True if it holds nothing from before the command. */
enum status command_archive_is_cleared(struct write_single *single, const struct archive *archive,
                                       bool *cleared, struct error *error);

/* command_repeat.c: refuses, once, to repeat an interrupted command whose effect cannot be seen. */
enum status command_check_not_repeated(struct session *session, const struct command *command,
                                       struct error *error);

#endif
