/* When each meter was visited, or read from afar, to the end. Times are the site's wall clock's. */
#ifndef METERCONF_STORE_SITES_ROUNDS_H
#define METERCONF_STORE_SITES_ROUNDS_H

#include <stdint.h>

#include "store/store.h"

/* Each is 0 if there was none. */
struct last_rounds {
    int64_t read; /* of either kind */
    int64_t visit;
};

enum status rounds_add(struct store *store, struct meter_key meter, int64_t time, bool is_visit,
                       struct error *error);
/* The latest that are earlier than `before`. */
enum status rounds_last(struct store *store, struct meter_key meter, int64_t before,
                        struct last_rounds *out, struct error *error);

#endif
