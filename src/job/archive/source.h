/* An archive's records by depth: from the database where it has them, and else from the meter.
 * What comes from the meter is saved in batches, each once the session has vouched for it. */
#ifndef METERCONF_JOB_ARCHIVE_SOURCE_H
#define METERCONF_JOB_ARCHIVE_SOURCE_H

#include "job/archive/archive.h"
#include "store/archives.h"

/* What is at one depth. */
struct finding {
    enum slot slot;
    bool dated;  /* a record with a span to trust */
    bool sound;  /* and with values */
    bool is_new; /* no earlier reading has saved it */
    struct record_span span;
    uint8_t bytes[ARCHIVE_RECORD_MAX];
};

struct source_options {
    bool saving;
    bool counts_saved; /* without saving: source_survey() works all the same */
    enum trust trust;
    /* Whether a run of alike records that the database has too is read to its end, is sampled, or
     * is believed at once. */
    enum {
        ALIKE_SAMPLED,
        ALIKE_READ,
        ALIKE_BELIEVED
    } alike;
    bool reads_clock;  /* into walk.clock */
    bool expects_none; /* the job is to see that the archive is empty */
};

/* The driver's place when the session last vouched. */
struct checkpoint {
    struct archive_walk walk;
    void *state; /* NULL until there is one */
    size_t passed;
};

struct source {
    struct session *session;
    const struct archive *archive;
    const struct archive_ops *ops;
    struct source_options options;
    struct archive_walk walk;
    struct series *series; /* NULL if the database is not used */
    char *layout;
    struct values *record;

    /* A plan may change these. */
    bool infers;           /* saved records stand for the meter's at their depths */
    bool may_join;         /* a saved series, as soon as one of its records is met */
    bool sees_whole_dates; /* no limit on the count of records ends the plan within a date */
    size_t left;           /* about how many depths it has yet to fetch */

    struct spool *fresh;  /* what the meter has given */
    uint32_t *positions;  /* in `fresh`, from 1, by depth */
    size_t proven, saved; /* counts of the first items of `fresh` */
    size_t passed;        /* the depth that a cursor comes to next */
    bool begun, vouch_failed;
    bool has_saved; /* at least one record */
    struct checkpoint checkpoint;
    struct link_stats vouched; /* when the session last vouched */
    unsigned long long batch_bytes;
    size_t fetched, batches;
    int64_t started_us;
};

/* Asks for depths with source_get(), and keeps nothing from an earlier run. */
typedef enum status source_plan(struct source *source, void *context, struct error *error);

/* Sends nothing. Whatever the result, call source_close(). */
enum status source_open(struct source *source, struct session *session,
                        const struct archive *archive, struct source_options options,
                        struct error *error);
/* Runs the plan until it needs nothing more from the meter, so that all it saw in its last run is
 * proven. After a failure, what was proven is saved. */
enum status source_run(struct source *source, source_plan *plan, void *context,
                       struct error *error);
/* STATUS_STORAGE if the records could not all be saved. */
enum status source_close(struct source *source, struct error *error);

/* `wanted` is how many depths in a row the plan expects to ask for. */
enum status source_get(struct source *source, size_t depth, size_t wanted, struct finding *out,
                       struct error *error);
/* Asks the meter about a hole for a second time, unless that has been done. */
enum status source_ask_again(struct source *source, size_t depth, struct error *error);
/* The first depth from this one on at which a saved record stands; SIZE_MAX if there is none. */
size_t source_next_saved(struct source *source, size_t depth);
/* True while more records would show whether these were saved before. */
bool source_is_unsure(const struct source *source);
/* Tells of the records that the reading has overruled, or has had to keep twice. */
void source_tell_of_saved(const struct source *source);
/* Of the records with from ≤ stamp < to that earlier readings saved. */
struct series_census source_survey(struct source *source, int64_t from, int64_t to);
/* For ARCHIVE_SLOTS: how many periods before depth 0 that time lies. */
int64_t source_depth_of(const struct source *source, int64_t time);

#endif
