/* A model's archives, and their records: bytes in a fixed layout that the descriptor decodes alone.
 */
#ifndef METERCONF_MODEL_ARCHIVE_H
#define METERCONF_MODEL_ARCHIVE_H

#include <stdint.h>

#include "model/values.h"

#define ARCHIVE_RECORD_MAX 255

enum period {
    PERIOD_NONE, /* events or samples, each at one moment */
    PERIOD_MINUTE,
    PERIOD_HOUR,
    PERIOD_DAY,
    PERIOD_MONTH,
};

/* What a field has beyond its struct param. */
struct field {
    int offset;                   /* in the record; -1 for a computed one */
    bool hidden;                  /* it only serves other fields */
    double wraps_at;              /* a total starts again from 0 here; 0 if it never does */
    const struct expr *preset;    /* over the fields: the total was written or lost; may be NULL */
    const struct param *other_if; /* a setting of the meter that gives it `other_label`, or NULL */
    struct phrase other_label, other_unit;
};

struct archive {
    const char *name;
    const char **aliases;
    size_t alias_count;
    struct phrase label;
    enum period period;
    bool in_report;     /* the report shows its last day */
    size_t capacity;    /* records, at most */
    size_t size;        /* bytes in a record, as the driver hands it over */
    size_t stable_size; /* its first bytes, which are the same on every visit */

    /* The fields are this model's parameters, so values_new(layout) holds one record, and
     * model_param(), values_get() and param_format() work on it. */
    struct model *layout;
    struct field *fields; /* by the index of the parameter in `layout` */
    const struct param *time;
    const struct expr *end, *empty, *corrupt, *reset; /* over the fields; each may be NULL */
    /* In a journal of parameter writes; else NULL. `old_value` may be NULL in a journal too. */
    const struct param *address, *new_value, *old_value;

    struct param gate; /* its `present` and `shown_with` say whether this meter has the archive */
    const struct ini_section *source; /* for the driver's wire.* keys */
};

/* When a record was made. An event starts and ends at its time. */
struct record_span {
    int64_t time; /* the meter's own stamp */
    int64_t start, end;
};

/* By name or alias, in any letter case. NULL if there is none. */
const struct archive *model_archive(const struct model *model, const char *name);
/* The same, with an error that lists the archives. */
enum status model_find_archive(const struct model *model, const char *name,
                               const struct archive **out, struct error *error);
/* The descriptor's word: "hour", "none". */
const char *period_name(enum period period);
/* That many periods later, or earlier. A day that a month lacks becomes its last. */
int64_t period_step(enum period period, int64_t time, int64_t count);

/* Fills `record`, from values_new(archive->layout), with archive->size bytes. */
void record_decode(const struct archive *archive, const uint8_t *bytes, struct values *record);
/* Puts one stored field's value, in its unit, into the bytes and into `record`, which holds the
 * fields that its scale depends on. False if it does not fit. */
bool record_encode(const struct archive *archive, const struct param *field,
                   const struct value *value, struct values *record, uint8_t *bytes);
/* False if it has no stamp, or a stamp of 0. */
bool record_span(const struct archive *archive, const struct values *record,
                 struct record_span *out);
/* True if one of the archive's conditions, such as archive->empty, holds. Accepts NULL. */
bool record_is(const struct values *record, const struct expr *condition);

/* A journal keeps a holding register's contents, or those of two, as one number. */
/* True if the parameter is, or is a part of, what a journal entry for that address holds. */
bool journal_covers(const struct param *param, int address);
/* The parameter's stored value within that number. */
struct value journal_decode(const struct param *param, uint32_t contents);
/* Changes only the parameter's own bits. */
void journal_encode(const struct param *param, const struct value *stored, uint32_t *contents);

#endif
