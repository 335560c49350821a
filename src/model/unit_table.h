/* The units that may follow a typed number, and how they convert. */
#ifndef METERCONF_MODEL_UNIT_TABLE_H
#define METERCONF_MODEL_UNIT_TABLE_H

#include "util/i18n.h"
#include "util/strbuf.h"

#define MJ_PER_GCAL 4186.8 /* the international table calorie */
#define MPA_PER_KGF_CM2 0.0980665

/* True if the text is that unit, in either language or a usual other spelling. */
bool unit_table_names(const char *typed, struct phrase unit);
/* False unless `typed` is a unit of the same quantity as `unit`. The result may be infinite. */
bool unit_table_convert(const char *typed, struct phrase unit, double *number);
/* Adds `unit` and those that convert to it: "MPa, kPa, bar". */
void unit_table_list(struct strbuf *out, struct phrase unit);
/* In both languages; empty if it is not in the table. */
struct phrase unit_table_find(const char *name);

#endif
