/* Finds meters on a line, with probes that change nothing. */
#ifndef METERCONF_JOB_DETECT_DETECT_H
#define METERCONF_JOB_DETECT_DETECT_H

#include "driver/driver.h"
#include "job/job.h"

struct finding {
    struct identity identity; /* its `info` is NULL for a device that is not ours */
    char port[256];
    struct route route;
    bool networked; /* behind a gateway, whose rate and parity we cannot see */
};

struct findings {
    struct finding *items; /* the caller frees it */
    size_t count;
};

struct addresses {
    int items[UINT8_MAX + 1];
    size_t count;
};

/* A search of these addresses, whose findings are shown as they come. */
struct survey {
    struct addresses addresses;
    void (*found)(void *context, const struct finding *finding); /* may be NULL */
    void *context;
};

/* "1-31" or "1,5,10-12". */
bool detect_parse_addresses(const char *text, struct addresses *out);

/* Opens the target's port and lists who answers, by address. With `addresses` NULL it stops at the
 * first meter of ours, or soon after a device has given a name that we do not know.
 * STATUS_NO_METER if there is no meter of ours; other devices are listed even then. */
enum status detect_scan(const struct job_env *env, const struct target *target,
                        const int *addresses, size_t address_count, struct findings *out,
                        struct error *error);
/* The same on a link that is aimed at a meter, whose line settings are tried first. The link is
 * left aimed and timed as it was. With `link` NULL it opens the target's port. */
enum status detect_survey(const struct job_env *env, const struct target *target, struct link *link,
                          const char *port, const struct survey *survey, struct findings *out,
                          struct error *error);
/* Finds the first meter of ours on an open link, and leaves the link aimed at it. `port` is for
 * messages, and `stable_port` for recalling what last worked there. */
enum status detect_meter(const struct job_env *env, const struct target *target, struct link *link,
                         const char *port, const char *stable_port, struct identity *out,
                         struct error *error);
/* Keeps the route for the next visit with this adapter. The demo leaves no trace. */
void detect_remember(const struct job_env *env, const char *stable_port,
                     const struct model_info *info, const struct route *route);

#endif
