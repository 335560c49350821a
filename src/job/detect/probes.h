/* What detection tries, in which order, and how long it waits. No I/O. */
#ifndef METERCONF_JOB_DETECT_PROBES_H
#define METERCONF_JOB_DETECT_PROBES_H

#include "job/job.h"

enum probe_pass {
    PASS_REMEMBERED, /* what last worked on this adapter */
    PASS_QUICK,      /* with waits computed from the rate and the reply delay */
    PASS_RARE,       /* the same, in character formats that are seldom used, or at address 0 */
    PASS_PATIENT,    /* with the documented waits */
    PASS_ADDRESSES,  /* other addresses */
};

struct probe {
    const char *driver;
    struct route route;
    struct link_timing timing;
    int patient_ms; /* the wait for a second look, after a doubtful reply */
    enum probe_pass pass;
    bool networked;  /* the link adds its allowance to each wait */
    bool factory;    /* some model leaves the factory with these line settings */
    bool in_use;     /* a device has answered at these line settings, in this framing */
    bool rare;       /* unless the model is named, it is tried only once */
    bool sent_again; /* after a late reply */
};

struct probe_request {
    const struct model_info *const *models; /* already narrowed to the target's model */
    size_t model_count;
    const struct target *target;
    enum stream_kind kind;
    const struct model_info *remembered_model; /* NULL if nothing is known of this adapter */
    struct route remembered_route;
    const struct route *home; /* of a meter that is known to be on the bus; may be NULL */
    const int *addresses;     /* a survey of just these; NULL to look for one meter */
    size_t address_count;
};

struct probe_list {
    struct probe *items; /* the caller frees it */
    size_t count;
    bool survey;
};

bool model_has_baud(const struct model_info *info, int baud);
/* Empty when no model can be where the target says. */
struct probe_list probes_build(const struct probe_request *request);
/* Reorders the probes from `first` on, since a bus mostly shares the line settings at which a
 * device has just answered. */
void probes_favour(struct probe_list *list, size_t first, const struct probe *answered);
/* The likeliest of the first `sent` probes to have brought a late reply, or NULL. Each question is
 * given once. */
const struct probe *probes_take_suspect(struct probe_list *list, size_t sent,
                                        const struct route *late);
/* How long the probe takes on a silent line. */
int64_t probe_silence_us(const struct probe *probe);

#endif
