/* The record of every write that may have reached a meter. */
#ifndef METERCONF_STORE_HISTORY_H
#define METERCONF_STORE_HISTORY_H

#include <stddef.h>
#include <stdint.h>

#include "model/model.h"
#include "store/store.h"
#include "util/mem.h"
#include "util/strbuf.h"

enum outcome {
    OUTCOME_PLANNED,
    OUTCOME_VERIFIED,
    OUTCOME_UNCHANGED,
    OUTCOME_MISMATCH,
    OUTCOME_REFUSED,
    OUTCOME_UNKNOWN,
    OUTCOME_IN_PROGRESS,
    OUTCOME_UNVERIFIABLE,
    OUTCOME_NOT_ATTEMPTED,
    OUTCOME_OBSERVED, /* a change that a read has found */
};

/* The command line's word, the same in every language: "verified", "not-attempted". */
const char *outcome_name(enum outcome outcome);
/* The same, translated. */
const char *outcome_text(enum outcome outcome);
/* False if the meter is known to be as it was. */
bool outcome_may_have_changed(enum outcome outcome);
/* True if a read showed the wanted value, whether or not it had to be written. */
bool outcome_is_done(enum outcome outcome);
/* OUTCOME_UNKNOWN for any other word. */
enum outcome outcome_from_name(const char *name);

/* Strings are valid during the callback only. A time value is kept as its ISO text. */
struct history_entry {
    int64_t id;
    int64_t set_id;
    int64_t time;           /* the host's wall-clock time */
    const char *action;     /* set, apply, replace, undo, run, clock, outside or effect */
    struct meter_key meter; /* its serial is "" if it has neither a number nor a label */
    const char *source; /* of an apply: the other meter that the snapshot is of; else NULL or "" */
    int64_t since;      /* of an observed change: the read before it */
    const char *engineer, *reason; /* each may be NULL or "" */
    int64_t undoes; /* of an undo: the set that it reverses; 0 if that is not recorded */
    const char *name;
    const char *ref;
    struct value old_value, new_value, read_back;
    enum outcome outcome;
    bool unfinished; /* the set's job did not run to its end */
    const char *note;
};

/* Between a parameter's value and the form in which it is kept. A secret is kept as nothing. */
struct value history_pack(const struct param *param, const struct value *value);
struct value history_unpack(const struct param *param, const struct value *kept);

/* Adds a kept value in words. `param` is NULL if the descriptor no longer has it. */
void history_format_value(struct strbuf *out, const struct param *param, const struct value *kept);

/* What the action is called in the interface language. */
const char *history_action_text(const char *action);
/* An entry's source, which is the same in every language. */
void history_name_source(char out[VALUE_TEXT_MAX], const char *serial, enum origin origin);
/* Adds the entry's note, after what is known of its set's source or times. */
void history_format_note(struct strbuf *out, const struct history_entry *entry);
/* Adds "1400123", or "1400123 (simulated)". */
void history_format_meter(struct strbuf *out, const char *serial, enum origin origin);
/* A copy whose strings are the arena's. */
struct history_entry history_copy(struct arena *arena, const struct history_entry *entry);

typedef void history_visitor(void *context, const struct history_entry *entry);

/* Oldest first. It creates no database. */
enum status history_each(struct store *store, struct meter_key meter, history_visitor *visit,
                         void *context, struct error *error);
/* The same, for `unknown` entries that no other running instance is still writing. */
enum status history_each_abandoned(struct store *store, struct meter_key meter,
                                   history_visitor *visit, void *context, struct error *error);

/* Durably records one or more entries as a set, and fills in their ids. They must agree in all
 * from `time` to `undoes`, and in `unfinished`. The set is this instance's until history_end(), or
 * until its process dies. */
enum status history_begin(struct store *store, struct history_entry *entries, size_t count,
                          struct error *error);
/* Durably records the outcome, read-back, note and `unfinished` of all these entries, or of none.
 * Entries that a damaged database has lost are put back. */
enum status history_update(struct store *store, const struct history_entry *entries, size_t count,
                           struct error *error);
void history_end(struct store *store, int64_t set_id);
/* Puts a set under this label, unless it has a serial number or a label already. */
enum status history_name_set(struct store *store, int64_t set_id, const char *label,
                             struct error *error);

/* What the meter changed by itself during a set. Of an entry, these use only set_id, name,
 * old_value and new_value. */
enum status history_add_side_effect(struct store *store, const struct history_entry *effect,
                                    struct error *error);
enum status history_each_side_effect(struct store *store, struct meter_key meter,
                                     history_visitor *visit, void *context, struct error *error);

#endif
