/* Puts a new meter in an old one's place: copies the settings, records the replacement for both,
 * moves the site's card, and writes the act. */
#ifndef METERCONF_JOB_REPLACE_REPLACE_H
#define METERCONF_JOB_REPLACE_REPLACE_H

#include "job/sites/sites.h"
#include "job/write/write.h"

/* Any text but the serial number may be NULL. */
struct replace_request {
    const char *model, *serial; /* the old meter's */
    unsigned groups;            /* of APPLY_GROUPS, those to copy too */
    const char *engineer, *reason;
    const char *path;                    /* of the act */
    const char *site, *customer, *seals; /* printed as given, or else as the card has them */
};

/* With the old meter connected: stores its settings and totals, saves its archives, and reads the
 * totals again last. `stored` tells whether the first of these was done. */
enum status replace_read_old(struct session *session, bool *stored, struct error *error);
/* Adds what is stored of the old meter, and how old that is. It fails if nothing is. */
enum status replace_describe_old(struct strbuf *out, const struct job_env *env,
                                 const struct replace_request *request, struct error *error);
/* The card that has either meter, or a blank one. */
const struct card *replace_card(const struct session *session,
                                const struct replace_request *request, struct cards *holder);

/* The rest take the new meter. */

/* As apply_prepare(). A setting that the meter will not take is left out, with a warning, and so
 * are all of another model's, and those that an earlier copying has settled. */
enum status replace_prepare(struct write_plan **out, struct session *session,
                            const struct replace_request *request, struct strbuf *withheld,
                            struct error *error);

/* What the history has of this visit's copying. */
struct replace_progress {
    size_t verified,
        failed; /* copies that stand; those of the last attempt that failed, and undone ones */
    bool attempted, recorded;
    char reason[512];
};

enum status replace_look_back(const struct session *session, const struct replace_request *request,
                              struct replace_progress *out, struct error *error);
/* Reads the starting totals, records the replacement and moves the card. Done again on the same
 * visit, it renews the record; later, it leaves it as it is. */
enum status replace_record(struct session *session, const struct replace_request *request,
                           struct error *error);

struct replace_summary {
    size_t copied, same; /* settings in which a fresh read agrees with the old meter */
    size_t left;         /* those that should have been copied, and differ */
    bool clock_is_off;
};

/* Needs no meter, and leaves no file: fails as replace_write_act() would for that path. */
enum status replace_check_path(const char *path, struct error *error);
/* Does replace_record(), compares the meter afresh with the old one, and writes the act. */
enum status replace_write_act(struct session *session, const struct replace_request *request,
                              struct replace_summary *out, struct error *error);

#endif
