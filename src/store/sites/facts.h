/* The register of sites: a text for each key of each site. job/sites gives them their meaning. */
#ifndef METERCONF_STORE_SITES_FACTS_H
#define METERCONF_STORE_SITES_FACTS_H

#include "store/store.h"

struct site_fact {
    const char *site, *key, *value;
};

/* Site by site, and key by key. Unless it is NULL, `site` chooses one site, or `serial` those whose
 * key "serial" is that, leading zeros aside. Strings are valid during the callback only. */
enum status facts_each(struct store *store, const char *site, const char *serial,
                       void (*visit)(void *context, const struct site_fact *fact), void *context,
                       struct error *error);
/* All of them or none, in order. An empty value removes its key. A NULL key stands for the whole
 * site, which is then renamed to the value, or removed. */
enum status facts_change(struct store *store, const struct site_fact *changes, size_t count,
                         struct error *error);

#endif
