/* Every record that one archive of a simulated meter has held, taken from the meter's own memory,
 * and the verdict on what meterconf shows and saves of it. */
#ifndef METERCONF_SUPPORT_LEDGER_H
#define METERCONF_SUPPORT_LEDGER_H

#include "job/archive/archive.h"
#include "sim/meter/meter.h"

/* Counts of records. */
struct verdict {
    unsigned long long compared;
    unsigned long long lost, wrong, doubled, erased_unsaved;
};

struct ledger;

/* `key` is what the meter is saved under. Each verdict is added to *verdict. It borrows all. */
struct ledger *ledger_new(const struct sim_meter *meter, const struct archive *archive,
                          struct store *store, const struct meter_key *key,
                          struct verdict *verdict);
void ledger_free(struct ledger *ledger);

/* Call it whenever the meter may have recorded. If the archive has been cleared, it judges whether
 * all that it held was saved. */
void ledger_look(struct ledger *ledger);
/* The archive was cleared or refilled by another hand than meterconf's. */
void ledger_restart(struct ledger *ledger);
/* From now on, dates that are counted back from the clock are not compared. */
void ledger_note_clock_set(struct ledger *ledger);
void ledger_begin_job(struct ledger *ledger);
size_t ledger_held(const struct ledger *ledger);
/* Of a record that is held, counted from the oldest. */
struct record_span ledger_span(const struct ledger *ledger, size_t index);

/* The result of a download that succeeded. */
void ledger_judge_rows(struct ledger *ledger, const struct archive_range *range,
                       struct records *rows);
/* meterconf has said that the whole archive is saved. */
void ledger_promise_all(struct ledger *ledger);
/* The database must hold only true records, each once, and all that were ever shown or promised. */
void ledger_judge_saved(struct ledger *ledger);

#endif
