/* What the files behind sim/meter/archive.h share. */
#ifndef METERCONF_SIM_METER_ARCHIVE_PARTS_H
#define METERCONF_SIM_METER_ARCHIVE_PARTS_H

#include "sim/meter/archive.h"

/* A slot is a parameter's index, or model->param_count plus one of these. */
enum record_variable {
    RECORD_TIME,
    RECORD_HOURS,
    RECORD_NUMBER,
    RECORD_SLOT,
    RECORD_EMPTY,
    RECORD_CORRUPT,
    RECORD_FAULT,
    RECORD_RESET,
    RECORD_CLOCK_SET,
    RECORD_STILL,
    RECORD_BUILDING,
    RECORD_NOISE = RECORD_BUILDING + BUILDING_NAMES,
};

/* The meter as it was after a change, or when a record came due. Records are computed from it, so
 * they never change. */
struct moment {
    struct moment *earlier;
    bool used; /* by some stretch */
    double time;
    struct values *values;
    double rates[]; /* each total's growth in an hour; NAN for other parameters */
};

struct journal_entry {
    int address;
    uint32_t new_contents, old_contents;
};

/* Records at even steps. It runs up to the next stretch's first. */
struct stretch {
    size_t first;
    int64_t boundary, offset_s; /* the first record is written at their sum */
    const struct moment *moment;
    bool reset, clock_set; /* just before the first record */
    bool invented;         /* it is the past that the archive started with */
    bool logged;           /* it is the one entry below */
    struct journal_entry entry;
};

struct marked {
    size_t number;
    unsigned marks;
};

/* One archive: what the profile says of it, then what has been written. */
struct shelf {
    const struct archive *archive;
    const struct expr **rules; /* by field; each may be NULL */
    long long count, interval_s;
    const struct expr *offset_s;
    bool wraps;
    int level; /* LEVEL_NONE for every one */
    const struct param *last_time;
    struct journal_entry *changes;
    size_t change_count;

    /* It leads up to the moment at which the archive was filled, and is steady from then on. */
    struct building_history *history;
    struct stretch *stretches;
    size_t stretch_count;
    struct stretch coming; /* the next record, as the first of a stretch */
    struct marked *marked;
    size_t marked_count;
};

struct sim_archives {
    const struct expr **past; /* by parameter; each may be NULL */
    struct moment *moment;    /* the latest */
    bool clock_set;           /* since then */
    struct shelf shelves[];   /* as model->archives */
};

/* archive_profile.c */
enum status shelves_load(struct sim_meter *meter, struct error *error);

/* archive_record.c */
/* What a journal keeps for the register at that address, when the meter holds these values. */
uint32_t journal_contents(const struct values *values, int address);

/* archive.c */
struct shelf *shelf_of(const struct sim_meter *meter, const struct archive *archive);
const struct stretch *shelf_stretch(const struct shelf *shelf, size_t number);
int64_t shelf_step(const struct shelf *shelf, int64_t boundary, int64_t count);

#endif
