/* Archive records as a table, oldest first: in engineering units, with flags in words, consumption,
 * and what is wrong with each. Rows are decoded on demand, so any number of them costs no memory.
 */
#ifndef METERCONF_RECORDS_RECORDS_H
#define METERCONF_RECORDS_RECORDS_H

#include "export/table.h"
#include "model/archive.h"
#include "util/strbuf.h"

enum column_role {
    COLUMN_TIME,
    COLUMN_START,
    COLUMN_END,
    COLUMN_SERIES, /* counts up where saved records do not follow on from the ones before */
    COLUMN_STATUS, /* "ok", "empty", "corrupt" or "fault", in every language */
    COLUMN_VALUE,
    COLUMN_DELTA, /* a total's growth */
    COLUMN_WORDS, /* a choice or flags */
    COLUMN_NAME,  /* this and the next six are a journal's */
    COLUMN_REF,
    COLUMN_LABEL,
    COLUMN_OLD,
    COLUMN_NEW,
    COLUMN_OLD_WORDS,
    COLUMN_NEW_WORDS,
    COLUMN_SINCE, /* the time from which the growth is counted */
    COLUMN_NOTE,
};

struct record_column {
    enum column_role role;
    const struct param *field; /* for a value, a delta or words; else NULL */
    const char *key;           /* "system1.heat.delta" */
    const char *label, *unit;  /* translated */
    bool is_other;             /* a setting gives its field the other meaning */

    /* Set by records_survey(). */
    bool telling; /* worth a place on a screen: not blank or 0 throughout, nor said by another */
    bool numeric;
    int width; /* of its widest cell */
};

struct record_view {
    const struct values *fields;
    const double *growths; /* of the totals, by the field's index; NaN where it is not known */
    int64_t start, end;    /* 0 if it has no stamp */
    int64_t since;         /* where the growths start; 0 if no sound record came before */
    uint32_t series;
    bool empty, corrupt;
    bool reset;      /* as the meter says */
    bool disturbed;  /* some total was written, or fell */
    bool overflowed; /* some total went round */
};

struct records;

/* Borrows the model. */
struct records *records_new(const struct model *model, const struct archive *archive,
                            bool with_series);
/* Accepts NULL. */
void records_free(struct records *records);
/* Only records with from ≤ start < to are shown. Each is 0 for no limit. Call it before adding. */
void records_limit(struct records *records, int64_t from, int64_t to);
/* The next newer record. One that is not shown only gives the time and the totals that later ones
 * start from. */
void records_add(struct records *records, const uint8_t *bytes, bool shown);
/* What is added next does not follow on from what came before. */
void records_break(struct records *records);
void records_keep_last(struct records *records, size_t count);
/* Labels the fields whose meaning depends on one of the meter's settings. */
void records_use_settings(struct records *records, const struct values *settings);

const struct model *records_model(const struct records *records);
const struct archive *records_archive(const struct records *records);
size_t records_count(const struct records *records);
/* True if a total more than doubled in one step. That may be its return from a dip which began
 * before the first record that was added. */
bool records_have_leap(const struct records *records);
size_t records_columns(const struct records *records, const struct record_column **columns);
/* One cell for each column, valid until the next call. */
const struct export_cell *records_row(struct records *records, size_t index);
/* The same row, for arithmetic. Its pointers are valid until the next call of either. */
struct record_view records_view(struct records *records, size_t index);
/* Adds a cell as people read it, with no unit. */
void records_format(struct strbuf *out, const struct record_column *column,
                    const struct export_cell *cell);
/* Goes through all the rows. */
void records_survey(struct records *records);
/* Valid until the records are freed. */
struct export_layout records_layout(struct records *records);

/* What an entry of a journal of writes did to one parameter. */
struct journal_part {
    const struct param *param;     /* or a command's target; NULL for an unknown register */
    const struct command *command; /* NULL for a parameter */
    char ref[16];
    struct value old_value, new_value; /* VALUE_NONE where the entry does not tell */
    bool unscaled; /* they are the stored numbers, whose scale depended on other settings */
    bool is_piece; /* of a value that is too long for one entry */
};

#define JOURNAL_PARTS_MAX 32

/* The parts of the register that changed, or all of them if none did. There is at least one. */
size_t journal_parts(const struct model *model, const struct archive *archive,
                     const struct values *record, struct journal_part out[JOURNAL_PARTS_MAX]);

#endif
