/* Saved archive records.
 *
 * Neither a stamp nor a slot names a record for good: clocks are set back and archives are cleared.
 * So each reading of an archive starts a series of its own, in which a record's place is its
 * distance from the newest. When it meets a record that an earlier series holds, and the two agree
 * wherever they overlap, they become one. No saved record is ever deleted: one that the meter's own
 * overrules is moved to a table of its own. */
#ifndef METERCONF_STORE_ARCHIVES_H
#define METERCONF_STORE_ARCHIVES_H

#include <stdint.h>

#include "driver/archive.h"
#include "store/store.h"

struct archive_key {
    struct meter_key meter;
    const char *archive;
    const char *firmware;
    size_t size; /* of a record */
    /* How the descriptor decodes it: a line "NAME=FORM" for each field. Records that were saved
     * under another size, or under another form of some field, are not mixed with these. */
    const char *layout;
    int64_t from, to;   /* archives_each_record() leaves out other stamps; each is 0 for no limit */
    size_t header_size; /* which it passes over when it looks for repeats; see struct archive_ops */
};

/* Which saved records a reading relies on. The meter's own overrule the others. */
enum trust {
    TRUST_ALL,
    TRUST_CHECKED, /* all but those of release 0.1.0, which could save another's records */
    TRUST_NONE,
};

struct series_rules {
    enum archive_kind kind;
    enum trust trust;
    size_t known_from, known_size; /* the bytes by which a record is known */
    size_t values_from;            /* where those go on after the stamp */
    /* How many records in a row must agree if their values are all alike. 0 if no count will do. */
    size_t alike_proof;
    size_t ring_size;    /* slots */
    int64_t newest_slot; /* -1 if the meter does not tell */
    /* Any slot may be overwritten at any time. Saved records then stand for the meter's only if no
     * interval is missing since the newest of them, as one would be after a spell of a wrong
     * clock. */
    bool needs_unbroken_run;
    /* The meter may hold several records for one place. To find one of them there says nothing
     * against another, so none is overruled before READING_WHOLE. */
    bool shares_places;
};

enum reading_end {
    READING_BROKEN, /* by a failure or an interruption */
    READING_PART,   /* as planned, but perhaps between two records of one date */
    READING_WHOLE,  /* with every record that the meter holds for its dates */
};

/* A slot, at its depth. That may be negative, or far beyond the capacity, for ARCHIVE_SLOTS. */
struct series_row {
    int64_t depth;
    int64_t time; /* 0 for a record with no stamp to trust */
    bool is_hole;
    bool is_idle; /* see struct archive_ops */
    bool checked; /* in what series_get() gives: a release after 0.1.0 has seen it in the meter */
    uint8_t bytes[ARCHIVE_RECORD_MAX];
};

enum familiarity {
    RECORD_NEW,
    RECORD_SAVED,
    RECORD_LEADS_ON, /* saved in a series that this reading may be able to join */
};

/* Of the records that were saved earlier, with stamps in some span. */
struct series_census {
    size_t count; /* of those that the reading may rely on */
    int64_t last; /* the latest stamp; 0 if there is none */
};

/* One reading. After a failure of the database it knows nothing and saves nothing. */
struct series;

/* Borrows the key's strings. */
struct series *series_open(struct store *store, const struct archive_key *key,
                           const struct series_rules *rules);
/* The field, or "" for the size, in which the latest saved records differ from the key's layout.
 * NULL if they do not. */
const char *series_layout_change(const struct series *series);
struct series_census series_survey(struct series *series, int64_t from, int64_t to);
/* Looks for a record that has come from the meter among the saved ones. */
enum familiarity series_meet(struct series *series, const struct series_row *row);
/* Completes `bytes` if a checked record with that stamp starts with their first `size`. */
bool series_recall(struct series *series, int64_t time, uint8_t *bytes, size_t size);

/* It is on the disk after series_settle(), and after series_flush() unless it may be a saved record
 * under another date. */
void series_put(struct series *series, const struct series_row *row);
void series_flush(struct series *series);
/* Flushes, and joins the series that were met, where enough records agree. */
void series_join(struct series *series);
/* The same when no more is coming, so that less proof has to do. */
void series_settle(struct series *series, enum reading_end end);
/* True if more records would decide whether a series can be joined. */
bool series_is_unsure(const struct series *series);

/* The row of this reading's series at that depth, else the next deeper one, else NULL. It is valid
 * until the next call. */
const struct series_row *series_get(struct series *series, int64_t depth);
/* How many saved records this reading has overruled. */
size_t series_overruled(const struct series *series);
/* After series_settle(): how many of its records may be saved ones under other dates. They are kept
 * under both. */
size_t series_ambiguous(const struct series *series);
/* The first failure of the database. */
enum status series_status(const struct series *series, struct error *error);
/* Accepts NULL. */
void series_free(struct series *series);

/* Strings and bytes are valid during the callback only. */
struct saved_archive {
    struct archive_key key; /* with the latest firmware, and its size */
    size_t count;
    int64_t first_time, last_time; /* 0 if no record has a stamp */
};

struct saved_record {
    int64_t series;
    bool repeated; /* an earlier series has it too */
    const uint8_t *bytes;
};

/* The records that were saved under another layout. */
struct layout_change {
    size_t count;
    char field[VALUE_TEXT_MAX]; /* one that differs; "" if the size does */
};

/* The archives of the meters with that serial number or label. `model` may be NULL. */
enum status archives_each(struct store *store, struct meter_key meter,
                          void (*visit)(void *context, const struct saved_archive *archive),
                          void *context, struct error *error);
/* One call for each meter that has records. Only the key's model and serial are set. */
enum status archives_each_meter(struct store *store,
                                void (*visit)(void *context, const struct saved_archive *archive),
                                void *context, struct error *error);
/* Series by series, oldest first. Those of another layout are only counted, in *left_out. */
enum status archives_each_record(struct store *store, const struct archive_key *key,
                                 void (*visit)(void *context, const struct saved_record *record),
                                 void *context, struct layout_change *left_out,
                                 struct error *error);

#endif
