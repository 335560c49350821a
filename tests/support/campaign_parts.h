/* What the files of the campaign share. */
#ifndef METERCONF_SUPPORT_CAMPAIGN_PARTS_H
#define METERCONF_SUPPORT_CAMPAIGN_PARTS_H

#include "job/write/write.h"
#include "sim/meter/meter.h"
#include "support/campaign.h"
#include "support/rig.h"
#include "support/witness.h"

#define CAMPAIGN_START_TIME 1800000000 /* 2027-01-15 08:00 */
#define CAMPAIGN_PICKS_MAX 200

struct trial {
    const struct campaign_options *options;
    struct campaign_tally *tally;
    unsigned seed;
    unsigned short random[3];

    const char *spec;
    bool relayed;
    enum stream_kind stream;
    enum campaign_trouble trouble;
    struct rig *rig;
    struct witness *witness;
    double host_lead_s;

    struct session *session;
    struct sim_meter *meter; /* the one that the session was opened on */
    int job;
    int64_t began_us;
};

/* The host's clock has no context, so a process makes one visit at a time. */
extern struct trial visit;

/* campaign.c */
void campaign_begin(const struct campaign_options *options, unsigned seed,
                    struct campaign_tally *tally);
/* Gives the rig the host's clock, the password and a label. */
void campaign_take_hooks(void);
void campaign_print_trace(void *context, const struct trace_event *event);
/* Opens a session with the meter that the cable is in, unless there is one. */
enum status campaign_connect(struct error *error);
size_t campaign_roll(size_t sides);
double campaign_host_time(void);
void campaign_order(const char *format, ...) PRINTF_LIKE(1, 2);
/* For the meter of the session, and no other. */
void campaign_order_meter(const char *name, const char *text);

/* campaign_mix.c */
/* Chooses the spec, the relay, the stream and the trouble. */
void campaign_choose_scene(void);
/* Gives the orders that hold for the whole visit. */
void campaign_spoil_line(void);
/* These two go around each job. */
void campaign_start_trouble(void);
void campaign_end_trouble(void);
/* Now and then the engineer takes a while over the review. */
void campaign_review(void);

/* campaign_jobs.c */
enum campaign_job campaign_choose_job(void);
void campaign_set_clock(double time);
/* Carries out a read, and prepares any other job. */
enum status campaign_start_job(enum campaign_job job, struct write_plan **plan,
                               struct error *error);

/* campaign_judge.c */
/* Counts and prints the sins of the job that has just ended. `plan` may be NULL. */
void campaign_judge(const struct write_plan *plan);

#endif
