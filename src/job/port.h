/* Chooses a job's port, and opens a traced link on it. */
#ifndef METERCONF_JOB_PORT_H
#define METERCONF_JOB_PORT_H

#include "job/job.h"
#include "os/ports.h"

#define PORT_NAME_MAX 256

/* The one USB adapter among `ports`. Otherwise the error lists what there is to choose from. */
enum status port_pick(const struct port_info *ports, size_t count, char name[PORT_NAME_MAX],
                      struct error *error);
/* The demo's port, else the target's, else port_pick()'s; and the name that it keeps when it is
 * plugged in again. */
enum status port_choose(const struct job_env *env, const struct target *target,
                        char name[PORT_NAME_MAX], char stable_name[PORT_NAME_MAX],
                        struct error *error);
/* Sends nothing. The link borrows `env`. */
enum status port_open(struct link **out, const struct job_env *env, const char *name,
                      struct error *error);
enum status port_open_stream(struct stream **out, const struct job_env *env, const char *name,
                             struct error *error);

#endif
