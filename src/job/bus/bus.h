/* All the meters on one line, served in turn. One meter's failure stops no other. */
#ifndef METERCONF_JOB_BUS_BUS_H
#define METERCONF_JOB_BUS_BUS_H

#include "job/backup/backup.h"
#include "job/check/check.h"
#include "job/clock/clock.h"
#include "job/detect/detect.h"
#include "job/write/write.h"

struct bus_meter {
    struct route route;
    const struct model_info *info; /* as last seen; NULL if none of ours has answered there */
    char title[VALUE_TEXT_MAX];    /* the model's, or what a device that is not ours said */
    char number[VALUE_TEXT_MAX];   /* its serial number as last seen; may be "" */
    struct session *session;       /* NULL until a job has reached it */
    struct zone *zone;             /* of the site whose card has it; NULL for the job's own */
    enum status status;            /* of the present job */
    struct error error;
    bool recalled; /* from an earlier visit, and not found by a search just now */
    bool named;    /* its address was given by itself, and not in a range */

    struct clock_reading clock;   /* if `timed` */
    struct check_result findings; /* if `judged`: its faults, or all that a check has found */
    bool timed, judged;

    /* A job's work between its review and its run. The bus frees these two. */
    struct write_plan *plan;
    struct backup_files files;
    void *result; /* a front's own, which the bus never touches */
};

/* It is used on its line's thread. */
struct bus {
    struct bus_meter *meters; /* by address */
    size_t count;
    bool recognised;   /* a remembered meter has answered, so this is the bus that is remembered */
    bool has_stranger; /* another meter has answered in a remembered one's place */
    bool at_site;      /* the meter of the chosen site's card has answered in this job */

    struct line *line;
    bool closes_line;
    struct target target;
    struct addresses wanted;    /* those of bus_find(); else none */
    const struct session *host; /* see bus_start_from(); may be NULL */
    const struct job_env *outer;
    struct job_env env; /* the sessions': its progress and notices name the meter */
    const struct bus_meter *turn;
};

/* Starts with the meters that are remembered for the adapter, and sends nothing. With `line` NULL
 * it opens the target's port. Borrows `env`, `line` and the target's texts. */
enum status bus_open(struct bus **out, const struct job_env *env, struct line *line,
                     const struct target *target, struct error *error);
/* Accepts NULL. */
void bus_close(struct bus *bus);

/* Keeps just the meters at these addresses, and searches those at which none is remembered. A
 * remembered meter that does not answer is searched for when its turn comes. */
enum status bus_find(struct bus *bus, const struct addresses *addresses, struct error *error);
/* For a line on which a session is open, and stays open longer than the bus. False if its meter is
 * not among the remembered ones: they are then taken for another site's, and it stands alone. */
bool bus_start_from(struct bus *bus, const struct session *host);

/* Forgets the failures and the work of the last job. */
void bus_begin(struct bus *bus);
typedef enum status bus_step(void *context, struct bus_meter *meter, struct error *error);
typedef void bus_settled(void *context, const struct bus_meter *meter);
/* Takes the step for each meter that has not failed in this job, and keeps its result in the meter.
 * `settled` is then called for every meter, and may be NULL. */
void bus_each(struct bus *bus, bus_step *step, bus_settled *settled, void *context);
/* The step that reads a meter's clock and faults. */
enum status bus_look(void *context, struct bus_meter *meter, struct error *error);

/* detect_survey(), whose findings replace what the bus and the store held at these addresses. If it
 * is stopped, a meter that it has not come to is kept. With `settled`, it takes bus_look() for each
 * meter as soon as that is known. */
enum status bus_search(struct bus *bus, const struct target *target,
                       const struct addresses *addresses, bus_settled *settled, void *context,
                       struct findings *out, struct error *error);

/* "#2 MODEL 1400124". */
struct bus_words {
    char text[2 * VALUE_TEXT_MAX + 64];
};

struct bus_words bus_name(const struct bus_meter *meter);
/* The meter's write_confirm_word() if `typed` lists it, else NULL. Accepts NULL. */
const char *bus_confirmation(const struct bus_meter *meter, const char *typed);
/* Adds the words that the planned writes need typed: "1400123, 1400124". */
void bus_list_confirmations(const struct bus *bus, struct strbuf *out);
/* The meters that have something to be written. */
size_t bus_count_planned(const struct bus *bus);

#endif
