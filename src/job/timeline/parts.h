/* What the files behind timeline.h share. */
#ifndef METERCONF_JOB_TIMELINE_PARTS_H
#define METERCONF_JOB_TIMELINE_PARTS_H

#include "job/timeline/timeline.h"
#include "store/known.h"

/* An item, until the list is put in order. */
struct draft {
    struct timeline_item item;
    /* Twice its index in the history, plus one. An item from elsewhere has the even number before
     * the entry that follows it. */
    size_t place;
    size_t sequence; /* within one place and time */
    size_t logged;   /* with item.journal_time: where the journal has it */
};

struct drafts {
    const struct job_env *env;
    struct timeline *timeline;
    struct known_meters known;
    struct draft *items; /* the history's first, in its order */
    size_t count, history_count;
};

/* timeline.c */

/* NULL if the descriptor is gone. With no `firmware`, it is that of the meter's stored read. */
const struct model *drafts_model(struct drafts *drafts, const struct meter_key *meter,
                                 const char *firmware);
/* Copies the entry, and finds its model, parameter and command. */
struct draft *drafts_add(struct drafts *drafts, const struct history_entry *entry,
                         const struct model *model);
/* The place for an item that the history lacks. */
size_t drafts_place_at(const struct drafts *drafts, int64_t time);

/* journal.c: after the history's entries are added. */
enum status timeline_merge_journals(struct drafts *drafts, struct meter_key wanted,
                                    struct error *error);

/* words.c */
void timeline_put_in_words(struct timeline_item *item, struct arena *arena);
bool timeline_passes(const struct timeline_item *item, const struct timeline_filter *filter);

#endif
