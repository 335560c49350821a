/* The last full read of each meter, whose settings the history's read-backs keep up to date; and
 * the meters on each adapter's bus. */
#ifndef METERCONF_STORE_KNOWN_H
#define METERCONF_STORE_KNOWN_H

#include <stdint.h>

#include "conf/value.h"
#include "store/store.h"
#include "util/mem.h"

/* A time is kept as its ISO text, as in the history. */
struct known_setting {
    const char *name;
    struct value value;
};

/* By the names of the parameters that are tagged as totals, in their own units. */
struct known_totals {
    int64_t time; /* when they were read, by the host's wall clock; 0 if they were not */
    struct known_setting *items;
    size_t count;
};

struct known_meter {
    struct meter_key key;
    const char *firmware;
    int64_t time; /* of the read, by the host's wall clock */
    bool amended; /* we have written to it since */
    struct known_setting *settings;
    size_t setting_count;
    struct known_totals totals;
};

/* Starts zeroed. Release it with arena_free(). */
struct known_meters {
    struct known_meter *items;
    size_t count;
    struct arena arena;
};

/* Replaces what was known of that meter. Its totals stay, unless new ones were read. */
enum status known_save(struct store *store, const struct known_meter *meter, struct error *error);
/* Changes just these settings, if the meter is known. */
enum status known_amend(struct store *store, const struct known_meter *meter, struct error *error);
/* Newest read first. A real meter hides a simulated one of the same name, unless the origin is
 * given. With no serial number, the settings and totals are left out. It creates no database. */
enum status known_find(struct store *store, struct meter_key wanted, struct known_meters *out,
                       struct error *error);

struct known_place {
    char model[VALUE_TEXT_MAX];
    char number[VALUE_TEXT_MAX]; /* "" if it has none, or it was not read */
    struct route route;
};

/* These two are conveniences, and fail silently. */

/* Replaces what was known at these addresses, or at all of them if they are NULL. */
void known_bus_remember(struct store *store, const char *port, const int *addresses,
                        size_t address_count, const struct known_place *places, size_t count);
/* The caller frees *out. */
size_t known_bus_recall(struct store *store, const char *port, struct known_place **out);

/* The few values that a statement rests on, kept apart from the full read. Of a meter, these two
 * use only the key, the time and the settings. */

/* Replaces the parts that were read from that time on. */
enum status known_save_part(struct store *store, const struct known_meter *meter,
                            int64_t replaces_from, struct error *error);
/* Those read between the two times, and the latest; oldest first. */
enum status known_find_parts(struct store *store, struct meter_key meter, int64_t from, int64_t to,
                             struct known_meters *out, struct error *error);

#endif
