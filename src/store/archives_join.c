/* How a reading finds its place among the saved series, and joins them. */
#include <string.h>

#include "store/archives_parts.h"

/* How many different records two series must share. One does, if it has a stamp and was checked. */
#define PROOF_UNCHECKED 2
#define PROOF_UNSTAMPED 4
/* How many alike records show that a shift of one hour is a correction of the clock. */
#define PROOF_CORRECTED 24
#define HOUR_S 3600 /* the period of unstamped records */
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
    /* Of the records that are the same in both. */
    int64_t count, unchecked;
    int64_t shared, values; /* how many different ones, with and without their stamps */
    int64_t twinned;        /* those with the values of a neighbour */
    int64_t shift_s;        /* the most by which the two dates of one differ */
    /* Of those that differ. */
    int64_t conflicts, mendable;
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
    *spare = (struct lead){.anchor = anchor};
    return spare;
}

/* ?9 is our record's depth, ?10 the slot of depth 0, and ?11 the ring's size. */
#define SAME_SLOT "(?10 < 0 OR first_slot IS NULL OR (first_slot + place + ?9 - ?10) % ?11 = 0)"

/* With no flow and a clock that was set back, two records may differ only in their slots. A cursor
 * (?12) has none, but our newest record cannot be older than a series' newest. */
/* clang-format off */
static const char by_stamp[] =
    "SELECT series, place, time FROM archive_records AS r INDEXED BY archive_times"
    "  CROSS JOIN archive_series ON id = series WHERE series IN " KIN
    "  AND time = ?7 AND " KNOWN("") " = ?8 AND " SAME_SLOT
    "  AND (NOT ?12"
    "  OR place + ?9 >= (SELECT max(place) FROM archive_records WHERE series = r.series))"
    "  ORDER BY series DESC, place DESC";
/* clang-format on */

/* Our newest record cannot be older than a series' newest. It is `ahead` slots past that, where the
 * series knows its slots. */
/* clang-format off */
static const char by_slot[] =
    "WITH tips AS MATERIALIZED (SELECT id, tip,"
    "  ((?10 - first_slot - tip) % ?11 + ?11) % ?11 AS ahead"
    "  FROM (SELECT id, first_slot,"
    "  (SELECT max(place) FROM archive_records WHERE series = id) AS tip"
    "  FROM archive_series WHERE id IN " KIN "))"
    "SELECT series, place, time FROM tips CROSS JOIN archive_records WHERE series = id"
    "  AND place BETWEEN tip - ?9 + coalesce(ahead, 0) AND tip - ?9 + coalesce(ahead, ?9)"
    "  AND " KNOWN("") " = ?8 ORDER BY series DESC, abs(time - ?7)";
/* clang-format on */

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
    if (!unstamped)
        query_bind_int(&query, rules->kind == ARCHIVE_CURSOR);
    for (int count = 0; count < MATCHES_MAX && query_step(&query); count++) {
        struct anchor anchor = {.id = query_int(&query)};
        anchor.top = query_int(&query) + row->depth;
        struct lead *lead = anchor.id != series->own.id ? series_add_lead(series, anchor) : NULL;
        if (lead && !lead->refuted) {
            lead->has_flow |= !row->is_idle;
            meeting->familiarity = RECORD_LEADS_ON;
            meeting->redated |= query_int(&query) != row->time;
        } else if (meeting->familiarity == RECORD_NEW) {
            meeting->familiarity = RECORD_SAVED;
        }
    }
    return query_end(&query);
}

static size_t values_size(const struct series_rules *rules)
{
    return rules->known_from + rules->known_size - rules->values_from;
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
    const struct series_rules *rules = &series->rules;
    size_t from = rules->values_from;
    bool repeats = memcmp(series->last_met + from, row->bytes + from, values_size(rules)) == 0;
    memcpy(series->last_met, row->bytes, sizeof series->last_met);
    series->redated += meeting.redated && !repeats;
    /* The same values as in the record before add to the proof only by their count. */
    size_t run = series->alike_run = repeats ? series->alike_run + 1 : 1;
    bool may_prove =
        run <= PROOF_UNSTAMPED || (rules->alike_proof && run % rules->alike_proof == 0);
    return may_prove ? RECORD_LEADS_ON : RECORD_SAVED;
}

static struct query begin_with_pair(sqlite3 *db, const struct series *series, struct anchor other,
                                    const char *sql)
{
    struct query query = series_query(db, series, sql);
    query_bind_int(&query, other.id);
    query_bind_int(&query, other.top - series->own.top);
    return query;
}

/* ?9 and ?10 cut a record's values from its bytes. */
#define VALUES(row) "substr(" row "bytes, ?9, ?10)"
#define HAS_TWIN(row)                                                                              \
    "EXISTS (SELECT 1 FROM archive_records WHERE series = " row "series AND place IN (" row        \
    "place - 1, " row "place + 1) AND " VALUES("") " = " VALUES(row) ")"

/* Of two records that differ, one yields only if the other is relied on. Ours may be in doubt too,
 * since it may have come from a series that was joined earlier. */
/* clang-format off */
static const char overlap_sql[] =
    "WITH pairs AS (SELECT " KNOWN("r.") " AS known, " VALUES("r.") " AS contents,"
    "  " KNOWN("r.") " = " KNOWN("our.") " AS same, r.checked = 0 AS unchecked,"
    "  abs(r.time - our.time) AS shift, " YIELDS("r.") " <> " YIELDS("our.") " AS yields,"
    "  " HAS_TWIN("r.") " OR " HAS_TWIN("our.") " AS twinned"
    "  FROM archive_records AS r CROSS JOIN archive_records AS our"
    "  WHERE r.series = ?7 AND our.series = " OWN " AND our.place = r.place - ?8"
    "  AND r.place >= (SELECT min(place) FROM archive_records WHERE series = " OWN ") + ?8"
    "  AND r.bytes NOT NULL AND our.bytes NOT NULL) "
    "SELECT total(same), count(DISTINCT iif(same, known, NULL)),"
    "  count(DISTINCT iif(same, contents, NULL)), total(same AND twinned),"
    "  total(same AND unchecked), max(same * shift),"
    "  total(NOT same AND NOT yields), total(NOT same AND yields) FROM pairs";
/* clang-format on */

static int compare(sqlite3 *db, const struct series *series, struct anchor other,
                   struct overlap *out)
{
    struct query query = begin_with_pair(db, series, other, overlap_sql);
    query_bind_int(&query, (int64_t)series->rules.values_from + 1);
    query_bind_int(&query, (int64_t)values_size(&series->rules));
    *out = (struct overlap){0};
    if (query_step(&query)) {
        out->count = query_int(&query);
        out->shared = query_int(&query);
        out->values = query_int(&query);
        out->twinned = query_int(&query);
        out->unchecked = query_int(&query);
        out->shift_s = query_int(&query);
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

/* The same bytes in the same slots under other dates are the same records after the clock was set,
 * or else new ones after a clearing or a turn of the ring. An idle meter gives both. */
static bool is_only_redated(const struct lead *lead, const struct overlap *overlap, bool last)
{
    if (overlap->shared >= PROOF_UNSTAMPED)
        return true;
    if (!last || overlap->mendable)
        return false;
    /* New ones would be later by at least their count, unless the clock also went back by that. */
    bool corrected =
        overlap->shift_s <= HOUR_S && overlap->count >= PROOF_CORRECTED && !overlap->unchecked;
    return corrected || (lead->has_flow && !overlap->twinned);
}

static bool is_proven(const struct series_rules *rules, const struct lead *lead,
                      const struct overlap *overlap, bool last)
{
    if (rules->kind == ARCHIVE_UNSTAMPED && overlap->shift_s)
        return is_only_redated(lead, overlap, last);
    if (last && !overlap->mendable)
        return true;
    /* Once the clock is set back, a steady meter repeats its records, dates and all. */
    if (overlap->values == 1 && overlap->twinned &&
        (!rules->alike_proof || overlap->count < (int64_t)rules->alike_proof))
        return false;
    bool doubtful = overlap->unchecked || overlap->mendable;
    if (rules->kind == ARCHIVE_CURSOR || (rules->kind == ARCHIVE_UNSTAMPED && doubtful))
        return overlap->shared >= PROOF_UNSTAMPED;
    return overlap->shared >= (doubtful ? PROOF_UNCHECKED : 1);
}

static int judge(sqlite3 *db, const struct series *series, struct lead *lead, bool last,
                 enum verdict *out)
{
    const struct series_rules *rules = &series->rules;
    struct overlap overlap;
    bool unbroken = true;
    int code = compare(db, series, lead->anchor, &overlap);
    if (code == SQLITE_OK && rules->needs_unbroken_run)
        code = check_run(db, series, lead->anchor, &unbroken);
    /* A series that has since been merged into another has no shared records left. */
    if (overlap.conflicts > 0 || overlap.shared == 0 || !unbroken)
        *out = VERDICT_NO;
    else
        *out = is_proven(rules, lead, &overlap, last) ? VERDICT_YES : VERDICT_NOT_YET;
    /* Whole turns of the ring need no other explanation. */
    bool ambiguous = *out == VERDICT_NOT_YET && !overlap.mendable &&
                     overlap.shift_s % ((int64_t)rules->ring_size * HOUR_S) != 0;
    lead->ambiguous = ambiguous ? (size_t)overlap.count : 0;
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
        code = judge(db, series, lead, last, &verdict);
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

void series_settle(struct series *series, enum reading_end end)
{
    bool complete = end == READING_WHOLE;
    series->defers &= !complete;
    commit(series, JOIN_LAST);
    if (series->rules.trust == TRUST_NONE && series->own.id && end != READING_BROKEN)
        series_transact(series, DB_UPDATE, overrule_by_stamp, &complete);
}

bool series_is_unsure(const struct series *series)
{
    for (size_t i = 0; i < series->lead_count; i++)
        if (is_open(series, &series->leads[i]))
            return series->status == STATUS_OK;
    return false;
}

size_t series_ambiguous(const struct series *series)
{
    size_t most = 0;
    for (const struct lead *lead = series->leads; lead < series->leads + series->lead_count; lead++)
        if (is_open(series, lead) && lead->ambiguous > most)
            most = lead->ambiguous;
    return most;
}
