#include "driver/registry/registry.h"
#include "job/detect/detect.h"

#include <stdlib.h>
#include <string.h>

bool identify_speaks(const struct model_info *info, enum framing framing)
{
    for (size_t i = 0; i < info->framing_count; i++) {
        enum framing own = info->framings[i];
        bool modbus = own == FRAMING_RTU || own == FRAMING_ASCII;
        if (own == framing || (modbus && framing == FRAMING_TCP) ||
            (own == FRAMING_VZLET_485 && framing == FRAMING_VZLET_RELAY))
            return true;
    }
    return false;
}

static enum status ask_driver(struct link *link, const struct catalog *catalog, const char *driver,
                              const struct model_info *named, struct identity *out,
                              struct error *error)
{
    struct candidates candidates = {0};
    candidates.models = mem_alloc(catalog_count(catalog), sizeof *candidates.models);
    for (size_t i = 0; i < catalog_count(catalog); i++) {
        const struct model_info *info = catalog_at(catalog, i);
        if (strcmp(info->driver, driver) != 0)
            continue;
        candidates.models[candidates.count++] = info;
        if (info == named)
            candidates.named = info;
    }
    *out = (struct identity){0};
    /* Whoever answers here need not be the session's meter. */
    bool held = link_hold_keeper(link, true);
    struct link_timing timing = link_timing(link);
    bool allowed = link_allow_selections(link, candidates.named != NULL);
    enum status status = driver_find(driver)->identify(link, &candidates, out, error);
    if (status == STATUS_OK)
        allowed = out->info && (!named || out->info == named);
    link_allow_selections(link, allowed);
    link_set_timing(link, timing);
    link_hold_keeper(link, held);
    free(candidates.models);
    return status;
}

/* The driver of the catalog's model at `index`, if that model is the first to bring it up for this
 * framing. Otherwise NULL. */
static const char *new_driver_at(const struct catalog *catalog, size_t index, enum framing framing)
{
    const struct model_info *info = catalog_at(catalog, index);
    if (!identify_speaks(info, framing) || !driver_find(info->driver))
        return NULL;
    for (size_t i = 0; i < index; i++) {
        const struct model_info *earlier = catalog_at(catalog, i);
        if (strcmp(earlier->driver, info->driver) == 0 && identify_speaks(earlier, framing))
            return NULL;
    }
    return info->driver;
}

enum status identify_device(struct link *link, const struct catalog *catalog, const char *driver,
                            const struct model_info *named, struct identity *out,
                            struct error *error)
{
    enum status status = ask_driver(link, catalog, driver, named, out, error);
    /* A driver with no probe of its own waits for a second round, so as not to delay the others. */
    size_t count = catalog_count(catalog);
    for (size_t i = 0; i < 2 * count && status == STATUS_OK && !out->info; i++) {
        const char *other =
            new_driver_at(catalog, i < count ? i : i - count, link_route(link).framing);
        if (!other || strcmp(other, driver) == 0 ||
            (driver_find(other)->answers_probe_of != NULL) != (i >= count))
            continue;
        struct identity second;
        enum status asked = ask_driver(link, catalog, other, named, &second, error);
        if (asked == STATUS_OK && (second.info || second.likely))
            *out = second;
        if (asked == STATUS_CANCELLED || asked == STATUS_PORT_LOST)
            status = asked;
    }
    return status;
}

enum status identify_anything(struct link *link, const struct catalog *catalog,
                              struct identity *out, struct error *error)
{
    enum status status = STATUS_TIMEOUT;
    for (size_t i = 0; i < catalog_count(catalog) && status == STATUS_TIMEOUT; i++) {
        const char *driver = new_driver_at(catalog, i, link_route(link).framing);
        if (driver)
            status = identify_device(link, catalog, driver, NULL, out, error);
    }
    return status;
}

const char *identity_text(const struct identity *identity)
{
    if (*identity->title)
        return identity->title;
    return identity->info ? phrase_text(identity->info->title) : identity->ident;
}
