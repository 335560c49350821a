/* A meter's commands, through the guarded write. */
#ifndef METERCONF_JOB_COMMAND_COMMAND_H
#define METERCONF_JOB_COMMAND_COMMAND_H

#include "job/write/write.h"

/* False for a part of another command, and for an expert's command without --expert. */
bool command_is_offered(const struct command *command, const struct job_env *env);
/* The error lists the model's commands. */
enum status command_find(const struct session *session, const char *name,
                         const struct command **out, struct error *error);
/* Plans it as one row, for write_commit(). `value` is what the user typed, or NULL. The plan's
 * warnings say what will be lost. */
enum status command_prepare(struct write_plan **out, struct session *session,
                            const struct command *command, const char *value, struct error *error);

/* After a command was sent. A clock sync that clears the archives uses these too. */

struct write_single;

/* Waits until the same meter answers again, for as long as the plan's command may silence it. */
enum status command_await_meter(struct write_single *single, struct error *error);
/* Gives the row its outcome, unless the meter cannot be read. */
enum status command_verify(struct write_single *single, struct error *error);

#endif
