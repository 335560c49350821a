/* What happened inside simulated meters during a job, seen past the line and the drivers. */
#ifndef METERCONF_SUPPORT_WITNESS_H
#define METERCONF_SUPPORT_WITNESS_H

#include "support/sim_probe.h"

struct witness;
struct diary; /* of one meter */

struct witness *witness_new(struct sim_bus *bus);
void witness_add(struct witness *witness, struct sim_meter *meter);
void witness_free(struct witness *witness);
/* A job starts: everything below counts from here. */
void witness_begin(struct witness *witness);
/* Lets slow meters finish what they have taken on. */
void witness_settle(struct witness *witness);
/* The name of a parameter or a command that was sent to any meter but this one, or NULL. */
const char *witness_touched_elsewhere(const struct witness *witness, const struct sim_meter *own);
const struct diary *witness_diary(const struct witness *witness, const struct sim_meter *meter);

/* Parameters and commands are matched by name, so they may be of the client's copy of the model. */

/* Whether `shown` is `truth` as the meter would keep it, or within half a `step`. */
bool diary_agrees(const struct diary *diary, const struct param *param, const struct value *shown,
                  const struct value *truth, double step);
/* Whether the meter held that value at any of the job's requests. */
bool diary_held(const struct diary *diary, const struct param *param, const struct value *shown,
                double step);
struct value diary_before(const struct diary *diary, const struct param *param);
/* What it held straight after the last request that wrote to it; VALUE_NONE if none did. */
struct value diary_written(const struct diary *diary, const struct param *param);
unsigned diary_writes(const struct diary *diary, const struct param *param);
unsigned diary_runs(const struct diary *diary, const struct command *command);
/* Whether the meter is as that command leaves it, whatever made it so. */
bool diary_shows_effect(const struct diary *diary, const struct command *command,
                        const struct value *argument);

#endif
