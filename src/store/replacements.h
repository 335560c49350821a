/* Which meter took which one's place, and how the totals of the two stood. */
#ifndef METERCONF_STORE_REPLACEMENTS_H
#define METERCONF_STORE_REPLACEMENTS_H

#include "store/known.h"

struct replacement_side {
    struct meter_key meter;
    struct known_totals totals; /* the old meter's last, or the new meter's first */
};

struct replacement {
    int64_t time;   /* by the host's wall clock */
    int64_t set_id; /* the history's set that copied the settings; 0 if none was needed */
    const char *engineer, *reason;
    struct replacement_side removed, installed;
};

/* Starts zeroed. Release it with arena_free(). */
struct replacements {
    struct replacement *items;
    size_t count;
    struct arena arena;
};

/* It takes the place of a record of the same two meters with the same time. */
enum status replacement_save(struct store *store, const struct replacement *replacement,
                             struct error *error);
/* Those in which the meter was removed or installed, oldest first. It creates no database. */
enum status replacements_find(struct store *store, struct meter_key meter, struct replacements *out,
                              struct error *error);

#endif
