/* One meter's sound records, each once and in the order in which its counters ran. */
#ifndef METERCONF_HEAT_LEDGER_H
#define METERCONF_HEAT_LEDGER_H

#include "heat/statement.h"

struct ledger {
    struct heat_record *records; /* release with free() */
    size_t count;
    bool running; /* they hold running totals */
};

/* The row that a record with that end belongs to; it may lie outside the period. */
int64_t ledger_slot(const struct heat_statement *statement, int64_t end);
/* Whether the meter was at the site, and its starting totals taken, when that record was closed. */
bool ledger_covers(const struct heat_meter *meter, const struct heat_row *row);
struct ledger ledger_make(const struct heat_statement *statement, const struct heat_meter *meter);
/* For records with no running totals: a reading of that time, or the nearest one that an unbroken
 * run of records leads to. */
struct heat_counters ledger_counters_at(const struct ledger *ledger, const struct heat_meter *meter,
                                        int64_t time);

#endif
