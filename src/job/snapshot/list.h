/* The snapshots at hand for a model. */
#ifndef METERCONF_JOB_SNAPSHOT_LIST_H
#define METERCONF_JOB_SNAPSHOT_LIST_H

#include "job/job.h"

struct snapshot_entry {
    const char *name;  /* a file's, or a meter's serial number */
    const char *model; /* of a stored read; NULL for a file */
    bool put_away;     /* a file in the state folder */
    enum origin origin;
    int64_t time; /* 0 if unknown */
};

/* Starts zeroed. Release it with arena_free(). */
struct snapshot_list {
    struct snapshot_entry *items;
    size_t count;
    struct arena arena;
};

/* The present folder's files by name; then, newest first, the files that were put away for this
 * meter, and the stored reads of others. What cannot be read is passed over. With no
 * model, it lists stored reads alone. */
void snapshot_list(struct snapshot_list *out, const struct job_env *env, struct meter_key meter);

#endif
