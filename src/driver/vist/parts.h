/* The pieces of the ВИС.Т driver, for its own files. */
#ifndef METERCONF_DRIVER_VIST_PARTS_H
#define METERCONF_DRIVER_VIST_PARTS_H

#include "driver/archive.h"
#include "driver/registers/registers.h"
#include "driver/vist/vist.h"

/* A setting that is written with function 6, and can be seen only through other parameters. */
struct vist_mirror {
    const struct expr *expr;  /* wire.read_back; NULL for every other parameter */
    struct param_list inputs; /* the registers that it needs */
};

struct vist_state {
    struct register_map *map;
    struct vist_mirror *mirrors; /* one for each parameter */
    struct arena arena;
};

/* Each of these keeps the contract of the driver's operation of that name. */
enum status vist_identify(struct link *link, const struct candidates *candidates,
                          struct identity *out, struct error *error);
enum status vist_read(struct meter *meter, struct read_item *items, size_t count,
                      const struct read_progress *progress, struct error *error);
enum status vist_write(struct meter *meter, struct write_item *items, size_t count,
                       struct error *error);
enum status vist_check_password(const char *password, struct error *error);

/* One whole record of an archive file, by function 20. Record 0 is the header. */
enum status vist_read_record(struct link *link, long long file, size_t record, uint8_t *bytes,
                             size_t size, struct error *error);

extern const struct archive_ops vist_archive_ops;

#endif
