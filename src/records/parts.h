/* What the files behind records/records.h share. */
#ifndef METERCONF_RECORDS_PARTS_H
#define METERCONF_RECORDS_PARTS_H

#include "os/spool.h"
#include "records/records.h"

/* A row before it is decoded. The record's bytes follow its amounts. */
struct entry {
    uint32_t series;
    uint32_t growths; /* a bit for each kind that its totals showed */
    int64_t start;
    int64_t since;    /* the end of the last sound record before it; 0 if there is none */
    double amounts[]; /* the consumption of each total; NaN where it is not known */
};

enum growth {
    GROWTH_PLAIN,
    GROWTH_OVERFLOW,
    GROWTH_RESET,
    GROWTH_PRESET,
    GROWTH_FALL,      /* and nothing says why */
    GROWTH_RECOVERED, /* from a fall, with a little more */
    GROWTH_REBOUND,   /* from a fall, by an amount that proves nothing */
};

/* One running total, as the records so far leave it. */
struct meter_total {
    const struct param *field;
    double last;        /* NaN if it is not known */
    bool reset, preset; /* by a record since then */
    double fall;        /* an unexplained one, from which it may yet come back; else 0 */
    double regained;    /* by ordinary growth since that fall */
};

/* A journal entry in words. */
struct journal_change {
    struct strbuf name, ref, label, old_words, new_words;
    struct export_cell old_cell, new_cell;
};

struct records {
    const struct model *model;
    const struct archive *archive;
    struct arena arena;
    struct record_column *columns;
    size_t column_count;

    struct spool *entries;
    size_t skipped;
    int64_t from, to;

    /* What the next record follows. */
    uint32_t series;
    bool series_shown;
    bool inside;                  /* the last stamped record was within the limits */
    int64_t last_end, totals_end; /* of the last stamped record, and of the last sound one */
    struct meter_total *totals;
    size_t total_count;
    bool has_leap;

    /* The row that was added or asked for last. */
    struct entry *entry;
    struct values *record;
    double *growths; /* one for each field */
    struct export_cell *cells;
    struct strbuf *texts; /* one for each column */
    struct journal_change change;
};

/* row.c */
struct export_cell cell_from_value(const struct param *param, const struct value *value);
/* VALUE_NONE if the record marks it as not valid. */
struct value record_trusted(const struct values *record, const struct param *field);

/* intake.c */
void intake_start(struct records *records);
/* Those of records->entry. */
uint8_t *entry_bytes(const struct records *records);

/* growth.c: takes the total's next reading, which may be NaN, and gives its consumption. */
enum growth total_advance(const struct archive *archive, struct meter_total *total, double reading,
                          double *amount);

/* journal.c */
void journal_describe(struct journal_change *change, const struct model *model,
                      const struct archive *archive, const struct values *record);
void journal_change_free(struct journal_change *change);

#endif
