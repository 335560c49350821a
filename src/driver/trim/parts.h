/* What the files of this driver share. */
#ifndef METERCONF_DRIVER_TRIM_PARTS_H
#define METERCONF_DRIVER_TRIM_PARTS_H

#include "driver/registers/registers.h"
#include "driver/trim/trim.h"

extern const struct dialect trim_dialect;

/* identify.c */
enum status trim_identify(struct link *link, const struct candidates *candidates,
                          struct identity *out, struct error *error);
/* The address that the unit is set to, which may be 0. */
enum status trim_read_address(struct link *link, int *out, struct error *error);
/* For a unit that answers every address: STATUS_INVALID if anything else answers one of them. */
enum status trim_check_alone(struct link *link, const struct read_progress *progress,
                             struct error *error);

/* archive.c */
extern const struct archive_ops trim_archive_ops;
enum status trim_read_archive_file(const struct archive *archive, const char *path,
                                   void (*take)(void *context, const uint8_t *bytes), void *context,
                                   struct error *error);

#endif
