/* What the files behind collect.h share. */
#ifndef METERCONF_JOB_COLLECT_PARTS_H
#define METERCONF_JOB_COLLECT_PARTS_H

#include "job/collect/collect.h"

/* What all the threads of one run share. */
struct run {
    struct collection *collection;
    const struct collect_request *request;
    struct job_env env;  /* read-only, and with no hooks */
    struct mutex *files; /* held while a statement is written */

    /* Under the collection's lock. */
    struct collected **ended; /* in that order */
    size_t ended_count;
};

/* One thread's hold on a line. Starts zeroed. */
struct hold {
    struct line *line;
    const char *dead_port; /* the last that could not be opened */
    enum status status;    /* and why */
    struct error cause;
};

/* site.c */

/* Reads one site, and fills in what came of it. */
void collect_site(struct run *run, struct hold *hold, struct collected *site);
void hold_release(const struct run *run, struct hold *hold);
/* The same for every name of one gateway or device. */
void collect_line_key(const struct job_env *env, const char *port, char out[PORT_NAME_MAX]);

/* summary.c */

void collection_sort(struct collection *collection);
/* `stem` is the path without its extension. */
enum status summary_write(const struct collection *collection, const struct job_env *env,
                          const char *stem, struct error *error);

#endif
