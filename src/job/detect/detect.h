/* Finds meters on a line, with probes that change nothing. */
#ifndef METERCONF_JOB_DETECT_DETECT_H
#define METERCONF_JOB_DETECT_DETECT_H

#include "driver/driver.h"
#include "job/line.h"

struct finding {
    struct identity identity; /* its `info` is NULL for a device that is not ours */
    char port[PORT_NAME_MAX];
    struct route route;
    enum origin origin;
    bool networked; /* behind a gateway, whose rate and parity we cannot see */
};

struct findings {
    struct finding *items; /* the caller frees it */
    size_t count;
};

struct addresses {
    int items[UINT8_MAX + 1];
    size_t count;
    bool alone[UINT8_MAX + 1]; /* by address: it was typed by itself, and not in a range */
};

/* A search of these addresses, whose findings are shown as they come. */
struct survey {
    struct addresses addresses;
    void (*found)(void *context, const struct finding *finding); /* may be NULL */
    void *context;
    const struct route *home; /* of a meter on the line, whose settings are tried first; or NULL */
    bool one_each;            /* an address at which a meter has answered is tried no further */
};

/* "1-31" or "1,5,10-12". */
bool detect_parse_addresses(const char *text, struct addresses *out);
bool detect_has_address(const struct addresses *addresses, int address);

/* Opens the target's port and lists who answers, by address. With `addresses` NULL it stops at the
 * first meter of ours, or soon after a device has given a name that we do not know.
 * STATUS_NO_METER if there is no meter of ours; other devices are listed even then. */
enum status detect_scan(const struct job_env *env, const struct target *target,
                        const int *addresses, size_t address_count, struct findings *out,
                        struct error *error);
/* The same on an open line. With `line` NULL it opens the target's port. */
enum status detect_survey(const struct job_env *env, const struct target *target, struct line *line,
                          const struct survey *survey, struct findings *out, struct error *error);
/* Finds the first meter of ours, leaves `link` aimed at it, and remembers the route. */
enum status detect_meter(const struct job_env *env, const struct target *target, struct line *line,
                         struct link *link, struct identity *out, struct error *error);

/* Who is at the link's route, asked through whichever drivers might know. */

/* Whether the model can be reached in this framing. Modbus TCP reaches every Modbus meter. */
bool identify_speaks(const struct model_info *info, enum framing framing);
/* Asks `driver` first. A device that answers, but is none of that driver's models, is shown to the
 * other drivers of this framing. `named` is the model that the user asked for, or NULL.
 * STATUS_OK whenever a device answered. */
enum status identify_device(struct link *link, const struct catalog *catalog, const char *driver,
                            const struct model_info *named, struct identity *out,
                            struct error *error);
/* The same, but silence too is put to every driver of this framing. */
enum status identify_anything(struct link *link, const struct catalog *catalog,
                              struct identity *out, struct error *error);
/* The model's title, or what a device that is not ours said. */
const char *identity_text(const struct identity *identity);

#endif
