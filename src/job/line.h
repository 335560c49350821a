/* An open port, with its lock, its link and its trace. Sessions and searches borrow it in turn. */
#ifndef METERCONF_JOB_LINE_H
#define METERCONF_JOB_LINE_H

#include "job/job.h"
#include "os/ports.h"

#define PORT_NAME_MAX 256

/* One thread at a time may use a line and its sessions. Different lines may run at once, if each
 * has its own environment. */
struct line {
    const struct job_env *env;
    char port[PORT_NAME_MAX];
    char stable_port[PORT_NAME_MAX]; /* the name that it keeps when it is plugged in again */
    enum origin origin;
    bool has_meter;    /* one has been found on it */
    struct link *link; /* keeps the port open, and never opens it again */
};

/* The one USB adapter among `ports`. Otherwise the error lists what there is to choose from. */
enum status line_pick_port(const struct port_info *ports, size_t count, char name[PORT_NAME_MAX],
                           struct error *error);
/* With `port` NULL it takes line_pick_port()'s. Sends nothing. Borrows `env`. */
enum status line_open(struct line **out, const struct job_env *env, const char *port,
                      struct error *error);
/* Close its sessions first. Accepts NULL. */
void line_close(struct line *line);
/* A link for one meter or one search, which `env` can cancel or make read-only. Free it before the
 * line is closed. */
struct link *line_new_link(struct line *line, const struct job_env *env);
/* Names the port that is opened when the line next reconnects. */
enum status line_set_port(struct line *line, const char *port, struct error *error);

#endif
