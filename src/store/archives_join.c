/* How a reading finds its place among the saved series, and joins them. */
#include <string.h>

#include "store/archives_parts.h"

/* How many different records two series must share. One does, if it has a stamp and was checked. */
#define PROOF_UNCHECKED 2
#define PROOF_UNSTAMPED 4
#define MATCHES_MAX 64
#define HELD_BACK_MAX 64

/* In these statements, ?7 is the other series, and ?8 the shift from our places to its. */
#define OURS "series = " OWN " AND place = r.place - ?8"
#define THEIRS "series = ?7 AND place = r.place + ?8"

struct meeting {
    const struct series_row *row;
    enum familiarity familiarity;
    bool redated;
};

struct overlap {
    int64_t shared, unchecked, redated; /* of the records that are the same in both */
    int64_t conflicts, mendable;        /* of those that differ */
};

enum verdict {
    VERDICT_NO,
    VERDICT_NOT_YET,
    VERDICT_YES,
};

struct lead *series_add_lead(struct series *series, struct anchor anchor)
{
    struct lead *spare = &series->leads[SERIES_LEADS_MAX - 1];
    for (struct lead *lead = series->leads; lead < series->leads + series->lead_count; lead++) {
        if (lead->anchor.id == anchor.id && lead->anchor.top == anchor.top)
            return lead;
        spare = lead->refuted ? lead : spare;
    }
    if (series->lead_count < SERIES_LEADS_MAX)
        spare = &series->leads[series->lead_count++];
    *spare = (struct lead){anchor, false};
    return spare;
}

/* ?9 is our record's depth, ?10 the slot of depth 0, and ?11 the ring's size. */
#define SAME_SLOT "(?10 < 0 OR first_slot IS NULL OR (first_slot + place + ?9 - ?10) % ?11 = 0)"

/* With no flow and a clock that was set back, two records may differ only in their slots. */
static const char by_stamp[] =
    "SELECT series, place, time FROM archive_records INDEXED BY archive_times"
    "  CROSS JOIN archive_series ON id = series WHERE series IN " KIN
    "  AND time = ?7 AND " KNOWN("") " = ?8 AND " SAME_SLOT " ORDER BY series DESC, place DESC";

/* Our newest record cannot be older than a series' newest. */
static const char by_slot[] =
    "WITH tips AS MATERIALIZED (SELECT id, first_slot,"
    "  (SELECT max(place) FROM archive_records WHERE series = id) AS tip"
    "  FROM archive_series WHERE id IN " KIN ")"
    "SELECT series, place, time FROM tips CROSS JOIN archive_records WHERE series = id"
    "  AND place >= tip - ?9 AND " KNOWN("") " = ?8 AND " SAME_SLOT
                                             "ORDER BY series DESC, abs(time - ?7)";

static int find_leads(sqlite3 *db, struct series *series, void *context)
{
    struct meeting *meeting = context;
    const struct series_row *row = meeting->row;
    const struct series_rules *rules = &series->rules;
    bool unstamped = rules->kind == ARCHIVE_UNSTAMPED;
    struct query query = series_query(db, series, unstamped ? by_slot : by_stamp);
    query_bind_int(&query, row->time);
    query_bind_blob(&query, row->bytes + rules->known_from, rules->known_size);
    query_bind_int(&query, row->depth);
    query_bind_int(&query, rules->newest_slot);
    query_bind_int(&query, (int64_t)rules->ring_size);
    for (int count = 0; count < MATCHES_MAX && query_step(&query); count++) {
        struct anchor anchor = {.id = query_int(&query)};
        anchor.top = query_int(&query) + row->depth;
        if (anchor.id != series->own.id && !series_add_lead(series, anchor)->refuted) {
            meeting->familiarity = RECORD_LEADS_ON;
            meeting->redated |= query_int(&query) != row->time;
        } else if (meeting->familiarity == RECORD_NEW) {
            meeting->familiarity = RECORD_SAVED;
        }
    }
    return query_end(&query);
}

enum familiarity series_meet(struct series *series, const struct series_row *row)
{
    struct meeting meeting = {row, RECORD_NEW, false};
    bool in_span = row->time >= series->kin_first && row->time <= series->kin_last;
    if (row->time != 0 && series->kin_last != 0 &&
        (in_span || series->rules.kind == ARCHIVE_UNSTAMPED))
        series_transact(series, DB_LOAD, find_leads, &meeting);
    if (meeting.familiarity != RECORD_LEADS_ON)
        return meeting.familiarity;
    /* The same values as in the record before add nothing to the proof. */
    size_t from = series->rules.known_from;
    bool repeats =
        memcmp(series->last_met + from, row->bytes + from, series->rules.known_size) == 0;
    memcpy(series->last_met, row->bytes, sizeof series->last_met);
    series->redated += meeting.redated && !repeats;
    return repeats && from > 0 ? RECORD_SAVED : RECORD_LEADS_ON;
}

static struct query begin_with_pair(sqlite3 *db, const struct series *series, struct anchor other,
                                    const char *sql)
{
    struct query query = series_query(db, series, sql);
    query_bind_int(&query, other.id);
    query_bind_int(&query, other.top - series->own.top);
    return query;
}

static int compare(sqlite3 *db, const struct series *series, struct anchor other,
                   struct overlap *out)
{
    struct query query = begin_with_pair(
        db, series, other,
        "SELECT count(DISTINCT iif(same, known, NULL)), total(same AND unchecked),"
        "  total(same AND redated), total(NOT same AND NOT yields), total(NOT same AND yields) "
        "FROM (SELECT " KNOWN("r.") " AS known, " KNOWN("r.") " = " KNOWN(
            "our.") " AS same,"
                    "  r.checked = 0 AS unchecked, r.time <> our.time AS redated,"
                    "  " YIELDS("r.") " OR " YIELDS(
                        "our.") " AS yields"
                                "  FROM archive_records AS r CROSS JOIN archive_records AS our"
                                "  WHERE r.series = ?7 AND our.series = " OWN
                                " AND our.place = r.place - ?8"
                                "  AND r.place >= (SELECT min(place) FROM archive_records WHERE "
                                "series = " OWN ") + ?8"
                                "  AND r.bytes NOT NULL AND our.bytes NOT NULL)");
    *out = (struct overlap){0};
    if (query_step(&query)) {
        out->shared = query_int(&query);
        out->unchecked = query_int(&query);
        out->redated = query_int(&query);
        out->conflicts = query_int(&query);
        out->mendable = query_int(&query);
    }
    return query_end(&query);
}

/* True if we have every interval since the other's newest, or else have seen all its records that
 * the meter could still hold. */
static int check_run(sqlite3 *db, const struct series *series, struct anchor other, bool *unbroken)
{
    struct query query = begin_with_pair(
        db, series, other,
        "WITH live AS (SELECT place - ?8 AS place FROM archive_records WHERE series = ?7"
        "  AND bytes NOT NULL AND place <= ?9 + ?8 AND place > ?9 + ?8 - ?10),"
        "ours AS (SELECT place FROM archive_records WHERE series = " OWN
        "  AND bytes NOT NULL AND place <= ?9),"
        "tip AS (SELECT max(place) AS place FROM live) "
        "SELECT (SELECT count(*) FROM ours WHERE ours.place >= tip.place) = ?9 - tip.place + 1"
        "  OR NOT EXISTS (SELECT place FROM live EXCEPT SELECT place FROM ours) FROM tip");
    query_bind_int(&query, series->own.top);
    query_bind_int(&query, (int64_t)series->rules.ring_size);
    *unbroken = query_step(&query) && query_int(&query);
    return query_end(&query);
}

static int64_t proof_needed(const struct series *series, const struct overlap *overlap, bool last)
{
    enum archive_kind kind = series->rules.kind;
    bool doubtful = overlap->unchecked || overlap->mendable;
    if (last && !overlap->mendable)
        return 1;
    if (kind == ARCHIVE_CURSOR || (kind == ARCHIVE_UNSTAMPED && (doubtful || overlap->redated)))
        return PROOF_UNSTAMPED;
    return doubtful ? PROOF_UNCHECKED : 1;
}

static int judge(sqlite3 *db, const struct series *series, struct anchor other, bool last,
                 enum verdict *out)
{
    struct overlap overlap;
    bool unbroken = true;
    int code = compare(db, series, other, &overlap);
    if (code == SQLITE_OK && series->rules.needs_unbroken_run)
        code = check_run(db, series, other, &unbroken);
    /* A series that has since been merged into another has no shared records left. */
    if (overlap.conflicts > 0 || overlap.shared == 0 || !unbroken)
        *out = VERDICT_NO;
    else
        *out =
            overlap.shared >= proof_needed(series, &overlap, last) ? VERDICT_YES : VERDICT_NOT_YET;
    return code;
}

/* When everything is read again, the meter's dates overrule the saved ones too. */
static int overrule(sqlite3 *db, struct series *series, struct anchor other)
{
    int64_t shift = other.top - series->own.top;
    int code = series_set_aside(
        db, series,
        "series = ?7 AND " YIELDS(
            "r.") " AND EXISTS (SELECT 1 FROM archive_records WHERE " OURS
                  " AND (" KNOWN("") " <> " KNOWN(
                      "r.") " OR (?6 = 2 AND checked = " MARK
                            " AND substr(bytes, 1, ?3 - 1) <> substr(r.bytes, 1, ?3 - 1)))"
                            " AND NOT " YIELDS("") ")",
        other.id, shift);
    if (code != SQLITE_OK)
        return code;
    return series_set_aside(db, series,
                            "series = " OWN
                            " AND EXISTS (SELECT 1 FROM archive_records WHERE " THEIRS
                            " AND " KNOWN("") " <> " KNOWN("r.") ")",
                            other.id, shift);
}

/* Where both have a record, the other keeps its bytes, as the older copy. */
static int merge(sqlite3 *db, struct series *series, struct anchor other)
{
    int code = series->rules.trust == TRUST_ALL ? SQLITE_OK : overrule(db, series, other);
    if (code != SQLITE_OK)
        return code;
    struct query query = begin_with_pair(
        db, series, other,
        "INSERT INTO archive_records SELECT ?7, place + ?8, time, bytes, checked "
        "FROM archive_records WHERE series = " OWN " ON CONFLICT DO UPDATE SET "
        "checked = max(checked, excluded.checked), time = iif(bytes IS NULL, excluded.time, time), "
        "bytes = coalesce(bytes, excluded.bytes) WHERE excluded.bytes NOT NULL");
    code = query_run(&query);
    if (code != SQLITE_OK)
        return code;
    query = begin_with_pair(db, series, other,
                            "UPDATE archive_series AS other SET (layout, origin, first_slot) ="
                            "  (SELECT ?9, max(origin, other.origin), first_slot - ?8"
                            "  FROM archive_series WHERE id = " OWN ") WHERE id = ?7");
    query_bind_text(&query, series->key.layout);
    code = query_run(&query);
    if (code != SQLITE_OK)
        return code;
    query = query_begin(db, "DELETE FROM archive_series WHERE id = ?");
    query_bind_int(&query, series->own.id);
    series->own = other;
    return query_run(&query);
}

/* After a break in the run, a slot that was blank may hold a record of any date. */
static int forget_holes(sqlite3 *db, struct anchor other)
{
    struct query query =
        query_begin(db, "DELETE FROM archive_records WHERE series = ? AND bytes IS NULL");
    query_bind_int(&query, other.id);
    return query_run(&query);
}

static int follow_leads(sqlite3 *db, struct series *series, bool last)
{
    int code = SQLITE_OK;
    for (size_t i = 0; i < series->lead_count && code == SQLITE_OK; i++) {
        struct lead *lead = &series->leads[i];
        if (lead->anchor.id == series->own.id || (lead->refuted && !last))
            continue;
        enum verdict verdict;
        code = judge(db, series, lead->anchor, last, &verdict);
        lead->refuted = verdict == VERDICT_NO;
        if (code == SQLITE_OK && verdict == VERDICT_YES && last)
            code = forget_holes(db, lead->anchor);
        if (code == SQLITE_OK && verdict == VERDICT_YES)
            code = merge(db, series, lead->anchor);
    }
    return code;
}

static bool is_open(const struct series *series, const struct lead *lead)
{
    return !lead->refuted && lead->anchor.id != series->own.id;
}

enum joining {
    JOIN_NONE,
    JOIN_PROVEN,
    JOIN_LAST,
};

static int save_and_join(sqlite3 *db, struct series *series, void *context)
{
    enum joining joining = *(const enum joining *)context;
    int code = series->pending.count > 0 ? series_save_pending(db, series) : SQLITE_OK;
    return code == SQLITE_OK && joining != JOIN_NONE
               ? follow_leads(db, series, joining == JOIN_LAST)
               : code;
}

/* A record that is saved under two dates counts twice until its two series are joined. So it waits
 * for the proof, and is saved and joined in one transaction. */
static bool holds_back(const struct series *series)
{
    return series->redated > 0 && series->redated < PROOF_UNSTAMPED && series_is_unsure(series) &&
           series->pending.count < HELD_BACK_MAX;
}

static void commit(struct series *series, enum joining joining)
{
    if (joining != JOIN_LAST && holds_back(series))
        return;
    bool has_lead = false;
    for (size_t i = 0; i < series->lead_count && joining != JOIN_NONE; i++)
        has_lead |= joining == JOIN_LAST ? series->leads[i].anchor.id != series->own.id
                                         : is_open(series, &series->leads[i]);
    if (series->pending.count > 0 || (has_lead && series->own.id))
        series_transact(series, DB_CREATE, save_and_join, &joining);
    series->pending.count = 0;
}

void series_flush(struct series *series)
{
    if (series->pending.count > 0)
        commit(series, series->redated > 0 ? JOIN_PROVEN : JOIN_NONE);
}

void series_join(struct series *series)
{
    commit(series, JOIN_PROVEN);
}

/* Records of series that could not be joined, with a stamp for which the meter has another. Dates
 * may repeat, so a checked one yields only to a reading that has seen every record of its date. */
static int overrule_by_stamp(sqlite3 *db, struct series *series, void *context)
{
    return series_set_aside(db, series,
                            "series IN " KIN " AND series <> " OWN
                            " AND time <> 0 AND (?7 OR r.checked = 0) AND " YIELDS(
                                "r.") " AND"
                                      " (SELECT max(" KNOWN("") " = " KNOWN(
                                          "r.") ") FROM archive_records INDEXED BY"
                                                "  archive_times WHERE series = " OWN
                                                " AND time = r.time AND checked = " MARK ") = 0",
                            *(const bool *)context, 0);
}

void series_settle(struct series *series, bool complete)
{
    commit(series, JOIN_LAST);
    if (series->rules.trust == TRUST_NONE && series->own.id)
        series_transact(series, DB_UPDATE, overrule_by_stamp, &complete);
}

bool series_is_unsure(const struct series *series)
{
    for (size_t i = 0; i < series->lead_count; i++)
        if (is_open(series, &series->leads[i]))
            return series->status == STATUS_OK;
    return false;
}
