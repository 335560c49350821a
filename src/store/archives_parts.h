/* What the files behind store/archives.h share. */
#ifndef METERCONF_STORE_ARCHIVES_PARTS_H
#define METERCONF_STORE_ARCHIVES_PARTS_H

#include "store/archives.h"
#include "store/database.h"

#define SERIES_ROWS_MAX 512
#define SERIES_LEADS_MAX 128

/* The series of one archive of one meter. */
struct kin {
    struct strbuf ids; /* a JSON array of those in the key's layout */
    struct layout_change others;
    bool latest_differs;
};

/* A series in the database, and the place in it of depth 0. */
struct anchor {
    int64_t id; /* 0 until something is saved */
    int64_t top;
};

/* Where this reading may lie in another series. */
struct lead {
    struct anchor anchor;
    bool refuted;
    bool has_flow;    /* one of the records that gave it is not idle */
    size_t ambiguous; /* see series_ambiguous() */
};

struct series_rows {
    struct series_row items[SERIES_ROWS_MAX];
    size_t count;
};

struct series {
    struct store *store;
    struct archive_key key;
    struct series_rules rules;
    int64_t mark; /* this reading's value in the column `checked` */
    enum status status;
    struct error error;

    struct kin kin;
    int64_t kin_first, kin_last; /* the stamps that they span */
    struct anchor own;
    size_t overruled;
    bool defers; /* no saved record yields yet; see `shares_places` */
    struct lead leads[SERIES_LEADS_MAX];
    size_t lead_count;
    uint8_t last_met[ARCHIVE_RECORD_MAX]; /* the last record that gave a lead */
    size_t alike_run;                     /* how many of those in a row had its values */
    int redated;                          /* such records that are saved under another date */
    bool has_record;

    struct series_rows pending;
    struct series_rows window; /* all that is saved from `window_first` up to `window_end` */
    int64_t window_first, window_end;
};

/* Parameters 1 to 6 of a statement that series_query() begins. */
#define OWN "?1"
#define KIN "(SELECT value FROM json_each(?2))"
#define KNOWN(row) "substr(" row "bytes, ?3, ?4)"
#define MARK "?5"
/* True for a saved row that the meter's own record overrules. */
#define YIELDS(row) DOUBTED(row, "?6")
#define DOUBTED(row, trust)                                                                        \
    "(" row "checked <> ?5 AND (" trust " = 2 OR (" trust " = 1 AND " row "checked = 0)))"
_Static_assert(TRUST_CHECKED == 1 && TRUST_NONE == 2, "DOUBTED has these numbers");

/* archives_kin.c */
/* With `any_form`, series of the same size count as kin whatever their fields. */
int kin_find(sqlite3 *db, const struct archive_key *key, bool any_form, struct kin *out);

/* archives_series.c */
/* The statement must use a parameter from 6 up. The caller binds those from 7. */
struct query series_query(sqlite3 *db, const struct series *series, const char *sql);
/* The work must be safe to run again: what it has changed in `own` and `overruled` is put back. */
void series_transact(struct series *series, enum db_access access,
                     int (*work)(sqlite3 *db, struct series *series, void *context), void *context);

/* archives_save.c */
int series_save_pending(sqlite3 *db, struct series *series);
/* Moves the rows for which `condition` holds to the table of overruled records. It may use
 * series_query()'s parameters, and `first` and `second` as 7 and 8. The row is called `r`. */
int series_set_aside(sqlite3 *db, struct series *series, const char *condition, int64_t first,
                     int64_t second);

/* archives_join.c */
struct lead *series_add_lead(struct series *series, struct anchor anchor);

#endif
