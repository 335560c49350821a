/* What the files behind routine.h share. */
#ifndef METERCONF_JOB_ROUTINE_PARTS_H
#define METERCONF_JOB_ROUTINE_PARTS_H

#include "job/check/check.h"
#include "job/diagnose/diagnose.h"
#include "job/routine/routine.h"

#define DAY_S 86400LL

/* findings.c */

void findings_add_check(struct routine *routine, const struct model *model,
                        const struct check_result *check);
void findings_add_diagnosis(struct routine *routine, const struct diagnose_result *result);
/* The warnings on the statement's pages. */
void findings_add_statement(struct routine *routine);
/* The card's verifications that have expired or soon will. */
void findings_add_dues(struct routine *routine);
/* Lists what was changed after routine->since. With `warn`, others' changes are a finding too. */
enum status findings_add_changes(struct routine *routine, const struct session *session, bool warn,
                                 struct error *error);

/* act.c */

/* The caller frees the page. */
char *act_compose(const struct routine *routine, const struct session *session);

#endif
