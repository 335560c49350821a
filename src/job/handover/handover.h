/* The steps of a first commissioning, each judged by what the meter says now. It writes nothing. */
#ifndef METERCONF_JOB_HANDOVER_HANDOVER_H
#define METERCONF_JOB_HANDOVER_HANDOVER_H

#include "job/check/check.h"

/* In the order in which they are done. */
enum handover_step {
    STEP_SETTINGS,
    STEP_CHECK,
    STEP_CLOCK,
    STEP_TOTALS,
    STEP_ARCHIVES,
    STEP_MODE,
    STEP_RECORD,
    STEP_COUNT,
};

enum step_state {
    STEP_TO_DO,
    STEP_DONE,
    STEP_NOT_APPLICABLE,
    STEP_UNDER_WAY, /* the meter is finishing it by itself */
};

/* It borrows the model's parameters and commands. */
struct handover_item {
    enum step_state state;
    struct strbuf seen;            /* what the meter says, in sentences */
    size_t own_length;             /* of that, without the mode that the command needs */
    const struct param *field;     /* the place to go to, or NULL */
    const struct command *command; /* that does it, or NULL */
};

/* Starts zeroed. */
struct handover {
    struct handover_item items[STEP_COUNT];
    int level; /* the access level that was seen */

    /* What an update goes on from. */
    int64_t last_set; /* in the history */
    struct clock_reading clock;
    bool readings_checked; /* since a setting was last written */
};

enum status handover_survey(struct session *session, struct handover *out, struct error *error);
/* After a survey, and then work on one step: judges again only that step, and those that have been
 * affected by our writes since. With STEP_CHECK it runs the whole check, into `findings`, which
 * starts zeroed and is otherwise left alone. */
enum status handover_update(struct session *session, struct handover *handover,
                            enum handover_step step, struct check_result *findings,
                            struct error *error);
struct handover handover_clone(const struct handover *handover);
void handover_free(struct handover *handover);
/* The first that is still to do, or STEP_COUNT. */
enum handover_step handover_next(const struct handover *handover);

/* "settings", "to-do": the same in every language. */
const char *handover_step_name(enum handover_step step);
const char *handover_state_name(enum step_state state);
const char *handover_step_title(enum handover_step step);
/* "[✓]", "[ ]", "[-]" or "[~]". */
const char *handover_state_mark(enum step_state state);

#endif
