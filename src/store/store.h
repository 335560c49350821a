/* The SQLite database. Threads that share a store take turns, so a callback may not use it. */
#ifndef METERCONF_STORE_STORE_H
#define METERCONF_STORE_STORE_H

#include <stdbool.h>
#include <stddef.h>

#include "link/frame/route.h"
#include "util/status.h"

struct store;

/* The numbers are stored. */
enum origin {
    ORIGIN_ANY, /* in a search, either; in a row, not recorded */
    ORIGIN_REAL,
    ORIGIN_SIMULATED,
};

/* The meter that stored things belong to. In a search, a NULL text matches any. */
struct meter_key {
    const char *model;
    const char *serial; /* or the label */
    enum origin origin;
};

/* `path` is NULL for the user's own database, or ":memory:". Opening is put off until the first
 * use, so a database that cannot be opened fails only the calls that need it. */
struct store *store_new(const char *path);
/* Accepts NULL. */
void store_free(struct store *store);
/* What the user has yet to hear: that a damaged database was repaired. NULL if there is nothing.
 * The caller frees it. */
char *store_take_notice(struct store *store);

/* What last worked on an adapter. Both are conveniences, and fail silently. */
void store_remember_route(struct store *store, const char *port, const char *model,
                          const struct route *route);
bool store_recall_route(struct store *store, const char *port, char *model, size_t model_size,
                        struct route *route);

#endif
