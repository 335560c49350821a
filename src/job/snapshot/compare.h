/* The settings in which two snapshots, or a snapshot and a meter, differ. */
#ifndef METERCONF_JOB_SNAPSHOT_COMPARE_H
#define METERCONF_JOB_SNAPSHOT_COMPARE_H

#include "job/snapshot/snapshot.h"

struct difference {
    const struct param *param; /* of the right side's model */
    struct value left, right;
    const char *left_words, *right_words;
};

/* Starts zeroed. Checksums, secrets and values that run by themselves are never compared. */
struct differences {
    struct difference *items;
    size_t count;
    size_t compared;
    size_t one_sided; /* settings that only one of two snapshots holds */
    struct arena arena;
};

/* The two must be of one model, but may be of different firmwares. */
void compare_snapshots(struct differences *out, const struct snapshot *left,
                       const struct snapshot *right);
/* Reads from the meter what the file names. The file is on the left. Takes over the file. */
enum status compare_file(struct differences *out, struct session *session,
                         struct snapshot_file *file, struct error *error);
void differences_free(struct differences *differences);

#endif
