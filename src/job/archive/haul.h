/* Which depths of an archive a range needs. There is one plan for archives that are in the order of
 * writing, and one for those that are not. */
#ifndef METERCONF_JOB_ARCHIVE_HAUL_H
#define METERCONF_JOB_ARCHIVE_HAUL_H

#include "job/archive/source.h"

struct haul_item {
    bool after_gap; /* the next newer item does not follow on from it */
    uint8_t bytes[ARCHIVE_RECORD_MAX];
};

/* Counts records, newest first. */
struct haul_count {
    size_t wanted;
    bool inside;     /* the last dated record was wanted */
    size_t unneeded; /* slots since the last wanted record */
    size_t bases;    /* sound records among those */
};

struct haul {
    struct archive_range range;
    size_t bases;     /* sound records before the range that its consumption is counted from */
    bool keeping;     /* the records, in `items` */
    bool only_new;    /* go back only as far as the records that are saved */
    int64_t saved_us; /* with only_new: when their saving began */

    /* The plan's results. */
    struct spool *items; /* newest first: the range's records, and some around them */
    size_t held;         /* the range's records; with only_new, the new ones */
    size_t misplaced;
    int64_t newest_end; /* of the newest record that was seen; 0 if none was */
    bool saw_newest;    /* no record is newer than that */
};

/* haul.c */
/* A source_plan; the context is a haul. */
enum status haul_plan(struct source *source, void *context, struct error *error);
void haul_keep(struct haul *haul, const struct finding *finding, bool after_gap);
void haul_count(const struct haul *haul, struct haul_count *count, const struct finding *finding);
bool haul_is_full(const struct haul *haul, const struct haul_count *count);
bool haul_lacks_base(const struct haul *haul, const struct haul_count *count);
/* STATUS_REFUSED if the meter gave records in other slots than their own. */
enum status haul_check_slots(const struct haul *haul, const struct archive *archive,
                             struct error *error);

/* haul_ring.c */
enum status haul_ring(struct source *source, struct haul *haul, struct error *error);

/* haul_slots.c */
enum status haul_slots(struct source *source, struct haul *haul, struct error *error);

#endif
