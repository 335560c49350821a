/* Where an archive lies in the two memory banks of an older Vzlet heat meter. No I/O. */
#ifndef METERCONF_DRIVER_VZLET_BANKS_H
#define METERCONF_DRIVER_VZLET_BANKS_H

#include "model/archive.h"

struct vzlet_banks {
    size_t start;  /* the address of slot 0 */
    size_t record; /* bytes in a slot of one bank */
    size_t count;  /* of banks: a record is its slot in the first, then that in the second */
    size_t zeros;  /* that close a request */
};

enum status vzlet_load_banks(struct vzlet_banks *out, const struct model *model,
                             const struct archive *archive, struct error *error);
/* The slot for the hour or the day that holds this time. Months have no such rule. */
size_t vzlet_slot_at(const struct archive *archive, int64_t time);
/* The length of an hour or a day. */
int64_t vzlet_period_s(const struct archive *archive);

#endif
