/* The seam between jobs and protocol families. A driver knows frames, and nothing of consent. */
#ifndef METERCONF_DRIVER_DRIVER_H
#define METERCONF_DRIVER_DRIVER_H

#include <stdbool.h>
#include <stddef.h>

#include "link/link.h"
#include "model/load/catalog.h"
#include "model/model.h"

#define PASSWORD_MAX 64

/* What a device said that it is. */
struct identity {
    const struct model_info *info; /* NULL if it is not one of ours */
    /* A model that it resembles in all but name. It is also `info` if the user asked for it. */
    const struct model_info *likely;
    char ident[VALUE_TEXT_MAX];
    char title[32];      /* its own name, if it is a relative of the model; otherwise "" */
    char firmware[32];   /* "" if it does not say */
    const char *warning; /* translated, about this variety of the model; may be NULL */
    bool gave_name;      /* `ident` is what it calls itself, and not our account of a refusal */
    bool presumed;       /* the model has no means of identification, so we took the user's word */
    bool any_address;    /* it is set to address 0, and so answers every address */
};

/* The models that a device may turn out to be. All are of one driver. */
struct candidates {
    const struct model_info **models;
    size_t count;
    const struct model_info *named; /* the one that the user asked for; may be NULL */
};

/* One meter, as a driver sees it. The link is already aimed at it. */
struct meter {
    struct link *link;
    const struct model *model;
    const struct driver *driver;
    const struct dialect *dialect; /* of Modbus; NULL unless the driver's `open` sets it */
    char password[PASSWORD_MAX];   /* "" until one is given */
    void *state;                   /* the driver's own */
};

/* Values cross this seam as the meter stores them, before scaling. */
struct read_item {
    const struct param *param;
    struct value stored; /* VALUE_NONE if the meter has none to give */
    enum status status;  /* STATUS_REFUSED concerns this item alone */
    double step;         /* of the last digit, where a real number travels as text; else 0 */
};

/* Called after each request of a read, with the count of items that are settled. */
struct read_progress {
    void (*report)(void *context, size_t done, size_t total);
    void *context;
};

/* Optional operations are NULL where a family has no use for them. */
struct driver {
    const char *name;
    const char *answers_probe_of; /* another driver, so that one probe serves both; may be NULL */
    /* Checks the descriptor's wire.* keys, and sets up meter->state. Sends nothing. */
    enum status (*open)(struct meter *meter, struct error *error);
    void (*close)(struct meter *meter);

    /* Asks who is at the link's route, with frames that change nothing in any protocol.
     * STATUS_OK whenever a device answered. *out starts zeroed. It gives the link the meter's
     * fence, and may leave the link's timing changed, or the link aimed at the meter's own address.
     */
    enum status (*identify)(struct link *link, const struct candidates *candidates,
                            struct identity *out, struct error *error);
    /* Reads in the cheapest requests. It stops at a link failure, which it returns and puts in
     * the items that are left. Otherwise it returns STATUS_REFUSED if any item was refused.
     * `progress` may be NULL. */
    enum status (*read)(struct meter *meter, struct read_item *items, size_t count,
                        const struct read_progress *progress, struct error *error);
    const struct driver_writer *writer; /* see driver/writer.h */
    /* Only where the writer needs meter->password. Checks its form, sends nothing, and never
     * quotes it. When the meter rejects it, the writer gives STATUS_DENIED, in the item too. */
    enum status (*check_password)(const char *password, struct error *error);
    /* Optional. Fails if the line as it stands makes a write unsafe. It only reads, and may take a
     * while, so call it before consent and before anything is timed. `progress` may be NULL. */
    enum status (*check_line)(struct meter *meter, const struct read_progress *progress,
                              struct error *error);

    const struct archive_ops *archives; /* see driver/archive.h */
    /* Turns a file that the meter wrote into records of that archive, oldest first, one for each
     * call of `take`. It needs no meter. */
    enum status (*read_archive_file)(const struct archive *archive, const char *path,
                                     void (*take)(void *context, const uint8_t *bytes),
                                     void *context, struct error *error);
};

/* Refuses a wire.* key that is not in `known`, a NULL-terminated list. */
enum status driver_check_wire_keys(const char *driver, const struct ini_section *section,
                                   const char *const *known, struct error *error);
/* For `identify`, once something has answered: a probe's haste no longer pays. */
void driver_take_time(struct link *link);
/* The firmware is the run of digits and dots in the ident that has the most dots. */
void identity_find_firmware(struct identity *identity);

#endif
